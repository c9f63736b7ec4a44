"""Runs in flight, as flat arrays that compiled code can advance."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apla_marl._native.layout import layout_of, pack
from apla_marl.agents import Agent
from apla_marl.agents._learner import Learner
from apla_marl.agents._line_up import Seat, new_agents
from apla_marl.agents._memory import MAX_REWARD
from apla_marl.agents._streams import Words
from apla_marl.games import Game
from apla_marl.games._sources import Floats, Function


class NotCompilableError(ValueError):
    """Only the Python engine can play this game with these agents."""


@dataclass(frozen=True)
class Batch:
    """The state of many runs of one line-up. The engines change the arrays in place."""

    game: Game
    agents: Sequence[Learner]  # One run's, to say which rule sits where.
    memory: Floats  # (runs, size): every seat's packed memory, one after another.
    streams: Words  # (runs, players + 1, 4); the last is the noise's.

    @cached_property
    def offsets(self) -> list[int]:
        """Where each seat's memory starts in a row."""
        sizes = (len(pack(agent._memory)) for agent in self.agents)
        return list(itertools.accumulate(sizes, initial=0))[:-1]

    def column(self, player: int, field: str) -> int:
        """Where a scalar field of one seat lies in a row; -1 if its rule has no such field."""
        layout = layout_of(type(self.agents[player]._memory))
        return self.offsets[player] + layout.slot(field) if field in layout.scalars else -1


def packed(agents: Sequence[Learner]) -> list[float]:
    """One row of `Batch.memory`."""
    return [number for agent in agents for number in pack(agent._memory)]


def compilable(agents: Sequence[Agent], observation: str = "none") -> list[Learner]:
    """The same agents, if compiled code does exactly what they would."""
    learners = []
    for agent in agents:
        if not (isinstance(agent, Learner) and agent._is_compilable()):
            raise NotCompilableError(
                f"{type(agent).__name__} is not a plain built-in agent, or has learned from "
                "observations"
            )
        if observation != "none" and agent._arguments.get("discount"):
            raise NotCompilableError(f"{agent!r} would use the observations")
        learners.append(agent)
    return learners


def new_batch(
    game: Game, seats: Sequence[Seat], first: Sequence[Agent], streams: Words, observation: str
) -> Batch:
    """All runs at their start, given the agents of the `first`."""
    if isinstance(game._source, Function):
        raise NotCompilableError("the payoffs come from a Python function")
    if abs(game._reward_bounds()).max() > MAX_REWARD:
        raise NotCompilableError("rewards can be larger than 1e300")
    agents = compilable(first, observation)
    memory = np.tile(packed(agents), (len(streams), 1))
    if any(seat.recipe.template is None and not seat.recipe.is_built_in for seat in seats):
        # A user's factory may make something else of each seed.
        for run in range(1, len(streams)):
            others = compilable(new_agents(seats, streams[run]), observation)
            if [agent._rule for agent in others] != [agent._rule for agent in agents]:
                raise NotCompilableError("a factory gives different rules in different runs")
            memory[run] = packed(others)
    return Batch(game, agents, memory, streams)

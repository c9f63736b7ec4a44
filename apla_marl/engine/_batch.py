"""Runs in flight, as flat arrays that compiled code can advance."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from apla_marl._checks import MAX_REWARD, fits_in_memory
from apla_marl.agents import Agent
from apla_marl.agents.internal import Seat, new_agents
from apla_marl.engine._totals import MAX_PROFILES
from apla_marl.envs.internal import GameEnv
from apla_marl.games import Game
from apla_marl.games.internal import AnyGame, Floats, Function, has_few_profiles
from apla_marl.rules import InformedRule, Rule
from apla_marl.rules.internal import Words

_MAX_NUMBERS = 2**25  # In the tables of one run. Python keeps only the states that it meets.


class NotCompilableError(ValueError):
    """Only the Python engine can play this game with these agents."""


@dataclass(frozen=True)
class Batch:
    """The state of many runs of one line-up. Without states, the engines change it in place."""

    game: AnyGame
    agents: Sequence[Rule]  # One run's, to say which rule sits where.
    memory: Floats  # (runs, size): every seat's packed memory. With states, one row may serve all.
    streams: Words  # (runs, players + 1, 4); the last is the game's.
    states: int = 0  # How many the game goes through; 0 if they play no part.

    @cached_property
    def state_sizes(self) -> list[int]:
        """How far apart each seat's states lie; 0 for a seat with one memory for them all."""
        return [
            _size(agent) - agent._schema.layout.state_start if self.states and agent._states else 0
            for agent in self.agents
        ]

    @cached_property
    def offsets(self) -> list[int]:
        """Where each seat's memory starts in a row, and last where the row ends."""
        more = (size * (self.states - 1) for size in self.state_sizes)
        sizes = (_size(agent) + own for agent, own in zip(self.agents, more, strict=True))
        return list(itertools.accumulate(sizes, initial=0))

    def column(self, player: int, field: str) -> int:
        """Where a scalar field of one seat lies in a row."""
        return self.offsets[player] + self.agents[player]._schema.layout.places[field]


def _size(agent: Rule) -> int:
    layout = agent._schema.layout
    return layout.scalars + (len(layout.slots) - layout.scalars) * len(agent._actions)


def compilable(agents: Sequence[Agent]) -> list[Rule]:
    """The same agents, if compiled code does exactly what they would."""
    rules = []
    for agent in agents:
        if not (isinstance(agent, Rule) and agent._is_plain()):
            raise NotCompilableError(
                f"{type(agent).__name__} is not a Rule, or replaces a method such as act or learn"
            )
        if agent._unfinished is not None:
            raise NotCompilableError(f"{agent!r} is in the middle of an episode")
        rules.append(agent)
    return rules


def compiled_in(agent: Rule) -> dict[str, Any]:
    """The parameters that are not plain numbers, which a user's rule gets as part of its code."""
    fields = {} if agent._schema.is_built_in else agent._schema.parameters
    return {name: getattr(agent._memory, name) for name in fields if not fields[name].slot}


def count_states(env: GameEnv, agents: Sequence[Agent]) -> int:
    """The states that a run has to follow: a Markov game's, or those that an agent tells apart."""
    is_told_apart = any(isinstance(agent, Rule) and agent._states for agent in agents)
    is_followed = not isinstance(env.game, Game) or (is_told_apart and env._count_states() > 1)
    return env._count_states() if is_followed else 0


def new_batch(env: GameEnv, seats: Sequence[Seat], first: Sequence[Agent], streams: Words) -> Batch:
    """All runs at their start, given the agents of the `first`."""
    game, agents = env.game, compilable(first)
    source = getattr(game, "_source", None)
    if isinstance(source, Function):
        if not source.is_compiled:
            raise NotCompilableError(
                "the payoffs come from a Python function, which was not given compiled=True"
            )
    elif abs(game._reward_bounds()).max() > MAX_REWARD:
        raise NotCompilableError("rewards can be larger than 1e300")
    if not isinstance(game, Game) and any(isinstance(own, InformedRule) for own in agents):
        raise NotCompilableError("an informed learner cannot play a Markov game")
    states = count_states(env, agents)
    size = Batch(game, agents, np.empty(0), streams, states).offsets[-1]
    is_indexed = not isinstance(game, Game) or has_few_profiles(game.action_counts, MAX_PROFILES)
    if states and not (is_indexed and size <= _MAX_NUMBERS):
        raise NotCompilableError("the agents would need a table with too many states")
    rows = [_packed(env, agents, states)]
    if any(seat.recipe.template is None and not seat.recipe.is_rule for seat in seats):
        for own in streams[1:]:  # A user's factory may make something else of each seed.
            others = compilable(new_agents(seats, own))
            if list(map(_kind, others)) != list(map(_kind, agents)):
                raise NotCompilableError("a factory gives different rules in different runs")
            if (row := _packed(env, others, states)).tobytes() == rows[0].tobytes():
                row = rows[0]
            rows.append(row)
    if all(row is rows[0] for row in rows):
        return Batch(
            game, agents, np.tile(rows[0], (1 if states else len(streams), 1)), streams, states
        )
    fits_in_memory("a first memory for each run", 16 * size * len(rows), "use fewer runs")
    return Batch(game, agents, np.array(rows), streams, states)


def _kind(agent: Rule) -> tuple[Any, ...]:
    given = [
        own.tolist() if isinstance(own, np.ndarray) else own for own in compiled_in(agent).values()
    ]
    return agent._schema, agent._states is None, given


def _packed(env: GameEnv, agents: Sequence[Rule], states: int) -> Floats:
    """One row of `Batch.memory`."""
    parts = []
    for player, agent in enumerate(agents):
        layout, table = agent._schema.layout, agent._states
        if table is None:
            parts.append(layout.pack(agent._memory))
            continue
        twin = copy.copy(agent)
        twin._enter(env._observation_in(env._first_state(), player), None)
        parts.append(layout.pack(twin._memory)[: layout.state_start])
        if agent._memory._rounds or table.memories or agent._schema.overrides("first_sight"):
            seen = (env._observation_in(state, player) for state in range(states or 1))
            parts += [layout.pack(twin._memory_at(own))[layout.state_start :] for own in seen]
        else:
            parts.append(np.tile(layout.pack(table.fresh)[layout.state_start :], states or 1))
    return np.concatenate(parts)

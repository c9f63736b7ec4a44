"""Runs in flight, as flat arrays that compiled code can advance."""

import copy
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from apla_marl._checks import MAX_REWARD, fits_in_memory
from apla_marl.agents import Agent
from apla_marl.agents.internal import Alike, LineUp, new_agents
from apla_marl.engine._totals import MAX_PROFILES, starts_of
from apla_marl.envs.internal import Observed
from apla_marl.games import Game
from apla_marl.games.internal import FEW_PLAYERS, AnyGame, Floats, Function, Ints, has_few_profiles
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
    # (runs, size): every seat's packed memory. One row may serve all, and then stays as it is.
    memory: Floats
    streams: Words  # (runs, players + 1, 4); the last is the game's.
    states: int = 0  # How many the game goes through; 0 if they play no part.

    @cached_property
    def rules(self) -> Alike[Rule]:
        """The agents, of which one object may stand in many seats."""
        return Alike.of(self.agents)

    @cached_property
    def state_sizes(self) -> Ints:
        """How far apart each seat's states lie; 0 for a seat with one memory for them all."""
        return self.rules.array(lambda agent: _state_size(agent, self.states))

    @cached_property
    def offsets(self) -> Ints:
        """Where each seat's memory starts in a row, and last where the row ends."""
        return starts_of(self.rules.array(lambda agent: _whole_size(agent, self.states)))

    def column(self, player: int, field: str) -> int:
        """Where a scalar field of one seat lies in a row."""
        return int(self.offsets[player]) + self.agents[player]._schema.layout.places[field]


def _state_size(agent: Rule, states: int) -> int:
    return _size(agent) - agent._schema.layout.state_start if states and agent._states else 0


def _whole_size(agent: Rule, states: int) -> int:
    return _size(agent) + _state_size(agent, states) * (states - 1)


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


def count_states(env: Observed, agents: Sequence[Agent]) -> int:
    """The states that a run has to follow: a Markov game's, or those that an agent tells apart."""
    is_told_apart = any(isinstance(agent, Rule) and agent._states for agent in agents)
    is_followed = not isinstance(env.game, Game) or (is_told_apart and env._count_states() > 1)
    return env._count_states() if is_followed else 0


def new_batch(env: Observed, seats: LineUp, first: Alike[Agent], streams: Words) -> Batch:
    """All runs at their start, given the agents of the `first`."""
    game, agents = env.game, first.with_kinds(compilable(first.kinds))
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
    states = count_states(env, agents.kinds)
    size = sum(map(operator.mul, agents.counts(), (_whole_size(a, states) for a in agents.kinds)))
    is_indexed = not isinstance(game, Game) or has_few_profiles(game.action_counts, MAX_PROFILES)
    if states and not (is_indexed and size <= _MAX_NUMBERS):
        raise NotCompilableError("the agents would need a table with too many states")
    if len(agents) > FEW_PLAYERS:
        fits_in_memory("what the agents learn", 24 * size, "use fewer players or actions")
    rows = [_packed(env, agents, states)]
    recipes = (seat.recipe for seat in seats.alike.kinds)
    if any(recipe.template is None and not recipe.is_rule for recipe in recipes):
        for own in streams[1:]:  # A user's factory may make something else of each seed.
            others = compilable(new_agents(seats, own))
            if list(map(_kind, others)) != list(map(_kind, agents)):
                raise NotCompilableError("a factory gives different rules in different runs")
            if (row := _packed(env, Alike.of(others), states)).tobytes() == rows[0].tobytes():
                row = rows[0]
            rows.append(row)
    if all(row is rows[0] for row in rows):
        return Batch(game, agents, rows[0][None], streams, states)
    fits_in_memory("a first memory for each run", 16 * size * len(rows), "use fewer runs")
    return Batch(game, agents, np.array(rows), streams, states)


def _kind(agent: Rule) -> tuple[Any, ...]:
    given = [
        own.tolist() if isinstance(own, np.ndarray) else own for own in compiled_in(agent).values()
    ]
    return agent._schema, agent._states is None, given


def _packed(env: Observed, agents: Alike[Rule], states: int) -> Floats:
    """One row of `Batch.memory`."""
    parts = agents.with_kinds(_seat_packed(env, agents[k], k, states) for k in agents.firsts)
    if len(parts.kinds) == 1:
        return np.tile(parts.kinds[0], len(parts))
    return np.concatenate(list(parts))


def _seat_packed(env: Observed, agent: Rule, player: int, states: int) -> Floats:
    layout, table = agent._schema.layout, agent._states
    if table is None:
        return layout.pack(agent._memory).copy()
    twin = copy.copy(agent)
    twin._enter(env._observation_in(env._first_state(), player), None)
    parts = [layout.pack(twin._memory)[: layout.state_start]]
    if agent._memory._rounds or table.memories or agent._schema.overrides("first_sight"):
        seen = (env._observation_in(state, player) for state in range(states or 1))
        parts += [layout.pack(twin._memory_at(own))[layout.state_start :] for own in seen]
    else:
        parts.append(np.tile(layout.pack(table.fresh)[layout.state_start :], states or 1))
    return np.concatenate(parts)

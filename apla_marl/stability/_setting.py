"""A game and built-in learners, ready to be started from any pure state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apla_marl._native import numba_at_work
from apla_marl.agents import APLA
from apla_marl.agents.internal import AgentsLike, line_up, new_agents
from apla_marl.engine.internal import (
    MAX_PROFILES,
    Batch,
    NotCompilableError,
    compilable,
    is_automaton,
)
from apla_marl.games import Analysis, Game, analyze, make
from apla_marl.games.internal import Floats, GameLike, Profile, has_few_profiles, one_state
from apla_marl.rules import InformedRule, Rule, ScaledRule
from apla_marl.rules.internal import REFUSED, streams


@dataclass(frozen=True)
class Setting:
    """What every question about stability starts from."""

    game: Game
    analysis: Analysis
    agents: list[Rule]
    labels: tuple[str, ...]
    seed: int
    notes: tuple[str, ...]  # Of the parameters that were set to suit the game.

    def batch(self, starts: Sequence[Profile]) -> Batch:
        """A run for each start, in which all have played that profile for a long time."""
        rows = {start: self._pure_state(start) for start in set(starts)}
        shape = (len(starts), self.game.num_players + 1)
        words = streams.stream_states(self.seed, streams.STABILITY, *shape)
        return Batch(self.game, self.agents, np.array([rows[start] for start in starts]), words)

    def _pure_state(self, profile: Profile) -> Floats:
        game, row = self.game, []
        # Sooner or later an agent sees the extremes of its rewards. Gaussian noise has none.
        bounds = game._source.bounds if game.noise_kind == "gaussian" else game._reward_bounds()
        seats = zip(self.agents, profile, game.payoff(profile), bounds.tolist(), strict=True)
        for player, (agent, action, reward, extremes) in enumerate(seats):
            memory = agent._schema.copy(agent._memory)
            told = game.payoffs[player] if isinstance(agent, InformedRule) else np.array(extremes)
            memory._know_range(float(told.min()), float(told.max()))
            memory._visits, memory._rounds = max(memory._visits, 1), max(memory._rounds, 1)
            is_scaled = isinstance(memory, ScaledRule)
            memory.settle(action, memory.within_range(reward) if is_scaled else reward)
            row.append(agent._schema.layout.pack(memory))
        return np.concatenate(row)

    def automata(self, asker: str) -> list[APLA]:
        """The agents' memories, unless one is no automaton or cannot take the game's payoffs."""
        for agent, extremes in zip(self.agents, self.game._source.bounds.tolist(), strict=True):
            if not is_automaton(agent) or agent.discount:
                raise ValueError(
                    f"{asker} is defined for learning automata such as apla and pla, without a "
                    f"discount, and not for {agent!r}; long_run takes most other learners"
                )
            for reward in extremes:
                if not (agent._memory.is_scaled or agent._memory.accepts(reward)):
                    raise ValueError(agent._complaint(REFUSED, reward))
        return [agent._memory for agent in self.agents]

    def places(self, profiles: Sequence[Profile]) -> NDArray[np.int64]:
        """For each profile in a flat table, its place among `profiles`, or -1."""
        places = np.full(self.game.action_counts, -1, np.int64)
        for place, profile in enumerate(profiles):
            places[profile] = place
        return places.ravel()


def largest_step(memory: APLA, highest_reward: float) -> float:
    """The furthest that one round moves this automaton's strategy."""
    return memory.step_size * (1.0 if memory.is_scaled else highest_reward)


def remade(agent: Rule, **changes: Any) -> Rule:
    """A new agent with these parameters changed. It is not suited to the game anew."""
    return type(agent)(agent.n, seed=0, **agent._arguments | changes)


def new_setting(game: GameLike, agents: AgentsLike, seed: int) -> Setting:
    """The checked game and agents. Ready agents give their parameters, and stay unchanged."""
    game = one_state(make(game), "stability")
    if not has_few_profiles(game.action_counts, MAX_PROFILES):
        raise ValueError(
            f"stability is computed for games of up to {MAX_PROFILES:,} profiles, and "
            f"{game.name} has more; use simulate, or fewer players or actions"
        )
    game = game._tabulated()
    seats = line_up(game, agents)
    made = new_agents(seats, streams.stream_states(seed, streams.LINE_UP, len(seats)))
    try:
        learners = compilable(made)
    except NotCompilableError as reason:
        raise ValueError(f"stability needs built-in learners: {reason}; use simulate") from None
    for own in learners:
        if own._schema.overrides("first_sight"):
            raise ValueError(f"stability is for play without observations, which {own!r} needs")
        if not (own._schema.overrides("settle") or not own._learns):
            raise ValueError(
                f"stability starts from a rule's settle(), which {own!r} lacks; use simulate"
            )
    with numba_at_work():
        pass  # There is no other engine to fall back on.
    labels = tuple(seat.label for seat in seats)
    notes = dict.fromkeys(
        f"To suit the game, {key} was set, which changes the rule: this is {seat.label}. Set it "
        "yourself to keep it the same across the settings that you compare."
        for seat in seats
        for key in seat.adapted
    )
    return Setting(game, analyze(game), learners, labels, seed, tuple(notes))

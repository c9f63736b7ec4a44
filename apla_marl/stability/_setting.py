"""A game and built-in learners, ready to be started from any pure state."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apla_marl._native.layout import pack
from apla_marl.agents import _streams
from apla_marl.agents._learner import Learner
from apla_marl.agents._line_up import AgentsLike, line_up, new_agents
from apla_marl.agents._memory import AUTO, FIXED, RAW
from apla_marl.agents._rules.apla import Automaton, can_reinforce
from apla_marl.engine._batch import Batch, NotCompilableError, compilable
from apla_marl.engine._tally import MAX_PROFILES
from apla_marl.games import Analysis, Game, analyze, make
from apla_marl.games._limits import has_few_profiles
from apla_marl.games._make import GameLike
from apla_marl.games._sources import Function, Profile


@dataclass(frozen=True)
class Setting:
    """What every question about stability starts from."""

    game: Game
    analysis: Analysis
    agents: list[Learner]
    labels: tuple[str, ...]
    seed: int
    notes: tuple[str, ...]  # Of the parameters that were set to suit the game.

    def batch(self, starts: Sequence[Profile]) -> Batch:
        """A run for each start, in which all have played that profile for a long time."""
        rows = {start: self._pure_state(start) for start in set(starts)}
        shape = (len(starts), self.game.num_players + 1)
        streams = _streams.stream_states(self.seed, _streams.STABILITY, *shape)
        return Batch(self.game, self.agents, np.array([rows[start] for start in starts]), streams)

    def _pure_state(self, profile: Profile) -> list[float]:
        game, row = self.game, []
        # Sooner or later an agent sees the extremes of its rewards. Gaussian noise has none.
        bounds = game._source.bounds if game.noise_kind == "gaussian" else game._reward_bounds()
        seats = zip(self.agents, profile, game.payoff(profile), bounds.tolist(), strict=True)
        for agent, action, reward, extremes in seats:
            memory = copy.deepcopy(agent._memory)
            if memory.scaling == AUTO:
                memory.low, memory.high = extremes
            elif memory.scaling == FIXED:
                reward = min(max(reward, memory.low), memory.high)
            memory.settle(action, reward)
            row += pack(memory)
        return row

    def automata(self, asker: str) -> list[Automaton]:
        """The agents' memories, unless one is no automaton or cannot take the game's payoffs."""
        memories = []
        for agent, extremes in zip(self.agents, self.game._source.bounds.tolist(), strict=True):
            m = agent._memory
            if not isinstance(m, Automaton):
                raise ValueError(
                    f"{asker} is defined for learning automata such as apla and pla, not for "
                    f"{agent._name}; long_run takes every built-in learner"
                )
            for reward in extremes:
                if m.scaling == RAW and not can_reinforce(m.step_size, reward):
                    raise ValueError(agent._refusal(reward))
            memories.append(m)
        return memories

    def places(self, profiles: Sequence[Profile]) -> NDArray[np.int64]:
        """For each profile in a flat table, its place among `profiles`, or -1."""
        places = np.full(self.game.action_counts, -1, np.int64)
        for place, profile in enumerate(profiles):
            places[profile] = place
        return places.ravel()


def new_setting(game: GameLike, agents: AgentsLike, seed: int) -> Setting:
    """The checked game and agents. Ready agents give their parameters, and stay unchanged."""
    game = make(game)
    if not has_few_profiles(game.action_counts, MAX_PROFILES):
        raise ValueError(
            f"stability is computed for games of up to {MAX_PROFILES:,} profiles, and "
            f"{game.name} has more; use simulate, or fewer players or actions"
        )
    if isinstance(game._source, Function):
        table = Game(game.payoffs, name=game.name, action_names=game.action_names)
        game = table.with_noise(game.noise, game.noise_kind)
    seats = line_up(game, agents)
    made = new_agents(seats, _streams.stream_states(seed, _streams.LINE_UP, len(seats)))
    try:
        learners = compilable(made)
    except NotCompilableError as reason:
        raise ValueError(f"stability needs built-in learners: {reason}; use simulate") from None
    labels = tuple(seat.label for seat in seats)
    notes = dict.fromkeys(
        f"To suit the game, {key} was set, which changes the rule: this is {seat.label}. Set it "
        "yourself to keep it the same across the settings that you compare."
        for seat in seats
        for key in seat.adapted
    )
    return Setting(game, analyze(game), learners, labels, seed, tuple(notes))

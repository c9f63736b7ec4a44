"""One round in many copies of a game at once. Profiles and rewards are ``(players, copies)``."""

import numpy as np
from numpy.random import Generator

from apla_marl.games._array_formulas import ON_ARRAYS
from apla_marl.games._game import Game
from apla_marl.games._graphs.network import Network
from apla_marl.games._limits import has_few_profiles
from apla_marl.games._lottery import outcomes_of
from apla_marl.games._markov import MarkovGame
from apla_marl.games._sources import SMALL_TABLE, Floats, Formula, Source, Table
from apla_marl.games._stages import Ints


def play_batch(game: Game, profiles: Ints, rng: Generator) -> Floats:
    """The rewards, noise included."""
    rewards = _payoffs(game._source, profiles, rng)
    if game.noise:
        rewards += game.noise * _unit_noise(game.noise_kind == "gaussian", rewards, rng)
    return rewards


def _payoffs(source: Source, profiles: Ints, rng: Generator) -> Floats:
    counts = source.action_counts
    if isinstance(source, Formula):
        has_table = has_few_profiles(counts, SMALL_TABLE)  # A larger one would load Numba.
        if not has_table and isinstance(source, Network):
            return source.on_arrays(profiles)
        if not has_table and source.rule in ON_ARRAYS:
            return ON_ARRAYS[source.rule](source.parameters, profiles)
    else:
        has_table = isinstance(source, Table)
    if not has_table:  # A user's function is asked for every copy, since it may be a simulation.
        rows = [source.payoff(tuple(profile)) for profile in profiles.T.tolist()]
        return np.ascontiguousarray(np.array(rows, np.float64).T)
    tables, chances = outcomes_of(source)
    places = _places(profiles, np.array(counts))
    if len(chances) > 1:
        drawn = np.cumsum(chances)[:-1].searchsorted(rng.random(len(places)), side="right")
        places += drawn * tables[0].size
    rewards: Floats = tables.take(places + tables[0, 0].size * np.arange(len(counts))[:, None])
    return rewards


class StageBatch:
    """`play_stage` for many copies of a Markov game."""

    def __init__(self, game: MarkovGame) -> None:
        self._stages = stages = game._flat
        self._counts = np.ascontiguousarray(stages.counts.T)
        self._outcomes = _Chances(stages.outcome_edges, stages.first_outcomes)
        self._outcome_counts = np.diff(stages.first_outcomes)
        self._moves = _Chances(stages.move_edges, stages.first_moves)
        scales = {kind: stages.noise * (stages.gaussian == kind) for kind in (False, True)}
        self._noise = {kind: own for kind, own in scales.items() if own.any()}

    def action_counts(self, states: Ints) -> Ints:
        """How many actions each player has in these states."""
        return self._counts.take(states, axis=1)

    def play(self, states: Ints, profiles: Ints, rng: Generator) -> tuple[Floats, Ints]:
        """The rewards, noise included, and the next states."""
        stages, players = self._stages, len(profiles)
        places = _places(profiles, self.action_counts(states))
        outcomes = self._outcomes.pick(states, rng) - stages.first_outcomes[states]
        cells = places * self._outcome_counts[states] + outcomes
        firsts = stages.first_payoffs[states] + cells * players
        rewards = stages.payoffs.take(firsts + np.arange(players)[:, None])
        for gaussian, scales in self._noise.items():
            rewards += scales[states] * _unit_noise(gaussian, rewards, rng)
        moves = self._moves.pick(stages.first_profiles[states] + places, rng)
        return rewards, stages.targets[moves]


class _Chances:
    """Rows of cumulative chances, of any lengths, laid end to end."""

    def __init__(self, edges: Floats, firsts: Ints) -> None:
        self._firsts, self._lasts = firsts[:-1], firsts[1:] - 1
        self._halvings = int((self._lasts - self._firsts).max()).bit_length()
        self._edges = edges.copy()
        self._edges[self._lasts] = np.inf  # No search passes the end of its row.

    def pick(self, rows: Ints, rng: Generator) -> Ints:
        """A place in each of these rows, by one bisection of them all."""
        places = self._firsts[rows]
        if self._halvings:
            lasts, points = self._lasts[rows], rng.random(len(rows))
            for power in reversed(range(self._halvings)):
                probes = np.minimum(places + (2**power - 1), lasts)
                places += (points >= self._edges[probes]) * 2**power
        return places


def _places(profiles: Ints, counts: Ints) -> Ints:
    """Where each profile is in a flat table."""
    places: Ints = profiles[0].copy()
    for actions, count in zip(profiles[1:], counts[1:], strict=True):
        places *= count
        places += actions
    return places


def _unit_noise(gaussian: bool, like: Floats, rng: Generator) -> Floats:
    return rng.standard_normal(like.shape) if gaussian else 2.0 * rng.random(like.shape) - 1.0

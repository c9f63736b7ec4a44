"""The raw counts that every engine fills in."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl import _checks
from apla_marl.games import Game
from apla_marl.games.internal import (
    FEW_PLAYERS,
    AnyGame,
    Floats,
    Ints,
    has_few_profiles,
    has_function,
    network_of,
)

MAX_PROFILES = 65_536
SNAPSHOTS = 100
MAX_SNAPSHOTS = 100_000
_FEW_NODES = 256


class Totals(NamedTuple):
    """A run is cut into segments, each ending in a snapshot. One cut is at `burn_in`.

    Axes of actions hold all players' actions, one player after another. Counts are floats, which
    are exact up to 2**53. If it `is_pooled`, segments hold the sums over all players, as if of one.
    """

    stops: NDArray[np.int64]  # (segments,)
    burn_in: int
    profile_counts: Floats  # (runs, profiles), after the burn-in; one column if they are too many.
    action_counts: Floats  # (runs, segments, actions)
    reward_sums: Floats  # (runs, segments, players), of the rewards times their weight.
    strategies: Floats  # (runs, segments, actions)
    aspirations: Floats  # (runs, segments, players)
    policies: Floats  # (runs, states, actions), at the end; no states if they are not kept.
    is_pooled: bool
    # Only then, of each player: the counts and sums after the burn-in, and the last strategy.
    own_counts: Floats  # (runs, actions)
    own_rewards: Floats  # (runs, players)
    own_strategies: Floats  # (runs, actions)


def is_pooled(game: object) -> bool:
    """Whether the game has so many players that its history is of their means."""
    most = FEW_PLAYERS if network_of(game) is None else _FEW_NODES
    return isinstance(game, Game) and game.num_players > most


def starts_of(sizes: Ints) -> Ints:
    """Where things of these sizes start when laid end to end, and last where they end."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def reward_weight(game: AnyGame | None) -> float:
    """What rewards are added up with, so that no sum overflows. A power of 2 changes no digit."""
    is_safe = game and not has_function(game) and abs(game._reward_bounds()).max() < 1e280
    return 1.0 if is_safe else 2.0**-64


def checked_span(rounds: Any, burn_in: Any) -> tuple[int, int]:
    """The checked numbers of rounds, and of those to leave out."""
    rounds, burn_in = _checks.whole("rounds", rounds, 1), _checks.whole("burn_in", burn_in)
    if burn_in >= rounds:
        raise ValueError(
            f"burn_in={burn_in:,} leaves none of the {rounds:,} rounds to measure; make it smaller"
        )
    return rounds, burn_in


def even_stops(rounds: int, burn_in: int, snapshots: Any) -> list[int]:
    """Evenly spaced snapshots up to `rounds`, and one at the end of the burn-in."""
    count = _checks.whole("snapshots", snapshots, 1, MAX_SNAPSHOTS)
    return sorted({burn_in, *(rounds * (k + 1) // count for k in range(count))} - {0})


def profile_columns(counts: Sequence[int]) -> int:
    """The number of profiles, or 1 if they are too many to count apart."""
    return math.prod(counts) if has_few_profiles(counts, MAX_PROFILES) else 1


def profile_strides(counts: Sequence[int]) -> list[int]:
    """What each player's action adds to a profile's index in a flat table."""
    return [math.prod(counts[player + 1 :]) for player in range(len(counts))]


def check_room(
    counts: Sequence[int], runs: int, segments: int, states: int = 0, *, is_pooled: bool = False
) -> None:
    """Refuse totals that, with the agents' memories, would not fit in memory."""
    numbers = sum(counts) + len(counts)
    history = 2 * segments * (max(counts) + 1 if is_pooled else numbers)
    per_run = profile_columns(counts) + history + (states + (4 if is_pooled else 24)) * numbers
    _checks.fits_in_memory(
        f"a result of {runs:,} runs with {segments:,} snapshots",
        8 * runs * per_run,
        "use fewer runs" + " or fewer snapshots" * (2 * history > per_run),
    )


def new_totals(
    counts: Sequence[int],
    runs: int,
    stops: Sequence[int],
    burn_in: int,
    states: int = 0,
    *,
    is_pooled: bool = False,
) -> Totals:
    """Empty totals, if there is room for them."""
    actions, players, segments = sum(counts), len(counts), len(stops)
    check_room(counts, runs, segments, states, is_pooled=is_pooled)
    by_action = runs, segments, max(counts) if is_pooled else actions
    by_player = runs, segments, 1 if is_pooled else players
    return Totals(
        stops=np.array(stops, np.int64),
        burn_in=burn_in,
        profile_counts=np.zeros((runs, profile_columns(counts))),
        action_counts=np.zeros(by_action),
        reward_sums=np.zeros(by_player),
        strategies=np.zeros(by_action),
        aspirations=np.zeros(by_player),
        policies=np.zeros((runs, states, actions)),
        is_pooled=is_pooled,
        own_counts=np.zeros((runs, actions * is_pooled)),
        own_rewards=np.zeros((runs, players * is_pooled)),
        own_strategies=np.zeros((runs, actions * is_pooled)),
    )

"""The raw counts that every engine fills in, and the `Result` that is made of them."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl import _checks
from apla_marl.engine._result import History, Result
from apla_marl.games._limits import has_few_profiles
from apla_marl.games._sources import Floats

MAX_PROFILES = 65_536
SNAPSHOTS = 100
MAX_SNAPSHOTS = 100_000


class Tally(NamedTuple):
    """A run is cut into segments, each ending in a snapshot. One cut is at `burn_in`.

    Axes of actions hold all players' actions, one player after another. Counts are floats, which
    are exact up to 2**53.
    """

    stops: NDArray[np.int64]  # (segments,)
    burn_in: int
    profile_counts: Floats  # (runs, profiles), after the burn-in; one column if they are too many.
    action_counts: Floats  # (runs, segments, actions)
    reward_sums: Floats  # (runs, segments, players)
    strategies: Floats  # (runs, segments, actions)
    aspirations: Floats  # (runs, segments, players)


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


def check_room(counts: Sequence[int], runs: int, segments: int) -> None:
    """Refuse a tally that, with the agents' memories, would not fit in memory."""
    per_run = profile_columns(counts) + (2 * segments + 24) * (sum(counts) + len(counts))
    _checks.fits_in_memory(
        f"a result of {runs:,} runs with {segments:,} snapshots",
        8 * runs * per_run,
        "use fewer runs or fewer snapshots",
    )


def new_tally(counts: Sequence[int], runs: int, stops: Sequence[int], burn_in: int) -> Tally:
    """An empty tally, if there is room for it."""
    actions, players, segments = sum(counts), len(counts), len(stops)
    check_room(counts, runs, segments)
    return Tally(
        stops=np.array(stops, np.int64),
        burn_in=burn_in,
        profile_counts=np.zeros((runs, profile_columns(counts))),
        action_counts=np.zeros((runs, segments, actions)),
        reward_sums=np.zeros((runs, segments, players)),
        strategies=np.zeros((runs, segments, actions)),
        aspirations=np.full((runs, segments, players), np.nan),
    )


def to_result(tally: Tally, action_names: tuple[tuple[str, ...], ...], **about: Any) -> Result:
    """Turn counts into shares, in place, so that the tally must not be used again."""
    counts = [len(own) for own in action_names]
    edges = list(itertools.accumulate(counts, initial=0))
    measured = slice(int(np.searchsorted(tally.stops, tally.burn_in, "right")), None)
    mean_rewards = np.empty((len(tally.reward_sums), len(counts)))
    overall, by_segment, strategies = [], [], []
    with np.errstate(invalid="ignore"):  # A player who took no part has no shares: NaN.
        for player, own in enumerate(itertools.starmap(slice, itertools.pairwise(edges))):
            actions, rewards = tally.action_counts[:, :, own], tally.reward_sums[:, :, player]
            plays = np.einsum("rsa->rs", actions)
            total = plays[:, measured].sum(axis=1)
            overall.append(np.einsum("rsa->ra", actions[:, measured]) / total[:, None])
            # Unlike sum(), cumsum() adds in an order that does not depend on the number of runs.
            mean_rewards[:, player] = rewards[:, measured].cumsum(axis=1)[:, -1] / total
            rewards /= plays
            by_segment.append(np.divide(actions, plays[:, :, None], out=actions))
            has_none = np.isnan(tally.strategies[:, -1, own]).all()
            strategies.append(None if has_none else tally.strategies[:, :, own])
        shares = tally.profile_counts
        shares /= shares.sum(axis=1, keepdims=True)
    history = History(
        tally.stops, tuple(strategies), tally.aspirations, tuple(by_segment), tally.reward_sums
    )
    return Result(
        **about,
        rounds=int(tally.stops[-1]),
        burn_in=tally.burn_in,
        action_names=action_names,
        frequencies=shares.reshape(-1, *counts) if has_few_profiles(counts, MAX_PROFILES) else None,
        action_frequencies=tuple(overall),
        mean_rewards=mean_rewards,
        history=history,
    )

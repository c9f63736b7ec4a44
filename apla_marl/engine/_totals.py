"""The raw counts that every engine fills in, and the `Result` that is made of them."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl import _checks
from apla_marl.engine._result import History, Result
from apla_marl.games.internal import AnyGame, Floats, has_few_profiles, has_function

MAX_PROFILES = 65_536
SNAPSHOTS = 100
MAX_SNAPSHOTS = 100_000


class Totals(NamedTuple):
    """A run is cut into segments, each ending in a snapshot. One cut is at `burn_in`.

    Axes of actions hold all players' actions, one player after another. Counts are floats, which
    are exact up to 2**53.
    """

    stops: NDArray[np.int64]  # (segments,)
    burn_in: int
    profile_counts: Floats  # (runs, profiles), after the burn-in; one column if they are too many.
    action_counts: Floats  # (runs, segments, actions)
    reward_sums: Floats  # (runs, segments, players), of the rewards times their weight.
    strategies: Floats  # (runs, segments, actions)
    aspirations: Floats  # (runs, segments, players)
    policies: Floats  # (runs, states, actions), at the end; no states if they are not kept.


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


def check_room(counts: Sequence[int], runs: int, segments: int, states: int = 0) -> None:
    """Refuse totals that, with the agents' memories, would not fit in memory."""
    per_run = profile_columns(counts) + (2 * segments + states + 24) * (sum(counts) + len(counts))
    _checks.fits_in_memory(
        f"a result of {runs:,} runs with {segments:,} snapshots",
        8 * runs * per_run,
        "use fewer runs or fewer snapshots",
    )


def new_totals(
    counts: Sequence[int], runs: int, stops: Sequence[int], burn_in: int, states: int = 0
) -> Totals:
    """Empty totals, if there is room for them."""
    actions, players, segments = sum(counts), len(counts), len(stops)
    check_room(counts, runs, segments, states)
    return Totals(
        stops=np.array(stops, np.int64),
        burn_in=burn_in,
        profile_counts=np.zeros((runs, profile_columns(counts))),
        action_counts=np.zeros((runs, segments, actions)),
        reward_sums=np.zeros((runs, segments, players)),
        strategies=np.zeros((runs, segments, actions)),
        aspirations=np.full((runs, segments, players), np.nan),
        policies=np.zeros((runs, states, actions)),
    )


def to_result(
    totals: Totals,
    action_names: tuple[tuple[str, ...], ...],
    weight: float,
    states: int,
    **about: Any,
) -> Result:
    """Turn counts into shares, in place, so that the totals must not be used again.

    `states` is the number that policies have, or 0 for no policies.
    """
    counts = [len(own) for own in action_names]
    edges = list(itertools.accumulate(counts, initial=0))
    measured = slice(int(np.searchsorted(totals.stops, totals.burn_in, "right")), None)
    mean_rewards = np.empty((len(totals.reward_sums), len(counts)))
    overall, by_segment, strategies, policies = [], [], [], []
    with np.errstate(invalid="ignore"):  # A player who took no part has no shares: NaN.
        for player, own in enumerate(itertools.starmap(slice, itertools.pairwise(edges))):
            actions, rewards = totals.action_counts[:, :, own], totals.reward_sums[:, :, player]
            plays = np.einsum("rsa->rs", actions)
            total = plays[:, measured].sum(axis=1)
            overall.append(np.einsum("rsa->ra", actions[:, measured]) / total[:, None])
            # Unlike sum(), cumsum() adds in an order that does not depend on the number of runs.
            mean_rewards[:, player] = rewards[:, measured].cumsum(axis=1)[:, -1] / total / weight
            rewards /= plays
            rewards /= weight
            by_segment.append(np.divide(actions, plays[:, :, None], out=actions))
            has_none = np.isnan(totals.strategies[:, -1, own]).all()
            strategies.append(None if has_none else totals.strategies[:, :, own])
            policy = totals.policies[:, :, own]
            if not policy.size:  # Nobody tells states apart.
                shape = len(policy), states, counts[player]
                policy = np.broadcast_to(totals.strategies[:, -1:, own], shape)
            policies.append(None if np.isnan(policy[:, :1]).all() else policy)
        shares = totals.profile_counts
        shares /= shares.sum(axis=1, keepdims=True)
    history = History(
        totals.stops, tuple(strategies), totals.aspirations, tuple(by_segment), totals.reward_sums
    )
    return Result(
        **about,
        rounds=int(totals.stops[-1]),
        burn_in=totals.burn_in,
        action_names=action_names,
        frequencies=shares.reshape(-1, *counts) if has_few_profiles(counts, MAX_PROFILES) else None,
        action_frequencies=tuple(overall),
        mean_rewards=mean_rewards,
        history=history,
        policies=tuple(policies) if states else None,
    )

"""Makes a `Result` of the totals."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from apla_marl.engine._result import History, Result
from apla_marl.engine._totals import MAX_PROFILES, Totals
from apla_marl.games.internal import Floats, has_few_profiles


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
    counts, shares = list(map(len, action_names)), totals.profile_counts
    with np.errstate(invalid="ignore"):  # A player who took no part has no shares: NaN.
        fields = (_pooled if totals.is_pooled else _apart)(totals, counts, weight, states)
        shares /= shares.sum(axis=1, keepdims=True)
    return Result(
        **about,
        **fields,
        rounds=int(totals.stops[-1]),
        burn_in=totals.burn_in,
        action_names=action_names,
        frequencies=shares.reshape(-1, *counts) if has_few_profiles(counts, MAX_PROFILES) else None,
    )


def _apart(totals: Totals, counts: Sequence[int], weight: float, states: int) -> dict[str, Any]:
    edges = list(itertools.accumulate(counts, initial=0))
    measured = slice(int(np.searchsorted(totals.stops, totals.burn_in, "right")), None)
    mean_rewards = np.empty((len(totals.reward_sums), len(counts)))
    overall, by_segment, strategies, policies = [], [], [], []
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
    history = History(
        totals.stops, tuple(strategies), totals.aspirations, tuple(by_segment), totals.reward_sums
    )
    return {
        "action_frequencies": tuple(overall),
        "mean_rewards": mean_rewards,
        "history": history,
        "policies": tuple(policies) if states else None,
    }


def _pooled(totals: Totals, counts: Sequence[int], weight: float, states: int) -> dict[str, Any]:
    """All players take part in all rounds, and there is one state."""
    players, measured = len(counts), int(totals.stops[-1]) - totals.burn_in
    plays = players * np.diff(totals.stops, prepend=0)[:, None].astype(np.float64)
    history = History(
        totals.stops,
        (None if np.isnan(totals.strategies).all() else totals.strategies / players,),
        totals.aspirations / players,
        (totals.action_counts / plays,),
        totals.reward_sums / plays / weight,
        is_pooled=True,
    )
    for own, divisor in (
        (totals.own_counts, measured),
        (totals.own_rewards, measured),
        (totals.own_rewards, weight),
    ):
        own /= divisor
    return {
        "action_frequencies": _by_player(totals.own_counts, counts),
        "mean_rewards": totals.own_rewards,
        "history": history,
        "policies": _by_player(totals.own_strategies[:, None], counts) if states else None,
        "_strategies": _by_player(totals.own_strategies, counts),
    }


def _by_player(numbers: Floats, counts: Sequence[int]) -> Any:
    """Split along the last axis: into an array if that can be, with None for what is missing."""
    is_missing = np.isnan(numbers[0].ravel())
    if is_missing.all():
        return (None,) * len(counts)
    if max(counts) * len(counts) == numbers.shape[-1] and not is_missing.any():
        return np.moveaxis(numbers.reshape(*numbers.shape[:-1], len(counts), -1), -2, 0)
    edges = itertools.pairwise(itertools.accumulate(counts, initial=0))
    return tuple(None if is_missing[first] else numbers[..., first:last] for first, last in edges)

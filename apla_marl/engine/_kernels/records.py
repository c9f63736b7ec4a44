"""How kernels hand in a segment of run `k`, seat by seat."""

import math
from typing import Any

from apla_marl._native.pointers import at
from apla_marl.engine._kernels.steps import write_strategy
from apla_marl.engine._match import Match, RunState
from apla_marl.engine._totals import Totals

_NO_ASPIRATION = math.nan


def close_segment(match: Match, run: RunState, totals: Totals, k: int, segment: int) -> None:
    """Hand in the counts of a working copy, and clear them."""
    for player in range(len(match.counts)):
        counts = at(run.action_counts, match.first_actions[player])
        record_play(match, totals, k, segment, player, counts, 1, at(run.reward_sums, player))
    if totals.stops[segment] == totals.burn_in or segment == len(totals.stops) - 1:
        for profile in range(len(run.profile_counts)):
            totals.profile_counts[k, profile] = run.profile_counts[profile]
            run.profile_counts[profile] = 0.0


def record_play(
    match: Match,
    totals: Totals,
    k: int,
    segment: int,
    player: int,
    counts: Any,
    stride: int,
    rewards: Any,
) -> None:
    """Hand in and clear a seat's counts, which lie `stride` apart, and its sum of rewards."""
    first, is_pooled = match.first_actions[player], totals.is_pooled
    is_kept_apart = is_pooled and totals.stops[segment] > totals.burn_in
    for action in range(match.counts[player]):
        times, counts[action * stride] = counts[action * stride], 0.0
        totals.action_counts[k, segment, action if is_pooled else first + action] += times
        if is_kept_apart:
            totals.own_counts[k, first + action] += times
    totals.reward_sums[k, segment, 0 if is_pooled else player] += rewards[0]
    if is_kept_apart:
        totals.own_rewards[k, player] += rewards[0]
    rewards[0] = 0.0


def strategy_of(match: Match, totals: Totals, k: int, segment: int, player: int) -> Any:
    """Where to write a seat's strategy before `record_memory`. It holds zeros."""
    first = match.first_actions[player]
    if not totals.is_pooled:
        row = k * len(totals.stops) + segment
        return at(totals.strategies, row * totals.strategies.shape[2] + first)
    out = at(totals.own_strategies, k * totals.own_strategies.shape[1] + first)
    for action in range(match.counts[player]):
        out[action] = 0.0
    return out


def record_memory(
    match: Match, totals: Totals, k: int, segment: int, player: int, out: Any, aspiration: float
) -> None:
    """Hand in a seat's aspiration, and the strategy that was written to `out`."""
    if totals.is_pooled:
        totals.aspirations[k, segment, 0] += aspiration
        for action in range(match.counts[player]):
            totals.strategies[k, segment, action] += out[action]
    else:
        totals.aspirations[k, segment, player] = aspiration


def take_snapshot(match: Match, totals: Totals, k: int, segment: int, player: int, m: Any) -> None:
    """Hand in the aspiration and the strategy of the memory at the pointer `m`."""
    out, place = strategy_of(match, totals, k, segment, player), match.aspirations[player]
    write_strategy(match, player, m, 0, at(match.counts, 0), 0, out)
    record_memory(
        match, totals, k, segment, player, out, m[place] if place >= 0 else _NO_ASPIRATION
    )

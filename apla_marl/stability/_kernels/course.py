"""The way from a pure state to another equilibrium: one step along it, and bins that grade it.

Strategies alone would not do for a grade, because APLA's barely move until an aspiration has
fallen below some payoff. So the bins take in aspirations too, with edges at the payoffs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from apla_marl._native.pointers import at
from apla_marl.agents import APLA
from apla_marl.engine.automata import (
    Match,
    RunState,
    Skips,
    automaton,
    copy,
    find_anchor,
    pay,
    play_profile,
    skip,
    stream_of,
)
from apla_marl.games.internal import Floats, Ints, Profile
from apla_marl.rules import draw
from apla_marl.rules.internal import trembled
from apla_marl.stability._kernels.jobs import FOR_EVER, go_to_pure_state
from apla_marl.stability._setting import Setting

_ARRIVED = 0.99
_ASPIRATION_LEVELS = 10
_MIXED = 0.4  # With this much probability off its likeliest action, a player needs no trembles.
_REST = 0.01  # Play is at rest if nothing moves by this share of its range in a round.


class Course(NamedTuple):
    start: Ints
    targets: Ints  # 0 or more for each profile that ends an escape.
    tremble: float  # What a copy with a pure strategy trembles with, in exchange for weight.
    leaders: int  # The numbers of levels of each coordinate of a bin.
    directions: int
    strategy_levels: int
    edges: Floats  # (players, levels - 1): between the levels of the aspiration.
    spans: Floats  # Each player's range of payoffs; infinite if its aspiration plays no part.


def new_course(setting: Setting, start: Profile) -> Course:
    """Strategy levels are about one reinforcement apart."""
    game, automata = setting.game, setting.automata("the escape time")
    lows, highs = game._source.bounds.T
    tops = np.where([m.is_scaled for m in automata], 1.0, highs)
    smallest_step = max((tops * [m.step_size for m in automata]).min(), 1e-9)
    matters = np.array([m.min_satisfaction < 1 for m in automata]) & (highs > lows)
    edges = np.array(list(map(_edges, automata, game.payoffs)))
    return Course(
        start=np.array(start, np.int64),
        targets=setting.places([p for p in setting.analysis.pure_nash if p != start]),
        # Only a quick run of trembles brings an aspiration down, so that needs the most help.
        tremble=(0.8 if matters.any() else 0.1) / game.num_players,
        leaders=min(game.num_players, 3),
        directions=min(max(game.action_counts) - 1, 4) or 1,
        strategy_levels=int(np.clip(2.0 / smallest_step, 12, 48)),
        edges=np.where(matters[:, None], edges, np.inf)[:, : None if matters.any() else 0].copy(),
        spans=np.where(matters, highs - lows, np.inf),
    )


def _edges(m: APLA, payoffs: Floats) -> list[float]:
    """Just above each payoff but the highest, where it stops satisfying, and in the widest gaps."""
    values = np.unique(payoffs)
    unit = values[-1] - values[0] if m.is_scaled else 1.0
    inner = values[1:-1] + 0.5 * m.min_satisfaction * unit
    chosen = np.linspace(0, len(inner) - 1, min(len(inner), _ASPIRATION_LEVELS - 3))
    points = [values[0], *inner[chosen.round().astype(int)], values[-1]]
    while len(points) <= _ASPIRATION_LEVELS:
        points.sort()
        widest = int(np.diff(points).argmax())
        points.append((points[widest] + points[widest + 1]) / 2)
    return sorted(points)[1:-1]


def count_bins(course: Course) -> int:
    """How many bins there are."""
    levels = course.strategy_levels * (course.edges.shape[1] + 1)
    return int(course.leaders * course.directions * levels**2)


def bin_of(match: Match, run: RunState, course: Course) -> int:
    """By the player who has moved furthest: who, where to, how far, and how far the others."""
    players, start, edges = len(match.counts), at(course.start, 0), course.edges.shape[1]
    leader, moved, hope, all_moved, all_hope = 0, -1.0, 0, 0.0, 0
    for player in range(players):
        m, own_hope = automaton(match, run, player), 0
        own_moved = max(1.0 - m.x[start[player]], 0.0)
        for edge in range(edges):
            own_hope += m.aspiration > at(course.edges, player * edges)[edge]
        all_moved, all_hope = all_moved + own_moved, all_hope + own_hope
        if own_moved > moved:
            leader, moved, hope = player, own_moved, own_hope
    m, direction, best = automaton(match, run, leader), 0, -1.0
    for other in range(m.n - 1 if course.directions > 1 else 0):
        x = m.x[other if other < start[leader] else other + 1]
        if x > best:
            direction, best = other, x
    place = min(leader, course.leaders - 1) * course.directions + direction % course.directions
    per_other, levels = 1.0 / max(players - 1, 1), course.strategy_levels
    for share in (moved, max(all_moved - moved, 0.0) * per_other):
        place = place * levels + min(int(math.sqrt(share) * levels), levels - 1)
    return int(
        (place * (edges + 1) + hope) * (edges + 1) + int((all_hope - hope) * per_other + 0.5)
    )


def step(
    match: Match, run: RunState, skips: Skips, course: Course, is_copy: bool
) -> tuple[int, bool, float]:
    """Play one round, after a skip if play is at rest. On arrival, go back to the start.

    A copy trembles more than it should. Returns the rounds played (0 if a reward was refused),
    whether play has escaped, and how much likelier the round is under the true trembles.
    """
    players, anchor, skipped, undecided = len(match.counts), at(skips.anchor, 0), 0, 0
    find_anchor(match, run, anchor)
    if _may_skip(match, run, course, anchor):
        skipped, undecided = skip(match, run, skips, FOR_EVER)
    odds = 1.0
    for player in range(undecided, players):
        m, rng = automaton(match, run, player), stream_of(run, player)
        purity = 1.0 - (1.0 - m.x[anchor[player]]) / _MIXED
        used = max(m.tremble, is_copy * course.tremble * purity)
        at(run.profile, 0)[player] = action = draw(m.x, m.n, used, None, rng)
        if used > m.tremble:
            odds *= trembled(m.x[action], m.n, m.tremble) / trembled(m.x[action], m.n, used)
    if not play_profile(match, run):
        return 0, False, odds
    find_anchor(match, run, anchor)
    has_escaped = course.targets[pay(match, run, anchor, at(run.rewards, 0))] >= 0
    for player in range(players):
        has_escaped &= automaton(match, run, player).x[anchor[player]] >= _ARRIVED
    if has_escaped:
        copy(at(course.start, 0), anchor, players)
        go_to_pure_state(match, run, anchor)
    return skipped + 1, has_escaped, odds


def _may_skip(match: Match, run: RunState, course: Course, anchor: Any) -> Any:
    """Not where a skip could pass the round of arrival, or the short time when a tremble tells."""
    rewards = at(run.rewards, 0)
    may_skip = course.targets[pay(match, run, anchor, rewards)] < 0
    for player in range(len(match.counts)):
        m = automaton(match, run, player)
        rate = m.nu(rewards[player])
        may_skip &= rate * abs(rewards[player] - m.aspiration) < _REST * course.spans[player]
        may_skip &= 1.0 - m.x[anchor[player]] < 2 * _REST
    return may_skip

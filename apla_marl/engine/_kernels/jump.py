"""Automata without noise, skipping exactly from one deviation to the next.

The anchor is the profile of everyone's likeliest action. While it repeats, the chance that
somebody deviates can only fall. So the next candidate for a deviation is drawn from a geometric
law at today's chance, the rounds before it are taken in closed form, and the candidate is kept
with the ratio of the chance then to the chance today. This thinning changes no probability.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals, private_zeros
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels.automaton import automaton, play_profile, stream_of
from apla_marl.engine._kernels.records import close_segment, record_memory, strategy_of
from apla_marl.engine._kernels.repeat import MEMO, is_steady, repeat
from apla_marl.engine._kernels.steps import (
    STEPS_PER_CHECK,
    count,
    game_stream,
    load_run,
    must_stop,
    pay,
    store_run,
)
from apla_marl.engine._match import Match, RunState
from apla_marl.engine._totals import Totals
from apla_marl.games.internal import Floats, Ints
from apla_marl.rules.internal import trembled

_BUSY = 0.2  # At a higher chance of a deviation, single rounds are cheaper than skips.


class Skips(NamedTuple):
    anchor: Ints
    memos: Floats


def new_scratch(batch: Batch, runs: int) -> Skips:
    players = batch.game.num_players
    return Skips(private_zeros(players, np.int64), private_zeros(MEMO * players))


def play_runs(
    run: RunState,
    match: Match,
    skips: Skips,
    memory: Any,
    streams: Any,
    totals: Totals,
    first: int,
    last: int,
    signals: Signals,
) -> None:
    batch = max(1, STEPS_PER_CHECK // (4 * len(run.action_counts)))
    for k in range(first, last):
        load_run(run, memory, streams, k)
        played = 0
        for segment in range(len(totals.stops)):
            stop = totals.stops[segment]
            while played < stop:
                before = played
                for _ in range(batch):
                    rounds = leap(match, run, skips, stop - played, 8)
                    if rounds == 0:
                        return
                    played += rounds
                    if played == stop:
                        break
                if must_stop(signals, played - before):
                    return
            close_segment(match, run, totals, k, segment)
            for player in range(len(match.counts)):
                m, out = (
                    automaton(match, run, player),
                    strategy_of(match, totals, k, segment, player),
                )
                for action in range(m.n):
                    out[action] = m.x[action]
                record_memory(match, totals, k, segment, player, out, m.aspiration)
        store_run(run, memory, streams, k)


def leap(match: Match, run: RunState, skips: Skips, limit: int, singles: int) -> int:
    """Play on through the next candidate deviation, or `singles` rounds if play is unsettled.

    Returns the number of rounds played, at most `limit`; 0 if a reward was refused.
    """
    skipped, undecided = skip(match, run, skips, limit)
    rounds = min(1 if undecided else singles, limit - skipped)
    for _ in range(rounds):
        for player in range(undecided, len(match.counts)):
            m = automaton(match, run, player)
            at(run.profile, 0)[player] = m.choose(None, stream_of(run, player))
        if not play_profile(match, run):
            return 0
    return skipped + rounds


def skip(match: Match, run: RunState, skips: Skips, limit: int) -> tuple[int, int]:
    """Take up to `limit` rounds of the anchor at once, and begin the round that follows.

    Returns the number of rounds taken, and the number of players whose next action is in the
    run. Both are 0 if play is unsettled.
    """
    players, anchor, rewards = len(match.counts), at(skips.anchor, 0), at(run.rewards, 0)
    find_anchor(match, run, anchor)
    chance = chance_of_deviation(match, run, anchor)
    if chance >= _BUSY or match.is_random:
        return 0, 0
    index = pay(match, run, anchor, rewards)
    for player in range(players):
        if not is_steady(automaton(match, run, player), rewards[player]):
            return 0, 0
    rng = game_stream(match, run)
    wait = math.log(1.0 - rng.random()) / math.log1p(-chance)
    skipped = int(wait) if wait < limit else limit
    if skipped:
        at(run.profile_counts, 0)[index] += skipped
        for player in range(players):
            m, memo = automaton(match, run, player), at(skips.memos, MEMO * player)
            repeat(m, anchor[player], rewards[player], skipped, memo)
            count(match, run, player, anchor[player], rewards[player], skipped)
    return skipped, _deviate(match, run, anchor, chance * rng.random())


def find_anchor(match: Match, run: RunState, anchor: Any) -> None:
    """Fill in everyone's likeliest action."""
    for player in range(len(match.counts)):
        m, best = automaton(match, run, player), 0
        for action in range(1, m.n):
            if m.x[action] > m.x[best]:
                best = action
        anchor[player] = best


def chance_of_deviation(match: Match, run: RunState, anchor: Any) -> float:
    """The probability that somebody does not play the anchor in the next round."""
    chance = 0.0
    for player in range(len(match.counts)):
        m, nobody_yet = automaton(match, run, player), 1.0 - chance
        for action in range(m.n):
            if action != anchor[player]:
                chance += nobody_yet * trembled(m.x[action], m.n, m.tremble)
    return chance


def _deviate(match: Match, run: RunState, anchor: Any, point: float) -> int:
    """Find the first player to deviate, and its action, at `point` along their chances.

    Those before it play the anchor, and all do if the point lies past the last chance. Returns
    the first player whose action is still to be drawn.
    """
    chance, profile = 0.0, at(run.profile, 0)
    for player in range(len(match.counts)):
        m, nobody_yet = automaton(match, run, player), 1.0 - chance
        profile[player] = anchor[player]
        for action in range(m.n):
            if action != anchor[player]:
                chance += nobody_yet * trembled(m.x[action], m.n, m.tremble)
                if point < chance:
                    profile[player] = action
                    return player + 1
    return len(match.counts)

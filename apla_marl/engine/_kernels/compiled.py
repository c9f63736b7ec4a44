"""The plain loop, compiled: any mix of rules, one run at a time."""

from typing import Any

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels.records import close_segment, take_snapshot
from apla_marl.engine._kernels.steps import (
    STEPS_PER_CHECK,
    count,
    has_failed,
    inform,
    load_run,
    memory_of,
    must_stop,
    note_of,
    play_round,
    store_run,
)
from apla_marl.engine._match import Match, RunState
from apla_marl.engine._rule_calls import NO_ACTION, call_turn
from apla_marl.engine._totals import Totals


def new_scratch(batch: Batch, runs: int) -> None:
    """This kernel needs none."""


def play_runs(
    run: RunState,
    match: Match,
    scratch: None,
    memory: Any,
    streams: Any,
    totals: Totals,
    first: int,
    last: int,
    signals: Signals,
) -> None:
    batch = max(1, STEPS_PER_CHECK // len(run.action_counts))
    for k in range(first, last):
        load_run(run, memory, streams, k)
        played, run.profile[:] = 0, NO_ACTION
        for segment in range(len(totals.stops)):
            while played < totals.stops[segment]:
                rounds = min(batch, totals.stops[segment] - played)
                played += rounds
                is_fine = _play(match, run, rounds, played == totals.stops[segment])
                if not is_fine or must_stop(signals, rounds):
                    return
            close_segment(match, run, totals, k, segment)
            for player in range(len(match.counts)):
                take_snapshot(match, totals, k, segment, player, memory_of(match, run, player))
        store_run(run, memory, streams, k)


def _play(match: Match, run: RunState, rounds: int, closes: bool) -> bool:
    """Each turn learns from one round and chooses for the next. One more `closes` the last."""
    players, counts, turns = len(match.counts), at(match.counts, 0), at(match.turns, 0)
    profile, rewards = at(run.profile, 0), at(run.rewards, 0)
    for left in range(rounds, -1 if closes else 0, -1):
        for player in range(players):
            memory, rng = memory_of(match, run, player), at(run.streams, 4 * player)
            last = memory, profile[player], rewards[player], left > 0, rng, note_of(run, player)
            profile[player] = action = call_turn(turns[player], last)
            if has_failed(run, player, action, counts[player], left > 0):
                return False
        if left:
            play_round(match, run)
            for player in range(players):
                count(match, run, player, profile[player], rewards[player], 1)
            for player in range(players if match.informs else 0):
                inform(match, run, player, 0)
    return True

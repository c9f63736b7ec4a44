"""The plain loop, compiled: any mix of rules, one run at a time."""

from typing import Any

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels.steps import (
    STEPS_PER_CHECK,
    close_segment,
    count,
    inform,
    is_illegal,
    is_refusal,
    load_run,
    memory_of,
    must_stop,
    play_round,
    store_run,
    take_snapshot,
)
from apla_marl.engine._match import Match, RunState
from apla_marl.engine._rule_calls import call_choose, call_learn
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
        played = 0
        for segment in range(len(totals.stops)):
            while played < totals.stops[segment]:
                rounds = min(batch, totals.stops[segment] - played)
                if not _play(match, run, rounds) or must_stop(signals, rounds):
                    return
                played += rounds
            close_segment(match, run, totals, k, segment)
            for player in range(len(match.counts)):
                take_snapshot(match, totals, k, segment, player, memory_of(match, run, player))
        store_run(run, memory, streams, k)


def _play(match: Match, run: RunState, rounds: int) -> bool:
    players, counts = len(match.counts), at(match.counts, 0)
    profile, rewards = at(run.profile, 0), at(run.rewards, 0)
    chooses, learns = at(match.chooses, 0), at(match.learns, 0)
    for _ in range(rounds):
        for player in range(players):
            memory, rng = memory_of(match, run, player), at(run.streams, 4 * player)
            profile[player] = action = call_choose(chooses[player], (memory, rng))
            if is_illegal(run, player, action, counts[player]):
                return False
        play_round(match, run)
        for player in range(players if match.informs else 0):
            inform(match, run, player, 0)
        for player in range(players):
            memory, rng = memory_of(match, run, player), at(run.streams, 4 * player)
            action, reward = profile[player], rewards[player]
            count(match, run, player, action, reward, 1)
            status, target = call_learn(learns[player], (memory, action, reward, rng))
            if status and is_refusal(run, player, status, target):
                return False
    return True

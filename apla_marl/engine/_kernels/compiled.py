"""The plain loop, compiled: any mix of built-in rules, one run at a time."""

from typing import Any

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels.shared import (
    STEPS_PER_CHECK,
    add_noise,
    check_in,
    check_out,
    close_segment,
    count,
    is_refusal,
    memory_of,
    must_stop,
    pay,
)
from apla_marl.engine._machine import Desk, Machine, call_act, call_learn, call_strategy
from apla_marl.engine._tally import Tally


def new_room(batch: Batch, runs: int) -> None:
    """This kernel needs nothing beyond the desk."""


def run(
    desk: Desk,
    machine: Machine,
    room: None,
    memory: Any,
    streams: Any,
    tally: Tally,
    first: int,
    last: int,
    signals: Signals,
) -> None:
    batch = max(1, STEPS_PER_CHECK // len(desk.action_counts))
    for k in range(first, last):
        check_out(desk, memory, streams, k)
        played = 0
        for segment in range(len(tally.stops)):
            while played < tally.stops[segment]:
                rounds = min(batch, tally.stops[segment] - played)
                if not _play(machine, desk, rounds) or must_stop(signals, rounds):
                    return
                played += rounds
            strategies = close_segment(machine, desk, tally, k, segment)
            for player in range(len(machine.counts)):
                out = at(strategies, machine.first_actions[player])
                call_strategy(machine.strategies[player], (memory_of(machine, desk, player), out))
        check_in(desk, memory, streams, tally, k)


def _play(machine: Machine, desk: Desk, rounds: int) -> bool:
    players = len(machine.counts)
    profile, rewards = at(desk.profile, 0), at(desk.rewards, 0)
    acts, learns = at(machine.acts, 0), at(machine.learns, 0)
    for _ in range(rounds):
        for player in range(players):
            memory, rng = memory_of(machine, desk, player), at(desk.streams, 4 * player)
            profile[player] = call_act(acts[player], (memory, rng))
        index = pay(machine, desk, profile, rewards)
        at(desk.profile_counts, 0)[index] += 1.0
        add_noise(machine, desk, rewards)
        for player in range(players):
            memory, rng = memory_of(machine, desk, player), at(desk.streams, 4 * player)
            action, reward = profile[player], rewards[player]
            count(machine, desk, player, action, reward, 1)
            status = call_learn(learns[player], (memory, action, reward, rng))
            if status and is_refusal(desk, player, status, reward):
                return False
    return True

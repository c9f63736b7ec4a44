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
from apla_marl.agents._rules.apla import act, learn
from apla_marl.agents._steps import trembled
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels.repeat import MEMO, is_steady, repeat
from apla_marl.engine._kernels.shared import (
    STEPS_PER_CHECK,
    add_noise,
    as_automaton,
    check_in,
    check_out,
    close_segment,
    copy,
    count,
    is_refusal,
    memory_of,
    must_stop,
    pay,
)
from apla_marl.engine._machine import Desk, Ints, Machine, as_rng
from apla_marl.engine._tally import Tally
from apla_marl.games._sources import Floats

_BUSY = 0.2  # At a higher chance of a deviation, single rounds are cheaper than skips.


class Room(NamedTuple):
    anchor: Ints
    memos: Floats


def new_room(batch: Batch, runs: int) -> Room:
    players = batch.game.num_players
    return Room(private_zeros(players, np.int64), private_zeros(MEMO * players))


def run(
    desk: Desk,
    machine: Machine,
    room: Room,
    memory: Any,
    streams: Any,
    tally: Tally,
    first: int,
    last: int,
    signals: Signals,
) -> None:
    batch = max(1, STEPS_PER_CHECK // (4 * len(desk.action_counts)))
    for k in range(first, last):
        check_out(desk, memory, streams, k)
        played = 0
        for segment in range(len(tally.stops)):
            stop = tally.stops[segment]
            while played < stop:
                before = played
                for _ in range(batch):
                    rounds = leap(machine, desk, room, stop - played, 8)
                    if rounds == 0:
                        return
                    played += rounds
                    if played == stop:
                        break
                if must_stop(signals, played - before):
                    return
            strategies = close_segment(machine, desk, tally, k, segment)
            for player in range(len(machine.counts)):
                m = automaton(machine, desk, player)
                copy(m.x, at(strategies, machine.first_actions[player]), m.n)
        check_in(desk, memory, streams, tally, k)


def automaton(machine: Machine, desk: Desk, player: int) -> Any:
    """A seat's memory, with its fields."""
    return as_automaton(memory_of(machine, desk, player))


def leap(machine: Machine, desk: Desk, room: Room, limit: int, singles: int) -> int:
    """Play on through the next candidate deviation, or `singles` rounds if play is unsettled.

    Returns the number of rounds played, at most `limit`; 0 if a reward was refused.
    """
    skipped, undecided = skip(machine, desk, room, limit)
    rounds = min(1 if undecided else singles, limit - skipped)
    for _ in range(rounds):
        for player in range(undecided, len(machine.counts)):
            m = automaton(machine, desk, player)
            at(desk.profile, 0)[player] = act(m, None, as_rng(at(desk.streams, 4 * player)))
        if not play_profile(machine, desk):
            return 0
    return skipped + rounds


def skip(machine: Machine, desk: Desk, room: Room, limit: int) -> tuple[int, int]:
    """Take up to `limit` rounds of the anchor at once, and begin the round that follows.

    Returns the number of rounds taken, and the number of players whose next action is on the
    desk. Both are 0 if play is unsettled.
    """
    players, anchor, rewards = len(machine.counts), at(room.anchor, 0), at(desk.rewards, 0)
    find_anchor(machine, desk, anchor)
    chance = chance_of_deviation(machine, desk, anchor)
    if chance >= _BUSY or machine.noise:
        return 0, 0
    index = pay(machine, desk, anchor, rewards)
    for player in range(players):
        if not is_steady(automaton(machine, desk, player), rewards[player]):
            return 0, 0
    rng = as_rng(at(desk.streams, 4 * players))
    wait = math.log(1.0 - rng.random()) / math.log1p(-chance)
    skipped = int(wait) if wait < limit else limit
    if skipped:
        at(desk.profile_counts, 0)[index] += skipped
        for player in range(players):
            m, memo = automaton(machine, desk, player), at(room.memos, MEMO * player)
            repeat(m, anchor[player], rewards[player], skipped, memo)
            count(machine, desk, player, anchor[player], rewards[player], skipped)
    return skipped, _deviate(machine, desk, anchor, chance * rng.random())


def find_anchor(machine: Machine, desk: Desk, anchor: Any) -> None:
    """Fill in everyone's likeliest action."""
    for player in range(len(machine.counts)):
        m, best = automaton(machine, desk, player), 0
        for action in range(1, m.n):
            if m.x[action] > m.x[best]:
                best = action
        anchor[player] = best


def chance_of_deviation(machine: Machine, desk: Desk, anchor: Any) -> float:
    """The probability that somebody does not play the anchor in the next round."""
    chance = 0.0
    for player in range(len(machine.counts)):
        m, nobody_yet = automaton(machine, desk, player), 1.0 - chance
        for action in range(m.n):
            if action != anchor[player]:
                chance += nobody_yet * trembled(m.x[action], m.n, m.tremble)
    return chance


def _deviate(machine: Machine, desk: Desk, anchor: Any, point: float) -> int:
    """Find the first player to deviate, and its action, at `point` along their chances.

    Those before it play the anchor, and all do if the point lies past the last chance. Returns
    the first player whose action is still to be drawn.
    """
    chance, profile = 0.0, at(desk.profile, 0)
    for player in range(len(machine.counts)):
        m, nobody_yet = automaton(machine, desk, player), 1.0 - chance
        profile[player] = anchor[player]
        for action in range(m.n):
            if action != anchor[player]:
                chance += nobody_yet * trembled(m.x[action], m.n, m.tremble)
                if point < chance:
                    profile[player] = action
                    return player + 1
    return len(machine.counts)


def play_profile(machine: Machine, desk: Desk) -> bool:
    """Pay, teach and count the profile on the desk. False if a reward was refused."""
    profile, rewards = at(desk.profile, 0), at(desk.rewards, 0)
    index = pay(machine, desk, profile, rewards)
    at(desk.profile_counts, 0)[index] += 1.0
    add_noise(machine, desk, rewards)
    for player in range(len(machine.counts)):
        m, rng = automaton(machine, desk, player), as_rng(at(desk.streams, 4 * player))
        count(machine, desk, player, profile[player], rewards[player], 1)
        status = learn(m, profile[player], rewards[player], rng)
        if status and is_refusal(desk, player, status, rewards[player]):
            return False
    return True

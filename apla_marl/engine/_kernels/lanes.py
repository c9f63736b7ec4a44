"""Automata, many runs side by side in SIMD lanes.

Each number of a run lies in a row with the same number of the other runs, and every inner loop
goes along a row without branching, so that it compiles to vector instructions. The loops restate
``draw`` and ``reinforce`` with the actions outside and the runs inside. They use the same
streams and the same arithmetic, so the results equal the compiled engine's to the last bit.
"""

from typing import Any, NamedTuple

import numpy as np

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals, private_zeros
from apla_marl._native.views import as_words, stream
from apla_marl.agents._memory import AUTO, CLIPPED, FIXED, RAW, REFUSED
from apla_marl.agents._rules.apla import aspire, can_reinforce, rescaled, satisfaction
from apla_marl.agents._steps import TINY, trembled
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels.shared import (
    STEPS_PER_CHECK,
    as_automaton,
    check_out,
    is_refusal,
    memory_of,
    move,
    must_stop,
    pay,
)
from apla_marl.engine._machine import Desk, Ints, Machine
from apla_marl.engine._tally import Tally, profile_columns
from apla_marl.games._noise import draw_noise
from apla_marl.games._sources import Floats

_LANES = 128
_ROW = _LANES + 8  # The padding keeps rows from landing on the same cache sets.
# A seat's rows: four for its stream, these, and then two per action, its probability and count.
_ACTION, _REWARD, _SUM, _ASPIRATION, _LOW, _HIGH, _STEP, _REST, _X = range(
    4 * _ROW, 13 * _ROW, _ROW
)
_as_rng = stream(_ROW)


class Room(NamedTuple):
    rows: Floats  # Each seat's rows, and then the four of the noise's stream.
    indices: Ints
    profile_counts: Floats


def block_size(batch: Batch, workers: int) -> int:
    """How many runs go side by side: whole vectors, in as many blocks as keep all workers busy."""
    runs = len(batch.memory)
    blocks = -(-runs // (_LANES * workers)) * workers
    return min(runs, -(-runs // (8 * blocks)) * 8)


def new_room(batch: Batch, runs: int) -> Room:
    counts = batch.game.action_counts
    return Room(
        rows=private_zeros(_X * len(counts) + 2 * _ROW * sum(counts) + 4 * _ROW),
        indices=private_zeros(_LANES, np.int64),
        profile_counts=private_zeros(runs * profile_columns(counts)),
    )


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
    width, players = last - first, len(machine.counts)
    batch = max(1, STEPS_PER_CHECK // (width * len(desk.action_counts)))
    check_out(desk, memory, streams, first)  # For the settings, which all runs share.
    _exchange(machine, desk, room, memory, streams, first, width)
    played = 0
    for segment in range(len(tally.stops)):
        while played < tally.stops[segment]:
            rounds = min(batch, tally.stops[segment] - played)
            for _ in range(rounds):
                for player in range(players):
                    m = as_automaton(memory_of(machine, desk, player))
                    _act(m, _seat(machine, room, player), width)
                _pay(machine, desk, room, width, played >= tally.burn_in)
                for player in range(players):
                    m = as_automaton(memory_of(machine, desk, player))
                    if not _learn(m, _seat(machine, room, player), width, desk, player):
                        return
            played += rounds
            if must_stop(signals, rounds * width):
                return
        _close_segment(machine, room, tally, first, width, segment)
    _exchange(machine, desk, room, memory, streams, first, width)
    profiles = len(desk.profile_counts)
    move(at(room.profile_counts, 0), at(tally.profile_counts, first * profiles), width * profiles)


def _seat(machine: Machine, room: Room, player: int) -> Any:
    return at(room.rows, _X * player + 2 * _ROW * at(machine.first_actions, 0)[player])


def _act(m: Any, rows: Any, width: int) -> None:
    n, tremble = m.n, m.tremble
    for lane in range(width):
        point = _as_rng(at(rows, lane)).random() - trembled(rows[_X + lane], n, tremble)
        rows[_REST + lane] = point
        rows[_ACTION + lane] = 1.0 if (point >= 0.0) & (n > 1) else 0.0
    for action in range(1, n - 1):
        x = at(rows, _X + 2 * _ROW * action)
        for lane in range(width):
            point = rows[_REST + lane] - trembled(x[lane], n, tremble)
            rows[_REST + lane] = point
            rows[_ACTION + lane] += 1.0 if point >= 0.0 else 0.0


def _pay(machine: Machine, desk: Desk, room: Room, width: int, is_measured: bool) -> None:
    players, indices = len(machine.counts), at(room.indices, 0)
    if machine.formula:
        profile, rewards = at(desk.profile, 0), at(desk.rewards, 0)
        for lane in range(width):
            for player in range(players):
                profile[player] = int(_seat(machine, room, player)[_ACTION + lane])
            indices[lane] = pay(machine, desk, profile, rewards)
            for player in range(players):
                _seat(machine, room, player)[_REWARD + lane] = rewards[player]
    else:
        for player in range(players):
            rows, n = _seat(machine, room, player), machine.counts[player]
            for lane in range(width):
                indices[lane] = (indices[lane] * n if player else 0) + int(rows[_ACTION + lane])
        for player in range(players):
            rows = _seat(machine, room, player)
            table = at(machine.table, player * machine.table.shape[1])
            for lane in range(width):
                rows[_REWARD + lane] = table[indices[lane]]
    if is_measured and machine.counts_profiles:
        counts, profiles = at(room.profile_counts, 0), len(desk.profile_counts)
        for lane in range(width):
            counts[lane * profiles + indices[lane]] += 1.0
    if machine.noise:
        states = _seat(machine, room, players)
        for player in range(players):
            rewards = at(_seat(machine, room, player), _REWARD)
            if machine.gaussian:
                _add_noise(rewards, states, width, machine.noise, True)
            else:  # A loop of its own, because this one can use vector instructions.
                _add_noise(rewards, states, width, machine.noise, False)


def _add_noise(rewards: Any, states: Any, width: int, scale: float, gaussian: bool) -> None:
    for lane in range(width):
        rewards[lane] += draw_noise(scale, gaussian, _as_rng(at(states, lane)))


def _learn(m: Any, rows: Any, width: int, desk: Desk, player: int) -> bool:
    m.rounds += 1.0
    if m.rounds == 1.0:
        for lane in range(width):
            reward = rows[_REWARD + lane]
            if m.scaling == AUTO:
                rows[_LOW + lane] = rows[_HIGH + lane] = reward
            if m.warm_up:
                clipped = min(max(reward, m.low), m.high)
                rows[_ASPIRATION + lane] = clipped if m.scaling == FIXED else reward
    # Each call gets a constant, so that its loop is compiled without the others' work.
    if m.scaling == RAW:
        if _appraise(m, rows, width, RAW):
            for lane in range(width):
                if not can_reinforce(m.step_size, rows[_REWARD + lane]):
                    return not is_refusal(desk, player, REFUSED, rows[_REWARD + lane])
    elif m.scaling == AUTO:
        _appraise(m, rows, width, AUTO)
    elif _appraise(m, rows, width, FIXED):
        desk.statuses[player] = CLIPPED
    _reinforce(m.n, rows, width)
    return True


def _appraise(m: Any, rows: Any, width: int, scaling: int) -> int:
    """Find each lane's step, and move its aspiration. Returns how many rewards did not fit."""
    step_size, h, warming_up = m.step_size, m.min_satisfaction, m.rounds <= m.warm_up
    rate, decay, misfits = m.aspiration_rate, m.aspiration_decay, 0
    for lane in range(width):
        reward, aspiration = rows[_REWARD + lane], rows[_ASPIRATION + lane]
        rows[_SUM + lane] += reward
        low, high = rows[_LOW + lane], rows[_HIGH + lane]
        if scaling == RAW:
            misfits += not can_reinforce(step_size, reward)
        elif scaling == AUTO:
            rows[_LOW + lane] = low = min(low, reward)
            rows[_HIGH + lane] = high = max(high, reward)
        else:
            misfits += (reward < low) | (reward > high)
            reward = min(max(reward, low), high)
        u, surplus = reward, reward - aspiration
        if scaling != RAW:
            u, surplus = rescaled(reward, surplus, low, high)
        rows[_STEP + lane] = step_size * u * satisfaction(surplus, h)
        rows[_ASPIRATION + lane] = aspire(aspiration, reward, rate, decay, warming_up)
        rows[_REST + lane] = 0.0
    return misfits


def _reinforce(n: int, rows: Any, width: int) -> None:
    for action in range(n):
        x = at(rows, _X + 2 * _ROW * action)
        for lane in range(width):
            shrunk = max(x[lane] * (1.0 - rows[_STEP + lane]), TINY)
            x[lane] = shrunk
            rows[_REST + lane] += 0.0 if rows[_ACTION + lane] == action else shrunk
    for action in range(n):
        x = at(rows, _X + 2 * _ROW * action)
        for lane in range(width):
            is_played, grown = rows[_ACTION + lane] == action, max(1.0 - rows[_REST + lane], TINY)
            x[lane] = grown if is_played else x[lane]
            x[_ROW + lane] += 1.0 if is_played else 0.0


def _close_segment(
    machine: Machine, room: Room, tally: Tally, first: int, width: int, segment: int
) -> None:
    for lane in range(width):
        for player in range(len(machine.counts)):
            rows = at(_seat(machine, room, player), lane)
            tally.aspirations[first + lane, segment, player] = rows[_ASPIRATION]
            tally.reward_sums[first + lane, segment, player], rows[_SUM] = rows[_SUM], 0.0
            for action in range(machine.counts[player]):
                x, column = at(rows, _X + 2 * _ROW * action), machine.first_actions[player] + action
                tally.strategies[first + lane, segment, column] = x[0]
                tally.action_counts[first + lane, segment, column], x[_ROW] = x[_ROW], 0.0


def _exchange(
    machine: Machine,
    desk: Desk,
    room: Room,
    memory: Any,
    streams: Any,
    first: int,
    width: int,
) -> None:
    """Swap the runs' state with what is in the rows: in at the start, and out at the end."""
    players = len(machine.counts)
    for lane in range(width):
        for player in range(players + 1):
            words = as_words(at(_seat(machine, room, player), lane))
            state = at(streams, (first + lane) * streams.shape[1] + 4 * player)
            for word in range(4):
                words[word * _ROW], state[word] = state[word], words[word * _ROW]
        for player in range(players):
            rows = at(_seat(machine, room, player), lane)
            m = as_automaton(at(memory, (first + lane) * memory.shape[1] + machine.offsets[player]))
            m.rounds = as_automaton(memory_of(machine, desk, player)).rounds
            rows[_ASPIRATION], m.aspiration = m.aspiration, rows[_ASPIRATION]
            rows[_LOW], m.low = m.low, rows[_LOW]
            rows[_HIGH], m.high = m.high, rows[_HIGH]
            for action in range(m.n):
                x = at(rows, _X + 2 * _ROW * action)
                x[0], m.x[action] = m.x[action], x[0]

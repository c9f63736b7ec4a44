"""Automata, many runs side by side in SIMD lanes.

Eight runs make a team, which keeps each of its numbers in a pack with a lane per run. Packs cannot
branch, so this restates the rule with selects. It uses the same streams and the same arithmetic,
and its results equal the compiled engine's to the last bit.
"""

from typing import Any, NamedTuple

from apla_marl._checks import fits_in_memory
from apla_marl._native.packs import (
    WIDTH,
    everywhere,
    load,
    look_up,
    magnitude,
    spread,
    store,
    uniforms,
    where,
)
from apla_marl._native.pointers import as_words, at
from apla_marl._native.streams import stream
from apla_marl._native.threads import Signals, private_zeros
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels.automaton import as_automaton, automaton
from apla_marl.engine._kernels.records import record_memory, record_play, strategy_of
from apla_marl.engine._kernels.steps import STEPS_PER_CHECK, load_run, must_stop, note_of, pay
from apla_marl.engine._match import Match, RunState
from apla_marl.engine._rule_calls import is_refusal
from apla_marl.engine._totals import Totals, profile_columns
from apla_marl.games.internal import FEW_PLAYERS, Floats, draw_noise
from apla_marl.rules import TINY
from apla_marl.rules.internal import AUTO, CLIPPED, FIXED, RAW, REFUSED, trembled

_MAX_TEAMS = 8  # More would not hide more latency, and would spill out of the first cache.
_CACHE = 2**16  # Numbers.
# A seat's packs: four for its stream, these, and then two per action, its probability and count.
_ACTION, _REWARD, _SUM, _ASPIRATION, _LOW, _HIGH, _X = range(4 * WIDTH, 11 * WIDTH, WIDTH)
_STEP = _REWARD  # The one takes the place of the other.
# After the seats: four for the noise's stream, the profile's index, and a count per profile.
_INDEX, _PROFILES = 4 * WIDTH, 5 * WIDTH
_as_rng = stream(WIDTH)


class Lanes(NamedTuple):
    packs: Floats
    team_size: int


def _team_size(batch: Batch) -> int:
    counts = batch.game.action_counts
    return _X * len(counts) + _PROFILES + WIDTH * (2 * sum(counts) + profile_columns(counts))


def block_size(batch: Batch, workers: int) -> int:
    """How many runs go side by side: whole teams, in as many blocks as keep all workers busy."""
    teams, most = -(-len(batch.streams) // WIDTH), min(_CACHE // _team_size(batch), _MAX_TEAMS) or 1
    blocks = -(-teams // (most * workers)) * workers
    return -(-teams // blocks) * WIDTH


def new_scratch(batch: Batch, runs: int) -> Lanes:
    if len(batch.agents) > FEW_PLAYERS:
        fits_in_memory("eight runs side by side", 16 * _team_size(batch), 'use engine="compiled"')
    return Lanes(private_zeros(runs // WIDTH * _team_size(batch)), _team_size(batch))


def play_runs(
    run: RunState,
    match: Match,
    lanes: Lanes,
    memory: Any,
    streams: Any,
    totals: Totals,
    first: int,
    last: int,
    signals: Signals,
) -> None:
    runs, players = last - first, len(match.counts)
    teams = -(-runs // WIDTH)
    batch = max(1, STEPS_PER_CHECK // (teams * len(run.action_counts)))
    load_run(run, memory, streams, first)  # For the settings, which all runs share.
    for lane in range(teams * WIDTH):  # Spare lanes repeat the last run.
        _transfer(match, run, lanes, memory, streams, min(first + lane, last - 1), lane, True)
    played = 0
    for segment in range(len(totals.stops)):
        while played < totals.stops[segment]:
            rounds = min(batch, totals.stops[segment] - played)
            for _ in range(rounds):
                if not _play(match, run, lanes, teams, played >= totals.burn_in):
                    return
            played += rounds
            if must_stop(signals, rounds * runs):
                return
        for lane in range(runs):
            _close_segment(match, lanes, totals, first + lane, lane, segment)
    for lane in range(runs):
        if len(memory) == len(streams):
            _transfer(match, run, lanes, memory, streams, first + lane, lane, False)
        counts = at(_lane(match, lanes, lane, players), _PROFILES)
        for profile in range(len(run.profile_counts)):
            totals.profile_counts[first + lane, profile] = counts[WIDTH * profile]


def _play(match: Match, run: RunState, lanes: Lanes, teams: int, is_measured: bool) -> bool:
    """One round. Given as a constant, a small count of actions has its loops written out."""
    players, counts, is_fine = len(match.counts), at(match.counts, 0), True
    for player in range(players):
        if counts[player] == 2:
            _act(match, run, lanes, teams, player, 2)
        elif counts[player] == 3:
            _act(match, run, lanes, teams, player, 3)
        else:
            _act(match, run, lanes, teams, player, counts[player])
    _pay(match, run, lanes, teams, is_measured)
    for player in range(players):
        if counts[player] == 2:
            is_fine &= _learn(match, run, lanes, teams, player, 2)
        elif counts[player] == 3:
            is_fine &= _learn(match, run, lanes, teams, player, 3)
        else:
            is_fine &= _learn(match, run, lanes, teams, player, counts[player])
    return is_fine


def _seat(match: Match, lanes: Lanes, player: int) -> Any:
    """The first team's packs for a seat, or past the last seat those that it shares."""
    return at(lanes.packs, _X * player + 2 * WIDTH * at(match.first_actions, 0)[player])


def _lane(match: Match, lanes: Lanes, lane: int, player: int) -> Any:
    return at(_seat(match, lanes, player), lane // WIDTH * lanes.team_size + lane % WIDTH)


def _act(match: Match, run: RunState, lanes: Lanes, teams: int, player: int, n: int) -> None:
    m, first = automaton(match, run, player), _seat(match, lanes, player)
    tremble, shared = m.tremble, _seat(match, lanes, len(match.counts))
    stride = at(match.strides, 0)[player] if len(match.strides) else 0
    for team in range(teams):
        seat, index = at(first, team * lanes.team_size), at(shared, team * lanes.team_size + _INDEX)
        point, chosen = uniforms(seat), spread(0.0)
        for action in range(n - 1):
            point = point - trembled(load(at(seat, _X + 2 * WIDTH * action)), n, tremble)
            chosen = where(point >= 0.0, chosen + 1.0, chosen)
        store(at(seat, _ACTION), chosen)
        store(index, load(index) + chosen * stride if player else chosen * stride)


def _pay(match: Match, run: RunState, lanes: Lanes, teams: int, is_measured: bool) -> None:
    players, profiles = len(match.counts), match.table.shape[1]
    shared, size = _seat(match, lanes, players), lanes.team_size
    for team in range(teams if is_measured and match.counts_profiles else 0):
        own = at(shared, team * size)
        _count(at(own, _PROFILES), at(own, _INDEX), len(run.profile_counts))
    for lane in range(teams * WIDTH if match.formula else 0):
        profile, rewards = at(run.profile, 0), at(run.rewards, 0)
        for player in range(players):
            profile[player] = int(_lane(match, lanes, lane, player)[_ACTION])
        pay(match, run, profile, rewards)
        for player in range(players):
            _lane(match, lanes, lane, player)[_REWARD] = rewards[player]
    for player in range(players):
        table, first = at(match.table, player * profiles), _seat(match, lanes, player)
        for team in range(0 if match.formula else teams):
            indices = load(at(shared, team * size + _INDEX))
            store(at(first, team * size + _REWARD), _payoffs(table, indices, profiles))
        for team in range(teams if match.noise else 0):
            rewards, states = at(first, team * size + _REWARD), at(shared, team * size)
            if match.gaussian:
                for lane in range(WIDTH):
                    rewards[lane] += draw_noise(match.noise, True, _as_rng(at(states, lane)))
            else:
                store(rewards, load(rewards) + match.noise * (2.0 * uniforms(states) - 1.0))


def _count(counts: Any, indices: Any, profiles: int) -> None:
    if profiles <= 4:  # So few selects beat an access per lane.
        played = load(indices)
        for profile in range(profiles):
            own = at(counts, WIDTH * profile)
            store(own, load(own) + where(played == profile, 1.0, 0.0))
    else:
        for lane in range(WIDTH):
            counts[WIDTH * int(indices[lane]) + lane] += 1.0


def _payoffs(table: Any, indices: Any, profiles: int) -> Any:
    """Each lane's entry. The selects are written out, since a loop of them was no faster."""
    if profiles > 4:
        return look_up(table, indices)
    last = profiles - 1
    low = where(indices < 1.0, table[0], table[min(1, last)])
    return where(indices < 2.0, low, where(indices < 3.0, table[min(2, last)], table[last]))


def _learn(match: Match, run: RunState, lanes: Lanes, teams: int, player: int, n: int) -> bool:
    m, first = automaton(match, run, player), _seat(match, lanes, player)
    m.visits += 1
    scaling, step_size, h = m.scaling, m.step_size, m.min_satisfaction
    rate, decay = m.aspiration_rate, m.falling_rate
    is_first, warming_up = m.visits == 1, m.visits <= m.warm_up
    for team in range(teams):
        seat = at(first, team * lanes.team_size)
        reward, aspiration = load(at(seat, _REWARD)), load(at(seat, _ASPIRATION))
        low, high = load(at(seat, _LOW)), load(at(seat, _HIGH))
        store(at(seat, _SUM), load(at(seat, _SUM)) + reward * match.weight)
        if scaling == RAW and not everywhere(m.accepts(reward)):
            for lane in range(WIDTH):
                if not m.accepts(seat[_REWARD + lane]):
                    return not is_refusal(note_of(run, player), REFUSED, seat[_REWARD + lane])
        elif scaling == AUTO:
            low = store(at(seat, _LOW), reward if is_first else min(low, reward))
            high = store(at(seat, _HIGH), reward if is_first else max(high, reward))
        elif scaling == FIXED and not everywhere((reward >= low) & (high >= reward)):
            reward, note_of(run, player)[0] = min(max(reward, low), high), CLIPPED
        if warming_up and is_first:
            aspiration = reward
        u, surplus = reward, reward - aspiration
        if scaling != RAW:
            is_wide, factor = high - low > TINY, 0.9 / (high - low)
            u = where(is_wide, 0.1 + factor * (reward - low), 1.0)
            surplus = where(is_wide, factor * surplus, 0.0)
        store(at(seat, _STEP), step_size * u * min(1.0, max(h, 1.0 + surplus / h)))
        moved = aspiration + where(reward < aspiration, decay, rate) * (reward - aspiration)
        moved = where(magnitude(moved) > TINY, moved, 0.0)
        store(at(seat, _ASPIRATION), max(aspiration, reward) if warming_up else moved)
    for team in range(teams):  # In a loop of its own, the teams' chains of latency overlap.
        _reinforce(at(first, team * lanes.team_size), n)
    return True


def _reinforce(seat: Any, n: int) -> None:
    played, keep, rest = load(at(seat, _ACTION)), 1.0 - load(at(seat, _STEP)), spread(0.0)
    for action in range(n):
        shrunk = max(load(at(seat, _X + 2 * WIDTH * action)) * keep, TINY)
        rest = where(played == action, rest, rest + shrunk)
    grown = max(1.0 - rest, TINY)
    for action in range(n):
        x, is_played = at(seat, _X + 2 * WIDTH * action), played == action
        store(x, where(is_played, grown, max(load(x) * keep, TINY)))
        store(at(x, WIDTH), load(at(x, WIDTH)) + where(is_played, 1.0, 0.0))


def _close_segment(
    match: Match, lanes: Lanes, totals: Totals, k: int, lane: int, segment: int
) -> None:
    for player in range(len(match.counts)):
        own, out = _lane(match, lanes, lane, player), strategy_of(match, totals, k, segment, player)
        for action in range(match.counts[player]):
            out[action] = own[_X + 2 * WIDTH * action]
        record_memory(match, totals, k, segment, player, out, own[_ASPIRATION])
        counts = at(own, _X + WIDTH)
        record_play(match, totals, k, segment, player, counts, 2 * WIDTH, at(own, _SUM))


def _transfer(
    match: Match,
    run: RunState,
    lanes: Lanes,
    memory: Any,
    streams: Any,
    k: int,
    lane: int,
    inward: bool,
) -> None:
    """Copy the state of run `k` into a lane, or back out."""
    players, row = len(match.counts), k if len(memory) > 1 else 0
    for player in range(players + 1):
        words = as_words(_lane(match, lanes, lane, player))
        state = at(streams, k * streams.shape[1] + 4 * player)
        for word in range(4):
            words[word * WIDTH] = state[word] = state[word] if inward else words[word * WIDTH]
    for player in range(players):
        own = _lane(match, lanes, lane, player)
        m = as_automaton(at(memory, row * memory.shape[1] + match.offsets[player]), 0)
        if inward:
            own[_ASPIRATION], own[_LOW], own[_HIGH] = m.aspiration, m.low, m.high
            for action in range(m.n):
                own[_X + 2 * WIDTH * action] = m.x[action]
        else:
            m.visits = automaton(match, run, player).visits
            m.aspiration, m.low, m.high = own[_ASPIRATION], own[_LOW], own[_HIGH]
            for action in range(m.n):
                m.x[action] = own[_X + 2 * WIDTH * action]

"""The plain loop, compiled, with states: those of a Markov game, or the last profile.

A round stays open, with its rewards not yet learned, until the next begins. So a snapshot finds
the memories where it finds those of agents in Python.
"""

from typing import Any, NamedTuple

import numpy as np

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals, private_zeros
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels.records import close_segment, take_snapshot
from apla_marl.engine._kernels.steps import (
    STEPS_PER_CHECK,
    copy,
    count,
    game_stream,
    has_failed,
    index_of,
    inform,
    load_run,
    memory_of,
    must_stop,
    note_of,
    play_round,
    write_strategy,
)
from apla_marl.engine._match import Match, RunState
from apla_marl.engine._rule_calls import END, NO_ACTION, call_turn_in
from apla_marl.engine._totals import Totals
from apla_marl.games import Game, MarkovGame
from apla_marl.games.internal import Floats, Ints, Stages, play_stage
from apla_marl.rules.internal import Words

_NO_STAGES = MarkovGame([Game([[0]])], [[[1, 0]]])  # So that both cases have the same types.
_CLOSED = -1  # In place of the next state, once a round has been learned.
_FAILED = -1


class Tables(NamedTuple):
    """How the states follow one another, and where each seat keeps them."""

    is_markov: bool
    stages: Stages
    states: int
    start: int
    state_sizes: Ints  # 0 for a seat with one memory for all states.
    state_starts: Ints
    masks: Ints  # Ones and then as many zeros: every mask is a stretch of this.


class Scratch(NamedTuple):
    tables: Tables
    memory: Floats  # A copy of one seat's memory in one state,
    stream: Words  # of its stream,
    note: Floats  # and what is noted of it, which counts for nothing.


def _tables_of(batch: Batch) -> Tables:
    game, most = batch.game, max(batch.game.action_counts)
    markov = game if isinstance(game, MarkovGame) else _NO_STAGES
    return Tables(
        is_markov=markov is game,
        stages=markov._flat,
        states=batch.states,
        start=markov.start if markov is game else batch.states - 1,
        state_sizes=batch.state_sizes,
        state_starts=batch.rules.array(lambda agent: agent._schema.layout.state_start),
        masks=np.repeat(np.array([1, 0], np.int64), most),
    )


def new_scratch(batch: Batch, runs: int) -> Scratch:
    tables = _tables_of(batch)
    size = int((np.diff(batch.offsets) - (batch.states - 1) * tables.state_sizes).max())
    return Scratch(tables, private_zeros(size), private_zeros(4, np.uint64), private_zeros(2))


def play_runs(
    run: RunState,
    match: Match,
    scratch: Scratch,
    memory: Any,
    streams: Any,
    totals: Totals,
    first: int,
    last: int,
    signals: Signals,
) -> None:
    batch, tables = max(1, STEPS_PER_CHECK // len(run.action_counts)), scratch.tables
    for k in range(first, last):
        load_run(run, memory, streams, k)
        played, state, following = 0, tables.start, _CLOSED
        for segment in range(len(totals.stops)):
            while played < totals.stops[segment]:
                rounds = min(batch, totals.stops[segment] - played)
                for _ in range(rounds):
                    state = _take_turns(match, run, tables, state, following, True)
                    if state == _FAILED:
                        return
                    following = _play(match, run, tables, state)
                if must_stop(signals, rounds):
                    return
                played += rounds
            close_segment(match, run, totals, k, segment)
            shown = state
            if following == tables.states or segment == len(totals.stops) - 1:
                if _take_turns(match, run, tables, state, following, False) == _FAILED:
                    return
                shown = state if following == tables.states else following
                state, following = tables.start, _CLOSED
            for player in range(len(match.counts)):
                _look_at(match, run, scratch, player, shown, following != _CLOSED)
                take_snapshot(match, totals, k, segment, player, at(scratch.memory, 0))
        _write_policies(match, run, tables, totals, k)


def _mask(match: Match, tables: Tables, state: int, player: int) -> tuple[Any, int, int]:
    """A pointer to the seat's mask, its size or 0 for none, and how many actions it allows."""
    n = at(match.counts, 0)[player]
    allowed = tables.stages.counts[state, player] if tables.is_markov else n
    return at(tables.masks, len(tables.masks) // 2 - allowed), n if allowed < n else 0, allowed


def _take_turns(
    match: Match, run: RunState, tables: Tables, last: int, following: int, chooses: bool
) -> Any:
    """Learn from the open round, if any, and choose. Returns the state that play is now in."""
    profile, rewards, turns = at(run.profile, 0), at(run.rewards, 0), at(match.turns, 0)
    has_ended = following == tables.states
    now = last if following == _CLOSED else tables.start if has_ended else following
    for player in range(len(match.counts)):
        memory, rng = memory_of(match, run, player), at(run.streams, 4 * player)
        mask, size, allowed = _mask(match, tables, now, player)
        apart, action = at(tables.state_sizes, 0)[player], profile[player]
        action = NO_ACTION if following == _CLOSED else action
        turn = memory, action, rewards[player], chooses, rng, note_of(run, player)
        where = last * apart, END if has_ended else now * apart, now * apart, mask, size
        profile[player] = action = call_turn_in(turns[player], turn + where)
        if has_failed(run, player, action, allowed, chooses):
            return _FAILED
    return now


def _play(match: Match, run: RunState, tables: Tables, state: int) -> Any:
    """Open a round with the actions that were chosen. Returns the next state."""
    profile, rewards = at(run.profile, 0), at(run.rewards, 0)
    if tables.is_markov:
        following = play_stage(tables.stages, state, profile, rewards, game_stream(match, run))
        at(run.profile_counts, 0)[index_of(match, profile)] += 1.0
    else:
        following = play_round(match, run)
        for player in range(len(match.counts) if match.informs else 0):
            inform(match, run, player, state * tables.state_sizes[player])
    for player in range(len(match.counts)):
        count(match, run, player, profile[player], rewards[player], 1)
    return following


def _look_at(
    match: Match, run: RunState, scratch: Scratch, player: int, state: int, is_open: bool
) -> None:
    """Copy a seat's memory of a state. An open round shows in it as if the state stayed."""
    tables, memory, own = scratch.tables, memory_of(match, run, player), at(scratch.memory, 0)
    apart, start = tables.state_sizes[player], tables.state_starts[player]
    whole = match.offsets[player + 1] - match.offsets[player]
    copy(memory, own, start)
    copy(at(memory, start + state * apart), at(own, start), apart if apart else whole - start)
    if is_open:
        rng, action, reward = at(scratch.stream, 0), run.profile[player], run.rewards[player]
        copy(at(run.streams, 4 * player), rng, 4)
        turn = own, action, reward, False, rng, at(scratch.note, 0)
        call_turn_in(match.turns[player], turn + (0, 0, 0, at(tables.masks, 0), 0))  # noqa: RUF005


def _write_policies(match: Match, run: RunState, tables: Tables, totals: Totals, k: int) -> None:
    _, states, actions = totals.policies.shape
    for state in range(states):
        for player in range(len(match.counts)):
            mask, size, _ = _mask(match, tables, state, player)
            out = at(totals.policies, (k * states + state) * actions + match.first_actions[player])
            shift = state * tables.state_sizes[player]
            write_strategy(match, player, memory_of(match, run, player), shift, mask, size, out)

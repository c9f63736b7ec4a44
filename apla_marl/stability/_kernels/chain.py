"""Samples one row of a limit chain: tremble once, and play on without trembles."""

from typing import Any, NamedTuple

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals
from apla_marl.engine.automata import (
    Match,
    RunState,
    Skips,
    automaton,
    chance_of_deviation,
    copy,
    find_anchor,
    game_stream,
    leap,
    must_stop,
    play_profile,
    stream_of,
)
from apla_marl.games.internal import Floats, Ints
from apla_marl.rules import uniform, uniform_other
from apla_marl.stability._kernels.jobs import FOR_EVER, go_to_pure_state

_PURE = 1e-18  # At this chance of a deviation, one can be ruled out for good.
_SINGLES = 4


class Job(NamedTuple):
    start: Ints
    trembles: int
    delay: int  # If above 0, one more tremble comes this many rounds after the first.
    samples: int
    max_steps: int  # No sample starts after these, and the last is given up after twice as many.
    places: Ints  # Each profile's place among the states, or -1.
    counts: Floats  # The arrivals at each state, and last, 1 if a sample was given up.


def do_job(run: RunState, match: Match, skips: Skips, job: Job, signals: Signals) -> None:
    players, anchor, steps = len(match.counts), at(skips.anchor, 0), 0
    for _ in range(job.samples):
        copy(at(job.start, 0), anchor, players)
        trembles = job.trembles
        while True:
            index = go_to_pure_state(match, run, anchor)
            if trembles == 0 and job.places[index] >= 0:
                break
            _tremble(match, run, anchor, max(trembles, 1))
            play_profile(match, run)
            for left in range(job.delay if trembles else 0, 0, -1):
                _play_on(match, run, left == 1)
                steps += 1
            trembles, is_pure = 0, False
            while not is_pure:
                steps += _SINGLES if leap(match, run, skips, FOR_EVER, _SINGLES) == _SINGLES else 1
                if steps > 2 * job.max_steps or must_stop(signals, 0):
                    job.counts[-1] = 1.0
                    return
                find_anchor(match, run, anchor)
                is_pure = chance_of_deviation(match, run, anchor) < _PURE
        job.counts[job.places[index]] += 1.0
        if must_stop(signals, 1) or steps > job.max_steps:
            return


def _tremble(match: Match, run: RunState, anchor: Any, trembles: int) -> None:
    """Lay out the anchor, with uniform actions for one or two players chosen uniformly."""
    players, profile = len(match.counts), at(run.profile, 0)
    rng: Any = game_stream(match, run)
    copy(anchor, profile, players)
    player = uniform(players, None, rng)
    for _ in range(trembles):
        profile[player] = uniform(match.counts[player], None, rng)
        player = uniform_other(players, player, rng)


def _play_on(match: Match, run: RunState, trembles: bool) -> None:
    """One round from the strategies, in which a player who is chosen uniformly may tremble."""
    players, profile = len(match.counts), at(run.profile, 0)
    for player in range(players):
        profile[player] = automaton(match, run, player).choose(None, stream_of(run, player))
    if trembles:
        _tremble(match, run, profile, 1)
    play_profile(match, run)

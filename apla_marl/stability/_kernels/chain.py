"""Samples one row of a limit chain: tremble once, and play on without trembles."""

from typing import Any, NamedTuple

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals
from apla_marl.agents._steps import uniform, uniform_other
from apla_marl.engine._kernels.jump import (
    Room,
    chance_of_deviation,
    find_anchor,
    leap,
    play_profile,
)
from apla_marl.engine._kernels.shared import copy, must_stop
from apla_marl.engine._machine import Desk, Ints, Machine, as_rng
from apla_marl.games._sources import Floats
from apla_marl.stability._kernels.shared import FOR_EVER, go_to_pure_state

_PURE = 1e-18  # At this chance of a deviation, one can be ruled out for good.
_SINGLES = 4


class Job(NamedTuple):
    start: Ints
    trembles: int
    samples: int
    max_steps: int  # No sample starts after these, and the last is given up after twice as many.
    places: Ints  # Each profile's place among the states, or -1.
    counts: Floats  # The arrivals at each state, and last, 1 if a sample was given up.


def run(desk: Desk, machine: Machine, room: Room, job: Job, signals: Signals) -> None:
    players, anchor, steps = len(machine.counts), at(room.anchor, 0), 0
    for _ in range(job.samples):
        copy(at(job.start, 0), anchor, players)
        trembles = job.trembles
        while True:
            index = go_to_pure_state(machine, desk, anchor)
            if trembles == 0 and job.places[index] >= 0:
                break
            _tremble(machine, desk, anchor, max(trembles, 1))
            play_profile(machine, desk)
            trembles, is_pure = 0, False
            while not is_pure:
                steps += (
                    _SINGLES if leap(machine, desk, room, FOR_EVER, _SINGLES) == _SINGLES else 1
                )
                if steps > 2 * job.max_steps or must_stop(signals, 0):
                    job.counts[-1] = 1.0
                    return
                find_anchor(machine, desk, anchor)
                is_pure = chance_of_deviation(machine, desk, anchor) < _PURE
        job.counts[job.places[index]] += 1.0
        if must_stop(signals, 1) or steps > job.max_steps:
            return


def _tremble(machine: Machine, desk: Desk, anchor: Any, trembles: int) -> None:
    """Lay out the anchor, with uniform actions for one or two players chosen uniformly."""
    players, profile = len(machine.counts), at(desk.profile, 0)
    rng: Any = as_rng(at(desk.streams, 4 * players))
    copy(anchor, profile, players)
    player = uniform(players, None, rng)
    for _ in range(trembles):
        profile[player] = uniform(machine.counts[player], None, rng)
        player = uniform_other(players, player, rng)

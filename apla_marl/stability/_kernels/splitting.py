"""Multilevel splitting for the rate at which automata escape from a pure state.

Play that escapes is put back at the start, so the mean time to escape is the mean time per escape
of one endless run. That run, the root, comes *home* again and again, to its most visited bins.
A sweep takes many of these returns, and follows weighted copies of them until they are home again.
By Kac's formula, their weighted time over their weighted escapes is the mean time to escape.

After each step the copies are resampled: split where their weight is large for their bin, and
thinned where it is small. So every bin gets some visits, and those that earlier escapes went
through get most. Resampling changes no expectation, so the bins affect only the error.
"""

from typing import Any, NamedTuple

from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals
from apla_marl.engine.automata import Match, RunState, Skips, copy, game_stream, must_stop
from apla_marl.games.internal import Floats, Ints
from apla_marl.stability._kernels.course import Course, bin_of, step
from apla_marl.stability._kernels.jobs import STEPS_PER_LOOK

_NOTHING = 1e-250
OVERRUN = 3  # A sweep is given up when the job has taken this many times its steps.
ROUNDS, ESCAPES, CYCLES, STEPS, GAVE_UP, TOTALS = range(6)  # The entries of `Job.totals`.
# A copy's row: its weight, bin, entry in the log, the next row of its bin, and its memory.
_WEIGHT, _BIN, _ENTRY, _NEXT, MEMORY = range(5)


class Job(NamedTuple):
    course: Course
    is_home: Any  # Per bin. With no home, the root itself is counted.
    cycles: int  # In each sweep.
    max_steps: int
    least_visits: float  # Per cycle, the visits that every bin should get,
    visits: Floats  # and those that each should get for its part in escapes.
    known_mass: Floats  # The weight that has passed through each bin in earlier jobs,
    known_cycles: float  # in this many cycles,
    known_escapes: float  # and the weight that escaped in them.
    mass: Floats
    flow: Floats  # The weight that went on from each bin to escape.
    totals: Floats
    root: Floats
    rows: Floats  # (2, capacity, row): one generation of copies, and the next.
    heads: Ints  # Per bin: 1 + its first row, or 0.
    log: Floats  # Per step: its bin, the entry before it, and the weight that escaped after it.


def do_job(run: RunState, match: Match, skips: Skips, job: Job, signals: Signals) -> None:
    while job.totals[STEPS] < job.max_steps:
        count = _play_root(run, match, skips, job, signals)
        copy(at(run.memory, 0), at(job.root, 0), len(run.memory))
        side = logged = 0
        while count > 0 and job.totals[STEPS] < OVERRUN * job.max_steps:
            count, logged = _generation(run, match, skips, job, signals, side, count, logged)
            side = 1 - side
        copy(at(job.root, 0), at(run.memory, 0), len(run.memory))
        for entry in range(logged - 1, -1, -1):
            job.flow[int(job.log[entry, 0])] += job.log[entry, 2]
            if job.log[entry, 1] >= 0:
                job.log[int(job.log[entry, 1]), 2] += job.log[entry, 2]
        if count:
            job.totals[GAVE_UP] = 1.0
            return


def _play_root(run: RunState, match: Match, skips: Skips, job: Job, signals: Signals) -> int:
    """Fill the first generation with returns home. Gives their number, or -1 to stop."""
    count = 0
    while count < job.cycles or (job.cycles == 0 and job.totals[STEPS] < job.max_steps):
        rounds, has_escaped, _ = step(match, run, skips, job.course, False)
        if not _may_go_on(job, signals, rounds) or job.totals[STEPS] > OVERRUN * job.max_steps:
            return -1
        place = bin_of(match, run, job.course)
        if job.cycles == 0:
            _add_up(job, place, 1.0, rounds, has_escaped)
        elif job.is_home[place]:
            _keep(job, run, _row(job, 0, count), 1.0, place, -1)
            count += 1
    job.totals[CYCLES] += count
    return count


def _generation(
    run: RunState,
    match: Match,
    skips: Skips,
    job: Job,
    signals: Signals,
    side: int,
    count: int,
    logged: int,
) -> tuple[int, int]:
    """Resample the copies and move each one step. Gives how many are not home, or -1 to stop."""
    wanted = 0.0
    for k in range(count):
        row = _row(job, side, k)
        place = int(row[_BIN])
        row[_NEXT], job.heads[place] = job.heads[place], k + 1
        wanted += row[_WEIGHT] / _due_weight(job, place)
    crowding = max(wanted / (job.rows.shape[1] - 2), 1.0)
    # One comb with evenly spaced teeth runs over all copies, bin by bin.
    comb, kept = game_stream(match, run).random(), 0
    for k in range(count):
        place = int(_row(job, side, k)[_BIN])
        link, job.heads[place] = job.heads[place], 0
        weight = _due_weight(job, place) * crowding if link else 0.0
        while link:
            row = _row(job, side, link - 1)
            link, comb = int(row[_NEXT]), comb + row[_WEIGHT] / weight
            while comb >= 1.0:
                comb -= 1.0
                copy(at(row, MEMORY), at(run.memory, 0), len(run.memory))
                rounds, has_escaped, odds = step(match, run, skips, job.course, True)
                if not _may_go_on(job, signals, rounds):
                    return -1, 0
                there, entry = bin_of(match, run, job.course), int(row[_ENTRY])
                _add_up(job, -1, weight * odds, rounds, has_escaped)
                if has_escaped and entry >= 0:
                    job.log[entry, 2] += weight * odds
                if job.is_home[there] or weight * odds < _NOTHING:
                    continue
                if logged < len(job.log):
                    job.log[logged, 0], job.log[logged, 1], job.log[logged, 2] = there, entry, 0.0
                    entry, logged = logged, logged + 1
                _keep(job, run, _row(job, 1 - side, kept), weight * odds, there, entry)
                kept += 1
    for k in range(kept):
        row = _row(job, 1 - side, k)
        job.mass[int(row[_BIN])] += row[_WEIGHT]
    return kept, logged


def _row(job: Job, side: int, k: int) -> Any:
    return at(job.rows, (side * job.rows.shape[1] + k) * job.rows.shape[2])


def _keep(job: Job, run: RunState, row: Any, weight: float, place: int, entry: int) -> None:
    row[_WEIGHT], row[_BIN], row[_ENTRY] = weight, place, entry
    copy(at(run.memory, 0), at(row, MEMORY), len(run.memory))


def _add_up(job: Job, place: int, weight: float, rounds: int, has_escaped: bool) -> None:
    job.totals[ROUNDS] += weight * rounds
    job.totals[ESCAPES] += weight * has_escaped
    if place >= 0:
        job.mass[place] += weight


def _may_go_on(job: Job, signals: Signals, rounds: int) -> bool:
    job.totals[STEPS] += 1.0
    is_time_to_look = int(job.totals[STEPS]) % STEPS_PER_LOOK == 0
    return rounds > 0 and not (is_time_to_look and must_stop(signals, STEPS_PER_LOOK))


def _due_weight(job: Job, place: int) -> float:
    """The weight at which the bin gets the visits that it should."""
    if job.is_home[place]:
        return 1.0
    mass, cycles = job.known_mass[place] + job.mass[place], job.known_cycles + job.totals[CYCLES]
    # A bin that is rarer than an escape gets fewer visits, since it cannot matter as much.
    least = job.least_visits * mass / max(mass, job.known_escapes + job.totals[ESCAPES])
    return float(min(mass / (cycles * (least + job.visits[place])), 1.0))

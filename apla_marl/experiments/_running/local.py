"""Runs cells on this machine: compiled ones on threads, and the others in processes if it pays."""

import multiprocessing
import time
from collections.abc import Generator, Sequence

from apla_marl.experiments._cell import Cell, Outcome
from apla_marl.experiments._running.bookmarks import bookmark
from apla_marl.experiments._running.playing import Finished, Report, attempt, may_use_threads
from apla_marl.experiments._running.processes import run_in_processes
from apla_marl.experiments._running.threads import run_on_threads
from apla_marl.experiments._sources import users_modules

_TIMED_SECONDS = 0.1  # Long enough to tell the pace.
_WORTH_SECONDS = 2.0  # Less work than this does not repay starting workers.


class _WorthWorkersError(Exception):
    """Stops a cell that workers will finish sooner."""


def run_locally(cells: Sequence[Cell], workers: int, report: Report) -> Finished:
    """Each cell with its outcome or its failure. `report` gets the rounds of the running ones."""
    in_python: list[Cell] = []
    compiled: list[Cell] = []
    for cell in cells:
        (compiled if may_use_threads(cell) else in_python).append(cell)
    if compiled:
        yield from run_on_threads(compiled, workers, report)
    can_share = workers > 1 and sum(len(cell.part) for cell in in_python) > 1
    if can_share and not multiprocessing.current_process().daemon:  # A daemon has no children.
        in_python = yield from _while_little_is_left(in_python, workers, report)
        if in_python:
            in_python = yield from run_in_processes(in_python, workers, report)
    # Users' code may hold global state, so here it runs on this thread, one cell at a time.
    for cell in in_python:
        yield cell, attempt(cell, workers, report)


def _while_little_is_left(
    cells: list[Cell], workers: int, report: Report
) -> Generator[tuple[Cell, Outcome | Exception], None, list[Cell]]:
    """Play cells here until their pace shows that workers would pay. Returns the rest."""
    each, spent, modules = len(cells[0].part) * cells[0].rounds, 0.0, users_modules()

    def is_worth(seconds: float, done: float) -> bool:
        needed = seconds * (len(cells) * each - done) / max(done, 1)
        return seconds > _TIMED_SECONDS and needed > _WORTH_SECONDS

    def watch(rounds: float) -> None:
        report(rounds)
        # Workers start the cell anew, so one that is far along is finished first.
        if rounds < each / 2 and is_worth(spent + time.monotonic() - start, place * each + rounds):
            raise _WorthWorkersError

    for place, cell in enumerate(cells):
        if place and is_worth(spent, place * each) and len(cell.part) * (len(cells) - place) > 1:
            return cells[place:]
        rewind, start = bookmark(cell, modules), time.monotonic()
        outcome = attempt(cell, workers, watch if rewind else report)
        if rewind and isinstance(outcome, _WorthWorkersError):
            rewind()
            return cells[place:]
        spent += time.monotonic() - start
        yield cell, outcome
    return []

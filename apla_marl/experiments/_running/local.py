"""Runs cells on this machine's cores."""

import itertools
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait

from apla_marl.experiments._cell import Cell, Outcome, run_cell
from apla_marl.games._sources import Function

Finished = Generator[tuple[Cell, Outcome | Exception], None, None]
_RUNS_PER_THREAD = 8  # Fewer would leave vector lanes empty.


def run_locally(cells: Sequence[Cell], workers: int, report: Callable[[float], None]) -> Finished:
    """Each cell with its outcome or its failure. `report` gets the rounds of the running ones."""
    compiled = [cell for cell in cells if is_all_ours(cell)]
    if compiled:
        yield from _side_by_side(compiled, workers, report)
    # Users' code may hold global state, so it stays on this thread, one cell at a time.
    for cell in itertools.filterfalse(is_all_ours, cells):
        yield cell, attempt(cell, workers, report)


def attempt(cell: Cell, workers: int, report: Callable[[float], None]) -> Outcome | Exception:
    """The cell's outcome, or what went wrong."""
    try:
        return run_cell(cell, workers, report)
    except Exception as error:
        return error


def is_all_ours(cell: Cell) -> bool:
    """Whether the cell runs no user's code."""
    is_plain_game = not isinstance(cell.analyzed.game._source, Function)
    return is_plain_game and all(seat.recipe.is_built_in for seat in cell.seats)


def _side_by_side(cells: list[Cell], workers: int, report: Callable[[float], None]) -> Finished:
    threads_each = min(workers, max(cells[0].runs // _RUNS_PER_THREAD, workers // len(cells), 1))
    at_once = -(-workers // threads_each)
    waiting, is_over = iter(cells), threading.Event()
    running: dict[Future[Outcome | Exception], Cell] = {}
    played: dict[str, float] = {}

    def work(cell: Cell) -> Outcome | Exception:
        def note(rounds: float) -> None:
            if is_over.is_set():
                raise CancelledError
            played[cell.key] = rounds

        return attempt(cell, threads_each, note)

    with ThreadPoolExecutor(at_once) as pool:
        try:
            while True:
                # Twice as many as run, so that no core waits while a cell is being stored.
                for cell in itertools.islice(waiting, 2 * at_once - len(running)):
                    running[pool.submit(work, cell)] = cell
                if not running:
                    return
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
                report(sum(played.get(cell.key, 0) for cell in running.values()))
        finally:
            is_over.set()
            pool.shutdown(cancel_futures=True)

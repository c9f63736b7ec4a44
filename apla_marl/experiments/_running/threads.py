"""Runs compiled cells side by side."""

import itertools
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait

from apla_marl.experiments._cell import Cell, Outcome
from apla_marl.experiments._running.playing import Finished, Report, attempt

_RUNS_PER_THREAD = 8  # Fewer would leave vector lanes empty.


def run_on_threads(cells: Sequence[Cell], workers: int, report: Report) -> Finished:
    """Each cell with its outcome or its failure. `report` gets the rounds of the running ones."""
    threads_each = min(
        workers, max(len(cells[0].part) // _RUNS_PER_THREAD, workers // len(cells), 1)
    )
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

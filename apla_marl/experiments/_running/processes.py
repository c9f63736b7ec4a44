"""Runs cells that stay in Python in worker processes, which last for one experiment.

Users' modules travel as they are in memory. Some state cannot travel, so a worker's runs count
only if it plays a short trial exactly as this process does, and imports none of those modules
from disk. Any other cell is handed back, to be played here.
"""

import contextlib
import dataclasses
import itertools
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, NamedTuple

import cloudpickle

from apla_marl.experiments._cell import Cell, Outcome, Played
from apla_marl.experiments._running.bookmarks import bookmark
from apla_marl.experiments._running.playing import Report, measure
from apla_marl.experiments._running.worker import Reply, pack, received, reply_to
from apla_marl.experiments._sources import is_ours_edited, users_modules

_PARTS_PER_WORKER = 4  # So that all finish at about the same time.
_TRIAL_SHARE, _MAX_TRIAL = 200, 1000  # A trial has a 200th of a cell's rounds, up to 1,000.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Task(NamedTuple):
    packed: bytes
    part: range
    trial: str  # Its digest in the caller's process.
    modules: frozenset[str]  # The users' modules that the caller has imported.


def run_in_processes(
    cells: Sequence[Cell], workers: int, report: Report
) -> Generator[tuple[Cell, Outcome | Exception], None, list[Cell]]:
    """Each cell with its outcome or its failure. Returns those that workers cannot play."""
    if is_ours_edited():  # Workers would import other code than runs here.
        return list(cells)
    workers = min(workers, sum(len(cell.part) for cell in cells))
    pieces = min(-(-_PARTS_PER_WORKER * workers // len(cells)), len(cells[0].part))
    waiting, left = _tasks(cells, pieces), {cell.key: cell for cell in cells}
    running: dict[Future[Reply | None], tuple[Cell, range]] = {}
    replies: dict[str, dict[int, Reply | None]] = {}
    if (first := next(waiting, None)) is None:
        return list(cells)
    waiting = itertools.chain([first], waiting)
    with _pool(workers) as pool:
        try:
            while pool:
                for cell, task in itertools.islice(waiting, 2 * workers - len(running)):
                    running[pool.submit(_work, task)] = cell, task.part
                if not running:
                    break
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    cell, part = running.pop(future)
                    replies.setdefault(cell.key, {})[part.start] = future.result()
                    if len(replies[cell.key]) == pieces:
                        parts = [own for _, own in sorted(replies.pop(cell.key).items()) if own]
                        if len(parts) == pieces:
                            yield left.pop(cell.key), received(cell, parts)
                report(sum(map(len, replies.values())) * len(cell.part) * cell.rounds / pieces)
        except BrokenExecutor as error:
            failure = RuntimeError(
                "a worker process died, perhaps for lack of memory; try fewer workers, or "
                "workers=1 to play in this process"
            )
            failure.__cause__ = error
            yield from ((cell, failure) for cell in left.values())
            return []
    return list(left.values())


def _tasks(cells: Sequence[Cell], pieces: int) -> Iterator[tuple[Cell, _Task]]:
    """So many parts of each cell that is played in Python and can be pickled."""
    modules, imported = users_modules(), len(sys.modules)
    for cell in cells:
        if (rewind := bookmark(cell, modules)) is None:
            continue
        try:
            trial = _trial(cell)
            if len(sys.modules) != imported:
                modules, imported = users_modules(), len(sys.modules)
            # After the trial, so that code whose runs depend on earlier ones fails a worker's.
            packed = pack(cell, modules)
        except Exception:
            continue
        finally:
            rewind()
        if trial.engine == "python":  # A factory may well return one of our agents.
            names, runs = frozenset(module.__name__ for module in modules), cell.part
            for k in range(pieces):
                part = runs[k * len(runs) // pieces : (k + 1) * len(runs) // pieces]
                yield cell, _Task(packed, part, trial.first_run, names)


def _trial(cell: Cell) -> Played:
    rounds = min(-(-len(cell.part) * cell.rounds // _TRIAL_SHARE), _MAX_TRIAL, cell.rounds)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return measure(
            dataclasses.replace(cell, rounds=rounds, burn_in=0, part=range(1), evaluate=0)
        )


@contextlib.contextmanager
def _pool(workers: int) -> Iterator[Any]:
    """New workers, or None where processes cannot be started."""
    import loky

    limits = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
    with contextlib.ExitStack() as stack:
        try:
            pool = loky.ProcessPoolExecutor(
                workers, initializer=_start, initargs=(os.getpid(),), env=limits
            )
            stack.callback(pool.shutdown, kill_workers=True)
            pool.submit(int).result()
        except (OSError, NotImplementedError, BrokenExecutor):
            pool = None
        yield pool


def _start(caller: int) -> None:
    """A worker leaves Ctrl-C to the caller, and ends if the caller is killed."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    parent = caller if os.name == "posix" else os.getppid()  # Windows may put a launcher between.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


def _work(task: _Task) -> Reply | None:
    """What a worker does; None if it may not play as the caller would."""
    unread = task.modules - sys.modules.keys()
    try:
        cell = cloudpickle.loads(task.packed)
        is_faithful = _trial(cell).first_run == task.trial and unread.isdisjoint(sys.modules)
    except Exception:
        is_faithful = False
    reply = reply_to(dataclasses.replace(cell, part=task.part)) if is_faithful else None
    for name in unread & sys.modules.keys():
        del sys.modules[name]  # So that the next cell to import it is noticed too.
        reply = None
    sys.stdout.flush()  # Workers are killed at the end.
    return reply

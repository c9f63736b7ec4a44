"""Runs compiled tasks on threads, with a progress bar and a prompt answer to Ctrl-C."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Signals = NDArray[np.int64]
# A kernel returns soon after signals[STOP] is set, and adds its progress to signals[DONE].
STOP, DONE = 0, 1
_CACHE_LINE = 16


def private_zeros(size: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An aligned array that shares no cache line with another, so threads do not contend."""
    padded = np.zeros(size + 3 * _CACHE_LINE, dtype)
    start = _CACHE_LINE + -(padded.ctypes.data // 8) % _CACHE_LINE
    return padded[start : start + size]


def run_tasks(
    tasks: Sequence[Callable[[Signals], None]], workers: int, report: Callable[[float], None]
) -> None:
    """Run all tasks. The first exception, or Ctrl-C, stops the others and is raised."""
    waiting = iter(tasks)
    lock = threading.Lock()

    def work(signals: Signals) -> None:
        while not signals[STOP]:
            with lock:
                task = next(waiting, None)
            if task is None:
                return
            task(signals)

    every = [private_zeros(2, np.int64) for _ in range(min(workers, len(tasks)))]
    with ThreadPoolExecutor(len(every)) as pool:
        try:
            running = {pool.submit(work, signals) for signals in every}
            while running:
                finished, running = wait(running, 0.1, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                report(sum(int(signals[DONE]) for signals in every))
        finally:
            for signals in every:
                signals[STOP] = 1

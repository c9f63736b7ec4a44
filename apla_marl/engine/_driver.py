"""Shares a batch's runs among threads, and turns what kernels report into errors and warnings."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from apla_marl._native.compiler import kernel
from apla_marl._native.threads import Signals, run_tasks
from apla_marl.agents._memory import CLIPPED, REFUSED
from apla_marl.engine._batch import Batch
from apla_marl.engine._kernels import compiled, jump, lanes
from apla_marl.engine._machine import Desk, new_desk, new_machine
from apla_marl.engine._tally import Tally


def advance(
    batch: Batch, engine: str, tally: Tally, workers: int, report: Callable[[float], None]
) -> None:
    """Play every run of the batch on to the tally's last stop."""
    machine = new_machine(batch, calls_rules=engine == "compiled")
    runs = len(batch.memory)
    streams = batch.streams.reshape(runs, -1)
    module: Any = {"compiled": compiled, "lanes": lanes, "jump": jump}[engine]
    size = lanes.block_size(batch, workers) if engine == "lanes" else -(-runs // (16 * workers))

    def arguments(first: int, signals: Signals) -> tuple[Any, ...]:
        room = module.new_room(batch, size)
        last = min(first + size, runs)
        return new_desk(batch), machine, room, batch.memory, streams, tally, first, last, signals

    run = kernel(module.run, *arguments(0, np.zeros(2, np.int64)))
    clipped: set[str] = set()

    def task(first: int, signals: Signals) -> None:
        given = arguments(first, signals)
        run(*given)
        clipped.update(complaints(batch, given[0]))

    run_tasks([functools.partial(task, first) for first in range(0, runs, size)], workers, report)
    for message in sorted(clipped):
        warnings.warn(message, stacklevel=3)


def complaints(batch: Batch, desk: Desk) -> list[str]:
    """Raise what an agent would for a refused reward; return its warnings for clipped ones."""
    for player in np.flatnonzero(desk.statuses == REFUSED).tolist():
        raise ValueError(batch.agents[player]._refusal(float(desk.odd_rewards[player])))
    clipped = np.flatnonzero(desk.statuses == CLIPPED).tolist()
    return [batch.agents[player]._clipping() for player in clipped]

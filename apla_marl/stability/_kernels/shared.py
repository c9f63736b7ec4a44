"""What the stability kernels have in common."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from apla_marl._native.compiler import kernel
from apla_marl._native.pointers import at
from apla_marl._native.threads import Signals, run_tasks
from apla_marl.agents._rules.apla import make_pure
from apla_marl.engine._batch import Batch
from apla_marl.engine._driver import complaints
from apla_marl.engine._kernels.jump import automaton, new_room
from apla_marl.engine._kernels.shared import pay
from apla_marl.engine._machine import Desk, Machine, new_desk, new_machine

FOR_EVER = 2**50
STEPS_PER_LOOK = 1024  # At the signals.


def go_to_pure_state(machine: Machine, desk: Desk, profile: Any) -> Any:
    """Put all automata in the profile's pure state. Returns the profile's index."""
    rewards = at(desk.rewards, 0)
    index = pay(machine, desk, profile, rewards)
    for player in range(len(machine.counts)):
        make_pure(automaton(machine, desk, player), profile[player], rewards[player])
    return index


def for_each_run(
    function: Callable[..., None],
    batch: Batch,
    new_job: Callable[[int], Any],
    collect: Callable[[int, Any], None],
    workers: int,
    report: Callable[[float], None],
) -> None:
    """Call ``function(desk, machine, room, job, signals)``, compiled, with each run on the desk."""
    machine, clipped = new_machine(batch, calls_rules=False), set()
    run = kernel(
        function, new_desk(batch), machine, new_room(batch, 1), new_job(0), np.zeros(2, np.int64)
    )

    def task(k: int, signals: Signals) -> None:
        desk, job = new_desk(batch), new_job(k)
        desk.memory[:], desk.streams[:] = batch.memory[k], batch.streams[k].ravel()
        run(desk, machine, new_room(batch, 1), job, signals)
        batch.memory[k], batch.streams[k] = desk.memory, desk.streams.reshape(-1, 4)
        clipped.update(complaints(batch, desk))
        collect(k, job)

    run_tasks([functools.partial(task, k) for k in range(len(batch.memory))], workers, report)
    for message in sorted(clipped):
        warnings.warn(message, stacklevel=4)

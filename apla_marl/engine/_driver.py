"""Compiles a kernel for a batch, and shares the runs among threads."""

import functools
import importlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from apla_marl._native import numba_at_work
from apla_marl._native.threads import Signals, run_tasks
from apla_marl.engine._batch import Batch
from apla_marl.engine._totals import Totals
from apla_marl.rules.internal import CLIPPED, REFUSED, RuleIndexError

ILLEGAL = REFUSED + 1  # The status of a seat whose rule chose an action that it does not have.


def advance(
    batch: Batch, engine: str, totals: Totals, workers: int, report: Callable[[float], None]
) -> None:
    """Play every run of the batch on to the last stop. A CompileError comes before any round."""
    runs = len(batch.streams)
    streams = batch.streams.reshape(runs, -1)
    with numba_at_work():
        name = "states" if batch.states else engine
        module = importlib.import_module(f"apla_marl.engine._kernels.{name}")
        size = module.block_size(batch, workers) if name == "lanes" else -(-runs // (16 * workers))

    def begin(task: int, run: Any) -> tuple[Any, ...]:
        first, last = task * size, min((task + 1) * size, runs)
        return module.new_scratch(batch, size), batch.memory, streams, totals, first, last

    tasks, calls_rules = -(-runs // size), engine == "compiled"
    run_kernel(module.play_runs, batch, tasks, begin, workers, report, calls_rules=calls_rules)


def run_kernel(
    function: Callable[..., None],
    batch: Batch,
    tasks: int,
    begin: Callable[[int, Any], tuple[Any, ...]],
    workers: int,
    report: Callable[[float], None],
    *,
    calls_rules: bool = False,
    end: Callable[[int, Any, tuple[Any, ...]], None] = lambda task, run, arguments: None,
) -> None:
    """Call ``function(run, match, *begin(task, run), signals)``, compiled, for each task.

    It raises and warns as the agents would have.
    """
    with numba_at_work():
        from apla_marl._native.compiler import kernel
        from apla_marl.engine._match import new_match, new_run_state

        match, run = new_match(batch, calls_rules=calls_rules), new_run_state(batch)
        compiled = kernel(function, run, match, *begin(0, run), np.zeros(2, np.int64))
    clipped: set[str] = set()
    del run

    def do(task: int, signals: Signals) -> None:
        run = new_run_state(batch)
        arguments = begin(task, run)
        try:
            compiled(run, match, *arguments, signals)
        except IndexError as error:
            raise RuleIndexError(
                f'{error}, in a rule or a payoff function; engine="python" shows the line'
            ) from None
        clipped.update(_complaints(batch, *run.notes.reshape(-1, 2).T))
        end(task, run, arguments)

    run_tasks([functools.partial(do, task) for task in range(tasks)], workers, report)
    for message in sorted(clipped):
        warnings.warn(message, stacklevel=5)


def _complaints(batch: Batch, statuses: Any, oddities: Any) -> list[str]:
    said, noted = [], np.flatnonzero(statuses)
    kinds = batch.rules.places[noted] * (ILLEGAL + 1) + statuses[noted]
    for player in np.sort(noted[np.unique(kinds, return_index=True)[1]]).tolist():
        agent, status, odd = batch.agents[player], int(statuses[player]), float(oddities[player])
        if status == ILLEGAL:
            agent._checked_choice(int(odd), [False] * len(agent._actions))
        said.append(agent._complaint(status, odd))
        if status != CLIPPED:
            raise ValueError(said[-1])
    return said

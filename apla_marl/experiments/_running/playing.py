"""Plays and measures a cell. Experiments meet the engine here."""

import dataclasses
import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from apla_marl._native import CompileError
from apla_marl.engine import Result
from apla_marl.engine.internal import Span, run_seats, warn_of_python, will_compile
from apla_marl.experiments._cell import Cell, Outcome, Played, outcome_of
from apla_marl.experiments._digest import digest, plain
from apla_marl.experiments._measures import MEASURES, regrouped, stops_for
from apla_marl.experiments._sources import OUR_CODE

Finished = Generator[tuple[Cell, Outcome | Exception], None, None]
Report = Callable[[float], None]


def with_engines(cells: Sequence[Cell], work: int) -> list[Cell]:
    """The cells, with Python named for those that stay there. Each reason is a warning, once.

    `work` is the experiment's number of rounds, which decides whether compiling pays.
    """
    reasons: dict[str, None] = {}

    def compiles(cell: Cell) -> bool:
        try:
            return will_compile(cell.analyzed.game, cell.seats, cell.observation, cell.rounds, work)
        except CompileError as reason:
            reasons[str(reason)] = None
        except Exception:  # It fails again when it is played, and is reported then.
            pass
        return False

    decided, has_numba = [], False
    for cell in cells:
        # Our own code, without observations, compiles if Numba works at all.
        is_plain = not cell.has_users_code and cell.observation == "none"
        is_compiled = (is_plain and has_numba) or compiles(cell)
        has_numba |= is_compiled
        decided.append(cell if is_compiled else dataclasses.replace(cell, engine="python"))
    for reason in reasons:
        warn_of_python(reason)
    return decided


def may_use_threads(cell: Cell) -> bool:
    """Whether the cell is compiled, and calls no factory, which may hold global state."""
    is_made_by_us = all(own.recipe.is_rule or own.recipe.template for own in cell.seats)
    return cell.engine != "python" and is_made_by_us


def play_runs(cell: Cell, workers: int, report: Report) -> Result:
    """The runs in `cell.part`."""
    span = Span(stops_for(cell.rounds, cell.burn_in), cell.burn_in, cell.part)
    return run_seats(
        cell.analyzed.game,
        cell.seats,
        span,
        cell.seed,
        workers,
        report,
        cell.engine,
        cell.observation,
        math.inf,
    )


def measure(cell: Cell, workers: int = 1, report: Report = lambda rounds: None) -> Played:
    """Play the runs in `cell.part`, and measure them."""
    result, ends = play_runs(cell, workers, report), np.array(stops_for(cell.rounds, 0))
    history, seats = result.history, zip(cell.seats, result.parameters, strict=True)
    values = {name: own.compute(cell, result) for name, own in MEASURES.items()}
    return Played(
        engine=result.engine,
        code=OUR_CODE,
        agents=[{"agent": seat.recipe.name, "parameters": plain(own)} for seat, own in seats],
        first_run=digest([_first_run(result), cell.analyzed.table]),
        measures={name: np.asarray(own, float) for name, own in values.items() if own is not None},
        ends=ends,
        welfare=regrouped(history.mean_rewards, history.rounds, ends).mean(axis=2),
    )


def attempt(cell: Cell, workers: int, report: Report) -> Outcome | Exception:
    """The cell's outcome, or what went wrong."""
    try:
        return outcome_of(cell, [measure(cell, workers, report)])
    except Exception as error:
        return error


def _first_run(result: Result) -> np.ndarray:
    """All that is recorded of it. NaN marks what an agent lacks, and its bits may vary."""
    history = result.history
    records = [history.mean_rewards, history.aspirations, result.frequencies]
    records += [*history.action_frequencies, *history.strategies]
    numbers = np.concatenate([own[0].ravel() for own in records if own is not None])
    return np.asarray(numbers[~np.isnan(numbers)], "<f8")

"""Plays and measures a cell. Experiments meet the engine here."""

from collections.abc import Callable, Generator

import numpy as np

from apla_marl.agents import _streams
from apla_marl.agents._line_up import new_agents
from apla_marl.engine import Result
from apla_marl.engine._play import about_seats
from apla_marl.engine._simulate import _run_in_python, fill_tally
from apla_marl.engine._tally import new_tally, to_result
from apla_marl.experiments._cell import Cell, Outcome, Played, outcome_of
from apla_marl.experiments._digest import digest, plain
from apla_marl.experiments._measures import MEASURES, regrouped, stops_for
from apla_marl.experiments._sources import OUR_CODE

Finished = Generator[tuple[Cell, Outcome | Exception], None, None]
Report = Callable[[float], None]


def stays_in_python(cell: Cell) -> bool:
    """Whether the cell may run as Python, which threads cannot speed up."""
    if cell.has_users_code or cell.observation == "none":
        return cell.has_users_code
    return any(getattr(seat.build(0), "discount", 0) for seat in cell.seats)


def play_runs(cell: Cell, workers: int, report: Report) -> Result:
    """The runs in `cell.part`. Only a cell that is played in Python is ever split."""
    game, seats, seed, part = cell.analyzed.game, cell.seats, cell.seed, cell.part
    stops = stops_for(cell.rounds, cell.burn_in)
    tally = new_tally(game.action_counts, len(part), stops, cell.burn_in)
    if part.start == 0:
        return fill_tally(game, seats, tally, seed, workers, report, "auto", cell.observation)
    every = _streams.stream_states(seed, _streams.SIMULATION, part.stop, len(seats) + 1)
    first = new_agents(seats, every[part.start])
    about = about_seats(seats, first)
    _run_in_python(game, seats, first, every[part.start :], cell.observation, tally, report)
    return to_result(tally, game.action_names, game=game.name, engine="python", seed=seed, **about)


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

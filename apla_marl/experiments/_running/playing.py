"""Plays and measures a cell. Experiments meet the engine here."""

import dataclasses
import functools
import math
import reprlib
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import numpy as np

from apla_marl._native import CompileError
from apla_marl.agents.internal import Alike, Seat, new_agents
from apla_marl.engine import Result
from apla_marl.engine.internal import (
    EndlessEpisodeError,
    Span,
    play_seats,
    run_seats,
    warn_of_python,
    will_compile,
)
from apla_marl.experiments._cell import Cell, Outcome, Played, joined, outcome_of
from apla_marl.experiments._digest import digest, plain
from apla_marl.experiments._envs import EnvMaker
from apla_marl.experiments._measures import MEASURES, curves, evaluation_measures, stops_for
from apla_marl.experiments._sources import OUR_CODE
from apla_marl.games.internal import Floats
from apla_marl.rules.internal import streams

Finished = Generator[tuple[Cell, Outcome | Exception], None, None]
Report = Callable[[float], None]
_LONG_EPISODE = 10_000  # An evaluation gives up on an episode that outlasts this and the training.


def with_engines(cells: Sequence[Cell], work: int) -> list[Cell]:
    """The cells, with Python named for those that stay there. Each reason is a warning, once.

    `work` is the experiment's number of rounds, which decides whether compiling pays.
    """
    reasons: dict[str, None] = {}

    def compiles(cell: Cell) -> bool:
        if isinstance(game := cell.analyzed.game, EnvMaker):
            return False
        try:
            return will_compile(game, cell.seats, cell.observation, cell.rounds, work)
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
    is_made_by_us = all(own.recipe.is_rule or own.recipe.template for own in cell.seats.alike.kinds)
    return cell.engine != "python" and is_made_by_us


def measure(cell: Cell, workers: int = 1, report: Report = lambda rounds: None) -> Played:
    """Play the runs in `cell.part`, and measure them."""
    game, stops = cell.analyzed.game, stops_for(cell.rounds, cell.burn_in)
    if isinstance(game, EnvMaker):
        return joined([_measured(cell, *own) for own in _runs_in_env(cell, game, stops, report)])
    span, how = Span(stops, cell.burn_in, cell.part), (cell.engine, cell.observation, math.inf)
    return _measured(cell, run_seats(game, cell.seats, span, cell.seed, workers, report, *how), {})


def _runs_in_env(
    cell: Cell, maker: EnvMaker, stops: list[int], report: Report
) -> Iterator[tuple[Result, dict[str, Floats]]]:
    """Each run's training, and the measures of its evaluation."""
    seats, longest = cell.seats, max(cell.rounds, _LONG_EPISODE)
    words = streams.stream_states(cell.seed, streams.SIMULATION, cell.part.stop, len(seats) + 1)
    for done, own in enumerate(words[cell.part.start :]):
        agents, (first, second, *_) = new_agents(seats, own), (own[-1] % 2**32).tolist()
        before = done * cell.rounds
        returns: Any = np.full((1, len(seats)), np.nan)
        with maker.made() as env:
            play = functools.partial(play_seats, env, seats, agents)
            result = play(stops, cell.burn_in, first, lambda rounds: report(before + rounds))  # noqa: B023
            try:
                if cell.evaluate:
                    how: Any = {"learn": False, "episodes": cell.evaluate, "longest": longest}
                    idle = functools.partial(report, before + cell.rounds)
                    returns = play(None, 0, second, lambda _: idle(), **how).mean_returns  # noqa: B023
            except EndlessEpisodeError as error:
                advice = "its evaluation_return is NaN; give the env a time limit"
                warnings.warn(
                    f"in an evaluation of {cell.name}, {error}, so {advice}", stacklevel=2
                )
        yield result, evaluation_measures(returns)


def _measured(cell: Cell, result: Result, more: dict[str, Floats]) -> Played:
    history, ends = result.history, np.array(stops_for(cell.rounds, 0))
    values = {name: own.compute(cell, result) for name, own in MEASURES.items()} | more
    values |= {name: _users_measure(name, own, result) for name, own in cell.measures.items()}
    return Played(
        engine=result.engine,
        code=OUR_CODE,
        agents=_agents(cell.seats.alike, result),
        first_run=digest([_first_run(result), cell.analyzed.table]),
        measures={name: np.asarray(own, float) for name, own in values.items() if own is not None},
        ends=ends,
        welfare=curves(history, ends),
    )


def _agents(seats: Alike[Seat], result: Result) -> list[dict[str, Any]]:
    def described(place: int) -> dict[str, Any]:
        return {"agent": seats[place].recipe.name, "parameters": plain(result.parameters[place])}

    if not result.history.is_pooled:
        return list(map(described, range(len(seats))))
    kinds = zip(seats.firsts, seats.counts(), strict=True)
    return [described(first) | {"seats": count} for first, count in kinds]


def _users_measure(name: str, function: Callable[[Result], Any], result: Result) -> Any:
    given = function(result)
    if given is not None and (
        np.size(given) != result.runs or np.asarray(given).dtype.kind not in "biuf"
    ):
        raise ValueError(
            f"the measure {name} must give a number for each of the result's {result.runs:,} runs, "
            f"as result.mean_rewards[:, 0] does, or None, not {reprlib.repr(given)}"
        )
    return np.full(result.runs, np.nan) if given is None else np.array(given).ravel()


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
    records += [result.mean_rewards] * history.is_pooled
    numbers = np.concatenate([own[0].ravel() for own in records if own is not None])
    return np.asarray(numbers[~np.isnan(numbers)], "<f8")

"""The unit of work: some runs of one line-up in one game, and what is measured in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apla_marl._version import __version__
from apla_marl.agents._line_up import Seat
from apla_marl.engine import History
from apla_marl.engine._simulate import fill_tally
from apla_marl.engine._tally import even_stops, new_tally
from apla_marl.experiments._identity import plain
from apla_marl.games import Game
from apla_marl.games._sources import Floats

MEASURES = (
    "welfare",
    "nash_share",
    "payoff_dominant_share",
    "settling_round",
    "first_reward",
    "second_reward",
)
_SNAPSHOTS, _MIN_SEGMENT = 200, 20
_SETTLED = 0.75  # A player has settled on an action that it plays in this share of the rounds.


@dataclass(frozen=True)
class AnalyzedGame:
    """A game, with its equilibria as flat indices: none if it has none, or is too large."""

    game: Game
    content: str
    equilibria: NDArray[np.intp]
    payoff_dominant: NDArray[np.intp]


@dataclass(frozen=True)
class Cell:
    """All that decides some rows. `key` is a digest of it."""

    key: str
    name: str
    analyzed: AnalyzedGame
    seats: Sequence[Seat]
    rounds: int
    burn_in: int
    runs: int
    observation: str
    seed: int


@dataclass(frozen=True)
class Outcome:
    """What is kept of a cell."""

    seed: int
    engine: str
    version: str
    agents: list[dict[str, Any]]  # Each seat's name and resolved parameters.
    measures: Floats  # (runs, MEASURES), with NaN for what the game lacks.
    curve: Floats  # (4, snapshots): the round, and the mean, 10th and 90th percentile of welfare.


def stops_for(rounds: int, burn_in: int) -> list[int]:
    """The snapshots, far enough apart that one tremble does not look like unsettled play."""
    return even_stops(rounds, burn_in, min(max(rounds // _MIN_SEGMENT, 1), _SNAPSHOTS))


def run_cell(cell: Cell, workers: int, report: Callable[[float], None]) -> Outcome:
    """Play the cell's runs, and measure them."""
    game, stops = cell.analyzed.game, stops_for(cell.rounds, cell.burn_in)
    tally = new_tally(game.action_counts, cell.runs, stops, cell.burn_in)
    result = fill_tally(
        game, cell.seats, tally, cell.seed, workers, report, "auto", cell.observation
    )
    history, even = result.history, np.array(stops_for(cell.rounds, 0))
    rewards, missing = result.mean_rewards, np.full(cell.runs, np.nan)

    def share(profiles: NDArray[np.intp]) -> Floats:
        if result.frequencies is None or not profiles.size:
            return missing
        shares: Floats = result.frequencies.reshape(cell.runs, -1)[:, profiles].sum(axis=1)
        return np.minimum(shares, 1.0)

    measures = {
        "welfare": rewards.mean(axis=1),
        "nash_share": share(cell.analyzed.equilibria),
        "payoff_dominant_share": share(cell.analyzed.payoff_dominant),
        "settling_round": settling_rounds(history, even),
        "first_reward": rewards[:, 0],
        "second_reward": rewards[:, 1:].mean(axis=1) if game.num_players > 1 else missing,
    }
    welfare = _regrouped(history.mean_rewards, history.rounds, even).mean(axis=2)
    seats = zip(cell.seats, result.parameters, strict=True)
    return Outcome(
        seed=cell.seed,
        engine=result.engine,
        version=__version__,
        agents=[{"agent": seat.recipe.name, "parameters": plain(own)} for seat, own in seats],
        measures=np.stack([measures[name] for name in MEASURES], axis=1),
        curve=np.vstack([even, welfare.mean(axis=0), *np.percentile(welfare, [10, 90], axis=0)]),
    )


def settling_rounds(history: History, ends: NDArray[np.int64]) -> Floats:
    """Per run, the end of the first stretch from which everyone keeps to one action.

    It is NaN unless that holds through the last tenth of the run.
    """
    keeps = np.ones((len(history.mean_rewards), len(ends)), np.bool_)
    for shares in history.action_frequencies:
        shares = _regrouped(shares, history.rounds, ends)
        last = shares[:, -1].argmax(axis=1)
        kept = np.take_along_axis(shares, last[:, None, None], axis=2)[:, :, 0]
        keeps &= kept >= _SETTLED - 1e-12  # Regrouping may round an exact share down.
    streak = keeps[:, ::-1].cumprod(axis=1).sum(axis=1)
    needed = np.count_nonzero(ends > 0.9 * ends[-1])
    return np.where(streak >= needed, ends[-np.maximum(streak, 1)], np.nan)


def _regrouped(means: Floats, stops: NDArray[np.int64], ends: NDArray[np.int64]) -> Floats:
    """Means between `stops` as means between `ends`, which lack the stop at the burn-in.

    That stop may cut off a stretch of a single round, where a tremble would look like a switch.
    """
    if len(stops) == len(ends):
        return means
    starts = np.searchsorted(stops, [0, *ends[:-1]], "right")
    sums = np.add.reduceat(means * np.diff(stops, prepend=0)[:, None], starts, axis=1)
    regrouped: Floats = sums / np.diff(ends, prepend=0)[:, None]
    return regrouped

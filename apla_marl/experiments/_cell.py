"""The unit of work: some runs of one line-up in one game, and what is kept of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl._version import __version__
from apla_marl.agents.internal import Seat
from apla_marl.games.internal import AnyGame, Floats


@dataclass(frozen=True)
class AnalyzedGame:
    """A game, with its equilibria as flat indices: none if it has none, or is too large."""

    game: AnyGame
    content: str
    equilibria: NDArray[np.intp]
    payoff_dominant: NDArray[np.intp]
    table: str | None  # A digest of all that a payoff function returns, if that is known.


@dataclass(frozen=True, kw_only=True)
class Cell:
    """All that decides some rows."""

    key: str  # The store finds it by this.
    name: str
    analyzed: AnalyzedGame
    seats: Sequence[Seat]
    pieces: frozenset[str]  # The identities of its agents, and of its payoff function.
    has_users_code: bool
    rounds: int
    burn_in: int
    runs: int
    part: range  # The runs to play: all, but in a replay or a worker's share.
    observation: str
    seed: int
    engine: str = "auto"  # Or "python", once it is known to stay there.


class Played(NamedTuple):
    """What was measured in a part of a cell."""

    engine: str
    code: str
    agents: list[dict[str, Any]]
    first_run: str
    measures: dict[str, Floats]
    ends: NDArray[np.int64]  # (stretches,)
    welfare: Floats  # (runs, stretches)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What is kept of a cell. Version 1 of the store knew neither `code` nor `first_run`."""

    seed: int
    engine: str
    version: str
    code: str | None  # A digest of the source of ours that computed or last confirmed it.
    first_run: str | None  # A digest of that run's whole history.
    agents: list[dict[str, Any]]  # Each seat's name and resolved parameters.
    measures: dict[str, Floats]  # A value per run. What no run has is left out.
    curve: Floats  # (4, stretches): the round, and the mean, 10th and 90th percentile of welfare.


def outcome_of(cell: Cell, parts: Sequence[Played]) -> Outcome:
    """Join a cell's parts, which are in the order of their runs."""
    first, welfare = parts[0], np.concatenate([part.welfare for part in parts])
    joined = {name: np.concatenate([p.measures[name] for p in parts]) for name in first.measures}
    band = np.percentile(welfare, [10, 90], axis=0)
    return Outcome(
        seed=cell.seed,
        engine=first.engine,
        version=__version__,
        code=first.code,
        first_run=first.first_run,
        agents=first.agents,
        measures=present(joined),
        curve=np.vstack([first.ends, welfare.mean(axis=0), *band]),
    )


def present(measures: dict[str, Floats]) -> dict[str, Floats]:
    """The measures that some run has."""
    return {name: own for name, own in measures.items() if not np.isnan(own).all()}

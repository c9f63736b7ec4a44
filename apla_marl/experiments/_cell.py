"""The unit of work: some runs of one line-up in one game, and what is kept of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl._version import __version__
from apla_marl.agents.internal import LineUp
from apla_marl.experiments._envs import EnvMaker
from apla_marl.games.internal import AnyGame, Floats


@dataclass(frozen=True)
class AnalyzedGame:
    """A game with its equilibria as flat indices, if it has any and is not too large; or an env."""

    game: AnyGame | EnvMaker
    content: str
    equilibria: NDArray[np.intp]
    payoff_dominant: NDArray[np.intp]
    table: str | None  # A digest of all that a payoff function returns, if that is known.
    is_tabulated: bool = False  # Whether it has one table, which is small enough to measure by.
    tolerance: float = 0.0  # For best responses on a graph.


@dataclass(frozen=True, kw_only=True)
class Cell:
    """All that decides some rows."""

    key: str  # The store finds it by this.
    name: str
    analyzed: AnalyzedGame
    seats: LineUp
    pieces: frozenset[str]  # The identities of its agents, and of its payoff function.
    has_users_code: bool
    rounds: int
    burn_in: int
    runs: int
    part: range  # The runs to play: all, but in a replay or a worker's share.
    observation: str
    seed: int
    evaluate: int
    measures: Mapping[str, Callable[..., Any]]  # The user's.
    engine: str = "auto"  # Or "python", once it is known to stay there.


class Played(NamedTuple):
    """What was measured in a part of a cell."""

    engine: str
    code: str
    agents: list[dict[str, Any]]
    first_run: str
    measures: dict[str, Floats]
    ends: NDArray[np.int64]  # (stretches,)
    welfare: Floats  # (runs, stretches). In an env, the first seat's return, or NaN.


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What is kept of a cell. Version 1 of the store knew neither `code` nor `first_run`."""

    seed: int
    engine: str
    version: str
    code: str | None  # A digest of the source of ours that computed or last confirmed it.
    first_run: str | None  # A digest of that run's whole history.
    agents: list[dict[str, Any]]  # Each seat's name and parameters; in a crowd, each kind's.
    measures: dict[str, Floats]  # A value per run. What no run has is left out.
    curve: Floats  # (4, stretches): the round, and the mean, 10th and 90th percentile of welfare.


def joined(parts: Sequence[Played]) -> Played:
    """Parts of a cell, in the order of their runs, as one."""
    names = parts[0].measures
    return parts[0]._replace(
        measures={name: np.concatenate([own.measures[name] for own in parts]) for name in names},
        welfare=np.concatenate([own.welfare for own in parts]),
    )


def outcome_of(cell: Cell, parts: Sequence[Played]) -> Outcome:
    """What is kept of a cell that was played in these parts."""
    first = joined(parts)
    welfare, curve = first.welfare, np.full((3, len(first.ends)), np.nan)
    # In an env it begins once every run has a return: the shortest episodes are no fair sample.
    if len(welfare := welfare[~np.isnan(welfare[:, -1])]):
        curve[:] = welfare.mean(axis=0), *np.percentile(welfare, [10, 90], axis=0)
    return Outcome(
        seed=cell.seed,
        engine=first.engine,
        version=__version__,
        code=first.code,
        first_run=first.first_run,
        agents=first.agents,
        measures=present(first.measures),
        curve=np.vstack([first.ends, curve]),
    )


def present(measures: dict[str, Floats]) -> dict[str, Floats]:
    """The measures that some run has."""
    return {name: own for name, own in measures.items() if not np.isnan(own).all()}

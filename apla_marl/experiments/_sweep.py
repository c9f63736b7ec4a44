"""A grid over one learner's parameters, by games, by runs."""

import itertools
import math
import os
import reprlib
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from apla_marl import specs
from apla_marl.engine import Result
from apla_marl.experiments._digest import plain
from apla_marl.experiments._experiment import run_experiment
from apla_marl.experiments._inputs import named_agents, named_games
from apla_marl.experiments._planning import MAX_CELLS
from apla_marl.experiments._report.tables import label_texts
from apla_marl.experiments._request import EVALUATE, Entry, Experiment, Settings
from apla_marl.experiments._results import hashable
from apla_marl.experiments._summary import RESERVED

if TYPE_CHECKING:
    import pandas as pd

_LITERALS = (type(None), bool, int, str)


def sweep(
    games: Any,
    agent: Any,
    grid: Mapping[str, Sequence[Any]],
    *,
    rounds: int,
    runs: int,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    burn_in: int | None = None,
    workers: int | None = None,
    report: bool = True,
    observation: str = "none",
    reuse: bool | str | None = None,
    evaluate: int = EVALUATE,
    measures: Mapping[str, Callable[[Result], Any]] | None = None,
    against: str | None = None,
    tolerance: float = 0.0,
) -> "pd.DataFrame":
    """Play one learner at every combination of the grid's values, and return one row per run.

    `agent` is a name, a file, a class or a factory, and `grid` gives a list of values for each of
    some of its parameters, which become columns. The last parameter varies fastest. A cell's seed
    comes from what the cell is, so a larger grid reuses the cells that are finished in `out`.
    The other arguments are those of `compare`.
    """
    settings = Settings.checked(locals())
    games, [(label, (recipe, *others), text, *_)] = named_games(games), named_agents([agent])
    if others:
        raise ValueError("sweep takes one agent for all seats; use compare for several")
    lists = _checked(grid)
    recipe.with_arguments(dict.fromkeys(lists))  # A misspelt name is refused before a huge grid.

    def entry(values: tuple[Any, ...]) -> Entry:
        arguments = dict(zip(lists, values, strict=True))
        own = recipe.with_arguments(arguments)
        name = f"{label} with {specs.spell('', arguments)[1:-1]}"
        return Entry(name, {"agent": label, **arguments}, lambda players: [own] * players)

    has_objects = text is None or not _is_literal(list(lists.values()))
    words: list[str | None] = ["--agent", text]
    for key, values in lists.items():
        words += ["--grid", f"{key}={','.join(map(repr, plain(values)))}"]
    request = Experiment(
        kind="sweep",
        games=games,
        entries=map(entry, itertools.product(*lists.values())),
        size=math.prod(map(len, lists.values())),
        axes=list(lists),
        words=words,
        call=f"{text or label!r}, {plain(lists)}",
        has_objects=has_objects,
    )
    return run_experiment(request, settings)


def _checked(grid: Any) -> dict[str, list[Any]]:
    if not (isinstance(grid, Mapping) and grid):
        raise ValueError(
            f"grid must be a dict such as {{'tremble': [0.1, 0.01]}}, not {reprlib.repr(grid)}"
        )
    return {key: _checked_values(key, values) for key, values in grid.items()}


def _checked_values(key: str, values: Any) -> list[Any]:
    is_list = (
        isinstance(values, Collection)
        and not isinstance(values, str | bytes | Mapping | set | frozenset)
        and getattr(values, "ndim", 1) > 0
    )
    if not (is_list and 0 < len(values) <= MAX_CELLS):
        raise ValueError(
            f"the grid must give {key} a list of 1 to {MAX_CELLS:,} values, not "
            f"{reprlib.repr(values)}"
        )
    if key in RESERVED and key != "seed":  # A seed is refused later, with better advice.
        raise ValueError(f"{key} is the name of a column of the results; rename the parameter")
    # pandas takes True for 1 and NaN for None, and figures show "1" as 1, so cells would merge.
    labels = [hashable(plain(value)) for value in values]
    grouped = {label if label == label else None for label in labels}
    if min(len(grouped), len(set(label_texts(labels)))) < len(labels):
        raise ValueError(
            f"the grid's values for {key} must differ, in value or in name; {reprlib.repr(values)} "
            "has two that would get the same label"
        )
    return list(values)


def _is_literal(value: Any) -> bool:
    """Whether the value can be typed on a command line."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return all(map(_is_literal, value))
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_literal(own) for key, own in value.items())
    return math.isfinite(value) if type(value) is float else type(value) in _LITERALS

"""A grid over one learner's parameters, by games, by runs."""

import itertools
import math
import os
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import TYPE_CHECKING, Any

from apla_marl import specs
from apla_marl.experiments._experiment import MAX_CELLS, Entry, Experiment, conduct
from apla_marl.experiments._frames import RESERVED
from apla_marl.experiments._identity import plain
from apla_marl.experiments._inputs import named_agents, named_games

if TYPE_CHECKING:
    import pandas as pd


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
) -> "pd.DataFrame":
    """Play one learner at every combination of the grid's values, and return one row per run.

    `agent` is a name, a file, a class or a factory, and `grid` gives a list of values for each of
    some of its parameters, which become columns. The last parameter varies fastest. A cell's seed
    comes from what the cell is, so a larger grid reuses the cells that are finished in `out`.
    The other arguments are those of `compare`.
    """
    games, [(label, recipe, text)] = named_games(games), named_agents([agent])
    lists = _checked(grid)
    recipe.with_arguments(dict.fromkeys(lists))  # A misspelt name is refused before a huge grid.

    def entry(values: tuple[Any, ...]) -> Entry:
        arguments = dict(zip(lists, values, strict=True))
        own = recipe.with_arguments(arguments)
        name = f"{label} with {specs.spell('', arguments)[1:-1]}"
        return Entry(name, {"agent": label, **arguments}, own, own)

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
        rounds=rounds,
        runs=runs,
        burn_in=burn_in,
        seed=seed,
        out=out,
        scheduler=scheduler,
        workers=workers,
        report=report,
    )
    return conduct(request)


def _checked(grid: Any) -> dict[str, list[Any]]:
    if not (isinstance(grid, Mapping) and grid):
        raise ValueError(
            f"grid must be a dict such as {{'tremble': [0.1, 0.01]}}, not {reprlib.repr(grid)}"
        )
    for key, values in grid.items():
        is_list = isinstance(values, Sized) and isinstance(values, Iterable)
        if (
            not is_list
            or isinstance(values, str | Mapping | set)
            or not 0 < len(values) <= MAX_CELLS
        ):
            raise ValueError(
                f"the grid must give {key} a list of 1 to {MAX_CELLS:,} values, not "
                f"{reprlib.repr(values)}"
            )
        if key in RESERVED and key != "seed":  # A seed is refused later, with better advice.
            raise ValueError(f"{key} is the name of a column of the results; rename the parameter")
        if len({repr(plain(value, as_floats=True)) for value in values}) < len(values):
            raise ValueError(f"the grid's values for {key} must differ, in value or in name")
    return {key: list(values) for key, values in grid.items()}

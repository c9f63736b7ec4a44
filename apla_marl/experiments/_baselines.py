"""Which cell each cell is set against."""

import contextlib
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from apla_marl import specs
from apla_marl.experiments._results import SETTINGS, hashable

if TYPE_CHECKING:
    import pandas as pd

NONE = -1
_OF_THE_AGENT = ("agent", "first_agent", "adapted")


def baselines(cells: "pd.DataFrame", against: Any) -> NDArray[np.intp]:
    """For each row of these labels, the place of the row that it is set against, or `NONE`."""
    if not isinstance(against, str):
        raise ValueError(f"against must be text, such as 'q_learning', not {against!r}")
    is_named, free = _named(cells, against)
    # A column that the baseline lacks, as it lacks another agent's grid, cannot be matched.
    shared = [key for key in cells if key not in free and cells[key][is_named].notna().any()]
    groups = cells.groupby(shared, sort=False, dropna=False).ngroup().to_numpy()
    if (is_twice := np.bincount(groups[is_named]) > 1).any():
        alike = cells[groups == is_twice.argmax()][is_named[groups == is_twice.argmax()]]
        differing = [key for key in alike if alike[key].nunique(dropna=False) > 1] or ["agent"]
        raise ValueError(
            f"against={against!r} fits {len(alike)} cells of {alike['game'].iloc[0]}, which differ "
            f"in {', '.join(differing)}; keep one, or give them one value there to pool them"
        )
    grid = [key for key in shared if key not in ("game", "second_agent", *SETTINGS)]
    if is_named.all() and (varied := [key for key in grid if cells[key].nunique(dropna=False) > 1]):
        raise ValueError(
            f"against={against!r} fits every cell; name a value of the grid, as in "
            f'"{varied[0]}={cells[varied[0]].tolist()[0]!r}"'
        )
    places = np.full(groups.max() + 1, NONE)
    places[groups[is_named]] = np.flatnonzero(is_named)
    found: NDArray[np.intp] = places[groups]
    return found


def _named(cells: "pd.DataFrame", against: str) -> tuple[NDArray[np.bool_], tuple[str, ...]]:
    """The cells that `against` names, and the columns in which others may differ from them."""
    agents = cells["first_agent"].fillna(cells["agent"]) if "first_agent" in cells else cells.agent
    labels = [str(label) for label in agents.unique()]
    fitting = [own for own in labels if own == against] or [
        own for own in labels if own.startswith(f"{against}(") and " vs " not in own
    ]
    if len(fitting) > 1:
        raise ValueError(f"against={against!r} could be {' or '.join(fitting)}; give one in full")
    if fitting:
        return (agents.astype(str) == fitting[0]).to_numpy(), _OF_THE_AGENT
    values: dict[str, Any] = {}
    with contextlib.suppress(ValueError):
        values = specs.parse(f"_({against})")[1]
    if not values:
        raise ValueError(f"against: {specs.unknown('agent', against, labels)}")
    is_named = np.ones(len(cells), np.bool_)
    for key, value in values.items():
        if key not in cells or key in ("game", *_OF_THE_AGENT):
            raise ValueError(
                f"against names {key}, which is no parameter of a grid here; name one that is, or "
                f"one of the agents: {', '.join(labels)}"
            )
        is_named &= [own == hashable(value) for own in cells[key].tolist()]
        if not is_named.any():
            known = ", ".join(map(repr, dict.fromkeys(cells[key].tolist())))
            raise ValueError(f"against={against!r} fits no cell; the values of {key} are {known}")
    return is_named, (*values, "adapted")

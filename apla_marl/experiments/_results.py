"""An experiment's results as a table."""

import os
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from apla_marl.experiments._cell import Outcome
from apla_marl.experiments._measures import ALWAYS, BY_SEAT, LATE, MEASURES
from apla_marl.experiments._store.database import Store

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE = "nash_tolerance"  # A column only if there is one. Agents have a `tolerance` too.
_ALWAYS_SET = ("rounds", "burn_in", "observation")
SETTINGS = (*_ALWAYS_SET, TOLERANCE)  # The same in all cells of one experiment.
ORIGIN = ("engine", "seed", "cell_seed")
ABOUT = ("adapted", *_ALWAYS_SET, *ORIGIN)


@dataclass(frozen=True)
class Results:
    """An experiment's plan, and the outcomes of those of its cells that are finished."""

    plan: dict[str, Any]
    outcomes: dict[str, Outcome]

    @cached_property
    def cells(self) -> list[tuple[dict[str, Any], Outcome]]:
        """The labels and the outcome of each finished cell, in the plan's order."""
        planned = self.plan["cells"]
        return [(labels, self.outcomes[key]) for key, labels in planned if key in self.outcomes]

    @property
    def is_cross_play(self) -> bool:
        """Whether the first seat's agent differs from the others' in some cells."""
        return self.plan["kind"] == "compare" and bool(self.plan["axes"])

    @property
    def shortfall(self) -> str | None:
        """What to say if cells are missing."""
        done, planned = len(self.cells), len(self.plan["cells"])
        advice = "run the experiment again to finish it"
        return (
            f"only {done:,} of {planned:,} cells are finished; {advice}" if done < planned else None
        )

    def warn_of_shortfall(self) -> None:
        """Warn if cells are missing."""
        if self.shortfall:
            warnings.warn(self.shortfall, stacklevel=3)

    @cached_property
    def rows(self) -> "pd.DataFrame":
        """One row per run."""
        import pandas as pd

        runs, names = self.plan["runs"], ["game", "agent", *self.plan["axes"]]
        shared = {key: self.plan[key] for key in ("rounds", "burn_in", "seed")}
        shared["observation"] = self.plan.get("observation", "none")
        about = [
            own | shared | {"engine": done.engine, "cell_seed": done.seed}
            for own, done in self.cells
        ]
        labels = pd.DataFrame(
            {key: _column([own[key] for own in about]) for key in [*names, *ABOUT]}
        )
        labels = labels.loc[labels.index.repeat(runs)].reset_index(drop=True)
        found = dict.fromkeys(name for _, done in self.cells for name in done.measures)
        # These have their columns even if no run has a value.
        found = dict.fromkeys(self.plan.get("measures", ())) | found
        others = [name for name in found if name not in (*ALWAYS, *BY_SEAT)]
        measures, missing = (
            {"run": np.tile(np.arange(runs), len(self.cells))},
            np.full(runs, np.nan),
        )
        for name in (*ALWAYS, *BY_SEAT * self.is_cross_play, *others):
            measures[name] = np.ravel([done.measures.get(name, missing) for _, done in self.cells])
        rows = pd.concat([labels[names], pd.DataFrame(measures), labels[list(ABOUT)]], axis=1)
        if "tolerance" in self.plan:
            rows[TOLERANCE] = self.plan["tolerance"]
        is_users = LATE in self.plan.get("measures", ())
        if unknown := [n for n in others if n not in MEASURES or (n == LATE and is_users)]:
            rows.attrs["measures"] = unknown  # Or `summarize` would take them for labels.
        if self.plan.get("informed"):
            rows.attrs["informed"] = self.plan["informed"]  # The labels that tables mark.
        return rows


def labels_of(cells: list[dict[str, Any]]) -> "pd.DataFrame":
    """The labels of planned cells, as their rows will have them."""
    import pandas as pd

    return pd.DataFrame({key: _column([own[key] for own in cells]) for key in cells[0]})


def _column(values: list[Any]) -> "pd.Series[Any]":
    import pandas as pd

    # Left to itself, pandas would turn a None among numbers into NaN.
    return pd.Series([hashable(own) for own in values], dtype=object if None in values else None)


def hashable(value: Any) -> Any:
    """A label as the rows hold it."""
    if isinstance(value, list):
        return tuple(map(hashable, value))
    return str(value) if isinstance(value, dict) else value


def stored_results(out: str | os.PathLike[str]) -> Results:
    """The latest experiment in a folder."""
    if not isinstance(out, str | os.PathLike):
        raise ValueError(f"out must be the folder of an experiment, not {out!r}")
    with Store(Path(out), create=False) as store:
        plan = store.latest_plan()
        return Results(plan, store.get((key for key, _ in plan["cells"]), plan["runs"]))


def load_results(out: str | os.PathLike[str]) -> "pd.DataFrame":
    """The rows that the latest `compare` or `sweep` into this folder returned.

    If it was cut short, these are the rows of its finished cells, and a warning says so.
    """
    results = stored_results(out)
    results.warn_of_shortfall()
    return results.rows

"""One row per cell: means and shares of runs, with 95% intervals."""

from typing import TYPE_CHECKING

import numpy as np

from apla_marl.experiments._intervals import estimate
from apla_marl.experiments._measures import ALWAYS, BY_SEAT, MEASURES, Measure
from apla_marl.experiments._results import ABOUT, ORIGIN

if TYPE_CHECKING:
    import pandas as pd

_DERIVED = {
    "payoff_dominant_runs": Measure("runs on a best one", "runs"),
    "settled_runs": Measure("runs settled", "runs"),
}
# Any other measure comes after these.
_ORDER = ("welfare", *BY_SEAT, "nash_share", "payoff_dominant_share", *_DERIVED, "settling_round")
# Names that a grid's parameter cannot have, for it becomes a column.
RESERVED = frozenset(
    {"game", "agent", "first_agent", "second_agent", "run", "runs", *ABOUT}
    | {name + end for name in (*MEASURES, *_DERIVED) for end in ("", "_low", "_high")}
)


def described(name: str) -> Measure:
    """What a column of the summary is. A measure that only the store knows is a mean."""
    return MEASURES.get(name) or _DERIVED.get(name) or Measure(name, "mean")


def summarize(rows: "pd.DataFrame") -> "pd.DataFrame":
    """One row per cell of what `compare` or `sweep` returned, with 95% intervals.

    Each measure's mean has its interval in ``<measure>_low`` and ``_high``.
    ``payoff_dominant_runs`` is the share of the runs with more than half of their measured rounds
    at payoff-dominant equilibria, and ``settled_runs`` the share that settled. ``settling_round``
    is the mean over the runs that settled. The interval of a share allows for outcomes that no run
    reached, and that of a reward cannot.

    A column that you add is a label, which tells cells apart.
    """
    for column in {"game", "agent", "run", *ALWAYS}.difference(getattr(rows, "columns", ())):
        raise ValueError(f"rows has no column {column!r}; pass what compare or sweep returned")
    measures = [name for name in (*MEASURES, *rows.attrs.get("measures", ())) if name in rows]
    labels = [column for column in rows if column not in ("run", *measures, *ORIGIN)]
    cells = rows.groupby(labels, sort=False, dropna=False).ngroup().to_numpy()
    if "cell_seed" in rows and rows[["cell_seed", "run"]].assign(cell=cells).duplicated().any():
        raise ValueError(
            "rows has the same run of a cell twice, which would make its intervals too narrow; "
            "drop the repeats, or add a column that tells the experiments apart"
        )
    sizes, order = np.bincount(cells), np.argsort(cells, kind="stable")
    firsts = np.cumsum(sizes) - sizes
    summary: pd.DataFrame = (
        rows[labels].iloc[order[firsts]].reset_index(drop=True).assign(runs=sizes)
    )
    columns = {name: rows[name].to_numpy(np.float64)[order] for name in measures}
    best = columns["payoff_dominant_share"]
    columns["payoff_dominant_runs"] = np.where(np.isnan(best), np.nan, best > 0.5)
    columns["settled_runs"] = 1.0 - np.isnan(columns["settling_round"])
    for name in filter(columns.__contains__, dict.fromkeys([*_ORDER, *columns])):
        kind = described(name).kind
        estimates = np.empty((3, len(sizes)))
        for size in np.unique(sizes):
            values = columns[name][firsts[sizes == size, None] + np.arange(size)]
            estimates[:, sizes == size] = estimate(values, is_share=kind in ("share", "runs"))
        if kind == "round":
            last = summary["rounds"].to_numpy(np.float64) if "rounds" in summary else np.inf
            estimates[1:] = np.clip(estimates[1:], 0, last)
        summary[[name, f"{name}_low", f"{name}_high"]] = estimates.T
    return summary

"""One row per cell: means and shares of runs, with 95% intervals."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from apla_marl.experiments._baselines import NONE, baselines
from apla_marl.experiments._intervals import difference, estimate, opposition
from apla_marl.experiments._measures import ACTION_SHARES, ALWAYS, BY_SEAT, MEASURES, Measure
from apla_marl.experiments._results import ABOUT, ORIGIN, TOLERANCE

if TYPE_CHECKING:
    import pandas as pd

_DERIVED = {
    "payoff_dominant_runs": Measure("runs on a best one", "runs"),
    "settled_runs": Measure("runs settled", "runs"),
}
# Any other measure comes after these.
_ORDER = ("welfare", *BY_SEAT, "nash_share", "payoff_dominant_share", *_DERIVED, "settling_round")
_ENDS = ("", "_low", "_high")
_DIFFERENCE_ENDS = tuple(f"_difference{end}" for end in _ENDS)
# Names that a grid's parameter cannot have, for it becomes a column.
RESERVED = frozenset(
    {"game", "agent", "first_agent", "second_agent", "run", "runs", *ABOUT, TOLERANCE}
    | {name + end for name in (*MEASURES, *_DERIVED) for end in (*_ENDS, *_DIFFERENCE_ENDS)}
)


def described(name: str) -> Measure:
    """What a column of the summary is. A measure that only the store knows is a mean."""
    return MEASURES.get(name) or _DERIVED.get(name) or Measure(name, "mean")


def summarize(rows: "pd.DataFrame", *, against: str | None = None) -> "pd.DataFrame":
    """One row per cell of what `compare` or `sweep` returned, with 95% intervals.

    Each measure's mean has its interval in ``<measure>_low`` and ``_high``.
    ``payoff_dominant_runs`` is the share of the runs with more than half of their measured rounds
    at payoff-dominant equilibria, and ``settled_runs`` the share that settled. ``settling_round``
    is the mean over the runs that settled. The interval of a share allows for outcomes that no run
    reached, and that of a reward cannot.

    A column that you add is a label, which tells cells apart.

    `against` names an agent, and adds ``<measure>_difference``, with ``_low`` and ``_high``: each
    cell's mean less that of this agent's cell with the same game and other labels. In cross-play
    that cell has this agent in the first seat, and the same others. In a sweep, name values of the
    grid instead, as in ``"tremble=0.1"``.
    """
    for column in {"game", "agent", "run", *ALWAYS}.difference(getattr(rows, "columns", ())):
        raise ValueError(f"rows has no column {column!r}; pass what compare or sweep returned")
    users = rows.attrs.get("measures", ())
    measures = [name for name in (*MEASURES, *users) if name in rows]
    labels = [column for column in rows if column not in ("run", *measures, *ORIGIN)]
    cells = rows.groupby(labels, sort=False, dropna=False).ngroup().to_numpy().astype(np.intp)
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
    summary.attrs = dict(rows.attrs)
    columns = {name: rows[name].to_numpy(np.float64)[order] for name in measures}
    best = columns["payoff_dominant_share"]
    columns["payoff_dominant_runs"] = np.where(np.isnan(best), np.nan, best > 0.5)
    columns["settled_runs"] = 1.0 - np.isnan(columns["settling_round"])
    if ACTION_SHARES[0] in measures:  # In a population, settling is not measured.
        columns["settled_runs"][~np.isnan(columns[ACTION_SHARES[0]])] = np.nan
    others = None if against is None else _baselines(summary[labels], against)
    pooled = [] if others is None else _pooled_pairs(rows, cells, sizes, others)
    for name in filter(columns.__contains__, dict.fromkeys([*_ORDER, *columns])):
        kind = "mean" if name in users else described(name).kind
        is_share = kind in ("share", "runs")
        estimates = np.empty((3, len(sizes)))
        for size in np.unique(sizes):
            values = columns[name][firsts[sizes == size, None] + np.arange(size)]
            estimates[:, sizes == size] = estimate(values, is_share=is_share)
        if kind == "round":
            last = summary["rounds"].to_numpy(np.float64) if "rounds" in summary else np.inf
            estimates[1:] = np.clip(estimates[1:], 0, last)
        elif kind == "size":
            estimates[1] = np.maximum(estimates[1], 0)
        summary[[name + end for end in _ENDS]] = estimates.T
        if others is not None:
            if f"{name}_difference" in rows:
                raise ValueError(f"against adds the column {name}_difference; rename yours")
            correlations = np.zeros(len(sizes))
            for pair in pooled:
                runs = (columns[name][firsts[own] : firsts[own] + sizes[own]] for own in pair)
                correlations[pair[0]] = opposition(*runs)
            found = difference(estimates, estimates[:, others], correlations, is_share=is_share)
            is_baseline = others == np.arange(len(others))
            found[1:, is_baseline], found[:, others == NONE] = found[0, is_baseline], np.nan
            summary[[name + end for end in _DIFFERENCE_ENDS]] = found.T
    return summary


def _baselines(cells: "pd.DataFrame", against: str) -> NDArray[np.intp]:
    others = baselines(cells, against)
    if (lacking := cells[others == NONE]).size:
        example = ", ".join(f"{key}={own!r}" for key, own in lacking.to_dict("records")[0].items())
        warnings.warn(
            f"{len(lacking):,} cell(s) have NaN as differences, since no cell of {against} has "
            f"their game and other labels; the first has {example}",
            stacklevel=3,
        )
    return others


def _pooled_pairs(
    rows: "pd.DataFrame", cells: NDArray[np.intp], sizes: NDArray[np.intp], others: NDArray[np.intp]
) -> list[tuple[int, int]]:
    """The cells that, like their baselines, pool the runs of several, and so maybe of many games.

    Their runs share those games, and are not independent. Only the order of the rows tells which
    belong together, and sorting can fake that. So it may widen an interval, but never narrow it.
    """
    if "cell_seed" not in rows:
        return []
    is_pooled = rows["cell_seed"].groupby(cells).nunique().to_numpy() > 1
    is_pair = is_pooled & is_pooled[others] & (sizes == sizes[others]) & (others != NONE)
    return [(int(cell), int(others[cell])) for cell in np.flatnonzero(is_pair)]


def split(summary: "pd.DataFrame") -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """A summary that has differences as two plain ones: of the means, and of the differences."""
    columns = list(summary.columns)
    start = columns.index("runs") + 1
    names = columns[start::6]
    means = [name + end for name in names for end in _ENDS]
    differences = [name + end for name in names for end in _DIFFERENCE_ENDS]
    renamed = dict(zip(differences, means, strict=True))
    return summary.drop(columns=differences), summary.drop(columns=means).rename(columns=renamed)

"""Means and shares of runs, with 95% intervals."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from apla_marl.experiments._cell import MEASURES
from apla_marl.experiments._results import ABOUT, ORIGIN, PER_RUN, SETTINGS
from apla_marl.games._sources import Floats

if TYPE_CHECKING:
    import pandas as pd

HEADINGS = {
    "welfare": "welfare",
    "first_reward": "first seat's reward",
    "second_reward": "others' reward",
    "nash_share": "rounds at an equilibrium",
    "payoff_dominant_share": "rounds at a best one",
    "payoff_dominant_runs": "runs on a best one",
    "settled_runs": "runs settled",
    "settling_round": "settled by round",
}
# Names that a grid's parameter cannot have, for it becomes a column.
RESERVED = frozenset(
    {"game", "agent", "first_agent", "second_agent", "runs", *PER_RUN, *ABOUT}
    | {name + end for name in HEADINGS for end in ("", "_low", "_high")}
)
_Z = 1.959963984540054
_RESAMPLES = 2000
_AT_A_TIME = 2**22  # Numbers.


def summarize(rows: "pd.DataFrame") -> "pd.DataFrame":
    """One row per cell of what `compare` or `sweep` returned, with 95% intervals.

    Each measure's mean has a percentile bootstrap interval, in ``<measure>_low`` and ``_high``.
    ``payoff_dominant_runs`` is the share of the runs with more than half of their measured rounds
    at payoff-dominant equilibria, and ``settled_runs`` the share that settled; both have Wilson
    intervals. ``settling_round`` is the mean over the runs that settled.

    A column that you add is a label, which tells cells apart.
    """
    for column in {"game", "agent", *PER_RUN[:5]}.difference(getattr(rows, "columns", ())):
        raise ValueError(f"rows has no column {column!r}; pass what compare or sweep returned")
    labels = [column for column in rows if column not in (*PER_RUN, *ORIGIN)]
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
    columns = {name: rows[name].to_numpy(np.float64)[order] for name in MEASURES if name in rows}
    best = columns["payoff_dominant_share"]
    columns["payoff_dominant_runs"] = np.where(np.isnan(best), np.nan, best > 0.5)
    columns["settled_runs"] = 1.0 - np.isnan(columns["settling_round"])
    for name in filter(columns.__contains__, HEADINGS):
        estimates = np.empty((3, len(sizes)))
        for size in np.unique(sizes):
            values = columns[name][firsts[sizes == size, None] + np.arange(size)]
            estimates[:, sizes == size] = (wilson if name.endswith("_runs") else bootstrap)(values)
        summary[[name, f"{name}_low", f"{name}_high"]] = estimates.T
    return summary


def wilson(successes: Floats) -> Floats:
    """For each row of zeros and ones: the share of ones, and the ends of Wilson's interval."""
    n, share = successes.shape[1], successes.mean(axis=1)
    centre = (share + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * np.sqrt(share * (1 - share) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    return np.stack([share, np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)])


def bootstrap(values: Floats) -> Floats:
    """For each row: the mean of what is not NaN, and the ends of its percentile interval."""
    estimates, counts = np.full((3, len(values)), np.nan), (~np.isnan(values)).sum(axis=1)
    for n in np.unique(counts[counts > 0]).tolist():
        own = values[counts == n]
        own = own[~np.isnan(own)].reshape(-1, n)
        means = own.mean(axis=1)
        estimates[0, counts == n] = means
        if n > 1:  # One value says nothing of the spread.
            parts = np.array_split(own - means[:, None], -(-len(own) * _RESAMPLES // _AT_A_TIME))
            shifts = [np.hstack([part @ w.T for w in _resamples(n)]) for part in parts]
            ends = np.hstack([np.percentile(part, [2.5, 97.5], axis=1) for part in shifts])
            # Rounding could leave the end of a share's interval just below zero.
            estimates[1:, counts == n] = np.clip(means + ends, own.min(axis=1), own.max(axis=1))
    return estimates


def _resamples(n: int) -> Iterator[Floats]:
    """The weights of `n` values in each resample: always the same, so that summaries repeat."""
    rng, size = np.random.default_rng(0), max(min(_AT_A_TIME // n, _RESAMPLES), 1)
    for _ in range(-(-_RESAMPLES // size)):
        yield rng.multinomial(n, np.full(n, 1 / n), size) / n


def as_text(summary: "pd.DataFrame") -> tuple[list[str], list[list[str]], int]:
    """The summary's headings and rows as they are shown, and how many columns are labels."""
    labels = [label for label in _labels(summary) if label not in SETTINGS]
    if not any(summary["adapted"]):
        labels.remove("adapted")
    if "first_agent" in labels:
        labels.remove("agent")
    names = [name for name in HEADINGS if name in summary]
    rows = [
        [*(row[label] for label in labels), *(_interval(row, name) for name in names)]
        for row in records(summary)
    ]
    return [*labels, *map(HEADINGS.__getitem__, names)], rows, len(labels)


def records(summary: "pd.DataFrame") -> list[dict[Any, Any]]:
    """The summary's rows, with their labels as text."""
    texts = {label: label_texts(summary[label].tolist()) for label in _labels(summary)}
    return [
        row | {label: own[place] for label, own in texts.items()}
        for place, row in enumerate(summary.to_dict("records"))
    ]


def _labels(summary: "pd.DataFrame") -> list[str]:
    columns = list(summary.columns)
    return columns[: columns.index("runs")]


def label_texts(values: list[Any]) -> list[str]:
    """Labels or a parameter's values, with six digits unless that would hide a difference."""
    floats = {value for value in values if isinstance(value, float)}
    style = "g" if len({f"{value:g}" for value in floats}) == len(floats) else ""
    return [format(value, style) if isinstance(value, float) else str(value) for value in values]


def _interval(row: dict[Any, Any], name: str) -> str:
    mean, low, high = (row[key] for key in (name, f"{name}_low", f"{name}_high"))
    if math.isnan(mean):
        return "n/a"
    styles = {"round": ",.0f", "runs": ".2f", "share": ".3f"}
    style = styles.get(name.rpartition("_")[2]) or _reward_style(mean, low, high)
    return f"{mean:{style}}" + f" [{low:{style}}, {high:{style}}]" * (not math.isnan(low))


def _reward_style(mean: float, low: float, high: float) -> str:
    """Four digits, and up to eight where fewer would show the interval's ends as equal."""
    size = float(np.nanmax(np.abs([mean, low, high]))) or 1.0
    if not 1e-4 <= size < 1e9:
        return "z.3e"
    places = 3 - math.floor(math.log10(size))
    if high - low > 1e-7 * size:
        places = max(places, -math.floor(math.log10(high - low)))
    return f"z,.{max(places, 0)}f"

"""The four escape times at the paper's own values, by extrapolation."""

import itertools
from pathlib import Path

import pandas as pd

from apla_marl.paper._stag_hunt import STARTS
from apla_marl.plots.internal import draw_ladders, new_figure, save
from apla_marl.stability import EscapeTime, escape_time

MAX_STEPS = 800_000_000
CASES = list(itertools.product(("pla", "apla"), STARTS))


def extrapolate(rule: str, start: str, seed: int) -> EscapeTime:
    """One of the `CASES`. The agents' defaults are the paper's values."""
    return escape_time(
        "stag_hunt", rule, STARTS[start], extrapolate=True, max_steps=MAX_STEPS, seed=seed
    )


def tables(times: list[EscapeTime]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The time of each case, and the rungs behind them."""
    own, rungs = [], []
    for (rule, start), found in zip(CASES, times, strict=True):
        case = {"rule": rule.upper(), "start": start}
        keys = ("step_size", "log10_rounds", "log10_error", "extrapolated")
        own.append(case | {key: getattr(found, key) for key in keys})
        rungs += [case | vars(rung) for rung in found.ladder]
    return pd.DataFrame(own), pd.DataFrame(rungs)


def draw(times: list[EscapeTime], path: Path) -> None:
    """All the ladders in one figure."""
    ladders = [
        found._drawn(f"{rule.upper()} from {start}")
        for (rule, start), found in zip(CASES, times, strict=True)
    ]
    figure = new_figure()
    draw_ladders(figure, "Escape times in the stag hunt, at the paper's values", ladders)
    save(figure, path)

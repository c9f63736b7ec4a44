"""The paper's theory, measured in the stag hunt."""

import itertools
import math
from pathlib import Path
from typing import Any

import pandas as pd

from apla_marl import specs
from apla_marl._progress import progress
from apla_marl.experiments.internal import write_csv
from apla_marl.plots.internal import Panel, Series, draw_series, new_figure, save
from apla_marl.stability import escape_time, long_run

RATES = ((0.1, 0.8), (0.05, 0.5))  # The step size and the aspiration rate.
PERTURBATIONS = (0.1, 0.03, 0.01, 1e-3, 1e-4)  # Both h and lambda.
STEP_SIZES = (0.1, 0.07, 0.05, 0.03, 0.02, 0.014, 0.01)
PRECISION = 5e-4  # Of the shares.
_RULES = {"PLA": 1.0, "APLA": 0.01}
_STARTS = {"(A, A)": (0, 0), "(B, B)": (1, 1)}


def measure_theory(folder: Path, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, list[Path]]:
    """Long-run shares as h and lambda shrink, and escape times against the step size."""
    jobs: list[Any] = [(_shares, *case) for case in itertools.product(RATES, PERTURBATIONS)]
    cut = len(jobs)
    jobs += [(_escape, *case) for case in itertools.product(_RULES, _STARTS, STEP_SIZES)]
    rows = []
    with progress("the paper's theory", len(jobs)) as report:
        for measure, *case in jobs:
            rows.append(measure(*case, seed))
            report(len(rows))
    shares, escapes = pd.DataFrame(rows[:cut]), pd.DataFrame(rows[cut:])
    files = [folder / name for name in ("theory.png", "theory_shares.csv", "theory_escapes.csv")]
    figure = new_figure()
    draw_series(figure, _panels(shares, escapes))
    save(figure, files[0])
    write_csv(shares, files[1])
    write_csv(escapes, files[2])
    return shares, escapes, files


def _shares(rates: tuple[float, float], perturbation: float, seed: int) -> dict[str, Any]:
    parameters = {
        "step_size": rates[0],
        "aspiration_rate": rates[1],
        "tremble": perturbation,
        "min_satisfaction": perturbation,
    }
    found = long_run("stag_hunt", specs.spell("apla", parameters), precision=PRECISION, seed=seed)
    row: dict[str, Any] = dict(parameters)
    for name, profile in (("stag", (0, 0)), ("hare", (1, 1))):
        row[name] = found.shares[profile] if found.mixed else math.nan
        row[f"{name}_error"] = found.errors[profile] if found.mixed else math.nan
    return row | {"switches": found.switches, "mixed": found.mixed}


def _escape(rule: str, start: str, step_size: float, seed: int) -> dict[str, Any]:
    parameters = {"step_size": step_size, "aspiration_rate": 0.5, "min_satisfaction": _RULES[rule]}
    found = escape_time("stag_hunt", specs.spell("apla", parameters), _STARTS[start], seed=seed)
    return {
        "rule": rule,
        "start": start,
        "step_size": step_size,
        "log10_rounds": found.log10_rounds,
        "log10_error": found.log10_error,
        "converged": found.converged,
    }


def _panels(shares: pd.DataFrame, escapes: pd.DataFrame) -> list[Panel]:
    def share_panel(name: str, profile: str) -> Panel:
        series = [
            Series(
                f"step size {eps:g}, aspiration rate {nu:g}",
                own.tremble,
                own[name],
                own[f"{name}_error"],
            )
            for eps, nu in RATES
            for own in [shares[shares.step_size == eps]]
        ]
        title, y_label = f"APLA's long-run share of {profile}", "share of rounds"
        return Panel(title, "h = lambda", y_label, series, shrinking_x=True)

    times = [
        Series(f"{rule} from {start}", 1 / own.step_size, own.log10_rounds, own.log10_error)
        for (rule, start), own in escapes.groupby(["rule", "start"], sort=False)
    ]
    return [
        share_panel("stag", "(A, A)"),
        share_panel("hare", "(B, B)"),
        Panel("Time to escape, at lambda = 0.01", "1 / step size", "log10 of rounds", times),
    ]

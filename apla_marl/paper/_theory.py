"""The paper's theory, measured in the stag hunt."""

import itertools
import math
from pathlib import Path
from typing import Any

import pandas as pd

from apla_marl import specs
from apla_marl._progress import progress
from apla_marl.experiments.internal import write_csv
from apla_marl.paper import _papers_step, _two_trembles
from apla_marl.paper._stag_hunt import STARTS, perturbed
from apla_marl.plots.internal import Panel, Series, draw_series, new_figure, save
from apla_marl.stability import escape_time, long_run

RATES = ((0.1, 0.8), (0.05, 0.5))  # The step size and the aspiration rate.
PERTURBATIONS = (0.1, 0.03, 0.01, 1e-3, 1e-4)  # Both h and lambda.
STEP_SIZES = (0.1, 0.07, 0.05, 0.03, 0.02, 0.014, 0.01)
PRECISION = 5e-4  # Of the shares.
_RULES = {"PLA": 1.0, "APLA": 0.01}


def measure_theory(folder: Path, seed: int) -> tuple[dict[str, pd.DataFrame], list[Path]]:
    """Shares as h and lambda shrink, what explains them, and escape times down to the paper's."""
    cases: dict[Any, list[Any]] = {
        _shares: list(itertools.product(RATES, PERTURBATIONS)),
        _two_trembles.compare: [(rates,) for rates in RATES],
        _escape: list(itertools.product(_RULES, STARTS, STEP_SIZES)),
        _papers_step.extrapolate: _papers_step.CASES,
    }
    jobs = [(measure, case) for measure, own in cases.items() for case in own]
    found: dict[Any, list[Any]] = {measure: [] for measure in cases}
    with progress("the paper's theory", len(jobs)) as report:
        for done, (measure, case) in enumerate(jobs, 1):
            found[measure].append(measure(*case, seed))
            report(done)
    shares, pairs, escapes, times = found.values()
    tables = {
        "shares": pd.DataFrame(shares),
        "two_trembles": pd.DataFrame(itertools.chain(*pairs)),
        "escapes": pd.DataFrame(escapes),
    }
    tables["paper_escapes"], tables["ladders"] = _papers_step.tables(times)
    files = [folder / "theory.png", folder / "theory_ladders.png"]
    figure = new_figure()
    draw_series(figure, _panels(tables["shares"], tables["escapes"]))
    save(figure, files[0])
    _papers_step.draw(times, files[1])
    for name, table in tables.items():
        files.append(folder / f"theory_{name}.csv")
        write_csv(table, files[-1])
    return tables, files


def _shares(rates: tuple[float, float], perturbation: float, seed: int) -> dict[str, Any]:
    parameters = perturbed(rates, perturbation)
    found = long_run("stag_hunt", specs.spell("apla", parameters), precision=PRECISION, seed=seed)
    row: dict[str, Any] = dict(parameters)
    for name, profile in (("stag", (0, 0)), ("hare", (1, 1))):
        row[name] = found.shares[profile] if found.mixed else math.nan
        row[f"{name}_error"] = found.errors[profile] if found.mixed else math.nan
    return row | {"switches": found.switches, "mixed": found.mixed}


def _escape(rule: str, start: str, step_size: float, seed: int) -> dict[str, Any]:
    parameters = {"step_size": step_size, "aspiration_rate": 0.5, "min_satisfaction": _RULES[rule]}
    found = escape_time("stag_hunt", specs.spell("apla", parameters), STARTS[start], seed=seed)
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

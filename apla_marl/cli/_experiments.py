"""``apla-marl compare``, ``sweep`` and ``report``."""

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apla_marl import experiments, specs
from apla_marl.cli._options import Agents, Games, Json, Rounds, Runs, Workers, count_option
from apla_marl.cli._printing import column_widths, print_json, print_table, say
from apla_marl.experiments._results import stored_results
from apla_marl.experiments._summary import as_text

if TYPE_CHECKING:
    import pandas as pd

_ROUNDS, _RUNS, _MAX_ROWS = 50_000, 32, 500

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keeps finished cells, and gets the report. A rerun resumes."),
]
Seed = Annotated[int | None, count_option("If left out, the one stored in DIR, or a new one.")]
BurnIn = Annotated[int | None, count_option("The rounds that measures leave out; 90% by default.")]
Observation = Annotated[str, typer.Option(help="What agents observe: none or last_actions.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]


def compare(
    games: Games,
    agents: Agents,
    rounds: Rounds = _ROUNDS,
    runs: Runs = _RUNS,
    seed: Seed = None,
    cross_play: Annotated[
        bool, typer.Option("--cross-play", help="Each against each, in both seats.")
    ] = False,
    out: Out = None,
    burn_in: BurnIn = None,
    observation: Observation = "none",
    scheduler: Scheduler = None,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Compare learners: games by agents by runs."""
    rows = experiments.compare(
        games,
        agents,
        rounds=rounds,
        runs=runs,
        seed=seed,
        cross_play=cross_play,
        out=out,
        burn_in=burn_in,
        observation=observation,
        scheduler=scheduler,
        workers=workers,
    )
    _print(rows, out, as_json)


def sweep(
    games: Games,
    agents: Agents,
    grid: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUES", help="Such as tremble=0.1,0.01. Once per parameter."),
    ],
    rounds: Rounds = _ROUNDS,
    runs: Runs = _RUNS,
    seed: Seed = None,
    out: Out = None,
    burn_in: BurnIn = None,
    observation: Observation = "none",
    scheduler: Scheduler = None,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Sweep one learner's parameters: games by grid by runs."""
    if len(agents) > 1:
        raise ValueError("sweep takes one --agent; use compare for several")
    # After `--grid a=1,2`, a bare `b=3,4` arrives among the games.
    bare = [text for text in games if text.partition("=")[0].isidentifier() and "=" in text]
    bare = [text for text in bare if not Path(text).is_file()]
    rows = experiments.sweep(
        [text for text in games if text not in bare],
        agents[0],
        _read_grid([*grid, *bare]),
        rounds=rounds,
        runs=runs,
        seed=seed,
        out=out,
        burn_in=burn_in,
        observation=observation,
        scheduler=scheduler,
        workers=workers,
    )
    _print(rows, out, as_json)


def _read_grid(texts: list[str]) -> dict[str, list[Any]]:
    grid = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not equals or key in grid:
            raise ValueError(
                f"cannot use --grid {text}; give each parameter once, as tremble=0.1,0.01"
            )
        grid[key] = specs.parse_values(key, values)
    return grid


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of compare or sweep.")],
    as_json: Json = False,
) -> None:
    """Write the HTML report, figures and CSV files of a folder's latest experiment."""
    from apla_marl.experiments._report.page import write_report

    results = stored_results(folder)
    write_report(results, folder)
    results.warn_of_shortfall()
    _print(results.rows, folder, as_json)


def _print(rows: "pd.DataFrame", out: Path | None, as_json: bool) -> None:
    summary, seed = experiments.summarize(rows), rows["seed"].iloc[0]
    if as_json:
        tables = {"summary": summary.to_dict("records"), "rows": rows.to_dict("records")}
        return print_json({"seed": seed, **tables})
    _print_summary(summary.head(_MAX_ROWS))
    say(
        f"These are the first {_MAX_ROWS} of {len(summary):,} cells. "
        * (len(summary) > _MAX_ROWS)
        + f"Seed {seed}; {summary['runs'].iloc[0]:,} runs a cell; 95% intervals in brackets. "
        "A best equilibrium is a payoff-dominant one. "
        "n/a marks what a game lacks or is too large for, or that no run settled."
    )
    return say(
        "Give --out DIR to keep the rows and draw figures."
        if out is None
        else f"Report: {out / 'report.html'}"
    )


def _print_summary(summary: "pd.DataFrame") -> None:
    """One line per cell; or, where a terminal would wrap that, narrower tables for each game."""
    room = shutil.get_terminal_size((sys.maxsize, 24)).columns
    headings, rows, labels = as_text(summary)
    if sum(column_widths(headings, rows)) <= room:
        return print_table(headings, rows, labels)
    for game, own in summary.groupby("game", sort=False):
        say(f"{game}:")
        headings, rows, labels = as_text(own.drop(columns="game"))
        widths, shown = column_widths(headings, rows), list(range(labels))
        names = [k for k in shown if headings[k] != "adapted"]
        for column in range(labels, len(headings)):
            shown.append(column)
            following = widths[column + 1] if column + 1 < len(widths) else room
            if sum(widths[k] for k in shown) + following > room:
                lines = [[line[k] for k in shown] for line in (headings, *rows)]
                print_table(lines[0], lines[1:], sum(k < labels for k in shown))
                shown = names.copy()
    return None

"""``apla-marl compare``, ``sweep`` and ``report``."""

import dataclasses
import inspect
import itertools
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from apla_marl import experiments, specs
from apla_marl.cli._options import (
    Agents,
    Games,
    Json,
    Rounds,
    Runs,
    Single,
    Tolerance,
    Workers,
    count_option,
    each_with_single,
)
from apla_marl.cli._printing import column_widths, print_json, print_table, say
from apla_marl.experiments.internal import (
    EVALUATE,
    OneMatrix,
    as_text,
    differences_note,
    informed_note,
    notes,
    split,
    stored_results,
    write_report,
)
from apla_marl.games import Game

if TYPE_CHECKING:
    import pandas as pd

_ROUNDS, _RUNS, _MAX_ROWS = 50_000, 32, 500
Against = Annotated[
    str | None,
    typer.Option(
        metavar="AGENT", help="Also give differences from this agent; in a sweep, from KEY=VALUE."
    ),
]


def _shared(
    rounds: Rounds = _ROUNDS,
    runs: Runs = _RUNS,
    seed: Annotated[
        int | None, count_option("If left out, the one stored in DIR, or a new one.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keeps finished cells, and gets the report. A rerun resumes."
        ),
    ] = None,
    reuse: Annotated[
        str,
        typer.Option(
            metavar="WHEN",
            help="Of the cells in DIR: auto checks them first, always (a bare --reuse) does not, "
            "and never (--no-reuse) replaces them.",
        ),
    ] = "auto",
    burn_in: Annotated[
        int | None, count_option("The rounds that measures leave out; 90% by default.")
    ] = None,
    observation: Annotated[
        str, typer.Option(help="What agents observe: none or last_actions.")
    ] = "none",
    evaluate: Annotated[
        int, count_option("For an env, the episodes that evaluate each run.")
    ] = EVALUATE,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    workers: Workers = None,
    against: Against = None,
    tolerance: Tolerance = 0.0,
    single: Single = None,
    as_json: Json = False,
) -> None:
    """The options of both `compare` and `sweep`."""


def _with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer those options in place of the command's ``**shared``."""
    *own, _ = inspect.signature(command).parameters.values()
    signature = inspect.Signature([*own, *inspect.signature(_shared).parameters.values()])
    command.__signature__ = signature  # type: ignore[attr-defined]
    command.__annotations__ |= _shared.__annotations__
    return command


class Command(TyperCommand):
    """Reads `--reuse` without a value, and `--no-reuse`. Typer has no optional values."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt = list(args)
        for place, (word, following) in enumerate(itertools.pairwise([*args, "-"])):
            if word == "--no-reuse" or (word == "--reuse" and following.startswith("-")):
                spelt[place] = "--reuse=always" if word == "--reuse" else "--reuse=never"
        return super().parse_args(ctx, spelt)


@_with_shared_options
def compare(
    games: Games,
    agents: Agents,
    cross_play: Annotated[
        bool, typer.Option("--cross-play", help="Each against each, in both seats.")
    ] = False,
    **shared: Any,
) -> None:
    """Compare learners: games by agents by runs."""
    _run(experiments.compare, games, agents, cross_play=cross_play, **shared)


@_with_shared_options
def sweep(
    games: Games,
    agents: Agents,
    grid: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUES", help="Such as tremble=0.1,0.01. Once per parameter."),
    ],
    **shared: Any,
) -> None:
    """Sweep one learner's parameters: games by grid by runs."""
    if len(agents) > 1:
        raise ValueError("sweep takes one --agent; use compare for several")
    # After `--grid a=1,2`, a bare `b=3,4` arrives among the games.
    bare = [text for text in games if text.partition("=")[0].isidentifier() and "=" in text]
    bare = [text for text in bare if not Path(text).is_file()]
    games = [text for text in games if text not in bare]
    _run(experiments.sweep, games, agents[0], _read_grid([*grid, *bare]), **shared)


def _run(
    experiment: Callable[..., "pd.DataFrame"],
    texts: list[str],
    *arguments: Any,
    single: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    games = [
        OneMatrix(game, text, single) if single and isinstance(game, Game) else game
        for game, text in zip(each_with_single(texts, single), texts, strict=True)
    ]
    _print(experiment(games, *arguments, **options), options["out"], as_json, options["against"])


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
    against: Against = None,
    as_json: Json = False,
) -> None:
    """Write the HTML report, figures and CSV files of a folder's latest experiment."""
    results = stored_results(folder)
    if against is not None:
        results = dataclasses.replace(results, plan=results.plan | {"against": against})
    write_report(results, folder)
    results.warn_of_shortfall()
    _print(results.rows, folder, as_json, results.plan.get("against"))


def _print(rows: "pd.DataFrame", out: Path | None, as_json: bool, against: str | None) -> None:
    summary, seed = experiments.summarize(rows, against=against), rows["seed"].iloc[0]
    if as_json:
        tables = {"summary": summary.to_dict("records"), "rows": rows.to_dict("records")}
        marks = {"informed": rows.attrs["informed"]} if "informed" in rows.attrs else {}
        return print_json({"seed": seed, **tables, **marks})
    if against is None:
        _print_summary(summary.head(_MAX_ROWS))
    else:
        means, differences = split(summary.head(_MAX_ROWS))
        _print_summary(means)
        say(f"Differences. {differences_note(summary, against)}")
        print()
        _print_summary(differences)
    if note := informed_note(summary):
        say(note)
    say(
        f"These are the first {_MAX_ROWS} of {len(summary):,} cells. "
        * (len(summary) > _MAX_ROWS)
        + f"Seed {seed}; {summary['runs'].iloc[0]:,} runs a cell; 95% intervals in brackets. "
        "That of a reward cannot allow for an outcome that no run reached. "
        + notes(summary, in_full=False)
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

"""``apla-marl reproduce``."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from apla_marl import _checks
from apla_marl.cli._options import Json, Runs, check_writable, count_option
from apla_marl.cli._printing import mean_with_error, print_json, print_table, say, with_error
from apla_marl.cli._stability import log10_with_error
from apla_marl.games import make


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where figures and data go.")] = Path(
        "results"
    ),
    full: Annotated[
        bool, typer.Option("--full", help="Add the paper's theory: some minutes.")
    ] = False,
    runs: Runs = 32,
    seed: Annotated[int, count_option("The seed.")] = 0,
    as_json: Json = False,
) -> None:
    """Run the paper's experiment: PLA and APLA in the stag hunt."""
    from apla_marl.paper.internal import stag_hunt, theory

    check_writable(out)
    results, files = stag_hunt.reproduce(out, _checks.whole("runs", runs, 1, 1000), seed)
    game = make("stag_hunt")
    names = [game._profile_name(profile) for profile in np.ndindex(game.action_counts)]
    shares = {name: np.asarray(own.frequencies).reshape(runs, -1) for name, own in results.items()}
    found: dict[str, Any] = {
        "shares": {
            rule: dict(zip(names, own.mean(axis=0), strict=True)) for rule, own in shares.items()
        }
    }
    if not as_json:
        say(
            f"The stag hunt at the paper's values: the share of rounds {stag_hunt.BURN_IN:,} to "
            f"{stag_hunt.ROUNDS:,} at each profile, with its standard error over {runs:,} runs."
        )
        print()
        rows = [
            [stag_hunt.TITLES[rule], *map(mean_with_error, own.T)] for rule, own in shares.items()
        ]
        print_table(["rule", *names], rows)
        say("(A, A), the stag, pays each player 5. (B, B), the hare, pays 4 and is safer.")
    if full:
        tables, more = theory.measure_theory(out, seed)
        tables = {"long_run": tables.pop("shares"), **tables}
        found |= {name: table.to_dict("records") for name, table in tables.items()}
        files += more
        if not as_json:
            _print_shares(found["long_run"])
            _print_two_trembles(found["two_trembles"])
            print("Escape times, as log10 of rounds, at aspiration rate 0.5 and lambda = 0.01.\n")
            _print_escapes(found["escapes"])
            print("The same at the paper's values, extrapolated from larger steps.\n")
            _print_escapes(found["paper_escapes"])
    if as_json:
        return print_json(found | {"runs": runs, "seed": seed, "files": list(map(str, files))})
    return say(f"Wrote {', '.join(map(str, files))}")


def _print_shares(long_runs: list[dict[str, Any]]) -> None:
    print("\nAPLA's long-run shares; unknown where the runs did not mix within the budget.\n")
    rows = [
        [
            *(f"{row[key]:g}" for key in ("step_size", "aspiration_rate", "tremble")),
            *(with_error(row[key], row[f"{key}_error"]) for key in ("stag", "hare")),
        ]
        for row in long_runs
    ]
    print_table(["step size", "aspiration rate", "h = lambda", "(A, A)", "(B, B)"], rows, 3)


def _print_two_trembles(starts: list[dict[str, Any]]) -> None:
    say(
        "What Theorem 1's chain predicts if it also counts two trembles a few rounds apart, at "
        f"h = lambda = {starts[0]['tremble']:g}. Times to escape are log10 of rounds."
    )
    print()
    rows = [
        [
            f"{row['step_size']:g}",
            row["start"],
            with_error(row["predicted_share"], row["predicted_share_error"]),
            log10_with_error(row["predicted_log10_rounds"], row["predicted_log10_error"]),
            log10_with_error(row["log10_rounds"], row["log10_error"]),
        ]
        for row in starts
    ]
    headings = ["step size", "at", "predicted share", "predicted time", "measured time"]
    print_table(headings, rows, 2)


def _print_escapes(escapes: list[dict[str, Any]]) -> None:
    times: dict[float, dict[str, str]] = {}
    for row in escapes:
        text = log10_with_error(row["log10_rounds"], row["log10_error"])
        times.setdefault(row["step_size"], {})[f"{row['rule']} from {row['start']}"] = text
    headings = ["step size", *next(iter(times.values()))]
    print_table(headings, [[f"{step:g}", *own.values()] for step, own in times.items()])

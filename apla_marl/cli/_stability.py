"""``apla-marl stability``."""

import dataclasses
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from apla_marl.cli import _options
from apla_marl.cli._options import Json, OneGame, Seats, Seed, Workers, count_option
from apla_marl.cli._printing import print_json, print_table, say, with_error
from apla_marl.stability import EscapeTime
from apla_marl.stability.internal import Survey, survey

_MAX_STATES = 8


def stability(
    game: OneGame,
    agents: Seats = None,
    single: _options.Single = None,
    precision: Annotated[
        float, typer.Option(help="The standard error to reach in shares.")
    ] = 0.005,
    max_rounds: Annotated[int | None, count_option("The budget for the long-run shares.")] = None,
    max_steps: Annotated[
        int, count_option("The budget for the chain, each escape and each ladder.")
    ] = 200_000_000,
    trembles: Annotated[int, typer.Option(help="2 for Theorem 1's chain, 1 for PLA's.")] = 2,
    samples: Annotated[int, count_option("From each state of the chain; at most 1e9.")] = 100_000,
    seed: Seed = None,
    workers: Workers = None,
    out: _options.FigureFolder = Path("results"),
    as_json: Json = False,
) -> None:
    """Find which equilibrium is stable, how surely, and how soon."""
    _options.check_writable(out)
    found = survey(
        _options.with_single(game, single),
        _options.line_up(agents),
        precision=precision,
        max_rounds=max_rounds,
        max_steps=max_steps,
        trembles=trembles,
        samples=samples,
        seed=seed,
        workers=workers,
    )
    path = out / "stability.png"
    if as_json:
        print_json(
            {
                "game": found.setting.game.name,
                "agents": found.setting.labels,
                "stable": found.verdict.profile,
                "verdict": found.verdict.text,
                "long_run": dataclasses.asdict(found.long_run),
                "limit_chain": found.chain and dataclasses.asdict(found.chain),
                "escape_times": [
                    {"start": start, **dataclasses.asdict(own)}
                    for start, own in found.escapes.items()
                ],
                "left_out": found.left_out,
                "figure": str(path),
            }
        )
    else:
        say(f"{found.title}; seed {found.setting.seed}")
        print()
        say(found.verdict.text)
        for note in found.setting.notes:
            say(note, bullet=True)
        for part in (_print_shares, _print_escapes, _print_chain):
            part(found)
        for reason in found.left_out:
            say(reason, bullet=True)
    out.mkdir(parents=True, exist_ok=True)
    found.plot(path)
    if not as_json:
        say(f"Figure: {path}")


def _print_shares(found: Survey) -> None:
    run, setting = found.long_run, found.setting
    print("\nWhere play spends its time" + " (NOT the long run)" * (not run.mixed) + "\n")
    best, equilibria = set(setting.analysis.payoff_dominant), set(setting.analysis.pure_nash)
    rows = [
        [
            setting.game._profile_name(profile),
            "payoff-dominant" if profile in best else "yes" if profile in equilibria else "no",
            with_error(run.shares[profile], run.errors[profile]),
        ]
        for profile in found.most_played
    ]
    print_table(["profile", "equilibrium", "share of rounds"], rows, 2)
    say(
        f"From {run.rounds:,} rounds, with {run.switches:,} switches between equilibria.",
        bullet=True,
    )
    _print_notes(found, run.notes)


def _print_escapes(found: Survey) -> None:
    if not found.escapes:
        return
    print("\nHow long play stays at an equilibrium before it moves to another\n")
    rows = [
        [
            found.setting.game._profile_name(start),
            _about(own),
            log10_with_error(own.log10_rounds, own.log10_error),
        ]
        for start, own in found.escapes.items()
    ]
    print_table(["equilibrium", "mean number of rounds", "log10"], rows)
    _print_notes(found, [note for own in found.escapes.values() for note in own.notes])


def _print_notes(found: Survey, notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        if note not in found.setting.notes:
            say(note, bullet=True)


def _about(escape: EscapeTime) -> str:
    if math.isnan(log10 := escape.log10_rounds):
        return "unknown"
    mark = " (extrapolated)" if escape.extrapolated else " (unsure)" * (not escape.converged)
    if log10 >= 300 or escape.log10_error >= 0.5:
        return f"about 10**{log10:.0f}{mark}"
    rounds = f"{float(f'{10**log10:.2g}'):,.0f}" if log10 < 12 else f"{10**log10:.0e}"
    return f"about {rounds}{mark}"


def log10_with_error(log10: float, error: float) -> str:
    """The logarithm of an escape time, with no more decimals than its error warrants."""
    return with_error(log10, error, 0 if error >= 2 else 2)


def _print_chain(found: Survey) -> None:
    if (chain := found.chain) is None:
        return
    print("\nThe limit chain: where a tremble leads, if trembles are very rare\n")
    shown = np.sort(np.argsort(-np.nan_to_num(chain.distribution), kind="stable")[:_MAX_STATES])
    names = [found.setting.game._profile_name(chain.states[state]) for state in shown]

    def entry(i: int, j: int) -> str:
        p = chain.matrix[i, j]
        return (
            with_error(p, chain.errors[i, j], 5) if p else f"below {chain.upper_bounds[i, j]:.1g}"
        )

    rows = [
        [
            name,
            *(entry(i, j) for j in shown),
            with_error(chain.distribution[i], chain.distribution_errors[i], 5),
        ]
        for name, i in zip(names, shown, strict=True)
    ]
    print_table(["from", *(f"to {name}" for name in names), "share in the limit"], rows)
    if len(shown) < len(chain.states):
        say(
            f"These are {len(shown)} of {len(chain.states)} states; --json prints all.", bullet=True
        )
    _print_notes(found, chain.notes)

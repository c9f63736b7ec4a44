"""``apla-marl portrait``."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from apla_marl.cli import _options
from apla_marl.cli._options import Json, OneGame, Seats, Seed, count_option
from apla_marl.cli._printing import listing, print_json, print_table, say
from apla_marl.stability.internal import Portrait, portraits


def portrait(
    game: OneGame,
    agents: Seats = None,
    beside: Annotated[
        str | None, typer.Option(metavar="AGENT", help="Adds a panel with this agent in all seats.")
    ] = None,
    single: _options.Single = None,
    rounds: Annotated[
        int | None, count_option("The length of the runs; enough to arrive if left out.")
    ] = None,
    seed: Seed = None,
    out: _options.FigureFolder = Path("results"),
    as_json: Json = False,
) -> None:
    """Draw the automata's mean flow, its basins and real runs."""
    _options.check_writable(out)
    line_ups = [_options.line_up(agents), *([] if beside is None else [beside])]
    found = portraits(_options.with_single(game, single), line_ups, rounds, seed)
    path, setting = out / "portrait.png", found[0].setting
    out.mkdir(parents=True, exist_ok=True)
    found.plot(path)
    if as_json:
        print_json(
            {
                "game": setting.game.name,
                "action_names": setting.game.action_names,
                "seed": setting.seed,
                "portraits": [_facts(own) for own in found],
                "figure": str(path),
            }
        )
        return
    for own in found:
        say(f"{setting.game.name} with {own.label}; seed {setting.seed}")
        print()
        _print(own)
        print()
    say(f"Figure: {path}")


def _print(found: Portrait) -> None:
    game, equilibria = found.setting.game, found.setting.analysis.pure_nash
    rows = [
        [
            own.name,
            "" if own.profile is None else "yes" if own.profile in equilibria else "no",
            f"{share:.2f}" if (share := own.holds.mean()) > 0.005 else "under 0.01",
        ]
        for own in found.basins
    ]
    print_table(["the mean flow ends at", "pure equilibrium", "share of starts"], rows, 2)
    if unreached := [game._profile_name(own) for own in found.unreached]:
        say(
            f"Pure equilibria with no basin here: {listing(unreached[:8], len(unreached))}.",
            bullet=True,
        )
    say(f"The figure has {len(found.runs)} real runs of {found.rounds:,} rounds.", bullet=True)
    for note in (found.assumptions, *found.notes):
        say(note, bullet=True)


def _facts(found: Portrait) -> dict[str, Any]:
    edges = np.cumsum(found.setting.game.action_counts)[:-1]
    return {
        "agents": found.setting.labels,
        "basins": [
            {
                "name": own.name,
                "share": own.holds.mean(),
                "profile": own.profile,
                "strategies": None if own.end is None else np.split(own.end, edges),
            }
            for own in found.basins
        ],
        "equilibria_without_basin": found.unreached,
        "rounds": found.rounds,
        "runs": [
            {"start": np.split(run[:, 0], edges), "end": np.split(run[:, -1], edges)}
            for run in found.runs
        ],
        "assumptions": found.assumptions,
        "notes": found.notes,
    }

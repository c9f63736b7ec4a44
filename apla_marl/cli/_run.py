"""``apla-marl run``."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from apla_marl.cli import _options
from apla_marl.cli._options import Json, OneGame, Rounds, Runs, Seats, Seed, Workers, count_option
from apla_marl.cli._printing import mean_with_error, print_json, print_table, say
from apla_marl.engine import Result, simulate
from apla_marl.games.internal import profile_name

_MAX_ROWS = 16
_FIELDS = (
    *("game", "agents", "parameters", "engine", "seed", "rounds", "burn_in", "runs", "players"),
    *("action_names", "frequencies", "action_frequencies", "mean_rewards", "strategies"),
)


def run(
    game: OneGame,
    agents: Seats = None,
    single: _options.Single = None,
    rounds: Rounds = 100_000,
    runs: Runs = 1,
    burn_in: Annotated[int, count_option("The rounds that shares and means leave out.")] = 0,
    seed: Seed = None,
    engine: Annotated[str, typer.Option(help="auto, python, compiled, lanes or jump.")] = "auto",
    workers: Workers = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the runs to a file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Let agents play a game, and print what they did."""
    if plot is not None:
        from apla_marl.plots.internal import format_of

        format_of(plot)
        _options.check_writable(plot.parent)
    result = simulate(
        _options.with_single(game, single),
        _options.line_up(agents),
        rounds,
        runs=runs,
        burn_in=burn_in,
        seed=seed,
        engine=engine,
        workers=workers,
    )
    if as_json:
        print_json({field: getattr(result, field) for field in _FIELDS})
    else:
        _print(result)
    if plot is not None:
        plot.parent.mkdir(parents=True, exist_ok=True)
        result.plot(plot)


def _print(result: Result) -> None:
    several = result.runs > 1
    say(
        f"{result.game}: {result.runs:,} run{'s' * several} of {result.rounds:,} rounds, "
        f"measured from round {result.burn_in + 1:,}; seed {result.seed}, {result.engine} engine."
        + " Means over runs, with standard errors."
        * several
    )
    print()
    rows = []
    for player, shares in enumerate(result.action_frequencies[:_MAX_ROWS]):
        usual = int(shares.mean(axis=0).argmax())
        labels = result.players[player], result.agents[player], result.action_names[player][usual]
        rows.append(
            [*labels, *map(mean_with_error, (shares[:, usual], result.mean_rewards[:, player]))]
        )
    print_table(["player", "agent", "usual action", "its share", "mean reward"], rows, 3)
    if len(result.players) > _MAX_ROWS:
        welfare = mean_with_error(result.mean_rewards.mean(axis=1))
        say(f"The mean reward over all {len(result.players):,} players is {welfare}.")
    if result.frequencies is not None:
        shares = result.frequencies.reshape(result.runs, -1)
        usual_first = np.argsort(-shares.mean(axis=0), kind="stable")[:_MAX_ROWS]
        profiles = np.transpose(np.unravel_index(usual_first, result.frequencies.shape[1:]))
        rows = [
            [profile_name(result.action_names, profile), mean_with_error(shares[:, flat])]
            for profile, flat in zip(profiles, usual_first, strict=True)
        ]
        heading = "profile" if len(rows) == shares.shape[1] else "most played profiles"
        print_table([heading, "share of rounds"], rows)

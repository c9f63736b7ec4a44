"""The arguments that commands share."""

import decimal
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from apla_marl.agents.internal import AgentsLike
from apla_marl.games import make
from apla_marl.games.internal import GameLike, is_sheet


def count(text: str | int) -> int:
    """A whole number, which may be written like ``1e6``."""
    try:
        number = decimal.Decimal(text)
        if number.is_finite() and number.adjusted() < 100 and number == int(number):
            return int(number)
    except decimal.InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number such as 5000 or 1e6")


def count_option(help: str) -> Any:
    """An option that takes a `count`."""
    return typer.Option(parser=count, metavar="N", help=help)


_AGENT = 'A name, "name(key=value)" or a TOML file.'
_GAME = 'A catalog name, "name(key=value)" or a file.'

OneGame = Annotated[str, typer.Argument(metavar="GAME", help=_GAME)]
_ENV = 'Or an env, as "gymnasium:FrozenLake-v1" or "pettingzoo:classic/tictactoe-v3".'
Games = Annotated[list[str], typer.Argument(metavar="GAME...", help=f"{_GAME} {_ENV}")]
Single = Annotated[
    str | None,
    typer.Option(
        metavar="KIND", help="zero_sum, common or symmetric, for a file that holds one matrix."
    ),
]
Seats = Annotated[
    list[str] | None,
    typer.Option(
        "--agent", metavar="AGENT", help=f"{_AGENT} Once for all seats, or once per seat."
    ),
]
Agents = Annotated[list[str], typer.Option("--agent", metavar="AGENT", help=_AGENT)]
Rounds = Annotated[int, count_option("The number of rounds in each run.")]
Runs = Annotated[int, count_option("The number of independent runs.")]
Seed = Annotated[int | None, count_option("Repeats a result; drawn and shown if left out.")]
Workers = Annotated[int | None, count_option("The number of threads; all cores if left out.")]
Tolerance = Annotated[
    float, typer.Option(help="For equilibria, payoffs that differ by at most this are equal.")
]
FigureFolder = Annotated[Path, typer.Option(metavar="DIR", help="Where the figure goes.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


def with_single(game: str, single: str | None) -> GameLike:
    """A GAME argument, read as `--single` says."""
    return game if single is None else make(game, single=single)


def each_with_single(games: list[str], single: str | None) -> list[GameLike]:
    """Several GAME arguments. `--single` is for the tables among them, and needs one."""
    has_table = any(map(is_sheet, games))
    return [
        game if has_table and not is_sheet(game) else with_single(game, single) for game in games
    ]


def line_up(agents: list[str] | None) -> AgentsLike:
    """What `--agent` says of the seats; APLA if it is left out."""
    return "apla" if not agents else agents[0] if len(agents) == 1 else agents


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, before the work that is to go there."""
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if not existing.is_dir():
        raise ValueError(f"{existing} is a file; give a folder")
    if not os.access(existing, os.W_OK):
        raise ValueError(f"cannot write to {existing}; give another folder")

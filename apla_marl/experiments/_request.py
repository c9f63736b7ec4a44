"""An experiment as the user asked for it, and the command that asks for it again."""

import os
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from apla_marl.agents._recipe import Recipe
from apla_marl.experiments._inputs import Named, as_python
from apla_marl.games import Game


class Entry(NamedTuple):
    """One line-up, to be played in every game."""

    name: str
    columns: dict[str, Any]
    recipes: Callable[[int], Sequence[Recipe]]  # For so many players.


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A request, as the user made it."""

    kind: str
    games: Sequence[Named[Game]]
    entries: Iterable[Entry]
    size: int  # The number of entries.
    axes: list[str]  # The columns that tell entries apart, if `agent` does not suffice.
    words: list[str | None]  # What the command line says of the entries; None where it cannot.
    call: str  # What a call says of them.
    has_objects: bool  # Whether that has labels in place of some Python objects.
    rounds: int
    runs: int
    burn_in: int | None
    observation: str
    seed: int | None
    out: str | os.PathLike[str] | None
    scheduler: str | None
    workers: int | None
    report: bool


def command_for(request: Experiment, options: dict[str, Any]) -> str:
    """The shell command that repeats the experiment, or the call if no command can."""
    settings = options | ({} if request.out is None else {"out": os.fspath(request.out)})
    words = [*(game.word for game in request.games), *request.words]
    for key, value in settings.items():
        words += [f"--{key.replace('_', '-')}", str(value)]
    has_objects = request.has_objects or any(game.text is None for game in request.games)
    if not has_objects and all(word is not None and word.isprintable() for word in words):
        return shlex.join(["apla-marl", request.kind, *map(str, words)])
    rest = ", ".join(f"{key}={value!r}" for key, value in settings.items())
    return (
        "import apla_marl\n"
        + "# Put your own objects in place of their names.\n" * has_objects
        + f"rows = apla_marl.{request.kind}({as_python(request.games)}, {request.call}, {rest})"
    )

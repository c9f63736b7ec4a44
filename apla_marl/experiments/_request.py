"""An experiment as the user asked for it, and the command that asks for it again."""

import os
import reprlib
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from apla_marl import _checks
from apla_marl.agents.internal import Recipe
from apla_marl.engine.internal import checked_span
from apla_marl.envs.internal import check_observation
from apla_marl.experiments._envs import EnvMaker
from apla_marl.experiments._inputs import Named, as_python
from apla_marl.experiments._measures import LATE
from apla_marl.experiments._summary import RESERVED
from apla_marl.games.internal import AnyGame

EVALUATE = 100  # Episodes.
REUSE = ("auto", "always", "never")


class Entry(NamedTuple):
    """One line-up, to be played in every game."""

    name: str
    columns: dict[str, Any]
    recipes: Callable[[int], Sequence[Recipe]]  # For so many players.


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments that `compare` and `sweep` share."""

    rounds: int
    runs: int
    burn_in: int
    observation: str
    seed: int | None
    out: Path | None
    reuse: str
    scheduler: str | None
    workers: int
    report: bool
    evaluate: int
    against: str | None
    tolerance: float
    measures: dict[str, Callable[..., Any]]

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """From a call's arguments, by name."""
        rounds, burn_in = _checks.whole("rounds", given["rounds"], 1), given["burn_in"]
        out, observation, reuse = given["out"], given["observation"], given["reuse"]
        if not isinstance(out, str | os.PathLike | None):
            raise ValueError(f"out must be a folder's path or None, not {out!r}")
        check_observation(observation)
        if isinstance(reuse, bool | None):
            reuse = {None: "auto", True: "always", False: "never"}[reuse]
        if not (isinstance(reuse, str) and reuse in REUSE):
            raise ValueError(f"reuse must be one of {', '.join(REUSE)}, not {reuse!r}")
        return cls(
            rounds=rounds,
            runs=_checks.whole("runs", given["runs"], 1),
            burn_in=checked_span(rounds, _usual_burn_in(rounds) if burn_in is None else burn_in)[1],
            observation=observation,
            seed=None if given["seed"] is None else _checks.seed(given["seed"]),
            out=None if out is None else Path(out),
            reuse=reuse,
            scheduler=given["scheduler"],
            workers=_checks.workers(given["workers"]),
            report=given["report"],
            evaluate=_checks.whole("evaluate", given["evaluate"]),
            against=given["against"],
            tolerance=_checks.real("tolerance", given["tolerance"], "[0, inf)"),
            measures=_checked_measures(given["measures"], given.get("grid")),
        )

    def options(self, seed: int) -> dict[str, Any]:
        """Those that decide the rows and the report, without defaults."""
        options: dict[str, Any] = {"rounds": self.rounds, "runs": self.runs, "seed": seed}
        options |= {"observation": self.observation} if self.observation != "none" else {}
        options |= {"evaluate": self.evaluate} if self.evaluate != EVALUATE else {}
        options |= {"against": self.against} if self.against is not None else {}
        options |= {"tolerance": self.tolerance} if self.tolerance else {}
        is_usual = self.burn_in == _usual_burn_in(self.rounds)
        return options if is_usual else options | {"burn_in": self.burn_in}


def _checked_measures(given: Any, grid: Any) -> dict[str, Callable[..., Any]]:
    if not (isinstance(given, Mapping | None) and all(map(callable, (given or {}).values()))):
        raise ValueError(
            "measures must be a dict of functions by name, each of which takes a Result and gives "
            f"a number per run, not {reprlib.repr(given)}"
        )
    taken = (RESERVED - {LATE}) | set(grid if isinstance(grid, Mapping) else ())
    for name in given or {}:
        if not isinstance(name, str) or name in taken or name.endswith(("_low", "_high")):
            raise ValueError(f"{name!r} is the name of another column; rename the measure")
    return dict(given or {})


def _usual_burn_in(rounds: int) -> int:
    return rounds - -(-rounds // 10)


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """What is to be played."""

    kind: str
    games: Sequence[Named[AnyGame | EnvMaker]]
    entries: Iterable[Entry]
    size: int  # The number of entries.
    axes: list[str]  # The columns that tell entries apart, if `agent` does not suffice.
    words: list[str | None]  # What the command line says of the entries; None where it cannot.
    call: str  # What a call says of them.
    has_objects: bool  # Whether that has labels in place of some Python objects.


def command_for(
    request: Experiment, options: dict[str, Any], out: Path | None, measures: Iterable[str]
) -> str:
    """The shell command that repeats the experiment, or the call if no command can."""
    settings = options | ({} if out is None else {"out": os.fspath(out)})
    words = [*(game.word for game in request.games), *request.words]
    for single in {game.single for game in request.games} - {None}:
        words += ["--single", single]
    for key, value in settings.items():
        words += [f"--{key.replace('_', '-')}", str(value)]
    settings |= {"measures": {name: name for name in measures}} if measures else {}
    has_objects = bool(measures or request.has_objects) or any(
        game.text is None for game in request.games
    )
    if not has_objects and all(word is not None and word.isprintable() for word in words):
        return shlex.join(["apla-marl", request.kind, *map(str, words)])
    rest = ", ".join(f"{key}={value!r}" for key, value in settings.items())
    return (
        "import apla_marl\n"
        + "# Put your own objects in place of their names.\n" * has_objects
        + f"rows = apla_marl.{request.kind}({as_python(request.games)}, {request.call}, {rest})"
    )

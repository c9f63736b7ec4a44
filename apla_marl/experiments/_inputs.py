"""The games and agents of an experiment, checked and labelled."""

import collections
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from apla_marl.agents.internal import Recipe, player_names, recipes_for
from apla_marl.engine.internal import line_up_label
from apla_marl.experiments._envs import EnvMaker, env_maker
from apla_marl.games import Game, make
from apla_marl.games.internal import AnyGame, is_path

T = TypeVar("T")


class Named(NamedTuple, Generic[T]):
    """Something with its label, and the string or path that it was given as, if it was."""

    label: str
    value: T
    text: str | None
    is_keyed: bool = False  # The label is a key of the user's dict.
    single: str | None = None  # How a file of one matrix was read.

    @property
    def word(self) -> str | None:
        """How a command line gives it, if one can."""
        return None if self.is_keyed else self.text


@dataclass(frozen=True)
class OneMatrix:
    """A game that the command line read from a file, as `--single` said."""

    game: Game
    path: str
    single: str


def as_python(entries: Sequence[Named[Any]]) -> str:
    """The list or dict that was given, with their labels in place of objects."""
    given = {entry.label: entry.text or entry.label for entry in entries}
    if entries[0].is_keyed:
        return repr(given)
    calls = (
        f"apla_marl.games.load({own.text!r}, single={own.single!r})" if own.single else repr(text)
        for own, text in zip(entries, given.values(), strict=True)
    )
    return f"[{', '.join(calls)}]"


def named_games(games: Any) -> list[Named[AnyGame | EnvMaker]]:
    """One game or env, a list of them, or a dict by label."""

    def read(given: Any) -> tuple[str, AnyGame | EnvMaker]:
        if maker := env_maker(given):
            return given.strip() if isinstance(given, str) else maker.name, maker
        game = make(given.game if isinstance(given, OneMatrix) else given)
        return given.strip() if isinstance(given, str) and not is_path(given) else game.name, game

    return _named("games", games, read)


def named_agents(agents: Any, *, is_crowd: bool = False) -> list[Named[list[Recipe]]]:
    """One agent, a list of them, or a dict by label. Each has one recipe, or one per seat."""
    if isinstance(agents, Mapping) and set(agents) == set(player_names(max(len(agents), 2))):
        raise ValueError(
            "here a dict gives labels, not seats; for one agent per seat give an inner list, as "
            "in [['apla', 'pla']], or use cross_play=True"
        )

    def read(given: Any) -> tuple[str, list[Recipe]]:
        seats = given if isinstance(given, list | tuple) and given else [given]
        recipes = list(recipes_for(seats))
        labels = (
            own.strip() if isinstance(own, str) and not recipe.title else recipe.label
            for own, recipe in zip(seats, recipes, strict=True)
        )
        return line_up_label(tuple(labels), is_crowd=is_crowd), recipes

    return _named("agents", agents, read)


def _named(kind: str, given: Any, read: Callable[[Any], tuple[str, T]]) -> list[Named[T]]:
    if isinstance(given, Mapping):
        entries = [Named(str(key), read(own)[1], _text(own), True) for key, own in given.items()]
    elif isinstance(given, set | frozenset):
        raise ValueError(f"{kind} must be a list, since a set has no order for the rows")
    else:
        is_one = isinstance(given, str | type) or not isinstance(given, Iterable)
        entries = [
            Named(*read(own), _text(own), single=_single(own))
            for own in ([given] if is_one else given)
        ]
    if not entries:
        raise ValueError(f"{kind} is empty; give at least one")
    # Rows with one label would be summarised as one.
    uses, taken = collections.Counter[str](), {entry.label for entry in entries}
    for place, entry in enumerate(entries):
        label = entry.label
        uses[label] += 1
        if uses[label] > 1:
            while f"{label} #{uses[label]}" in taken:
                uses[label] += 1
            entries[place] = entry._replace(label=f"{label} #{uses[label]}")
    return entries


def _single(given: Any) -> str | None:
    return given.single if isinstance(given, OneMatrix) else None


def _text(given: Any) -> str | None:
    if isinstance(given, OneMatrix):
        return given.path
    return os.fspath(given) if isinstance(given, str | os.PathLike) else None

"""The games and agents of an experiment, checked and labelled."""

import collections
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from apla_marl.agents._recipe import Recipe, recipe_for
from apla_marl.games import Game, make
from apla_marl.games._make import is_path

T = TypeVar("T")


class Named(NamedTuple, Generic[T]):
    """Something with its label, and how a command line gives it, if one can."""

    label: str
    value: T
    text: str | None


def named_games(games: Any) -> list[Named[Game]]:
    """One game, a list of them, or a dict by label."""

    def read(given: Any) -> tuple[str, Game]:
        game = make(given)
        return given.strip() if isinstance(given, str) and not is_path(given) else game.name, game

    return _named("games", games, read)


def named_agents(agents: Any) -> list[Named[Recipe]]:
    """One agent, a list of them, or a dict by label."""

    def read(given: Any) -> tuple[str, Recipe]:
        recipe = recipe_for(given)
        return given.strip() if isinstance(
            given, str
        ) and not recipe.title else recipe.label, recipe

    return _named("agents", agents, read)


def _named(kind: str, given: Any, read: Callable[[Any], tuple[str, T]]) -> list[Named[T]]:
    if isinstance(given, Mapping):
        entries = [Named(str(label), read(own)[1], None) for label, own in given.items()]
    elif isinstance(given, set | frozenset):
        raise ValueError(f"{kind} must be a list, since a set has no order for the rows")
    else:
        is_one = isinstance(given, str | type) or not isinstance(given, Iterable)
        entries = [
            Named(*read(own), os.fspath(own) if isinstance(own, str | os.PathLike) else None)
            for own in ([given] if is_one else given)
        ]
    if not entries:
        raise ValueError(f"{kind} is empty; give at least one")
    # Rows with one label would be summarised as one.
    uses, taken = collections.Counter[str](), {entry.label for entry in entries}
    for place, (label, value, text) in enumerate(entries):
        uses[label] += 1
        if uses[label] > 1:
            while f"{label} #{uses[label]}" in taken:
                uses[label] += 1
            entries[place] = Named(f"{label} #{uses[label]}", value, text)
    return entries

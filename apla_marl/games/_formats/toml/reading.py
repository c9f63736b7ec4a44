"""Reads a TOML game. A state and a lottery's game are written like a file of their own."""

import math
import reprlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from apla_marl import specs
from apla_marl._files import key_at_fault, parse_toml
from apla_marl.games._catalog import build
from apla_marl.games._formats.edge_list import is_edge_list, read_edge_list
from apla_marl.games._formats.errors import text_of
from apla_marl.games._formats.toml.places import FaultError, under
from apla_marl.games._formats.toml.values import (
    END,
    as_chance,
    as_payoffs,
    as_state,
    as_transitions,
)
from apla_marl.games._game import Game
from apla_marl.games._limits import MAX_PAYOFFS, table_fits
from apla_marl.games._lottery import count_outcomes
from apla_marl.games._markov import AnyGame, MarkovGame, as_stages, change_noise
from apla_marl.games._noise import NOISE_ARGUMENTS

Section = dict[str, Any]

_VERSIONS = (1, 2)
_SINCE_2 = ("common", "lottery", "states")
_TABLES: dict[str, Any] = {"payoffs": Game, "cells": Game.from_cells, "common": Game.common}
_SOURCES = ("game", *_TABLES, "lottery", "states")
_ANYWHERE = ("game", *_TABLES, "lottery", "arguments", "action_names")
_AT_THE_TOP = ("version", "name", *NOISE_ARGUMENTS, *_ANYWHERE, "states", "start")
_IN_A_STATE = ("name", *NOISE_ARGUMENTS, *_ANYWHERE, "next")
_IN_A_LOTTERY = (*_ANYWHERE, "chance")


def read(path: Path) -> AnyGame:
    """The game that a TOML file describes."""
    text = text_of(path)
    table = parse_toml(text, path)
    try:
        with under():
            _check_version(table)  # First, because a newer format may have new keys.
            return _game(table, _AT_THE_TOP, path.stem, folder=path.parent)
    except FaultError as fault:
        raise fault.placed(text) from None


def _check_version(table: Section) -> None:
    version = table.get("version", _VERSIONS[-1])
    if type(version) is not int or version not in _VERSIONS:
        is_newer = type(version) is int and version > _VERSIONS[-1]
        advice = "upgrade apla-marl" if is_newer else "write version = 1 or 2"
        cause = f"this release reads format versions 1 and 2, not {reprlib.repr(version)}"
        raise FaultError(f"{cause}; {advice}", "version")
    for key in _SINCE_2:
        if version == 1 and key in table:
            raise FaultError(f"version 1 has no {key}; write version = 2", "version")


def _game(
    table: Section, keys: Sequence[str], name: str, names: Any = None, folder: Path | None = None
) -> AnyGame:
    """`name` and `names` are the game's and its actions', unless the section has its own."""
    source = _check_keys(table, keys)
    if source == "game":
        game = _from_catalog(table, folder)
    elif source == "states":
        game = _from_states(table)
    else:
        with under(source):
            given = table[source]
            own = _lottery(given) if source == "lottery" else _from_table(source, given)
        with under(*table.keys() & {"action_names"}):
            game = _with_names(own, table.get("action_names", names))
    game = _with_noise(game, table)
    if not isinstance(name := table.get("name", name), str):
        raise FaultError(f"name must be in quotes, not {reprlib.repr(name)}", "name")
    return game._renamed(name)


def _check_keys(table: Section, keys: Sequence[str]) -> str:
    """The key that the payoffs come from."""
    for key in table:
        if key in keys:
            continue
        cause = specs.unknown("key", key, keys)
        if key in (*_AT_THE_TOP, *_IN_A_STATE) and keys is not _AT_THE_TOP:
            cause = f"{key} cannot go in this section; move it above, to the game that it is for"
        elif "game" in table and "did you mean" not in cause:
            cause += " (a game's own arguments go under [arguments])"
        raise FaultError(cause, key)
    sources = [key for key in table if key in _SOURCES]
    if not sources:
        where = ", above any [section]" * (keys is _AT_THE_TOP)
        raise FaultError(f'it needs game = "name", or payoffs, cells or common{where}')
    if len(sources) > 1:
        raise FaultError(f"give only one of {' and '.join(sources)}", sources[1])
    [source] = sources
    strays = {"action_names": source == "game", "arguments": source != "game"}
    for key, is_stray in (strays | {"start": source != "states"}).items():
        if is_stray and key in table:
            raise FaultError(f"{key} cannot go with {source}; remove it", key)
    return source


def _from_catalog(table: Section, folder: Path | None) -> AnyGame:
    listed = table.get("arguments", {})
    if not isinstance(table["game"], str):
        raise FaultError('game must be a catalog name in quotes, as in game = "stag_hunt"', "game")
    if not isinstance(listed, dict):
        raise FaultError("arguments must be a table: [arguments]", "arguments")
    with under("game"):
        name, written = specs.parse(table["game"])
    arguments, noise = written | listed, table.keys() & NOISE_ARGUMENTS
    for key in sorted(written.keys() & listed.keys() | arguments.keys() & noise):
        raise FaultError(f"{key} is given twice; give it once", key)
    try:
        if name == "on_graph" and folder is not None and is_edge_list(arguments.get("graph")):
            arguments["graph"] = read_edge_list(folder / arguments["graph"])
        return build(name, arguments)
    except ValueError as error:
        is_of_file = is_edge_list(arguments.get("graph")) and "graph" in listed
        argument = "graph" if is_of_file else key_at_fault(error, listed)
        raise FaultError(error, *(("arguments", argument) if argument else ("game",))) from None


def _from_table(key: str, nested: Any) -> Game:
    game: Game = _TABLES[key](as_payoffs(key, nested))
    return game


def _lottery(sections: Any) -> Game:
    if not (sections and isinstance(sections, list) and all(type(s) is dict for s in sections)):
        raise ValueError("a lottery needs a [[lottery]] section, in double brackets, for each game")
    games = _parts((place, own, _IN_A_LOTTERY, "", None) for place, own in enumerate(sections))
    if not any("chance" in section for section in sections):
        return Game.lottery(games)
    chances = []
    for place, section in enumerate(sections):
        if "chance" not in section:
            raise FaultError("chance is missing; give one for every game, or for none", place)
        with under(place, "chance"):
            chances.append(as_chance(section["chance"]))
    return Game.lottery(games, chances)


def _from_states(table: Section) -> MarkovGame:
    sections, names = table["states"], table.get("action_names")
    if not (
        sections and type(sections) is dict and all(type(s) is dict for s in sections.values())
    ):
        cause = "each state needs a section with its name or number, as in [states.0]"
        raise FaultError(cause, "states")
    places = {label: place for place, label in enumerate(sections)}
    for label, place in places.items():
        if label == END or (label.isdecimal() and label != str(place)):
            cause = f'states count from 0 in the order of the file, and "{END}" ends the episode'
            raise FaultError(f"{cause}; call this one {place}, or by a name", "states", label)
    with under("start"):
        start = as_state(table["start"], places) if "start" in table else 0
    with under("states"):
        games = _parts((label, own, _IN_A_STATE, label, names) for label, own in sections.items())
        stages, transitions = as_stages(games), []
    places[END] = len(stages)
    for (label, section), stage in zip(sections.items(), stages, strict=True):
        if "next" not in section:
            cause = f'next is missing; say where play goes, as in next = 0 or next = "{END}"'
            raise FaultError(cause, "states", label)
        with under("states", label, "next"):
            transitions.append(as_transitions(section["next"], stage.action_counts, places))
    return MarkovGame(stages, transitions, start)


def _parts(sections: Iterable[tuple[Any, ...]]) -> list[Game]:
    """The games in these sections, each given by its key and the arguments of `_game`."""
    games: list[Game] = []
    size = 0
    for key, *arguments in sections:
        with under(key):
            game = _game(*arguments)
            if isinstance(game, MarkovGame):
                raise FaultError("this is a Markov game; name a game with one state", "game")
            if games and game.num_players != games[0].num_players:
                raise ValueError(
                    f"it has {game.num_players} players, and the first has {games[0].num_players}; "
                    "give a player who sits out a single action"
                )
            if fits := table_fits(counts := game.action_counts):
                size += count_outcomes(game._source) * game.num_players * math.prod(counts)
            if not fits or size > MAX_PAYOFFS:
                raise ValueError("the game passes the limit of 2**25 payoffs; use fewer actions")
        games.append(game)
    return games


def _with_names(game: Game, names: Any) -> Game:
    if names is None:
        return game
    if not isinstance(names, list) or not all(
        type(own) is list and set(map(type, own)) <= {str, int} for own in names
    ):
        raise ValueError('action_names must hold a list per player, as in [["A", "B"], ["C"]]')
    return Game._from_source(game._source, None, names).with_noise(game.noise, game.noise_kind)


def _with_noise(game: AnyGame, table: Section) -> AnyGame:
    parts = game.stages if isinstance(game, MarkovGame) else [game]
    has_own = any(part.noise or part.noise_kind != "uniform" for part in parts)
    for key in filter(table.__contains__, NOISE_ARGUMENTS):
        if has_own and "game" not in table:
            raise FaultError("noise is given both here and in a section; give it once", key)
        with under(key):
            game = change_noise(game, {key: table[key]})
    return game

"""TOML game files: a catalog game or a table of payoffs, with optional noise."""

import json
import math
import reprlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from apla_marl import specs
from apla_marl._files import key_at_fault, key_line, parse_toml
from apla_marl.games._catalog import build
from apla_marl.games._formats.errors import LineError, at_line, text_of
from apla_marl.games._formats.numbers import write_number
from apla_marl.games._game import Game
from apla_marl.games._limits import MAX_TABLE_PLAYERS, has_few_profiles
from apla_marl.games._noise import NOISE_ARGUMENTS
from apla_marl.games._sources import SMALL_TABLE, Floats

VERSION = 1
_SOURCES = ("game", "payoffs", "cells")
_KEYS = ("version", "name", *NOISE_ARGUMENTS, *_SOURCES, "arguments", "action_names")


def read(path: Path) -> Game:
    """The game that a TOML file describes."""
    text = text_of(path)
    table = parse_toml(text, path)
    source = _check_keys(table, text)
    game = _from_catalog(table, text) if source == "game" else _from_table(table, source, text)
    with at_line(key_line("noise", text)):
        game = game.with_noise(table.get("noise", game.noise), game.noise_kind)
    with at_line(key_line("noise_kind", text)):
        game = game.with_noise(game.noise, table.get("noise_kind", game.noise_kind))
    name = table.get("name", path.stem)
    if not isinstance(name, str):
        raise LineError(key_line("name", text), f"name must be in quotes, not {reprlib.repr(name)}")
    return game._renamed(name)


def _check_keys(table: dict[str, Any], text: str) -> str:
    """The key that the payoffs come from."""
    version = table.get("version", VERSION)  # First, because a newer format may have new keys.
    if type(version) is not int or version != VERSION:
        is_newer = type(version) is int and version > VERSION
        advice = "upgrade apla-marl" if is_newer else f"write version = {VERSION}"
        cause = f"this release reads format version {VERSION}, not {reprlib.repr(version)}"
        raise LineError(key_line("version", text), f"{cause}; {advice}")
    for key in table:
        if key not in _KEYS:
            cause = specs.unknown("key", key, _KEYS)
            if "game" in table and "did you mean" not in cause:
                cause += " (a game's own arguments go under [arguments])"
            raise LineError(key_line(key, text), cause)
    sources = [key for key in table if key in _SOURCES]
    if not sources:
        raise LineError(1, 'it needs game = "name", or payoffs or cells, above any [section]')
    if len(sources) > 1:
        raise LineError(key_line(sources[1], text), f"give only one of {' and '.join(sources)}")
    stray = "action_names" if sources == ["game"] else "arguments"
    if stray in table:
        raise LineError(key_line(stray, text), f"{stray} cannot go with {sources[0]}; remove it")
    return sources[0]


def _from_catalog(table: dict[str, Any], text: str) -> Game:
    line, listed = key_line("game", text), table.get("arguments", {})
    if not isinstance(table["game"], str):
        raise LineError(line, 'game must be a catalog name in quotes, as in game = "stag_hunt"')
    if not isinstance(listed, dict):
        raise LineError(key_line("arguments", text), "arguments must be a table: [arguments]")
    with at_line(line):
        name, written = specs.parse(table["game"])
    arguments, noise = written | listed, table.keys() & NOISE_ARGUMENTS
    for key in sorted(written.keys() & listed.keys() | arguments.keys() & noise):
        raise LineError(key_line(key, text, line), f"{key} is given twice; give it once")
    try:
        return build(name, arguments)
    except ValueError as error:
        raise LineError(
            key_line(key_at_fault(error, listed) or "game", text, line), error
        ) from None


def _from_table(table: dict[str, Any], source: str, text: str) -> Game:
    with at_line(key_line(source, text)):
        game = (Game if source == "payoffs" else Game.from_cells)(_as_array(source, table[source]))
    names = table.get("action_names")
    with at_line(key_line("action_names", text)):
        if names is not None and not (
            isinstance(names, list)
            and all(type(own) is list and set(map(type, own)) <= {str, int} for own in names)
        ):
            raise ValueError('action_names must hold a list per player, as in [["A", "B"], ["C"]]')
        return Game._from_source(game._source, action_names=names)


def _as_array(key: str, nested: Any) -> Floats:
    """Stricter than NumPy, which takes true for 1 and cannot say which row is short."""
    shape: list[int] = []
    level = [nested]

    def fault(position: int, cause: str) -> ValueError:
        place = "".join(f"[{i}]" for i in np.unravel_index(position, shape)) if shape else ""
        return ValueError(f"{key}{place} is {reprlib.repr(level[position])}, {cause}")

    while level and isinstance(level[0], list) and len(shape) <= MAX_TABLE_PLAYERS:
        length = len(level[0])
        for position, entry in enumerate(level):
            if not isinstance(entry, list) or len(entry) != length:
                raise fault(position, f"not a list of {length} like the first; none may be missing")
        shape.append(length)
        level = [inner for entry in level for inner in entry]
    for position, entry in enumerate(level):
        if type(entry) not in (int, float) or not abs(entry) <= sys.float_info.max:
            raise fault(position, "not a finite number")
    return np.array(level, np.float64).reshape(shape)


def write(game: Game, path: Path) -> Iterator[str]:
    """The table, or for a large catalog game its name and arguments."""
    yield f"version = {VERSION}\nname = {_value(game.name)}\n"
    if game.noise or game.noise_kind != "uniform":
        yield f"noise = {_value(game.noise)}\nnoise_kind = {_value(game.noise_kind)}\n"
    if game._recipe and not has_few_profiles(game.action_counts, SMALL_TABLE):
        name, arguments = game._recipe
        yield f"game = {_value(name)}\n\n[arguments]\n"
        for key, value in arguments.items():
            if value is not None:  # TOML has no None, and it is the default wherever it is taken.
                yield f"{key} = {_value(value)}\n"
        return
    payoffs = game.payoffs
    yield f"action_names = {_value(game.action_names)}\npayoffs = "
    yield from _rows(payoffs, "")
    yield "\n"


def _rows(table: Floats, indent: str) -> Iterator[str]:
    if table.ndim == 1 or math.prod(table.shape) == 1:
        yield _value(table.tolist())
        return
    yield "[\n"
    for inner in table:
        yield f"{indent}  "
        yield from _rows(inner, f"{indent}  ")
        yield ",\n"
    yield f"{indent}]"


def _value(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str | int):  # JSON spells these as TOML does, but for one character.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return write_number(float(value))

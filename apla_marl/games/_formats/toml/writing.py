"""Writes a TOML game, in the oldest version of the format that holds it."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apla_marl.games._formats.numbers import write_number
from apla_marl.games._formats.toml.values import END
from apla_marl.games._game import Game
from apla_marl.games._graphs.game import network_of
from apla_marl.games._graphs.network import Network
from apla_marl.games._limits import has_few_profiles
from apla_marl.games._lottery import Lottery
from apla_marl.games._markov import AnyGame, MarkovGame
from apla_marl.games._sources import SMALL_TABLE, Floats


def write(game: AnyGame, path: Path) -> Iterator[str]:
    """The tables, or for a large catalog game its name and arguments."""
    is_plain = isinstance(game, Game) and not isinstance(game._source, Lottery)
    yield f"version = {1 if is_plain else 2}\nname = {_value(game.name)}\n"
    if not isinstance(game, MarkovGame):
        yield from _stage(game, "")
        return
    yield f"start = {game.start}\n"
    for state, stage in enumerate(game.stages):
        yield f"\n[states.{state}]\nname = {_value(stage.name)}\n"
        yield from _table("next", _moves(game.transitions[state]))
        yield from _stage(stage, f"states.{state}.")


def _stage(game: Game, prefix: str) -> Iterator[str]:
    if game.noise or game.noise_kind != "uniform":
        yield f"noise = {_value(game.noise)}\nnoise_kind = {_value(game.noise_kind)}\n"
    if (network := network_of(game)) is not None:
        yield from _on_graph(network, game.action_names[0], prefix)
        return
    if game._recipe and not has_few_profiles(game.action_counts, SMALL_TABLE):
        name, arguments = game._recipe
        yield f"game = {_value(name)}\n\n[{prefix}arguments]\n"
        for key, value in arguments.items():
            if value is not None:  # TOML has no None, and it is the default wherever it is taken.
                yield f"{key} = {_value(value)}\n"
        return
    payoffs = game.payoffs  # A table that is too large is refused before the names are made.
    yield f"action_names = {_value(game.action_names)}\n"
    if not isinstance(game._source, Lottery):
        yield from _table("payoffs", payoffs)
        return
    for chance, outcome in zip(game._source.chances, game._source.outcomes, strict=True):
        yield f"\n[[{prefix}lottery]]\nchance = {_value(chance)}\n"
        yield from _table("payoffs", outcome)


def _on_graph(network: Network, actions: Sequence[str], prefix: str) -> Iterator[str]:
    """The matrix and the edges themselves, since a file or a generator may change."""
    yield f'game = "on_graph"\n\n[{prefix}arguments]\naction_names = {_value(actions)}\n'
    yield from _table("game", network.matrix)
    if network.graph_name is not None:
        yield f"graph = {_value(network.graph_name)}\n"
    else:
        ends, weights = network.edges()
        yield from _table("graph", ends if weights is None else np.column_stack([ends, weights]))


def _moves(transitions: Floats) -> NDArray[Any]:
    """Per profile, or once if all are alike: the next state, or the chance of each possible one."""
    rows = transitions.reshape(-1, transitions.shape[-1])
    moves = np.empty(() if (rows == rows[0]).all() else transitions.shape[:-1], object)
    for place, row in enumerate(rows[: moves.size]):
        chances = {END if s == len(row) - 1 else s: row[s] for s in np.flatnonzero(row).tolist()}
        moves.flat[place] = next(iter(chances)) if list(chances.values()) == [1] else chances
    return moves


def _table(key: str, table: NDArray[Any]) -> Iterator[str]:
    yield f"{key} = "
    yield from _rows(table, "")
    yield "\n"


def _rows(table: NDArray[Any], indent: str) -> Iterator[str]:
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
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_value(own)}' for key, own in value.items())} }}"
    if isinstance(value, str | int):  # JSON spells these as TOML does, but for one character.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return write_number(float(value))

"""Turns whatever a user gives for a game into a `Game`."""

import os
import reprlib
from pathlib import Path
from typing import Any

from apla_marl import specs
from apla_marl.games._catalog import CATALOG, build
from apla_marl.games._formats import load
from apla_marl.games._formats.edge_list import is_edge_list, read_edge_list
from apla_marl.games._game import Game
from apla_marl.games._markov import AnyGame, MarkovGame, change_noise
from apla_marl.games._noise import NOISE_ARGUMENTS
from apla_marl.games._sources import Function

GameLike = AnyGame | str | os.PathLike[str]


def make(game: GameLike, /, *, single: str | None = None, **arguments: Any) -> Any:
    """A game from a catalog name, a ``"name(key=value)"`` string, a file's path or a `Game`.

    It is a `Game` or a `MarkovGame`. `arguments` go to the catalog game. `noise` and `noise_kind`
    go with any game, and `single` with a file that holds one matrix, as for `load`.
    """
    is_file = isinstance(game, os.PathLike) or (isinstance(game, str) and is_path(game))
    if single is not None and not is_file:
        raise ValueError(
            f"single is for a file that holds one matrix, and {reprlib.repr(game)} is not a "
            "file; leave it out"
        )
    if isinstance(game, str) and not is_file:
        name, written = specs.parse(game)
        for key in written.keys() & arguments.keys():
            raise ValueError(f"{key} is given both in {game!r} and as an argument; give it once")
        arguments = written | arguments
        return build(name, _with_files_read(arguments) if name == "on_graph" else arguments)
    if isinstance(game, str | os.PathLike):
        game = load(game, single=single)
    if not isinstance(game, AnyGame):
        raise ValueError(
            f"game must be a Game, a catalog name or a file's path, not {reprlib.repr(game)}; "
            "wrap a table of payoffs in Game(...)"
        )
    for key in arguments.keys() - NOISE_ARGUMENTS:
        raise ValueError(
            f"{key} is not an argument for a Game or a game file; only noise and noise_kind are"
        )
    game = game._uncached() if isinstance(game, Game) else game
    return change_noise(game, arguments) if arguments else game


def on_graph(game: GameLike, graph: Any) -> Game:
    """The game in which each node plays one action against all its neighbours, and gets the mean.

    Args:
        game: A symmetric game for two players. Its noise is added once to each node's mean.
        graph: A NetworkX graph, a SciPy sparse matrix, an array of edges with or without weights,
            an edge-list file, or a name: ``"ring(50)"``, ``"torus(100)"`` or one of NetworkX's
            generators. Players follow its order of nodes, and the mean is weighted. It must be
            undirected, without self-loops or isolated nodes.
    """
    whole: Game = make("on_graph", game=game, graph=graph)
    return whole


def _with_files_read(arguments: dict[str, Any]) -> dict[str, Any]:
    """The catalog reads no files, since files may name its games."""
    read = dict(arguments)
    if isinstance(read.get("game"), str | os.PathLike | Game):
        read["game"] = make(read["game"])
    if is_edge_list(read.get("graph")):
        read["graph"] = read_edge_list(Path(read["graph"]))
    return read


def one_state(game: AnyGame, asker: str) -> Game:
    """The game, unless it is a Markov game."""
    if isinstance(game, MarkovGame):
        raise ValueError(
            f"{asker} is for games with one state, and {game.name} is a Markov game; use simulate "
            "or compare, or take one of its stages"
        )
    return game


def has_function(game: AnyGame) -> bool:
    """Whether a user's function gives the payoffs."""
    return isinstance(game, Game) and isinstance(game._source, Function)


def is_path(text: str) -> bool:
    """Whether the text names a file, as opposed to a catalog game."""
    if text.strip() in CATALOG or text.rstrip().endswith(")"):
        return False
    return Path(text).suffix[1:].isalpha() or Path(text).name != text

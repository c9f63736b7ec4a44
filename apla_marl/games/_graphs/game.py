"""Puts a symmetric game on a graph."""

from typing import Any

import numpy as np

from apla_marl import specs
from apla_marl.games._game import Game
from apla_marl.games._graphs.given import as_graph
from apla_marl.games._graphs.network import Network
from apla_marl.games._lottery import Lottery
from apla_marl.games._markov import AnyGame
from apla_marl.games._sources import Floats


def graph_game(game: AnyGame, graph: Any) -> Game:
    """The game of all the nodes, with the names and the noise of the game of two."""
    if not (isinstance(game, Game) and game.num_players == 2):
        kind = f"has {game.num_players:,} player(s)" if isinstance(game, Game) else "has states"
        raise ValueError(
            f"an edge plays a symmetric game for two players, in one state, and {game.name} {kind}"
        )
    if isinstance(game._source, Lottery):
        raise ValueError(
            f"{game.name} is a lottery, which a graph cannot draw; pass its mean, "
            "Game(game.payoffs), and add noise with with_noise()"
        )
    matrix, graph = _matrix_of(game), as_graph(graph)
    recipe = "on_graph", {"game": game.with_noise(0).name, "graph": graph.name}
    whole = Game._from_source(Network.of(matrix, graph), specs.spell(*recipe))
    whole._action_names, whole._recipe = game.action_names[:1] * whole.num_players, recipe
    return whole.with_noise(game.noise, game.noise_kind)


def _matrix_of(game: Game) -> Floats:
    first, second = game.payoffs
    cause = f"its players have {game.action_counts} actions"
    if first.shape == second.T.shape:
        if (is_alike := np.isclose(first, second.T, rtol=1e-12, atol=0)).all():
            return np.array(first)
        row, column = np.argwhere(~is_alike)[0].tolist()
        cause = (
            f"player 0 gets {first[row, column]} at {row, column}, and player 1 gets "
            f"{second[column, row]} at {column, row}"
        )
    raise ValueError(
        f"{game.name} is not symmetric ({cause}), and an edge does not say who has which role; "
        "make one with Game.symmetric(matrix)"
    )


def network_of(game: object) -> Network | None:
    """The payoffs of a game on a graph; None for any other game, or an env."""
    source = getattr(game, "_source", None)
    return source if isinstance(source, Network) else None

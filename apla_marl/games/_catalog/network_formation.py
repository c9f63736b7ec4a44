"""The network-formation game."""

import itertools
import math
import reprlib
from collections.abc import Sequence

from apla_marl import specs
from apla_marl._checks import real, whole
from apla_marl.games._catalog.many_players import count_players
from apla_marl.games._game import Game
from apla_marl.games._limits import FEW_PLAYERS, check_size
from apla_marl.games._sources import Formula

_MAX_NEIGHBORS = 16


def network_formation(
    players: int = 4,
    link_cost: float = 0.5,
    neighbors: str | Sequence[Sequence[int]] | None = None,
) -> Game:
    """Nodes pay for directed links, and gain 1 for each other node that they reach.

    Bit ``k`` of an action links the node to its ``k``-th neighbour. `neighbors` is None for
    everyone, ``"ring"``, ``"grid"`` (a square one), or a list of each node's neighbours.
    """
    players = count_players(players, FEW_PLAYERS)  # Each searches the whole network.
    link_cost = real("link_cost", link_cost, "[0, 1e100]")
    graph = [_checked(node, _around(node, players, neighbors), players) for node in range(players)]
    counts = tuple(2 ** len(near) for near in graph)
    check_size(counts)
    # The parameters: the cost, where each node's neighbours start, and then the neighbours.
    starts = itertools.accumulate(map(len, graph), initial=players + 2)
    parameters = (link_cost, *starts, *itertools.chain(*graph))
    extremes = (min(0.0, (1 - link_cost) * max(map(len, graph))), players - 1.0)
    formula = Formula(_payoff, counts, parameters, extremes, scratch=2 * players)
    return Game._from_source(formula, action_names=[_link_names(near) for near in graph])


def _around(node: int, players: int, neighbors: object) -> object:
    if neighbors is None:
        return [other for other in range(players) if other != node]
    if isinstance(neighbors, list | tuple) and len(neighbors) == players:
        return neighbors[node]
    if not isinstance(neighbors, str):
        raise ValueError(
            f'neighbors must be None, "ring", "grid" or {players} lists, one per player, '
            f"not {reprlib.repr(neighbors)}"
        )
    if neighbors == "ring":
        return sorted({(node - 1) % players, (node + 1) % players})
    if neighbors != "grid":
        raise ValueError(specs.unknown("neighbors", neighbors, ("ring", "grid")))
    side = math.isqrt(players)
    if side * side != players:
        raise ValueError(f"a grid needs a square number of players, such as 16, not {players}")
    row, column = divmod(node, side)
    cells = [(row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)]
    return [r * side + c for r, c in cells if 0 <= r < side and 0 <= c < side]


def _checked(node: int, near: object, players: int) -> list[int]:
    if not isinstance(near, list | tuple) or len(near) > _MAX_NEIGHBORS:
        raise ValueError(
            f"node {node} must have a list of at most {_MAX_NEIGHBORS} neighbors, not "
            f'{reprlib.repr(near)}; for many players pass neighbors="ring" or "grid"'
        )
    others = [whole(f"each of node {node}'s neighbors", other, 0, players - 1) for other in near]
    if node in others or len(set(others)) < len(others):
        raise ValueError(f"node {node}'s neighbors {others} must be distinct, and not itself")
    return others


def _link_names(near: list[int]) -> list[str]:
    names = ["none"]
    for other in near:
        names += [f"to {other}", *(f"{name}+{other}" for name in names[1:])]
    return names


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    # scratch[node] is the last source that reached the node; the search's queue follows.
    for node in range(players):
        scratch[node] = -1
    for source in range(players):
        scratch[source] = scratch[players] = source
        reached, searched = 1, 0
        while searched < reached:
            node = scratch[players + searched]
            searched += 1
            links, slot = profile[node], int(parameters[1 + node])
            while links:
                other = int(parameters[slot])
                if links & 1 and scratch[other] != source:
                    scratch[other] = source
                    scratch[players + reached] = other
                    reached += 1
                links, slot = links >> 1, slot + 1
        own, links = 0, profile[source]
        while links:
            own, links = own + (links & 1), links >> 1
        rewards[source] = reached - 1 - parameters[0] * own

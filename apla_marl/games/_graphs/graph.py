"""A checked, undirected graph. Every way to give one ends in `from_edges`."""

import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl.games._limits import MAX_EDGES, MAX_PLAYERS

Ints = NDArray[np.int64]
_WEIGHTS = 1e-100, 1e100


class Graph(NamedTuple):
    """Node ``k`` has the neighbours ``neighbors[starts[k]:starts[k + 1]]``, in rising order."""

    name: str
    starts: Ints
    neighbors: Ints
    weights: NDArray[np.float64] | None  # Beside `neighbors`; None if all are the same.
    lattice: tuple[int, int] | None = None  # Its rows and columns, if the nodes fill those.
    is_ours: bool = False  # Then its name makes it again, in any release.


class EdgeError(ValueError):
    """A fault of the edge at this place in a list."""

    def __init__(self, place: int, cause: str) -> None:
        super().__init__(cause)
        self.place = place

    def __reduce__(self) -> tuple[Any, ...]:
        return EdgeError, (self.place, str(self))


def check_graph_size(nodes: float, edges: float = 0) -> None:
    """Refuse a graph that is past the limits, before it is made."""
    if nodes > MAX_PLAYERS:
        raise ValueError(f"the graph has more than {MAX_PLAYERS:,} nodes, the limit of players")
    if edges > MAX_EDGES:
        raise ValueError(f"the graph has more than 2**25 = {MAX_EDGES:,} edges, the limit")


def from_edges(
    nodes: Sequence[Any], ends: Ints, weights: NDArray[np.float64] | None, *, is_arcs: bool = False
) -> Graph:
    """The graph whose edges join ``nodes[ends[0, k]]`` and ``nodes[ends[1, k]]``.

    An edge that is listed again counts once. With `is_arcs`, each is listed once in each direction.
    """
    count = len(nodes)
    check_graph_size(count, ends.shape[1] / (2 if is_arcs else 1))

    def fault(place: Any, cause: str) -> EdgeError:
        first, second = (reprlib.repr(nodes[end]) for end in ends[:, place].tolist())
        return EdgeError(int(place), f"the edge from {first} to {second} {cause}")

    if (is_loop := ends[0] == ends[1]).any():
        raise fault(is_loop.argmax(), "is a self-loop, and a node cannot play itself; remove it")
    keys = (ends * count + ends[::-1]).ravel()  # Of both directions.
    if weights is None:
        keys.sort()
        keys = keys[np.diff(keys, prepend=-1) != 0]
    else:
        is_fine = (weights == 0) | ((weights >= _WEIGHTS[0]) & (weights <= _WEIGHTS[1]))
        if not is_fine.all():
            cause = f"has the weight {weights[is_fine.argmin()]}; give 0, or from 1e-100 to 1e100"
            raise fault(is_fine.argmin(), cause)
        order = np.argsort(keys, kind="stable")
        keys, order = keys[order], order % max(len(weights), 1)
        both, is_new = weights[order], np.diff(keys, prepend=-1) != 0
        if (clashes := np.flatnonzero(~is_new[1:] & (both[1:] != both[:-1]))).size:
            first, second = both[clashes[0] :][:2].tolist()
            cause = f"has two weights, {first} and {second}; give it one for both directions"
            raise fault(order[clashes[0] :][:2].max(), cause)
        if is_arcs and (is_alone := is_new & np.append(is_new[1:], True)).any():
            advice = "pass graph.to_undirected(), or for a matrix, matrix + matrix.T"
            raise fault(order[is_alone.argmax()], f"has none back, so it is directed; {advice}")
        keys, weights = keys[is_new & (both > 0)], both[is_new & (both > 0)]
        weights = None if (weights == weights[:1]).all() else weights
    if not len(keys):
        raise ValueError("the graph has no edges; give it at least one")
    owners, neighbors = np.divmod(keys, count)
    degrees = np.bincount(owners, minlength=count)
    if (lonely := np.flatnonzero(degrees == 0)).size:
        raise ValueError(
            f"node {reprlib.repr(nodes[int(lonely[0])])} is isolated ({len(lonely):,} in all): "
            "without a neighbour it has no payoff. Number the nodes from 0 without gaps, or remove "
            "such nodes, as graph.remove_nodes_from(list(networkx.isolates(graph))) does"
        )
    return Graph(f"{count:,} nodes", np.append(0, degrees.cumsum()), neighbors, weights)

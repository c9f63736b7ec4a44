"""Turns whatever a user gives for a graph, but for a file, into a `Graph`."""

import itertools
import numbers
import operator
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from apla_marl.games._graphs.graph import Graph, check_graph_size, from_edges
from apla_marl.games._graphs.named import generated, named_graph
from apla_marl.games._limits import MAX_EDGES

_FORMS = (
    "graph must be a NetworkX graph, a SciPy sparse matrix, an array of edges, an edge-list file "
    'or a name such as "torus(100)"'
)
_EDGES = "each edge is (node, node) or (node, node, weight)"
_AS_MATRIX = "for an adjacency matrix pass scipy.sparse.csr_array(matrix)"


def as_graph(given: Any) -> Graph:
    """The checked graph. NetworkX and SciPy are not imported to ask what it is."""
    if isinstance(given, Graph):
        return given
    if isinstance(given, str):
        if (graph := named_graph(given)) is not None:
            return graph
        name, made = generated(given)
        return _from_networkx(made)._replace(name=name)
    if hasattr(given, "is_multigraph"):
        return _from_networkx(given)
    if hasattr(given, "tocoo"):
        return _from_matrix(given, range(given.shape[0]))
    # The edges of a NetworkX graph are a mapping too, and would come without their weights.
    if isinstance(given, Mapping | bytes) or not isinstance(given, Iterable):
        raise ValueError(f"{_FORMS}, not {reprlib.repr(given)}")
    return _from_rows(given)


def _from_networkx(graph: Any) -> Graph:
    import networkx

    check_graph_size(len(graph))
    check_graph_size(0, graph.number_of_edges())
    if not (nodes := list(graph)):
        raise ValueError("the graph has no edges; give it at least one")
    try:
        matrix = networkx.to_scipy_sparse_array(graph, dtype=np.float64, format="coo")
    except (TypeError, ValueError, OverflowError):
        raise ValueError("the attribute 'weight' of every edge must be a number") from None
    return _from_matrix(matrix, nodes)._replace(lattice=_lattice_of(nodes))


def _lattice_of(nodes: list[Any]) -> tuple[int, int] | None:
    """NetworkX calls the nodes of a grid ``(row, column)``."""
    if not (isinstance(last := nodes[-1], tuple) and [*map(type, last)] == [int, int]):
        return None
    rows, columns = last[0] + 1, last[1] + 1
    is_full = rows * columns == len(nodes) and rows > 0
    return (rows, columns) if is_full and nodes == list(np.ndindex(rows, columns)) else None


def _from_matrix(matrix: Any, nodes: Any) -> Graph:
    if matrix.shape != (len(nodes),) * 2 or matrix.dtype.kind not in "biuf":
        raise ValueError(
            f"an adjacency matrix is square and real, not {matrix.shape} of {matrix.dtype}"
        )
    check_graph_size(len(nodes), matrix.nnz / 2)
    own = matrix.tocsr(copy=True).astype(np.float64)
    own.sum_duplicates()
    own.eliminate_zeros()
    own = own.tocoo()
    return from_edges(nodes, np.array([own.row, own.col], np.int64), own.data, is_arcs=True)


def _from_rows(given: Any) -> Graph:
    check_graph_size(0, max(getattr(given, "shape", ()) or [operator.length_hint(given)]))
    if hasattr(given, "__array__"):
        rows = np.asarray(given)
    else:
        listed = list(itertools.islice(given, MAX_EDGES + 1))
        if not all(isinstance(own, list | tuple | np.ndarray) for own in listed):
            raise ValueError(f"{_FORMS}, not {reprlib.repr(given)}; {_EDGES}")
        if len(widths := set(map(len, listed))) > 1:
            raise ValueError(f"{_EDGES}, all alike, and these have {sorted(widths)} entries")
        cells = np.fromiter(itertools.chain.from_iterable(listed), object)
        rows = cells.reshape(len(listed), max(widths, default=2))
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise ValueError(
            f"an array of edges has a row for each, and {_EDGES}, but this has the shape "
            f"{rows.shape}; transpose it, or {_AS_MATRIX}"
        )
    if rows.shape == (3, 3) and (rows == rows.T).all() and not rows.diagonal().any():
        raise ValueError(f"this may be three edges or a matrix; reorder the edges, or {_AS_MATRIX}")
    weights = None
    if rows.shape[1] == 3:
        if not _are_numbers(rows[:, 2]):
            raise ValueError(f"{_EDGES}, and a weight is a number, unlike in {reprlib.repr(given)}")
        weights = rows[:, 2].astype(np.float64)
    return from_edges(*_numbered(rows[:, :2]), weights)


def _are_numbers(cells: Any) -> bool:
    if cells.dtype.kind != "O":
        return cells.dtype.kind in "iuf"
    return all(issubclass(kind, numbers.Real) for kind in set(map(type, cells.flat)))


def _numbered(ends: Any) -> tuple[Any, Any]:
    """The nodes, and the edges' ends among them. Numbers keep their places; names take the next."""
    if not _are_numbers(ends):
        places: dict[Any, int] = {}
        try:
            found = [places.setdefault(own, len(places)) for own in ends.ravel().tolist()]
        except TypeError:
            raise ValueError(f"{_EDGES}, and a node is a number, a string or a tuple") from None
        for node in places:
            if not isinstance(node, str | tuple):
                raise ValueError(f"the node {node!r} is among names; give every node a name")
        return list(places), np.array(found, np.int64).reshape(-1, 2).T
    with np.errstate(invalid="ignore"):
        is_whole = (ends >= 0) & (ends % 1 == 0)
    if not is_whole.all():
        place = int(is_whole.all(axis=1).argmin())
        raise ValueError(
            f"edge {place} is {ends[place].tolist()}, but nodes are whole numbers from 0, or names"
        )
    check_graph_size(count := int(ends.max(initial=-1)) + 1)
    return range(count), ends.T.astype(np.int64)

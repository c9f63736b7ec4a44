"""Graphs by name: our ring and torus, and the generators of NetworkX."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from apla_marl import specs
from apla_marl._checks import whole
from apla_marl.games._graphs.graph import Graph, check_graph_size, from_edges
from apla_marl.games._limits import MAX_PLAYERS


def ring(nodes: int, reach: int = 1) -> Graph:
    """Each node is joined to the `reach` nearest on either side."""
    nodes = whole("the nodes of a ring", nodes, 3, MAX_PLAYERS)
    reach = whole("reach", reach, 1, (nodes - 1) // 2)
    check_graph_size(nodes, nodes * reach)
    own = np.tile(np.arange(nodes), reach)
    others = (own + np.arange(1, reach + 1).repeat(nodes)) % nodes
    return from_edges(range(nodes), np.stack([own, others]), None)


def torus(rows: int, columns: int | None = None) -> Graph:
    """A lattice that wraps around, with four neighbours each. The nodes go row by row."""
    rows = whole("the rows of a torus", rows, 3)
    columns = rows if columns is None else whole("the columns of a torus", columns, 3)
    check_graph_size(rows * columns)
    own = np.arange(rows * columns).reshape(rows, columns)
    ends = np.array([[own, own], [np.roll(own, 1, 0), np.roll(own, 1, 1)]]).reshape(2, -1)
    return from_edges(range(own.size), ends, None)._replace(lattice=(rows, columns))


_OURS: dict[str, Callable[..., Graph]] = {"ring": ring, "torus": torus}
# About how many nodes and edges each makes, so that too many are refused at once.
_SIZES: dict[str, Callable[..., tuple[float, float]]] = {
    "balanced_tree": lambda r, h, **_: (sum(r**level for level in range(min(h, 64) + 1)) + h, 0),
    "barabasi_albert_graph": lambda n, m, **_: (n, n * m),
    "complete_bipartite_graph": lambda n1, n2, **_: (n1 + n2, n1 * n2),
    "complete_graph": lambda n, **_: (n, n * n / 2),
    "connected_caveman_graph": lambda **own: (own["l"] * own["k"], own["l"] * own["k"] ** 2 / 2),
    "connected_watts_strogatz_graph": lambda n, k, **_: (n, n * k / 2),
    "cycle_graph": lambda n, **_: (n, n),
    "erdos_renyi_graph": lambda n, p, **_: (n, n * n * p / 2),
    "fast_gnp_random_graph": lambda n, p, **_: (n, n * n * p / 2),
    "gnm_random_graph": lambda n, m, **_: (n, m),
    "gnp_random_graph": lambda n, p, **_: (n, n * n * p / 2),
    "grid_2d_graph": lambda m, n, **_: (m * n, 0),
    "hexagonal_lattice_graph": lambda m, n, **_: (2 * m * n, 0),
    "hypercube_graph": lambda n, **_: (2 ** min(n, 64), 0),
    "newman_watts_strogatz_graph": lambda n, k, **_: (n, n * k),
    "path_graph": lambda n, **_: (n, n),
    "powerlaw_cluster_graph": lambda n, m, **_: (n, n * m),
    "random_geometric_graph": lambda n, radius, **_: (n, n * n * min(1.6 * radius**2, 0.5)),
    "random_regular_graph": lambda d, n, **_: (n, n * d / 2),
    "star_graph": lambda n, **_: (n + 1, n),
    "triangular_lattice_graph": lambda m, n, **_: (m * n / 2, 0),
    "watts_strogatz_graph": lambda n, k, **_: (n, n * k / 2),
    "wheel_graph": lambda n, **_: (n, 2 * n),
}
_FIXED = "florentine_families_graph", "karate_club_graph", "les_miserables_graph", "petersen_graph"
_SIZES |= dict.fromkeys(_FIXED, lambda: (0, 0))
NAMES = (*_OURS, *_SIZES)


def named_graph(text: str) -> Graph | None:
    """Our graph of this name; None if it is another's."""
    name, values, keywords = specs.parse_call(text)
    if name not in _OURS:
        return None
    _bound(text, _OURS[name], values, keywords)
    return _OURS[name](*values, **keywords)._replace(name=text.strip(), is_ours=True)


def generated(text: str) -> tuple[str, Any]:
    """The name with its seed, which is 0 unless given, and the graph that NetworkX makes."""
    name, values, keywords = specs.parse_call(text)
    if name not in _SIZES:
        unknown = specs.unknown("graph", name, NAMES)
        raise ValueError(f"{unknown} (any other graph can be given as an object or a file)")
    try:
        import networkx
    except ImportError:
        raise ValueError(f"{name} is a generator of NetworkX; pip install networkx") from None
    generator = getattr(networkx, name)
    arguments = _bound(text, generator, values, keywords)
    if "seed" in inspect.signature(generator).parameters and arguments.get("seed") is None:
        arguments["seed"] = 0
    for key, value in arguments.items():
        if not isinstance(value, int | float):
            raise ValueError(f"in {text!r}, {key} must be a number; or make the graph in Python")
    try:
        check_graph_size(*_SIZES[name](**arguments))
        return specs.spell(name, arguments), generator(**arguments)
    except (networkx.NetworkXException, TypeError, ValueError, ArithmeticError) as error:
        raise ValueError(f"cannot make {text!r}: {error}") from None


def _bound(text: str, function: Any, values: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    signature = inspect.signature(function)
    try:
        return dict(signature.bind(*values, **keywords).arguments)
    except TypeError as error:
        names = [own.name for own in signature.parameters.values() if own.kind < own.VAR_POSITIONAL]
        raise ValueError(f"cannot make {text!r}: {error}; it takes ({', '.join(names)})") from None

"""What a `Result` needs to speak of all its players at once."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apla_marl.games.internal import FEW_PLAYERS, Floats, Ints, Network

_DRAWN_NODES, _DRAWN_EDGES = 300, 5000


class Drawing(NamedTuple):
    """What is kept of a graph to draw it. A large one that is no lattice has neither."""

    lattice: tuple[int, int] | None
    edges: Ints | None


def drawing_of(network: Network) -> Drawing:
    """A small graph keeps its edges."""
    is_small = len(network.action_counts) <= _DRAWN_NODES and network.adjacency.nnz <= _DRAWN_EDGES
    return Drawing(network.lattice, network.edges()[0] if is_small else None)


def mean_over_players(each: Sequence[Floats] | Floats) -> Floats:
    """Of arrays with actions along their last axis. It adds in one order, whatever the runs."""
    if isinstance(each, np.ndarray):
        total: Floats = each.cumsum(axis=0)[-1]
    else:
        total = np.zeros((*each[0].shape[:-1], max(own.shape[-1] for own in each)))
        for own in each:
            total[..., : own.shape[-1]] += own
    return np.minimum(total / len(each), 1.0)


def line_up_label(agents: Sequence[str], *, is_crowd: bool = False) -> str:
    """One label for all seats. In a crowd it counts them."""
    if len(counts := Counter(agents)) == 1:
        return agents[0]
    if is_crowd or len(agents) > FEW_PLAYERS:
        return " + ".join(f"{count:,} {agent}" for agent, count in counts.items())
    return " vs ".join(agents)

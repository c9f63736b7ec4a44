"""The payoffs of nodes that play one action against all their neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from apla_marl.games._graphs.graph import Graph, Ints
from apla_marl.games._limits import check_size
from apla_marl.games._sources import Floats, Formula, Profile

# The parameters are these, the matrix, where each node's neighbours start, the neighbours, and
# perhaps their weights, which lie a fixed distance past them.
_ACTIONS, _LOWEST, _HIGHEST, _TO_WEIGHTS, _MATRIX = range(5)
_ROUNDING = 1e-12


def _mean_payoff(parameters: Sequence[float], profile: Sequence[int], node: int, own: int) -> float:
    actions, to_weights = int(parameters[_ACTIONS]), int(parameters[_TO_WEIGHTS])
    row, start = _MATRIX + own * actions, _MATRIX + actions * actions + node
    total = weights = 0.0
    for slot in range(int(parameters[start]), int(parameters[start + 1])):
        weight = parameters[slot + to_weights] if to_weights else 1.0
        total += weight * parameters[row + profile[int(parameters[slot])]]
        weights += weight
    # Rounding must not take it out of the range that a learner was promised.
    return min(max(total / weights, parameters[_LOWEST]), parameters[_HIGHEST])


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    for node in range(players):
        rewards[node] = _mean_payoff(parameters, profile, node, profile[node])


def alternatives(
    parameters: Sequence[float],
    profile: Sequence[int],
    node: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    """What each of one node's actions would pay. It is called as a payoff rule is."""
    for action in range(int(parameters[_ACTIONS])):
        rewards[action] = _mean_payoff(parameters, profile, node, action)


@dataclass(frozen=True, eq=False)
class Network(Formula):
    """A formula whose parameters, an array, hold a matrix and a graph."""

    parameters: Any
    lattice: tuple[int, int] | None = None
    graph_name: str | None = None  # If that makes the graph again.

    @classmethod
    def of(cls, matrix: Floats, graph: Graph) -> Self:
        """Each node gets the weighted mean of ``matrix[own action][a neighbour's action]``."""
        counts, extremes = (len(matrix),) * (len(graph.starts) - 1), (matrix.min(), matrix.max())
        check_size(counts)
        weights = np.empty(0) if graph.weights is None else graph.weights
        # A power of 2 changes no digit of a mean, and keeps the sums finite.
        weights = np.ldexp(weights, -np.frexp(weights.max(initial=0))[1])
        starts = graph.starts + (_MATRIX + matrix.size + len(graph.starts))
        header = [len(matrix), *extremes, len(weights)]
        parameters = np.concatenate([header, matrix.ravel(), starts, graph.neighbors, weights])
        name = graph.name if graph.is_ours else None
        return cls(_payoff, counts, parameters, extremes, 0, graph.lattice, name)

    def payoff(self, profile: Profile) -> Sequence[float]:
        rewards = [0.0] * len(profile)
        _payoff(self.parameters.data, profile, len(profile), rewards, [])  # It yields plain floats.
        return rewards

    def would_pay(self, profile: Profile, node: int) -> list[float]:
        """The payoff of each of a node's actions against the others' in this profile."""
        rewards = [0.0] * self.action_counts[node]
        alternatives(self.parameters.data, profile, node, rewards, [])
        return rewards

    @property
    def matrix(self) -> Floats:
        """The first player's payoffs in the game on each edge."""
        actions = self.action_counts[0]
        own: Floats = self.parameters[_MATRIX : _MATRIX + actions**2].reshape(actions, actions)
        return own

    @cached_property
    def adjacency(self) -> Any:
        """The graph as a SciPy sparse array, with its weights in some unit."""
        from scipy.sparse import csr_array

        nodes = len(self.action_counts)
        starts = self.parameters[_MATRIX + self.matrix.size :][: nodes + 1].astype(np.int64)
        neighbors, weights = np.split(self.parameters[starts[0] :], [starts[-1] - starts[0]])
        weights = weights if len(weights) else np.ones(len(neighbors))
        return csr_array((weights, neighbors.astype(np.int64), starts - starts[0]), (nodes, nodes))

    def edges(self) -> tuple[Ints, Floats | None]:
        """Each edge once, as a row of two nodes, and their weights unless all are the same."""
        arcs = self.adjacency.tocoo()
        is_first = arcs.row < arcs.col
        ends = np.stack([arcs.row[is_first], arcs.col[is_first]], axis=1).astype(np.int64)
        return ends, arcs.data[is_first] if self.parameters[_TO_WEIGHTS] else None

    def on_arrays(self, profiles: Ints) -> Floats:
        """`payoff` for profiles shaped ``(nodes, copies)``, equal to it to the last bit."""
        graph = self.adjacency
        owners = np.arange(len(profiles)).repeat(np.diff(graph.indptr))
        terms = graph.data[:, None] * self.matrix[profiles[owners], profiles[graph.indices]]
        # Sparse products add in order, which NumPy's sums do not.
        adding = type(graph)((np.ones(len(owners)), np.arange(len(owners)), graph.indptr))
        means: Floats = np.clip(adding @ terms / (adding @ graph.data)[:, None], *self.extremes)
        return means

    def _losses(self, strategies: Floats) -> Floats:
        """What each action pays less than the best against these; both are ``(nodes, actions)``."""
        around, gaps = self.adjacency @ strategies, self.matrix - self.matrix.max(axis=0)
        payoffs = np.einsum("nb,ab->na", around / around.sum(axis=1, keepdims=True), gaps)
        losses: Floats = payoffs.max(axis=1, keepdims=True) - payoffs
        return losses

    def exploitability(self, strategies: Floats) -> float:
        """The sum of what the nodes would gain by best replies."""
        return float((self._losses(strategies) * strategies).sum())

    def best_response_share(self, profile: Ints, tolerance: float) -> float:
        """The share of the nodes that no other action would pay more, beyond rounding."""
        is_played = profile[:, None] == np.arange(self.action_counts[0])
        tolerance += _ROUNDING * np.abs(self.extremes).max()
        return float((self._losses(is_played * 1.0)[is_played] <= tolerance).mean())

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, tuple(getattr(self, field.name) for field in fields(self))

"""The invariant distribution of a finite Markov chain whose transitions were sampled."""

import numpy as np
from numpy.typing import NDArray

from apla_marl.games.internal import Floats

_DRAWS = 400


def gth(matrix: Floats) -> Floats:
    """The invariant distribution of an irreducible chain, by Grassmann, Taksar and Heyman.

    It never reads the diagonal and never subtracts, so tiny transitions keep their accuracy.
    """
    p = np.array(matrix, np.float64)
    for last in range(len(p) - 1, 0, -1):
        p[:last, last] /= p[last, :last].sum()
        p[:last, :last] += np.outer(p[:last, last], p[last, :last])
    weights = np.ones(len(p))
    for state in range(1, len(p)):
        weights[state] = weights[:state] @ p[:state, state]
        weights[: state + 1] /= weights[: state + 1].sum()
    return weights


def closed_classes(matrix: Floats) -> list[NDArray[np.intp]]:
    """The sets of states that reach each other and that the chain never leaves."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(matrix > 0, connection="strong")
    sources, targets = np.nonzero(matrix)
    leaky = set(labels[sources][labels[sources] != labels[targets]])
    return sorted((np.flatnonzero(labels == k) for k in range(count) if k not in leaky), key=min)


def distribution_errors(counts: Floats, distribution: Floats, seed: int) -> Floats:
    """Standard errors, from chains drawn at random among those that could give these counts.

    The transitions of a row that were never sampled share one imagined sample between them.
    """
    rng, unseen = np.random.default_rng(seed), counts == 0
    shapes = counts + unseen / np.maximum(unseen.sum(axis=1, keepdims=True), 1)
    squares = np.zeros(len(counts))
    for _ in range(_DRAWS):
        rows = rng.gamma(shapes) + 1e-30
        squares += (gth(rows / rows.sum(axis=1, keepdims=True)) - distribution) ** 2
    return np.sqrt(squares / _DRAWS)

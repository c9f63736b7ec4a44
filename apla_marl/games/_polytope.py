"""The vertices of a best-response polytope, ``{x >= 0: matrix @ x <= 1}``, exactly.

``x`` is one player's strategy up to a factor, and `matrix` has the other's payoffs, a row for each
reply. Nashpy finds the vertices in floats, and so may lose some or invent some. Each is therefore
solved again in whole numbers. Every edge has two ends and the edges connect all vertices, so the
list is complete once no edge has a loose end; where one has, it is followed.

With ties, more constraints than needed meet in a vertex. The bounds are therefore taken as
``1 + epsilon * nudge`` for an infinitely small ``epsilon``, which splits each such vertex into
simple ones and moves none.
"""

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Whole = NDArray[np.object_]  # Python's integers, which never round or overflow.
Basis = tuple[int, ...]  # The constraints that meet, in order: each ``x[i] >= 0``, then the rows.

_NUDGE_BITS = 96  # So many that nudges never tie too. If they did, it would be an error.
_EPSILON = 1e-7  # For Nashpy, which needs a number.


class Vertex(NamedTuple):
    """A strategy, with all the best replies to it."""

    weights: tuple[int, ...]  # The chances, times their least common denominator.
    replies: tuple[int, ...]

    @property
    def support(self) -> tuple[int, ...]:
        """The actions that are played."""
        return tuple(action for action, weight in enumerate(self.weights) if weight)


def most_work(replies: int, actions: int) -> int:
    """For a matrix of this shape: its most vertices by McMullen's theorem, times work for each."""
    most = sum(math.comb(replies + half, half) for half in (actions // 2, (actions - 1) // 2))
    return most * (replies + actions) * actions


def vertices(matrix: Whole) -> list[Vertex]:
    """All but the origin. The entries of `matrix` must be above 0."""
    rng, actions = random.Random(0), matrix.shape[1]
    bounds = np.array([[1, rng.getrandbits(_NUDGE_BITS)] for _ in matrix], object)
    loose: dict[Basis, Basis] = {}  # The edges of which one end is known, with that end.
    found: set[Vertex] = set()

    def add(basis: Basis) -> bool:
        slacks = _slacks(matrix, basis, bounds, np.zeros((actions, 2), object))
        if slacks is None or sum(own > [0, 0] for own in slacks.tolist()) < len(matrix):
            return False
        if slacks[:actions, 0].any():
            found.add(_vertex(slacks[:, 0], actions))
        for place in range(actions):
            if loose.pop(edge := basis[:place] + basis[place + 1 :], None) is None:
                loose[edge] = basis
        return True

    for basis in {tuple(range(actions)), *_proposed(matrix, bounds[:, 1])}:
        add(basis)
    while loose:
        edge, end = loose.popitem()  # Unlike a look at an item, this takes constant time.
        loose[edge] = end
        if not add(_other_end(matrix, bounds, edge, end)):
            raise RuntimeError("the search for mixed equilibria met a tie; please report the game")
    return sorted(found)


def vertex_at(matrix: Whole, support: Sequence[int], replies: Sequence[int]) -> Vertex | None:
    """The strategy within `support` to which all these `replies` are best, if there is one.

    It raises `numpy.linalg.LinAlgError` if their equations do not single out one point.
    """
    if len(support) != len(replies):
        raise np.linalg.LinAlgError
    count, actions = matrix.shape
    basis = (*(a for a in range(actions) if a not in support), *(actions + r for r in replies))
    slacks = _slacks(matrix, basis, np.ones((count, 1), object), np.zeros((actions, 1), object))
    if slacks is None:
        raise np.linalg.LinAlgError
    return _vertex(slacks[:, 0], actions) if slacks.min() >= 0 else None


def _vertex(slacks: Whole, actions: int) -> Vertex:
    weights = slacks[:actions] // math.gcd(*slacks[:actions])
    return Vertex(tuple(weights), tuple(np.flatnonzero(slacks[actions:] == 0).tolist()))


def _proposed(matrix: Whole, nudges: Whole) -> list[Basis]:
    """What Nashpy takes for the vertices."""
    count, actions = matrix.shape
    if min(count, actions) < 2:  # It needs two dimensions, and these are a few steps to walk.
        return []
    from nashpy.polytope import build_halfspaces, non_trivial_vertices
    from scipy.spatial import QhullError

    halfspaces = np.roll(build_halfspaces((matrix / matrix.max()).astype(float)), actions, axis=0)
    halfspaces[actions:, -1] -= _EPSILON * (nudges / 2**_NUDGE_BITS).astype(float)
    try:
        with np.errstate(all="ignore"):
            # Its own labels take all that is within 1e-5 for a tie.
            points = np.array([[*point, 1] for point, _ in non_trivial_vertices(halfspaces)])
            gaps = abs(points.reshape(-1, actions + 1) @ halfspaces.T)
    except QhullError:  # Rounding was too much for it.
        return []
    return list(map(tuple, np.sort(gaps.argsort(axis=1)[:, :actions], axis=1).tolist()))


def _other_end(matrix: Whole, bounds: Whole, edge: Basis, end: Basis) -> Basis:
    """Move away from the constraint that `end` has beyond `edge`, until another is met."""
    actions = matrix.shape[1]
    [left] = set(end).difference(edge)
    # A third column loosens that constraint alone, and so gives the direction.
    floors, ceilings = np.zeros((actions, 3), object), np.hstack([bounds, 0 * bounds[:, :1]])
    if left < actions:
        floors[left, 2] = 1
    else:
        ceilings[left - actions, 2] = -1
    slacks = _slacks(matrix, end, ceilings, floors)
    assert slacks is not None
    distances = [
        (Fraction(slack, -rate), Fraction(nudge, -rate), constraint)
        for constraint, (slack, nudge, rate) in enumerate(slacks.tolist())
        if rate < 0
    ]
    return tuple(sorted([*edge, min(distances)[-1]]))


def _slacks(matrix: Whole, basis: Basis, ceilings: Whole, floors: Whole) -> Whole | None:
    """``x`` and ``ceilings - matrix @ x``, times one positive number; None if there is no one x.

    ``x`` is where the basis meets: at `floors` for its actions, and `ceilings` for its rows.
    """
    actions = matrix.shape[1]
    rows = [own - actions for own in basis if own >= actions]
    support = sorted(set(range(actions)).difference(basis))
    if floors.any():
        ceilings = ceilings - matrix @ floors
    columns = matrix[:, support]
    if (solution := _solve(np.hstack([columns[rows], ceilings[rows]]))) is None:
        return None
    weights, factor = solution
    slacks = np.vstack([floors * factor, ceilings * factor - columns @ weights])
    slacks[support] = weights
    return slacks if factor > 0 else -slacks


def _solve(system: Whole) -> tuple[Whole, int] | None:
    """Bareiss's elimination of ``[A | b]``: the solution times a factor, and that factor."""
    factor = 1
    for step in range(len(system)):
        if not system[step, 0]:
            if not (below := np.flatnonzero(system[step:, 0])).size:
                return None
            system[[step, step + below[0]]] = system[[step + below[0], step]]
        pivot, row = system[step, 0], system[step, 1:]
        system = (system[:, 1:] * pivot - system[:, :1] * row) // factor
        system[step], factor = row, pivot
    return system, factor

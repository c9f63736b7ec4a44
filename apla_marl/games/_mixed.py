"""All Nash equilibria of a two-player game, by vertex enumeration.

An equilibrium is a pair of strategies that play only best replies to each other. Every one is a
mixture of pairs of vertices of the two best-response polytopes, so they are finitely many just if
no two such pairs share a strategy (Avis, Rosenberg, Savani and von Stengel, 2010).
"""

import functools
import operator
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from apla_marl.games._dominance import Indices, undominated
from apla_marl.games._game import Game, profile_name
from apla_marl.games._polytope import Vertex, Whole, most_work, vertex_at, vertices
from apla_marl.games._rounding import has_near_tie, whole_payoffs
from apla_marl.games._sources import Floats

Pair = tuple[Floats, Floats]

MAX_SIDE = 12  # Of a square game. Other shapes may take as much work as that.
_USUAL_BITS = 128  # Arithmetic on longer payoffs takes time in proportion to their square.


class UnlistedError(ValueError):
    """The equilibria cannot be listed."""


class TooLargeError(UnlistedError):
    """Finding them all could take too long."""


def mixed_nash(game: Game, best: NDArray[np.bool_], max_side: int = MAX_SIDE) -> list[Pair]:
    """Each equilibrium, those of the fewest actions first. `best` has the exact best responses."""
    if game.num_players != 2:
        raise UnlistedError(
            f"mixed_nash is for two players, and {game.name} has {game.num_players:,}; use "
            "pure_nash, or test strategies with games.exploitability"
        )
    _check_pure_ones(game, best[0] & best[1])
    kept = undominated(game.payoffs)
    counts = [len(own) for own in kept]
    check = functools.partial(_check_size, game, counts, max_side)
    check(max(counts), min(counts), 0)  # Before any payoff is converted.
    first, second = (own[np.ix_(*kept)] for own in game.payoffs)
    replying = [second.T, first]  # What the replies to each player's actions pay, in rows.
    # The polytope of the player with fewer actions is much the smaller.
    order = 1 if counts[0] <= counts[1] else -1
    found: list[Pair] = []
    is_delicate = False
    places: dict[tuple[int, tuple[int, ...]], int] = {}
    for pair in _vertex_pairs([*map(whole_payoffs, replying)][::order], check):
        weights = [own.weights for own in pair[::order]]
        x, y = map(_strategy, weights, kept, game.action_counts)
        for key in enumerate(weights):
            if (earlier := places.setdefault(key, len(found))) < len(found):
                raise _infinitely_many(game, found[earlier], (x, y))
        found.append((x, y))
        is_delicate = is_delicate or any(map(has_near_tie, replying, pair[::order]))
    if is_delicate:
        warnings.warn(
            f"{game.name} is degenerate but for the last digits of its payoffs, so rounding may "
            "decide which mixed equilibria it has; give whole numbers if a tie is meant",
            stacklevel=5,
        )
    return sorted(found, key=_rank)


def _vertex_pairs(
    matrices: Sequence[Whole], check: Callable[[int, int, int], None]
) -> Iterator[tuple[Vertex, Vertex]]:
    """The equilibria among the vertices of these two matrices."""
    mine, theirs = matrices
    bits = max(own.max().bit_length() for own in matrices)
    check(len(mine), len(theirs), bits)
    tied = []
    for own in vertices(mine):
        try:
            if other := vertex_at(theirs, own.replies, own.support):
                yield own, other
        except np.linalg.LinAlgError:
            tied.append(own)
    if not tied:
        return
    # These may have several partners, so they are looked up among the other's vertices.
    columns = sorted({reply for own in tied for reply in own.replies})
    check(len(theirs), len(columns), bits)
    others = [_widened(own, columns, len(mine)) for own in vertices(theirs[:, columns])]
    # As sets of the others' places, one bit each.
    playing, answered_by = defaultdict[int, int](int), defaultdict[int, int](int)
    for place, other in enumerate(others):
        for sets, actions in ((playing, other.support), (answered_by, other.replies)):
            for action in actions:
                sets[action] |= 1 << place
    for own in tied:
        partners = functools.reduce(operator.and_, (answered_by[a] for a in own.support))
        for column in set(columns).difference(own.replies):
            partners &= ~playing[column]
        while partners:
            yield own, others[place := partners.bit_length() - 1]
            partners ^= 1 << place


def _widened(vertex: Vertex, columns: Sequence[int], count: int) -> Vertex:
    weights = dict(zip(columns, vertex.weights, strict=True))
    return vertex._replace(weights=tuple(weights.get(action, 0) for action in range(count)))


def _strategy(weights: Sequence[int], actions: Sequence[int] | Indices, count: int) -> Floats:
    strategy, total = np.zeros(count), sum(weights)
    strategy[actions] = [weight / total for weight in weights]  # The only rounding.
    strategy.flags.writeable = False
    return strategy


def _rank(pair: Pair) -> tuple[int, list[list[int]]]:
    supports = [np.flatnonzero(own).tolist() for own in pair]
    return sum(map(len, supports)), supports


def _check_pure_ones(game: Game, is_equilibrium: NDArray[np.bool_]) -> None:
    """Two in one row or column settle the matter, however large the game is."""
    for lines, order in ((is_equilibrium, 1), (is_equilibrium.T, -1)):
        for line in np.flatnonzero(lines.sum(axis=1) > 1)[:1]:
            ends = []
            for other in np.flatnonzero(lines[line])[:2]:
                actions = [[line], [other]][::order]
                x, y = map(_strategy, [[1], [1]], actions, game.action_counts)
                ends.append((x, y))
            raise _infinitely_many(game, *ends)


def _check_size(
    game: Game, counts: Sequence[int], max_side: int, replies: int, actions: int, bits: int
) -> None:
    """Refuse a polytope by the most work that it could take."""
    work, limit = most_work(replies, actions), most_work(max_side, max_side)
    if work * max(bits, _USUAL_BITS) ** 2 <= limit * _USUAL_BITS**2:
        return
    cause = " with so many ties" * (replies < actions)
    cause = cause if work > limit else " with payoffs of such different sizes"
    raise TooLargeError(
        f"{game.name} is too large for a list of its mixed equilibria: {counts[0]:,} x "
        f"{counts[1]:,} actions are left after dropping dominated ones, which{cause} could take "
        f"more work than the limit, that of {max_side} x {max_side}; use fewer actions, or test "
        "strategies with games.exploitability"
    )


def _infinitely_many(game: Game, *ends: Pair) -> UnlistedError:
    first, second = (pair_name(game, pair) for pair in sorted(ends, key=_rank))
    return UnlistedError(
        f"{game.name} is degenerate and has infinitely many equilibria, such as all between "
        f"{first} and {second}, so no list holds them; use pure_nash, or test strategies with "
        "games.exploitability"
    )


def pair_name(game: Game, pair: Pair) -> str:
    """``"(A, {A: 0.25, B: 0.75})"``."""
    texts = []
    for names, strategy in zip(game.action_names, pair, strict=True):
        support = np.flatnonzero(strategy).tolist()
        labels = [profile_name([names], [action])[1:-1] for action in support]
        terms = map("{}: {:.6g}".format, labels, strategy[support])
        texts.append(f"{{{', '.join(terms)}}}" if len(support) > 1 else labels[0])
    return f"({', '.join(texts)})"

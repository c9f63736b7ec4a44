"""Searches over single players' changes of action, on indices into the flattened table."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from apla_marl.games._dominance import Indices
from apla_marl.games._sources import Floats
from apla_marl.games._ties import exceeds


def _axes(payoffs: Floats) -> Iterator[tuple[int, int, int]]:
    """Each player, with its number of actions and the stride of its axis."""
    counts = payoffs.shape[1:]
    for player, count in enumerate(counts):
        yield player, count, math.prod(counts[player + 1 :])


def _with_first_action(profiles: Indices, count: int, stride: int) -> Indices:
    return profiles - profiles // stride % count * stride


def _lines(profiles: Indices, count: int, stride: int) -> tuple[Indices, Indices]:
    """The distinct rows of one player's alternatives to the profiles, and each profile's row."""
    starts, order = _with_first_action(profiles, count, stride), np.arange(profiles.size)
    places = np.empty(starts.max(initial=0) + 1, np.intp)  # np.unique is several times slower.
    places[starts] = order
    distinct = starts[places[starts] == order]
    places[distinct] = order[: distinct.size]
    return distinct[:, None] + stride * np.arange(count), places[starts]


def all_reach(payoffs: Floats, targets: Indices, tolerance: float) -> bool:
    """Whether some path of strictly better replies leads from every profile to a target."""
    columns = payoffs.reshape(len(payoffs), -1)
    reaches = np.zeros(columns.shape[1], dtype=bool)
    reaches[targets] = True
    frontier, missing = targets, reaches.size - targets.size
    while frontier.size and missing:
        found = []
        for player, count, stride in _axes(payoffs):
            lines, _ = _lines(frontier, count, stride)
            own, known = columns[player, lines], reaches[lines]
            best_known = np.where(known, own, -np.inf).max(axis=1, keepdims=True)
            found.append(lines[~known & exceeds(best_known, own, tolerance)])
            reaches[found[-1]] = True
            missing -= found[-1].size
            if not missing:
                break
        frontier = np.concatenate(found)
    return not missing


def without_harmless_reply(payoffs: Floats, best: NDArray[np.bool_], tolerance: float) -> Indices:
    """The non-equilibria at which every switch to a best response leaves somebody worse off."""
    columns = payoffs.reshape(len(payoffs), -1)
    unresolved = ~best.all(axis=0).ravel()
    for player, count, stride in _axes(payoffs):
        is_best = best[player].reshape(-1, count, stride)
        ranked = np.argsort(~is_best, axis=1, kind="stable")  # Best responses come first.
        profiles = np.flatnonzero(unresolved & ~is_best.ravel())
        for rank in range(count):
            action = ranked[profiles // (count * stride), rank, profiles % stride]
            replies = _with_first_action(profiles, count, stride) + action * stride
            is_reply = is_best.ravel()[replies]
            profiles, replies = profiles[is_reply], replies[is_reply]
            if not profiles.size:
                break
            harmless = _where_all(columns, profiles, replies, tolerance, lose=False)
            unresolved[profiles[harmless]] = False
            profiles = np.delete(profiles, harmless)
    return np.flatnonzero(unresolved)


def without_common_loss(payoffs: Floats, equilibria: Indices, tolerance: float) -> Indices:
    """The equilibria at which no player has an action that leaves all strictly worse off."""
    columns = payoffs.reshape(len(payoffs), -1)
    for _, count, stride in _axes(payoffs):
        # Ruling out hopeless cases first keeps games with very many ties fast.
        lines, rows = _lines(equilibria, count, stride)
        worst = columns[:, lines.T].min(axis=1)[:, rows]
        hopeful = exceeds(columns[:, equilibria], worst, tolerance).all(axis=0)
        open_ones = equilibria[hopeful]
        for action in range(count):
            if not open_ones.size:
                break
            moved = _with_first_action(open_ones, count, stride) + action * stride
            harmful = _where_all(columns, open_ones, moved, tolerance, lose=True)
            open_ones = np.delete(open_ones, harmful)
        equilibria = np.sort(np.concatenate([equilibria[~hopeful], open_ones]))
    return equilibria


def _where_all(
    columns: Floats, before: Indices, after: Indices, tolerance: float, *, lose: bool
) -> Indices:
    """The positions at which every player loses by the move, or at which none does."""
    positions = np.arange(before.size)
    for own in columns:
        loses = exceeds(own[before[positions]], own[after[positions]], tolerance)
        positions = positions[loses == lose]
    return positions

"""The list layout: a row per profile, with each player's action and then each one's payoff."""

import itertools
import math
import re
import reprlib
from array import array
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from apla_marl.games._formats.errors import LineError, at_line, shown
from apla_marl.games._formats.numbers import write_number
from apla_marl.games._formats.sheet import names
from apla_marl.games._formats.sheet.cells import PayoffReader
from apla_marl.games._formats.sheet.rows import Row
from apla_marl.games._game import Game
from apla_marl.games._limits import check_table_size
from apla_marl.games._sources import Floats


def read(header: Row, body: Iterable[Row], reader: PayoffReader) -> tuple[Floats, list[list[str]]]:
    """The cells ``[a0, a1, ..., player]`` and the action names, in order of first appearance."""
    with at_line(header.line):
        players = _count_players(header.cells)
    known: list[dict[str, int]] = [{} for _ in range(players)]
    lines, actions, payoffs = array("q"), array("i"), array("d")
    counts, profiles = [0] * players, 0
    for line, cells in body:
        lines.append(line)
        actions.extend(own.setdefault(cells[i], len(own)) for i, own in enumerate(known))
        payoffs.extend(reader.single(cell, line) for cell in cells[players:])
        if counts != (counts := list(map(len, known))):
            with at_line(line):
                check_table_size(counts)
            profiles = math.prod(counts)
        if len(lines) > profiles:  # One is surely repeated, and reading on would only use memory.
            break
    places = np.zeros(len(lines), np.int64)
    for column, count in zip(np.asarray(actions).reshape(-1, players).T, counts, strict=True):
        places = places * count + column
    listed = [list(own) for own in known]
    order = _order(places, np.asarray(lines), listed)
    table = np.frombuffer(payoffs).reshape(-1, players)[order].reshape(*counts, players)
    return table, [list(map(names.from_cell, own)) for own in listed]


def _count_players(header: list[str]) -> int:
    players, is_odd = divmod(len(header), 2)
    if is_odd:
        raise ValueError(
            f"the header has {len(header)} columns, but a list has an action column per player "
            "and then a payoff column per player (a matrix has a pair like (5, 1) in each cell)"
        )
    check_table_size([1] * players)
    acting, paid = _owners(header[:players]), _owners(header[players:])
    for player, owner in enumerate(paid):
        if owner and owner != acting[player] and set(paid) == set(acting):
            raise ValueError(
                f"the column {shown(header[players + player])} is in the place for the payoffs "
                f"of {shown(header[player])}; put actions and payoffs in the same order"
            )
    return players


def _owners(titles: list[str]) -> list[frozenset[str]]:
    """The words that tell these columns apart, such as "row" and "column", or "1" and "2"."""
    words = [frozenset(re.findall(r"[^\W\d_]+|\d+", title.lower())) for title in titles]
    shared = frozenset.intersection(*words)
    return [own - shared for own in words]


def _order(
    places: NDArray[np.int64], lines: NDArray[np.int64], actions: list[list[str]]
) -> NDArray[np.intp]:
    """The row of each profile, given that each must have exactly one."""
    counts = tuple(map(len, actions))

    def spelt(place: int) -> str:
        profile = zip(actions, np.unravel_index(place, counts), strict=True)
        return f"({', '.join(own[action][:40] for own, action in profile)})"

    order = np.argsort(places, kind="stable")
    ranked = places[order]
    repeats = np.flatnonzero(ranked[1:] == ranked[:-1])
    if repeats.size:
        rank = repeats[order[repeats + 1].argmin()]
        first, again = lines[order[rank : rank + 2]].tolist()
        cause = f"the profile {spelt(ranked[rank])} is repeated (first on line {first})"
        raise LineError(again, f"{cause}; keep one row for it")
    if missing := math.prod(counts) - len(places):
        gap = np.count_nonzero(ranked == np.arange(len(ranked)))
        raise LineError(
            int(lines[-1]),
            f"the list ends with {missing:,} profile(s) missing, first {spelt(int(gap))}; it needs "
            f"a row for each combination of the actions {reprlib.repr(actions)}",
        )
    return order


def write(game: Game) -> Iterator[list[str]]:
    """The rows, with the last player's action varying fastest."""
    players = range(game.num_players)
    yield [f"{column}_{player}" for column in ("action", "payoff") for player in players]
    profiles = itertools.product(*map(names.to_cells, game.action_names))
    for profile, payoffs in zip(profiles, game.payoffs.reshape(len(players), -1).T, strict=True):
        yield [*profile, *map(write_number, payoffs.tolist())]

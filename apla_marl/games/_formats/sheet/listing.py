"""The list layout: a row per profile, with each player's action and then each one's payoff."""

import itertools
import math
import re
import reprlib
import unicodedata
from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from apla_marl.games._formats.errors import LineError, at_line, shown
from apla_marl.games._formats.numbers import write_number
from apla_marl.games._formats.sheet import names
from apla_marl.games._formats.sheet.cells import PayoffReader
from apla_marl.games._formats.sheet.layout import Layout
from apla_marl.games._game import Game
from apla_marl.games._limits import check_table_size
from apla_marl.games._sources import Floats

_RANKS = {"row": 1, "col": 2, "column": 2, "first": 1, "second": 2, "third": 3}


def read(
    layout: Layout, reader: PayoffReader, single: str | None
) -> tuple[Floats, list[list[str]]]:
    """The cells ``[a0, a1, ..., payoff]`` and the action names, in order of first appearance."""
    players = layout.labels
    with at_line(layout.table.top.line):
        check_table_size([1] * players)
    known: list[dict[str, int]] = [{} for _ in range(players)]
    lines, actions, payoffs = array("q"), array("i"), array("d")
    counts, profiles = [0] * players, 0
    for line, cells in layout.body():
        lines.append(line)
        actions.extend(own.setdefault(cells[i], len(own)) for i, own in enumerate(known))
        payoffs.extend(reader.single(cell, line) for cell in cells[players:])
        if counts != (counts := list(map(len, known))):
            with at_line(line):
                check_table_size(counts)
            profiles = math.prod(counts)
        if len(lines) > profiles:  # One is surely repeated, and reading on would only use memory.
            break
    places, listed = np.zeros(len(lines), np.int64), []
    for column, own in zip(np.asarray(actions).reshape(-1, players).T, known, strict=True):
        # Unicode has two ways to write an accent. Only a full list shows that both are meant.
        forms = [unicodedata.normalize("NFC", n) if len(lines) < profiles else n for n in own]
        merged = {form: action for action, form in enumerate(dict.fromkeys(forms))}
        places = places * len(merged) + np.array([merged[form] for form in forms])[column]
        listed.append(list(merged))
    order = _order(places, np.asarray(lines), listed)
    table = np.frombuffer(payoffs).reshape(len(lines), -1)[order].reshape(*map(len, listed), -1)
    return table, [list(map(names.from_cell, own)) for own in listed]


def check_order(titles: list[str]) -> str:
    """Refuse payoff columns whose titles are in another order than the actions', or warn."""
    players = len(titles) // 2
    acting, paid = _owners(titles[:players]), _owners(titles[players:])
    owners = [[i for i, own in enumerate(acting) if _are_alike(own, words)] for words in paid]
    # Titles that do not match may still count the players, as "u2" or "column" do.
    if not (is_sure := sorted(owners) == [[player] for player in range(players)]):
        seats = _ranks(acting) or list(range(players))
        owners = [[seats.index(rank)] for rank in _ranks(paid) or seats]
    for player, [owner] in enumerate(owners):
        if owner != player:
            cause = (
                f"the column {shown(titles[players + player])} is in the place for the payoffs "
                f"of {shown(titles[player])}, and {shown(titles[players + owner])} in that for "
                f"{shown(titles[owner])}; put actions and payoffs in the same order"
            )
            if is_sure:
                raise ValueError(cause)
            return f"the payoffs were read by position, but may be meant by their titles: {cause}"
    return ""


def _owners(titles: list[str]) -> list[set[str]]:
    """The words that tell these columns apart, such as "row" and "column", or "1" and "2"."""
    spaced = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower() for title in titles)
    words = [set(re.findall(r"[^\W\d_]+|\d+", title)) for title in spaced]
    shared = set.intersection(*words)
    return [own - shared for own in words]


def _are_alike(acting: set[str], paid: set[str]) -> bool:
    """Whether a payoff column's words are an action column's, in full or cut short."""
    return bool(paid) and all(
        any(
            a == b or (a.isalpha() and (b.startswith(a) or (b[2:] and a.startswith(b))))
            for b in acting
        )
        for a in paid
    )


def _ranks(owners: list[set[str]]) -> list[int]:
    """Each column's place among the players, if every title tells it."""
    told = [
        [_RANKS.get(w) or int(w[:9]) for w in own if w in _RANKS or w.isdecimal()] for own in owners
    ]
    if any(len(own) != 1 for own in told) or len({own[0] for own in told}) < len(told):
        return []
    return [sorted(told).index(own) for own in told]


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

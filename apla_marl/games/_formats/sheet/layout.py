"""Decides which cells of a table are names and which are payoffs."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from apla_marl.games._formats.errors import LineError
from apla_marl.games._formats.numbers import read_number
from apla_marl.games._formats.sheet.cells import SINGLE, is_pair, is_payoff, is_word, pair_style
from apla_marl.games._formats.sheet.grid import Row
from apla_marl.games._formats.sheet.table import Table

_PAYOFF_TITLE = re.compile(r"pay.?off|utilit|reward|profit|value|score|^u(?:_\w+|\W?\d*)$", re.I)
_CORNER_TITLE = re.compile(r"[\\/]|row|index|unnamed|player|action|strateg", re.I)
_NAME_THEM = "to choose, name the actions along the top and the side, around an empty corner cell"


@dataclass(frozen=True)
class Layout:
    """After `skip` columns that say nothing, each row has `labels` action names, then payoffs."""

    table: Table
    skip: int
    labels: int
    has_header: bool
    is_list: bool = False
    doubt: str = ""  # How else the table could be meant.

    @property
    def header(self) -> list[str] | None:
        """The title of each column."""
        return self.table.top.cells[self.skip :] if self.has_header else None

    def body(self) -> Iterator[Row]:
        """The rows of payoffs, each checked to have no gap."""
        line, top = self.table.top
        first = [] if self.has_header else [Row(line, top[self.skip :])]
        above: list[str] = []
        for line, cells in itertools.chain(first, self.table.below(self.skip)):
            if self.is_list and self.table.grid.sheet:  # Merged cells hold their name at the top.
                cells[: len(above)] = [own or name for own, name in zip(cells, above, strict=False)]
                above = cells[: self.labels - 1]
            self.check_filled(line, cells)
            yield Row(line, cells)

    def check_filled(self, line: int, cells: list[str], start: int = 0) -> None:
        """Refuse an empty cell from column `start` on."""
        if "" in cells[start:]:
            column = self.table.margin + self.skip + cells.index("", start) + 1
            raise LineError(line, f"the cell in column {column} is empty; fill it in")


def decide(table: Table, single: str | None) -> Layout:
    """The layout, for a payoff per player or, with `single`, one for each profile."""
    table = _with_corner(table)
    top, side = table.top.cells, table.column(0)
    # A caption beside a matrix, such as "Player 1", may be there once or in every row.
    is_blank = len(top) > 2 and (not top[1] or (not top[0] and _are_words(table.column(1))))
    if is_blank and len(set(side)) == 1 and len(table.sample) > 1:
        return _as_matrix(table, 1, single)
    return _as_list(table, single) or _as_matrix(table, 0, single)


def _with_corner(table: Table) -> Table:
    """The table with the empty corner cell that R leaves out."""
    (line, top), side = table.top, table.column(0)
    if not top[0] or any(len(cells) != len(top) + 1 for _, cells in table.sample[:2]):
        return table
    has_names = _are_words(side) or _are_words(table.column(1)) or _counts(side) or side == top
    has_names |= table.grid.marks_as_text(side[0]) if side and table.grid.separator else False
    has_names |= is_pair(table.sample[0].cells[-1]) and not any(map(is_pair, side))
    if has_names and (all(map(is_word, top)) or _steps(top) or side == top):
        return replace(table, top=Row(line, ["", *top]))
    return table


def _as_list(table: Table, single: str | None) -> Layout | None:
    """The table as a list, if it has names past its first column, or a row for each profile."""
    top, side, width = table.top.cells, table.column(0), len(table.top.cells)
    has_words = any(_are_words(table.column(index)) for index in range(1, width - 1))
    is_numbered = all(map(is_payoff, side)) and len(set(side)) == len(table.sample)
    skip = int(is_numbered and width > 2 and ((has_words or not top[0]) if single else width % 2))
    labels = width - skip - 1 if single else (width - skip) // 2
    recurs = any(top[index] in table.column(index) for index in range(skip, skip + labels))
    has_header = not (recurs and all(map(is_payoff, top[skip + labels :])))
    layout = Layout(table, skip, labels, has_header, is_list=True)
    repeats = len(set(table.column(skip))) < len(table.sample)
    if not (has_words or (repeats and labels > 1 and _are_words(side))):
        return _if_complete(layout, repeats, single)
    _check_payoff_columns(layout, single)
    return layout


def _if_complete(layout: Layout, repeats: bool, single: str | None) -> Layout | None:
    """The list, though its actions could be payoffs, and 1,5 one payoff or two."""
    table, top = layout.table, layout.table.top.cells
    paid, side, is_odd = top[layout.skip + layout.labels :], table.column(0), len(top) % 2
    cells = [cell for _, own in table.sample for cell in own[1:]]
    is_plain = bool(top[0]) and not is_odd and not any(map(is_payoff, paid))
    all_pairs = not single and all("," in cell and is_pair(cell) for cell in cells)
    last = [cell for _, own in table.sample for cell in own[layout.skip + layout.labels :]]
    if any(map(_is_surely_pair, last)) or (all_pairs and not is_plain):
        return None
    if not repeats and (single or not is_plain or not layout.has_header):
        return None
    is_titled = any(map(_PAYOFF_TITLE.search, paid)) and not _PAYOFF_TITLE.search(top[layout.skip])
    may_be_prose = table.grid.header_line and table.grid.separator == " "  # "# row player payoffs"
    if may_be_prose or not (is_titled and repeats):
        counts = _full_counts(layout, layout.labels)
        if not counts or (min(counts) < 2 if single else is_odd != layout.skip):
            return None
        if all_pairs and not repeats and not is_titled and all(map(is_pair, side)):
            return None
        rest = (cell for _, own in table.below(1) for cell in own)
        if all_pairs and counts[0] == math.prod(counts) and all(map(is_pair, rest)):
            raise LineError(
                table.top.line,
                "the table is ambiguous: it may be a matrix of pairs or a list with decimal "
                "commas; leave the corner cell of a matrix empty, use decimal points in a list, "
                f"or if it is one matrix, {SINGLE}",
            )
    _check_payoff_columns(layout, single)
    if is_titled or not all(map(is_payoff, cells + side * (layout.labels == 1 or repeats))):
        return layout
    doubt = (
        f"this was read as a list for {layout.labels} player(s), whose actions are in the first "
        f"column(s), but may be one matrix; {_NAME_THEM if single else f'for that, {SINGLE}'}; "
        "for a list, put 'payoff' in the titles of the payoff columns"
    )
    return replace(layout, doubt=doubt)


def _check_payoff_columns(layout: Layout, single: str | None) -> None:
    table, width = layout.table, len(layout.table.top.cells) - layout.skip
    if single and width > 3 and width % 2 == 0 and _full_counts(layout, width // 2):
        raise LineError(table.top.line, "this list has a payoff for each player; leave out single")
    if not single and (width % 2 or _are_words(table.column(layout.skip + layout.labels))):
        raise LineError(
            table.top.line,
            f"the table has {width} columns, but a list has an action column per player and then "
            f"a payoff column per player; if it has one payoff column, {SINGLE}",
        )


def _full_counts(layout: Layout, labels: int) -> list[int] | None:
    """The number of names in each of the first columns, if each combination seems to have a row."""
    start = [tuple(cells[:labels]) for _, cells in itertools.islice(layout.body(), 4096)]
    if len(set(start)) < len(start):
        return None
    seen: list[set[str]] = [set() for _ in range(labels)]
    rows = 0
    for _, cells in layout.body():
        rows += 1
        for names, cell in zip(seen, cells, strict=False):
            names.add(cell)
    counts = list(map(len, seen))
    return counts if math.prod(counts) == rows else None


def _as_matrix(table: Table, skip: int, single: str | None) -> Layout:
    (corner, *top), side = table.top.cells[skip:], table.column(skip)
    is_marked = not corner or table.top.line == table.grid.header_line
    if single:
        has_header = is_marked or _are_words(top, corner)
        has_side = not corner or _are_words(side, corner)
        is_alone = not (has_header or has_side or corner[0].isdigit())
        if is_word(corner) and (is_alone or sorted(top) == sorted(side)):
            has_header = has_side = True
        return _numbered(Layout(table, skip, int(has_side), has_header), single)
    cells = [cell for _, own in table.sample for cell in own[skip + 1 :]]
    has_singles = any(is_payoff(cell) and not is_pair(cell) for cell in cells)
    if has_singles and not any(map(_is_surely_pair, cells)):
        next(table.below())  # Pairs without quotes look the same, but outnumber the header.
        raise LineError(
            table.sample[0].line,
            f"this is one matrix, with one payoff in a cell; to say what the other player gets, "
            f"{SINGLE}, or put two payoffs in each cell",
        )
    # Names may look like pairs too, but are seldom written as the payoffs are.
    styles = set(map(pair_style, cells)) - {""}
    has_header = is_marked or not any(pair_style(cell) in styles for cell in top)
    has_side = not corner or not all(pair_style(cell) in styles for cell in side)
    if side == top or not (is_pair(corner) or has_header or has_side):
        has_header = has_side = True
    doubt = ""
    for edge, own, is_named in (("row", top, has_header), ("column", side, has_side)):
        is_unsure = is_named or _is_corner(corner, top + side) or (is_word(corner) and _steps(top))
        if corner and side != top and any(map(is_pair, own)) and is_unsure:
            doubt = _two_readings(edge, own, is_named, "action names", "payoffs")
    return Layout(table, skip, int(has_side), has_header, doubt=doubt)


def _numbered(layout: Layout, single: str) -> Layout:
    """The matrix with any first row or column of numbers that more likely are names."""
    table, (corner, *top) = layout.table, layout.table.top.cells[layout.skip :]
    if layout.has_header and layout.labels:
        return layout
    side, height = table.column(layout.skip), 1 + sum(1 for _ in table.below())
    rows, columns = height - layout.has_header, len(top) + 1 - layout.labels
    is_titled = _is_corner(corner, top + side)
    for edge, cells, shape, other in (
        (
            "row",
            [corner, *top][layout.labels :],
            (rows - 1, columns),
            replace(layout, has_header=True),
        ),
        (
            "column",
            [corner, *side][layout.has_header :],
            (rows, columns - 1),
            replace(layout, labels=1),
        ),
    ):
        is_square, is_game, counts = shape[0] == shape[1], min(shape) > 1, _counts(cells)
        if other == layout or not (steps := _steps(cells)):
            continue
        if single == "symmetric" and is_square and is_game:
            return other
        is_scale = is_square and len(cells) > 2 and (len(steps) == 1 or is_word(corner))
        could_be = (counts or is_titled or is_scale) if is_game else cells[:3] == ["0", "1", "2"]
        if could_be and single != "symmetric":
            # pandas counts from 0, and R counts rows from 1.
            is_index = counts and (
                cells[2:3] == ["2"] or (is_square and (cells[0] == "0" or edge == "column"))
            )
            is_named = is_game and (is_titled or is_index)
            names = f"action names, for a {shape[0]} x {shape[1]} game"
            doubt = _two_readings(edge, cells, is_named, names, f"payoffs, for {rows} x {columns}")
            return replace(other if is_named else layout, doubt=doubt)
    return layout


def _two_readings(edge: str, cells: list[str], is_named: bool, names: str, payoffs: str) -> str:
    taken, other = (names, payoffs) if is_named else (payoffs, names)
    start = ", ".join(cell[:20] for cell in cells[:3])
    return f"the first {edge} ({start}) was read as {taken}, but may hold {other}; {_NAME_THEM}"


def _is_corner(cell: str, edges: list[str]) -> bool:
    """Whether the cell says what the names beside it are, and is not one of them."""
    is_action = any(map(_CORNER_TITLE.search, edges))
    return is_word(cell) and bool(_CORNER_TITLE.search(cell)) and not is_action


def _are_words(cells: list[str], corner: str = "") -> bool:
    """By a majority, so that one mistyped payoff is reported, and not taken for a name."""
    return 2 * sum(map(is_word, cells)) > len(cells) + (not is_word(corner))


def _is_surely_pair(cell: str) -> bool:
    return is_pair(cell) and not is_payoff(cell)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _steps(cells: list[str]) -> set[float]:
    """The differences from each cell to the next, if they are rising numbers."""
    try:
        numbers = [read_number(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return set()
    steps = {round(b - a, 9) for a, b in itertools.pairwise(numbers)}
    return steps if all(step > 0 for step in steps) else set()

"""Finds the table in a file: which grid holds it, and where it starts."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from apla_marl.games._formats.errors import LineError, shown
from apla_marl.games._formats.numbers import is_number
from apla_marl.games._formats.sheet.cells import is_pair, is_single, is_word, pair_style
from apla_marl.games._formats.sheet.grid import SEPARATORS, Grid, Row

_SAMPLE = 64  # The rows that decide the separator and the layout.


@dataclass(frozen=True)
class Table:
    """A table's first row and some below it, less the `margin` of columns to its left."""

    grid: Grid
    margin: int
    top: Row
    sample: list[Row]

    def column(self, index: int) -> list[str]:
        """The sample's filled cells in one column."""
        return [cell for _, cells in self.sample for cell in cells[index:][:1] if cell]

    def below(self, skip: int = 0) -> Iterator[Row]:
        """The rows below the first, checked to be as wide as it, less `skip` more columns."""
        width = len(self.top.cells)
        for line, cells in self.grid.rows():
            if line < self.sample[0].line:
                continue
            if any(cells[: self.margin]):
                raise LineError(line, "this row starts to the left of the table")
            if (found := len(cells) - self.margin) != width:
                advice = "name every column, and put quotes around a cell that has the separator"
                raise LineError(
                    line,
                    f"the row has {found} cell(s), the header on line {self.top.line} has {width}; "
                    + ("a cell is empty or missing" if found < width else advice),
                )
            yield Row(line, cells[self.margin + skip :])


def find(grids: list[Grid]) -> Table:
    """The table in the grid that fits best."""
    tables: list[Table] = []
    faults = []
    for grid in grids:
        try:
            tables += _locate(grid)
        except LineError as fault:  # Quotes may well not pair up under the wrong separator.
            faults.append(fault)
    # Failing any that ends in payoffs, one with a column of notes is kept for its error.
    tables = [own for own in tables if _has_numbers(own, -1)] or [
        own for own in tables if _has_numbers(own, 1)
    ]
    best = max(tables, key=_rank, default=None)
    if faults and (best is None or _fit(best) < 2):
        raise faults[0]
    if best is None:
        raise LineError(
            1,
            "found no table: it needs rows of payoffs, with commas, semicolons, tabs or spaces "
            "between the cells",
        )
    if best.grid.sheet and len(tables) > 1:
        names = ", ".join(shown(own.grid.sheet) for own in tables[:5])
        raise LineError(None, f"the sheets {names} each hold a table; hide or delete all but one")
    for other in tables:
        separators = best.grid.separator, other.grid.separator
        is_rival = other is not best and separators[1] in SEPARATORS and _fit(best) > 1
        if is_rival and _rank(other) == _rank(best):
            raise LineError(
                best.top.line,
                f"the table is ambiguous: {separators[0]!r} or {separators[1]!r} may separate its "
                "cells; keep one of them out of the first row",
            )
    return best


def _locate(grid: Grid) -> Iterator[Table]:
    rows = list(itertools.islice(grid.rows(), _SAMPLE))
    widths = Counter(len(row.cells) for row in rows if _filled(row) > 1)
    if not widths:
        return
    width = max(widths, key=lambda w: (widths[w], w))
    margin = min(_indent(row) for row in rows if _filled(row) > 1 and len(row.cells) == width)
    rows = [Row(line, cells if any(cells[:margin]) else cells[margin:]) for line, cells in rows]
    are_numbers = is_number(rows[-1].cells[-1])
    starts = (_starts_table(*two, width - margin, are_numbers) for two in itertools.pairwise(rows))
    start = next(itertools.compress(itertools.count(), starts), len(rows) - 2)
    if start < 0 or len(rows[start].cells) < 2:
        return
    if start:
        above, top, below = (row.cells for row in rows[start - 1 : start + 2])
        is_title = _is_caption(above) or (_filled(rows[start - 1]) == 1 and is_word(above[-1]))
        has_levels = len(above) > 2 and (is_title or not above[0]) and start + 2 < len(rows)
        if not is_title and _is_like(top, below):
            start -= 1  # A header that is narrower than the rows, or a row with cells missing.
        elif has_levels and len(below) < min(3, len(top)) and is_word(below[-1]):
            del rows[start + 1]  # Under a header of two levels, pandas names the index.
    yield Table(grid, margin, rows[start], rows[start + 1 :])


def _starts_table(row: Row, below: Row, width: int, are_numbers: bool) -> bool:
    last, is_even = below.cells[-1], len(row.cells) == len(below.cells)
    over_pairs = is_even and bool(below.cells[0]) and pair_style(last).strip() != ""
    if _filled(row) == 1:  # A title, unless it heads one column, or is a header with gaps.
        return over_pairs or (is_even and are_numbers and bool(below.cells[0]) and is_single(last))
    if len(below.cells) == width:
        has_payoffs = any(pair_style(cell).strip() or is_single(cell) for cell in below.cells[1:])
        if not has_payoffs and (not below.cells[0] or len(row.cells) > width):
            return False  # A title that separators have split.
        if _is_caption(row.cells) and not (has_payoffs and below.cells[0]):
            return False
    # A narrower table above the main one must not be skipped as if it were a title.
    return len(row.cells) >= width or over_pairs or (is_even and width > 3 and is_single(last))


def _is_caption(cells: list[str]) -> bool:
    """Whether one text, such as "Player 2", spans the columns."""
    return len(cells) > 2 and len(set(cells[1:]) - {""}) == 1 and is_word(cells[-1])


def _is_like(row: list[str], below: list[str]) -> bool:
    """Whether the row has payoffs like the one below it, and so may be no header."""
    if style := pair_style(below[-1]):  # A name such as "1 2" is a pair only among its like.
        return bool(row[0]) and is_pair(row[-1]) and (pair_style(row[-1]) != " " or style == " ")
    return bool(row[0]) and is_single(row[-1])


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _indent(row: Row) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell)


def _has_numbers(table: Table, start: int) -> bool:
    return not all(is_word(cell) for _, cells in table.sample for cell in cells[start:])


def _rank(table: Table) -> tuple[bool, int, float]:
    """A flawless table with a header and a usual separator beats any other."""
    even = sum(len(cells) == len(table.top.cells) for _, cells in table.sample) / len(table.sample)
    has_header = not _is_like(table.top.cells, table.sample[0].cells)
    is_flawless = has_header and even == 1 and all(_pays(cells) for _, cells in table.sample)
    return is_flawless and table.grid.separator in SEPARATORS, _fit(table), even


def _fit(table: Table) -> int:
    """The number of rows that end in payoffs, with the first row if it heads them."""
    widths = len(table.top.cells), len(table.top.cells) + 1
    paying = [cells for _, cells in table.sample if len(cells) in widths and _pays(cells)]
    top, below = table.top.cells, table.sample[0].cells
    return len(paying) + (_pays(top) or not _is_like(top, below))


def _pays(cells: list[str]) -> bool:
    """A cut in the wrong places leaves pairs and single numbers side by side."""
    last = cells[max(1, len(cells) - 2) :]
    last = last[1:] if last[1:] and is_word(last[0]) else last
    return bool(last) and (all(map(is_single, last)) or all(map(is_pair, last)))

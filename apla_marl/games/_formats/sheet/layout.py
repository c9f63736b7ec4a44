"""Finds the table in a file: its separator, its header and which layout it has."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from apla_marl.games._formats.errors import LineError
from apla_marl.games._formats.sheet import rows
from apla_marl.games._formats.sheet.cells import is_pair, is_single
from apla_marl.games._formats.sheet.rows import Row

_SEPARATORS = (",", ";", "\t", "|")
_SAMPLE = 64  # The rows that decide the separator and the header.


@dataclass(frozen=True)
class Sheet:
    """A table, less the `titles` above it and the `margin` of empty columns to its left."""

    text: str
    separator: str
    margin: int
    titles: int
    header: Row
    sample: list[Row]

    def body(self) -> Iterator[Row]:
        """The rows below the header, each checked to be as wide as it and to have no gap."""
        for line, cells in rows.split(self.text, self.separator):
            if line <= self.header.line:
                continue
            if any(cells[: self.margin]):
                raise LineError(line, "this row starts to the left of the table")
            row = Row(line, cells[self.margin :])
            if len(row.cells) != len(self.header.cells):
                raise LineError(line, self._wrong_width(len(row.cells)))
            self.check_filled(row)
            yield row

    def check_filled(self, row: Row, start: int = 0) -> None:
        """Refuse an empty cell from column `start` on."""
        if "" in row.cells[start:]:
            column = self.margin + row.cells.index("", start) + 1
            raise LineError(row.line, f"the cell in column {column} is empty; fill it in")

    def _wrong_width(self, found: int) -> str:
        width = len(self.header.cells)
        if found < width:
            advice = "a cell is empty or missing"
        else:
            advice = f"name every column, and put quotes around a cell that has {self.separator!r}"
        return (
            f"the row has {found} cell(s), the header on line {self.header.line} has {width}; "
            + advice
        )


def find(text: str, usual_separator: str) -> Sheet:
    """The table under the separator that fits best. Its rows are all checked as they are read."""
    sheets, faults = [], []
    for separator in dict.fromkeys((usual_separator, *_SEPARATORS)):
        try:
            if separator in text and (found := _locate(text, separator)):
                sheets.append(found)
        except LineError as fault:  # Quotes may well not pair up under the wrong separator.
            faults.append(fault)
    sheet = max(sheets, key=_fit, default=None)
    if faults and (sheet is None or _is_data(sheet.header, sheet.sample[0])):
        raise faults[0]
    if sheet is None:
        raise LineError(
            1,
            "found no table: it needs a header and rows of payoffs below it, with commas, "
            "semicolons or tabs between the cells",
        )
    if _is_data(sheet.header, sheet.sample[0]):
        raise LineError(
            sheet.header.line,
            "this row holds payoffs, where a header is needed: the column player's action names "
            "after an empty corner cell, or a name for each column of a list",
        )
    for other in sheets:
        if other is not sheet and _fit(other) == _fit(sheet) and _fit(sheet)[0] > 0.5:
            raise LineError(
                sheet.header.line,
                f"the table is ambiguous: {sheet.separator!r} or {other.separator!r} may separate "
                "its cells; keep one of them out of the header",
            )
    sheet.check_filled(sheet.header, start=1)
    return sheet


def _locate(text: str, separator: str) -> Sheet | None:
    sample = list(itertools.islice(rows.split(text, separator), _SAMPLE))
    widths = Counter(len(row.cells) for row in sample if _filled(row) > 1)
    if not widths:
        return None
    width = max(widths, key=lambda w: (widths[w], w))
    margin = min(_indent(row) for row in sample if _filled(row) > 1 and len(row.cells) == width)
    sample = [Row(line, cells if any(cells[:margin]) else cells[margin:]) for line, cells in sample]
    for index, (row, below) in enumerate(itertools.pairwise(sample)):
        if _starts_table(row, below, width - margin):
            if index and _is_data(row, below) and len(sample[index - 1].cells) > 1:
                index -= 1  # The header is too narrow, which reading the rows will report.
            return Sheet(text, separator, margin, index, sample[index], sample[index + 1 :])
    if len(sample) > 1 and len(sample[-2].cells) > 1:
        return Sheet(text, separator, margin, len(sample) - 2, sample[-2], sample[-1:])
    return None


def _starts_table(row: Row, below: Row, width: int) -> bool:
    if _filled(row) == 1:  # A title, unless it heads a matrix of one column.
        return len(row.cells) == len(below.cells) == 2 and is_pair(below.cells[1])
    is_above_header = len(below.cells) == width and (not below.cells[0] or len(row.cells) > width)
    if is_above_header and not any(is_pair(cell) or is_single(cell) for cell in below.cells[1:]):
        return False  # A title that separators have split.
    # A narrower table above the main one must not be skipped as if it were a title.
    last = below.cells[-1]
    has_payoffs = is_pair(last) or (len(below.cells) > 3 and is_single(last))
    return len(row.cells) >= width or (len(row.cells) == len(below.cells) and has_payoffs)


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _indent(row: Row) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell)


def _is_data(row: Row, below: Row) -> bool:
    """Whether the row has payoffs like the one below it, and so is no header."""
    if not row.cells[0]:
        return False
    if is_pair(below.cells[-1]) and any(map(is_pair, row.cells[1:])):
        return True
    is_list = is_single(below.cells[-1]) and not all(map(is_pair, below.cells[1:]))
    return is_list and any(map(is_single, row.cells[len(row.cells) // 2 :]))


def _fit(sheet: Sheet) -> tuple[float, float]:
    """The shares of all rows, titles included, that end in a payoff and that are evenly wide."""
    even = [cells for _, cells in sheet.sample if len(cells) == len(sheet.header.cells)]
    paying = [cells for cells in even if is_single(cells[-1]) or is_pair(cells[-1])]
    has_header = not _is_data(sheet.header, sheet.sample[0])
    total = sheet.titles + 1 + len(sheet.sample)
    return (len(paying) + has_header) / total, len(even) / total


def is_matrix(sheet: Sheet) -> bool:
    """Whether the table is a matrix, and not a list."""
    if not sheet.header.cells[0]:
        line, first = sheet.sample[0]
        if len(first) > 4 and first[0].isdigit() and not any(map(is_pair, first[1:3])):
            raise LineError(
                line,
                "the empty corner cell makes this a matrix, but its cells do not hold 2 payoffs; "
                "if it is a list, delete the column of row numbers (in pandas, pass index=False)",
            )
        return True
    if not _holds_pairs(sheet):
        return False
    if all(is_pair(cells[0]) for _, cells in sheet.sample):
        raise LineError(
            sheet.sample[0].line,
            "the first column is ambiguous: it holds pairs where a matrix has action names; "
            "start each row with its action's name, and leave the corner cell empty",
        )
    return True


def _holds_pairs(sheet: Sheet) -> bool:
    players, is_odd = divmod(len(sheet.header.cells), 2)
    body = [cells for _, cells in sheet.sample if len(cells) > 1]
    if is_odd:
        return any(is_pair(cell) for cells in body for cell in cells[1:])
    if any(is_pair(cell) and not is_single(cell) for cells in body for cell in cells[players:]):
        return 2 * sum(is_pair(cells[1]) for cells in body) > len(body)
    if 2 * sum(all(map(is_pair, cells[1:])) for cells in body) <= len(body):
        return False
    # The cells are like 1,5: pairs in a matrix, or a list's numbers with decimal commas.
    starts, rests = set(), set()
    for count, (_, cells) in enumerate(sheet.body()):
        starts.add(cells[0])
        rests.add(tuple(cells[1:players]))
        if len(starts) <= count or not all(map(is_pair, cells[1:])):
            return False
    if len(rests) == 1:
        raise LineError(
            sheet.header.line,
            "the table is ambiguous: it may be a matrix of pairs or a list with decimal commas; "
            "leave the corner cell of a matrix empty, or use decimal points in a list",
        )
    return True

"""Splits text into rows of trimmed cells."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from apla_marl.games._formats.errors import LineError
from apla_marl.games._limits import MAX_ACTIONS

BRACKETS = {"(": ")", "[": "]"}
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_LINE = re.compile(r".*\n")


class Row(NamedTuple):
    """The cells up to the last one that is filled, and the line on which they start."""

    line: int
    cells: list[str]


def trimmed(cell: str) -> str:
    """The cell without the spaces, visible or not, around it."""
    return cell.strip() if cell.isascii() else cell.strip().strip(_INVISIBLE).strip()


def is_unclosed(cell: str) -> bool:
    """Whether the cell starts with a bracket that it never closes."""
    return cell[:1] in BRACKETS and BRACKETS[cell[0]] not in cell


def split(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not empty."""
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)
    line, last = 1, text.count("\n")
    has_brackets = any(bracket in text for bracket in BRACKETS)
    try:
        for record in reader:
            if record and reader.line_num > last:
                raise LineError(line, "a quote in this row is never closed")
            cells = list(map(trimmed, record))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, _rejoined(cells, separator) if has_brackets else cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise LineError(line, f"{error}; is a quote in this row never closed?") from None


def _lines(text: str, separator: str) -> Iterator[str]:
    for number, match in enumerate(_LINE.finditer(text), 1):
        if match[0].count(separator) > 2 * MAX_ACTIONS:
            raise LineError(number, "the row has more cells than a game may have actions (2**24)")
        yield match[0]
    yield "\n"  # Only an open quote draws this extra line into a row.


def _rejoined(pieces: list[str], separator: str) -> list[str]:
    """Mends ``(5, 1)`` typed without quotes; decimal commas make up to four pieces of it."""
    cells, start = [], 0
    while start < len(pieces):
        end = start
        if is_unclosed(pieces[start]):
            closing = BRACKETS[pieces[start][0]]
            following = range(start + 1, min(start + 4, len(pieces)))
            end = next((i for i in following if pieces[i].endswith(closing)), start)
        cells.append(separator.join(pieces[start : end + 1]))
        start = end + 1
    return cells

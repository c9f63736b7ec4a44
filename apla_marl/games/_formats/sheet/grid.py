"""Text as a grid of trimmed cells: delimited, as `numpy.savetxt` writes it, or in Markdown."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from apla_marl._files import line_at
from apla_marl.games._formats.errors import LineError
from apla_marl.games._limits import MAX_ACTIONS

BRACKETS = {"(": ")", "[": "]"}
SEPARATORS = (",", ";", "\t", "|")
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_LINE = re.compile(r".*\n")
_COMMENT = re.compile(r"^ *#.*", re.MULTILINE)
# Comments, the last of which may name the columns, and then a row of nothing but numbers.
_NUMBERS = re.compile(
    r"(?:[ \n]*+#(?![,;\t|])(?P<titles>.*+))*+[ \n]*+(?P<row>[-+.\d][-+.\deE]*+(?=.*\d) *+"
    r'(?P<mark>[^\w\n.+/"#-]?)(?:[-+.\deE \t]|(?P=mark))*+)\n(?!#)'
)
_MARKDOWN = re.compile(
    r"^(?P<header>(?=.*\|).*+\n)?(?=.*\|)(?:[ |:]*+-){2}[ |:-]*+\n(?P<body>(?:(?=.*\|).*+\n)*+)",
    re.MULTILINE,
)
_MARKUP = re.compile(r"(\*{1,2}|__|`|\$)(.+)\1")
_LEVEL = re.compile(r"""'([^']*)'|"([^"]*)"|(-?[0-9]+)""")
_LEVELS = re.compile(rf"\((?:{_LEVEL.pattern})(?:, (?:{_LEVEL.pattern}))++\)")


class Row(NamedTuple):
    """The cells up to the last one that is filled, and the line on which they start."""

    line: int
    cells: list[str]


class Grid(NamedTuple):
    """The rows that are not empty, and what the file's syntax tells of them."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    text: str = ""
    header_line: int = 0
    sheet: str = ""  # Its name in a workbook.

    def marks_as_text(self, cell: str) -> bool:
        """Whether a program would have written the cell otherwise, had it been a number."""
        return not self.separator or f'"{cell}"' in self.text


def grids(text: str, suffix: str) -> list[Grid]:
    """The ways to cut the text into cells, the likeliest first."""
    table = _MARKDOWN.search(text) if "|" in text else None
    if table and (suffix == ".md" or '"' not in text[: table.start("body")]):
        if other := _MARKDOWN.search(text, table.end()):
            raise LineError(line_at(text, other.start()), "a second table starts here; keep one")
        line, lines = line_at(text, table.start()), f"{table['header'] or ''}\n{table['body']}"
        return [Grid(partial(_markdown_rows, lines, line), header_line=line)]
    numbers = _NUMBERS.match(text)
    seen = numbers["mark"] if numbers else ""
    separators = dict.fromkeys(("\t" if suffix == ".tsv" else ",", *SEPARATORS, seen or " ", " "))
    return [_delimited(text, own, numbers) for own in separators if own in text]


def _delimited(text: str, separator: str, numbers: re.Match[str] | None) -> Grid:
    header_line = 0
    if numbers:
        titles, lines = numbers["titles"], _COMMENT.sub("", text)
        if titles and len(_pieces(titles, separator)) == len(_pieces(numbers["row"], separator)):
            header_line = line_at(text, numbers.start("titles"))
            lines = "\n" * (header_line - 1) + titles + lines.split("\n", header_line - 1)[-1]
        text = lines
    if separator == " ":
        text = text.replace("\t", " ").replace("\u00a0", " ")
    return Grid(partial(split_rows, text, separator), separator, text, header_line)


def _pieces(line: str, separator: str) -> list[str]:
    return line.split(None if separator == " " else separator)


def filled_row(line: int, cells: list[str]) -> Iterator[Row]:
    """The row of these cells, unless all are empty."""
    cells = list(map(trimmed, cells))
    while cells and not cells[-1]:
        cells.pop()
    if cells:
        yield Row(line, cells)


def trimmed(cell: str) -> str:
    """The cell without the spaces, visible or not, around it."""
    return cell.strip() if cell.isascii() else cell.strip().strip(_INVISIBLE).strip()


def is_unclosed(cell: str) -> bool:
    """Whether the cell starts with a bracket that it never closes."""
    return cell[:1] in BRACKETS and BRACKETS[cell[0]] not in cell


def _markdown_rows(table: str, first: int) -> Iterator[Row]:
    rows: list[Row] = []
    for line, text in enumerate(_lines(table, "|"), first):
        cells = re.split(r"(?<!\\)\|", text.strip().removeprefix("|"))
        cells = [own[2] if (own := _MARKUP.fullmatch(c.strip())) else c for c in cells]
        rows += filled_row(line, [cell.replace("\\|", "|") for cell in cells])
    # pandas prints a MultiIndex as one column of tuples. Beside a matrix, (2, 1) is a name.
    if rows[1:] and not rows[0].cells[0] and all(_LEVELS.fullmatch(c[0]) for _, c in rows[1:]):
        (label, *payoffs), levels = rows[1].cells, len(_LEVEL.findall(rows[1].cells[0]))
        if "'" in label or (len(payoffs) in (1, levels) and "," not in "".join(payoffs)):
            for _, cells in rows:
                cells[:1] = list(map("".join, _LEVEL.findall(cells[0]))) or [""] * levels
    return iter(rows)


def split_rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)
    line, last = 1, text.count("\n")
    has_brackets = any(bracket in text for bracket in BRACKETS)
    try:
        for record in reader:
            if record and reader.line_num > last:
                raise LineError(line, "a quote in this row is never closed")
            yield from filled_row(line, _rejoined(record, separator) if has_brackets else record)
            line = reader.line_num + 1
    except csv.Error as error:
        raise LineError(line, f"{error}; is a quote in this row never closed?") from None


def _lines(text: str, separator: str) -> Iterator[str]:
    for number, match in enumerate(_LINE.finditer(text), 1):
        if match[0].count(separator) > 2 * MAX_ACTIONS:
            raise LineError(number, "the row has more cells than a game may have actions (2**24)")
        yield match[0]
    yield "\n"  # Only an open quote draws this extra line into a row.


def _rejoined(record: list[str], separator: str) -> list[str]:
    """Mends ``(5, 1)`` typed without quotes; decimal commas make up to four pieces of it."""
    pieces, cells, start = list(map(trimmed, record)), [], 0
    while start < len(pieces):
        end = start
        if is_unclosed(pieces[start]):
            closing = BRACKETS[pieces[start][0]]
            following = range(start + 1, min(start + 4, len(pieces)))
            end = next((i for i in following if pieces[i].endswith(closing)), start)
        cells.append(separator.join(pieces[start : end + 1]))
        start = end + 1
    return cells

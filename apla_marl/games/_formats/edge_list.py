"""Reads a graph from a file with a row for each edge: two nodes, and perhaps a weight."""

import ast
import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from apla_marl._files import file_error, file_warning, line_at, read_bytes
from apla_marl.games._formats.errors import LineError, shown, text_of
from apla_marl.games._formats.numbers import is_number, read_number
from apla_marl.games._formats.sheet import workbook
from apla_marl.games._formats.sheet.cells import PayoffReader, is_single
from apla_marl.games._formats.sheet.grid import Grid, Row, split_rows
from apla_marl.games._graphs.graph import EdgeError, Graph, Ints, check_graph_size, from_edges

_SAMPLE = 64
_SEPARATORS = "\t;|, "  # A later one may be inside the cells that an earlier one parts.
# A mark that touches a word is no comment: it may be a hashtag, or a spreadsheet's #N/A.
_COMMENT = re.compile(r"^ *(?:[#%](?![^ #%=*\r\n-])|sep=.$).*", re.MULTILINE)
_ATTRIBUTES = re.compile(r"(?<=[ ,;\t|])\{[^{\n]*\} *$", re.MULTILINE)  # As NetworkX writes them.
_TUPLE = re.compile(r"\([^()\n]*\)")  # Its commas part no cells.
_TITLES = (
    re.compile(r"source|src|from|u|i|(?:node|vertex|player)[ _]?[1a]"),
    re.compile(r"target|dst|destination|to|v|j|(?:node|vertex|player)[ _]?[2b]"),
    re.compile(r"weights?|w"),
)
_NAME_THEM = "head the columns source, target and, if there is one, weight"


class _Layout(NamedTuple):
    first_line: int
    columns: Sequence[int]  # Of the two nodes, and perhaps the weight.
    width: int


def is_edge_list(graph: object) -> bool:
    """Whether what is given for a graph is a file's path, as opposed to a name or an object."""
    if not isinstance(graph, str):
        return isinstance(graph, os.PathLike)
    return not graph.rstrip().endswith(")") and (
        bool({*"./\\"} & {*graph}) or Path(graph).is_file()
    )


def read_edge_list(path: Path) -> Graph:
    """Numbered nodes are in rising order, and named ones in the order in which they first come."""
    try:
        return _graph_in(_grid(path), path)._replace(name=str(path))
    except LineError as error:
        raise file_error(path, error, error.line) from None


def _graph_in(grid: Grid, path: Path) -> Graph:
    layout, reader, places = _layout(grid, path), PayoffReader(grid, []), dict[str, int]()
    ends, weights, lines = list[int](), list[float](), list[int]()
    try:
        for row in itertools.dropwhile(lambda row: row.line < layout.first_line, grid.rows()):
            first, second, *weight = _cells(row, layout)
            ends += [places.setdefault(first, len(places)), places.setdefault(second, len(places))]
            weights += [_weight(reader, own, row.line) for own in weight]
            lines.append(row.line)
            check_graph_size(len(places))
        reader.check_decimal_marks()
        nodes, order = _nodes(list(places), lambda place: lines[ends.index(place) // 2], path)
        pairs = order[np.array(ends, np.int64)].reshape(-1, 2).T
        return from_edges(nodes, pairs, np.array(weights) if weights else None)
    except EdgeError as error:
        raise LineError(lines[error.place], error) from None
    except ValueError as error:
        raise LineError(getattr(error, "line", None), error) from None


def _grid(path: Path) -> Grid:
    if path.suffix.lower() == ".xlsx":
        sheets = [own for own in workbook.grids(read_bytes(path)) if any(own.rows())]
        if len(sheets) != 1:
            raise LineError(None, f"{len(sheets)} sheets have cells; keep one, with the edges")
        return sheets[0]
    if (text := text_of(path)).startswith("%%MatrixMarket"):
        raise LineError(1, "this is a matrix, not a list of edges; pass scipy.io.mmread(path)")
    text = _COMMENT.sub("", text)
    text = _ATTRIBUTES.sub(_weight_in, text) if "{" in text else text
    bare = _TUPLE.sub("node", text)
    for separator in _SEPARATORS:
        try:
            rows = _sample(_cut(bare, separator))
        except LineError:  # Quotes may well not pair up under the wrong separator.
            continue
        filled = [len(cells) - cells.count("") > 1 for _, cells in rows]
        if any(filled) and np.mean(filled[filled.index(True) :]) > 0.5:
            return _cut(text, separator)
    raise LineError(1, "found no edges: each row needs two nodes, and may have a weight")


def _cut(text: str, separator: str) -> Grid:
    own = text.replace("\t", " ").replace("\u00a0", " ") if separator == " " else text
    return Grid(partial(split_rows, own, separator), separator, own)


def _weight_in(attributes: re.Match[str]) -> str:
    try:
        return str(float(ast.literal_eval(attributes[0].strip()).get("weight", 1)))
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
        line = line_at(attributes.string, attributes.start())
        raise LineError(line, f"cannot read a weight from {shown(attributes[0])}") from None


def _sample(grid: Grid) -> list[Row]:
    return list(itertools.islice(grid.rows(), _SAMPLE))


def _layout(grid: Grid, path: Path) -> _Layout:
    """By the header; or failing that from the first column on, below any titles."""
    rows = _sample(grid)
    for row in itertools.takewhile(lambda row: sum(map(is_number, row.cells)) < 2, rows):
        titles = [cell.lower().lstrip("#%") for cell in row.cells]
        found = [[k for k, own in enumerate(titles) if kind.fullmatch(own)] for kind in _TITLES]
        if not (found[0] and found[1]):
            continue
        columns = [own[0] for own in found if own]
        if len(titles[columns[0]]) == 1 and _comes_again(grid, row, columns[:2]):
            continue  # A single letter may well be a node.
        if others := [own for k, own in enumerate(row.cells) if own and k not in columns]:
            ignored = ", ".join(map(shown, others[:5]))
            cause = f"{ignored} is not read: edges are undirected, and weights are under 'weight'"
            file_warning(path, cause, row.line)
        return _Layout(row.line + 1, columns, len(titles))
    last = rows[-1].cells
    margin = next(k for k, cell in enumerate(last) if cell)
    width = Counter(len(cells) for _, cells in rows[len(rows) // 2 :]).most_common(1)[0][0]
    if width - margin not in (2, 3):
        raise LineError(
            rows[-1].line,
            f"a row has {width - margin} cell(s); keep two nodes and a weight, or {_NAME_THEM}",
        )
    columns = list(range(margin, width))
    return _Layout(_first_edge(grid, rows, columns), columns, width)


def _first_edge(grid: Grid, rows: list[Row], columns: list[int]) -> int:
    """Its line. Titles and headers name no nodes, and do not look like the rows below them."""
    ends, are_numbers = slice(columns[0], columns[0] + 2), is_number(rows[-1].cells[-1])
    are_numbered = all(map(is_number, rows[-1].cells[ends]))
    for row in rows[:-1]:
        is_as_wide = len(row.cells) == columns[-1] + 1
        if is_number("".join(row.cells[ends][:1])) or (
            not are_numbered and _comes_again(grid, row, columns[:2])
        ):
            return row.line
        if is_as_wide and len(columns) == 3 and are_numbers and not is_single(row.cells[-1]):
            is_next = any(map(is_single, rows[rows.index(row) + 1].cells[columns[2] :]))
            if is_next and not _TITLES[2].fullmatch(row.cells[-1].lower()):
                raise LineError(
                    row.line, f"is {shown(row.cells[-1])} a weight? If so, {_NAME_THEM}"
                )
        elif is_as_wide and (not are_numbered or is_number(row.cells[columns[1]])):
            raise LineError(row.line, f"this may be a header or an edge; {_NAME_THEM}")
    return rows[-1].line


def _comes_again(grid: Grid, row: Row, columns: Sequence[int]) -> bool:
    names = {cell for k, cell in enumerate(row.cells) if k in columns}
    others = (cells for line, cells in grid.rows() if line > row.line)
    return any(cells[k] in names for cells in others for k in columns if k < len(cells))


def _cells(row: Row, layout: _Layout) -> list[str]:
    cells = [row.cells[k] if k < len(row.cells) else "" for k in layout.columns]
    if len(row.cells) > layout.width or not all(cells):
        parts = "two nodes" + " and a weight" * (len(cells) == 3)
        raise LineError(
            row.line, f"the edges have {parts}, unlike this row; mend it, or {_NAME_THEM}"
        )
    if len(cells[0]) > 2 and all(map(re.fullmatch, _TITLES, (own.lower() for own in cells))):
        raise LineError(row.line, "this is a second header; remove it")
    return cells


def _weight(reader: PayoffReader, cell: str, line: int) -> float:
    if not is_single(cell):
        raise LineError(line, f"the weight {shown(cell)} is not a number, such as 2 or 0.5")
    return reader.single(cell, line)


def _nodes(names: list[str], line_of: Callable[[int], int], path: Path) -> tuple[list[Any], Ints]:
    """The nodes in their order, and the place among them of each name."""
    are_numbers = list(map(is_number, names))
    if 2 * sum(are_numbers) < len(names):
        spelt = [normalize("NFC", name) for name in names]
        places = {name: place for place, name in enumerate(dict.fromkeys(spelt))}
        for place in [k for k, name in enumerate(spelt) if name[0] in "#%"][:1]:
            cause = f"{shown(spelt[place])} was read as a node; a comment starts with '# '"
            file_warning(path, cause, line_of(place))
        folded: dict[str, str] = {}
        for place, name in enumerate(spelt):
            if (other := folded.setdefault(name.casefold(), name)) != name:
                cause = f"{shown(other)} and {shown(name)} were read as two nodes"
                file_warning(path, f"{cause}; if they are one, spell them alike", line_of(place))
                break
        return list(places), np.array([places[name] for name in spelt], np.int64)
    numbers = []
    for place, name in enumerate(names):
        number = read_number(name) if are_numbers[place] and not name.isdigit() else None
        if not (are_numbers[place] and (number is None or number.is_integer())):
            cause = (
                f"the nodes are whole numbers, and {shown(name)} is none; mend or remove the row"
            )
            raise LineError(line_of(place), cause)
        numbers.append(int(name if number is None else number))
    ranks = {number: rank for rank, number in enumerate(sorted(set(numbers)))}
    return list(ranks), np.array([ranks[number] for number in numbers], np.int64)

"""The matrix layout: action names along the top and the side, and a pair in each cell."""

from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from apla_marl.games._formats.errors import LineError, at_line, shown
from apla_marl.games._formats.numbers import write_number
from apla_marl.games._formats.sheet import names
from apla_marl.games._formats.sheet.cells import PayoffReader
from apla_marl.games._formats.sheet.rows import Row
from apla_marl.games._game import Game
from apla_marl.games._limits import check_table_size
from apla_marl.games._sources import Floats


def read(header: Row, body: Iterable[Row], reader: PayoffReader) -> tuple[Floats, list[list[str]]]:
    """The cells ``[a0, a1, player]`` and the action names."""
    top: dict[str, int] = {}
    side: dict[str, int] = {}
    for cell in header.cells[1:]:
        _add(top, cell, header.line)
    payoffs = array("d")
    for line, cells in body:
        _add(side, cells[0], line)
        with at_line(line):
            check_table_size((len(side), len(top)))
        for cell in cells[1:]:
            payoffs.extend(reader.pair(cell, line))
    table = np.frombuffer(payoffs).reshape(len(side), len(top), 2)
    return table, [list(map(names.from_cell, own)) for own in (side, top)]


def _add(lines: dict[str, int], action: str, line: int) -> None:
    if action in lines:
        raise LineError(
            line,
            f"the action {shown(action)} is repeated (first on line {lines[action]}), and so are "
            "its profiles; remove or rename one",
        )
    lines[action] = line


def write(game: Game) -> Iterator[list[str]]:
    """The rows. Brackets keep a spreadsheet from taking a pair for one number."""
    side, top = map(names.to_cells, game.action_names)
    yield ["", *top]
    for action, row in zip(side, np.moveaxis(game.payoffs, 0, -1), strict=True):
        yield [action, *(f"({write_number(a)}, {write_number(b)})" for a, b in row.tolist())]

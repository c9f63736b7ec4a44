"""The matrix layout: a row for each action of player 0, and a column for each of player 1."""

from array import array
from collections.abc import Iterator

import numpy as np

from apla_marl.games._formats.errors import LineError, at_line, shown
from apla_marl.games._formats.numbers import write_number
from apla_marl.games._formats.sheet import names
from apla_marl.games._formats.sheet.cells import PayoffReader
from apla_marl.games._formats.sheet.layout import Layout
from apla_marl.games._game import Game
from apla_marl.games._limits import check_table_size
from apla_marl.games._sources import Floats


def read(
    layout: Layout, reader: PayoffReader, single: str | None
) -> tuple[Floats, list[list[str]]]:
    """The cells ``[a0, a1, payoff]`` and the action names, which are numbers where it has none."""
    top: dict[str, int] = {}
    side: dict[str, int] = {}
    if layout.header:
        layout.check_filled(layout.table.top.line, layout.header, layout.labels)
        for cell in layout.header[layout.labels :]:
            _add(top, cell, layout.table.top.line)
    payoffs, rows = array("d"), 0
    columns = len(layout.table.top.cells) - layout.skip - layout.labels
    for rows, (line, cells) in enumerate(layout.body(), 1):
        if layout.labels:
            _add(side, cells[0], line)
        with at_line(line):
            check_table_size((rows, columns))
        for cell in cells[layout.labels :]:
            payoffs.extend([reader.single(cell, line)] if single else reader.pair(cell, line))
    if single == "symmetric" and rows == columns:
        side, top = side or top, top or side
    cells_of = side or map(str, range(rows)), top or map(str, range(columns))
    table = np.frombuffer(payoffs).reshape(rows, columns, -1)
    return table, [list(map(names.from_cell, own)) for own in cells_of]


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

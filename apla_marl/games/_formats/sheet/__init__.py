"""Tables of cells: a matrix for two players, or a list of profiles for any number.

`grid` and `workbook` give the cells, `table` finds the table among them, `layout` tells its names
from its payoffs, and `matrix` or `listing` reads them.
"""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from apla_marl._files import file_warning, read_bytes
from apla_marl.games._formats.errors import at_line, text_of
from apla_marl.games._formats.sheet import grid, layout, listing, matrix, table, workbook
from apla_marl.games._formats.sheet.cells import PayoffReader
from apla_marl.games._game import Game

SINGLES = {"zero_sum": Game.zero_sum, "common": Game.common, "symmetric": Game.symmetric}
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average", "all")


def read(path: Path, single: str | None = None) -> Game:
    """The game in any layout. What could be meant otherwise is warned of."""
    suffix = path.suffix.lower()
    is_workbook = suffix == ".xlsx"
    grids = workbook.grids(read_bytes(path)) if is_workbook else grid.grids(text_of(path), suffix)
    found = layout.decide(table.find(grids), single)
    reader = PayoffReader(found.table.grid, found.table.sample if single else [])
    cells, names = (listing if found.is_list else matrix).read(found, reader, single)
    reader.check_decimal_marks()
    with at_line(found.table.top.line):
        order = (
            listing.check_order(found.header)
            if found.is_list and found.header and not single
            else ""
        )
        make = SINGLES[single] if single else Game.from_cells
        game = make(cells[..., 0] if single else cells, name=path.stem, action_names=names)
    doubts = [found.doubt, order, reader.doubt()]
    for last in {own[-1] for own in names if single and own[-1].lower() in _TOTALS}:
        doubts.append(f"{last!r} was read as an action; if it sums up the others, delete it")
    for doubt in filter(None, doubts):
        file_warning(path, doubt, found.table.top.line)
    return game


def write(game: Game, path: Path) -> Iterator[str]:
    """A matrix for two players, and a list otherwise."""
    line, separator = io.StringIO(), "\t" if path.suffix.lower() == ".tsv" else ","
    writer = csv.writer(line, delimiter=separator, lineterminator="\n")
    _ = game.payoffs  # A table that is too large is refused before any name is spelt.
    if not all(name.isascii() for own in game.action_names for name in own):
        yield "\ufeff"  # Without this mark, Excel reads UTF-8 as the local code page.
    for row in (matrix if game.num_players == 2 else listing).write(game):
        writer.writerow(row)
        yield line.getvalue()
        line.seek(0)
        line.truncate()

"""CSV and TSV: a matrix for two players, or a list of profiles for any number."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from apla_marl.games._formats.sheet import layout, listing, matrix
from apla_marl.games._formats.sheet.cells import PayoffReader
from apla_marl.games._game import Game

SINGLES = {"zero_sum": Game.zero_sum, "common": Game.common, "symmetric": Game.symmetric}


def read(text: str, path: Path, single: str | None = None) -> Game:
    """The game in either layout, whichever separator the file uses."""
    sheet = layout.find(text, _separator(path))
    payoffs = PayoffReader(sheet.separator)
    if single:
        body = list(sheet.body())
        table = [[payoffs.single(cell, line) for cell in cells[1:]] for line, cells in body]
        payoffs.check_decimal_marks()
        labels = [[cells[0] for _, cells in body], sheet.header.cells[1:]]
        return SINGLES[single](table, name=path.stem, action_names=labels)
    form = matrix if layout.is_matrix(sheet) else listing
    cells, names = form.read(sheet.header, sheet.body(), payoffs)
    payoffs.check_decimal_marks()
    return Game.from_cells(cells, name=path.stem, action_names=names)


def write(game: Game, path: Path) -> Iterator[str]:
    """A matrix for two players, and a list otherwise."""
    line = io.StringIO()
    writer = csv.writer(line, delimiter=_separator(path), lineterminator="\n")
    _ = game.payoffs  # A table that is too large is refused before any name is spelt.
    if not all(name.isascii() for own in game.action_names for name in own):
        yield "\ufeff"  # Without this mark, Excel reads UTF-8 as the local code page.
    for row in (matrix if game.num_players == 2 else listing).write(game):
        writer.writerow(row)
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def _separator(path: Path) -> str:
    return "\t" if path.suffix.lower() == ".tsv" else ","

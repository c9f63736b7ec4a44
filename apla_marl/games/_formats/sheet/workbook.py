"""The visible sheets of an Excel workbook as grids of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from apla_marl.games._formats.errors import LineError, shown
from apla_marl.games._formats.sheet.grid import Grid, Row, filled_row

MAX_UNPACKED = 64 * 2**20
MAX_CELLS = 2**22
_TOO_LARGE = "keep only the table, or save it as CSV"


def grids(content: bytes) -> list[Grid]:
    """A grid for each sheet. A row's number is its line."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of styles and extensions, which hold no payoffs.
            return list(_sheets(content))
    except LineError:
        raise
    except Exception as error:  # The zip, XML and workbook readers each have errors of their own.
        cause = f"this is not a readable workbook ({shown(str(error))})"
        raise LineError(None, f"{cause}; save it as .xlsx without a password, or as CSV") from None


def _sheets(content: bytes) -> Iterator[Grid]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:  # It reads no more than a part declares.
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise LineError(None, f"the workbook unpacks to more than 64 MiB; {_TOO_LARGE}")
        # XlsxWriter stores 0 for every formula, and leaves this request to compute them.
        is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    books: list[Any] = [
        load_workbook(io.BytesIO(content), read_only=True, data_only=computed, keep_links=False)
        for computed in (True, False)
    ]
    size = 0
    for sheet, typed in zip(*(book.worksheets for book in books), strict=True):
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # The size that a sheet declares may be wrong, and would cut it.
        typed.reset_dimensions()
        rows: list[Row] = []
        for line, (cells, sources) in enumerate(zip(sheet.rows, typed.rows, strict=True), 1):
            if (size := size + len(cells) + 1) > MAX_CELLS:
                raise LineError(line, f"the sheets span more than 2**22 cells; {_TOO_LARGE}")
            for cell, source in zip(cells, sources, strict=True):
                is_unset = cell.value is None or (is_stale and cell.value == 0)
                if source.data_type == "f" and cell.data_type == "n" and is_unset:
                    raise LineError(
                        line,
                        f"the formula in {source.coordinate} of {shown(sheet.title)} has never "
                        "been computed; open the workbook in a spreadsheet, and save it",
                    )
            rows += filled_row(line, ["" if c.value is None else str(c.value) for c in cells])
        yield Grid(rows.__iter__, sheet=sheet.title)

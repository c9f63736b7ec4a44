import datetime
import re
import zipfile

import openpyxl
import pytest

from apla_marl import games
from apla_marl.games._formats.sheet import workbook

ROWS = [[None, "stag", "hare"], ["stag", 5, 0.1 + 0.7], ["hare", 3, 1.234]]
MATRIX = [[5, 0.1 + 0.7], [3, 1.234]]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    return book


@pytest.fixture
def read(book, tmp_path):
    """Player 0's payoffs in the book, after replacing a piece of its XML."""

    def read(old=b"", new=b"", single="common"):
        book.save(tmp_path / "draft.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "draft.xlsx") as draft,
            zipfile.ZipFile(tmp_path / "game.xlsx", "w", zipfile.ZIP_DEFLATED) as final,
        ):
            # How an empty value is spelt depends on whether lxml is installed.
            parts = {n: re.sub(rb"<v/>|<v></v>", b"<v />", draft.read(n)) for n in draft.namelist()}
            assert any(old in part for part in parts.values())
            for name, part in parts.items():
                final.writestr(name, part.replace(old, new))
        return games.load(tmp_path / "game.xlsx", single=single).payoffs[0].tolist()

    return read


def test_the_one_visible_sheet_with_a_table_is_read(book, read):
    book.create_sheet("Notes", 0).append(["Payoffs are in euros"])
    book.create_sheet("Empty")
    copy = book.copy_worksheet(book["Sheet"])
    with pytest.raises(ValueError, match="'Sheet', 'Sheet Copy' each hold a table; hide"):
        read()
    copy.sheet_state = "hidden"
    assert read() == MATRIX


def test_merged_captions_and_a_margin_are_passed_over(book, read):
    sheet = book.active
    sheet.move_range("A1:C3", rows=3, cols=2)
    sheet["B1"], sheet["D3"], sheet["B5"] = "The hunt", "Player 2", "Player 1"
    for cells in ("B1:E1", "D3:E3", "B5:B6"):
        sheet.merge_cells(cells)
    assert read() == MATRIX


def test_merged_payoffs_are_refused(book, read):
    book.active.merge_cells("B2:B3")
    with pytest.raises(ValueError, match="line 3: the cell in column 2 is empty"):
        read()


def test_a_formula_gives_its_stored_value_or_is_refused(book, read):
    book.active["B2"] = "=2+3"
    assert read(b"</f><v />", b"</f><v>5</v>") == MATRIX
    for stored in (b"<v />", b"<v>0</v>"):
        with pytest.raises(ValueError, match=r"line 2: the formula in B2 .* never been computed"):
            read(b"</f><v />", b"</f>" + stored)
    book.calculation.fullCalcOnLoad = None
    assert read(b"</f><v />", b"</f><v>0</v>")[0][0] == 0


@pytest.mark.parametrize(
    ("value", "cause"),
    [(datetime.date(2024, 1, 2), "is a date"), (True, "not a number"), ("#DIV/0!", "not a number")],
)
def test_what_is_no_number_is_refused(book, read, value, cause):
    book.active["C3"] = value
    with pytest.raises(ValueError, match=f"line 3: .*{cause}"):
        read()


def test_a_sheet_that_declares_too_small_a_size_is_read_whole(read):
    assert read(b'ref="A1:C3"', b'ref="A1:B2"') == MATRIX


def test_a_small_workbook_cannot_claim_much_memory(book, read, monkeypatch):
    with pytest.raises(ValueError, match="more than 64 MiB"):
        read(b"<sheetData>", b"<sheetData>" + b" " * workbook.MAX_UNPACKED)
    monkeypatch.setattr(workbook, "MAX_CELLS", 1000)
    with pytest.raises(ValueError, match=r"more than 2\*\*22 cells"):
        read(b'<row r="3"', b'<row r="99999999999"')


def test_a_damaged_workbook_is_called_so(read, load):
    with pytest.raises(ValueError, match=r"game\.xlsx: this is not a readable workbook"):
        read(b"</sheetData>", b"")
    with pytest.raises(ValueError, match=r"game\.xlsx: this is not a readable workbook"):
        load("5,1\n3,4\n", "xlsx")


def test_a_format_that_is_only_read_cannot_be_saved(tmp_path):
    with pytest.raises(ValueError, match=r"saved as \.nfg, \.csv, \.tsv or \.toml"):
        games.save("climbing", tmp_path / "game.xlsx")

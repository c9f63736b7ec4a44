"""Payoffs in cells, where a comma may be a decimal mark, group thousands or part a pair."""

import re

from apla_marl.games._formats.errors import LineError, shown
from apla_marl.games._formats.numbers import is_number, read_number
from apla_marl.games._formats.sheet.rows import BRACKETS

_MAYBE_THOUSANDS = re.compile(r"\D?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"\D?[0-9]{1,3}(?:[.,'\u2019\s][0-9]{2,3}){1,20}(?:[.,][0-9]+)?")
_PADDED = re.compile(r"0[0-9]")
_MARK_NAMES = {".": "points", ",": "commas"}


def is_single(cell: str) -> bool:
    """Whether the cell could be one payoff."""
    return is_number(cell.replace(",", "."))


def is_pair(cell: str) -> bool:
    """Whether the cell could be two payoffs."""
    parts = _parts(cell)
    return len(parts) == 2 and all(map(is_single, parts))


def _parts(cell: str) -> list[str]:
    inner = cell[1:-1] if cell and BRACKETS.get(cell[0]) == cell[-1] else cell
    return [part.strip() for part in inner.split(";" if ";" in inner else ",")]


class PayoffReader:
    """Reads one file's payoffs. They count only once `check_decimal_marks` has passed."""

    def __init__(self, separator: str) -> None:
        # Spreadsheets separate with semicolons where the decimal mark is a comma.
        self._usual_mark = "," if separator == ";" else "."
        # By mark, the line and text of the first number where it is surely, or perhaps, decimal.
        self._sure: dict[str, tuple[int, str]] = {}
        self._doubtful: dict[str, tuple[int, str]] = {}
        self._bare_pair: tuple[int, str] | None = None

    def single(self, cell: str, line: int) -> float:
        """The one payoff in a cell."""
        mark = "," if "," in cell else "." if "." in cell else ""
        try:
            number = read_number(cell.replace(",", ".") if mark == "," else cell)
        except ValueError as error:
            raise LineError(line, _why_not(cell, error)) from None
        if mark and mark not in self._sure:
            seen = self._doubtful if _MAYBE_THOUSANDS.fullmatch(cell) else self._sure
            seen.setdefault(mark, (line, cell))
        return number

    def pair(self, cell: str, line: int) -> tuple[float, float]:
        """The two payoffs in a cell."""
        parts = _parts(cell)
        if len(parts) > 2 and ";" not in cell:
            raise LineError(
                line,
                f"the cell {shown(cell)} is ambiguous, or holds more than 2 payoffs; with decimal "
                "commas, put a semicolon between the two, as in 1,5; 2",
            )
        if len(parts) != 2 or not all(parts):
            raise LineError(
                line, f"the cell {shown(cell)} must hold 2 payoffs, one per player, as in (5, 1)"
            )
        if cell == ",".join(parts):
            self._bare_pair = self._bare_pair or (line, cell)
            if _PADDED.match(parts[1]):
                raise LineError(line, _one_or_two(cell))
        return self.single(parts[0], line), self.single(parts[1], line)

    def check_decimal_marks(self) -> None:
        """Refuse the file if a point or a comma in it could mean something else."""
        for mark, (line, cell) in self._doubtful.items():
            others = (self._sure.keys() | self._doubtful.keys()) - {mark}
            is_settled = mark in self._sure or mark == self._usual_mark
            if others & self._sure.keys() or not is_settled:
                raise LineError(
                    line,
                    f"{shown(cell)} is ambiguous: {mark!r} may group thousands or be a decimal "
                    f"mark; write {cell.replace(mark, '')}, or "
                    f"{cell.replace(mark, ',' if mark == '.' else '.')} for the decimal",
                )
        if len(self._sure) == 2:
            (mark, (first, other)), (_, (line, cell)) = self._sure.items()
            raise LineError(
                line,
                f"{shown(cell)} is ambiguous, as the file has decimal {_MARK_NAMES[mark]} "
                f"({shown(other)} on line {first}); use one decimal mark throughout",
            )
        if self._bare_pair and "," in self._sure.keys() | self._doubtful.keys():
            raise LineError(self._bare_pair[0], _one_or_two(self._bare_pair[1]))


def _one_or_two(cell: str) -> str:
    return (
        f"the cell {shown(cell)} is ambiguous: it may be one number or two; put a semicolon "
        "between a cell's payoffs, as in 5; 1"
    )


def _why_not(cell: str, error: ValueError) -> str:
    if not is_single(cell) and _GROUPED.fullmatch(cell):
        return f"{shown(cell)} is ambiguous; write one number, without thousands separators"
    return str(error).replace(shown(cell.replace(",", ".")), shown(cell))

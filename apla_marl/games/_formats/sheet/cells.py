"""Payoffs in cells, where a comma may be a decimal mark, group thousands or part a pair."""

import re

from apla_marl.games._formats.errors import LineError, shown
from apla_marl.games._formats.numbers import is_number, read_number
from apla_marl.games._formats.sheet.grid import BRACKETS, Grid, Row

SINGLE = 'pass single="zero_sum", "common" or "symmetric" (--single on the command line)'
_MAYBE_THOUSANDS = re.compile(r"\D?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"\D?[0-9]{1,3}(?:[.,'\u2019\s][0-9]{2,3}){1,20}(?:[.,][0-9]+)?")
_THOUSANDS = {
    mark: re.compile(rf"[-+\u2212]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[{point}][0-9]+)?")
    for mark, point in {",": ".", ".": ",", " \u00a0\u202f'": ".,"}.items()
}
# Digits and signs in any order, and what programs write for a missing number.
_NO_WORD = re.compile(
    r"(?=\D*\d)(?:[-+\u2212.,;:/()\[\]'%$\u20ac\s\d]|(?<=[\d.])e)++"
    r"|[-+]?(?:nan?|inf|#?n/a)|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_NUMPY_SCALAR = re.compile(r"np\.[a-z]+[0-9]+\(([^()]*)\)")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*|[0-9]+:[0-9]{2}:[0-9]{2}")
_PADDED = re.compile(r"0[0-9]")
_MARK_NAMES = {".": "points", ",": "commas"}


def is_single(cell: str) -> bool:
    """Whether the cell could be one payoff."""
    return is_number(cell.replace(",", "."))


def is_payoff(cell: str) -> bool:
    """Whether the cell could be one payoff, if thousands may be grouped."""
    return is_single(cell) or any(own.fullmatch(cell) for own in _THOUSANDS.values())


def is_word(cell: str) -> bool:
    """Whether the cell is not even a faulty payoff."""
    return not (_NO_WORD.fullmatch(cell) or is_pair(cell))


def is_pair(cell: str) -> bool:
    """Whether the cell could be two payoffs."""
    parts = _parts(cell)
    return len(parts) == 2 and all(map(is_single, parts))


def pair_style(cell: str) -> str:
    """The bracket and the mark with which a pair is written, or "" for any other cell."""
    mark = ";" if ";" in cell else "," if "," in cell else " "
    return BRACKETS.get(cell[0], "") + mark if is_pair(cell) else ""


def _parts(cell: str) -> list[str]:
    inner = cell[1:-1] if cell and BRACKETS.get(cell[0]) == cell[-1] else cell
    inner = _NUMPY_SCALAR.sub(r"\1", inner) if "np." in inner else inner
    if ";" in inner or "," in inner or "/" in inner:  # With a space, 1 1/2 would be a pair.
        return [part.strip() for part in inner.split(";" if ";" in inner else ",")]
    return inner.split()


class PayoffReader:
    """Reads one file's payoffs. They count only once `check_decimal_marks` has passed."""

    def __init__(self, grid: Grid, singles: list[Row]) -> None:
        """`singles` is a sample of a table with one payoff a cell, which may group thousands."""
        self._grid = grid
        self._thousands = _grouping([cell for row in singles for cell in row.cells], grid.separator)
        # Spreadsheets separate with semicolons where the decimal mark is a comma.
        self._usual_mark = "," if grid.separator == ";" else "."
        # By mark, the line and text of the first number where it is surely, or perhaps, decimal.
        self._sure: dict[str, tuple[int, str]] = {}
        self._doubtful: dict[str, tuple[int, str]] = {}
        self._bare_pair: tuple[int, str] | None = None
        # While every pair could be one number: the first of them, and their second parts' lengths.
        self._first_pair, self._all_single, self._has_sign = "", True, False
        self._lengths: set[int] = set()

    def single(self, cell: str, line: int) -> float:
        """The one payoff in a cell."""
        if self._thousands and _THOUSANDS[self._thousands].fullmatch(cell):
            cell = re.sub(f"[{self._thousands}]", "", cell)
            if self._thousands in _MARK_NAMES:  # Then the other mark is the decimal one.
                self._sure.setdefault("." if self._thousands == "," else ",", (line, cell))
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
        if _PADDED.match(parts[1]) and cell in (",".join(parts), " ".join(parts)):
            raise LineError(line, _one_or_two(cell))
        if self._all_single:
            self._first_pair, self._all_single = self._first_pair or cell, is_payoff(cell)
            self._has_sign |= not cell[0].isdigit()
            self._lengths.add(len(parts[1].partition(".")[0]))
        return self.single(parts[0], line), self.single(parts[1], line)

    def doubt(self) -> str:
        """A warning, if all the pairs look like numbers with decimal commas or thousands."""
        cell, is_even = self._first_pair, len(self._lengths) == 1 and self._lengths != {1}
        if not (cell and self._all_single):
            return ""
        if self._grid.marks_as_text(cell) and not (is_even or self._has_sign):
            return ""
        return (
            f"{shown(cell)} was read as the pair ({', '.join(_parts(cell))}), but every cell may "
            f"be one number, with a decimal comma or grouped thousands; for that, {SINGLE}; for "
            "pairs, put them in brackets"
        )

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


def _grouping(cells: list[str], separator: str) -> str:
    """The marks that group thousands, if a cell or the separator leaves no other reading."""
    for marks, pattern in _THOUSANDS.items():
        grouped = list(filter(pattern.fullmatch, cells))
        is_decimal = any(marks in c and is_single(c) and not pattern.fullmatch(c) for c in cells)
        if grouped and not is_decimal and (marks == separator or not all(map(is_single, grouped))):
            return marks
    return ""


def _one_or_two(cell: str) -> str:
    return (
        f"the cell {shown(cell)} is ambiguous: it may be one number or two; put a semicolon "
        f"between a cell's payoffs, as in 5; 1, or if each cell is one number, {SINGLE}"
    )


def _why_not(cell: str, error: ValueError) -> str:
    if not is_single(cell) and _GROUPED.fullmatch(cell):
        return f"{shown(cell)} is ambiguous; write one number, without thousands separators"
    if is_pair(cell):
        return f"{shown(cell)} holds 2 payoffs, where a list, or a table read with single, has one"
    if _DATE.fullmatch(cell):
        return f"{shown(cell)} is a date or a time; format the cell as a number, and type it again"
    return str(error).replace(shown(cell.replace(",", ".")), shown(cell))

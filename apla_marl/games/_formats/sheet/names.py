"""Action names in cells, which are trimmed, must be filled and distinct, and may become formulas.

A name that would not survive goes between apostrophes, with control characters percent-encoded:
``' A '``. The second action with the same name is ``'A'#2``.
"""

import re
from collections import Counter
from collections.abc import Sequence
from urllib.parse import quote, unquote

from apla_marl._text import spreadsheet_safe
from apla_marl.games._formats.errors import shown
from apla_marl.games._formats.sheet.grid import is_unclosed, trimmed

_MAX_CELL = 131_072  # The csv module reads no longer field.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")
_ESCAPED = re.compile(f"%|{_CONTROL.pattern}")
_WRAPPED = re.compile(r"'(.*)'(?:#([0-9]{1,8}))?", re.DOTALL)


def to_cells(names: Sequence[str]) -> list[str]:
    """A distinct cell for each of one player's actions."""
    cells, seen = [], Counter[str]()
    for name in names:
        seen[name] += 1
        cells.append(_to_cell(name, seen[name]))
        if len(cells[-1]) > _MAX_CELL:
            raise ValueError(f"the action name {shown(name)} is too long for a cell; use .toml")
    return cells


def from_cell(cell: str) -> str:
    """The name that `to_cells` writes like this. Any other cell is taken as it stands."""
    if not cell.startswith("'"):
        return cell
    wrapped = _WRAPPED.fullmatch(cell)
    name, occurrence = (unquote(wrapped[1]), int(wrapped[2] or 1)) if wrapped else (cell[1:], 1)
    return name if _to_cell(name, occurrence) == cell else cell


def _to_cell(name: str, occurrence: int) -> str:
    safe = spreadsheet_safe(name)
    survives = name and trimmed(name) == name and not (is_unclosed(name) or _CONTROL.search(name))
    if occurrence == 1 and survives and not _WRAPPED.fullmatch(safe):
        return safe
    escaped = _ESCAPED.sub(lambda match: quote(match[0]), name)
    return f"'{escaped}'" if occurrence == 1 else f"'{escaped}'#{occurrence}"

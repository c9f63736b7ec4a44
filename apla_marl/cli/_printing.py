"""Tables, prose and JSON on stdout. Users' text is never read as markup or terminal codes."""

import json
import math
import shutil
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from rich.cells import cell_len

from apla_marl._text import printable

_GAP = "  "


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """Columns that are never cut short. The first `labels` are aligned left, the others right."""
    lines, widths = _laid_out(headings, rows)
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = (" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True))
        cells = [
            text + gap if k < labels else gap + text
            for k, (text, gap) in enumerate(zip(line, gaps, strict=True))
        ]
        print(_GAP.join(cells).rstrip())
    print()


def column_widths(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[int]:
    """The room that `print_table` takes for each column, with the gap after it."""
    return [width + len(_GAP) for width in _laid_out(headings, rows)[1]]


def _laid_out(
    headings: Sequence[str], rows: Iterable[Sequence[str]]
) -> tuple[list[list[str]], list[int]]:
    lines = [[printable(text) for text in row] for row in (headings, *rows)]
    return lines, [max(map(cell_len, column)) for column in zip(*lines, strict=True)]


def say(text: str, *, bullet: bool = False, indent: int = 0) -> None:
    """A paragraph, wrapped for reading."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    first, later = ("- ", "  ") if bullet else (" " * indent,) * 2
    options: Any = {"break_long_words": False, "break_on_hyphens": False}
    print(
        textwrap.fill(
            printable(text), width, initial_indent=first, subsequent_indent=later, **options
        )
    )


def print_json(value: Any) -> None:
    """Strict JSON, with null for what is missing."""
    print(json.dumps(_jsonable(value), allow_nan=False))


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _jsonable(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(own) for own in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_error(value: float, error: float, digits: int = 4) -> str:
    """``0.9900 +- 0.0001``, or what is known of that."""
    if math.isnan(value):
        return "unknown"
    error = max(error, 0.1**digits) if error > 0 else error  # A rounded 0 would claim exactness.
    style = f".{digits}{'e' if abs(value) >= 1e12 or error >= 1e12 else 'f'}"
    return f"{value:{style}}" + f" +- {error:{style}}" * (not math.isnan(error))


def mean_with_error(values: Any) -> str:
    """The mean over runs, with its standard error if there are several."""
    mean, n = float(np.mean(values)), len(values)
    spread = float(np.hypot.reduce(np.subtract(values, mean)))  # Squares could overflow.
    return with_error(mean, spread / math.sqrt(n * (n - 1)) if n > 1 else math.nan)


def listing(names: Sequence[str], total: int) -> str:
    """The first few names, and how many more there are."""
    more = f" and {total - len(names):,} more" * (total > len(names))
    return ", ".join(names) + more if total else "none"

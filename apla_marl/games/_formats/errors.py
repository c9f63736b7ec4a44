"""How readers report a fault. `load` adds the file's name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from apla_marl._files import read_text


class LineError(ValueError):
    """A fault on one line of a file, or in the whole of it."""

    def __init__(self, line: int | None, cause: object) -> None:
        super().__init__(str(cause))
        self.line = line


@contextmanager
def at_line(line: int) -> Iterator[None]:
    """Blame this line for any ValueError that names none."""
    try:
        yield
    except LineError:
        raise
    except ValueError as error:
        raise LineError(line, error) from None


def text_of(path: Path) -> str:
    """The file's text, which must not be empty."""
    if (text := read_text(path)).isspace():
        raise LineError(1, "the file is empty")
    return text


def shown(text: str) -> str:
    """The start of a user's text, in quotes."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")

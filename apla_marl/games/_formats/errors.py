"""How readers report a fault. `load` adds the file's name."""

from collections.abc import Iterator
from contextlib import contextmanager


class LineError(ValueError):
    """A fault on one line of a file."""

    def __init__(self, line: int, cause: object) -> None:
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


def shown(text: str) -> str:
    """The start of a user's text, in quotes."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")

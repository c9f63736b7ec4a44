"""Says where in a file a fault is. tomllib keeps no positions, so they are found afterwards."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from apla_marl._files import key_line, line_at
from apla_marl.games._formats.errors import LineError, shown

Keys = tuple[str | int, ...]  # The way from the top of the file to a value.
_HEADER = re.compile(r"""^[^\S\n]*\[\[?[^\S\n]*["']?(?:states|lottery)\b.{0,999}$""", re.MULTILINE)


class FaultError(ValueError):
    """A fault in the value that these keys lead to."""

    def __init__(self, cause: object, *keys: str | int) -> None:
        super().__init__(str(cause))
        self.keys = keys

    def placed(self, text: str) -> LineError:
        """The same, with its line, and the state or outcome that it is in."""
        keys, line, depth = self.keys, 1, 0
        for header, position in _headers(text):
            if len(header) > depth and keys[: len(header)] == header:
                line, depth = line_at(text, position), len(header)
        for key in keys[depth:]:
            if isinstance(key, str):
                line += key_line(key, text.split("\n", line - 1)[-1]) - 1
        parts = [f"game {key} of the lottery" for key in keys if isinstance(key, int)]
        if keys[:1] == ("states",) and len(keys) > 1:
            label = str(keys[1])
            parts.insert(0, f"state {label if label.isdecimal() else shown(label)}")
        return LineError(line, ": ".join([*parts, str(self)]))


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Blame these keys for any ValueError, ahead of those that it already blames."""
    try:
        yield
    except ValueError as error:
        inner = error.keys if isinstance(error, FaultError) else ()
        raise FaultError(error, *keys, *inner) from None


def _headers(text: str) -> Iterator[tuple[Keys, int]]:
    """The keys and the position of each section that holds a game."""
    counts: Counter[Keys] = Counter()
    for match in _HEADER.finditer(text):
        try:
            inner = tomllib.loads(match[0].lstrip())
        except ValueError:  # It is a line of a long string.
            continue
        keys: Keys = ()
        while isinstance(inner, dict) and inner:
            [(key, inner)] = inner.items()
            keys += (key,)
            counts[keys] += isinstance(inner, list)
            keys += (counts[keys] - 1,) * bool(counts[keys])
        yield keys, match.start()

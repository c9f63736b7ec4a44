"""How a dataclass of numbers lies in a flat array of floats.

The scalar fields come first, in order, and then each ``list[float]`` field, `n` entries apiece.
A field marked ``Final`` is a setting; the others are what an agent has learned.
"""

import dataclasses
from functools import cache
from typing import Any, Final, NamedTuple, get_args, get_origin


class Layout(NamedTuple):
    """The fields of one dataclass."""

    scalars: dict[str, type]
    vectors: tuple[str, ...]
    settings: tuple[str, ...]  # Not a set, whose order would change the key of cached code.

    @property
    def learned(self) -> list[str]:
        """The fields that are not settings."""
        return [name for name in (*self.scalars, *self.vectors) if name not in self.settings]

    def slot(self, name: str) -> int:
        """The position of a scalar field."""
        return list(self.scalars).index(name)


def layout_of(cls: type) -> Layout:
    """The layout of a dataclass whose fields are floats, ints, bools and lists of floats."""
    return _layout_of(cls)


@cache
def _layout_of(cls: Any) -> Layout:
    scalars, vectors, settings = {}, [], []
    for field in dataclasses.fields(cls):
        kind: Any = field.type
        if get_origin(kind) is Final:
            settings.append(field.name)
            (kind,) = get_args(kind)
        if get_origin(kind) is list:
            vectors.append(field.name)
        else:
            scalars[field.name] = kind
    return Layout(scalars, tuple(vectors), tuple(settings))


def pack(instance: object) -> list[float]:
    """The fields of a dataclass instance, as compiled code expects them."""
    layout = layout_of(type(instance))
    flat = [float(getattr(instance, name)) for name in layout.scalars]
    for name in layout.vectors:
        flat += getattr(instance, name)
    return flat

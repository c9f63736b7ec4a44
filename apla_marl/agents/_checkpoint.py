"""What a memory has learned, as plain data and back."""

import copy
from collections.abc import Mapping
from typing import Any, TypeVar

from apla_marl._checks import real, whole
from apla_marl._native.layout import layout_of
from apla_marl.agents._memory import Memory
from apla_marl.agents._steps import as_strategy

VERSION = 1

M = TypeVar("M", bound=Memory)


def learned(memory: Memory) -> dict[str, Any]:
    """The fields that are not settings, by name."""
    return {name: copy.copy(getattr(memory, name)) for name in layout_of(type(memory)).learned}


def restored(fresh: M, saved: Mapping[str, Any]) -> M:
    """A copy of `fresh` with the saved fields. Compiled code trusts them, so all are checked."""
    layout, memory = layout_of(type(fresh)), copy.copy(fresh)
    if set(saved) != set(layout.learned):
        raise ValueError(f"its memory must have the fields {', '.join(layout.learned)}")
    for name, value in saved.items():
        if name in layout.vectors:
            value = per_action(name, value, fresh.n)
        elif layout.scalars[name] is int:
            value = whole(name, value, 0, fresh.n - 1 if name == "action" else 2**53)
        else:
            value = real(name, value, "[0, inf)" if name == "rounds" else "(-inf, inf)")
        setattr(memory, name, value)
    if "x" in saved:
        as_strategy("the strategy", saved["x"], fresh.n)
    return memory


def per_action(name: str, values: Any, n: int) -> list[float]:
    """The checked list of one number per action."""
    if len(values) != n:
        raise ValueError(f"{name} must have {n} entries, one per action, not {len(values)}")
    return [real(name, value) for value in values]

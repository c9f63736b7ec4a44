"""Takes back what a trial drew from generators that outlive a run, such as a module's."""

import functools
import io
import random
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from apla_marl.experiments._cell import Cell
from apla_marl.experiments._running.worker import by_value


def bookmark(cell: Cell, modules: Sequence[ModuleType]) -> Callable[[], None] | None:
    """A function that rewinds the generators in the cell's reach; None if it cannot be pickled."""
    marks: list[tuple[Any, Any]] = [
        (random.setstate, random.getstate()),
        (np.random.set_state, np.random.get_state(legacy=False)),  # noqa: NPY002
    ]

    class Finder(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, random.Random):
                marks.append((item.setstate, item.getstate()))
            elif isinstance(item, np.random.RandomState):
                marks.append((item.set_state, item.get_state(legacy=False)))
            elif isinstance(item, np.random.BitGenerator):
                marks.append((functools.partial(setattr, item, "state"), item.state))
            return super().reducer_override(item)

    def rewind() -> None:
        for restore, state in marks:
            restore(state)

    try:
        with by_value(modules):
            game = cell.analyzed.game
            payoff = getattr(
                getattr(game, "_source", None), "function", getattr(game, "factory", None)
            )
            Finder(io.BytesIO()).dump([cell.seats, payoff])
    except Exception:
        return None
    return rewind

"""How an object of numbers lies in a flat array, eight bytes to a number.

First come the fields that there is one of, starting with the number of actions `n`. Then come
those of a state: its scalars, and its lists with `n` entries apiece. Further states may follow.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from struct import Struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NO_INTEGER = -(2**63)  # Stands for None among integers, as NaN does among floats.


class Slot(NamedTuple):
    """One field."""

    kind: type  # float, int or bool.
    is_list: bool = False
    is_optional: bool = False
    is_per_state: bool = False
    is_writable: bool = False


@dataclass(frozen=True, eq=False)
class Layout:
    """The fields of one class, and the class itself for its methods."""

    cls: type
    slots: Mapping[str, Slot]
    aliases: Mapping[str, str]  # Other names for some of the slots, to read them by.

    @cached_property
    def places(self) -> dict[str, int]:
        """The order of the fields. For a scalar that is its position."""
        ordered = sorted(self.slots.items(), key=lambda own: (own[1].is_per_state, own[1].is_list))
        return {name: place for place, (name, _) in enumerate(ordered)}

    @cached_property
    def scalars(self) -> int:
        """The number of fields that are no lists."""
        return sum(not slot.is_list for slot in self.slots.values())

    @cached_property
    def state_start(self) -> int:
        """The position of the first state."""
        return sum(not slot.is_per_state for slot in self.slots.values())

    def pack(self, instance: Any) -> NDArray[np.float64]:
        """The fields of an instance with one state. An integer keeps its bits, not its value."""
        codes, numbers = "", list[float]()
        for name in self.places:
            slot, value = self.slots[name], getattr(instance, name)
            if value is None:
                value = math.nan if slot.kind is float else NO_INTEGER
            codes += f"{len(value) if slot.is_list else ''}{'d' if slot.kind is float else 'q'}"
            numbers += value if slot.is_list else [value]
        return np.frombuffer(Struct(codes).pack(*numbers))

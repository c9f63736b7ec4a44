"""What a rule declares: its parameters, its constants, and what it learns."""

import copy
import math
import numbers
import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from apla_marl import _checks
from apla_marl._native.layout import Slot

T = TypeVar("T")
# A range as a textbook writes it, or check(name, value, actions), which returns the value to use.
Allowed = str | Callable[[str, Any, Any], Any] | None

REQUIRED: Any = ...
_KINDS = {"float": float, "int": int, "bool": bool}
_ANNOTATION = re.compile(r"(?:typing\.)?(Optional\[|[Ll]ist\[)?(float|int|bool)\]?( ?\| ?None)?")


def parameter(default: T, allowed: Allowed) -> T:
    """A parameter whose values are checked. One that takes any value needs only its default.

    Args:
        default: Its value unless the user gives another.
        allowed: A range such as ``"(0, 1]"``; or ``check(name, value, actions)``, which gets
            the actions, and raises ValueError or returns what the rule is to see.
    """
    return Field("parameter", default, allowed)  # type: ignore[return-value]


def constant(value: Any, *, init: Literal[False] = False) -> Any:
    """A number that users do not set, and that stays the same. `Rule.prepare` may compute it."""
    return Field("constant", value)


def learned(
    start: Any,
    allowed: Allowed = None,
    *,
    shared: bool = False,
    saved_as: str | None = None,
    init: Literal[False] = False,
) -> Any:
    """Something that the rule learns: a float, int or bool, or a list with one per action.

    Args:
        start: Its first value, or that of each entry. `Rule.prepare` may compute another.
        allowed: As for `parameter`; a checkpoint is checked against it.
        shared: Whether all states have this number in common, as with a fading exploration rate.
        saved_as: What checkpoints call it, if not by its name.
        init: Tells type checkers that this is no argument of the class.
    """
    return Field("learned", start, allowed, shared, saved_as)


@dataclass(frozen=True)
class Field:
    """A declaration. On an agent it is a read-only attribute."""

    role: Literal["parameter", "constant", "learned"]
    default: Any
    allowed: Allowed = None
    shared: bool = False
    saved_as: str | None = None
    name: str = ""  # These two come from the class body.
    annotation: str = ""

    @cached_property
    def slot(self) -> Slot | None:
        """Its place in compiled code; None unless it is a number or a learned list of them."""
        found = _ANNOTATION.fullmatch(self.annotation)
        if found is None:
            return None
        is_learned, is_list = self.role == "learned", "ist" in (found[1] or "")
        is_optional = found[1] == "Optional[" or bool(found[3])
        if is_list and (is_optional or self.shared or not is_learned):
            return None
        return Slot(
            _KINDS[found[2]], is_list, is_optional, is_learned and not self.shared, is_learned
        )

    def argument(self, value: Any, actions: Sequence[Any]) -> Any:
        """What the rule is to see of a parameter's value, if that is allowed."""
        if value is None and (self.default is None or re.search("None|Optional", self.annotation)):
            return None
        if callable(self.allowed):
            return self.allowed(self.name, value, actions)
        kind = self.slot.kind if self.slot else float if self.allowed else None
        if kind is bool and not isinstance(value, bool | np.bool_):
            raise ValueError(f"{self.name} must be True or False, not {reprlib.repr(value)}")
        if kind is bool:
            return bool(value)
        if kind is None:  # In the form that it also has when it comes back from a checkpoint.
            return np.array(value) if "ndarray" in self.annotation.lower() else plain(value, tuple)
        if kind is float and self.allowed is None and value in (math.inf, -math.inf):
            return float(value)
        check = _checks.real if kind is float else _whole
        return check(self.name, value, self.allowed or "(-inf, inf)")

    def held(self, value: Any, actions: int) -> Any:
        """The value as compiled code would hold it, so that both compute the same."""
        slot = self.slot
        assert slot is not None
        if not slot.is_list:
            return None if value is None and slot.is_optional else self._number(value, slot.kind)
        if not hasattr(value, "__len__") or len(value) != actions:
            raise ValueError(
                f"{self.name} must have {actions} entries, one per action, not "
                f"{reprlib.repr(value)}"
            )
        return [self._number(entry, slot.kind) for entry in value]

    def _number(self, value: Any, kind: type) -> Any:
        if isinstance(value, numbers.Real | np.bool_) and (kind is float or kind(value) == value):
            return kind(value)
        raise ValueError(f"{self.name} is declared as {self.annotation}, and cannot be {value!r}")

    def __get__(self, agent: Any, owner: Any) -> Any:
        if agent is None:
            return self
        if self.name in vars(agent):
            return vars(agent)[self.name]
        if self.role != "parameter":
            value = copy.copy(getattr(agent._up_to_date(), self.name))
            return None if value != value else value
        if self.name == "strategy":  # That is what every agent plays, whatever it was given.
            return agent._strategy()
        return vars(agent).get("_arguments", {}).get(self.name, self.default)

    def __set__(self, agent: Any, value: Any) -> None:
        # A class that only adds to an agent may use these names for attributes of its own.
        if type(agent) is agent._schema.cls or self.name in agent._schema.own_parameters:
            raise AttributeError(f"{self.name} is read-only; make a new agent to change it")
        vars(agent)[self.name] = value

    @property
    def __doc__(self) -> str:  # type: ignore[override]
        if self.role != "parameter":
            return f"{self.role.capitalize()}: {self.annotation}."
        where = f" in {self.allowed}" if isinstance(self.allowed, str) else ""
        usual = "" if self.default is REQUIRED else f"; {self.default!r} by default"
        return f"Parameter: {self.annotation}{where}{usual}."


def _whole(name: str, value: Any, interval: str) -> int:
    low, high = (float(end) for end in interval[1:-1].split(","))
    low, high = max(low, -_checks.MAX_COUNT - 1), min(high, _checks.MAX_COUNT + 1)
    first = math.ceil(low) if interval[0] == "[" else math.floor(low) + 1
    last = math.floor(high) if interval[-1] == "]" else math.ceil(high) - 1
    return _checks.whole(name, value, first, min(last, _checks.MAX_COUNT))


def plain(value: Any, sequence: Callable[[Any], Any]) -> Any:
    """An argument as built-in types, with any list of numbers as a `sequence`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return float(value)
    if isinstance(value, str | bytes | Mapping) or not hasattr(value, "__getitem__"):
        return value
    try:
        array = np.asarray(value)
    except ValueError:
        return value
    is_numbers = array.ndim == 1 and all(isinstance(own, numbers.Real) for own in array.tolist())
    if not is_numbers:
        return value
    return sequence((array if array.dtype.kind in "biu" else array.astype(np.float64)).tolist())

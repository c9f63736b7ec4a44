"""Reads a rule's class: which fields it has, and what a memory of it is.

An agent and its memories are objects of the same class. In ``choose`` and ``update``, ``self`` is
the memory of one state: a bare object with a slot for every field.
"""

import dataclasses
import inspect
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from types import FunctionType
from typing import Any

from apla_marl._native.layout import Layout, Slot
from apla_marl.rules._fields import REQUIRED, Field

# What the agent keeps in every memory, under names that no rule will want for itself.
_KEPT = {
    "n": Slot(int),
    "_rounds": Slot(int, is_writable=True),
    "_visits": Slot(int, is_per_state=True, is_writable=True),
    "_mean_target": Slot(float, is_per_state=True, is_writable=True),
}
_ALIASES = {"rounds": "_rounds", "visits": "_visits"}
FOR_STATES = ("per_observation", "discount")  # The parameters that every rule has.
AGENT_METHODS = frozenset({"act", "learn", "end_episode", "policy", "strategy", "aspiration"})
_AROUND = AGENT_METHODS | {"__init__", "state_dict", "load_state_dict"}
_RESERVED = frozenset(
    {"n", "seed", "action_space", "act", "learn", "end_episode", "state_dict", "choose", "update"}
)
_known: dict[type, tuple[list[Any], "Schema"]] = {}


@dataclass(frozen=True, eq=False)
class Schema:
    """The fields of the rule that `cls` defines."""

    cls: Any
    fields: dict[str, Field]

    @cached_property
    def is_built_in(self) -> bool:
        """Whether the rule is ours, and so runs without checks and is cached on disk."""
        return bool(self.cls.__module__.startswith("apla_marl."))

    @cached_property
    def name(self) -> str:
        """What checkpoints and messages call the rule."""
        return str(vars(self.cls).get("_name", self.cls.__name__))

    @cached_property
    def parameters(self) -> dict[str, Field]:
        """The rule's own parameters in their order, and then those that every rule has."""
        given = {name: own for name, own in self.fields.items() if own.role == "parameter"}
        ordered = sorted(given, key=lambda name: (self._is_general(name), name == "reward_range"))
        return {name: given[name] for name in ordered}

    @cached_property
    def own_parameters(self) -> list[str]:
        """The parameters that results and checkpoints list even where they have their default."""
        return [name for name in self.parameters if not self._is_general(name)]

    def _is_general(self, name: str) -> bool:
        owners = [cls for cls in self.cls.__mro__ if name in vars(cls)]
        return name in FOR_STATES and len(owners) == 1

    @cached_property
    def learned(self) -> dict[str, Field]:
        """What the rule learns, by the names that checkpoints use."""
        fields = self.fields.values()
        return {own.saved_as or own.name: own for own in fields if own.role == "learned"}

    @cached_property
    def shared(self) -> list[str]:
        """What is learned for all states at once."""
        return ["_rounds", *(own.name for own in self.learned.values() if own.shared)]

    @cached_property
    def layout(self) -> Layout:
        """How compiled code finds the fields."""
        slots = {name: own.slot for name, own in self.fields.items() if own.slot}
        aliases = {name: own for name, own in _ALIASES.items() if name not in self.fields}
        return Layout(self.cls, _KEPT | slots, aliases)

    @cached_property
    def has_strategy(self) -> bool:
        """Whether the rule can say what it would play."""
        return self.overrides("fill_strategy") or "strategy" in self.layout.slots

    def overrides(self, method: str) -> bool:
        """Whether the rule has a method of its own in place of one that all rules have."""
        return sum(method in vars(cls) for cls in self.cls.__mro__) > 1

    @cached_property
    def unchecked_memory(self) -> Any:
        """The class of a memory that takes any value for any field."""
        body = {"__slots__": (*_KEPT, *self.fields), "_is_memory": True, "_schema": self}
        memory = type(self.cls)(self.cls.__name__, (self.cls,), body)
        for alias, name in self.layout.aliases.items():
            setattr(memory, alias, vars(memory)[name])
        return memory

    @cached_property
    def memory(self) -> Any:
        """The class of a memory. A user's rule can set only what it has declared as learned."""
        if self.is_built_in:
            return self.unchecked_memory
        writable = {own.name: own for own in self.learned.values()}

        def set_checked(memory: Any, name: str, value: Any) -> None:
            if name in writable:
                value = writable[name].held(value, memory.n)
            elif name == "n" or not (name in _KEPT or name in self.layout.aliases):
                raise UndeclaredError(
                    f"{self.name} sets self.{name}, which it has not declared as learned, so no "
                    f"checkpoint or state would have it; declare it, as in {name}: float = "
                    "learned(0.0)"
                )
            object.__setattr__(memory, name, value)

        body = {"__slots__": (), "_is_memory": True, "__setattr__": set_checked}
        return type(self.cls)(self.cls.__name__, (self.unchecked_memory,), body)

    def copy(self, memory: Any) -> Any:
        """A memory with the same values, and lists of its own."""
        twin = object.__new__(self.memory)
        for name in self.unchecked_memory.__slots__:
            value = getattr(memory, name)
            object.__setattr__(twin, name, value[:] if type(value) is list else value)
        return twin

    def share(self, source: Any, target: Any) -> None:
        """Bring what all states have in common from one memory to another."""
        for name in self.shared:
            object.__setattr__(target, name, getattr(source, name))

    @cached_property
    def signature(self) -> inspect.Signature:
        """What the class is called with."""
        each, keyword = inspect.Parameter, inspect.Parameter.KEYWORD_ONLY
        parameters = [
            each(name, keyword, default=each.empty if own.default is REQUIRED else own.default)
            for name, own in self.parameters.items()
        ]
        first = each("action_space", each.POSITIONAL_OR_KEYWORD)
        return inspect.Signature([first, *parameters, each("seed", keyword, default=None)])


class UndeclaredError(ValueError, AttributeError):
    """A rule sets a parameter, or an attribute that it has not declared."""


def schema_of(cls: Any) -> Schema:
    """The schema of a subclass of `Rule`, as the class is now.

    A class can change after its statement: a user sets a default, or cloudpickle fills it in.
    """
    known = _known.get(cls)
    if known and known[1].cls is cls and known[1].is_built_in:
        return known[1]
    contents = list(_contents(cls))
    if not known or len(known[0]) != len(contents) or any(map(operator.is_not, known[0], contents)):
        schema = _read(cls, known[1].fields if known else {})
        known = _known[cls] = list(_contents(cls)), schema
    return known[1]


def _contents(cls: type) -> Iterator[Any]:
    for owner in cls.__mro__[:-1]:
        yield from (value for name, value in vars(owner).items() if not name.startswith("__"))


def _read(cls: Any, earlier: dict[str, Field]) -> Schema:
    parents = [schema_of(base) for base in cls.__bases__ if hasattr(base, "_is_memory")]
    fields = {name: own for parent in reversed(parents) for name, own in parent.fields.items()}
    for mixin in cls.__mro__[1:]:
        if not hasattr(mixin, "_is_memory"):
            for name in (name for name, own in vars(mixin).items() if isinstance(own, Field)):
                raise ValueError(f"{mixin.__name__} declares {name}, so it must inherit from Rule")
    if parents and parents[0].overrides("choose") and _only_adds_to(parents[0], cls):
        return parents[0]
    annotations = inspect.get_annotations(cls)
    for name in dict.fromkeys([*annotations, *vars(cls)]):
        value, known = vars(cls).get(name, REQUIRED), earlier.get(name) or fields.get(name)
        text = annotations.get(name, known.annotation if known else "")
        text = text if isinstance(text, str) else inspect.formatannotation(text)
        if isinstance(value, Field) or (text and "ClassVar" not in text and name[0] != "_"):
            if isinstance(value, FunctionType | property) and name not in annotations:
                raise ValueError(f"{cls.__name__}.{name} hides a field; give it another name")
            if name in FOR_STATES:  # The rule lists it among its own parameters.
                fields.pop(name, None)
            fields[name] = _declared(cls, name, value, text, known)
            setattr(cls, name, fields[name])
    return Schema(cls, fields)


def _only_adds_to(parent: Schema, cls: type) -> bool:
    """Whether the class changes the agent around a rule, such as its `act`, and not the rule."""
    added = [own for own in cls.__mro__ if own not in parent.cls.__mro__]
    written = {name: value for own in added for name, value in vars(own).items()}
    methods = {name for name in written if isinstance(getattr(parent.cls, name, 0), FunctionType)}
    is_new_rule = (
        any(isinstance(value, Field) for value in written.values())
        or (written.keys() - _AROUND) & set(parent.own_parameters)
        or any(not name.startswith("__") for name in methods - _AROUND)
    )
    has_other_fields = written.keys() & parent.fields or inspect.get_annotations(cls)
    return not is_new_rule and bool(written.keys() & _AROUND or not has_other_fields)


def _declared(cls: type, name: str, value: Any, annotation: str, known: Field | None) -> Field:
    if isinstance(value, Field):
        field = value
    elif known and (known.role == "parameter" or name not in inspect.get_annotations(cls)):
        field = dataclasses.replace(known, default=value)  # A new default keeps the old range.
    else:
        field = Field("parameter", value)
    field = dataclasses.replace(field, name=name, annotation=annotation or field.annotation)
    if name in _RESERVED or (name in FOR_STATES and field.role == "learned"):
        raise ValueError(f"every rule has {name} already; {cls.__name__} needs another name for it")
    if field.role != "parameter" and field.slot is None:
        raise ValueError(
            f"{cls.__name__}.{name} must be annotated as float, int or bool or, if it is learned "
            f"and not shared, as a list of one of them, as in {name}: list[float] = learned(0.0)"
        )
    return field

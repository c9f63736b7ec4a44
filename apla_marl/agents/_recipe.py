"""One way to make an agent, whichever form the user gave it in."""

import copy
import functools
import os
import random
import reprlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from apla_marl import specs
from apla_marl._checks import whole
from apla_marl._files import file_error, key_at_fault, key_line, parse_toml, read_text
from apla_marl.agents._protocol import Agent
from apla_marl.agents._registry import Factory, factory_named
from apla_marl.agents._rules import BUILT_IN
from apla_marl.rules import Rule
from apla_marl.rules.internal import ActionSpace, streams

AgentLike = str | os.PathLike[str] | Factory | Agent

_FILE_VERSION = 1
_FILE_KEYS = ("version", "name", "agent", "parameters")


@dataclass(frozen=True)
class _Origin:
    """An agent file, with the line of its `agent` and that of each parameter that it sets."""

    path: Path
    line: int
    lines: dict[str, int]

    def blamed(self, error: ValueError, arguments: dict[str, Any]) -> ValueError:
        """The error with its place, unless it is about an argument that was given elsewhere."""
        key = key_at_fault(error, arguments)
        if key is not None and key not in self.lines:
            return error
        placed = file_error(self.path, error, self.lines[key] if key else self.line)
        return specs.ArgumentError(placed) if isinstance(error, TypeError) else placed


@dataclass(frozen=True)
class Recipe:
    """A factory with its arguments, or a ready agent that serves as a template."""

    name: str
    factory: Factory | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    template: Agent | None = None
    title: str | None = None  # What a file calls it.
    origin: _Origin | None = field(default=None, compare=False, repr=False)

    @property
    def label(self) -> str:
        """What tables and plots call this agent."""
        return self.title or specs.spell(self.name, self.arguments)

    @property
    def is_built_in(self) -> bool:
        """Whether the factory is one of our classes, whose agents differ only in their stream."""
        return self.factory in BUILT_IN.values()

    @property
    def is_rule(self) -> bool:
        """Whether the factory is a class that defines a rule, and is called as all rules are."""
        cls: Any = self.factory
        is_subclass = isinstance(cls, type) and issubclass(cls, Rule)
        return is_subclass and cls._schema.cls is cls and cls.__init__ is Rule.__init__

    def with_arguments(self, arguments: dict[str, Any]) -> Self:
        """This recipe with more arguments, which override its own."""
        if self.factory is None:
            raise ValueError(f"{self.name} is a ready agent; give its name or class instead")
        if "seed" in arguments:
            raise ValueError(
                f"{self.name} cannot have a seed of its own here; pass seed= to the function or "
                "command, which gives each agent its own stream"
            )
        specs.check_keywords(self.name, self.factory, arguments)
        if origin := self.origin:
            kept = {key: line for key, line in origin.lines.items() if key not in arguments}
            origin = replace(origin, lines=kept)
        return replace(self, arguments=self.arguments | arguments, origin=origin)

    def build(self, action_space: ActionSpace, seed: int) -> Agent:
        """A new agent whose randomness comes from `seed`."""
        try:
            return self._built(action_space, seed)
        except ValueError as error:
            if self.origin is None:
                raise
            raise self.origin.blamed(error, self.arguments) from error.__cause__

    def _built(self, action_space: ActionSpace, seed: int) -> Agent:
        if self.factory is None:
            return _reseeded_copy(self.template, seed)
        try:
            agent = self.factory(action_space, seed=seed, **self.arguments)
        except TypeError as error:
            raise specs.ArgumentError(
                f"cannot make {self.name} by calling it with (action_space, seed=...): {error}"
            ) from error
        if not is_agent(agent):
            raise ValueError(
                f"{self.name} returned {reprlib.repr(agent)}, which lacks act() or learn()"
            )
        return agent


def is_agent(given: object) -> bool:
    """Whether this is an agent, as opposed to a class that makes one."""
    return isinstance(given, Agent) and not isinstance(given, type)


def recipe_for(given: Any) -> Recipe:
    """The recipe for a name, a ``"name(key=value)"`` string, a TOML file, a factory or an agent."""
    if isinstance(given, Recipe):
        return given
    if isinstance(given, os.PathLike) or (
        isinstance(given, str) and given.lower().endswith(".toml")
    ):
        return _from_file(Path(given))
    if isinstance(given, str):
        name, arguments = specs.parse(given)
        return Recipe(name, factory_named(name)).with_arguments(arguments)
    if is_agent(given):
        return Recipe(repr(given) if isinstance(given, Rule) else _name(given), template=given)
    if isinstance(given, functools.partial) and not given.args:
        return recipe_for(given.func).with_arguments(given.keywords)
    if callable(given):
        return Recipe(given._schema.name if given in BUILT_IN.values() else _name(given), given)
    raise ValueError(
        f"{reprlib.repr(given)} is not an agent; give a name such as 'apla', a TOML file, a "
        "factory f(action_space, seed=...), or an object with act() and learn()"
    )


def _name(given: object) -> str:
    return str(getattr(given, "__name__", type(given).__name__))


def _from_file(path: Path) -> Recipe:
    text = read_text(path)
    table = parse_toml(text, path)
    key = "version"  # The key that is being read, whose line an error gets.
    try:
        if whole("version", table.get("version", _FILE_VERSION), 1) != _FILE_VERSION:
            raise ValueError(
                f"format version {table['version']!r} is not one that this release reads "
                f"({_FILE_VERSION}); upgrade apla-marl"
            )
        for key in table:
            if key not in _FILE_KEYS:
                advice = f"if {key} is a parameter of the agent, put it under [parameters]"
                raise ValueError(f"{specs.unknown('key', key, _FILE_KEYS)} ({advice})")
        agent, parameters = table.get("agent"), table.get("parameters", {})
        key = "agent" if isinstance(parameters, dict) else "parameters"
        if not (isinstance(agent, str) and isinstance(parameters, dict)):
            raise ValueError('it needs a line like agent = "apla", and may have [parameters]')
        name, arguments = specs.parse(agent)
        recipe = Recipe(name, factory_named(name), title=str(table.get("name", path.stem)))
        recipe = recipe.with_arguments(arguments)
        for key, value in parameters.items():
            if key in arguments:
                raise ValueError(f"{key} is given both in agent and in [parameters]; give it once")
            recipe = recipe.with_arguments({key: value})
    except ValueError as error:
        raise file_error(path, error, key_line(key, text)) from None
    line = key_line("agent", text)
    lines = dict.fromkeys(arguments, line) | {key: key_line(key, text) for key in parameters}
    return replace(recipe, origin=_Origin(path, line, lines))


def _reseeded_copy(template: Any, seed: int) -> Agent:
    """A deep copy with new streams: plain copies would make every run draw the same numbers."""
    copied: dict[int, Any] = {}
    try:
        agent: Agent = copy.deepcopy(template, copied)
    except Exception as error:
        raise ValueError(
            f"cannot copy the agent {_name(template)} for a run ({error}); "
            "give a factory f(action_space, seed=...) instead"
        ) from error
    seeds = np.random.default_rng(seed)
    for part in copied.values():
        if isinstance(part, Rule):
            part._rng = streams.generator(seeds.bit_generator.random_raw(4))
        elif isinstance(part, np.random.Generator):
            bits = part.bit_generator
            bits.state = type(bits)(seeds.integers(2**63)).state
        elif isinstance(part, random.Random | np.random.RandomState):
            part.seed(int(seeds.integers(2**32)))
    return agent

"""Agents by name: the built-in ones, registered ones, and those of installed plugins."""

import reprlib
from collections.abc import Callable
from importlib.metadata import entry_points

from apla_marl import specs
from apla_marl.agents._protocol import Agent
from apla_marl.agents._rules import BUILT_IN

Factory = Callable[..., Agent]

_GROUP = "apla_marl.agents"
_registered: dict[str, Factory] = {}


def register_agent(name: str, factory: Factory) -> None:
    """Let `name` stand for ``factory(action_space, seed=..., **parameters)`` in this process.

    Registering a name again replaces it, but the built-in names cannot be taken. A package can
    offer its agents through the entry-point group ``apla_marl.agents`` instead.
    """
    if not (isinstance(name, str) and name.replace("-", "_").isidentifier()):
        raise ValueError(f"an agent's name must be one word, such as 'my_rule', not {name!r}")
    if name in BUILT_IN:
        raise ValueError(f"{name!r} is a built-in agent; register yours under another name")
    if not callable(factory):
        raise ValueError(
            f"factory must be a class or a function f(action_space, seed=...), "
            f"not {reprlib.repr(factory)}"
        )
    _registered[name] = factory


def names() -> list[str]:
    """The names of all agents: built in, registered, or offered by an installed package."""
    return sorted({*BUILT_IN, *_registered, *entry_points(group=_GROUP).names})


def factory_named(name: str) -> Factory:
    """What `name` stands for. A plugin is imported only when it is asked for."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    if name in _registered:
        return _registered[name]
    for entry in entry_points(group=_GROUP, name=name):
        try:
            factory: Factory = entry.load()
        except Exception as error:
            raise ValueError(
                f"the plugin agent {name!r} ({entry.value}) failed to load: {error!r}; "
                "reinstall or remove its package"
            ) from error
        return factory
    raise ValueError(specs.unknown("agent", name, names()))

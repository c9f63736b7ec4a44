"""The envs of an experiment: a factory, or an id in Gymnasium's or PettingZoo's registry."""

import contextlib
import importlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import pettingzoo
from pettingzoo.env_registry.exceptions import PettingZooRegistryError

from apla_marl import specs
from apla_marl.agents.internal import is_env

_LIBRARIES = ("gymnasium", "pettingzoo")


@dataclass(frozen=True)
class EnvMaker:
    """Makes a new env for every run."""

    name: str
    factory: Callable[..., Any]
    spec: Any = None  # The registry's entry, so that workers need not have registered it.
    arguments: dict[str, Any] = field(default_factory=dict)

    @contextlib.contextmanager
    def made(self) -> Iterator[Any]:
        """A new env, which is closed afterwards."""
        env = self.factory(*[self.spec] * (self.spec is not None), **self.arguments)
        try:
            yield env
        finally:
            if hasattr(env, "close"):
                env.close()

    @property
    def code(self) -> list[Any]:
        """What makes the env, for the store to tell it by."""
        entry = getattr(self.spec, "entry_point", self.factory)
        if isinstance(entry, str):  # Making the env has imported it.
            entry = entry, sys.modules.get(entry.partition(":")[0])
        limits = [
            getattr(self.spec, own, None) for own in ("kwargs", "max_episode_steps", "max_cycles")
        ]
        return [self.name, entry, limits]


def env_maker(given: Any) -> EnvMaker | None:
    """The env that this stands for, or None if it may be a game."""
    if is_env(given):
        raise ValueError(
            f"every run needs an env of its own, so give a function that makes {given}, as in "
            'lambda: make_env(size=3), or its id, as in "gymnasium:FrozenLake-v1"'
        )
    if callable(given):
        inner = getattr(given, "func", given)
        return EnvMaker(str(getattr(inner, "__name__", type(inner).__name__)), given)
    library, _, rest = given.strip().partition(":") if isinstance(given, str) else ("", "", "")
    if library not in _LIBRARIES or not rest:
        return None
    full_name, arguments = specs.parse(rest)
    module, _, name = full_name.rpartition(":")
    try:
        if module:  # It registers the env.
            importlib.import_module(module)
        factory, spec = _gymnasium(name) if library == "gymnasium" else _pettingzoo(name)
    except (ImportError, gymnasium.error.Error, PettingZooRegistryError) as error:
        raise ValueError(
            f"cannot find the env {given!r}: {error}. If a package registers it, name that too, "
            f"as in {library}:package:{name}"
        ) from None
    spelt = specs.spell(f"{library}:{spec.id}", dict(sorted(arguments.items())))
    return EnvMaker(spelt, factory, spec, arguments)


def _gymnasium(name: str) -> tuple[Any, Any]:
    return gymnasium.make, gymnasium.spec(name)


def _pettingzoo(name: str) -> tuple[Any, Any]:
    """The parallel form if there is one, since it is faster and its rounds have profiles."""
    try:
        return _parallel, pettingzoo.spec("parallel", name)
    except PettingZooRegistryError:
        return _aec, pettingzoo.spec("aec", name)


def _parallel(spec: Any, **arguments: Any) -> Any:
    return pettingzoo.make("parallel", spec, **arguments)


def _aec(spec: Any, **arguments: Any) -> Any:
    return pettingzoo.make("aec", spec, **arguments)

"""What a game or a seat is: its names, its arguments and its source files.

That cannot prove users' code unchanged, so their cells are also replayed before they are reused.
"""

import functools
import json
from collections.abc import Mapping, Sequence
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from apla_marl.agents.internal import BUILT_IN, Alike, LineUp, Seat
from apla_marl.experiments._digest import digest, plain
from apla_marl.experiments._envs import EnvMaker
from apla_marl.experiments._sources import is_users, source_digest
from apla_marl.games import Game, MarkovGame
from apla_marl.games.internal import (
    FEW_PLAYERS,
    SMALL_TABLE,
    AnyGame,
    Formula,
    Function,
    Lottery,
    Network,
    has_few_profiles,
)
from apla_marl.rules import InformedRule, Rule
from apla_marl.rules.internal import as_in_version_1

_MAX_DEPTH = 8


class Identity(NamedTuple):
    """Two digests."""

    origin: str  # Seeds come from this, so that they outlast an edit to users' code.
    content: str  # Stored work is found by this.
    is_users: bool
    is_informed: bool = False


class Identifier:
    """Identifies the games and seats of one experiment, reading each source file once."""

    def __init__(self) -> None:
        self._source = functools.cache(source_digest)

    def game(self, game: AnyGame | EnvMaker) -> Identity:
        """Games with the same payoffs and noise are the same, whatever their names."""
        if isinstance(game, EnvMaker):
            return Identity(digest(["env", game.name]), self.code(game.code), True)
        if isinstance(game, MarkovGame):
            stages = [self.game(stage).content for stage in game.stages]
            both = digest([stages, [own.astype("<f8") for own in game.transitions], game.start])
            return Identity(both, both, False)
        source, code = game._source, None
        payoffs: Any = None
        if isinstance(source, Function):
            code = self._described(source.function)
        elif isinstance(source, Lottery):
            payoffs = source.outcomes.astype("<f8"), source.chances.astype("<f8")
        elif isinstance(source, Network):
            payoffs = "on_graph", source.parameters.astype("<f8", copy=False)
        elif not has_table(game):
            assert isinstance(source, Formula)
            rule = source.rule.__module__.rpartition(".")[2]
            payoffs = rule, json.dumps(plain(source.parameters))
        else:
            payoffs = game.payoffs.astype("<f8")
        counts = game.action_counts
        shape = counts if len(counts) <= FEW_PLAYERS else np.array(counts, "<i8")
        origin = digest([shape, payoffs, game.noise, game.noise and game.noise_kind])
        return Identity(origin, digest([origin, code]), code is not None)

    def code(self, value: Any) -> str:
        """A digest of a user's code and data."""
        return digest(self._described(value))

    def seats(self, seats: LineUp) -> Alike[Identity]:
        """Like seats are looked at once: an agent may be large, and the seats many."""
        return seats.alike.map(self._seat)

    def _seat(self, seat: Seat) -> Identity:
        """Building the agent also checks its parameters."""
        agent, recipe = seat.build(0), seat.recipe
        is_informed = isinstance(agent, InformedRule)
        is_ours = recipe.is_built_in or recipe.template is not None
        if is_ours and isinstance(agent, Rule) and _is_one_memory(agent):
            facts = [agent._schema.name, agent._arguments, as_in_version_1(agent)]
            both = digest(json.dumps(plain(facts, as_floats=True), sort_keys=True))
            return Identity(both, both, False, is_informed)
        arguments = json.dumps(plain(recipe.arguments, as_floats=True), sort_keys=True)
        given = [recipe.name, recipe.factory, sorted(recipe.arguments.items()), recipe.template]
        return Identity(digest([recipe.name, arguments]), self.code(given), True, is_informed)

    def _described(self, value: Any, outer: tuple[int, ...] = ()) -> Any:
        """Data by its values, and code by its name and source files, in a form for `digest`."""
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return value
        if value is None or isinstance(value, str | int | float | np.generic):
            return plain(value)
        if isinstance(value, ModuleType):
            return value.__name__, self._source(value.__name__)
        if isinstance(value, type):
            return [(own.__qualname__, self._source(own.__module__)) for own in value.__mro__]
        if isinstance(value, FunctionType):  # functools.wraps overwrites __module__.
            modules = value.__module__, value.__globals__.get("__name__")
            return value.__qualname__, [self._source(str(own)) for own in modules]
        if id(value) in outer or len(outer) > _MAX_DEPTH:
            return "..."
        return [self._described(part, (*outer, id(value))) for part in _parts(value)]


def per_seat(digests: Alike[str]) -> Any:
    """The digests in a form for `digest`, which would be slow over a million of them."""
    if len(digests) <= FEW_PLAYERS:
        return tuple(digests)
    known = {own: place for place, own in enumerate(dict.fromkeys(digests.kinds))}
    return list(known), digests.array(known.get, "<i8")


def _is_one_memory(agent: Rule) -> bool:
    """Whether this is one of our agents, and its parameters and one memory say all about it."""
    has_table = agent._states is not None and agent._states.memories
    return type(agent) in BUILT_IN.values() and agent._is_plain() and not has_table


def _parts(value: Any) -> Sequence[Any]:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, Rule):
        checkpoint, others = value.__getstate__()
        parameters = checkpoint.pop("parameters")  # The rest is plain data, however deep.
        return type(value), parameters, json.dumps(checkpoint | {"stream": None}), others
    # A library's object, such as a logger, may lead anywhere, and to much that never repeats.
    module = str(type(value).__module__)
    if is_users(module) or module.startswith("apla_marl."):
        return type(value), getattr(value, "__dict__", None)
    return type(value), getattr(value, "__wrapped__", None)


def has_table(game: Game) -> bool:
    """Whether the game is identified, and stored, by its table."""
    if isinstance(game._source, Formula):
        is_small = has_few_profiles(game.action_counts, SMALL_TABLE)
        return is_small and not isinstance(game._source, Network)  # That has measures of its own.
    return not isinstance(game._source, Function)

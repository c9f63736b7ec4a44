"""What a game or a seat is, apart from what it is called."""

import json
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from apla_marl.agents._learner import Learner
from apla_marl.agents._line_up import Seat
from apla_marl.experiments._fingerprint import fingerprint
from apla_marl.games import Game
from apla_marl.games._limits import has_few_profiles
from apla_marl.games._sources import SMALL_TABLE, Formula, Function


class Identity(NamedTuple):
    """Two digests. They differ only where users' code is involved."""

    origin: str  # Seeds come from this, so that they outlast an edit to that code.
    content: str  # Stored work is found by this.


def game_identity(game: Game) -> Identity:
    """Games with the same payoffs and noise are the same, whatever their names."""
    source, code = game._source, None
    payoffs: Any = None
    if isinstance(source, Function):
        code = source.function
    elif not has_table(game):
        assert isinstance(source, Formula)
        payoffs = source.rule.__module__.rpartition(".")[2], json.dumps(plain(source.parameters))
    else:
        payoffs = game.payoffs.astype("<f8")
    origin = fingerprint([game.action_counts, payoffs, game.noise, game.noise and game.noise_kind])
    return Identity(origin, fingerprint([origin, code]))


def has_table(game: Game) -> bool:
    """Whether the game is identified, and stored, by its table."""
    if isinstance(game._source, Formula):
        return has_few_profiles(game.action_counts, SMALL_TABLE)
    return not isinstance(game._source, Function)


def seat_identities(seats: Sequence[Seat]) -> list[Identity]:
    """Seats that share a recipe and their actions are looked at once, for an agent may be large."""
    alike = {(id(seat.recipe), seat.actions): seat for seat in reversed(seats)}
    known = {key: _seat_identity(seat) for key, seat in alike.items()}
    return [known[id(seat.recipe), seat.actions] for seat in seats]


def _seat_identity(seat: Seat) -> Identity:
    """Building the agent also checks its parameters."""
    agent, recipe = seat.build(0), seat.recipe
    is_ours = recipe.is_built_in or recipe.template is not None
    if is_ours and isinstance(agent, Learner) and agent._is_compilable():
        facts = [agent._name, agent._arguments, agent.state_dict()["memory"]]
        digest = fingerprint(json.dumps(plain(facts, as_floats=True), sort_keys=True))
        return Identity(digest, digest)
    arguments = json.dumps(plain(recipe.arguments, as_floats=True), sort_keys=True)
    template = fingerprint(recipe.template, is_reseeded=True)
    code = [recipe.factory, dict(sorted(recipe.arguments.items())), template]
    return Identity(fingerprint([recipe.name, arguments]), fingerprint(code))


def plain(value: Any, *, as_floats: bool = False) -> Any:
    """The value as JSON holds it; the name of anything else."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, int) and not as_floats else float(value)
    if isinstance(value, Mapping):
        return {str(key): plain(own, as_floats=as_floats) for key, own in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(own, as_floats=as_floats) for own in value]
    return str(getattr(value, "__name__", type(value).__name__))

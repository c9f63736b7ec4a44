"""The Markov game: a strategic-form game in each state, and the chances of moving between them."""

import copy
import functools
import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from apla_marl import _checks
from apla_marl.games._chance import as_chances
from apla_marl.games._game import Game
from apla_marl.games._limits import MAX_PAYOFFS, MAX_TABLE_PLAYERS, check_table_size
from apla_marl.games._lottery import count_outcomes
from apla_marl.games._noise import NOISE_ARGUMENTS
from apla_marl.games._sources import Floats, Profile
from apla_marl.games._stages import Stages, stages_of


class MarkovGame:
    """A game whose state decides what is played, and moves with the actions. It is immutable.

    Args:
        stages: A `Game` per state, all with the same players. Their action counts may differ,
            and masks then hide the missing actions.
        transitions: Per state ``s``, the chances of the next state, shaped
            ``(*stages[s].action_counts, states + 1)``. The last entry ends the episode.
        start: The state in which every episode starts.
        name: What tables and plots call this game.
    """

    def __init__(
        self,
        stages: Sequence[Game],
        transitions: Sequence[ArrayLike],
        start: int = 0,
        name: str | None = None,
    ) -> None:
        if not isinstance(name, str | None):
            raise ValueError(f"name must be a string or None, not {reprlib.repr(name)}")
        self._stages = as_stages(stages)
        states = len(self._stages)
        if not _lists(transitions, states):
            raise ValueError(
                f"transitions must hold an array for each of the {states:,} states, not "
                f"{reprlib.repr(transitions)}"
            )
        layout = "with an entry per next state and a last one that ends the episode"
        self._transitions = tuple(
            as_chances(
                f"the transitions of state {state}",
                transitions[state],
                (*stage.action_counts, states + 1),
                layout,
            )
            for state, stage in enumerate(self._stages)
        )
        self._start = _checks.whole("start", start, 0, states - 1)
        counts = zip(*(stage.action_counts for stage in self._stages), strict=True)
        self._action_counts: Profile = tuple(map(max, counts))
        self._name = "game" if name is None else name
        self._recipe: tuple[str, dict[str, Any]] | None = None  # As for a `Game`.

    @property
    def name(self) -> str:
        """What tables and plots call this game."""
        return self._name

    @property
    def stages(self) -> tuple[Game, ...]:
        """The game of each state."""
        return self._stages

    @property
    def transitions(self) -> tuple[Floats, ...]:
        """Per state, the read-only chances ``[a0, a1, ..., next state]``; the last is the end."""
        return self._transitions

    @property
    def start(self) -> int:
        """The state in which every episode starts."""
        return self._start

    @property
    def num_states(self) -> int:
        """The number of states."""
        return len(self._stages)

    @property
    def num_players(self) -> int:
        """The number of players."""
        return self._stages[0].num_players

    @property
    def action_counts(self) -> Profile:
        """The most actions that each player has in any state."""
        return self._action_counts

    @property
    def action_names(self) -> tuple[tuple[str, ...], ...]:
        """The names of each player's actions, in the first state that has them all."""
        per_player = zip(*(stage.action_names for stage in self._stages), strict=True)
        return tuple(max(names, key=len) for names in per_player)

    @property
    def is_team(self) -> bool:
        """Whether all players have the same mean payoffs in every state."""
        return all((stage.payoffs == stage.payoffs[0]).all() for stage in self._stages)

    def with_noise(self, scale: float, kind: str = "uniform") -> Self:
        """This game with the same noise in every state; see `Game.with_noise`."""
        stages = tuple(stage.with_noise(scale, kind) for stage in self._stages)
        namesake = stages[0]._renamed(self._name)
        namesake._recipe = self._recipe
        game = self._renamed(namesake.with_noise(scale, kind).name)
        game._stages = stages
        vars(game).pop("_flat", None)
        return game

    def optimal_value(self, discount: float) -> float:
        """The highest discounted sum of the players' mean payoff, from the start.

        It is exact, by policy iteration over the profiles.
        """
        discount = _checks.real("discount", discount, "[0, 1)")
        rewards = [stage.payoffs.reshape(self.num_players, -1) for stage in self._stages]
        rewards = [(own / len(own)).sum(axis=0) for own in rewards]
        moves = [own.reshape(-1, self.num_states + 1)[:, :-1] for own in self._transitions]
        chosen, tried = tuple(int(own.argmax()) for own in rewards), set()
        while chosen not in tried:  # Rounding can make equally good policies take turns.
            tried.add(chosen)
            rows = [(rewards[state][own], moves[state][own]) for state, own in enumerate(chosen)]
            values = _solved(*zip(*rows, strict=True), discount=discount)
            worths = (r + discount * move @ values for r, move in zip(rewards, moves, strict=True))
            chosen = tuple(map(_best, worths, chosen))
        return float(values[self._start])

    def value(self, policies: Sequence[ArrayLike], discount: float) -> Floats:
        """Each player's expected discounted payoff from the start, exactly.

        Args:
            policies: Per player, the chance of each action in each state: ``(states, actions)``.
            discount: Below 1.
        """
        discount = _checks.real("discount", discount, "[0, 1)")
        checked, rewards, moves = self._as_policies(policies), [], []
        for state, stage in enumerate(self._stages):
            shares = (own[state, :n] for own, n in zip(checked, stage.action_counts, strict=True))
            joint = functools.reduce(np.multiply.outer, shares).ravel()
            rewards.append(stage.payoffs.reshape(self.num_players, -1) @ joint)
            moves.append(joint @ self._transitions[state].reshape(len(joint), -1)[:, :-1])
        values: Floats = _solved(rewards, moves, discount=discount)[self._start]
        return values

    def _as_policies(self, policies: Any) -> list[Floats]:
        if not _lists(policies, self.num_players):
            raise ValueError(
                f"policies must hold an array for each of the {self.num_players} players, not "
                f"{reprlib.repr(policies)}"
            )
        checked = []
        for player, count in enumerate(self.action_counts):
            what, shape = f"player {player}'s policy", (self.num_states, count)
            own = as_chances(what, policies[player], shape, "for one run: (states, actions)")
            for state, stage in enumerate(self._stages):
                if own[state, stage.action_counts[player] :].any():
                    raise ValueError(
                        f"{what} plays an action that state {state} does not have; put all its "
                        f"chance on the first {stage.action_counts[player]}"
                    )
            checked.append(own)
        return checked

    @functools.cached_property
    def _flat(self) -> Stages:
        return stages_of(self._stages, self._transitions)

    def _reward_bounds(self) -> Floats:
        """Each player's lowest and highest reward in any state, noise included."""
        bounds = np.array([stage._reward_bounds() for stage in self._stages])
        return np.stack([bounds[..., 0].min(axis=0), bounds[..., 1].max(axis=0)], axis=1)

    def _renamed(self, name: str) -> Self:
        game = copy.copy(self)
        game._name = name
        return game

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._stages, self._transitions, self._start, self._name
        return type(self), arguments, {"_recipe": self._recipe}

    def __copy__(self) -> Self:
        game = object.__new__(type(self))
        vars(game).update(vars(self))
        return game

    def __repr__(self) -> str:
        actions = reprlib.repr(self.action_counts)
        return f"<MarkovGame {self._name!r}: {self.num_states:,} states, actions {actions}>"

    if not TYPE_CHECKING:  # A type checker would take any name for an attribute.

        def __getattr__(self, name: str) -> Any:
            raise missing_attribute(self, name, Game)


AnyGame = Game | MarkovGame


class PerStateError(AttributeError, ValueError):
    """A Markov game was asked for what only its stages have."""


def missing_attribute(owner: object, name: str, of_a_stage: type) -> AttributeError:
    """The error for an attribute that `owner` lacks, and each of its ``stages`` may have."""
    if name.startswith("_") or not hasattr(of_a_stage, name):
        return AttributeError(f"{type(owner).__name__!r} object has no attribute {name!r}")
    return PerStateError(f"a Markov game has {name} only state by state; use .stages[state].{name}")


def change_noise(game: AnyGame, given: Mapping[str, Any]) -> AnyGame:
    """The game with the given ``noise`` or ``noise_kind``, and its own for the other."""
    stages, both = game.stages if isinstance(game, MarkovGame) else [game], []
    for key in NOISE_ARGUMENTS:
        if key not in given and len({getattr(stage, key) for stage in stages}) > 1:
            raise ValueError(f"the states of {game.name} differ in {key}; give {key} too")
        both.append(given.get(key, getattr(stages[0], key)))
    return game.with_noise(*both)


def _lists(given: Any, length: int) -> bool:
    """Whether it has entries numbered from 0, and this many."""
    if isinstance(given, Mapping):
        return given.keys() == set(range(length))
    return (isinstance(given, Sequence) or np.ndim(given) > 0) and len(given) == length


def as_stages(stages: Any) -> tuple[Game, ...]:
    """The stages with their tables, if a Markov game of them is within the limit."""
    if not (isinstance(stages, Sequence) and stages):
        raise ValueError(f"stages must be a list with a Game per state, not {reprlib.repr(stages)}")
    size = 0
    for state, stage in enumerate(stages):
        if not isinstance(stage, Game):
            raise ValueError(
                f"the stage of state {state} must be a Game, not {reprlib.repr(stage)}; wrap a "
                "table in Game(...), or a name in games.make(...)"
            )
        if stage.num_players != stages[0].num_players:
            raise ValueError(
                f"state {state} has {stage.num_players} players, and state 0 has "
                f"{stages[0].num_players}; give a player who sits out a single action"
            )
        per_profile = len(stages) + 1 + stage.num_players * count_outcomes(stage._source)
        size += math.prod(stage.action_counts[: MAX_TABLE_PLAYERS + 1]) * per_profile
        if size > MAX_PAYOFFS:
            raise ValueError(
                f"with state {state} the game passes the limit of 2**25 = {MAX_PAYOFFS:,} payoffs "
                "and chances in all; use fewer states, players or actions"
            )
    return tuple(map(_with_a_table, range(len(stages)), stages))


def _with_a_table(state: int, stage: Game) -> Game:
    try:
        check_table_size(stage.action_counts)
        return stage._tabulated()
    except ValueError as error:
        raise ValueError(f"state {state}: {error}") from None


def _solved(rewards: Any, moves: Any, *, discount: float) -> Floats:
    values: Floats = np.linalg.solve(np.eye(len(moves)) - discount * np.array(moves), rewards)
    return values


def _best(worths: Floats, current: int) -> int:
    best = int(worths.argmax())
    return best if worths[best] - worths[current] > 1e-14 * abs(worths[best]) else current

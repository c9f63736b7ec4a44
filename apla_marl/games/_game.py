"""The strategic-form game."""

import dataclasses
import operator
import reprlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self
from unicodedata import normalize

import numpy as np
from numpy.typing import ArrayLike

from apla_marl import _checks, specs
from apla_marl.games._limits import MAX_PLAYERS, check_size, check_table_size
from apla_marl.games._lottery import Lottery, lottery_of
from apla_marl.games._noise import GAUSSIAN_REACH, NOISE_ARGUMENTS, NOISE_KINDS
from apla_marl.games._sources import Floats, Function, Profile, Source, Table

ActionNames = Sequence[Sequence[str]] | None
# Iterating over these gives keys, or no reliable order, where a value per player is meant.
_UNORDERED = (dict, set, frozenset)


class Game:
    """A finite strategic-form game. It is immutable and picklable.

    `payoffs` is indexed ``[player][a0, a1, ...]``, with the same axis order for every player,
    so ``Game([A, B])`` is the bimatrix game in which player 0 picks the row of both matrices.
    `action_names` holds one list of names per player.
    """

    __slots__ = ("_action_names", "_name", "_noise", "_noise_kind", "_recipe", "_source")

    def __init__(
        self, payoffs: ArrayLike, *, name: str | None = None, action_names: ActionNames = None
    ) -> None:
        self._define(Table(_as_table(payoffs, player_axis=0)), name, action_names)

    def _define(self, source: Source, name: str | None, action_names: ActionNames) -> None:
        if not isinstance(name, str | None):
            raise ValueError(f"name must be a string or None, not {reprlib.repr(name)}")
        self._source = source
        self._name = "game" if name is None else name
        self._action_names = _as_names(action_names, source.action_counts)
        self._noise = 0.0
        self._noise_kind = "uniform"
        # For a catalog game, its name and arguments there, apart from the noise.
        self._recipe: tuple[str, dict[str, Any]] | None = None

    @classmethod
    def _from_source(
        cls, source: Source, name: str | None = None, action_names: ActionNames = None
    ) -> Self:
        game = cls.__new__(cls)
        game._define(source, name, action_names)
        return game

    @classmethod
    def from_cells(
        cls, cells: ArrayLike, *, name: str | None = None, action_names: ActionNames = None
    ) -> Self:
        """A game as a textbook prints it: ``cells[a0][a1]...`` holds one payoff per player."""
        return cls._from_source(Table(_as_table(cells, player_axis=-1)), name, action_names)

    @classmethod
    def zero_sum(
        cls, matrix: ArrayLike, *, name: str | None = None, action_names: ActionNames = None
    ) -> Self:
        """Player 0 picks the row and gets the entry; player 1 picks the column and pays it."""
        own, names = _as_matrix(matrix), _labels(matrix, action_names)
        return cls([own, 0.0 - own], name=name, action_names=names)  # Negating 0 would give -0.0.

    @classmethod
    def common(
        cls, table: ArrayLike, *, name: str | None = None, action_names: ActionNames = None
    ) -> Self:
        """Every player gets ``table[a0][a1]...``, which has an axis per player."""
        own, names = _as_one_table(table), _labels(table, action_names)
        return cls([own] * own.ndim, name=name, action_names=names)

    @classmethod
    def symmetric(
        cls,
        matrix: ArrayLike,
        *,
        name: str | None = None,
        action_names: ActionNames | Sequence[str] = None,
    ) -> Self:
        """Each of two players gets ``matrix[own action][the other's action]``.

        One list of `action_names` serves both. Of two lists, the first names the rows and the
        second the columns, which are put in the rows' order if they have the same names.
        """
        own, given = _as_matrix(matrix), _labels(matrix, action_names)
        if own.shape[0] != own.shape[1]:
            raise ValueError(
                f"a symmetric game needs a square matrix, not {own.shape[0]} x {own.shape[1]}; "
                "give it a row and a column for each action"
            )
        is_one_list = isinstance(given, list | tuple) and all(isinstance(n, str) for n in given)
        if names := _as_names([given, given] if is_one_list else given, own.shape):
            order = _matching_columns(*names)
            own, names = own[:, order], (names[0], tuple(names[1][column] for column in order))
        return cls([own, own.T], name=name, action_names=names)

    @classmethod
    def from_function(
        cls,
        payoff: Callable[[Profile], Any],
        action_counts: Sequence[int],
        *,
        name: str | None = None,
        action_names: ActionNames = None,
        compiled: bool = False,
    ) -> Self:
        """A game that is played without a table: ``payoff(profile)`` gives a reward per player.

        `payoffs`, analysis and stability need a function that is not random. A few hundred calls
        test that, and can miss a rare event. With `compiled`, `simulate` compiles the function.
        """
        if not isinstance(compiled, bool):
            raise ValueError(f"compiled must be True or False, not {reprlib.repr(compiled)}")
        if not callable(payoff):
            raise ValueError(f"payoff must be a function of a profile, not {reprlib.repr(payoff)}")
        if not hasattr(action_counts, "__len__") or isinstance(action_counts, _UNORDERED):
            raise ValueError(f"action_counts must list a count per player, not {action_counts!r}")
        _checks.whole("the number of players", len(action_counts), 1, MAX_PLAYERS)
        counts = tuple(_checks.whole("each of action_counts", n, 1) for n in action_counts)
        check_size(counts)
        return cls._from_source(Function(payoff, counts, compiled), name, action_names)

    @classmethod
    def lottery(
        cls, games: Sequence["Game"], chances: ArrayLike | None = None, *, name: str | None = None
    ) -> Self:
        """Each round one of these games, the same for all players; `payoffs` is their mean.

        The games have the same actions and noise. `chances` has one for each; all alike if None.
        """
        if not (isinstance(games, Sequence) and games and all(isinstance(g, Game) for g in games)):
            raise ValueError(f"games must be a list of Game objects, not {reprlib.repr(games)}")
        if len({(game.noise, game.noise and game.noise_kind) for game in games}) > 1:
            raise ValueError(
                "the games of a lottery must have the same noise; add it to the lottery, with "
                "with_noise()"
            )
        source = lottery_of([game._uncached()._source for game in games], chances)
        numbers = cls._from_source(source).action_names
        named = list(dict.fromkeys(g.action_names for g in games if g.action_names != numbers))
        if len(named) > 1:  # The same actions in another order would be mixed up.
            raise ValueError(
                f"the games of a lottery must have the same action names, in the same order, not "
                f"{reprlib.repr(named[0])} and {reprlib.repr(named[1])}; name those of one only"
            )
        lottery = cls._from_source(source, name, named[0] if named else None)
        return lottery.with_noise(games[0].noise, games[0].noise_kind)

    @property
    def name(self) -> str:
        """What tables and plots call this game."""
        return self._name

    @property
    def num_players(self) -> int:
        """The number of players."""
        return len(self._source.action_counts)

    @property
    def action_counts(self) -> Profile:
        """The number of actions of each player."""
        return self._source.action_counts

    @property
    def action_names(self) -> tuple[tuple[str, ...], ...]:
        """The names of each player's actions: ``"0"``, ``"1"``, ... unless they were given."""
        if self._action_names is None:
            numbered = {n: tuple(map(str, range(n))) for n in set(self.action_counts)}
            self._action_names = tuple(numbered[n] for n in self.action_counts)
        return self._action_names

    @property
    def payoffs(self) -> Floats:
        """The read-only table ``[player, a0, a1, ...]``, without noise; built on demand."""
        return self._source.table.view()

    @property
    def noise(self) -> float:
        """The half-width of uniform noise, or the standard deviation of Gaussian noise."""
        return self._noise

    @property
    def noise_kind(self) -> str:
        """``"uniform"`` or ``"gaussian"``."""
        return self._noise_kind

    def payoff(self, profile: Iterable[int]) -> tuple[float, ...]:
        """Each player's payoff, without noise, when the players take these actions."""
        return tuple(self._source.payoff(self._as_profile(profile)))

    def with_noise(self, scale: float, kind: str = "uniform") -> Self:
        """This game with noise on every reward, drawn anew for each player and round.

        It replaces any noise that the game had, so a `scale` of 0 removes it. A name like
        ``"stag_hunt(noise=0.5)"`` follows suit.
        """
        scale = _checks.real("noise", scale, "[0, 1e300]")
        if kind not in NOISE_KINDS:
            raise ValueError(specs.unknown("noise kind", kind, NOISE_KINDS))
        game = self._renamed(self._name_with_noise(scale, kind))
        game._noise, game._noise_kind = scale, kind
        return game

    def _name_with_noise(self, scale: float, kind: str) -> str:
        try:
            name, arguments = specs.parse(self._name)
        except ValueError:
            return self._name
        own = {key: value for key, value in arguments.items() if key not in NOISE_ARGUMENTS}
        is_recipe = self._recipe and specs.spell(*self._recipe) == specs.spell(name, own)
        if own == arguments and not is_recipe:  # The name makes no claim about the noise.
            return self._name
        if scale:
            own |= {"noise": scale} | ({} if kind == "uniform" else {"noise_kind": kind})
        return specs.spell(name, own)

    def _uncached(self) -> Self:
        """The game without what was noted of its payoff function, whose values may have changed."""
        if not isinstance(self._source, Function):
            return self
        game = self._renamed(self._name)
        game._source = dataclasses.replace(self._source)
        return game

    def _tabulated(self) -> Self:
        """The game with the table that its payoff function gives now, if it has such a function."""
        game = self._uncached()
        if game is not self:
            game._source = Table(game.payoffs)
        return game

    def _renamed(self, name: str) -> Self:
        game = self._from_source(self._source, name)
        game._action_names, game._recipe = self._action_names, self._recipe
        game._noise, game._noise_kind = self._noise, self._noise_kind
        return game

    def _as_profile(self, profile: Iterable[int]) -> Profile:
        try:
            actions = () if isinstance(profile, _UNORDERED) else tuple(map(operator.index, profile))
            if all(0 <= a < n for a, n in zip(actions, self.action_counts, strict=True)):
                return actions
        except (TypeError, ValueError):
            pass
        raise ValueError(
            f"the profile {reprlib.repr(profile)} must hold one integer action per player, from "
            f"0 and below the action counts {reprlib.repr(self.action_counts)}"
        )

    @property
    def _is_random(self) -> bool:
        """Whether there is noise or a lottery."""
        return bool(self._noise) or isinstance(self._source, Lottery)

    def _profile_name(self, profile: Profile) -> str:
        return profile_name(self.action_names, profile)

    def _reward_bounds(self) -> Floats:
        """Each player's lowest and highest reward, noise included."""
        reach = self._noise * (GAUSSIAN_REACH if self._noise_kind == "gaussian" else 1.0)
        return np.add(self._source.bounds, [-reach, reach], dtype=np.float64)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        noise = f", {self._noise_kind} noise {self._noise:g}" if self._noise else ""
        return f"<Game {self._name!r}: actions {reprlib.repr(self.action_counts)}{noise}>"


def profile_name(action_names: Sequence[Sequence[str]], profile: Sequence[int]) -> str:
    """``"(A, B)"``. A name that is empty or repeated is followed by the action's number."""
    names = (
        own[a] if own[a] and own.count(own[a]) == 1 else f"{own[a]}#{a}"
        for own, a in zip(action_names, profile, strict=True)
    )
    return f"({', '.join(names)})"


def _as_table(values: ArrayLike, player_axis: int) -> Floats:
    shape = _leading_shape(values)
    players = shape.pop(player_axis) if shape else 0
    if not shape or players != len(shape):
        layout = "payoffs[player][a0][a1]..." if player_axis == 0 else "cells[a0][a1]...[player]"
        raise ValueError(
            f"the payoffs are for {players} player(s) but have {len(shape)} action axes; lay them "
            f"out as {layout} (Game takes a table per player, Game.from_cells a tuple per cell)"
        )
    check_table_size(shape)
    table = np.moveaxis(_as_floats(values), player_axis, 0)
    if not np.isfinite(table).all():
        player, *profile = np.argwhere(~np.isfinite(table))[0].tolist()
        raise ValueError(
            f"player {player}'s payoff at {tuple(profile)} is {table[player, *profile]}; "
            "payoffs must be finite numbers"
        )
    return table


def _as_one_table(values: ArrayLike) -> Floats:
    if not (shape := _leading_shape(values)):
        raise ValueError(f"the table needs an axis per player, not {reprlib.repr(values)}")
    check_table_size(shape)
    return _as_floats(values)


def _as_matrix(values: ArrayLike) -> Floats:
    if len(_leading_shape(values)) != 2:
        raise ValueError(
            f"matrix must have rows and columns, as in [[5, 1], [3, 4]], with one number in each "
            f"cell, not {reprlib.repr(values)}"
        )
    return _as_one_table(values)


def _as_floats(values: ArrayLike) -> Floats:
    if np.ma.is_masked(values):  # Converting it would uncover whatever lies under the mask.
        raise ValueError("some payoffs are masked; give every player one payoff for every profile")
    try:
        table = np.asarray(values)
    except ValueError:
        raise ValueError(
            "the payoffs are ragged; give every player one payoff for every profile"
        ) from None
    try:
        if table.dtype.kind not in "biufO":
            raise TypeError
        if table.dtype.kind == "O" and any(isinstance(entry, str | bytes) for entry in table.flat):
            raise TypeError
        return table.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"payoffs must be real numbers, not {reprlib.repr(values)}") from None


def _leading_shape(values: Any) -> list[int]:
    """The shape that nested lists would have, found without copying them."""
    shape: list[int] = []
    while isinstance(values, list | tuple | range) and len(shape) <= 64:
        shape.append(len(values))
        values = values[0] if values else None
    return [*shape, *getattr(values, "shape", ())]


def _labels(table: Any, names: Any) -> Any:
    """The names that were given, or else those that a DataFrame has on its axes."""
    return getattr(table, "axes", None) if names is None else names


def _matching_columns(rows: Sequence[str], columns: Sequence[str]) -> list[int]:
    """For each row of a symmetric game, the column of the same action."""
    side, top = ([normalize("NFC", n).casefold() for n in own] for own in (rows, columns))
    for own, other in ((rows, columns), (side, top)):
        places = {name: column for column, name in enumerate(other)}
        if len(places) == len(own) and places.keys() == set(own):
            return [places[name] for name in own]
    if any(name != above and name in places for name, above in zip(side, top, strict=True)):
        raise ValueError(
            f"the rows {reprlib.repr(rows)} and the columns {reprlib.repr(columns)} of a symmetric "
            "game must be the same actions; spell them alike"
        )
    return list(range(len(rows)))


def _as_names(names: ActionNames, counts: Profile) -> tuple[tuple[str, ...], ...] | None:
    if names is None:
        return None
    try:
        lengths = tuple(-1 if isinstance(own, str | set | frozenset) else len(own) for own in names)
    except TypeError:
        lengths = ()
    if lengths != counts:
        raise ValueError(
            f"action_names must hold one list of names per player, of lengths "
            f"{reprlib.repr(counts)}, not {reprlib.repr(names)}"
        )
    return tuple(tuple(map(str, own)) for own in names)

"""Opponents that reply to the last round of a 2x2 game. The first action is to cooperate."""

import reprlib
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from apla_marl._checks import real
from apla_marl.rules import Mask, Outline, Rule, allowed, learned, parameter, uniform

_UNKNOWN = -1


class Replier(Rule):
    """Cooperates with a chance that depends on the last profile, as seen from its own seat."""

    _learns: ClassVar[bool] = False

    tremble: float = parameter(0.0, "[0, 1]")
    seat: int | None = parameter(None, "[0, 1]")
    per_observation: bool | None = True

    last_action: int = learned(_UNKNOWN, "[-1, 1]", shared=True)
    is_second: bool = learned(False, shared=True)
    if_first: float = learned(1.0, "[0, 1]")  # The chance to cooperate here, from either seat.
    if_second: float = learned(1.0, "[0, 1]")
    telling_action: int = learned(_UNKNOWN, "[-1, 1]")  # The second seat's, if the two differed.

    def replies(self) -> Sequence[float]:
        """The chances to cooperate after CC, CD, DC and DD, its own action first; and at first."""
        raise NotImplementedError

    def choose(self, mask: Mask, rng: Generator) -> int:
        if self.seat is None and _UNKNOWN not in (self.telling_action, self.last_action):
            self.is_second = self.last_action == self.telling_action
        if rng.random() < self.tremble:
            action = uniform(2, mask, rng)
        else:
            action = 0 if rng.random() < self._chance() else 1
        self.last_action = action if allowed(mask, action) else 1 - action
        return self.last_action

    def update(self, action: int, reward: float, rng: Generator) -> None:
        self.last_action = action

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        out[0], out[1] = self._chance(), 1.0 - self._chance()

    def prepare(self) -> None:
        if self.n != 2 or not self.per_observation:
            raise ValueError(
                f"{self._schema.name} replies to the last round of a 2x2 game, so it needs two "
                f"actions, not {self.n}, and per_observation=True"
            )
        self.is_second, self.if_first = self.seat == 1, self.replies()[4]
        self.if_second = self.if_first

    def first_sight(self, observation: Any) -> None:
        seen = np.asarray(observation)
        rows = seen.reshape(2, 3) if seen.shape == (6,) and seen.dtype.kind in "biuf" else None
        if rows is None or not np.array_equal(rows, np.eye(3)[rows.argmax(axis=1)]):
            raise ValueError(
                f"{self._schema.name} has to see the last actions of a 2x2 game, not "
                f'{reprlib.repr(seen.tolist())}; pass observation="last_actions"'
            )
        (first, second), replies = rows.argmax(axis=1).tolist(), self.replies()
        if first < 2 and second < 2:  # Otherwise no round has been played.
            self.if_first, self.if_second = replies[2 * first + second], replies[2 * second + first]
            self.telling_action = second if first != second else _UNKNOWN

    def suited_to(self, game: Outline) -> dict[str, Any]:
        return {"seat": game.seat} if game.players == 2 else {}

    def _stop_exploring(self) -> None:
        object.__setattr__(self, "tremble", 0.0)  # In a user's subclass, parameters are guarded.

    def _chance(self) -> float:
        return self.if_second if self.is_second else self.if_first


def _as_replies(name: str, given: Any, actions: range) -> list[float]:
    if np.shape(given) != (4,):
        raise ValueError(
            f"{name} must be four chances to cooperate, after CC, CD, DC and DD, not "
            f"{reprlib.repr(given)}"
        )
    return [real(name, chance, "[0, 1]") for chance in given]


class MemoryOne(Replier, name="memory_one"):
    """Cooperates with one of four `probabilities`: after CC, CD, DC and DD, its own action first.

    In the first round it cooperates with the probability `first`, and with `tremble` it plays
    uniformly. It needs ``observation="last_actions"``. Unless it is given its `seat`, as it is by
    name, it works that out from the first round in which the two actions differ.
    """

    probabilities: Sequence[float] = parameter((0.5, 0.5, 0.5, 0.5), _as_replies)
    first: float = parameter(1.0, "[0, 1]")

    def replies(self) -> Sequence[float]:
        return *self.probabilities, self.first


class TitForTat(Replier, name="tit_for_tat"):
    """Cooperates, and then does what the other did: `MemoryOne` with (1, 0, 1, 0)."""

    def replies(self) -> Sequence[float]:
        return 1.0, 0.0, 1.0, 0.0, 1.0


class GrimTrigger(Replier, name="grim_trigger"):
    """Cooperates until either has defected: `MemoryOne` with (1, 0, 0, 0)."""

    def replies(self) -> Sequence[float]:
        return 1.0, 0.0, 0.0, 0.0, 1.0


class WinStayLoseShift(Replier, name="win_stay_lose_shift"):
    """Cooperates, and then switches when the other defects: `MemoryOne` with (1, 0, 0, 1)."""

    def replies(self) -> Sequence[float]:
        return 1.0, 0.0, 0.0, 1.0, 1.0

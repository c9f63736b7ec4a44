"""Rules that are told more than their own reward."""

import reprlib
from collections.abc import Sequence
from typing import Any

from apla_marl._checks import real
from apla_marl.rules._fields import learned
from apla_marl.rules._rule import Rule


class InformedRule(Rule):
    """A `Rule` whose `update` can read `would_pay`: what each of its actions would have paid.

    That is the mean payoff against the others' actions of this round. Only our own repeated games
    can tell it, and only to rules of this class. A `discount` does not enter it.
    """

    would_pay: list[float] = learned(0.0)
    is_informed: bool = learned(False, shared=True)  # Of the round that awaits its reward.

    def act(self, observation: Any = None) -> Any:
        action = super().act(observation)
        self._memory.is_informed = False  # What it was told before is of another round.
        return action

    def inform(self, payoffs: Sequence[float]) -> None:
        """In a loop of your own, call this after each step, with ``env.would_pay(name)``."""
        if not hasattr(payoffs, "__len__") or len(payoffs) != len(self._actions):
            raise ValueError(
                f"payoffs must have {len(self._actions)} entries, one per action, not "
                f"{reprlib.repr(payoffs)}"
            )
        checked = [real("each of payoffs", own, "[-1e300, 1e300]") for own in payoffs]
        self._finish(self._memory, None)
        self._memory.would_pay, self._memory.is_informed = checked, True

    @classmethod
    def _cannot_be_informed(cls) -> ValueError:
        return ValueError(
            f"{cls._schema.name} is an informed learner, and only our repeated games, unwrapped, "
            "can tell it what its other actions would have paid; take a payoff-based learner"
        )

    def learn(self, reward: float, action: int | None = None) -> None:
        if not self._memory.is_informed:
            raise ValueError(
                f"{self._schema.name} is an informed learner: between act() and learn() it has to "
                "be told what its other actions would have paid, by inform(env.would_pay(name))"
            )
        super().learn(reward, action)
        self._memory.is_informed = False

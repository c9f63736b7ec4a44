"""Rules that measure rewards against a range."""

import reprlib
from typing import Any, Literal

from apla_marl._checks import real
from apla_marl.rules._fields import constant, learned, parameter
from apla_marl.rules._rule import Rule
from apla_marl.rules._update import CLIPPED, LEARNED, REFUSED

RewardRange = tuple[float, float] | Literal["auto"] | None
RAW, FIXED, AUTO = 0, 1, 2


def _as_range(name: str, given: Any, actions: range) -> RewardRange:
    if isinstance(given, str) and given == "auto":
        return "auto"
    try:
        low, high = (real(name, end, "[-1e300, 1e300]") for end in given)
        if low < high:
            return low, high
    except (TypeError, ValueError):
        pass
    raise ValueError(_bad_range(given))


def _bad_range(given: Any) -> str:
    return (
        f'reward_range must be "auto", or finite (low, high) with low < high, not '
        f"{reprlib.repr(given)}"
    )


class ScaledRule(Rule):
    """A `Rule` with the parameter `reward_range`, which keeps `low` and `high` in each state.

    With ``"auto"`` they are the extremes so far, this round's included. With ``(low, high)``,
    rewards outside it are clipped, with one warning. A rule that defines `accepts` also takes None,
    and then gets its rewards as they come.
    """

    reward_range: RewardRange = parameter("auto", _as_range)
    scaling: int = constant(AUTO)
    is_scaled: bool = constant(True)  # False if `reward_range` is None.
    low: float = learned(0.0)
    high: float = learned(0.0)

    def share_of_range(self, difference: float) -> float:
        """A difference of rewards in units of the range; 0 while the range is a single point."""
        return difference / (self.high - self.low) if self.high > self.low else 0.0

    def within_range(self, reward: float) -> float:
        """The reward, clipped if `reward_range` is ``(low, high)``."""
        return min(max(reward, self.low), self.high) if self.scaling == FIXED else reward

    def accepts(self, reward: float) -> bool:
        """Optional: whether the rule can take this reward as it comes."""
        return True

    def refusal(self, reward: float) -> str:
        """Optional: why `accepts` is false for this reward."""
        return f"reward {reward!r} is not one that {self._schema.name} can take as it comes"

    def _set_up(self) -> None:
        if self.reward_range is None:
            if not self._schema.overrides("accepts"):
                raise ValueError(_bad_range(None))
            self.scaling, self.is_scaled = RAW, False
        elif self.reward_range != "auto":
            self.scaling, (self.low, self.high) = FIXED, self.reward_range

    def _know_range(self, low: float, high: float) -> None:
        if self.scaling == AUTO:
            self.low, self.high = low, high

    def _admit(self, target: float) -> tuple[float, int]:
        if self.scaling == RAW:
            return target, LEARNED if self.accepts(target) else REFUSED
        if self.scaling == AUTO:
            is_first = not self._visits
            self.low = target if is_first else min(self.low, target)
            self.high = target if is_first else max(self.high, target)
        elif not self.low <= target <= self.high:
            return self.within_range(target), CLIPPED
        return target, LEARNED

    def _complaint(self, status: int, target: float) -> str:
        what = "the discounted value of the next state" * bool(self.discount)
        if status == REFUSED:
            advice = f'{self._memory.refusal(target)}; pass reward_range=(low, high) or "auto"'
            return advice + f" (that reward includes {what})" * bool(what)
        return (
            f"a reward{f' with {what}' * bool(what)} was outside "
            f"reward_range={self.reward_range!r} and was clipped, as later ones will be; widen "
            'the range or pass reward_range="auto"'
        )

"""What every built-in rule keeps, and how a rule is put together.

A rule is three plain functions over a dataclass of numbers, its memory. An agent calls them as
Python, and the engines compile the very same functions. So they keep to what Numba compiles:
arithmetic, loops, ``math``, ``rng.random()`` and other such functions.
"""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final, Literal

from numpy.random import Generator

from apla_marl._checks import real
from apla_marl.agents._spaces import Mask

RewardRange = tuple[float, float] | Literal["auto"] | None

MAX_REWARD = 1e300  # Past this, the width of a range of rewards could overflow.
RAW, FIXED, AUTO = 0, 1, 2  # How rewards are scaled.
LEARNED, CLIPPED, REFUSED = 0, 1, 2  # What became of a reward; after REFUSED nothing has changed.


@dataclass(slots=True, kw_only=True)
class Memory:
    """The base of all memories. ``Final`` fields are settings; lists have an entry per action."""

    n: Final[int]
    scaling: Final[int] = RAW
    low: float = 0.0
    high: float = 0.0
    rounds: float = 0.0

    def settle(self, action: int, reward: float) -> None:
        """Become what playing `action` for `reward` for ever would make of this memory."""
        self.rounds = max(self.rounds, 1.0)


@dataclass(frozen=True)
class Rule:
    """The functions of a rule. Actions are counted from 0."""

    act: Callable[[Any, Mask, Generator], int]
    learn: Callable[[Any, int, float, Generator], int]
    strategy: Callable[[Any, list[float]], None]


def scale_fields(reward_range: Any, *, may_be_raw: bool = False) -> dict[str, Any]:
    """The fields of `Memory` that stand for this `reward_range`."""
    if reward_range is None and may_be_raw:
        return {}
    if isinstance(reward_range, str) and reward_range == "auto":
        return {"scaling": AUTO}
    try:
        low, high = (real("reward_range", end, "[-1e300, 1e300]") for end in reward_range)
        if low < high:
            return {"scaling": FIXED, "low": low, "high": high}
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f'reward_range must be {"None, " * may_be_raw}"auto", or finite (low, high) with low < '
        f"high, not {reprlib.repr(reward_range)}"
    )


def take_in(m: Memory, reward: float) -> tuple[float, int]:
    """Count the round, and widen the range to the reward or clip the reward to the range."""
    m.rounds += 1.0
    if m.scaling == AUTO:
        m.low = reward if m.rounds == 1.0 else min(m.low, reward)
        m.high = reward if m.rounds == 1.0 else max(m.high, reward)
    elif m.scaling == FIXED and not m.low <= reward <= m.high:
        return min(max(reward, m.low), m.high), CLIPPED
    return reward, LEARNED


def share_of_range(m: Memory, difference: float) -> float:
    """A difference of rewards in units of the range; 0 while the range is a single point."""
    return difference / (m.high - m.low) if m.high > m.low else 0.0

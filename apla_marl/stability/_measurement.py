"""One escape time, measured in stages of doubling size until two of them agree."""

import math
from collections.abc import Callable
from typing import NamedTuple

from apla_marl.games.internal import Profile
from apla_marl.stability._setting import Setting

_FIRST_STAGE = 2**20  # Steps.


class Measurement(NamedTuple):
    """The last stage's log10 of the time, or NaN."""

    value: float
    error: float
    earlier_error: float  # Of the stage before; NaN if there was none, or the two disagree.
    steps: int

    def is_within(self, precision: float) -> bool:
        """Whether the error is this small, and the stage before bears it out."""
        return self.error <= precision and self.earlier_error <= 3 * precision


def measure(
    setting: Setting,
    precision: float,
    max_steps: int,
    report: Callable[[float], None],
    *,
    start: Profile,
    splits: bool,
    workers: int,
) -> Measurement:
    """Work until the result is within `precision`, or the budget runs out."""
    from apla_marl.stability._repeats import Repeats

    repeats = Repeats(setting, start, workers, splits=splits)
    stages = max(2, (max_steps // _FIRST_STAGE).bit_length() - 1)
    found, last = Measurement(math.nan, math.nan, math.nan, 0), (math.nan, math.nan)
    for left in range(stages + 1, 0, -1):
        steps = min(max_steps >> left, max_steps - repeats.steps)
        if found.is_within(precision) or 2 * steps < max_steps >> left:
            break
        value, error = repeats.stage(steps, report)
        if math.isnan(value):
            continue
        (earlier, earlier_error), last = last, (value, error)
        if (gap := abs(value - earlier)) > 3 * math.hypot(error, earlier_error):
            error, earlier_error = max(error, gap), math.nan
        found = Measurement(value, error, earlier_error, 0)
    return found._replace(steps=repeats.steps)

"""Whether an escape time is measured, extrapolated or refused, and the words for each."""

import math
from typing import NamedTuple

from apla_marl._progress import progress
from apla_marl.stability._extrapolation import FITTED, Form
from apla_marl.stability._ladder import (
    RUNG_PRECISION,
    Measure,
    Rung,
    climb_down,
    factors,
    reinforcement,
    step_size,
)
from apla_marl.stability._setting import Setting

# Below this reinforcement an escape can seldom be measured, so the ladder goes first.
_PROMISING = 0.005


class Answer(NamedTuple):
    """The log10 of a time, and how it was come by."""

    value: float
    error: float
    steps: int
    doubts: tuple[str, ...] = ()  # Why it falls short of what was asked.
    is_sound: bool = False  # Whether it was measured as well as a rung has to be.
    is_extrapolated: bool = False
    ladder: tuple[Rung, ...] = ()


def measured(
    setting: Setting, measure: Measure, name: str, precision: float, max_steps: int
) -> Answer:
    """The time at the agents' own step, to leave the profile of this name."""
    with progress(f"escape from {name}", max_steps) as report:
        found = measure(setting, precision, max_steps, report)
    doubts = () if found.is_within(precision) else (_shortfall(name, found.value, found.error),)
    is_sound = found.is_within(max(precision, RUNG_PRECISION))
    return Answer(found.value, found.error, found.steps, doubts, is_sound=is_sound)


def measured_or_extrapolated(
    setting: Setting, measure: Measure, name: str, precision: float, max_steps: int
) -> Answer:
    """A sound measurement if there is one, or else what the ladder gives."""
    obstacle, own = _obstacle(setting), None
    if obstacle or reinforcement(setting) >= _PROMISING:
        own = measured(setting, measure, name, precision, max_steps)
        if own.is_sound:
            return own
        if obstacle:
            return own._replace(doubts=(*own.doubts, f"There is no extrapolation: {obstacle}."))
    with progress(f"escape from {name} at larger steps", max_steps) as report:
        ladder, steps = climb_down(setting, measure, max_steps, report)
    form = Form.of(ladder) if len(ladder) >= FITTED else None
    is_easy = len(ladder) == len(factors(setting)) or (form and not form.grows)
    if own is None and is_easy:
        own = measured(setting, measure, name, precision, max_steps)
    steps += own.steps if own else 0
    if own and own.is_sound:
        return own._replace(steps=steps, ladder=ladder)
    if form is None or not form.holds:
        return Answer(math.nan, math.nan, steps, (_refusal(name, ladder, form),), ladder=ladder)
    [value], [error] = (part.tolist() for part in form.at(step_size(setting)))
    return Answer(value, error, steps, is_extrapolated=True, ladder=ladder)


def _obstacle(setting: Setting) -> str | None:
    """What rules out a ladder."""
    game = setting.game
    is_auto = any(m.reward_range == "auto" for m in setting.automata("the escape time"))
    if is_auto and game.noise and game.noise_kind == "gaussian":
        return (
            'under Gaussian noise, reward_range="auto" widens for ever, so the rule changes over '
            "the time in question; set reward_range=(low, high)"
        )
    if len(factors(setting)) < FITTED:
        return (
            "step_size or aspiration_rate is too large to leave room for a ladder of larger "
            "steps with the rates in proportion"
        )
    return None


def _shortfall(name: str, value: float, error: float) -> str:
    if math.isnan(value):
        return (
            f"The budget ran out before an escape from {name} could be measured, so the time is "
            "unknown. Raise the step size or max_steps."
        )
    return (
        f"The budget ran out with the time to leave {name} at 10**({value:.2f} +- {error:.2f}). "
        "Such an estimate is likelier to be too long than too short; raise max_steps."
    )


def _refusal(name: str, ladder: tuple[Rung, ...], form: Form | None) -> str:
    unknown = f"The time to leave {name} is unknown"
    if form is None:
        return (
            f"{unknown}: the budget ran out after {len(ladder)} rungs of the ladder of larger "
            f"steps, and an extrapolation needs {FITTED}. Raise max_steps."
        )
    how = (
        "its slope against 1 / step_size is not steady"
        if form.grows
        else "the time does not clearly grow exponentially in 1 / step_size, as when little or "
        "nothing holds play at the start"
    )
    return (
        f"{unknown}: down to step_size={ladder[-1].step_size:.2g}, the ladder of larger steps does "
        f"not follow the large-deviation form, since {how}. Raise max_steps to reach lower rungs."
    )

"""Escape times of the same rule at larger steps, with all its rates in proportion."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from apla_marl.agents import APLA
from apla_marl.rules import Rule
from apla_marl.stability._measurement import Measurement
from apla_marl.stability._setting import Setting, largest_step, remade

RUNG_PRECISION = 0.05
_SPACING = math.sqrt(2)
_MAX_RUNGS = 40
# On the top rung, no round moves a strategy or an aspiration further than this share of the way.
_TOP_REINFORCEMENT, _TOP_ASPIRATION_RATE = 0.35, 0.9

Report = Callable[[float], None]
Measure = Callable[[Setting, float, int, Report], Measurement]


@dataclass(frozen=True)
class Rung:
    """An escape time that was measured at a larger step.

    Attributes:
        step_size: The largest of the seats' steps on this rung.
        log10_rounds: The logarithm of the mean number of rounds.
        log10_error: Its standard error.
    """

    step_size: float
    log10_rounds: float
    log10_error: float


def step_size(setting: Setting) -> float:
    """The largest of the seats' steps."""
    return max(m.step_size for m in setting.automata("the escape time"))


def reinforcement(setting: Setting) -> float:
    """The furthest that one round moves a strategy: the step size in the game's own terms."""
    seats = zip(setting.automata("the escape time"), setting.game._reward_bounds(), strict=True)
    return max(largest_step(m, float(high)) for m, (_, high) in seats)


def factors(setting: Setting) -> list[float]:
    """What the rates are multiplied by on each rung, from the top down to near their own."""
    limits = [(_TOP_REINFORCEMENT, reinforcement(setting))] + [
        (_TOP_ASPIRATION_RATE, rate)
        for m in setting.automata("the escape time")
        for rate in _aspiration_rates(m).values()
    ]
    top = min((limit / own for limit, own in limits if own > 0), default=1.0)
    every = (top / _SPACING**rung for rung in range(_MAX_RUNGS))
    return [factor for factor in every if math.sqrt(_SPACING) < factor < math.inf]


def last_reinforcement(ladder: Sequence[Rung]) -> float:
    """The furthest that one round can move a strategy on the lowest rung, in any game."""
    return _TOP_REINFORCEMENT * ladder[-1].step_size / ladder[0].step_size


def climb_down(
    setting: Setting, measure: Measure, max_steps: int, report: Report
) -> tuple[tuple[Rung, ...], int]:
    """The rungs that the budget allows, and the steps that they took."""
    rungs: list[Rung] = []
    used = last = 0
    for factor in factors(setting):
        if max_steps - used <= max(last, 100):  # A lower rung is seldom cheaper.
            break
        agents = [_faster(agent, factor) for agent in setting.agents]
        larger = dataclasses.replace(setting, agents=agents, seed=setting.seed + 1 + len(rungs))
        found = measure(larger, RUNG_PRECISION, max_steps - used, _after(used, report))
        used, last = used + found.steps, found.steps
        if not found.is_within(RUNG_PRECISION):
            break
        rungs.append(Rung(step_size(larger), found.value, found.error))
    return tuple(rungs), used


def _after(used: int, report: Report) -> Report:
    return lambda done: report(used + done)


def _faster(agent: Rule, factor: float) -> Rule:
    """The same rule with larger rates."""
    rates = {"step_size": agent._memory.step_size, **_aspiration_rates(agent._memory)}
    return remade(agent, **{name: factor * rate for name, rate in rates.items()})


def _aspiration_rates(m: APLA) -> dict[str, float]:
    """Those that have an effect on play."""
    rates = {"aspiration_rate": m.aspiration_rate, "aspiration_decay": m.aspiration_decay}
    return {name: rate for name, rate in rates.items() if rate and m.min_satisfaction < 1}

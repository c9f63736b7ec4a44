"""Aspiration-based perturbed learning automata."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final

from numpy.random import Generator

from apla_marl._checks import real
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import (
    FIXED,
    RAW,
    REFUSED,
    Memory,
    RewardRange,
    Rule,
    scale_fields,
    take_in,
)
from apla_marl.agents._spaces import ActionSpace, Mask
from apla_marl.agents._steps import TINY, as_strategy, draw, fill, reinforce, toward


@dataclass(slots=True, kw_only=True)
class Automaton(Memory):
    step_size: Final[float]
    aspiration_rate: Final[float]
    aspiration_decay: Final[float]
    tremble: Final[float]
    min_satisfaction: Final[float]
    warm_up: Final[float]  # In rounds; 0 if the first aspiration is given.
    aspiration: float
    x: list[float]

    def settle(self, action: int, reward: float) -> None:
        make_pure(self, action, reward)


def act(m: Automaton, mask: Mask, rng: Generator) -> int:
    """Step 1: draw from the strategy, or tremble."""
    return draw(m.x, m.n, m.tremble, mask, rng)


def learn(m: Automaton, action: int, reward: float, rng: Generator) -> int:
    """Steps 3 and 4: reinforce the action, and then move the aspiration."""
    if m.scaling == RAW and not can_reinforce(m.step_size, reward):
        return REFUSED
    reward, status = take_in(m, reward)
    warming_up = m.rounds <= m.warm_up
    if warming_up and m.rounds == 1.0:
        m.aspiration = reward
    u, surplus = reward, reward - m.aspiration
    if m.scaling != RAW:
        u, surplus = rescaled(reward, surplus, m.low, m.high)

    reinforce(m.x, m.n, action, m.step_size * u * satisfaction(surplus, m.min_satisfaction))

    m.aspiration = aspire(m.aspiration, reward, m.aspiration_rate, m.aspiration_decay, warming_up)
    return status


def satisfaction(surplus: float, h: float) -> float:
    """The paper's phi."""
    if surplus >= 0.0:
        return 1.0
    return max(h, 1.0 + surplus / h)


def aspire(aspiration: float, reward: float, rate: float, decay: float, warming_up: bool) -> float:
    """The next aspiration."""
    if warming_up:
        return max(aspiration, reward)
    return toward(aspiration, reward, decay if reward < aspiration else rate)


def rescaled(reward: float, surplus: float, low: float, high: float) -> tuple[float, float]:
    """The reward mapped from [low, high] onto [0.1, 1], and the surplus in the same units."""
    if high - low > TINY:  # Any less, and the factor could overflow.
        factor = 0.9 / (high - low)
        return 0.1 + factor * (reward - low), factor * surplus
    return 1.0, 0.0


def can_reinforce(step_size: float, reward: float) -> bool:
    """Whether the update keeps the strategy on the simplex."""
    return (reward >= 0.0) & (step_size * reward < 1.0)


def make_pure(m: Automaton, action: int, reward: float) -> None:
    """The paper's pure strategy state: all probability on the action, aspiring to its reward."""
    fill(m.x, m.n, 0.0)
    m.x[action] = 1.0
    m.aspiration = min(max(reward, m.low), m.high) if m.scaling == FIXED else reward
    m.rounds = max(m.rounds, m.warm_up, 1.0)


def strategy(m: Automaton, out: list[float]) -> None:
    for action in range(m.n):
        out[action] = m.x[action]


RULE = Rule(act, learn, strategy)


class APLA(Learner, name="apla", rule=RULE):
    """Aspiration-based perturbed learning automaton (Chasparis 2018, arXiv 1803.02751).

    It keeps a strategy ``x`` and an aspiration ``rho``. Each round it plays ``a`` from ``x``,
    or trembles and plays uniformly, gets the reward ``u``, and updates::

        x   += eps * u * phi(u - rho) * (e_a - x)     phi(y) = 1 if y >= 0 else max(h, 1 + y/h)
        rho += nu * (u - rho)

    Args:
        action_space: A ``Discrete`` space, or the number of actions.
        step_size: eps. The rule needs ``u >= 0`` and ``eps * u < 1``.
        aspiration_rate: nu.
        tremble: lambda, the probability of a uniform action.
        min_satisfaction: h.
        aspiration_decay: Our extension: used for nu while ``u < rho``. None is the paper's rule.
        initial_strategy: Uniform if None.
        initial_aspiration: The paper leaves it open. If None, ``rho`` is the highest reward so
            far during the first ``ceil(1 / nu)`` rounds.
        reward_range: None takes rewards as they come. ``(low, high)`` maps that range onto
            [0.1, 1] and clips what is outside; ``"auto"`` uses the extremes seen so far.
        seed: Starts the agent's own random stream.
    """

    _memory: Automaton

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        step_size: float = 1e-4,
        aspiration_rate: float = 1e-3,
        tremble: float = 0.01,
        min_satisfaction: float = 0.01,
        aspiration_decay: float | None = None,
        initial_strategy: Sequence[float] | None = None,
        initial_aspiration: float | None = None,
        reward_range: RewardRange = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        rate = real("aspiration_rate", aspiration_rate, "(0, 1]")
        decay = rate if aspiration_decay is None else aspiration_decay
        warms_up = initial_aspiration is None
        self._memory = Automaton(
            n=len(self._actions),
            **scale_fields(reward_range, may_be_raw=True),
            step_size=real(
                "step_size", step_size, "(0, inf)" if reward_range is None else "(0, 1)"
            ),
            aspiration_rate=rate,
            aspiration_decay=real("aspiration_decay", decay, "(0, 1]"),
            tremble=real("tremble", tremble, "[0, 1]"),
            min_satisfaction=real("min_satisfaction", min_satisfaction, "(0, 1]"),
            warm_up=math.ceil(min(1 / rate, 2**52)) if warms_up else 0,
            aspiration=0.0 if warms_up else real("initial_aspiration", initial_aspiration),
            x=as_strategy("initial_strategy", initial_strategy, len(self._actions)),
        )

    @property
    def aspiration(self) -> float | None:
        """The aspiration, in the rewards' own units; None until there is one."""
        m = self._memory
        return m.aspiration if m.rounds or not m.warm_up else None

    def _suited_to(self, players: int, low: float, high: float) -> dict[str, Any]:
        m = self._memory
        fits = can_reinforce(m.step_size, low) and can_reinforce(m.step_size, high)
        return {} if fits or m.scaling != RAW else {"reward_range": "auto"}

    def _refusal(self, reward: float) -> str:
        fix = 'pass reward_range=(low, high) or "auto"'
        if reward < 0:
            return f"reward {reward!r} is negative, which {self._name} cannot reinforce; {fix}"
        return (
            f"step_size * reward must be below 1, but step_size is {self._memory.step_size!r} "
            f"and the reward is {reward!r}; lower step_size, or {fix}"
        )

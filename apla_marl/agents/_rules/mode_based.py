"""Mode-based learning of Pareto-optimal profiles."""

import math
from dataclasses import dataclass
from typing import Any, Final

from numpy.random import Generator

from apla_marl._checks import real, whole
from apla_marl.agents._baseline import CONTENT, DISCONTENT, Baseline, act, adopt, strategy
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import RewardRange, Rule, scale_fields, share_of_range, take_in
from apla_marl.agents._spaces import ActionSpace

_TOP = 0.99  # The rule needs rewards in [0, 1).


@dataclass(slots=True, kw_only=True)
class Modes(Baseline):
    log_perturbation: Final[float]  # A power costs twice as much as an exponential.
    tolerance: Final[float]
    warm_up: Final[float]

    def settle(self, action: int, reward: float) -> None:
        Baseline.settle(self, action, reward)
        self.rounds = max(self.rounds, self.warm_up)


def learn(m: Modes, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    unchanged = action == m.action and abs(reward - m.value) <= m.tolerance
    if m.rounds > m.warm_up and not (m.mood == CONTENT and unchanged):
        adopt(m, action, reward)
        u = _TOP * share_of_range(m, reward - m.low)
        if rng.random() >= math.exp(m.log_perturbation * (1.0 - u)):
            m.mood = DISCONTENT
    return status


class ModeBased(Learner, name="mode_based", rule=Rule(act, learn, strategy)):
    """Mode-based learning (Marden, Young and Pao 2014): it seeks welfare, not equilibrium.

    Write eps for `perturbation`, and map the reward onto ``u`` in [0, 0.99]. When content, it
    plays any action, the usual one included, with probability ``eps**exponent``, and stays content
    while its action and its reward, within `tolerance`, are unchanged. When discontent, it plays
    uniformly. After any change, and when discontent, it adopts the action and the reward, and is
    content with probability ``eps**(1 - u)``.

    A smaller eps favours the welfare optimum more, but takes longer to settle. A run of fewer than
    ``eps**-exponent`` rounds mostly stays where it first settled, so average over runs. Under
    noise, set `tolerance` to the noise's full width, or it is never content for long.

    `exponent` should be at least the number of players; where the agent is given by name, that
    is its default. Our addition: it stays discontent for `warm_up` rounds, to see the range.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        perturbation: float = 3e-4,
        exponent: float = 2,
        tolerance: float = 0.0,
        warm_up: int = 200,
        reward_range: RewardRange = "auto",
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        perturbation = real("perturbation", perturbation, "(0, 1)")
        self._memory = Modes(
            n=len(self._actions),
            **scale_fields(reward_range),
            log_perturbation=math.log(perturbation),
            exploration=perturbation ** real("exponent", exponent, "(0, inf)"),
            tolerance=real("tolerance", tolerance, "[0, inf)"),
            warm_up=whole("warm_up", warm_up),
        )

    def _suited_to(self, players: int, low: float, high: float) -> dict[str, Any]:
        return {"exponent": players} if players > self._arguments["exponent"] else {}

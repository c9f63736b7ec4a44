"""Simple experimentation dynamics."""

from dataclasses import dataclass
from typing import Final

from numpy.random import Generator

from apla_marl._checks import real
from apla_marl.agents._baseline import DISCONTENT, Baseline, act, adopt, strategy
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import Rule, take_in
from apla_marl.agents._spaces import ActionSpace


@dataclass(slots=True, kw_only=True)
class Experimenter(Baseline):
    tolerance: Final[float]


def learn(m: Experimenter, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    if m.mood == DISCONTENT or action == m.action or reward > m.value + m.tolerance:
        adopt(m, action, reward)
    return status


class SimpleExperimentation(
    Learner, name="simple_experimentation", rule=Rule(act, learn, strategy)
):
    """Simple experimentation (Marden, Young, Arslan and Shamma 2009).

    It keeps a baseline action ``b`` and its value ``v``, both from its first, uniform round. It
    plays ``b``, or with probability `exploration` a uniform action ``a``. If ``a == b`` the
    reward becomes ``v``; otherwise it adopts ``(a, u)`` if ``u > v + tolerance``.

    Our addition is `tolerance`, in the rewards' units: under noise, set it to the noise's full
    width. The source's rule has none.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        exploration: float = 0.01,
        tolerance: float = 0.0,
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        self._memory = Experimenter(
            n=len(self._actions),
            exploration=real("exploration", exploration, "[0, 1]"),
            tolerance=real("tolerance", tolerance, "[0, inf)"),
        )

"""Simple experimentation dynamics."""

from numpy.random import Generator

from apla_marl.agents._baseline import DISCONTENT, Baseline
from apla_marl.rules import parameter


class SimpleExperimentation(Baseline, name="simple_experimentation"):
    """Simple experimentation (Marden, Young, Arslan and Shamma 2009).

    It keeps a baseline action ``b`` and its value ``v``, both from its first, uniform round. It
    plays ``b``, or with probability `exploration` a uniform action ``a``. If ``a == b`` the
    reward becomes ``v``; otherwise it adopts ``(a, u)`` if ``u > v + tolerance``.

    Our addition is `tolerance`, in the rewards' units: under noise, set it to the noise's full
    width. The source's rule has none.
    """

    tolerance: float = parameter(0.0, "[0, inf)")

    def update(self, action: int, reward: float, rng: Generator) -> None:
        if self.mood == DISCONTENT or action == self.action or reward > self.value + self.tolerance:
            self.adopt(action, reward)

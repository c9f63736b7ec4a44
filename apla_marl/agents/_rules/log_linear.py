"""Log-linear learning."""

import math

from numpy.random import Generator

from apla_marl.agents._baseline import as_action
from apla_marl.agents._boltzmann import boltzmann, fill_greedy
from apla_marl.rules import InformedRule, Mask, allowed, learned, parameter


class LogLinear(InformedRule, name="log_linear"):
    """Log-linear learning, or logit response (Blume 1993). Informed.

    It keeps its action, but with probability `revision` draws one anew, in proportion to
    ``exp(payoff / temperature)`` against the others' last actions. In a potential game, with one
    `temperature` for all, the long-run shares are in proportion to ``exp(potential /
    temperature)``. That is exact if players revise one at a time. Ours do so independently, so it
    is the limit of a small `revision`.

    `temperature` is in the payoffs' own units. Our addition: if it is None, it is
    `relative_temperature` times the range of the payoffs that this player has been told so far.
    """

    temperature: float | None = parameter(None, "[0, inf)")
    relative_temperature: float = parameter(0.05, "[0, inf)")
    revision: float = parameter(0.1, "(0, 1]")

    low: float = learned(math.inf, shared=True)
    high: float = learned(-math.inf, shared=True)
    action: int = learned(0, as_action)

    def choose(self, mask: Mask, rng: Generator) -> int:
        if self.visits and allowed(mask, self.action) and rng.random() >= self.revision:
            return self.action
        usual = self.relative_temperature * max(self.high - self.low, 0.0)
        heat = usual if self.temperature is None else self.temperature
        return boltzmann(self.would_pay, self.n, heat, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        self.action = action
        for own in range(self.n):
            self.low = min(self.low, self.would_pay[own])
            self.high = max(self.high, self.would_pay[own])

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        if self.visits and allowed(mask, self.action):
            out[self.action] = 1.0
        else:
            fill_greedy(self.would_pay, self.n, mask, out)

    def settle(self, action: int, reward: float) -> None:
        self.action = action
        # It knows nothing of the other actions yet, so it must not revise in the first round.
        self.would_pay = [reward if own == action else -math.inf for own in range(self.n)]

    def _know_range(self, low: float, high: float) -> None:
        self.low, self.high = low, high

"""Fictitious play."""

from numpy.random import Generator

from apla_marl.agents._boltzmann import fill_greedy
from apla_marl.rules import InformedRule, Mask, greedy, learned


class FictitiousPlay(InformedRule, name="fictitious_play"):
    """Fictitious play (Brown 1951): a best reply to all that the others have played. Informed.

    It sums what each of its actions would have paid, and plays the highest sum, with ties broken
    at random. So against several others it replies to the frequencies of their joint actions, and
    not to the product of each one's. Its strategy is that reply: what approaches an equilibrium
    in a zero-sum game is the frequencies of play.
    """

    sums: list[float] = learned(0.0)

    def choose(self, mask: Mask, rng: Generator) -> int:
        return greedy(self.sums, self.n, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        for own in range(self.n):
            self.sums[own] += self.would_pay[own]

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        fill_greedy(self.sums, self.n, mask, out)

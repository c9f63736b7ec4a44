"""What was measured, in the forms that the page, its figure and its claims read."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from benchmarks._studies import NOISE_LEVELS, SHAPES, suite, tuned_learners
from benchmarks.tune import NOISE_RIVALS, SPACES

OURS = ("optimistic_apla", "apla")
# `pla` is APLA without its aspiration, so it is no rival.
RIVALS = tuple(name for name in SPACES if name not in (*OURS, "pla"))


class Share(NamedTuple):
    """A share of runs with its 95% interval. It prints as a percentage."""

    mean: float
    low: float
    high: float

    def __str__(self):
        # Rounding must not turn nearly all runs into all of them, or a few into none.
        return f"{min(max(100 * self.mean, 1), 99) if 0 < self.mean < 1 else 100 * self.mean:.0f}"

    def spelt(self, digits=0):
        """With the interval, rounded outwards."""
        scale = 10**digits
        low = math.floor(round(100 * scale * self.low, 6)) / scale
        high = math.ceil(round(100 * scale * self.high, 6)) / scale
        mean = f"{100 * self.mean:.{digits}f}" if digits else self
        return f"{mean} [{low:.{digits}f}, {high:.{digits}f}]"

    def beats(self, other):
        return self.low > other.high


def _shares(summary):
    columns = [f"payoff_dominant_runs{end}" for end in ("", "_low", "_high")]
    return {key: Share(*own) for key, *own in summary[columns].itertuples()}


@dataclass(frozen=True)
class Scores:
    """Shares of runs on a best equilibrium, by condition, game and learner."""

    tuned: dict
    untuned: dict
    many: dict
    noise: dict

    @classmethod
    def of(cls, studies):
        noise = _shares(studies.under_noise()) | _shares(studies.at_the_papers_values())
        for (level, game, name), own in list(noise.items()):
            if name in NOISE_RIVALS:  # Hindsight, which can only favour the rivals.
                noise[level, game, name] = max(own, noise[level, game, f"{name}, for noise"])
        return cls(
            tuned=_shares(studies.on_suite()) | _shares(studies.on_random_games()),
            untuned={key[1:]: own for key, own in _shares(studies.without_tuning()).items()},
            many={key[2]: own for key, own in _shares(studies.on_many_games()).items()},
            noise=noise,
        )

    def ranking(self):
        """The learners, best first over the suite and the random games."""
        places = [("quiet", "suite"), ("noisy", "suite"), *(("quiet", own) for own in SHAPES)]
        return sorted(
            tuned_learners(), key=lambda name: -sum(self.tuned[*at, name].mean for at in places)
        )

    def places(self):
        """Each condition and game in which the tuned learners met."""
        in_suite = [(condition, game) for condition in ("quiet", "noisy") for game in suite()]
        return [*in_suite, *(("quiet", shape) for shape in SHAPES)]

    def losses(self):
        """Wherever a rival is clearly ahead of one of ours: the place, ours, and those rivals."""
        for name in OURS:
            for at in self.places():
                ahead = [r for r in RIVALS if self.tuned[*at, r].beats(self.tuned[*at, name])]
                if ahead:
                    yield *at, name, sorted(ahead, key=lambda r: -self.tuned[*at, r].mean)

    def kept(self, name):
        """The part of its noise-free share on random games that is left at the heaviest noise."""
        quiet, loud = (self.noise[NOISE_LEVELS[end], "5x5", name].mean for end in (0, -1))
        return loud / quiet if quiet else 0.0


def margin(shares):
    """How far, in percentage points, any of these intervals reaches from its share."""
    return max(100 * max(own.high - own.mean, own.mean - own.low) for own in shares)

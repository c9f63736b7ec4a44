"""What tuning and the results share: how learners are set to play, and the options."""

import argparse
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from apla_marl import compare, specs

ROOT = Path(__file__).parents[1]
RECORD = Path("benchmarks", "_tuned.json")
ROUNDS, QUICK_ROUNDS = 50_000, 200
# Gaussian noise has no bounds, so its width is taken as this many standard deviations.
GAUSSIAN_WIDTH = 6


@dataclass(frozen=True)
class Learner:
    """A learner with its parameters."""

    agent: str
    parameters: dict = field(default_factory=dict)
    # An agent file cannot hold this, since `tolerance` is in the units of one game's rewards.
    tolerance_share: float = 0.0

    @classmethod
    def from_file(cls, path, tolerance_share=0.0):
        table = tomllib.loads(path.read_text(encoding="utf-8"))
        return cls(table["agent"], table.get("parameters", {}), tolerance_share)

    def but(self, **parameters):
        return replace(self, parameters=self.parameters | parameters)

    def spelt(self, game=None):
        """The string that makes it, with a tolerance to suit the game's noise."""
        parameters = dict(self.parameters)
        if game is not None and game.noise and self.tolerance_share:
            width = game.noise * (GAUSSIAN_WIDTH if game.noise_kind == "gaussian" else 2)
            parameters["tolerance"] = self.tolerance_share * width
        return specs.spell(self.agent, parameters)


def compare_learners(games, tuned_learners, **options):
    """The rows of `compare`, for pairs of a label and a game, and tuned_learners by label."""
    parts = [
        compare(
            {label: game},
            {name: own.spelt(game) for name, own in tuned_learners.items()},
            **options,
        )
        for label, game in games
    ]
    # Games that share a label are summarised as one, whatever was adapted to each.
    return pd.concat(parts, ignore_index=True).assign(adapted="")


def with_noise_share(game, share):
    """The game with uniform noise of up to this share of its range of payoffs, either way."""
    return game.with_noise(round(share * float(np.ptp(game.payoffs)), 12))


def parse_options(name, description, arguments):
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{name}", description=description)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("--out", type=Path, help="write under this folder, not the repository")
    parser.add_argument("--workers", type=int, help="threads; they do not change the results")
    options = parser.parse_args(arguments)
    if options.quick and (options.out is None or options.out.resolve() == ROOT.resolve()):
        parser.error("--quick gives meaningless numbers, so it needs --out with another folder")
    options.out = options.out or ROOT
    return options


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")

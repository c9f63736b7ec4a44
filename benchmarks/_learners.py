"""What tuning and the results share: how learners are set to play, and the options."""

import argparse
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from apla_marl import compare, specs
from apla_marl.agents._rules import INFORMED
from apla_marl.games import MarkovGame
from apla_marl.games._lottery import outcomes_of

ROOT = Path(__file__).parents[1]
RECORD = Path("benchmarks", "_tuned.json")
ROUNDS, QUICK_ROUNDS = 50_000, 1000
DISCOUNT = 0.9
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
        """The string that makes it, with a tolerance and a discount to suit the game."""
        parameters = dict(self.parameters)
        if game is not None and self.tolerance_share and (width := noise_width(game)):
            parameters["tolerance"] = self.tolerance_share * width
        if isinstance(game, MarkovGame):
            parameters["discount"] = DISCOUNT
        return specs.spell(self.agent, parameters)

    def can_play(self, game):
        return not (self.agent in INFORMED and isinstance(game, MarkovGame))


def noise_width(game):
    """How far apart two rewards of one profile can be."""
    if isinstance(game, MarkovGame):
        return max(map(noise_width, game.stages))
    drawn = float(np.ptp(outcomes_of(game._source)[0], axis=0).max())
    return drawn + game.noise * (GAUSSIAN_WIDTH if game.noise_kind == "gaussian" else 2)


def play_all(games, learners, **options):
    """The rows of `compare`, with `success`, for a list of games and learners by label.

    The rows' `game` is a place in the list.
    """
    batches = {}  # A call costs as much as several runs, so games share one where they can.
    for place, game in enumerate(games):
        spelt = tuple((name, own.spelt(game)) for name, own in learners.items())
        batches.setdefault(spelt, {})[str(place)] = game
    parts = [compare(batch, dict(spelt), **options) for spelt, batch in batches.items()]
    rows = pd.concat(parts, ignore_index=True).astype({"game": int})
    share = rows["payoff_dominant_share"]
    success = (share > 0.5).astype(float).where(share.notna(), rows.get("optimal_policy", np.nan))
    return rows.assign(success=success)


def parse_options(name, description, arguments):
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{name}", description=description)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("--out", type=Path, help="write under this folder, not the repository")
    parser.add_argument("--workers", type=int, help="threads; they do not change the results")
    parser.add_argument(
        "--only", nargs="*", metavar="LEARNER", help="redo these, and keep what the others last got"
    )
    options = parser.parse_args(arguments)
    if options.quick and (options.out is None or options.out.resolve() == ROOT.resolve()):
        parser.error("--quick gives meaningless numbers, so it needs --out with another folder")
    if unknown := {*(options.only or ())} - {path.stem for path in ROOT.glob("agents/*.toml")}:
        parser.error(f"--only takes the names of files in agents/, not {min(unknown)!r}")
    options.out = options.out or ROOT
    return options


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")

"""What was measured, in the forms that the page, its figure and its claims read."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from apla_marl import summarize
from apla_marl.agents._rules import INFORMED
from benchmarks._studies import TEAMS

# What `summarize` calls our measures.
_COLUMNS = {"success": "payoff_dominant_runs", "reward": "welfare", "settled": "settled_runs"}


class Estimate(NamedTuple):
    """A mean with its 95% interval. It prints as a percentage."""

    mean: float
    low: float
    high: float

    def __str__(self):
        # Rounding must not turn nearly all runs into all of them, or a few into none.
        return f"{min(max(100 * self.mean, 1), 99) if 0 < self.mean < 1 else 100 * self.mean:.0f}"

    def spelt(self, digits=0, unit=0.01):
        """With the interval, rounded outwards."""
        steps = 10**digits
        low = np.floor(round(steps * self.low / unit, 6)) / steps + 0.0
        high = np.ceil(round(steps * self.high / unit, 6)) / steps + 0.0
        mean = self if (digits, unit) == (0, 0.01) else f"{self.mean / unit:.{digits}f}"
        return f"{mean} [{low:.{digits}f}, {high:.{digits}f}]"


class Scores:
    """A study's runs, pooled by their `game` and `agent`."""

    def __init__(self, rows):
        rows = rows.reindex(columns=["game", "agent", "success", "reward", "settling_round"])
        self._rows = (
            rows.rename(columns={"success": "payoff_dominant_share", "reward": "welfare"})
            .reset_index(drop=True)
            .assign(nash_share=math.nan, run=range(len(rows)))
        )
        self._summary = summarize(self._rows).set_index(["game", "agent"])

    def __contains__(self, place):
        return place in self._summary.index

    def of(self, game, agent, measure="success"):
        return _estimate(self._summary.loc[game, agent], _COLUMNS.get(measure, measure))

    def lead(self, game, agent, other, measure="success"):
        """The difference between two agents."""
        rows = self._rows[(self._rows["game"] == game) & self._rows["agent"].isin([agent, other])]
        summary = summarize(rows, against=other).set_index("agent")
        return _estimate(summary.loc[agent], f"{_COLUMNS.get(measure, measure)}_difference")

    def is_ahead(self, game, agent, other, measure="success"):
        return self.lead(game, agent, other, measure).low > 0

    def ranking(self, game, measure="success"):
        """The agents, highest first."""
        means = self._summary.loc[game, _COLUMNS.get(measure, measure)]
        return list(means.sort_values(ascending=False, kind="stable").index)


def _estimate(row, column):
    return Estimate(*(row[column + end] for end in ("", "_low", "_high")))


class Findings:
    """Every study. The suite's games are its groups, "Teams" for three of them, and "All"."""

    def __init__(self, studies):
        rows = studies.self_play()
        everywhere = rows[~rows["agent"].isin([*INFORMED, "planner"])].assign(game="All")
        teams = rows[rows["group"].isin(TEAMS)].assign(game="Teams")
        self.suite = Scores(pd.concat([rows.assign(game=rows["group"]), teams, everywhere]))
        self.ordinal = Scores(studies.cross_play())
        self.untuned = Scores(studies.untuned())
        self.noise = Scores(studies.under_noise())

    def at_its_best(self, game, name):
        """Which of a rival's two settings did better in noise. Hindsight only favours it."""
        labels = [own for own in (name, f"{name}, for noise") if (game, own) in self.noise]
        return max(labels, key=lambda own: self.noise.of(game, own).mean)

"""Strategies and aspirations over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from apla_marl.plots._figures import PALETTE, draw_band, line_style, plain, tidy

_MAX_ACTIONS = 8


@dataclass(frozen=True)
class Trajectory:
    """One player over time. Arrays are ``(runs, snapshots)``, and `actions` has one more axis."""

    title: str
    rounds: NDArray[np.int64]
    action_names: Sequence[str]
    actions: NDArray[np.float64]
    is_strategy: bool  # If not, `actions` holds how often each was played.
    rewards: NDArray[np.float64]
    aspirations: NDArray[np.float64]
    returns: NDArray[np.float64] | None = None  # NaN where no episode ended.


def draw_trajectories(figure: Figure, title: str, trajectories: Sequence[Trajectory]) -> None:
    """A column for each trajectory: its strategy, its reward and aspiration, and its returns."""
    rows = 2 if trajectories[0].returns is None else 3
    figure.set_size_inches(max(6.5, 0.8 + 4.2 * len(trajectories)), 1.2 + 2.5 * rows)
    grid = figure.subplots(rows, len(trajectories), sharex=True, sharey="row", squeeze=False)
    for own, column in zip(trajectories, grid.T, strict=True):
        draw_column(own, *column)
    figure.suptitle(with_spread(title, trajectories[0]), size="medium")


def with_spread(title: str, own: Trajectory) -> str:
    """The title, and what lines and bands mean if there are several runs."""
    spread = "\nlines: mean over runs; bands: 10th to 90th percentile"
    return plain(title, 90) + spread * (len(own.rewards) > 1)


def shown_actions(own: Trajectory) -> list[int]:
    """Those that are likeliest at the end, in the order in which they get their colours."""
    return sorted(np.argsort(-np.nan_to_num(own.actions[:, -1]).mean(axis=0))[:_MAX_ACTIONS])


def draw_column(own: Trajectory, above: Axes, below: Axes, *last: Axes) -> None:
    """One trajectory. Its returns take a third panel."""
    for index, action in enumerate(shown_actions(own)):
        label = plain(own.action_names[action] or f"#{action}", 20)
        _band(above, own.rounds, own.actions[:, :, action], label=label, **line_style(index))
    is_cut = len(own.action_names) > _MAX_ACTIONS
    above.legend(title="likeliest actions" if is_cut else "action", fontsize="small")
    above.set_title(plain(own.title, 44), fontsize="medium")
    above.set_ylabel("probability in the strategy" if own.is_strategy else "share of rounds")
    above.set_ylim(-0.03, 1.03)
    _band(below, own.rounds, own.rewards, label="mean reward", color=PALETTE[2])
    if not np.isnan(own.aspirations).all():
        style = {"color": PALETTE[6], "linestyle": "--"}
        _band(below, own.rounds, own.aspirations, label="aspiration", **style)
    below.legend(fontsize="small")
    below.set_ylabel("reward")
    if own.returns is not None:
        _band(last[0], own.rounds, own.returns, color=PALETTE[0])
        last[0].set_ylabel("mean return of an episode")
    for axes in (above, below, *last):
        tidy(axes, rounds_on_x=True)
    axes.set_xlabel("round")


def _band(axes: Axes, rounds: NDArray[np.int64], runs: NDArray[np.float64], **style: Any) -> None:
    if (is_known := ~np.isnan(runs).all(axis=0)).any():  # A gap would hide its neighbours.
        rounds, runs = rounds[is_known], runs[:, is_known]
    low, high = np.percentile(runs, [10, 90], axis=0)
    draw_band(axes, rounds, runs.mean(axis=0), low, high, **style)

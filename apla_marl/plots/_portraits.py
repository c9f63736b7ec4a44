"""The flow over a square or a simplex of strategies, with basins and runs.

A point is two probabilities: in the square, each player's of its first action; in the simplex, the
common ones of the first two actions.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.tri import Triangulation
from numpy.typing import NDArray

from apla_marl.plots._figures import PALETTE, plain

Points = NDArray[np.float64]

_CORNERS = np.array([[0.5, math.sqrt(0.75)], [0.0, 0.0], [1.0, 0.0]])
_ON_TOP: Any = {
    "clip_on": False,
    "linestyle": "",
    "color": "black",
    "zorder": 5,
    "in_layout": False,
}
_EQUILIBRIUM = _ON_TOP | {"marker": "s", "markersize": 13, "markerfacecolor": "none"}
_REST = _ON_TOP | {"marker": "o", "markersize": 8}
_START = _ON_TOP | {"marker": "o", "markersize": 4.5, "markerfacecolor": "white", "zorder": 4}
_OWN_START = _START | {"marker": "*", "markersize": 13}
_RUN: Any = {"color": "black", "linewidth": 0.9}
_ARROW, _TINT = "#666666", 0.32


class Region(NamedTuple):
    """The starts that lead to one end."""

    name: str
    holds: NDArray[np.bool_]  # For each of the picture's starts.
    rests: Points  # Where the players come to rest; none if the region is not a basin.


class Picture(NamedTuple):
    """What one panel shows."""

    title: str
    caption: str
    action_names: Sequence[Sequence[str]]
    starts: Points
    regions: Sequence[Region]
    tails: Points
    arrows: Points
    equilibria: Points
    runs: Sequence[Points]  # Each (lines, times, 2). The first is from the agents' own start.


def draw_portraits(figure: Figure, game: str, pictures: Sequence[Picture]) -> None:
    """The pictures side by side, above their key. A basin has the same colour in each."""
    count, width = len(pictures), 5.0 if len(pictures) > 1 else 6.4
    captions = [textwrap.wrap(picture.caption, int(13.5 * width)) for picture in pictures]
    names = [own.name for picture in pictures for own in picture.regions]
    across = 2 if max(map(len, names)) < 22 else 1
    rows = -(-max(len(picture.regions) for picture in pictures) // across)
    heights = [width - 0.85, 0.3 + 0.2 * rows, 0.16 * max(map(len, captions)), 0.2]  # In inches.
    figure.set_size_inches(width * count, sum(heights) + 1.45)
    grid = figure.add_gridspec(4, count, height_ratios=heights)
    basins = [own.name for picture in pictures for own in picture.regions if own.rests.size]
    colours = {name: PALETTE[k % 6] for k, name in enumerate(dict.fromkeys(basins))}
    for column, picture in enumerate(pictures):
        handles = _draw(figure.add_subplot(grid[0, column]), picture, colours)
        title = "where the mean flow ends, and from what share of the starts"
        _add_key(figure.add_subplot(grid[1, column]), handles, title, across)
        below = figure.add_subplot(grid[2, column])
        below.text(
            0.5,
            1,
            "\n".join(captions[column]),
            ha="center",
            va="top",
            size="small",
            in_layout=False,
        )
        below.set_axis_off()
    key = [
        Line2D(
            [], [], color=_ARROW, linestyle="", marker=r"$\rightarrow$", ms=12, label="mean flow"
        ),
        Line2D([], [], **_START | _RUN | {"linestyle": "-"}, label="real run"),
        Line2D([], [], **_OWN_START, label="agents' own start"),
        Line2D([], [], **_REST, markerfacecolor=PALETTE[7], label="rest point"),
        Line2D([], [], **_EQUILIBRIUM | {"markersize": 10}, label="pure equilibrium"),
    ]
    _add_key(figure.add_subplot(grid[3, :]), key, "", len(key))
    figure.suptitle(plain(game, 50 * count), size="large")


def _add_key(axes: Axes, handles: Sequence[Artist], title: str, across: int) -> None:
    small: Any = {"fontsize": "small", "title_fontsize": "small", "columnspacing": 1.0}
    legend = axes.legend(handles=handles, title=title, ncols=across, loc="center", **small)
    legend.set(in_layout=False, frame_on=False)
    axes.set_axis_off()


def _draw(axes: Axes, picture: Picture, colours: dict[str, str]) -> list[Patch]:
    is_simplex = len(picture.action_names[0]) == 3

    def placed(points: Points) -> Any:
        return (_CORNERS[2] + points @ (_CORNERS[:2] - _CORNERS[2]) if is_simplex else points).T

    mesh, handles = Triangulation(*placed(picture.starts)), []
    for name, holds, rests in picture.regions:
        colour = colours.get(name, PALETTE[7])
        axes.tricontourf(mesh, 1.0 * holds, [0.5, 1.5], colors=[colour], alpha=_TINT)
        axes.plot(*placed(rests), **_REST, markerfacecolor=colour)
        share = f"{holds.mean():.0%}" if holds.mean() > 0.005 else "under 1%"
        handles.append(Patch(color=colour, alpha=_TINT, label=f"{plain(name, 64)}: {share}"))
    tails = placed(picture.tails)
    arrows = placed(picture.tails + picture.arrows) - tails
    speeds = np.hypot(*arrows)
    # Speeds span orders of magnitude, and a slow arrow must still show its direction.
    lengths = 0.05 * np.maximum(speeds / (speeds.max() or 1.0), 1e-3) ** 0.15
    arrows *= np.divide(lengths, speeds, out=np.zeros_like(speeds), where=speeds > 0)
    style: Any = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
    axes.quiver(*tails, *arrows, color=_ARROW, width=0.004, headwidth=4, **style)
    for run in picture.runs:
        for line, points in enumerate(run):
            axes.plot(*placed(points), **_RUN, linestyle="-" if line == 0 else ":", clip_on=False)
        axes.plot(*placed(run[:, 0]), **_START)
    axes.plot(*placed(picture.runs[0][:, 0]), **_OWN_START)
    axes.plot(*placed(picture.equilibria), **_EQUILIBRIUM)
    (_frame_simplex if is_simplex else _frame_square)(axes, picture.action_names)
    axes.set_title(plain(picture.title, 48), pad=12, fontsize="medium")
    return handles


def _frame_square(axes: Axes, names: Sequence[Sequence[str]]) -> None:
    x, y = (
        f"player_{player}: probability of {plain(first, 20)}, not {plain(second, 20)}"
        for player, (first, second) in enumerate(names)
    )
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=x, ylabel=y, aspect="equal")
    axes.tick_params(pad=6)


def _frame_simplex(axes: Axes, names: Sequence[Sequence[str]]) -> None:
    axes.add_patch(Polygon(_CORNERS, fill=False, linewidth=0.8))
    sides = (("center", "bottom", 0.035), ("left", "top", -0.035), ("right", "top", -0.035))
    for name, (x, y), (across, up, gap) in zip(names[0], _CORNERS, sides, strict=True):
        axes.text(x, y + gap, f"always {plain(name, 20)}", ha=across, va=up)
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.09, 0.95), aspect="equal")
    axes.set_axis_off()

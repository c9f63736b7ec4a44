"""Tables of numbers as colours."""

from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from apla_marl.plots._figures import panels, plain

_MAX_TICKS = 30


@dataclass(frozen=True, kw_only=True)
class HeatMap:
    """`values` is ``(rows, columns)``, with NaN for what is missing."""

    title: str
    row_axis: str
    column_axis: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: NDArray[np.float64]
    measure: str
    is_share: bool


def draw_heat_maps(figure: Figure, maps: Sequence[HeatMap]) -> None:
    """One panel each, large enough for its labels."""
    rows, columns = (max(min(own.values.shape[k], _MAX_TICKS) for own in maps) for k in (0, 1))
    side = min(max(len(label) for own in maps for label in own.rows), 32)
    foot = min(max(len(label) for own in maps for label in own.columns), 32)
    width = 1.8 + 0.08 * side + max(0.55 * columns, 2.4)
    height = 1.0 + 0.05 * foot + max(0.42 * rows, 2.2)
    every = panels(figure, len(maps), width, height, columns=max(int(15 // width), 1))
    for axes, own in zip(every, maps, strict=True):
        _draw(axes, own)


def _draw(axes: Axes, own: HeatMap) -> None:
    """The numbers are written in too, where there is room."""
    colours = matplotlib.colormaps["viridis"].with_extremes(bad="#dddddd")
    low, high = (0.0, 1.0) if own.is_share else (None, None)
    image = axes.imshow(own.values, cmap=colours, vmin=low, vmax=high, aspect="auto")
    bar = axes.figure.colorbar(image, ax=axes)
    bar.set_label(plain(own.measure, 30), fontsize="small")
    for axis, labels in ((axes.yaxis, own.rows), (axes.xaxis, own.columns)):
        places = range(0, len(labels), -(-len(labels) // _MAX_TICKS))
        axis.set_ticks(places, [plain(labels[place], 32) for place in places], fontsize="small")
    if max(map(len, own.columns)) > 6:
        for label in axes.get_xticklabels():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
    axes.set(xlabel=plain(own.column_axis), ylabel=plain(own.row_axis))
    axes.set_title(plain(own.title, 44), fontsize="medium")
    if max(own.values.shape) <= _MAX_TICKS:
        shades = np.asarray(image.norm(own.values))
        for (row, column), value in np.ndenumerate(own.values):
            text = "n/a" if np.isnan(value) else f"{value:{'.2f' if own.is_share else '.3g'}}"
            colour = "white" if shades[row, column] < 0.6 else "black"
            axes.text(column, row, text, ha="center", va="center", color=colour, size="small")

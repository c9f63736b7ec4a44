"""Tables of numbers as colours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from apla_marl.plots._figures import mark_styles, panels, plain

_MAX_TICKS, _LABEL_WIDTH = 30, 32


@dataclass(frozen=True, kw_only=True)
class HeatMap:
    """`values` is ``(rows, columns)``, with NaN for what is missing."""

    title: str
    row_axis: str
    column_axis: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: NDArray[np.float64]
    marks: NDArray[np.str_]  # A note on each value, or none, which a legend spells out.
    measure: str
    is_share: bool
    is_by_row: bool = False  # Each row has a scale of its own, as the returns of envs do.


def draw_heat_maps(figure: Figure, maps: Sequence[HeatMap]) -> None:
    """One panel each, large enough for its labels."""
    sides, feet = zip(*map(_ticks, maps), strict=True)
    side, foot = (_longest_line(ticks) for ticks in (sides, feet))
    lines = max(text.count("\n") + 1 for ticks in sides for text in ticks.values())
    upright = any(map(_is_wrapped, feet))
    width = 1.8 + 0.08 * side + max(0.55 * max(map(len, feet)), 2.4)
    height = 1.0 + (0.075 if upright else 0.05) * foot
    height += max((0.17 + 0.14 * lines) * max(map(len, sides)), 1.3)
    every = panels(figure, len(maps), width, height, columns=max(int(15 // width), 1))
    styles, handles = mark_styles(str(mark) for own in maps for mark in own.marks.flat), {}
    for axes, own in zip(every, maps, strict=True):
        _draw(axes, own)
        for mark, style in styles.items():
            rows, columns = np.nonzero(own.marks == mark)
            corners = columns + 0.36, rows - 0.3
            [handles[mark]] = axes.plot(*corners, "k", ls="", scalex=False, scaley=False, **style)
    if handles:
        texts = [plain(mark, 60) for mark in handles]
        figure.legend(handles.values(), texts, loc="outside lower center", fontsize="small")
        figure.set_figheight(figure.get_figheight() + 0.15 + 0.2 * len(texts))


def _ticks(own: HeatMap) -> tuple[dict[int, str], dict[int, str]]:
    """The labels of rows and of columns, by place. A large map gets only some."""
    most_rows = len(own.rows) if own.values.size <= _MAX_TICKS**2 else _MAX_TICKS
    rows, columns = (
        {k: plain(labels[k], _LABEL_WIDTH) for k in range(0, len(labels), -(-len(labels) // most))}
        for labels, most in ((own.rows, most_rows), (own.columns, _MAX_TICKS))
    )
    return rows, columns


def _longest_line(every: Sequence[dict[int, str]]) -> int:
    return max(len(line) for ticks in every for text in ticks.values() for line in text.split("\n"))


def _is_wrapped(ticks: dict[int, str]) -> bool:
    return any("\n" in text for text in ticks.values())


def _within_rows(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """From 0 at each row's lowest to 1 at its highest; a half where these are equal."""
    low, high = (own.reduce(values, axis=1, keepdims=True) for own in (np.fmin, np.fmax))
    shares: NDArray[np.float64] = np.divide(
        values - low, high - low, out=values * 0 + 0.5, where=high > low
    )
    return shares


def _number_style(own: HeatMap, row: int) -> str:
    """The same decimals throughout a scale, with three digits for the largest value."""
    values = own.values[row] if own.is_by_row else own.values
    size = 1.0 if own.is_share else float(np.abs(np.nan_to_num(values)).max()) or 1.0
    return f"z.{max(2 - math.floor(math.log10(size)), 0)}f" if 0.01 <= size < 1e6 else "z.0e"


def _draw(axes: Axes, own: HeatMap) -> None:
    """The numbers are written in too, where there is room."""
    colours = matplotlib.colormaps["viridis"].with_extremes(bad="#dddddd")
    low, high = (0.0, 1.0) if own.is_share or own.is_by_row else (None, None)
    shown = _within_rows(own.values) if own.is_by_row else own.values
    image = axes.imshow(shown, cmap=colours, vmin=low, vmax=high, aspect="auto")
    bar = axes.figure.colorbar(image, ax=axes)
    bar.set_label(plain(own.measure, 30 if len(own.rows) > 5 else 20), fontsize="small")
    if own.is_by_row:
        bar.set_ticks([0, 1], labels=["row's\nlowest", "row's\nhighest"], fontsize="x-small")
    rows, columns = _ticks(own)
    for axis, ticks in ((axes.yaxis, rows), (axes.xaxis, columns)):
        axis.set_ticks(list(ticks), list(ticks.values()), fontsize="small")
    if _is_wrapped(columns):  # Slanted, one label's lines would run into the next one's.
        axes.tick_params(axis="x", labelrotation=90)
    elif _longest_line([columns]) > 6:
        for label in axes.get_xticklabels():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
    axes.set(xlabel=plain(own.column_axis), ylabel=plain(own.row_axis))
    axes.set_title(plain(own.title, 36), fontsize="medium")
    if own.values.shape == (len(rows), len(columns)):
        shades = np.asarray(image.norm(shown))
        for (row, column), value in np.ndenumerate(own.values):
            text = "n/a" if np.isnan(value) else f"{value:{_number_style(own, row)}}"
            colour = "white" if shades[row, column] < 0.6 else "black"
            axes.text(column, row, text, ha="center", va="center", color=colour, size="small")

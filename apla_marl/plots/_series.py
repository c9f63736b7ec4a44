"""Measured points with error bars."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from apla_marl.plots._figures import line_style, panels, tidy


class Series(NamedTuple):
    """Points with their standard errors; NaN where nothing is known."""

    label: str
    x: ArrayLike
    y: ArrayLike
    errors: ArrayLike


class Panel(NamedTuple):
    """Series on common axes."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    shrinking_x: bool = False  # A logarithmic axis that runs towards zero.


def draw_series(figure: Figure, every: Sequence[Panel]) -> None:
    """The panels side by side, with 95% intervals."""
    for axes, panel in zip(panels(figure, len(every), 4.4, 3.9, columns=3), every, strict=True):
        for index, (label, x, y, errors) in enumerate(panel.series):
            style = line_style(index)
            style.update(marker="os^D"[index % 4], markersize=4)
            axes.errorbar(x, y, 1.96 * np.asarray(errors), label=label, capsize=3, **style)
        if panel.shrinking_x:
            axes.set_xscale("log")
            axes.invert_xaxis()
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        axes.set_title(panel.title, fontsize="medium")
        axes.legend(fontsize="small")
        tidy(axes)
    figure.supxlabel("Bars: 95% intervals. Runs that did not mix give no point.", size="small")

"""Learning curves, one panel per game."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from apla_marl.plots._figures import (
    allowing_missing_glyphs,
    draw_band,
    line_style,
    mark_styles,
    panels,
    plain,
    tidy,
)


class Curve(NamedTuple):
    """A mean over time, with a band around it."""

    label: str
    mark: str  # A note on this curve alone, which the legend spells out.
    rounds: NDArray[np.float64]
    mean: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]


def draw_curves(
    figure: Figure,
    games: Mapping[str, Sequence[Curve]],
    measures: Mapping[str, str],
    labels: list[str],
    note: str = "",
) -> None:
    """Each label keeps its colour in every panel, and one legend, headed by `note`, serves all."""
    width = 4.4 if len(games) > 1 else 7.5
    every = panels(figure, len(games), width, 0.68 * width, columns=3)
    alpha, thickness = min(0.18, 0.7 / len(labels)), 1.5 if len(labels) <= 8 else 1.0
    marks = mark_styles(curve.mark for curves in games.values() for curve in curves)
    for axes, (game, curves) in zip(every, games.items(), strict=True):
        for label, mark, rounds, mean, low, high in curves:
            style = line_style(labels.index(label)) | {"linewidth": thickness}
            if mark:
                style |= marks[mark] | {"markevery": max(len(rounds) // 6, 1)}
            known = ~np.isnan(mean)
            if known.any():
                draw_band(axes, rounds[known], mean[known], low[known], high[known], alpha, **style)
        if curves and not axes.lines:
            axes.text(0.5, 0.5, "no episode ended", ha="center", transform=axes.transAxes)
        axes.set_title(plain(game, 40), fontsize="medium")
        axes.set(xlabel="round", ylabel=measures[game])
        tidy(axes, rounds_on_x=True)
        axes.locator_params(axis="x", nbins=6, integer=True)
    handles = [Line2D([], [], **line_style(index)) for index in range(len(labels))]
    handles += [Line2D([], [], color="black", linestyle="", **own) for own in marks.values()]
    _add_legend(figure, handles, [plain(text, 60) for text in (*labels, *marks)], note)


def _add_legend(figure: Figure, handles: list[Line2D], texts: list[str], note: str) -> None:
    """Below the panels, in as many columns as fit. The figure grows to make room for it."""
    options: Any = {"loc": "outside lower center", "fontsize": "small", "title_fontsize": "small"}
    for across in range(min(len(texts), 6), 0, -1):
        legend = figure.legend(handles, texts, ncols=across, title=note or None, **options)
        with allowing_missing_glyphs():
            box = legend.get_window_extent()
        width, height = box.width / figure.dpi + 0.2, box.height / figure.dpi + 0.2
        if width <= figure.get_figwidth() or across == 1:
            break
        legend.remove()
    figure.set_size_inches(max(width, figure.get_figwidth()), figure.get_figheight() + height)

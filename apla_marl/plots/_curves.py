"""Learning curves, one panel per game."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from apla_marl.plots._figures import draw_band, line_style, panels, plain, tidy


class Curve(NamedTuple):
    """A mean over time, with a band around it."""

    label: str
    rounds: NDArray[np.float64]
    mean: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]


def draw_curves(figure: Figure, games: Mapping[str, Sequence[Curve]], labels: list[str]) -> None:
    """Each label keeps its colour in every panel, and one legend serves all."""
    width = 4.4 if len(games) > 1 else 7.5
    every = panels(figure, len(games), width, 0.68 * width, columns=3)
    for axes, (game, curves) in zip(every, games.items(), strict=True):
        for label, rounds, mean, low, high in curves:
            alpha = min(0.18, 0.7 / len(labels))
            draw_band(axes, rounds, mean, low, high, alpha, **line_style(labels.index(label)))
        axes.set_title(plain(game, 44), fontsize="medium")
        axes.set(xlabel="round", ylabel="mean reward per player")
        tidy(axes, rounds_on_x=True)
    texts = [plain(label, 60) for label in labels]
    longest = max(len(line) for text in texts for line in text.split("\n"))
    across = max(1, min(len(labels), int(figure.get_figwidth() / (0.7 + 0.075 * longest))))
    lines = max(text.count("\n") + 1 for text in texts) * -(-len(labels) // across)
    figure.set_figheight(figure.get_figheight() + 0.22 * lines)
    handles = [Line2D([], [], **line_style(index)) for index in range(len(labels))]
    figure.legend(handles, texts, loc="outside lower center", ncols=across, fontsize="small")

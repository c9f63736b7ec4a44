"""The solution of the mean dynamics over time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from apla_marl.plots._figures import PALETTE, line_style, plain, tidy

_MAX_ACTIONS = 8


class MeanPath(NamedTuple):
    """One player over time."""

    title: str
    action_names: Sequence[str]
    strategies: NDArray[np.float64]  # (times, actions)
    aspirations: NDArray[np.float64]


def draw_mean_paths(
    figure: Figure,
    game: str,
    rounds: NDArray[np.int64],
    paths: Sequence[MeanPath],
    doubtful_from: int | None,
) -> None:
    """A column for each player: its strategy above, and its aspiration below."""
    figure.set_size_inches(max(6.5, 0.8 + 4.2 * len(paths)), 6.0)
    grid = figure.subplots(2, len(paths), sharex=True, sharey="row", squeeze=False)
    for own, (above, below) in zip(paths, grid.T, strict=True):
        likeliest = np.argsort(-np.nanmax(own.strategies, axis=0), kind="stable")[:_MAX_ACTIONS]
        for index, action in enumerate(sorted(likeliest)):
            label = plain(own.action_names[action] or f"#{action}", 20)
            above.plot(rounds, own.strategies[:, action], label=label, **line_style(index))
        is_cut = len(own.action_names) > _MAX_ACTIONS
        above.legend(title="likeliest actions" if is_cut else "action", fontsize="small")
        above.set_title(plain(own.title, 44), fontsize="medium")
        above.set(ylabel="probability in the strategy", ylim=(-0.03, 1.03))
        below.plot(rounds, own.aspirations, color=PALETTE[6], linestyle="--")
        below.set(xlabel="round", ylabel="aspiration", xlim=(0, rounds[-1]))
        for axes in (above, below):
            if doubtful_from is not None:
                axes.axvspan(doubtful_from, rounds[-1], color=PALETTE[7], alpha=0.2, linewidth=0)
            tidy(axes, rounds_on_x=True)
    doubt = "\ngrey: this need not be the mean of the runs; see the notes"
    title = f"{plain(game, 70)}: mean dynamics" + doubt * (doubtful_from is not None)
    figure.suptitle(title, size="medium")

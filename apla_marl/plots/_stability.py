"""Long-run shares, the limit chain, and ladders of escape times."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from apla_marl.plots._figures import PALETTE, draw_band, line_style, panels, plain, tidy

_MAX_STATES = 6
_MAX_LABELS = 12
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}


class Shares(NamedTuple):
    """Some profiles' shares, the largest first."""

    names: Sequence[str]
    shares: NDArray[np.float64]
    errors: NDArray[np.float64]
    is_equilibrium: NDArray[np.bool_]
    is_long_run: bool


class Chain(NamedTuple):
    """A sampled chain, with NaN for what is unknown."""

    names: Sequence[str]
    matrix: NDArray[np.float64]
    upper_bounds: NDArray[np.float64]
    distribution: NDArray[np.float64]


class Ladder(NamedTuple):
    """Escape times, each as a step size, the log10 of the rounds, and its standard error."""

    label: str
    rungs: NDArray[np.float64]  # (rungs, 3)
    curve: NDArray[np.float64]  # (points, 3): the fitted form; empty if none was used.
    own: tuple[float, float, float]  # At the agents' own step; NaN if it is unknown.


def draw_stability(
    figure: Figure, title: str, shares: Shares, chain: Chain | None, ladders: Sequence[Ladder] = ()
) -> None:
    """The shares as bars, the chain as arrows between its likeliest states, and any ladders."""
    count = 1 + (chain is not None) + 2 * bool(ladders)
    every = panels(figure, count, 6.4, 5.2, columns=3 if count == 3 else 2)
    _draw_shares(every[0], shares)
    if chain is not None:
        _draw_chain(every[1], chain)
    if ladders:
        _draw_ladders(every[-2], every[-1], ladders)
    figure.suptitle(plain(title, 60 * min(count, 2)), size="medium")


def draw_ladders(figure: Figure, title: str, ladders: Sequence[Ladder]) -> None:
    """The rungs from close by, and the whole way to the agents' own step."""
    near, far = panels(figure, 2, 5.6, 4.4, columns=2)
    _draw_ladders(near, far, ladders)
    figure.suptitle(plain(title, 110), size="medium")


def _draw_ladders(near: Axes, far: Axes, ladders: Sequence[Ladder]) -> None:
    for index, (label, rungs, curve, own) in enumerate(ladders):
        colour = line_style(index)["color"]
        marks = {"color": colour, "marker": "os^D"[index % 4], "linestyle": "", "capsize": 3}
        for axes, smallest in ((near, rungs[:, 0].min(initial=math.inf) / 1.2), (far, 0.0)):
            axes.errorbar(1 / rungs[:, 0], rungs[:, 1], 1.96 * rungs[:, 2], markersize=4, **marks)
            steps, times, errors = curve[curve[:, 0] >= smallest].T
            low, high = times - 1.96 * errors, times + 1.96 * errors
            draw_band(axes, 1 / steps, times, low, high, color=colour, linestyle="--", linewidth=1)
        step, time, error = own
        found = f"{time:,.0f} ± {error:,.0f}" if error >= 2 else f"{time:.2f} ± {error:.2f}"
        found += ", extrapolated" if len(curve) else ", measured"
        text = f"{plain(label)}: " * bool(label) + ("unknown" if math.isnan(time) else found)
        face = "white" if len(curve) else colour
        far.errorbar(1 / step, time, 1.96 * error, label=text, markerfacecolor=face, **marks)
    has_rungs = any(len(own.rungs) for own in ladders)
    near.set_title(
        "Measured at larger steps, with the fitted form" if has_rungs else "No ladder was measured",
        fontsize="medium",
    )
    far.set_title("On to the agents' own step; 95% intervals", fontsize="medium")
    if has_rungs:
        far.set(xscale="log", yscale="log")
    far.legend(loc="upper left", fontsize="small", title="log10 of rounds ± standard error")
    for axes in (near, far):
        axes.set(xlabel="1 / step size", ylabel="log10 of the rounds to escape")
        tidy(axes)


def _draw_shares(axes: Axes, own: Shares) -> None:
    places = np.arange(len(own.names))
    kinds = ((True, "pure equilibrium", PALETTE[0]), (False, "other profile", PALETTE[7]))
    for is_equilibrium, label, colour in kinds:
        if (chosen := own.is_equilibrium == is_equilibrium).any():
            bars = axes.barh(
                places[chosen],
                own.shares[chosen],
                xerr=1.96 * own.errors[chosen],
                color=colour,
                alpha=1.0 if own.is_long_run else 0.35,
                label=label,
                capsize=3,
            )
            axes.bar_label(bars, fmt="%.3f", padding=4, size="small")
    axes.set_yticks(places, [plain(name, 28) for name in own.names], fontsize="small")
    axes.set(xlim=(0, 1.12), xlabel="share of rounds, with 95% intervals", ylabel="profile")
    axes.invert_yaxis()
    unmixed = "NOT the long run: the runs still depend on their starts"
    axes.set_title("Long-run shares" if own.is_long_run else unmixed, fontsize="medium")
    axes.legend(loc="lower right", fontsize="small")
    tidy(axes)


def _draw_chain(axes: Axes, chain: Chain) -> None:
    shown = np.sort(np.argsort(-np.nan_to_num(chain.distribution), kind="stable")[:_MAX_STATES])
    angles = math.pi - 2 * math.pi * np.arange(len(shown)) / len(shown)
    points = dict(zip(shown, np.c_[np.cos(angles), np.sin(angles)] * (len(shown) > 1), strict=True))
    boxes = {}
    for state, (x, y) in points.items():
        share = chain.distribution[state]
        text = f"{plain(chain.names[state], 16)}\n{'?' if np.isnan(share) else f'{share:.3f}'}"
        shade = (*(0.95 - np.array([0.6, 0.25, 0.04]) * np.nan_to_num(share)),)
        box = {"boxstyle": "round,pad=0.6", "facecolor": shade, "edgecolor": PALETTE[0]}
        boxes[state] = axes.text(x, y, text, ha="center", va="center", bbox=box, zorder=3)
    # With few states there is room for the transitions that are only bounded.
    pairs = [
        (i, j)
        for i in shown
        for j in shown
        if i != j and (chain.matrix[i, j] > 0 or len(shown) < 4)
    ]
    for rank, (i, j) in enumerate(
        sorted(pairs, key=lambda pair: -np.nan_to_num(chain.matrix[pair]))
    ):
        p = chain.matrix[i, j]
        arrow = {
            "arrowstyle": "-|>",
            "connectionstyle": "arc3,rad=-0.2",
            "patchA": boxes[i].get_bbox_patch(),
            "patchB": boxes[j].get_bbox_patch(),
            "color": PALETTE[1],
            "linewidth": max(3.5 + 0.6 * math.log10(p), 0.7) if p > 0 else 0.7,
            "linestyle": "-" if p > 0 else "--",
            "mutation_scale": 18,
        }
        axes.annotate("", points[j], points[i], arrowprops=arrow)
        if rank < _MAX_LABELS:
            dx, dy = points[j] - points[i]
            x, y = points[i] + 0.42 * np.array([dx, dy]) + 0.1 * np.array([-dy, dx])
            text = "?" if np.isnan(p) else f"{p:.2g}" if p else f"< {chain.upper_bounds[i, j]:.1g}"
            axes.text(x, y, text, ha="center", va="center", size="small", bbox=_BACKING, zorder=4)
    cut = f"\n({len(shown)} of {len(chain.names)} states)" * (len(shown) < len(chain.names))
    cut += "\n? marks what the samples cannot tell" * bool(np.isnan(chain.distribution).any())
    axes.set_title(f"The limit chain: shares, and chances per tremble{cut}", fontsize="medium")
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.35, 1.35), aspect="equal")
    axes.set_axis_off()

"""A population over time, and its graph coloured by action."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from apla_marl.plots._figures import PALETTE, plain
from apla_marl.plots._trajectories import Trajectory, draw_column, shown_actions, with_spread

_OTHER = "#DDDDDD"


class Nodes(NamedTuple):
    """Each node's action, and where the nodes lie."""

    title: str
    actions: NDArray[np.intp]
    lattice: tuple[int, int] | None
    edges: NDArray[np.int64] | None


def draw_population(figure: Figure, title: str, means: Trajectory, nodes: Nodes | None) -> None:
    """Shares and rewards over time, and beside them the nodes in the same colours."""
    figure.set_size_inches(6.5 if nodes is None else 11, 6)
    grid = figure.add_gridspec(2, 1 if nodes is None else 2)
    above = figure.add_subplot(grid[0, 0])
    draw_column(means, above, figure.add_subplot(grid[1, 0], sharex=above))
    above.set_ylabel("share of the players")
    figure.suptitle(with_spread(title, means), size="medium")
    if nodes is None:
        return
    axes, shown = figure.add_subplot(grid[:, 1]), shown_actions(means)
    colours = np.tile(to_rgb(_OTHER), (len(means.action_names), 1)).astype(np.float32)
    colours[shown] = [to_rgb(own) for own in PALETTE[: len(shown)]]
    if nodes.lattice is None and nodes.edges is not None:
        _draw_graph(axes, colours[nodes.actions], nodes.edges)
    else:
        _draw_rows(axes, colours[nodes.actions], nodes.lattice)
    keys = [
        Patch(color=colours[k], label=plain(means.action_names[k] or f"#{k}", 20)) for k in shown
    ]
    keys += [Patch(color=_OTHER, label="others")] * (len(shown) < len(colours))
    axes.legend(handles=keys, title="action", fontsize="small", loc=2, bbox_to_anchor=(1, 1))
    axes.set_title(nodes.title, fontsize="medium")


def _draw_rows(axes: Axes, colours: Any, lattice: tuple[int, int] | None) -> None:
    side = math.ceil(math.sqrt(len(colours)))
    rows, columns = lattice or (-(-len(colours) // side), side)
    pixels = np.ones((rows * columns, 3), np.float32)
    pixels[: len(colours)] = colours
    aspect: Any = "equal" if 0.1 < rows / columns < 10 else "auto"
    axes.imshow(pixels.reshape(rows, columns, 3), interpolation="nearest", aspect=aspect)
    axes.locator_params(integer=True)
    axes.set(xlabel="column" if lattice else "the nodes in their order, row by row", ylabel="row")


def _draw_graph(axes: Axes, colours: Any, edges: NDArray[np.int64]) -> None:
    points = _positions(len(colours), edges)
    axes.add_collection(LineCollection(list(points[edges]), colors="#999999", linewidths=0.6))
    axes.scatter(points[:, 0], points[:, 1], c=colours, s=min(260, 5000 / len(points)), zorder=2)
    for node, (x, y) in enumerate(points if len(points) <= 20 else ()):
        axes.text(x, y, str(node), color="white", size="small", ha="center", va="center")
    axes.set_aspect("equal")
    axes.set_axis_off()


def _positions(count: int, edges: NDArray[np.int64]) -> Any:
    """NetworkX's layout if it is installed, and otherwise a circle."""
    angles = 2 * np.pi * np.arange(count) / count
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    try:
        import networkx
    except ImportError:
        return circle
    graph = networkx.empty_graph(count)
    graph.add_edges_from(edges.tolist())
    if not networkx.is_connected(graph):
        return circle
    return np.array(list(networkx.kamada_kawai_layout(graph).values()))

"""What all figures have in common."""

import contextlib
import io
import itertools
import os
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from apla_marl._files import write_atomically
from apla_marl._text import printable

# Okabe and Ito's colours, which stay distinct with every common kind of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "oD^sv"


def new_figure(*, in_pyplot: bool = False) -> Figure:
    """An empty figure. Only one that is to be shown touches pyplot's global state."""
    if not in_pyplot:
        return Figure(layout="constrained", dpi=130)
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained")


def panels(figure: Figure, count: int, width: float, height: float, *, columns: int) -> list[Axes]:
    """Size the figure for `count` panels of this many inches, in even rows of up to `columns`."""
    rows = -(-count // columns)
    columns = -(-count // rows)
    figure.set_size_inches(columns * width, rows * height)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def draw_band(
    axes: Axes, x: Any, middle: Any, low: Any, high: Any, alpha: float = 0.18, **style: Any
) -> None:
    """A line with a band of its colour."""
    axes.plot(x, middle, **{"marker": "o" if len(x) == 1 else None, **style})
    axes.fill_between(x, low, high, color=style["color"], alpha=alpha, linewidth=0)


def line_style(index: int) -> dict[str, Any]:
    """A colour, with a dash pattern once the colours run out."""
    turn, colour = divmod(index, len(PALETTE))
    return {"color": PALETTE[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def mark_styles(marks: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A hollow marker for each distinct note; an empty note gets none."""
    pairs = zip(sorted(set(marks) - {""}), itertools.cycle(_MARKERS))
    return {
        mark: {"marker": own, "markersize": 5, "markerfacecolor": "white"} for mark, own in pairs
    }


def plain(text: str, width: int = 40) -> str:
    """Users' text as it stands: wrapped, never read as mathematics, and never hidden in legends."""
    lines = textwrap.wrap(printable(text), width, max_lines=3, placeholder="...")
    literal = "\n".join(lines).replace("$", r"\$")
    return f" {literal}" if literal.startswith("_") else literal


def tidy(axes: Axes, *, rounds_on_x: bool = False) -> None:
    """Take away the box, and add a faint grid."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)
    if rounds_on_x:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set_xlim(left=0)


@contextlib.contextmanager
def allowing_missing_glyphs() -> Iterator[None]:
    """For measuring or drawing text. A name in a script that the font lacks shows as boxes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def rendered(figure: Figure, kind: str = "png") -> bytes:
    """The figure as the content of an image file."""
    buffer = io.BytesIO()
    with allowing_missing_glyphs():
        figure.savefig(buffer, format=kind)
    return buffer.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure, in the format that the path's extension names."""
    write_atomically(Path(path), rendered(figure, format_of(Path(path))))


def format_of(path: Path) -> str:
    """The image format that the path's extension names; PNG if it has none."""
    kind, known = path.suffix[1:].lower() or "png", FigureCanvasBase.get_supported_filetypes()
    if kind not in known:
        raise ValueError(f"cannot draw to {path}; end its name in one of {', '.join(known)}")
    return kind

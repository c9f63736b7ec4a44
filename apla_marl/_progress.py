"""A progress bar, shown on a terminal or in a notebook, and only when the work takes a while."""

import importlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_DELAY_SECONDS = 0.5
_BLANK = {"text/plain": ""}
_one_bar_at_a_time = threading.Lock()


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the amount done so far. An inner bar gives way to an outer."""
    is_seen = _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
    if not (is_seen and _one_bar_at_a_time.acquire(blocking=False)):
        yield lambda done: None
        return
    with ExitStack() as stack:
        stack.callback(_one_bar_at_a_time.release)
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        task = bar.add_task(escape(description), total=total)
        show = _in_output_cell if bar.console.is_jupyter else _on_terminal
        drawn = time.monotonic()
        redraw: Callable[[], None] | None = None

        def report(done: float) -> None:
            nonlocal drawn, redraw
            bar.update(task, completed=done)
            if time.monotonic() - drawn > _DELAY_SECONDS:
                redraw = redraw or stack.enter_context(show(bar))
                redraw()
                drawn = time.monotonic()

        yield report


def _in_notebook() -> bool:
    if "IPython" not in sys.modules:
        return False
    from rich.console import Console

    return Console().is_jupyter


@contextmanager
def _on_terminal(bar: "Progress") -> Iterator[Callable[[], None]]:
    with bar:
        yield bar.refresh


@contextmanager
def _in_output_cell(bar: "Progress") -> Iterator[Callable[[], None]]:
    """Rich's own live display needs ipywidgets, which an output that is updated does not."""
    output = importlib.import_module("IPython.display").display(_BLANK, raw=True, display_id=True)
    try:
        yield lambda: output.update(bar.make_tasks_table(bar.tasks))
    finally:
        output.update(_BLANK, raw=True)

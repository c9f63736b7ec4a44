"""A progress bar on stderr, shown only on a terminal and only when the work takes a while."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_DELAY_SECONDS = 0.5
_one_bar_at_a_time = threading.Lock()


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the amount done so far. An inner bar gives way to an outer."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal and _one_bar_at_a_time.acquire(blocking=False)):
        yield lambda done: None
        return
    with ExitStack() as stack:
        stack.callback(_one_bar_at_a_time.release)
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        task = bar.add_task(escape(description), total=total)
        start = time.monotonic()

        def report(done: float) -> None:
            bar.update(task, completed=done)
            if not bar.live.is_started and time.monotonic() - start > _DELAY_SECONDS:
                stack.enter_context(bar)

        yield report

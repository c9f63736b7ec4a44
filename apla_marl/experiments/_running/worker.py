"""What a Dask worker does with a cell. It may run several at once, on threads."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import cloudpickle

from apla_marl._version import __version__
from apla_marl.experiments._cell import Outcome
from apla_marl.experiments._running.local import attempt, is_all_ours

_users_code = threading.Lock()  # It may hold global state, so it runs one cell at a time.
_guard = threading.Lock()
_listening = contextlib.ExitStack()
_heard: dict[int, set[str]] = {}  # By thread.


def work(packed: bytes, version: str) -> tuple[Outcome | Exception, list[str]]:
    """The cell's outcome or its failure, and its warnings."""
    if version != __version__:
        raise ValueError(f"a worker has apla-marl {__version__}; install {version} there")
    with _own_warnings() as heard, contextlib.ExitStack() as turn:
        turn.enter_context(_users_code)  # Loading a class resets its attributes.
        cell = cloudpickle.loads(packed)
        if is_all_ours(cell):
            turn.close()
        return attempt(cell, 1, lambda rounds: None), sorted(heard)


@contextlib.contextmanager
def _own_warnings() -> Iterator[set[str]]:
    """This thread's warnings. Threads share one `catch_warnings`, which is not thread-safe."""
    with _guard:
        if not _heard:
            _listening.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = _hear
        heard = _heard[threading.get_ident()] = set()
    try:
        yield heard
    finally:
        with _guard:
            del _heard[threading.get_ident()]
            if not _heard:
                _listening.close()


def _hear(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if category is UserWarning:
        _heard.get(threading.get_ident(), set()).add(str(message))

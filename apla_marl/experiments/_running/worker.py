"""A cell's way to a worker and back. A Dask worker may run several at once, on threads."""

import contextlib
import threading
import traceback
import warnings
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from apla_marl._version import __version__
from apla_marl.experiments._cell import Cell, Outcome, Played, outcome_of
from apla_marl.experiments._running.playing import measure

Warnings = dict[str, type[Warning]]  # Each message's category.

_users_code = threading.Lock()  # It may hold global state, so it runs one cell at a time.
_guard = threading.Lock()
_listening = contextlib.ExitStack()
_heard: dict[int, Warnings] = {}  # By thread.


class Reply(NamedTuple):
    """What a worker sends back."""

    played: Played | Exception
    warnings: Warnings


def pack(cell: Cell, modules: Sequence[ModuleType]) -> bytes:
    """The cell with these modules as they are in memory: a worker's files may differ."""
    with by_value(modules if cell.has_users_code else ()):
        return bytes(cloudpickle.dumps(cell))


@contextlib.contextmanager
def by_value(modules: Sequence[ModuleType]) -> Iterator[None]:
    """Have cloudpickle copy what these modules define, and not merely name it."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in modules:
            if module.__name__ not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def work(packed: bytes, version: str) -> Reply:
    """What a Dask worker does with a cell."""
    if version != __version__:
        raise ValueError(f"a worker has apla-marl {__version__}; install {version} there")
    with contextlib.ExitStack() as turn:
        turn.enter_context(_users_code)  # Loading a class resets its attributes.
        cell = cloudpickle.loads(packed)
        if not cell.has_users_code:
            turn.close()
        return reply_to(cell)


def reply_to(cell: Cell) -> Reply:
    """Play the cell, and keep its warnings and its failure for the caller."""
    with _own_warnings() as heard:
        try:
            return Reply(measure(cell), heard)
        except Exception as error:
            return Reply(_sendable(error), heard)


def received(cell: Cell, replies: Sequence[Reply]) -> Outcome | Exception:
    """The outcome of the cell whose parts these are. Their warnings are given here."""
    try:
        for message, category in {k: v for own in replies for k, v in own.warnings.items()}.items():
            warnings.warn(message, category, stacklevel=2)
    except Warning as error:  # The caller's filters make it one.
        return error
    parts = []
    for reply in replies:
        if isinstance(reply.played, Exception):
            return reply.played
        parts.append(reply.played)
    return outcome_of(cell, parts)


def _sendable(error: Exception) -> Exception:
    """Pickling loses the traceback, and fails on an error with arguments of its own."""
    note = "In a worker:\n" + "".join(traceback.format_exception(error))
    try:
        cloudpickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(note)
    return error


@contextlib.contextmanager
def _own_warnings() -> Iterator[Warnings]:
    """This thread's warnings. Threads share one `catch_warnings`, which is not thread-safe."""
    with _guard:
        if not _heard:
            _listening.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always")
            warnings.showwarning = _hear
        heard = _heard[threading.get_ident()] = {}
    try:
        yield heard
    finally:
        with _guard:
            del _heard[threading.get_ident()]
            if not _heard:
                _listening.close()


def _hear(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    _heard.get(threading.get_ident(), {})[str(message)] = category

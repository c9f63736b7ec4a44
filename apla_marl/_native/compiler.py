"""Compiles a function with all that it calls, and caches the result on disk.

Numba keys its cache on the one file that holds the compiled function, so it would miss a change
to a rule in another file. Here the name of each compiled function carries a digest of all the
code and constants that it can reach, which makes a stale entry impossible to find.
"""

import hashlib
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

# Compiled code allocates nothing and raises nothing, so it needs neither reference counts nor
# checks for division by zero. Fast-math stays off: results must equal Python's to the last bit.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_lock = threading.RLock()
_built: dict[Any, Any] = {}


def kernel(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """`function` compiled for arguments of these types. It runs without the GIL."""
    signature = tuple(map(numba.typeof, arguments))
    compiled: Callable[..., Any] = _build(numba.njit, function, signature, {}, nogil=True)
    return compiled


def address(function: Callable[..., Any], signature: Any, **bindings: Any) -> int:
    """The address of `function` as a C function, with `bindings` in place of its globals."""
    return int(_build(numba.cfunc, function, signature, bindings).address)


def _build(
    decorator: Any, function: Any, signature: Any, bindings: dict[str, Any], **options: Any
) -> Any:
    key = (function, signature, *bindings.items())
    with _lock:
        if key not in _built:
            clone = FunctionType(function.__code__, function.__globals__ | bindings)
            clone.__qualname__ = f"{function.__name__}_{_digest(clone, signature)}"
            options |= _OPTIONS
            with event.install_listener("numba:run_pass", _Announcer()):
                try:
                    _built[key] = decorator(signature, cache=True, **options)(clone)
                except numba.NumbaError:
                    raise
                except Exception as error:  # No writable folder, a full disk, a damaged entry.
                    _built[key] = decorator(signature, **options)(clone)
                    _warn_of_no_cache(error)
        return _built[key]


def _digest(function: Callable[..., Any], signature: Any) -> str:
    fields = [getattr(kind, "fields", None) for kind in getattr(signature, "args", signature)]
    facts = (_own_source(), signature, fields, *_describe(function, {function}))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _describe(function: Any, seen: set[Any]) -> Iterator[Any]:
    """All that decides what `function` does. Its callees are made compilable on the way."""
    for code in _code_objects(function.__code__):
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        yield code.co_code, code.co_names, code.co_varnames, constants, function.__defaults__
        for name in code.co_names:
            value = function.__globals__.get(name)
            if isinstance(value, FunctionType):
                yield name, value.__module__, value.__qualname__
                if value not in seen:
                    seen.add(value)
                    _make_compilable(value)
                    yield from _describe(value, seen)
            elif isinstance(value, int | float | tuple):
                yield name, value
            elif getattr(value, "__name__", "").startswith("apla_marl."):
                raise TypeError(f"compiled code must import names from {name}, not the module")
            else:
                yield name, getattr(value, "identity", None), getattr(value, "_fields", None)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


@cache
def _make_compilable(function: FunctionType) -> None:
    register_jitable(forceinline=True, **_OPTIONS)(function)


@cache
def _own_source() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class _Announcer(event.Listener):
    """Says that compilation has begun. Loading from the cache runs no compiler pass."""

    has_spoken = False

    def on_start(self, _: Any) -> None:
        if not _Announcer.has_spoken:
            _Announcer.has_spoken = True
            print("apla-marl: compiling for first use; later runs reuse it", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        """Numba requires this half of a listener too."""


def _warn_of_no_cache(error: Exception) -> None:
    warnings.warn(
        f"compiled code cannot be cached ({type(error).__name__}), so every process compiles "
        "again; set NUMBA_CACHE_DIR to an empty, writable folder",
        stacklevel=1,
    )

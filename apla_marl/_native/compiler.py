"""Compiles a function of ours with all that it calls, and caches the result on disk.

Numba keys its cache on the one file that holds the compiled function, so it would miss a change
to a rule in another file. Here the name of each compiled function carries a digest of all the
code and constants that it can reach, and of the processor. So a stale entry cannot be found.
"""

import hashlib
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import llvmlite.binding
import numba
from numba.core import event
from numba.extending import register_jitable

from apla_marl._native.layout import Layout
from apla_marl._native.views import View, viewer

# Our code allocates nothing and raises nothing, so it needs neither reference counts nor checks
# for division by zero. Fast-math stays off: results must equal Python's to the last bit.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
INLINED = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
lock = threading.RLock()
_built: dict[Any, Any] = {}


def kernel(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """`function` compiled for arguments of these types. It runs without the GIL."""
    compiled: Callable[..., Any] = _build(function, tuple(map(numba.typeof, arguments)), {})
    return compiled


def address(function: Callable[..., Any], signature: Any, **bindings: Any) -> int:
    """Where a `caller` finds `function`, compiled with `bindings` in place of its globals."""
    return address_of(_build(function, signature, bindings))


def address_of(dispatcher: Any) -> int:
    """The address of a function that Numba has compiled for one signature."""
    [compiled] = dispatcher.overloads.values()
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@cache
def view(layout: Layout, entries: tuple[str, ...]) -> Any:
    """The `viewer` of a class of ours, with these methods and those that they call."""
    cls = layout.cls
    methods = {name: getattr(cls, name) for name in names_reached(layout, entries)}
    methods = {name: own for name, own in methods.items() if isinstance(own, FunctionType)}
    members = {name: numba.njit(**_OPTIONS, **INLINED)(own) for name, own in methods.items()}
    # Numba takes types with one name for one type.
    name = f"{cls.__module__}.{cls.__qualname__}({', '.join(entries)})"
    as_view = viewer(View(name, layout, members, is_checked=False))
    as_view.identity, as_view.methods = (name, layout.slots, layout.aliases), methods
    return as_view


def names_reached(layout: Layout, entries: Iterable[str]) -> list[str]:
    """Those of the class's attributes, other than its slots, that its entries may come to use."""
    found: dict[str, None] = {}
    functions: list[FunctionType] = []

    def follow(candidates: Iterable[Any]) -> None:
        new = (own for own in candidates if isinstance(own, FunctionType))
        functions.extend(own for own in new if own not in functions)

    def reach(names: Iterable[str]) -> None:
        for name in names:
            if (
                name not in layout.slots
                and name not in layout.aliases
                and hasattr(layout.cls, name)
            ):
                found[name] = None
                follow(vars(cls).get(name) for cls in layout.cls.__mro__)

    reach(entries)
    for function in functions:  # It grows. A parent's method, or a helper, may be handed `self`.
        reach(names := names_in(function.__code__))
        follow(map(function.__globals__.get, names))
    return list(found)


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that the code names, inner functions included."""
    return list(dict.fromkeys(name for own in _code_objects(code) for name in own.co_names))


def _build(function: Any, signature: Any, bindings: dict[str, Any]) -> Any:
    key = (function, signature, *bindings.items())
    with lock:
        if key not in _built:
            clone = FunctionType(function.__code__, function.__globals__ | bindings)
            clone.__qualname__ = f"{function.__name__}_{_digest(clone, signature)}"
            options = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
            with event.install_listener("numba:run_pass", _Announcer()):
                try:
                    _built[key] = numba.njit(signature, cache=True, **options)(clone)
                except numba.NumbaError:
                    raise
                except Exception as error:  # No writable folder, a full disk, a damaged entry.
                    _built[key] = numba.njit(signature, **options)(clone)
                    _warn_of_no_cache(error)
        return _built[key]


def _digest(function: Callable[..., Any], signature: Any) -> str:
    fields = [getattr(kind, "fields", None) for kind in getattr(signature, "args", signature)]
    facts = (_surroundings(), signature, fields, *_describe(function, {function}))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _describe(function: Any, seen: set[Any]) -> Iterator[Any]:
    """All that decides what `function` does. Its callees are made compilable on the way."""
    for code in _code_objects(function.__code__):
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        yield code.co_code, code.co_names, code.co_varnames, constants, function.__defaults__
    for name in names_in(function.__code__):
        value = function.__globals__.get(name)
        callees = dict(getattr(value, "methods", {}))
        if isinstance(value, FunctionType):
            _make_compilable(callees.setdefault(name, value))
        elif isinstance(value, int | float | tuple | str):
            yield name, value
        elif getattr(value, "__name__", "").startswith("apla_marl."):
            raise TypeError(f"compiled code must import names from {name}, not the module")
        else:
            yield name, getattr(value, "identity", None), getattr(value, "_fields", None)
        for called_as, callee in callees.items():
            yield called_as, callee.__module__, callee.__qualname__
            if callee not in seen:
                seen.add(callee)
                yield from _describe(callee, seen)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


@cache
def _make_compilable(function: FunctionType) -> None:
    register_jitable(forceinline=True, **_OPTIONS)(function)


@cache
def _surroundings() -> tuple[str, ...]:
    """This folder's code and the processor, since machines of a cluster may share one cache."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    source = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    features = numba.config.CPU_FEATURES
    return (
        source,
        numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
        llvmlite.binding.get_host_cpu_features().flatten() if features is None else features,
    )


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

"""Compiles a user's code, with every index checked, and never from a stale cache.

Numba sees only a copy of the code and of the values that it names, taken at each call. What was
compiled from an equal copy is used again, within this process alone.
"""

import contextlib
import dis
import functools
import hashlib
import itertools
import math
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import errors, ir, types

from apla_marl._native import CompileError
from apla_marl._native.compiler import INLINED, address_of, lock, names_in, names_reached
from apla_marl._native.layout import Layout
from apla_marl._native.vectors import fits
from apla_marl._native.views import View, viewer

_CHECKED = {"boundscheck": True, "error_model": "python"}
_PLAIN = (type(None), bool, int, float, complex, str, np.number, np.bool_)
_LIBRARIES = ("builtins", "math", "cmath", "_operator", "numpy", "numba")
_OTHERS_CODE = tuple(str(Path(own).parent) for own in (numba.__file__, Path(__file__).parent))
# What Numba says, and what that means here. The first that is found counts.
_REASONS = (
    (r"TypingError: (choose\(\) .*)", r"\1"),
    (r"Untyped global name ('\w+')", r"compiled code cannot use \1"),
    (r"Unknown attribute ('\w+') of type rng", r"compiled, rng has random() alone, and not \1"),
    (r"Unknown attribute ('\w+') of type Module\(<module ('.+?')", r"it cannot use \1 of \2"),
    (r"Cannot resolve setattr: .*\.(\w+) =", r"self.\1 is not declared with learned()"),
    (r"Cannot cast .* to list\[", "a learned list is replaced as a whole; set its entries"),
    (r"_Unavailable", "it uses an object, such as a dict, that compiled code cannot"),
    (r">>> (.*)", r"compiled code has no \1"),
    (r"(?m)^(?!Failed in nopython|- Resolution failure|Internal error)(\S.*)", r"\1"),
)
_serial = itertools.count()
# By copy: the compiled function with all that it needs to stay alive, or why there is none.
_compiled: dict[Any, tuple[int, "Copy"] | str] = {}


class _Unavailable:
    """Stands for what is not copied, such as a dict, or a generator that no seed reaches."""


class Copy:
    """Functions and the values that they name, as they are now."""

    def __init__(self) -> None:
        self._facts: list[Any] = []  # All that has been copied.
        self._functions: dict[Any, Any] = {}
        self._kept: list[Any] = []  # Numba refers to some of its types weakly.

    def function(self, function: Any, **bindings: Any) -> Any:
        """A compiled copy of the function, with `bindings` in place of its globals."""
        if function in self._functions:
            self._facts.append(list(self._functions).index(function))
            return self._functions[function]
        code, names = function.__code__, names_in(function.__code__)
        space = {"__name__": str(function.__module__), "__builtins__": function.__builtins__}
        cells = tuple(CellType() for _ in code.co_freevars)
        clone = FunctionType(code, space, function.__name__, function.__defaults__, cells)
        self._facts.append((code, code.co_filename))
        # Numba reads the signature now, and the globals and cells only when it compiles.
        clone.__defaults__ = function.__defaults__ and self.value(function.__defaults__, names)
        for key, default in (function.__kwdefaults__ or {}).items():
            clone.__kwdefaults__ = (clone.__kwdefaults__ or {}) | {key: self.value(default, names)}
        compiled = self._functions[function] = numba.njit(**_CHECKED, **INLINED)(clone)
        for name in _globals_in(code):
            if name in bindings or name in function.__globals__:
                self._facts.append(name)
                space[name] = bindings.get(name) or self.value(function.__globals__[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # A variable that has no value yet.
                cell.cell_contents = self.value(original.cell_contents, names)
        return compiled

    def value(self, value: Any, names: list[str]) -> Any:
        """A copy that Numba can take in; of a module or a class, only the attributes named."""
        if type(value) is BuiltinFunctionType and value in _AS_IN_PYTHON:
            self._facts.append(value)
            return _AS_IN_PYTHON[value]
        value = value.py_func if isinstance(value, numba.core.dispatcher.Dispatcher) else value
        if isinstance(value, _PLAIN) or _needs_no_copy(value):
            self._facts.append((type(value), repr(value) if isinstance(value, _PLAIN) else value))
            return value
        if isinstance(value, FunctionType):
            return self.function(value)
        if isinstance(value, tuple | list) and len(value) <= 1000:
            self._facts.append((type(value).__name__, getattr(value, "_fields", None), len(value)))
            return getattr(value, "_make", tuple)([self.value(own, names) for own in value])
        if type(value) is np.ndarray and not value.dtype.hasobject:
            self._facts.append((value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()))
            return value.copy()
        if isinstance(value, ModuleType | type):
            namespace, known = ModuleType(value.__name__), dir(value)
            for name in (name for name in names if name in known):
                self._facts.append((value.__name__, name))
                others = [own for own in names if own != name]  # So that a cycle ends.
                setattr(namespace, name, self.value(getattr(value, name), others))
            self._kept.append(namespace)
            return namespace
        self._facts.append(_Unavailable)
        return _Unavailable()

    def view(self, layout: Layout, entries: Iterable[str], given: Mapping[str, Any]) -> Any:
        """The `viewer` of a user's class. `given` overrides some of the class's attributes."""
        cls, members = layout.cls, {}
        self._facts.append((cls.__name__, *layout.slots.items(), *layout.aliases.items()))
        for name in names_reached(layout, entries):
            member = given[name] if name in given else getattr(cls, name)
            is_method = name not in given and isinstance(_static(cls, name), FunctionType)
            self._facts.append((name, is_method))
            if is_method or not callable(member):
                members[name] = self.value(member, [])
        members = {name: own for name, own in members.items() if type(own) is not _Unavailable}
        return viewer(View(f"{cls.__name__}#{next(_serial)}", layout, members, is_checked=True))

    def address(self, function: Callable[..., Any], signature: Any, **bindings: Any) -> int:
        """Where a `caller` finds this function of ours, which calls what has been copied."""
        compiled = self.function(function, **bindings)
        key = (signature, *self._facts)
        with lock:
            if key not in _compiled:
                _compiled[key] = self._compile(compiled, signature)
            found = _compiled[key]
        if isinstance(found, str):
            raise CompileError(found)
        return found[0]

    def _compile(self, compiled: Any, signature: Any) -> tuple[int, "Copy"] | str:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", errors.NumbaWarning)
                compiled.compile(signature)
            for function in self._functions.values():
                _check_assignments(function)
        except Exception as error:
            return _explained(error, self._functions)
        return address_of(compiled), self


@functools.cache
def _globals_in(code: CodeType) -> list[str]:
    """Not all its names: a variable that only shares the name of an attribute must not count."""
    inner = (_globals_in(own) for own in code.co_consts if isinstance(own, CodeType))
    steps = (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    return list(dict.fromkeys(itertools.chain(steps, *inner)))


def _static(cls: type, name: str) -> Any:
    return next(vars(own)[name] for own in cls.__mro__ if name in vars(own))


def _needs_no_copy(value: Any) -> bool:
    if isinstance(value, type) and issubclass(value, BaseException):
        return True
    if isinstance(value, np.ufunc | numba.core.extending._Intrinsic):
        return True
    module = str(getattr(value, "__module__", None))
    return callable(value) and module.partition(".")[0] in _LIBRARIES and "random" not in module


def _check_assignments(function: Any) -> None:
    """Numba would cut a float down to an integer field, where Python would not."""
    for compiled in function.overloads.values():
        kinds = compiled.type_annotation.typemap
        for block in compiled.type_annotation.blocks.values():
            for statement in block.find_insts(ir.SetAttr):
                view, value = kinds[statement.target.name], kinds[statement.value.name]
                if isinstance(view, View) and (fault := _fault(view, statement.attr, value)):
                    raise errors.TypingError(f"self.{statement.attr} {fault}", statement.loc)


def _fault(view: View, name: str, value: Any) -> str | None:
    _, slot = view.slot(name)
    if slot is None or not slot.is_writable:
        return "is not declared with learned()"
    if slot.is_list:
        return "is replaced as a whole; set its entries, as fill() does"
    value = value.type if isinstance(value, types.Optional) else value
    if fits(value, slot.kind) or (slot.is_optional and value == types.none):
        return None
    return f"is declared as {slot.kind.__name__}, and gets a value of type {value}"


def _explained(error: Exception, functions: Iterable[FunctionType]) -> str:
    """The innermost line of the user's that Numba's report names, and its first reason."""
    report = re.sub(r"\x1b\[[\d;]*m|#\d+", "", str(error))
    found = re.findall(r'File "(.+?)", line (\d+)|(?: at|Raised from) (.+?) \((\d+)\)', report)
    places = [(file or other, line or number) for file, line, other, number in found]
    places += [(own.__code__.co_filename, own.__code__.co_firstlineno) for own in functions]
    file, line = next((place for place in places if not _is_others(place[0])), places[0])
    reasons = (
        match.expand(words) for known, words in _REASONS for match in re.finditer(known, report)
    )
    reason = next(reasons, type(error).__name__)
    return f"Numba cannot compile {Path(file).name}, line {line}: {reason[:200]}"


def _is_others(file: str) -> bool:
    return str(Path(file).absolute().resolve()).startswith(_OTHERS_CODE) or file.startswith(
        "<built"
    )


# Compiled, these would give NaN or an infinity where Python raises.
def _log(x: float) -> float:
    if x <= 0.0:
        raise ValueError("math domain error")
    return math.log(x)


def _sqrt(x: float) -> float:
    if x < 0.0:
        raise ValueError("math domain error")
    return math.sqrt(x)


def _exp(x: float) -> float:
    if x > _LARGEST_POWER and x != math.inf:
        raise OverflowError("math range error")
    return math.exp(x)


_LARGEST_POWER = math.log(sys.float_info.max)
_AS_IN_PYTHON = {
    exact: numba.extending.register_jitable(forceinline=True)(checked)
    for exact, checked in ((math.log, _log), (math.sqrt, _sqrt), (math.exp, _exp))
}

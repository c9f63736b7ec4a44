"""A digest of what a value is made of, the same in every process.

It decides whether stored work can be reused, so it errs towards seeing a change. Users' functions
and classes count by their code and by the values that it refers to; installed libraries' by their
files. A value that cannot be looked into never matches.
"""

import dis
import hashlib
import random
import secrets
import threading
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from apla_marl.agents._learner import Learner
from apla_marl.experiments._running.modules import is_users, source_digest

_PLAIN = (type(None), bool, int, float, complex, str)
_STREAMS = (np.random.Generator, np.random.RandomState, random.Random)
# These count for nothing when reached through their modules, so neither do they when imported.
_GLOBAL_STREAMS = [getattr(draw, "__self__", None) for draw in (random.random, np.random.random)]
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
# What Python, pickle and abc note on a class, as opposed to what its author wrote.
_BOOKKEEPING = (
    "__dict__",
    "__doc__",  # A dataclass writes its own, which may hold an address.
    "__firstlineno__",
    "__slotnames__",
    "__static_attributes__",
    "__weakref__",
    "_abc_impl",
)


def fingerprint(value: Any, *, is_reseeded: bool = False) -> str:
    """The digest, in hexadecimal. Random streams count, unless the value `is_reseeded`."""
    return _digest(value, is_reseeded, ())


def _digest(value: Any, is_reseeded: bool, enclosing_sets: tuple[int, ...]) -> str:
    digest, pending = hashlib.sha256(), [value]
    seen: dict[int, tuple[int, Any]] = {}  # Holding each object keeps its id from being reused.
    while pending:
        item = pending.pop()
        if isinstance(item, _PLAIN):
            digest.update(f"{item!r}\n".encode())
        elif isinstance(item, bytes):
            digest.update(b"b%d\n" % len(item) + item)
        elif id(item) in seen:
            digest.update(b"@%d\n" % seen[id(item)][0])
        else:
            if not isinstance(item, tuple | frozenset):  # Equal constants may or may not be shared.
                seen[id(item)] = len(seen), item
            parts = list(_parts(item, is_reseeded, enclosing_sets))
            digest.update(f"<{type(item).__name__} {len(parts)}\n".encode())
            pending += parts
    return digest.hexdigest()


def _parts(item: Any, is_reseeded: bool, enclosing_sets: tuple[int, ...]) -> Iterable[Any]:
    if type(item) in (list, tuple):
        return list(item)
    if type(item) in (dict, MappingProxyType):
        return list(item.items())
    if type(item) in (set, frozenset):
        members = () if id(item) in enclosing_sets else item
        return sorted(
            _digest(member, is_reseeded, (*enclosing_sets, id(item))) for member in members
        )
    if type(item) is np.ndarray and not item.dtype.hasobject:
        return str(item.dtype), item.shape, hashlib.sha256(item.tobytes()).digest()
    if isinstance(item, ModuleType):
        return item.__name__, source_digest(item.__name__)
    if isinstance(item, CodeType):
        names = item.co_names, item.co_varnames, item.co_freevars
        return item.co_code, item.co_exceptiontable, item.co_consts, item.co_argcount, names
    if isinstance(item, FunctionType):
        return _function(item)
    if isinstance(item, type):
        return _class(item)
    if isinstance(item, MethodType):
        return item.__func__, item.__self__
    if isinstance(item, staticmethod | classmethod):
        return (item.__func__,)
    if isinstance(item, property):
        return item.fget, item.fset
    if isinstance(item, Learner) and is_reseeded:
        checkpoint, others = item.__getstate__()
        return type(item), checkpoint | {"stream": None}, others
    if isinstance(item, _STREAMS) and (is_reseeded or item in _GLOBAL_STREAMS):
        return ()
    return () if isinstance(item, _LOCKS) else _state(item)


def _class(item: type) -> Iterable[Any]:
    module = str(item.__module__)
    if not is_users(module):
        return module, item.__qualname__, source_digest(module)
    written = {name: value for name, value in vars(item).items() if name not in _BOOKKEEPING}
    return item.__qualname__, item.__bases__, written


def _function(item: FunctionType) -> Iterator[Any]:
    yield item.__qualname__
    for cell in item.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # A variable that has no value yet.
            yield None
    module = str(item.__globals__.get("__name__"))  # functools.wraps overwrites __module__.
    if not is_users(module):
        yield module, source_digest(module)
        return
    yield item.__code__, item.__defaults__, item.__kwdefaults__, vars(item)
    codes = list(_nested(item.__code__))
    yield [source_digest(name) for code in codes for name in _imports(code, module)]
    names = sorted({name for code in codes for name in code.co_names})
    spaces = [item.__globals__]
    for space in spaces:  # It grows, so that `package.module.value` is followed to its end.
        for used in (space[name] for name in names if name in space):
            yield used
            is_followed = isinstance(used, ModuleType) and is_users(used.__name__)
            if is_followed and all(vars(used) is not known for known in spaces):
                spaces.append(vars(used))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports(code: CodeType, module: str) -> Iterator[str]:
    """What the code imports as it runs; its own module for a relative import."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, step in zip(steps, steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield module if level.argval else step.argval


def _state(item: Any) -> Iterable[Any]:
    """What pickle would keep of an object; only its attributes if pickle would refuse it."""
    if str(type(item).__module__).startswith("numba.") and hasattr(item, "py_func"):
        return item.py_func, item.targetoptions  # Its pickle holds a random id.
    try:
        recipe = item.__reduce_ex__(4)
    except Exception:
        return type(item), getattr(item, "__dict__", None) or secrets.token_hex()
    if isinstance(recipe, str):
        return recipe, getattr(item, "__wrapped__", None)
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]

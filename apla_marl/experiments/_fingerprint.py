"""A digest of what a value is made of, the same in every process.

It decides whether stored work can be reused, so it errs towards seeing a change. Users' functions
and classes count by their code and by the values that it refers to; installed libraries' by name
and version.
"""

import hashlib
import random
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
_PLAIN = (type(None), bool, int, float, complex, str)
_STREAMS = (np.random.Generator, np.random.RandomState, random.Random)  # Each run reseeds them.
# What Python, pickle and abc note on a class, as opposed to what its author wrote.
_BOOKKEEPING = ("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl")


def fingerprint(value: Any) -> str:
    """The digest, in hexadecimal."""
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
            parts = list(_parts(item))
            digest.update(f"<{type(item).__name__} {len(parts)}\n".encode())
            pending += parts
    return digest.hexdigest()


def _parts(item: Any) -> Iterable[Any]:
    if type(item) in (list, tuple):
        return list(item)
    if type(item) is dict:
        return item.items()
    if type(item) in (set, frozenset):
        return sorted(map(fingerprint, item))
    if isinstance(item, np.ndarray) and not item.dtype.hasobject:
        return str(item.dtype), item.shape, hashlib.sha256(item.tobytes()).digest()
    if isinstance(item, ModuleType):
        return (item.__name__,)
    if isinstance(item, CodeType):
        return item.co_code, item.co_names, item.co_consts
    if isinstance(item, FunctionType | type):
        return _definition(item)
    if isinstance(item, MethodType):
        return item.__func__, item.__self__
    if isinstance(item, staticmethod | classmethod | property):
        return (item.fget if isinstance(item, property) else item.__func__,)
    return () if isinstance(item, _STREAMS) else _state(item)


def _definition(item: Any) -> Iterator[Any]:
    module = str(item.__module__)
    yield item.__qualname__
    if isinstance(item, FunctionType):
        for cell in item.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:  # A variable that has no value yet.
                yield None
    if _is_library(module):
        package = sys.modules.get(module.partition(".")[0])
        yield (
            module,
            None if module.startswith("apla_marl.") else getattr(package, "__version__", None),
        )
    elif isinstance(item, type):
        yield item.__bases__
        yield {name: value for name, value in vars(item).items() if name not in _BOOKKEEPING}
    else:
        yield item.__code__, item.__defaults__, item.__kwdefaults__
        names = sorted(_names_in(item.__code__))
        for used in (item.__globals__[name] for name in names if name in item.__globals__):
            yield used
            if isinstance(used, ModuleType) and not _is_library(used.__name__):
                yield [vars(used)[name] for name in names if name in vars(used)]


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    if package == "apla_marl" or (package in sys.stdlib_module_names and package != "__main__"):
        return True
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return module != "__main__" and file.startswith(_LIBRARIES)


def _state(item: Any) -> Iterable[Any]:
    """What pickle would keep of an object; only its attributes if pickle would refuse it."""
    try:
        recipe = item.__reduce_ex__(4)
    except Exception:
        return type(item), getattr(item, "__dict__", None)
    if isinstance(recipe, str):
        return recipe, getattr(item, "__wrapped__", None)
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]

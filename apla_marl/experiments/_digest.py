"""Plain values, and a digest of them that is the same in every process and release."""

import hashlib
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np


def digest(value: Any) -> str:
    """Of numbers, text and arrays, in lists and tuples. Seeds come from it: never change it."""
    hashed, pending = hashlib.sha256(), [value]
    while pending:
        item = pending.pop()
        if isinstance(item, np.ndarray):
            hashed.update(b"<ndarray 3\n")
            pending += str(item.dtype), item.shape, hashlib.sha256(item.tobytes()).digest()
        elif isinstance(item, list | tuple):
            hashed.update(f"<{type(item).__name__} {len(item)}\n".encode())
            pending += item
        elif isinstance(item, bytes):
            hashed.update(b"b%d\n" % len(item) + item)
        else:
            hashed.update(f"{item!r}\n".encode())
    return hashed.hexdigest()


def plain(value: Any, *, as_floats: bool = False) -> Any:
    """The value as JSON holds it; the name of anything else."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, int) and not as_floats else float(value)
    if isinstance(value, Mapping):
        return {str(key): plain(own, as_floats=as_floats) for key, own in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(own, as_floats=as_floats) for own in value]
    return str(getattr(value, "__name__", type(value).__name__))

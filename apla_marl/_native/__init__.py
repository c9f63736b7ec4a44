"""Runs plain Python functions as machine code. `layout` and `threads` do not load Numba."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager


class CompileError(ValueError):
    """Numba is missing or switched off, or cannot compile something."""


@contextmanager
def numba_at_work() -> Iterator[None]:
    """Import and compile inside this, so that whatever goes wrong with Numba is a CompileError."""
    try:
        if importlib.import_module("numba").config.DISABLE_JIT:
            raise CompileError("NUMBA_DISABLE_JIT switches compiling off")
        yield
    except (CompileError, MemoryError, Warning):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        raise CompileError(f"Numba failed ({cause}); install a supported version of it") from error

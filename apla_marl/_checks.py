"""Checks of plain values. Each returns the value in its normal form, or raises ValueError."""

import math
import numbers
import os
import reprlib
import secrets
from pathlib import Path
from typing import Any

MAX_COUNT = 2**53  # The largest count that a float holds exactly.
MAX_REWARD = 1e300  # Past this, the width of a range of rewards could overflow.


def real(name: str, value: Any, interval: str = "(-inf, inf)") -> float:
    """A finite number in `interval`, which is written as in a textbook: ``"(0, 1]"``."""
    low, high = (float(end) for end in interval[1:-1].split(","))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = math.nan if isinstance(value, int) and abs(value) >> 1023 else float(value)
        above = number >= low if interval[0] == "[" else number > low
        below = number <= high if interval[-1] == "]" else number < high
        if above and below:
            return number
    where = "" if interval == "(-inf, inf)" else f" in {interval}"
    raise ValueError(f"{name} must be a finite number{where}, not {reprlib.repr(value)}")


def whole(name: str, value: Any, low: int = 0, high: int = MAX_COUNT) -> int:
    """An integer from `low` to `high`. A float such as ``1e6`` serves if it is whole."""
    is_whole = isinstance(value, numbers.Integral) or (
        isinstance(value, float) and value.is_integer()
    )
    if is_whole and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    limit = "2**53" if high == MAX_COUNT else f"{high:,}"
    raise ValueError(
        f"{name} must be a whole number from {low:,} to {limit}, not {reprlib.repr(value)}"
    )


def seed(value: Any) -> int:
    """The given seed, or a new one that can be recorded and typed in again."""
    if value is None:
        return secrets.randbits(48)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    raise ValueError(f"seed must be None or an integer of 0 or more, not {reprlib.repr(value)}")


def workers(value: Any) -> int:
    """The given number of workers, or the number of cores that this process may use."""
    if value is not None:
        return whole("workers", value, 1, 4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def fits_in_memory(what: str, size: float, advice: str) -> None:
    """Refuse `size` bytes, before they are allocated, if they exceed half of the memory."""
    limit = _memory() / 2
    if size > limit:
        raise ValueError(
            f"{what} needs {size / 2**30:,.1f} GiB, more than half of this machine's memory "
            f"({limit / 2**30:,.1f} GiB); {advice}"
        )


def _memory() -> int:
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows has no sysconf.
        return 16 * 2**30
    try:  # A container or a cluster job may be given less than the machine has.
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total

"""Draws among outcomes. The env and the compiled engines run `pick` alike."""

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from apla_marl.games._sources import Floats

_ROUNDING = 1e-6


def pick(edges: Sequence[float] | Floats, first: int, last: int, rng: Generator) -> int:
    """One of the places from `first` up to `last`, whose cumulative chances `edges` holds."""
    if last - first > 1:
        point = rng.random()
        while first < last - 1 and point >= edges[first]:
            first += 1
    return first


def as_chances(what: str, given: Any, shape: tuple[int, ...], layout: str) -> Floats:
    """A read-only array of this shape, which adds up to 1 along its last axis."""
    try:
        chances = np.asarray(given)
        if chances.shape == shape:  # Before a copy is made of what may be a vast view.
            has_text = chances.dtype == "O" and any(
                isinstance(c, str | bytes) for c in chances.flat
            )
            if chances.dtype.kind not in "biufO" or has_text or np.ma.is_masked(given):
                raise TypeError
            chances = chances.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{what} must be numbers in the shape {shape}, not {reprlib.repr(given)}"
        ) from None
    if chances.shape != shape:
        raise ValueError(f"{what} must have the shape {shape}, {layout}, not {chances.shape}")
    with np.errstate(all="ignore"):
        sums = chances.sum(axis=-1, keepdims=True)
    is_fine = (chances >= 0).all(axis=-1) & (abs(sums[..., 0] - 1) <= _ROUNDING)
    for place in np.argwhere(~is_fine)[:1].tolist():
        own = chances[tuple(place)]
        raise ValueError(
            f"{what}{f' at {tuple(place)}' * bool(place)} must be 0 or more and add up to 1, but "
            f"{reprlib.repr(own.tolist())} adds up to {sums[tuple(place)][0]:.9g}"
        )
    chances = np.where(abs(sums - 1) > 1e-14, chances / sums, chances)
    return np.frombuffer(chances.tobytes()).reshape(shape)

"""The small steps that rules are made of. All of them run compiled too."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.random import Generator

from apla_marl.rules._spaces import Mask

# Left to shrink, numbers become denormal, and arithmetic on those is many times slower.
TINY = 1e-200


def toward(value: float, target: float, rate: float) -> float:
    """One step of a running average."""
    moved = value + rate * (target - value)
    return moved if abs(moved) > TINY else 0.0


def reinforce(x: list[float], n: int, action: int, step: float) -> None:
    """``x += step * (e_action - x)``, in a form whose rounding errors cannot add up."""
    rest = 0.0
    for other in range(n):
        if other != action:
            shrunk = x[other] * (1.0 - step)
            x[other] = shrunk = shrunk if shrunk > TINY else TINY  # In Python, max() is slow.
            rest += shrunk
    x[action] = 1.0 - rest if rest < 1.0 else TINY


def trembled(probability: float, n: int, tremble: float) -> float:
    """The chance of an action, given that a tremble picks uniformly from all `n`."""
    return (1.0 - tremble) * probability + tremble / n


def draw(x: list[float], n: int, tremble: float, mask: Mask, rng: Generator) -> int:
    """An action from `x`, or with probability `tremble` a uniform one."""
    if mask is not None:
        return _draw_allowed(x, n, tremble, mask, rng)
    point = rng.random()
    for action in range(n - 1):
        point -= trembled(x[action], n, tremble)
        if point < 0.0:
            return action
    return n - 1


def _draw_allowed(x: list[float], n: int, tremble: float, mask: list[bool], rng: Generator) -> int:
    total = 0.0
    for action in range(n):
        total += x[action] * mask[action]
    if total == 0.0 or rng.random() < tremble:
        return uniform(n, mask, rng)
    point, chosen = rng.random() * total, 0
    for action in range(n):
        if mask[action] and point >= 0.0:
            point, chosen = point - x[action], action
    return chosen


def allowed(mask: Mask, action: int) -> bool:
    """Whether the mask, if there is one, allows the action."""
    if mask is None:
        return True
    return mask[action]


def uniform(n: int, mask: Mask, rng: Generator) -> int:
    """Any allowed action of the first `n`, all alike."""
    while True:
        action = int(rng.random() * n)
        if allowed(mask, action):
            return action


def uniform_other(n: int, usual: int, rng: Generator) -> int:
    """Any action but the usual one, if there is another."""
    return (usual + 1 + int(rng.random() * (n - 1))) % n


def greedy(values: list[float], n: int, mask: Mask, rng: Generator) -> int:
    """The allowed action with the highest value; ties are broken at random."""
    best, ties = -1, 0
    for action in range(n):
        if not allowed(mask, action):
            continue
        if best < 0 or values[action] > values[best]:
            best, ties = action, 1
        elif values[action] == values[best]:
            ties += 1
            if rng.random() * ties < 1.0:
                best = action
    return best


def highest(values: list[float], n: int, mask: Mask) -> float:
    """The largest value of an allowed action."""
    top = -math.inf
    for action in range(n):
        if allowed(mask, action) and values[action] > top:
            top = values[action]
    return top


def fill(values: list[float], n: int, value: float) -> None:
    """Set every entry to `value`."""
    for action in range(n):
        values[action] = value


def copy(values: list[float], n: int, out: list[float]) -> None:
    """Write the values to `out`."""
    for action in range(n):
        out[action] = values[action]


def normalize(weights: list[float], n: int, out: list[float]) -> None:
    """Scale the weights so that they add up to 1."""
    total = 0.0
    for action in range(n):
        total += weights[action]
    for action in range(n):
        out[action] = weights[action] / total


def pure(out: list[float], n: int, action: int) -> None:
    """Write the strategy that always plays `action`."""
    for other in range(n):
        out[other] = 1.0 if other == action else 0.0


def as_strategy(name: str, given: Any, actions: range) -> list[float]:
    """The checked strategy."""
    n = len(actions)
    try:
        x = np.asarray(given, dtype=np.float64)
        if x.shape == (n,) and (x >= 0).all() and abs(x.sum() - 1.0) <= 1e-6:
            return [float(p) for p in (x if abs(x.sum() - 1.0) < 1e-14 else x / x.sum())]
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{name} must be {n} probabilities, one per action, that add up to 1, "
        f"not {reprlib.repr(given)}"
    )

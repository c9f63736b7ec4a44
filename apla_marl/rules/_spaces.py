"""Reads action spaces and action masks."""

import numbers
import operator
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from apla_marl._checks import whole

ActionSpace = Discrete | int
Mask = list[bool] | None

_MAX_ACTIONS = 2**24


def action_range(action_space: Any) -> range:
    """The actions of a ``Discrete`` space or a count."""
    if isinstance(action_space, Discrete):
        start, count = int(action_space.start), action_space.n
    elif isinstance(action_space, numbers.Real):
        start, count = 0, action_space
    else:
        raise ValueError(
            f"action_space must be a Discrete space or a number of actions, not "
            f"{action_space!r:.100}; discretise a continuous space first"
        )
    return range(start, start + whole("action_space", count, 1, _MAX_ACTIONS))


def checked_action(action: Any, legal: range, what: str) -> int:
    """The action as an ``int``, if it is one of these. `what` names it in the error."""
    try:
        return legal[legal.index(operator.index(action))]
    except (TypeError, ValueError):
        raise ValueError(
            f"{what} must be an integer from {legal[0]} to {legal[-1]}, not {reprlib.repr(action)}"
        ) from None


def mask_of(observation: Any, count: int) -> Mask:
    """Which actions the observation's ``"action_mask"`` allows; None if it allows all."""
    if not isinstance(observation, Mapping) or observation.get("action_mask") is None:
        return None
    mask = np.asarray(observation["action_mask"])
    allowed = mask.tolist()
    if mask.shape != (count,) or not set(allowed) <= {0, 1} or not any(allowed):
        raise ValueError(
            f"action_mask must hold a 0 or 1 for each of the {count} actions and allow at least "
            f"one, not {reprlib.repr(allowed)}"
        )
    return None if all(allowed) else [bool(flag) for flag in allowed]

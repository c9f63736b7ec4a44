"""Reads action spaces, actions and action masks."""

import numbers
import operator
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, Space

from apla_marl._checks import whole
from apla_marl.rules._combinations import COMPOSITE, Combinations

ActionSpace = Space[Any] | int
Actions = range | Combinations
Mask = list[bool] | None

_MAX_ACTIONS = 2**24


class Masked(dict[str, Any]):
    """An observation with the mask that came beside it, which is no part of the state."""


def action_range(action_space: Any) -> Actions:
    """The actions of a discrete space or a count."""
    if isinstance(action_space, COMPOSITE):
        return Combinations(action_space)
    if isinstance(action_space, Discrete):
        start, count = int(action_space.start), action_space.n
    elif isinstance(action_space, numbers.Real):
        start, count = 0, action_space
    else:
        raise ValueError(
            f"action_space must be a Discrete space or several of them, or a number of actions, "
            f"not {action_space!r:.100}; discretise a continuous space first"
        )
    return range(start, start + whole("action_space", count, 1, _MAX_ACTIONS))


def space_of(actions: Actions) -> Any:
    """The space that has these actions."""
    if isinstance(actions, Combinations):
        return actions.space
    return Discrete(len(actions), start=actions.start)


def index_of(action: Any, legal: Actions, what: str) -> int:
    """The action's place among these. `what` names it in the error."""
    is_range = isinstance(legal, range)
    try:
        return legal.index(operator.index(action) if is_range else action)
    except (TypeError, ValueError, LookupError):
        allowed = f"an integer from {legal[0]} to {legal[-1]}" if is_range else f"one of {legal}"
        raise ValueError(f"{what} must be {allowed}, not {reprlib.repr(action)}") from None


def checked_action(action: Any, legal: Actions, what: str) -> Any:
    """The action in its normal form, such as an ``int``, if it is one of these."""
    return legal[index_of(action, legal, what)]


def mask_of(observation: Any, actions: Actions) -> Mask:
    """Which actions the observation's ``"action_mask"`` allows; None if it allows all."""
    if (mask := _flags(observation, actions)) is None:
        return None
    allowed = mask.tolist()
    if mask.shape != (len(actions),) or not set(allowed) <= {0, 1} or not any(allowed):
        raise ValueError(
            f"action_mask must hold a 0 or 1 for each of the {len(actions)} actions and allow at "
            f"least one, not {reprlib.repr(allowed)}"
        )
    return None if all(allowed) else [bool(flag) for flag in allowed]


def can_move(observation: Any, actions: Actions) -> bool:
    """False for the mask of zeros that a player gets who waits, or whose episode is over."""
    return (mask := _flags(observation, actions)) is None or bool(mask.any())


def _flags(observation: Any, actions: Actions) -> Any:
    if not isinstance(observation, Mapping) or (mask := observation.get("action_mask")) is None:
        return None
    return np.asarray(mask) if isinstance(actions, range) else actions.flat_mask(mask)

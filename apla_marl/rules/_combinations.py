"""The actions of a space that is made of several discrete ones, numbered as one."""

import functools
import math
import operator
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

MAX_COMBINATIONS = 2**16
COMPOSITE = (spaces.MultiDiscrete, spaces.MultiBinary, spaces.Tuple, spaces.Dict)


class Combinations(Sequence[Any]):
    """Like a ``range`` of actions. The last part varies fastest."""

    start = 0

    def __init__(self, space: Any) -> None:
        self.space, self._parts = space, list(_ranges(space))
        self._count = math.prod(map(len, self._parts))
        if self._count > MAX_COMBINATIONS:
            raise ValueError(
                f"the action space {space!r:.100} has about 10**{math.log10(self._count):.1f} "
                f"combinations, and the limit is {MAX_COMBINATIONS:,}, since a learner keeps "
                "numbers for each; wrap the env to offer fewer, or give each part its own agent"
            )

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        index, numbers = range(self._count)[index], []
        for part in reversed(self._parts):
            index, place = divmod(index, len(part))
            numbers.append(part[place])
        return _assembled(self.space, reversed(numbers))

    def __contains__(self, action: object) -> bool:
        return False if isinstance(action, int) else super().__contains__(action)

    def index(self, action: Any, *_: Any) -> int:
        """The action's number. Anything else raises a ValueError, TypeError or LookupError."""
        index = 0
        for part, number in zip(self._parts, _numbers(self.space, action), strict=True):
            index = index * len(part) + part.index(operator.index(number))
        return index

    def flat_mask(self, given: Any) -> NDArray[Any]:
        """A flag per combination, from a mask as the space's ``sample`` takes it.

        The parts' masks may also come end to end in one array, or it may be flat already.
        """
        sizes = list(map(len, self._parts))
        try:
            masks = list(_masks(self.space, given))
        except (TypeError, ValueError, LookupError):
            masks = []
        if [np.shape(own) for own in masks] != [(size,) for size in sizes]:
            flat = np.asarray(given, dtype=object)
            is_joined, is_flat = flat.shape == (sum(sizes),), flat.shape == (self._count,)
            if is_flat and not (is_joined and len(sizes) > 1):
                return np.asarray(given)
            if is_flat or not is_joined:  # As with two parts of two, it may be either.
                raise ValueError(
                    f"cannot tell what the action_mask {reprlib.repr(given)} allows of "
                    f"{self.space}; give a mask for each part, as the space's sample() takes it"
                )
            masks = np.split(np.asarray(given), np.cumsum(sizes)[:-1])
        if any(map(np.any, masks)):  # As in sample(), a part with no choice takes its first value.
            masks = [own if np.any(own) else np.arange(len(own)) == 0 for own in masks]
        return np.ravel(functools.reduce(np.multiply.outer, masks))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Combinations) and repr(other) == repr(self)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"those of {self.space}"


def _children(space: Any, value: Any = None) -> Iterator[tuple[Any, Any]]:
    """The spaces in a Tuple or a Dict, each with its share of an action or a mask."""
    keys = space.spaces.keys() if isinstance(space, spaces.Dict) else range(len(space))
    if value is not None and len(value) != len(keys):
        raise ValueError
    return ((space[key], None if value is None else value[key]) for key in keys)


def _ranges(space: Any) -> Iterator[range]:
    if isinstance(space, spaces.Discrete):
        yield range(int(space.start), int(space.start + space.n))
    elif isinstance(space, spaces.MultiDiscrete):
        yield from map(
            range, space.start.ravel().tolist(), (space.start + space.nvec).ravel().tolist()
        )
    elif isinstance(space, spaces.MultiBinary):
        yield from [range(2)] * math.prod(space.shape)
    elif isinstance(space, spaces.Tuple | spaces.Dict):
        for child, _ in _children(space):
            yield from _ranges(child)
    else:
        raise ValueError(
            f"the action space holds {space!r:.100}, which is not discrete; discretise it first"
        )


def _assembled(space: Any, numbers: Iterator[int]) -> Any:
    if isinstance(space, spaces.Discrete):
        return next(numbers)
    if isinstance(space, spaces.Tuple):
        return tuple(_assembled(child, numbers) for child in space)
    if isinstance(space, spaces.Dict):
        return {key: _assembled(child, numbers) for key, child in space.items()}
    return np.fromiter(numbers, space.dtype, math.prod(space.shape)).reshape(space.shape)


def _numbers(space: Any, action: Any) -> Iterator[Any]:
    if isinstance(space, spaces.Discrete):
        yield action
    elif isinstance(space, spaces.Tuple | spaces.Dict):
        for child, own in _children(space, action):
            yield from _numbers(child, own)
    elif np.squeeze(action).shape == tuple(size for size in space.shape if size != 1):
        yield from np.ravel(action).tolist()
    else:
        raise ValueError


def _masks(space: Any, mask: Any) -> Iterator[Any]:
    """A mask per part. None allows all; for a bit, 0 and 1 fix it and 2 leaves it free."""
    if mask is None:
        yield from (np.ones(len(part), np.int8) for part in _ranges(space))
    elif isinstance(space, spaces.Discrete):
        yield np.asarray(mask)
    elif isinstance(space, spaces.MultiBinary):
        choices = {0: [1, 0], 1: [0, 1], 2: [1, 1]}
        yield from (choices[own] for own in np.reshape(mask, space.shape).ravel().tolist())
    elif isinstance(space, spaces.MultiDiscrete):
        for _ in space.shape[1:]:
            mask = [inner for outer in mask for inner in outer]
        yield from map(np.asarray, mask)
    elif isinstance(space, spaces.Dict) == isinstance(mask, Mapping):
        for child, own in _children(space, mask):
            yield from _masks(child, own)

"""A memory per observation, around any rule."""

import contextlib
import dataclasses
import functools
import hashlib
import numbers
import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from apla_marl.rules._schema import Schema
from apla_marl.rules._spaces import Masked

MAX_STATES = 1_000_000
OLD_KEY = "v1:"  # Begins the keys that version 1 of the checkpoints made, until they are met again.
_LONG = 64  # Entries; a longer array goes by its digest.
_FIRST_LOOK = 1000  # States.


class States:
    """The memories of an agent, by observation. The first state takes over the agent's first."""

    def __init__(self, schema: Schema, fresh: Any) -> None:
        self.schema, self.fresh = schema, fresh
        self.memories: dict[str, Any] = {}
        self.key: str | None = None
        self.has_old_keys = False

    def look_up(self, observation: Any, current: Any) -> tuple[str, Any]:
        """The observation's key and its memory, which is not kept yet if the state is new."""
        key = state_key(observation)
        memory = self.memories.get(key)
        if memory is None and self.has_old_keys:
            old = OLD_KEY + _old_key(observation)
            if (memory := self.memories.pop(old, None)) is not None:
                self.memories[key], self.key = memory, key if self.key == old else self.key
        if memory is None:
            memory = self.schema.copy(self.fresh if self.memories else current)
            memory.first_sight(observation)
        return key, memory

    def check_room(self, key: str, rounds: int) -> None:
        """Refuse a state past the limit, and warn once if the table is of no use."""
        if key in self.memories:
            return
        name, count = self.schema.name, len(self.memories)
        advice = "discretise them with a wrapper of the env, or pass per_observation=False"
        if count >= MAX_STATES:
            raise ValueError(
                f"{name} has seen {MAX_STATES:,} different observations, too many for a table; "
                f"{advice}. The agent keeps all that it has learned"
            )
        if count == _FIRST_LOOK and rounds < 1.02 * count:
            warnings.warn(
                f"nearly every observation of {name} is new, as with continuous ones, so it "
                f"cannot learn from them; {advice}",
                stacklevel=4,
            )


def state_key(observation: Any) -> str:
    """Text that is the same for equal observations, whatever their dtype, and for no others."""
    if type(observation) is np.ndarray and observation.dtype.kind in "biuf":
        if observation.size > _LONG:
            return _digest(observation)
        return _small_key(observation.dtype, observation.shape, observation.tobytes())
    if type(observation) is Masked:
        return state_key(observation["observation"])
    if isinstance(observation, np.generic | numbers.Real):
        number: Any = observation.item() if isinstance(observation, np.generic) else observation
        if isinstance(number, numbers.Real):
            return str(int(number)) if number % 1 == 0 else repr(float(number))  # type: ignore
        observation = number
    if observation is None or isinstance(observation, str | bytes):
        return repr(observation[:] if observation else observation)
    if isinstance(observation, Mapping):
        entries = (f"{state_key(key)}: {state_key(own)}" for key, own in observation.items())
        return f"{{{', '.join(sorted(entries))}}}"
    if isinstance(observation, set | frozenset):
        return f"{{{', '.join(sorted(map(state_key, observation)))}}}"
    if isinstance(observation, tuple | list | deque):
        with contextlib.suppress(ValueError, TypeError):  # Its parts may be of any shape.
            array = np.array(observation)
            if array.size > _LONG and array.dtype.kind in "biuf" and _fits_floats(array):
                return _digest(array)
        return f"[{', '.join(map(state_key, observation))}]"
    if hasattr(observation, "__array__"):
        array = np.asarray(observation)
        return state_key(array if array.dtype.kind in "biuf" else array.tolist())
    if dataclasses.is_dataclass(observation):
        fields = {
            own.name: getattr(observation, own.name) for own in dataclasses.fields(observation)
        }
        return type(observation).__name__ + state_key(fields)
    # An address is no value, and an array's text leaves out digits and entries.
    if any(sign in repr(observation) for sign in (" at 0x", "array(", "tensor(", "...")):
        raise ValueError(
            f"cannot tell observations of the type {type(observation).__name__} apart; give "
            "numbers, text or arrays, or tuples or dicts of them"
        )
    return f"<{observation!r}>"


@functools.lru_cache(2**14)
def _small_key(dtype: Any, shape: tuple[int, ...], content: bytes) -> str:
    return state_key(np.frombuffer(content, dtype).reshape(shape).tolist())


def _digest(array: Any) -> str:
    floats = array.astype("<f8") + 0.0  # This makes -0.0 into 0.0.
    content = np.where(np.isnan(floats), np.nan, floats).tobytes()
    if not _fits_floats(floats):
        content = state_key(array.tolist()).encode()
    return f"array{array.shape}:{hashlib.sha256(content).hexdigest()}"


def _fits_floats(array: Any) -> bool:
    """Past 2**53, floats no longer tell all integers apart."""
    return not (np.abs(array, dtype=np.float64) >= 2.0**53).any()


def _old_key(observation: Any) -> str:
    if type(observation) is Masked:
        return _old_key(observation["observation"])
    if isinstance(observation, Mapping):
        return str({str(key): _old_key(observation[key]) for key in sorted(observation, key=str)})
    if isinstance(observation, tuple | list):
        return str([_old_key(part) for part in observation])
    return str(np.asarray(observation).tolist())

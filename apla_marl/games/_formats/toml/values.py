"""The tables of numbers in a file: payoffs, chances and next states."""

import reprlib
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from apla_marl import specs
from apla_marl.games._chance import as_chances
from apla_marl.games._formats.numbers import is_number, read_number
from apla_marl.games._limits import MAX_TABLE_PLAYERS
from apla_marl.games._sources import Floats, Profile

END = "end"


def as_payoffs(key: str, nested: Any) -> Floats:
    """Stricter than NumPy, which takes true for 1 and cannot say which row is short."""
    entries, shape = _flattened(key, nested)
    for position, entry in enumerate(entries):
        if not _is_finite(entry):
            place = _place(key, position, shape)
            raise ValueError(f"{place} is {reprlib.repr(entry)}, not a finite number")
    return np.array(entries, np.float64).reshape(shape)


def as_chance(given: Any) -> float:
    """A number, or a fraction in quotes."""
    chance = read_number(given) if isinstance(given, str) and is_number(given) else given
    if not (_is_finite(chance) and chance >= 0):
        raise ValueError(f'a chance is written as 0.25 or "1/4", not {reprlib.repr(given)}')
    return float(chance)


def as_transitions(nested: Any, counts: Profile, places: Mapping[str, int]) -> Floats:
    """One state's chances, from its `next`. `places` numbers the states' names and the end."""
    entries, shape = _flattened("next", nested)
    if shape not in ((), counts):
        raise ValueError(
            f"next must hold one entry, or one per profile in the shape {counts}, not {shape}; an "
            f'entry is a state, "{END}", or chances such as {{ 0 = 0.25, {END} = 0.75 }}'
        )
    rows = np.zeros((len(entries), len(places)))
    for position, entry in enumerate(entries):
        try:
            for state, chance in (entry if isinstance(entry, dict) else {str(entry): 1}).items():
                rows[position, as_state(state, places)] = as_chance(chance)
            if isinstance(entry, dict):
                given = [as_chance(chance) for chance in entry.values()]
                as_chances("the chances", given, (len(given),), "")
        except ValueError as error:
            raise ValueError(f"{_place('next', position, shape)}: {error}") from None
    return np.broadcast_to(rows.reshape(*shape, -1), (*counts, len(places)))


def as_state(given: Any, places: Mapping[str, int]) -> int:
    """The number of the state with this name."""
    if str(given) not in places:
        raise ValueError(specs.unknown("state", str(given), places))
    return places[str(given)]


def _is_finite(entry: Any) -> bool:
    return type(entry) in (int, float) and abs(entry) <= sys.float_info.max


def _flattened(key: str, nested: Any) -> tuple[list[Any], Profile]:
    shape: Profile = ()
    level = [nested]
    while level and isinstance(level[0], list) and len(shape) <= MAX_TABLE_PLAYERS:
        length = len(level[0])
        for position, entry in enumerate(level):
            if not isinstance(entry, list) or len(entry) != length:
                raise ValueError(
                    f"{_place(key, position, shape)} is {reprlib.repr(entry)}, not a list of "
                    f"{length} like the first; none may be missing"
                )
        shape += (length,)
        level = [inner for entry in level for inner in entry]
    return level, shape


def _place(key: str, position: int, shape: Profile) -> str:
    return key + "".join(f"[{i}]" for i in (np.unravel_index(position, shape) if shape else ()))

"""A value for each of up to a million seats, where most are the same."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

T = TypeVar("T")
U = TypeVar("U")


class Alike(Sequence[T]):
    """A sequence that keeps each of its `kinds` once, so that work is done once for each.

    `places` says which kind each item is, and `firsts` where each kind first comes.
    """

    def __init__(self, kinds: list[T], places: NDArray[np.intp], firsts: list[int]) -> None:
        self.kinds, self.places, self.firsts = kinds, places, firsts

    @classmethod
    def by(cls, keys: Iterable[Hashable], item_at: Callable[[int], T]) -> Self:
        """Items with equal keys are alike, and only the first of each kind is asked for."""
        known: dict[Hashable, int] = {}
        places = np.array([known.setdefault(key, len(known)) for key in keys], np.intp)
        firsts = np.maximum.accumulate(places).searchsorted(np.arange(len(known))).tolist()
        return cls(list(map(item_at, firsts)), places, firsts)

    @classmethod
    def of(cls, items: Sequence[T]) -> Self:
        """Items are alike if they are one object."""
        return items if isinstance(items, cls) else cls.by(map(id, items), items.__getitem__)

    @classmethod
    def repeated(cls, item: T, count: int) -> Self:
        """So many of one."""
        return cls([item][:count], np.zeros(count, np.intp), [0][:count])

    def split_by(self, keys: Sequence[Hashable]) -> "Alike[T]":
        """The same items, which are alike only if they also have equal keys."""
        if len(set(keys)) < 2:
            return self
        return Alike.by(zip(self.places.tolist(), keys, strict=True), self.__getitem__)

    def map(self, function: Callable[[T], U]) -> "Alike[U]":
        """The function's value for each item."""
        return self.with_kinds(map(function, self.kinds))

    def with_kinds(self, kinds: Iterable[U]) -> "Alike[U]":
        """These in place of the kinds."""
        return Alike(list(kinds), self.places, self.firsts)

    def array(self, function: Callable[[T], Any], dtype: DTypeLike = np.int64) -> NDArray[Any]:
        """The function's value for each item, as an array."""
        return np.array(list(map(function, self.kinds)), dtype)[self.places]

    def counts(self) -> list[int]:
        """How many there are of each kind."""
        return list(map(int, np.bincount(self.places)))

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, place: Any) -> Any:
        return self.kinds[self.places[place]]

    def __iter__(self) -> Iterator[T]:
        return map(self.kinds.__getitem__, self.places.tolist())

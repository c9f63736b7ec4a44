"""Where a game's payoffs come from: a table, one of our formulas, or a user's function."""

import contextlib
import itertools
import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, Self

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from apla_marl._native import CompileError, numba_at_work
from apla_marl.games._limits import FEW_PLAYERS, check_table_size, has_few_profiles

Floats = NDArray[np.float64]
Profile = tuple[int, ...]
# (parameters, profile, players, rewards to fill in, scratch space); it runs compiled too.
PayoffRule = Callable[[Sequence[float], Sequence[int], int, list[float], list[int]], None]

SMALL_TABLE = 4096  # Up to this many profiles, Python fills a table faster than Numba loads.
_PROBES = 256


class Source(Protocol):
    """Payoffs, however they are defined."""

    @property
    def action_counts(self) -> Profile: ...

    @property
    def table(self) -> Floats:
        """Read-only, indexed ``[player, a0, a1, ...]``."""

    @property
    def bounds(self) -> Floats:
        """Each player's lowest and highest payoff, shaped ``(players, 2)``."""

    def payoff(self, profile: Profile) -> Sequence[float]: ...


def _frozen(table: Floats) -> Floats:
    # An array that owns its memory can be made writable again; one backed by bytes cannot.
    return np.frombuffer(table.tobytes(), dtype=np.float64).reshape(table.shape)


def _extremes(table: Floats) -> Floats:
    rows = table.reshape(len(table), -1)
    return np.stack([rows.min(axis=1), rows.max(axis=1)], axis=1)


def _evaluate(source: Source, profiles: Iterable[Profile]) -> Floats:
    row: Any = np.dtype((np.float64, (len(source.action_counts),)))
    return np.fromiter(map(source.payoff, profiles), dtype=row).T


def _tabulate(source: Source) -> Floats:
    counts = source.action_counts
    check_table_size(counts)
    columns = _evaluate(source, itertools.product(*map(range, counts)))
    return _frozen(columns.reshape(len(counts), *counts))


class Table:
    """Payoffs that are listed in full."""

    def __init__(self, table: Floats) -> None:
        self.table = _frozen(table)
        self._cells = np.moveaxis(self.table, 0, -1)
        self.action_counts: Profile = table.shape[1:]
        self.bounds = _extremes(table)

    def payoff(self, profile: Profile) -> Sequence[float]:
        rewards: list[float] = self._cells[profile].tolist()
        return rewards

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.table,)


@dataclass(frozen=True)
class Formula:
    """Payoffs that a catalog rule computes, in Python or compiled."""

    rule: PayoffRule
    action_counts: Profile
    parameters: tuple[float, ...]
    extremes: tuple[float, float]
    scratch: int = 0

    def payoff(self, profile: Profile) -> Sequence[float]:
        rewards = [0.0] * len(profile)
        self.rule(self.parameters, profile, len(profile), rewards, [0] * self.scratch)
        return rewards

    @cached_property
    def table(self) -> Floats:
        check_table_size(self.action_counts)
        if not has_few_profiles(self.action_counts, SMALL_TABLE):
            with contextlib.suppress(CompileError), numba_at_work():
                from apla_marl.games.compiled import tabulate

                arguments = self.action_counts, self.parameters, self.scratch
                return _frozen(tabulate(self.rule, *arguments))
        return _tabulate(self)

    @property
    def bounds(self) -> Floats:
        if has_few_profiles(self.action_counts, SMALL_TABLE):
            return _extremes(self.table)
        return np.tile(self.extremes, (len(self.action_counts), 1)).astype(np.float64)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = (self.rule, self.action_counts, self.parameters, self.extremes, self.scratch)
        return Formula, fields


@dataclass(frozen=True)
class Function:
    """Payoffs that a user's function computes."""

    function: Callable[[Profile], Any]
    action_counts: Profile
    is_compiled: bool = False

    def payoff(self, profile: Profile) -> Sequence[float]:
        returned = self.function(profile)
        try:
            rewards = [float(reward) for reward in returned if math.isfinite(reward)]
            is_valid = len(rewards) == len(returned) == len(profile)
        except (TypeError, OverflowError):
            is_valid = False
        if not is_valid or isinstance(returned, dict | set):
            raise ValueError(
                f"the payoff function returned {reprlib.repr(returned)} for the profile "
                f"{reprlib.repr(profile)}; it must return a sequence of {len(profile)} finite "
                "numbers, one per player"
            )
        return rewards

    @cached_property
    def table(self) -> Floats:
        check_table_size(self.action_counts)
        if self.is_random:
            raise ValueError(
                "the payoff function gives different rewards for the same profile, so it has no "
                "table; return the mean rewards, and add noise with with_noise()"
            )
        return _tabulate(self)

    @cached_property
    def bounds(self) -> Floats:
        """Exact for a small game; otherwise the extremes of a fixed sample of profiles."""
        return _extremes(_evaluate(self, self._probes()))

    @cached_property
    def is_random(self) -> bool:
        """Whether asking again about the same profiles gives different rewards."""
        probes = self._probes()
        first = _evaluate(self, probes)
        repeats = _PROBES // len(probes) if len(first) <= FEW_PLAYERS else 1
        again = (_evaluate(self, probes) for _ in range(repeats))
        return not all(np.array_equal(first, own) for own in again)

    def _probes(self) -> list[Profile]:
        counts = self.action_counts
        if has_few_profiles(counts, _PROBES):
            return list(itertools.product(*map(range, counts)))
        probes = max(min(_PROBES, _PROBES * FEW_PLAYERS // len(counts)), 4)
        sample = np.random.default_rng(0).integers(counts, size=(probes, len(counts)))
        sample[0], sample[1] = 0, np.subtract(counts, 1)
        return list(map(tuple, sample.tolist()))

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle refuses lambdas and closures, which is what most payoff functions are.
        function = cloudpickle.dumps(self.function)
        return Function._restore, (function, self.action_counts, self.is_compiled)

    @classmethod
    def _restore(cls, function: bytes, *others: Any) -> Self:
        return cls(cloudpickle.loads(function), *others)

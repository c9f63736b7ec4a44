"""Payoff rules and functions as machine code. Internal: it is offered to the engine."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import intrinsic
from numpy.typing import NDArray

from apla_marl._checks import MAX_REWARD
from apla_marl._native.compiler import address, kernel
from apla_marl._native.pointers import FLOATS, INTS, at, caller
from apla_marl._native.user_code import Copy
from apla_marl._native.vectors import vector_of

_SIGNATURE = types.int64(FLOATS, INTS, types.int64, FLOATS, INTS)
call_payoff = caller(_SIGNATURE)
_rule: Any = None  # Bound to each payoff rule in turn, when it is compiled.


def _payoff(parameters: Any, profile: Any, players: int, rewards: Any, scratch: Any) -> int:
    _rule(parameters, profile, players, rewards, scratch)
    return 0


def payoff_address(rule: Any) -> int:
    """Where `call_payoff` finds this rule."""
    return address(_payoff, _SIGNATURE, _rule=rule)


_LONGEST_TUPLE = 64  # Numba is slow to compile a longer one, so such a profile is like a list.
_as_list = vector_of(int, is_checked=True)


def function_address(function: Any, players: int) -> int:
    """Where `call_payoff` finds a user's ``function(profile)``."""
    zeros = (0,) * players if players <= _LONGEST_TUPLE else None

    def pay_tuple(parameters: Any, actions: Any, count: int, rewards: Any, scratch: Any) -> int:
        profile: Any = zeros
        for player in range(players):
            profile = tuple_setitem(profile, player, actions[player])
        return _put(function(profile), rewards, count)

    def pay_list(parameters: Any, actions: Any, count: int, rewards: Any, scratch: Any) -> int:
        return _put(function(_as_list(actions, count)), rewards, count)

    return Copy().address(pay_tuple if zeros else pay_list, _SIGNATURE)


def _put(returned: Any, rewards: Any, players: int) -> int:
    numbers = _as_numbers(returned)
    if len(numbers) != players:
        raise ValueError("the payoff function must return one number per player")
    for player in range(players):
        rewards[player] = numbers[player]
        if not abs(rewards[player]) <= MAX_REWARD:
            raise ValueError("the payoff function must return finite numbers of size up to 1e300")
    return 0


@intrinsic  # type: ignore[untyped-decorator]
def _as_numbers(_: Any, given: Any) -> Any:
    """A tuple that mixes integers and floats as one of floats; a list or an array as it is."""
    kind = (
        types.UniTuple(types.float64, len(given)) if isinstance(given, types.BaseTuple) else given
    )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, given, values[0])
        return context.cast(builder, values[0], given, kind)

    return (
        (kind(given), emit) if isinstance(kind, types.UniTuple | types.List | types.Array) else None
    )


def _fill(rule: int, parameters: Any, counts: Any, profile: Any, scratch: Any, rows: Any) -> None:
    players = len(counts)
    for row in range(len(rows)):
        rewards = at(rows, row * players)
        call_payoff(rule, (at(parameters, 0), at(profile, 0), players, rewards, at(scratch, 0)))
        for player in range(players - 1, -1, -1):
            profile[player] += 1
            if profile[player] < counts[player]:
                break
            profile[player] = 0


def tabulate(
    rule: Any, counts: tuple[int, ...], parameters: tuple[float, ...], scratch: int
) -> NDArray[np.float64]:
    """The rule's table, indexed ``[player, a0, a1, ...]``."""
    rows = np.empty((math.prod(counts), len(counts)))
    arguments = (
        payoff_address(rule),
        np.array(parameters, np.float64),
        np.array(counts, np.int64),
        np.zeros(len(counts), np.int64),
        np.zeros(scratch, np.int64),
        rows,
    )
    kernel(_fill, *arguments)(*arguments)
    return rows.T.reshape(len(counts), *counts)

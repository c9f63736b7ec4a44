"""Payoff rules as machine code."""

import math
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from apla_marl._native.compiler import address, kernel
from apla_marl._native.pointers import FLOATS, INTS, at, caller

_SIGNATURE = types.int64(FLOATS, INTS, types.int64, FLOATS, INTS)
call_payoff = caller(_SIGNATURE)
_rule: Any = None  # Bound to each payoff rule in turn, when it is compiled.


def _payoff(parameters: Any, profile: Any, players: int, rewards: Any, scratch: Any) -> int:
    _rule(parameters, profile, players, rewards, scratch)
    return 0


def payoff_address(rule: Any) -> int:
    """Where `call_payoff` finds this rule."""
    return address(_payoff, _SIGNATURE, _rule=rule)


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

"""The catalog's payoff rules on arrays, for games that are too large for a table.

Each takes the rule's parameters and profiles shaped ``(players, copies)``. It keeps the rule's
order of operations, so that the payoffs are equal to the last bit.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from apla_marl.games._catalog.common_pool import _payoff as common_pool
from apla_marl.games._catalog.congestion import _payoff as congestion
from apla_marl.games._catalog.minimum_effort import _payoff as minimum_effort
from apla_marl.games._catalog.network_formation import _payoff as network_formation
from apla_marl.games._catalog.public_goods import _payoff as public_goods
from apla_marl.games._catalog.pure_coordination import _payoff as pure_coordination
from apla_marl.games._catalog.stag_hunt import _payoff as stag_hunt
from apla_marl.games._sources import Floats, PayoffRule
from apla_marl.games._stages import Ints


def _common_pool(parameters: Sequence[float], profiles: Ints) -> Any:
    at_top = profiles == profiles.max(axis=0)
    tenths = (6 + 4 * at_top) * (at_top.sum(axis=0) == 1)
    return (tenths - 3 * profiles / parameters[0]) / 10


def _congestion(parameters: Sequence[float], profiles: Ints) -> Any:
    players, copies = profiles.shape
    resources = int(profiles.max()) + 1
    places = (profiles + resources * np.arange(copies)).ravel()
    if resources > players:  # Most are unused, and a counter for each might not fit in memory.
        places = np.unique(places, return_inverse=True)[1]
    return (players - np.bincount(places)[places].reshape(profiles.shape) + 1) / players


def _minimum_effort(parameters: Sequence[float], profiles: Ints) -> Any:
    return (6 + 2 * (profiles.min(axis=0) + 1) - (profiles + 1)) / 10


def _network_formation(parameters: Sequence[float], profiles: Ints) -> Any:
    players, layout = len(profiles), np.array(parameters[1:], np.int64)
    starts = layout[: players + 1] - 1
    # Per bit of an action, where it leads and whether it is set. It never is past a node's degree.
    links = [
        (layout.take(starts[:-1] + bit, mode="clip"), (profiles >> bit & 1).astype(np.uint8))
        for bit in range(np.diff(starts).max())
    ]
    bits_set = np.array([byte.bit_count() for byte in range(256)])
    reached = np.zeros_like(profiles)
    for first in range(0, players, 8):  # A byte says which of eight nodes a node reaches.
        reach = np.zeros(profiles.shape, np.uint8)
        reach[first : first + 8] = 1 << np.arange(min(8, players - first))[:, None]
        before = np.zeros_like(reach)
        while (reach != before).any():
            before = reach.copy()
            for others, is_set in links:
                reach |= reach.take(others, axis=0, mode="clip") * is_set
        reached += bits_set[reach]
    own = sum((is_set for _, is_set in links), np.zeros_like(profiles))
    return reached - 1 - parameters[0] * own


def _public_goods(parameters: Sequence[float], profiles: Ints) -> Any:
    players = len(profiles)
    return profiles + parameters[0] * (players - profiles.sum(axis=0)) / players


def _pure_coordination(parameters: Sequence[float], profiles: Ints) -> Any:
    return np.ones(profiles.shape) * (profiles == profiles[0]).all(axis=0)


def _stag_hunt(parameters: Sequence[float], profiles: Ints) -> Any:
    players, hares = len(profiles), profiles.sum(axis=0)
    stags = players - hares
    for_stag, for_hare = 5 * (stags - 1) + 1 * hares, 3 * stags + 4 * (hares - 1)
    return (for_stag + profiles * (for_hare - for_stag)) / (players - 1)


ON_ARRAYS: dict[PayoffRule, Callable[[Sequence[float], Ints], Floats]] = {
    common_pool: _common_pool,
    congestion: _congestion,
    minimum_effort: _minimum_effort,
    network_formation: _network_formation,
    public_goods: _public_goods,
    pure_coordination: _pure_coordination,
    stag_hunt: _stag_hunt,
}

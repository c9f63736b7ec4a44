"""Seeded random games."""

from collections.abc import Sequence

import numpy as np

from apla_marl._checks import whole
from apla_marl.games._game import Game
from apla_marl.games._limits import MAX_PLAYERS, check_table_size


def random(
    players: int | None = None,
    actions: int | Sequence[int] = 3,
    common: bool = False,
    seed: int = 0,
) -> Game:
    """Payoffs drawn uniformly from [0, 1): one for all players if `common`, else one each.

    `actions` is one count for all players (two, unless `players` is given) or a count for each.
    """
    if players is not None:
        players = whole("players", players, 1, MAX_PLAYERS)
    actions = actions.tolist() if isinstance(actions, np.ndarray) else actions
    listed = actions if isinstance(actions, list | tuple) else [actions] * (players or 2)
    counts = [whole("actions", count, 1) for count in listed]
    if players not in (None, len(counts)):
        raise ValueError(f"actions has {len(counts)} counts for {players} players; give one each")
    if not isinstance(common, bool | np.bool_):
        raise ValueError(f"common must be True or False, not {common!r}")
    check_table_size(counts)
    rng = np.random.Generator(np.random.PCG64(whole("seed", seed, 0, 2**64)))
    tables = rng.random((1 if common else len(counts), *counts))
    return Game(np.broadcast_to(tables, (len(counts), *counts)))

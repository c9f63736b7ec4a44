"""The catalog: a new game is a function that returns a `Game`, and a line in this table."""

import copy
from collections.abc import Callable
from typing import Any

from apla_marl import specs
from apla_marl.games._catalog import matrix
from apla_marl.games._catalog.common_pool import common_pool
from apla_marl.games._catalog.congestion import congestion
from apla_marl.games._catalog.minimum_effort import minimum_effort
from apla_marl.games._catalog.network_formation import network_formation
from apla_marl.games._catalog.public_goods import public_goods
from apla_marl.games._catalog.pure_coordination import pure_coordination
from apla_marl.games._catalog.random import random
from apla_marl.games._catalog.stag_hunt import stag_hunt
from apla_marl.games._game import Game
from apla_marl.games._noise import NOISE_ARGUMENTS

CATALOG: dict[str, Callable[..., Game]] = {
    "battle_of_the_sexes": matrix.battle_of_the_sexes,
    "chicken": matrix.chicken,
    "climbing": matrix.climbing,
    "common_pool": common_pool,
    "congestion": congestion,
    "matching_pennies": matrix.matching_pennies,
    "minimum_effort": minimum_effort,
    "network_formation": network_formation,
    "penalty": matrix.penalty,
    "prisoners_dilemma": matrix.prisoners_dilemma,
    "public_goods": public_goods,
    "pure_coordination": pure_coordination,
    "random": random,
    "rock_paper_scissors": matrix.rock_paper_scissors,
    "shapley": matrix.shapley,
    "stag_hunt": stag_hunt,
}


def names() -> list[str]:
    """The names of the catalog's games."""
    return sorted(CATALOG)


def build(name: str, arguments: dict[str, Any]) -> Game:
    """The catalog game `name`, called by the string that would make it again."""
    if name not in CATALOG:
        raise ValueError(specs.unknown("game", name, CATALOG))
    specs.check_keywords(name, CATALOG[name], arguments, also=NOISE_ARGUMENTS)
    own = {key: value for key, value in arguments.items() if key not in NOISE_ARGUMENTS}
    noise = arguments.get("noise", 0.0), arguments.get("noise_kind", "uniform")
    game = CATALOG[name](**own).with_noise(*noise)._renamed(specs.spell(name, arguments))
    game._recipe = name, copy.deepcopy(own)
    return game

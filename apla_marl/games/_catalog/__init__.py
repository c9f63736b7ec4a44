"""The catalog: a new game is a function that returns one, and a line in this table."""

import copy
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from apla_marl import specs
from apla_marl.games._catalog import matrix, wei_luke
from apla_marl.games._catalog.bertrand import bertrand
from apla_marl.games._catalog.common_pool import common_pool
from apla_marl.games._catalog.congestion import congestion
from apla_marl.games._catalog.minimum_effort import minimum_effort
from apla_marl.games._catalog.network_formation import network_formation
from apla_marl.games._catalog.ordinal import ordinal
from apla_marl.games._catalog.public_goods import public_goods
from apla_marl.games._catalog.pure_coordination import pure_coordination
from apla_marl.games._catalog.random import random
from apla_marl.games._catalog.stag_hunt import stag_hunt
from apla_marl.games._game import Game
from apla_marl.games._graphs.game import graph_game
from apla_marl.games._markov import AnyGame, change_noise
from apla_marl.games._noise import NOISE_ARGUMENTS


def on_graph(game: Any = "stag_hunt", graph: Any = "ring(5)", action_names: Any = None) -> Game:
    """Each node of a graph plays one action against all its neighbours, and gets the mean.

    `game` is a symmetric game for two, or its matrix, whose rows may have `action_names`.
    """
    if isinstance(game, list | tuple | np.ndarray):
        game = Game.symmetric(game, action_names=action_names)
    elif action_names is not None:
        raise ValueError("action_names is for a game that is given as a matrix; leave it out")
    elif isinstance(game, str):
        game = build(*specs.parse(game))
    elif not isinstance(game, AnyGame):
        raise ValueError(f"game must be a game or a matrix, not {reprlib.repr(game)}")
    return graph_game(game, graph)


CATALOG: dict[str, Callable[..., AnyGame]] = {
    "battle_of_the_sexes": matrix.battle_of_the_sexes,
    "bertrand": bertrand,
    "boutilier": wei_luke.boutilier,
    "chicken": matrix.chicken,
    "climbing": matrix.climbing,
    "climbing_partly_stochastic": wei_luke.climbing_partly_stochastic,
    "climbing_stochastic": wei_luke.climbing_stochastic,
    "common_interest": wei_luke.common_interest,
    "common_pool": common_pool,
    "congestion": congestion,
    "gradient_1": wei_luke.gradient_1,
    "gradient_2": wei_luke.gradient_2,
    "heaven_and_hell": wei_luke.heaven_and_hell,
    "matching_pennies": matrix.matching_pennies,
    "minimum_effort": minimum_effort,
    "network_formation": network_formation,
    "on_graph": on_graph,
    "ordinal": ordinal,
    "overgeneralization_1": wei_luke.overgeneralization_1,
    "overgeneralization_2": wei_luke.overgeneralization_2,
    "overgeneralization_3": wei_luke.overgeneralization_3,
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


def build(name: str, arguments: dict[str, Any]) -> AnyGame:
    """The catalog game `name`, called by the string that would make it again."""
    if name not in CATALOG:
        raise ValueError(specs.unknown("game", name, CATALOG))
    specs.check_keywords(name, CATALOG[name], arguments, also=NOISE_ARGUMENTS)
    own = {key: value for key, value in arguments.items() if key not in NOISE_ARGUMENTS}
    noise = arguments.get("noise", 0.0), arguments.get("noise_kind", "uniform")
    if (game := CATALOG[name](**own))._recipe:  # Its arguments may be too large for a name.
        return change_noise(game, {key: arguments[key] for key in arguments.keys() - own.keys()})
    game = game.with_noise(*noise)._renamed(specs.spell(name, arguments))
    game._recipe = name, copy.deepcopy(own)
    return game

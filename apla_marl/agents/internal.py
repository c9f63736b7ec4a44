"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.agents._alike import Alike
from apla_marl.agents._frozen import frozen
from apla_marl.agents._line_up import AgentsLike, LineUp, Seat, line_up, recipes_for
from apla_marl.agents._outlines import game_behind
from apla_marl.agents._players import (
    action_spaces,
    has_tuple_form,
    is_env,
    player_names,
    turn_keeper,
)
from apla_marl.agents._recipe import Recipe, recipe_for
from apla_marl.agents._rules import BUILT_IN
from apla_marl.agents._rules.apla import rescaled
from apla_marl.agents._seating import model_agents, new_agents, seat_agents

__all__ = [
    "BUILT_IN",
    "AgentsLike",
    "Alike",
    "LineUp",
    "Recipe",
    "Seat",
    "action_spaces",
    "frozen",
    "game_behind",
    "has_tuple_form",
    "is_env",
    "line_up",
    "model_agents",
    "new_agents",
    "player_names",
    "recipe_for",
    "recipes_for",
    "rescaled",
    "seat_agents",
    "turn_keeper",
]

"""Checks the size of a game for any number of players, and builds it from its payoff rule."""

from collections.abc import Sequence

from apla_marl._checks import whole
from apla_marl.games._game import Game
from apla_marl.games._limits import MAX_PLAYERS, check_size
from apla_marl.games._sources import Formula, PayoffRule

MAX_CHOICES = 65_536


def count_players(players: int, most: int = MAX_PLAYERS) -> int:
    """The checked number of players."""
    return whole("players", players, 2, most)


def count_choices(name: str, choices: int) -> int:
    """The checked number of each player's actions."""
    return whole(name, choices, 2, MAX_CHOICES)


def symmetric_game(
    rule: PayoffRule,
    players: int,
    actions: Sequence[str],
    *,
    extremes: tuple[float, float],
    parameters: tuple[float, ...] = (),
    scratch: int = 0,
) -> Game:
    """A game in which all players have the same actions, and payoffs within `extremes`."""
    counts = (len(actions),) * players
    check_size(counts)
    formula = Formula(rule, counts, parameters, extremes, scratch)
    game = Game._from_source(formula)
    game._action_names = (tuple(actions),) * players
    return game

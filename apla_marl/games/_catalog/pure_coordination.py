"""The pure coordination game."""

from collections.abc import Sequence

from apla_marl.games._catalog.many_players import count_choices, count_players, symmetric_game
from apla_marl.games._game import Game


def pure_coordination(players: int = 2, actions: int = 2) -> Game:
    """Everyone gets 1 if all take the same action, and 0 otherwise."""
    options = [f"option {option}" for option in range(count_choices("actions", actions))]
    return symmetric_game(_payoff, count_players(players), options, extremes=(0, 1))


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    agreeing = 0
    for player in range(players):
        agreeing += profile[player] == profile[0]
    for player in range(players):
        rewards[player] = 1.0 if agreeing == players else 0.0

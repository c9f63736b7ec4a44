"""The public-goods game."""

from collections.abc import Sequence

from apla_marl._checks import real
from apla_marl.games._catalog.many_players import count_players, symmetric_game
from apla_marl.games._game import Game


def public_goods(players: int = 4, multiplier: float = 1.6) -> Game:
    """Each keeps a unit or puts it in a pot, which is multiplied and shared by all."""
    players, multiplier = count_players(players), real("multiplier", multiplier, "(0, 1e100]")
    share = multiplier / players
    return symmetric_game(
        _payoff,
        players,
        ("contribute", "keep"),
        extremes=(min(share, 1.0), max(multiplier, 1 + multiplier - share)),
        parameters=(multiplier,),
    )


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    pot = players
    for player in range(players):
        pot -= profile[player]
    for player in range(players):
        rewards[player] = profile[player] + parameters[0] * pot / players

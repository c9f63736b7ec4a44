"""The stag hunt."""

from collections.abc import Sequence

from apla_marl.games._catalog.many_players import count_players, symmetric_game
from apla_marl.games._game import Game


def stag_hunt(players: int = 2) -> Game:
    """The paper's game: the stag (A) pays best, and the hare (B) is safe.

    Against one other player A pays 5 or 1, and B pays 3 or 4, as that player takes A or B.
    With more players, the payoff is the mean over the others.
    """
    return symmetric_game(_payoff, count_players(players), ("A", "B"), extremes=(1, 5))


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    hares = 0
    for player in range(players):
        hares += profile[player]
    stags = players - hares
    for_stag = (5 * (stags - 1) + 1 * hares) / (players - 1)
    for_hare = (3 * stags + 4 * (hares - 1)) / (players - 1)
    for player in range(players):
        rewards[player] = for_hare if profile[player] else for_stag

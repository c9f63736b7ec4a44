"""The minimum-effort game."""

from collections.abc import Sequence

from apla_marl.games._catalog.many_players import count_choices, count_players, symmetric_game
from apla_marl.games._game import Game


def minimum_effort(players: int = 3, levels: int = 4) -> Game:
    """All gain from the lowest effort, and each pays for their own.

    With efforts from 1, the payoff is ``0.6 + 0.2 * min(e) - 0.1 * e_i``.
    """
    levels = count_choices("levels", levels)
    efforts = [str(effort) for effort in range(1, levels + 1)]
    extremes = ((8 - levels) / 10, (6 + levels) / 10)
    return symmetric_game(_payoff, count_players(players), efforts, extremes=extremes)


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    lowest = profile[0]
    for player in range(players):
        lowest = min(lowest, profile[player])
    for player in range(players):
        # Counted in whole tenths, so that rounding breaks no tie.
        rewards[player] = (6 + 2 * (lowest + 1) - (profile[player] + 1)) / 10

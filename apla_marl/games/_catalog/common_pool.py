"""The common-pool game."""

from collections.abc import Sequence

from apla_marl.games._catalog.many_players import count_choices, count_players, symmetric_game
from apla_marl.games._game import Game


def common_pool(players: int = 3, levels: int = 2) -> Game:
    """Players bid for one resource, which is lost if the top bids tie.

    The levels' costs are spread evenly over [0, 0.3]. A sole highest player gets ``1 - cost``
    and the others ``0.6 - cost``; a tie at the top gives everyone ``-cost``.
    """
    levels = count_choices("levels", levels)
    return symmetric_game(
        _payoff,
        count_players(players),
        [f"level {level}" for level in range(levels)],
        extremes=(-0.3, 1.0),
        parameters=(levels - 1.0,),
    )


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    top, at_top = -1, 0
    for player in range(players):
        if profile[player] > top:
            top, at_top = profile[player], 0
        at_top += profile[player] == top
    for player in range(players):
        tenths = 0 if at_top > 1 else 10 if profile[player] == top else 6
        rewards[player] = (tenths - 3 * profile[player] / parameters[0]) / 10

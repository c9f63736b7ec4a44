"""A load-balancing congestion game."""

from collections.abc import Sequence

from apla_marl.games._catalog.many_players import count_choices, count_players, symmetric_game
from apla_marl.games._game import Game


def congestion(players: int = 4, resources: int = 2) -> Game:
    """Each picks a resource, and loses ``1 / players`` of a payoff of 1 per other user of it."""
    players, resources = count_players(players), count_choices("resources", resources)
    actions = [f"resource {resource}" for resource in range(resources)]
    return symmetric_game(_payoff, players, actions, extremes=(1 / players, 1), scratch=resources)


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    load = scratch
    for player in range(players):
        load[profile[player]] = 0
    for player in range(players):
        load[profile[player]] += 1
    for player in range(players):
        rewards[player] = (players - load[profile[player]] + 1) / players

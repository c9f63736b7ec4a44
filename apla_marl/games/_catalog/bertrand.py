"""Price competition with logit demand: Calvano, Calzolari, Denicolo and Pastorello (AER 2020)."""

import math
from collections.abc import Sequence

from apla_marl.games._catalog.many_players import count_choices, count_players, symmetric_game
from apla_marl.games._game import Game

_COST, _QUALITY, _DIFFERENTIATION = 1.0, 2.0, 0.25


def bertrand(players: int = 2, prices: int = 15) -> Game:
    """Firms set prices; all gain from high ones, and each from undercutting.

    Firm ``i`` earns ``(p_i - 1) * w_i / (1 + sum(w))``, with ``w = exp((2 - p) / 0.25)``. The
    prices span the Nash and the monopoly price, and a tenth of their gap on either side.
    """
    players, prices = count_players(players), count_choices("prices", prices)
    nash, monopoly = best_price(players, owned=1), best_price(players, owned=players)
    step = 1.2 * (monopoly - nash) / (prices - 1)
    grid = [nash - (monopoly - nash) / 10 + step * action for action in range(prices)]
    # Multiples of this add up exactly, so that the order of the firms breaks no tie.
    unit = math.ulp(1 + players * _weight(grid[0]))
    weights = [round(_weight(price) / unit) * unit for price in grid]
    pairs = [(w, (price - _COST) * w) for price, w in zip(grid, weights, strict=True)]
    lowest, highest = (
        extreme(earned / (1 + w + (players - 1) * rivals) for w, earned in pairs)
        for extreme, rivals in ((min, weights[0]), (max, weights[-1]))
    )
    digits = max(3, 1 - math.floor(math.log10(step)))
    return symmetric_game(
        _payoff,
        players,
        [f"{price:.{digits}f}" for price in grid],
        extremes=(lowest, highest),
        parameters=tuple(number for pair in pairs for number in pair),
    )


def best_price(players: int, owned: int) -> float:
    """The price of all firms at which an owner of `owned` of them gains nothing by a change.

    There ``(price - cost) * (1 - the owner's market share)``, which rises with the price, equals
    the differentiation.
    """
    low, high = _COST, _COST + 10
    while low < (price := (low + high) / 2) < high:
        share = owned * _weight(price) / (1 + players * _weight(price))
        is_low = (price - _COST) * (1 - share) < _DIFFERENTIATION
        low, high = (price, high) if is_low else (low, price)
    return price


def _weight(price: float) -> float:
    return math.exp((_QUALITY - price) / _DIFFERENTIATION)


def _payoff(
    parameters: Sequence[float],
    profile: Sequence[int],
    players: int,
    rewards: list[float],
    scratch: list[int],
) -> None:
    total = 1.0
    for player in range(players):
        total += parameters[2 * profile[player]]
    for player in range(players):
        rewards[player] = parameters[2 * profile[player] + 1] / total

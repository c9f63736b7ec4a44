"""What many rounds of one action and one reward do to an automaton, in closed form.

Each round multiplies the other actions' probabilities by ``1 - g * phi``, with ``g = eps * u``,
and the aspiration's distance from the reward by ``q = 1 - nu``. While the automaton is satisfied,
phi is 1. Otherwise its shortfall is ``d * q**t``: phi is ``h`` until that falls below
``h * (1 - h)``, and from then on the factor is ``(1 - g) * (1 + c * q**t)`` for a constant ``c``.
"""

import math
from typing import Any

from apla_marl.agents.internal import rescaled
from apla_marl.rules import TINY, reinforce, toward

MEMO = 4  # Per seat: two rates, each with the logarithm of one minus it.
_SERIES_RADIUS = 0.1


def is_steady(m: Any, reward: float) -> Any:
    """Whether `repeat` applies: the warm-up is over, and the reward fits as it is."""
    if m.visits < m.warm_up or m.visits == 0:
        return False
    return m.low <= reward <= m.high if m.is_scaled else m.accepts(reward)


def repeat(m: Any, action: int, reward: float, rounds: int, memo: Any) -> None:
    """Do what ``m.update(action, reward)`` would, `rounds` times."""
    u, surplus = reward, reward - m.aspiration
    if m.is_scaled:
        u, surplus = rescaled(reward, surplus, m.low, m.high)
    g, h = m.step_size * u, m.min_satisfaction
    rate = m.nu(reward)
    log_keep, log_q = _log_complement(g, memo, 0), _log_complement(rate, memo, 2)
    if surplus >= 0.0 or h == 1.0:
        log_factor = rounds * log_keep
    else:
        log_factor = _log_factor_below(g, h, -surplus, rounds, rate, log_keep, log_q)
    reinforce(m.x, m.n, action, 1.0 - _exp(log_factor))
    m.aspiration = toward(reward, m.aspiration, _exp(rounds * log_q))
    m.visits += rounds


def _exp(power: float) -> float:
    return math.exp(power) if power > -40.0 else 0.0  # Past this, 1 - exp(power) is exactly 1.


def _log_complement(rate: float, memo: Any, place: int) -> Any:
    if memo[place] != rate:
        memo[place], memo[place + 1] = rate, math.log1p(-rate) if rate < 1.0 else -1 / TINY
    return memo[place + 1]


def _log_factor_below(
    g: float, h: float, shortfall: float, rounds: int, rate: float, log_keep: float, log_q: float
) -> float:
    total = 0.0
    if shortfall > h * (1.0 - h):
        flat = int(min(math.log(h * (1.0 - h) / shortfall) / log_q + 1.0, rounds))
        total = flat * math.log1p(-g * h)
        rounds, shortfall = rounds - flat, shortfall * math.exp(flat * log_q)
    c = g * shortfall / (h * (1.0 - g))
    while rounds > 0 and c > _SERIES_RADIUS and total > -40.0:
        total += log_keep + math.log1p(c)
        rounds, c = rounds - 1, c * (1.0 - rate)
    if rounds == 0 or c > _SERIES_RADIUS:
        return total
    # Expanding each log(1 + c * q**t) turns the sum over t into geometric series.
    total += rounds * log_keep
    gone = -math.expm1(rounds * log_q)
    power, order, over, under = c, 1, gone, rate  # 1 - q**(order * rounds), and 1 - q**order.
    while abs(power) * over > 1e-17 * under:
        total += power * over / (order * under)
        power, order = -power * c, order + 1
        over, under = over + (1.0 - over) * gone, under + (1.0 - under) * rate
    return total

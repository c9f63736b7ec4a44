"""The steps around every rule. Agents call them as Python, and the engines compile them."""

from typing import Any

from numpy.random import Generator

from apla_marl.rules._spaces import Mask

LEARNED, CLIPPED, REFUSED = 0, 1, 2  # After REFUSED the memory is as it was.
_SLOWEST_MEAN = 0.01  # Targets drift as the next states are learned, so old ones have to fade.


def count_round(m: Any, reward: float) -> None:
    """What can be done before the next state is known."""
    m._rounds += 1
    m.notice(reward)


def target_of(m: Any, reward: float, following: Any, mask: Mask) -> float:
    """The reward, and the discounted value of the state that follows."""
    target: float = reward + m.discount * following.state_value(mask)
    return target


def take_in(m: Any, action: int, target: float, rng: Generator) -> int:
    """Update the memory of the state in which the action was taken."""
    admitted: tuple[float, int] = m._admit(target)
    target, status = admitted
    if status == REFUSED:
        m._rounds -= 1
        return REFUSED
    m._visits += 1
    if m.discount:
        m._mean_target += max(1.0 / m._visits, _SLOWEST_MEAN) * (target - m._mean_target)
    m.update(action, target, rng)
    return status


def strategy_within(m: Any, mask: Mask, out: list[float]) -> None:
    """The rule's strategy over the allowed actions; uniform if it puts nothing on them."""
    m.fill_strategy(mask, out)
    if mask is not None:
        total = count = 0.0
        for action in range(m.n):
            total, count = total + out[action] * mask[action], count + mask[action]
        for action in range(m.n):
            out[action] = mask[action] * (out[action] / total if total else 1.0 / count)

"""The assumptions of the paper's theorem, checked and put in plain words."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from apla_marl.agents import APLA, Agent
from apla_marl.agents.internal import rescaled
from apla_marl.games import Analysis

DELTA = 0.01  # How near counts as arrived, in Property 2.


class Check(NamedTuple):
    """One assumption."""

    name: str
    holds: bool
    reason: str


def game_checks(analysis: Analysis) -> list[Check]:
    """What the theorem asks of the game."""
    game, broken = analysis.game, analysis.coordination_counterexample
    has_equilibrium = bool(analysis._equilibria.size)
    if broken is None:
        reason = "both conditions of the paper's definition hold"
    elif np.moveaxis(analysis.best_responses, 0, -1)[broken].all():
        reason = (
            f"at the equilibrium {game._profile_name(broken)}, nobody has an action that leaves "
            "all players strictly worse off"
        )
    else:
        reason = (
            f"at {game._profile_name(broken)}, every best response of a player who can gain "
            "leaves somebody else worse off"
        )
    noise = (
        "it is a lottery" if game._is_random and not game.noise else f"the noise is {game.noise:g}"
    )
    lowest = float(game.payoffs.min())
    return [
        Check("a pure equilibrium", has_equilibrium, f"there are {analysis._equilibria.size:,}"),
        Check("a coordination game", broken is None, reason),
        Check("positive payoffs", lowest > 0, f"the lowest payoff is {lowest:g}"),
        Check("no noise", not game._is_random, noise),
    ]


def all_checks(analysis: Analysis, agents: Sequence[Agent], delta: float = DELTA) -> list[Check]:
    """What the theorem asks of the game and of these agents. Each check shows its worst seat."""
    checks = {check.name: check for check in game_checks(analysis)}
    memories = [getattr(agent, "_memory", None) for agent in agents]
    automata = [m for m in memories if isinstance(m, APLA) and not m.discount]
    if len(automata) < len(memories):
        other = Check("the paper's rule", False, "the theorem is about apla and pla alone")
        return [*checks.values(), other]
    bounds = analysis.game._source.bounds.tolist()
    if not analysis.has_positive_payoffs and all(
        low > 0 or m.is_scaled for m, (low, _) in zip(automata, bounds, strict=True)
    ):
        reason = f"{checks['positive payoffs'].reason}, but reward_range maps them onto [0.1, 1]"
        checks["positive payoffs"] = Check("positive payoffs", True, reason)
    for m, (low, high) in zip(automata, bounds, strict=True):
        for check in _seat_checks(m, low, high, delta):
            if checks.setdefault(check.name, check).holds and not check.holds:
                checks[check.name] = check
    return list(checks.values())


def _seat_checks(m: APLA, low: float, high: float, delta: float) -> Iterator[Check]:
    is_plain = m.falling_rate == m.aspiration_rate
    extension = "aspiration_decay is our extension, which the theorem does not cover"
    yield Check("the paper's rule", is_plain, "it is used unchanged" if is_plain else extension)
    yield Check("trembles", m.tremble > 0, f"tremble is {m.tremble:g}")
    if m.is_scaled:
        ends = (m.low, m.high) if m.high > m.low and m.visits == 0 else (low, high)
        low, high = (rescaled(min(max(u, ends[0]), ends[1]), 0.0, *ends)[0] for u in (low, high))
    step = m.step_size * high
    fits = m.accepts(max(high, 0.0))
    yield Check("a small step", fits, f"step_size * payoff is at most {step:g}; it must be below 1")
    if fits and step > 0:
        aspiration = _rounds_to_shrink(high - low, delta, min(m.aspiration_rate, m.falling_rate))
        strategy = _rounds_to_shrink(1.0, delta, step)
        yield Check(
            "Property 2, a fast aspiration",
            aspiration <= strategy,
            f"to come within delta={delta:g}, the aspiration needs up to {aspiration:,.1f} rounds, "
            f"and the strategy as few as {strategy:,.1f}",
        )


def _rounds_to_shrink(distance: float, delta: float, rate: float) -> float:
    if distance <= delta or rate == 1.0:
        return 0.0
    return math.log(delta / distance) / math.log1p(-rate)

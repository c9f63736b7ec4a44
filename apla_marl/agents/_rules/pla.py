"""Perturbed learning automata."""

from apla_marl.agents._rules.apla import APLA
from apla_marl.rules import constant


class PLA(APLA, name="pla"):
    """Perturbed learning automaton (Chasparis and Shamma 2012): `APLA` with ``h = 1``.

    The update is ``x += eps * u * (e_a - x)``. The aspiration is tracked, but has no effect.
    """

    min_satisfaction: float = constant(1.0)
    aspiration_rate: float = constant(1e-3)
    aspiration_decay: float | None = constant(None)
    initial_aspiration: float | None = constant(None)

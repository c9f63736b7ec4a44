"""The large-deviation form of an escape time, fitted to the lowest rungs of a ladder::

    log10(rounds) = slope / step_size + power * log10(1 / step_size) + constant

A few rungs can hardly tell the first two terms apart. Theory puts the power near 0 to 1, and that
enters the fit as one more observation. APLA's rungs also scatter around the form by more than
their errors, since an aspiration takes a whole number of rounds to pass a payoff.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from apla_marl.games.internal import Floats
from apla_marl.stability._ladder import Rung, last_reinforcement

FITTED = 4  # Rungs; higher ones are further from the limit in which the form holds.
_POWER, _POWER_ERROR = 0.5, 0.5
_MIN_UNSEEN = 0.03
_SURE = 3.0  # Standard errors.
_MAX_DOUBT = 0.25  # Of the slope.


@dataclass(frozen=True)
class _Fit:
    unit: float  # The step in which the terms are measured, so that the game's scale drops out.
    coefficients: Floats
    covariance: Floats  # Scatter included.
    measured_error: float  # Of the slope, from the rungs' errors alone.

    @property
    def slope(self) -> float:
        return float(self.coefficients[0])


@dataclass(frozen=True)
class Form:
    """The fit, beside that of one rung higher, which shows how far the form still drifts."""

    lowest: _Fit
    higher: _Fit
    unseen: float  # The share of the slope that is allowed for what no rung shows.

    @classmethod
    def of(cls, ladder: Sequence[Rung]) -> "Form":
        """For a ladder of `FITTED` rungs or more."""
        unit = ladder[-1].step_size
        # The form is the limit of small steps, and is off by about the size of one.
        unseen = max(last_reinforcement(ladder), _MIN_UNSEEN)
        return cls(_fit(ladder[-FITTED:], unit), _fit(ladder[:-1][-FITTED:], unit), unseen)

    def at(self, step_sizes: ArrayLike) -> tuple[Floats, Floats]:
        """The logarithms of the times, and their errors."""
        terms = _terms(step_sizes, self.lowest.unit)
        size = np.maximum(terms[:, 0], 1.0)  # Taken out of the squares, which could overflow.
        shrunk = terms / size[:, None]
        variance = np.einsum("ij,jk,ik->i", shrunk, self.lowest.covariance, shrunk)
        beyond = np.maximum(terms[:, 0] - 1.0, 0.0)
        errors = np.hypot(size * np.sqrt(variance), beyond * self._form_error)
        return terms @ self.lowest.coefficients, errors

    @property
    def grows(self) -> bool:
        """Whether the time clearly grows faster than a power of 1 / step_size."""
        return self.lowest.slope > _SURE * self.lowest.measured_error

    @property
    def holds(self) -> bool:
        """Whether it grows, with a slope that the rungs agree on."""
        error = math.hypot(math.sqrt(self.lowest.covariance[0, 0]), self._form_error)
        return self.grows and error <= _MAX_DOUBT * self.lowest.slope

    @property
    def _form_error(self) -> float:
        return math.hypot(self.lowest.slope - self.higher.slope, self.unseen * self.lowest.slope)


def _terms(step_sizes: ArrayLike, unit: float) -> Floats:
    x = unit / np.atleast_1d(np.asarray(step_sizes, np.float64))
    return np.column_stack([x, np.log10(x), np.ones_like(x)])


def _fit(rungs: Sequence[Rung], unit: float) -> _Fit:
    """Weighted least squares, with as much scatter added to the errors as the residuals ask for."""
    from scipy.optimize import brentq

    terms = np.vstack([_terms([own.step_size for own in rungs], unit), [0.0, 1.0, 0.0]])
    values = np.array([*(own.log10_rounds for own in rungs), _POWER])

    def solve(scatter: float) -> tuple[Floats, Floats, float]:
        """The coefficients, their covariance, and chi squared less its expectation."""
        errors = np.array([*(math.hypot(own.log10_error, scatter) for own in rungs), _POWER_ERROR])
        inverse = np.linalg.pinv(terms / errors[:, None])
        coefficients = inverse @ (values / errors)
        residuals = (values - terms @ coefficients) / errors
        return coefficients, inverse @ inverse.T, residuals @ residuals - (len(values) - 3)

    _, measured, excess = solve(0.0)
    scatter = brentq(lambda own: solve(own)[2], 0.0, 10 * abs(values).max()) if excess > 0 else 0.0
    coefficients, covariance, _ = solve(scatter)
    return _Fit(unit, coefficients, covariance, math.sqrt(measured[0, 0]))

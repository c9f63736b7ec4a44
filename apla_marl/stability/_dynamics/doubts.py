"""Finds where the solution stops standing for the runs."""

import math

import numpy as np
from scipy.linalg import expm
from scipy.special import softmax

from apla_marl.games.internal import Floats
from apla_marl.rules import TINY
from apla_marl.stability._dynamics.flow import Flow
from apla_marl.stability._dynamics.solver import Moment, Solver

# All of these are in probabilities of a strategy.
_LARGE_STEP = 0.01
_WIDE_SPREAD = 0.1
_BIAS = 0.02
_MOVE = 0.02  # Between two looks at the path.
_PARTED = 0.3

_NUDGE = 1e-7
_Z = np.linspace(-4, 4, 24)
_WEIGHTS = softmax(-_Z * _Z / 2)
_BRANCHINGS = 10
_DEVIATIONS = 2.3  # About one run in a hundred is further out on each side.

_SPREAD = (
    "From about round {:,} the runs part from this path, so it need not be their mean: it passes "
    "near a basin's border, or nothing pulls them back to it. They may end elsewhere."
)
_ASPIRATION = (
    "From about round {:,} the aspiration's own fluctuation matters: the equation judges rewards "
    "by the mean aspiration, and that shifts a strategy by more than 0.02. A smaller "
    "aspiration_rate or an initial_aspiration may help."
)
_RANGE = (
    'From about round {:,} it is chance which extremes a run has met, so reward_range="auto" '
    "differs between runs, and the equation takes its mean. Set reward_range=(low, high)."
)


def large_steps(flow: Flow) -> list[str]:
    """The note on steps that are too large for the equation, if they are."""
    if (step := max(seat.largest_step for seat in flow.seats)) <= _LARGE_STEP:
        return []
    return [
        f"The steps are large: one round can move a strategy by {step:.2g}. Above {_LARGE_STEP}, "
        "runs stray far from the equation and may change basins. Use a smaller step_size."
    ]


class Doubts:
    """Follows one path with the linear-noise approximation of the runs' covariance around it.

    That is rough. It decides on the notes, and changes no value.
    """

    def __init__(self, flow: Flow) -> None:
        self._flow, rows = flow, flow.actions + len(flow.seats)
        self._covariance, self._bias = np.zeros((rows, rows)), np.zeros(rows)
        self._moved_by_chance = 0.0
        self._last: Moment | None = None
        self._found: dict[str, float] = {}
        self._axes: list[tuple[float, Floats]] = []  # At each look, the widest standard deviation.

    @property
    def first_round(self) -> int | None:
        """The round of the first doubt."""
        return min(map(_roughly, self._found.values()), default=None)

    @property
    def notes(self) -> list[str]:
        """The doubts in words."""
        return [note.format(_roughly(rounds)) for note, rounds in self._found.items()]

    def follow(self, now: Moment, is_last: bool) -> None:
        """Take in a step of the solver."""
        last, actions = self._last or now._replace(rounds=0.0), self._flow.actions
        moved = abs(now.state - last.state)[:, 0]
        is_due = is_last or moved.max() > _MOVE or now.rounds > 1.1 * last.rounds
        if _SPREAD in self._found or not is_due:
            return
        self._last = now
        with np.errstate(all="ignore"):  # At a border the covariance grows without end.
            self._advance(
                now._replace(state=(now.state + last.state) / 2), now.rounds - last.rounds
            )
        widths = now.ranges[:, 1, 0] - now.ranges[:, 0, 0]
        is_chance = now.range_spreads[:, 0] > 0.1 * abs(widths) + 1e-9
        self._moved_by_chance += (moved[:actions] * is_chance[self._flow.owners]).max()
        for note, size, limit in (
            (_RANGE, self._moved_by_chance, _WIDE_SPREAD),
            (_ASPIRATION, abs(self._bias[:actions]).max(), _BIAS),
            (_SPREAD, self._covariance.diagonal()[:actions].max(), _WIDE_SPREAD**2),
        ):
            if not size <= limit and (note == _SPREAD or math.isfinite(size)):
                self._found.setdefault(note, last.rounds)
        if _SPREAD not in self._found:
            variances, axes = np.linalg.eigh(self._covariance[:actions, :actions])
            if variances[-1] > 1e-12:  # With the aspirations that go with such strategies.
                axis = self._covariance[:, :actions] @ axes[:, -1] / math.sqrt(variances[-1])
                self._axes.append((now.rounds, axis))

    def try_branches(self, budget: int) -> None:
        """Follow paths that leave this one as far as an unusual run would, at several times.

        Satisfaction can turn the flow round within a narrow band, which no linearization sees.
        """
        flow, actions = self._flow, self._flow.actions
        sizes = np.array([abs(axis[:actions]).max() for _, axis in self._axes])
        if self._last is None or not sizes.size:
            return
        growth = np.maximum(np.diff(np.log(np.maximum(sizes, sizes.max() / 8)), prepend=np.nan), 0)
        growth = np.nan_to_num(growth).cumsum()
        looks = np.unique(np.searchsorted(growth, np.linspace(0, growth[-1], _BRANCHINGS + 1)[1:]))
        starts = flow.own_start.repeat(2 * len(looks) + 1, axis=1)
        solver = Solver(flow, starts, [0, self._last.rounds], 1e-4, budget)
        for branch, look in enumerate([*looks, None]):
            for now in solver.steps(math.inf if look is None else self._axes[look][0]):
                if abs(now.state - now.state[:, -1:])[:actions].max() > _PARTED:
                    self._found[_SPREAD] = min(self._found.get(_SPREAD, math.inf), now.rounds)
                    return
            if look is not None:
                change = np.zeros(solver.states.shape[1:])
                change[:, 2 * branch : 2 * branch + 2] = np.outer(self._axes[look][1], [1, -1])
                solver.displace(_DEVIATIONS * change)

    def _advance(self, now: Moment, rounds: float) -> None:
        flow, covariance = self._flow, self._covariance
        rising = flow.actions + np.flatnonzero(now.is_warming_up)
        covariance[rising], covariance[:, rising] = 0.0, 0.0
        covariance[rising, rising] = now.aspiration_spreads[now.is_warming_up, 0] ** 2
        jacobian, push = self._linearized(now)
        noise = flow.covariance(now.state, now.ranges)
        # These rows follow no equation: a warm-up's aspiration, and an action that has died out.
        is_dead = (now.state[: flow.actions] <= TINY) & (flow.trembles == 0)
        still = np.r_[rising, np.flatnonzero(is_dead)]
        jacobian[still] = push[still] = noise[still] = noise[:, still] = 0.0

        # A short time, doubled until it is the whole, serves however stiff the equation is.
        doublings = max(math.frexp(8 * rounds * abs(jacobian).sum(axis=1).max())[1], 0)
        short = math.ldexp(rounds, -doublings)
        carry, noise, push = expm(jacobian * short), noise * short, push * short
        for _ in range(doublings):
            carry, noise, push = carry @ carry, noise + carry @ noise @ carry.T, push + carry @ push
        self._covariance = carry @ covariance @ carry.T + noise
        self._bias = carry @ self._bias + push

    def _linearized(self, now: Moment) -> tuple[Floats, Floats]:
        """The Jacobian, and what the aspirations' spread adds to the strategies' drift.

        Satisfaction is all but a jump in the aspiration, so that is taken over its whole spread.
        """
        flow, state = self._flow, now.state
        actions, units = flow.actions, np.eye(len(state))
        aspirations = state[actions:]
        spreads = _NUDGE + np.sqrt(abs(self._covariance.diagonal()[actions:, None]))
        # No reward takes an aspiration out of [0, 1].
        shifts = (spreads * _Z).clip(np.minimum(-aspirations, 0), np.maximum(1 - aspirations, 0))
        shifted = (units[:, actions:, None] * shifts).reshape(len(state), -1)
        states = state + np.c_[0 * state, _NUDGE * units[:, :actions], shifted]
        drifts = flow.drift(states, now.ranges.repeat(states.shape[1], axis=2))
        nudged, effects = np.hsplit(drifts[:, 1:] - drifts[:, :1], [actions])
        effects = effects.reshape(len(state), *shifts.shape)
        slopes = (effects * shifts) @ _WEIGHTS / (shifts**2 @ _WEIGHTS)
        push = (effects @ _WEIGHTS - slopes * (shifts @ _WEIGHTS)).sum(axis=1)
        push[actions:] = 0.0
        return np.c_[nudged / _NUDGE, slopes], push


def _roughly(rounds: float) -> int:
    """Rounded down to two digits."""
    digits = str(int(rounds))
    return int(digits[:2].ljust(len(digits), "0"))

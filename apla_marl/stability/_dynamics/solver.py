"""Solves the equation from many starts at once, with LSODA."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import LSODA

from apla_marl.games.internal import Floats
from apla_marl.rules import TINY
from apla_marl.rules.internal import AUTO
from apla_marl.stability._dynamics.flow import Flow


class Moment(NamedTuple):
    """Where the solver stands after a step."""

    rounds: float
    state: Floats
    ranges: Floats
    is_warming_up: Any  # (players,)
    aspiration_spreads: Floats  # Standard deviations over runs, of those that warm up.
    range_spreads: Floats


class Solver:
    """Fills `states`, ``(stops, rows, starts)``, and leaves NaN where the budget runs out.

    A warm-up's aspiration and an ``"auto"`` range are the extremes of the rewards so far. Those
    jump however small the steps are, so they follow no equation. Their means are computed from the
    expected plays of each profile, for the end of each stretch of rounds, and are linear within it.

    The variables are logarithms of the strategies, so that these cannot turn negative, and a small
    probability that later grows is as accurate as any.
    """

    def __init__(
        self, flow: Flow, strategies: Floats, stops: Any, tolerance: float, budget: int
    ) -> None:
        self._flow, self._stops, self._tolerance, self._budget = flow, stops, tolerance, budget
        self._growth = 1.25 if tolerance < 1e-6 else 1.6  # Of the rounds, in one stretch.
        self._offsets = np.maximum(flow.trembles / flow.counts, TINY)
        # Before any round is played, what stands in for the extremes is the mean first reward.
        first = flow.joint(strategies)
        aspirations = [
            np.full(first.shape[1], own.aspiration)
            if own.memory.visits or not own.warm_up
            else own.best_reward(first)[0]
            for own in flow.seats
        ]
        self._state = np.concatenate([strategies, aspirations])
        self._ranges = flow.ranges_after(first)[0]
        self._plays = np.zeros_like(first)
        self.rounds, self.evaluations = 0.0, 0
        self.states = np.full((len(stops), *self._state.shape), np.nan)
        self.states[0], self._filled = self._state, 1

    def steps(self, until: float = math.inf) -> Iterator[Moment]:
        """Advance to this round or the last stop, or as far as the budget of evaluations lasts."""
        until = min(until, float(self._stops[-1]))
        while self.rounds < until and self.evaluations < self._budget:
            yield from self._stretch(min(until, self._next_end()))

    def displace(self, change: Floats) -> None:
        """Add this to the present state."""
        self._state = self._state + change
        strategies = np.maximum(self._state[: self._flow.actions], 0.0)
        self._state[: self._flow.actions] = strategies / self._flow.totals(strategies)

    def _stretch(self, end: float) -> Iterator[Moment]:
        flow, start = self._flow, self.rounds
        length, ranges, joint = end - start, self._ranges, flow.joint(self._state)
        plays = self._plays + length * joint
        self._ranges, range_spreads = flow.ranges_after(plays)
        widening = (self._ranges - ranges) / length
        is_warming_up = np.array([start < seat.warm_up for seat in flow.seats])
        rising = flow.actions + np.flatnonzero(is_warming_up)
        slopes, spreads = np.zeros_like(self._state), np.zeros_like(range_spreads)
        for row in rising:
            best, spreads[row - flow.actions] = flow.seats[row - flow.actions].best_reward(plays)
            slopes[row] = (best - self._state[row]) / length

        def derivative(t: float, variables: Floats) -> Floats:
            self.evaluations += 1
            state = self._state_of(variables)
            change = flow.drift(state, ranges + t * widening)
            change[: flow.actions] /= state[: flow.actions] + self._offsets
            change[rising] = slopes[rising]
            return change.T.ravel()

        ode = self._new_ode(derivative, length)
        while ode.status == "running" and self.evaluations < self._budget:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "lsoda")  # The NaNs that are left tell of it.
                ode.step()
            if ode.status == "failed":
                self._budget = 0
                return
            self.rounds = end if ode.status == "finished" else start + ode.t
            self._state = self._state_of(ode.y)
            earlier, joint = joint, flow.joint(self._state)
            self._plays += (earlier + joint) * (ode.step_size / 2)
            while self._filled < len(self._stops) and self._stops[self._filled] <= self.rounds:
                variables = ode.dense_output()(self._stops[self._filled] - start)
                self.states[self._filled] = self._state_of(variables)
                self._filled += 1
            now = ranges + ode.t * widening
            yield Moment(self.rounds, self._state, now, is_warming_up, spreads, range_spreads)

    def _next_end(self) -> float:
        """A stretch is short while an extreme can still move."""
        seats, now = self._flow.seats, self.rounds
        ends: list[float] = [seat.warm_up for seat in seats if seat.warm_up > now]
        is_widening = any(
            seat.memory.scaling == AUTO and np.ptp(seat.rewards.payoffs) + seat.rewards.noise > 0
            for seat, (low, high) in zip(seats, self._ranges, strict=True)
            if low.max() > 1e-9 or high.min() < 1 - 1e-9
        )
        if ends or is_widening:
            ends.append(max(now + 1, now * self._growth) // 1)
        return min(ends, default=math.inf)

    def _new_ode(self, derivative: Any, length: float) -> Any:
        actions, (rows, starts) = self._flow.actions, self._state.shape
        variables = self._state.copy()
        variables[:actions] = np.log(variables[:actions] + self._offsets)
        # Without trembles, an action that has died out must not come back by a rounding error.
        variables[:actions][(self._state[:actions] <= TINY) & (self._flow.trembles == 0)] -= 2
        band = {"lband": rows - 1, "uband": rows - 1} if starts > 1 else {}
        tolerances = np.where(np.arange(rows) < actions, 1.0, 0.1) * self._tolerance
        return LSODA(
            derivative,
            0.0,
            variables.T.ravel(),
            length,
            first_step=min(length, 1.0) / 2,
            rtol=self._tolerance / 1000,
            atol=np.tile(tolerances, starts),
            **band,
        )

    def _state_of(self, variables: Floats) -> Floats:
        actions = self._flow.actions
        state = variables.reshape(-1, len(self._state)).T.copy()
        weights = np.maximum(np.exp(np.minimum(state[:actions], 10.0)) - self._offsets, 0.0)
        state[:actions] = weights / np.maximum(self._flow.totals(weights), TINY)
        return state

"""Counts what happens in the Python loop."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apla_marl.engine._result import Result
from apla_marl.engine._totals import Totals, profile_columns
from apla_marl.envs.internal import GameEnv
from apla_marl.games.internal import Floats
from apla_marl.rules import Rule

_SUMS = ("action_counts", "reward_sums", "strategies", "aspirations")


@dataclass
class _Segment:
    stop: int
    action_counts: Floats
    reward_sums: Floats
    strategies: Floats
    aspirations: Floats
    episodes: Floats  # Their number, and then the sum of each player's returns.


class Recorder:
    """One run's counts. Without planned `stops`, it thins its snapshots as the run grows."""

    def __init__(
        self,
        counts: Sequence[int],
        burn_in: int,
        snapshots: int,
        stops: Sequence[int] | None,
        weight: float,
        is_pooled: bool = False,
    ) -> None:
        self._counts, self._burn_in, self._snapshots = counts, burn_in, snapshots
        self._planned = None if stops is None else iter(stops)
        self._spacing, self.weight = 1, weight
        self._segments: list[_Segment] = []
        self.first_actions = list(itertools.accumulate(counts, initial=0))
        self.profile_counts = [0] * profile_columns(counts)
        self.action_counts = [0] * sum(counts)
        self.reward_sums = [0.0] * len(counts)
        self._episodes = [0.0] * (1 + len(counts))
        self.is_pooled = is_pooled
        self._own: dict[str, Any] = {"own_counts": 0.0, "own_rewards": 0.0} if is_pooled else {}

    @property
    def stops(self) -> list[int]:
        """The rounds of the snapshots so far."""
        return [segment.stop for segment in self._segments]

    def next_stop(self, played: int) -> int | None:
        """When to take the next snapshot; None when the planned run is over."""
        if self._planned is not None:
            return next(self._planned, None)
        stop = (played // self._spacing + 1) * self._spacing
        return min(stop, self._burn_in) if played < self._burn_in else stop

    def end_episode(self, returns: list[float]) -> None:
        """Count an episode with these returns, and clear them in place."""
        self._episodes[0] += 1.0
        for player, own in enumerate(returns):
            self._episodes[1 + player] += own
            returns[player] = 0.0

    def snapshot(self, played: int, agents: Sequence[Any]) -> None:
        """End a segment. The lists of counts are cleared in place, for the loop holds them."""
        strategies = map(_strategy_of, agents, self._counts)
        self._segments.append(
            _Segment(
                played,
                np.array(self.action_counts, np.float64),
                np.array(self.reward_sums),
                np.concatenate(list(strategies)),
                np.array([_aspiration_of(agent) for agent in agents]),
                np.array(self._episodes),
            )
        )
        if self.is_pooled:
            self._pool(self._segments[-1])
        self._episodes = [0.0] * len(self._episodes)
        self.action_counts[:] = [0] * len(self.action_counts)
        self.reward_sums[:] = [0.0] * len(self.reward_sums)
        if played == self._burn_in:
            self.profile_counts[:] = [0] * len(self.profile_counts)
        if self._planned is None and played > self._spacing * self._snapshots:
            self._thin()

    def _pool(self, segment: _Segment) -> None:
        """Sum over the players in the kernels' order, which `bincount` keeps, unlike `sum`."""
        if segment.stop > self._burn_in:
            self._own["own_counts"] += segment.action_counts
            self._own["own_rewards"] += segment.reward_sums
        self._own["own_strategies"] = segment.strategies
        firsts = np.repeat(self.first_actions[:-1], self._counts)
        actions, all_alike = np.arange(len(firsts)) - firsts, np.zeros(len(self._counts), np.intp)
        for name, places in zip(_SUMS, (actions, all_alike) * 2, strict=True):
            setattr(segment, name, np.bincount(places, getattr(segment, name)))

    def _thin(self) -> None:
        self._spacing *= 2
        kept = self._segments[:1]
        for segment in self._segments[1:]:
            if kept[-1].stop % self._spacing and kept[-1].stop != self._burn_in:
                dropped = kept.pop()
                segment.action_counts += dropped.action_counts
                segment.reward_sums += dropped.reward_sums
                segment.episodes += dropped.episodes
            kept.append(segment)
        self._segments = kept

    def write(self, totals: Totals, run: int) -> None:
        """Copy the counts into row `run` of the totals."""
        totals.profile_counts[run] = self.profile_counts
        for name, own in self._own.items():
            getattr(totals, name)[run] = own
        for name in _SUMS:
            getattr(totals, name)[run] = [getattr(segment, name) for segment in self._segments]

    def with_episodes(self, result: Result) -> Result:
        """The result of this run, with its episodes. Where none has ended, a return is NaN."""
        each = np.array([[segment.episodes for segment in self._segments]])
        measured = each[:, np.array(self.stops) > self._burn_in].sum(axis=1)
        if self.is_pooled:
            each = np.stack([each[..., 0], each[..., 1:].mean(axis=-1)], axis=-1)

        def fields(sums: Floats) -> dict[str, Any]:
            with np.errstate(invalid="ignore"):
                means = sums[..., 1:] / sums[..., :1] / self.weight
            return {"episodes": sums[..., 0].astype(np.int64), "mean_returns": means}

        return replace(result, history=replace(result.history, **fields(each)), **fields(measured))


def write_policies(totals: Totals, run: int, env: GameEnv, agents: Sequence[Any]) -> None:
    """What each rule would play in each state. Other agents have no way to say."""
    edges = itertools.pairwise(itertools.accumulate(env.game.action_counts, initial=0))
    for player, (agent, (first, last)) in enumerate(zip(agents, edges, strict=True)):
        policy = totals.policies[run, :, first:last]
        if not (isinstance(agent, Rule) and agent._schema.has_strategy):
            policy[:] = np.nan
            continue
        for state in range(len(policy)):
            policy[state] = Rule.policy(agent, env._observation_in(state, player))


def _strategy_of(agent: Any, count: int) -> Floats:
    """The agent's ``strategy``, if that is a number per action; others use the word otherwise."""
    try:
        return np.array(agent.strategy, np.float64).reshape(count)
    except (AttributeError, TypeError, ValueError):
        return np.full(count, np.nan)


def _aspiration_of(agent: Any) -> float:
    try:
        return float(agent.aspiration)
    except (AttributeError, TypeError, ValueError):
        return math.nan

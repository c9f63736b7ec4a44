"""Tells of runs in which a learner could not have learned."""

import contextlib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from apla_marl.agents import APLA, Agent
from apla_marl.agents.internal import Alike
from apla_marl.engine._result import Result
from apla_marl.games.internal import AnyGame, has_function
from apla_marl.rules import Rule
from apla_marl.rules.internal import state_key

_SMALL = 0.1  # With larger rewards, a strategy that hardly moves is the doing of a short run.


def warn_of_ignored_observations(agents: Iterable[Agent]) -> None:
    """The observations vary; name those who ignore them without having been told to."""
    if names := sorted({_name(agent) for agent in agents if _ignores_observations(agent)}):
        warnings.warn(
            f"the observations vary, but {' and '.join(names)} will ignore them; pass "
            "per_observation=True to learn for each, a discount to plan ahead as well, or "
            "per_observation=False if this is meant",
            stacklevel=4,
        )


def _ignores_observations(agent: Agent) -> bool:
    if not (isinstance(agent, Rule) and agent._learns and type(agent).act is Rule.act):
        return False
    return agent._states is None and agent._memory.per_observation is None


def _name(agent: Any) -> str:
    return str(agent._schema.name)


class Watch:
    """Looks at some rounds' observations, and warns once if a learner ignores how they vary."""

    def __init__(self, agents: Mapping[Any, Agent]) -> None:
        self._agents = {name: own for name, own in agents.items() if _ignores_observations(own)}
        self._first: dict[Any, str] = {}

    def look_at(self, observations: Mapping[Any, Any]) -> None:
        """Masks do not count, since every learner keeps to them."""
        for name in self._agents.keys() & observations.keys():
            seen = observations[name]
            if isinstance(seen, Mapping):
                seen = {key: own for key, own in seen.items() if key != "action_mask"}
            key = None
            with contextlib.suppress(ValueError):
                key = state_key(seen)
            if key is not None and self._first.setdefault(name, key) != key:
                agents, self._agents = self._agents, {}
                return warn_of_ignored_observations(agents.values())
        return None


def warn_of_small_rewards(game: AnyGame | None, agents: Alike[Agent], result: Result) -> None:
    """An automaton's step is in proportion to its raw reward."""
    highest = np.nan_to_num(result.history.mean_rewards).max(axis=(0, 1))
    if game is not None and not has_function(game):
        highest = game._reward_bounds()[:, 1]
    elif result.history.is_pooled:
        highest = result.mean_rewards.max(axis=0)
    tops = np.full(len(agents.kinds), np.inf)
    np.minimum.at(tops, agents.places, np.where(highest > 0, highest, np.inf))
    for agent, top in zip(agents.kinds, tops.tolist(), strict=True):
        if isinstance(agent, APLA) and not agent._memory.is_scaled and top <= _SMALL:
            m = agent._memory
            if (reach := m.step_size * top / (1 - m.discount) * result.rounds) < 1:
                return warnings.warn(
                    f"with rewards of at most {top:.3g}, the strategy of {_name(agent)} can move "
                    f"by at most {reach:.2g} in {result.rounds:,} rounds, too little to learn; "
                    'pass reward_range="auto", or a larger step_size',
                    stacklevel=4,
                )
    return None

"""Agents that play what they have learned, and learn no more."""

import contextlib
import copy
from typing import Any

from apla_marl.agents._adapters import OpenSpielAgent
from apla_marl.agents._protocol import Agent
from apla_marl.rules import Rule, draw
from apla_marl.rules.internal import mask_of


class Frozen:
    """Plays a copy of the agent, so that not even its random stream changes."""

    def __init__(self, agent: Agent) -> None:
        self._agent: Any = agent
        with contextlib.suppress(Exception):  # What cannot be copied is at least never taught.
            self._agent = copy.deepcopy(agent)
        self._is_rule = isinstance(agent, Rule) and agent._is_plain()
        if self._is_rule:
            self._agent._finish(self._agent._memory, None)
        elif isinstance(self._agent, OpenSpielAgent):
            self._agent._is_evaluated = True

    def act(self, observation: Any = None) -> Any:
        """A rule plays its policy, if it has one. Any other agent chooses as it always does."""
        agent = self._agent
        if not self._is_rule:
            return agent.act(observation)
        mask, memory = mask_of(observation, agent._actions), agent._memory_at(observation)
        memory._stop_exploring()
        if agent._learns and agent._schema.has_strategy:
            index = draw(agent._strategy(memory, mask).tolist(), memory.n, 0.0, mask, agent._rng)
        else:
            index = agent._checked_choice(memory.choose(mask, agent._rng), mask)
            agent._schema.share(memory, agent._memory)
        return agent._actions[index]

    def learn(self, reward: float) -> None:
        """Do nothing."""

    def end_episode(self, observation: Any, terminated: bool) -> None:
        """Let an agent with a recurrent state forget it."""
        if not self._is_rule and hasattr(self._agent, "end_episode"):
            self._agent.end_episode(observation, terminated)

    @property
    def strategy(self) -> Any:
        """The agent's."""
        return self._agent.strategy

    @property
    def aspiration(self) -> Any:
        """The agent's."""
        return self._agent.aspiration

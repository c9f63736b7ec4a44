"""Agents that play what they have learned, and learn no more."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from apla_marl import _checks
from apla_marl.agents._adapters import OpenSpielAgent, PolicyAgent
from apla_marl.agents._protocol import Agent
from apla_marl.rules import Rule, draw
from apla_marl.rules.internal import mask_of, streams


def frozen(agents: Sequence[Agent], seed: int | None) -> list[Agent]:
    """Stand-ins on streams from the seed: on the agents' own, all evaluations would draw alike."""
    states = streams.stream_states(_checks.seed(seed), streams.EVALUATION, len(agents))
    return list(map(Frozen, agents, map(streams.generator, states)))


class Frozen:
    """Plays a copy of the agent, so that not even its random stream changes."""

    def __init__(self, agent: Agent, rng: np.random.Generator) -> None:
        self._agent = _copy_of(agent)
        self._is_copy = self._agent is not agent
        self._is_rule = isinstance(agent, Rule) and _acts_as_a_rule(agent)
        if isinstance(agent, Rule | PolicyAgent | OpenSpielAgent):
            self._agent._rng = rng
        if isinstance(agent, Rule):
            self._agent._finish(self._agent._memory, None)
        elif isinstance(agent, OpenSpielAgent):
            self._agent._is_evaluated = True
        elif isinstance(agent, PolicyAgent):
            self._agent._state = None  # Of an episode that training left unfinished.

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
        """Let a copy forget a recurrent state. An original might learn here."""
        if self._is_copy and not self._is_rule and hasattr(self._agent, "end_episode"):
            self._agent.end_episode(observation, terminated)

    @property
    def strategy(self) -> Any:
        """The agent's."""
        return self._agent.strategy

    @property
    def aspiration(self) -> Any:
        """The agent's."""
        return self._agent.aspiration


def _acts_as_a_rule(agent: Rule) -> bool:
    return type(agent).act is Rule.act and "act" not in vars(agent)


def _copy_of(agent: Agent) -> Any:
    """What cannot be copied plays itself, and is at least never taught."""
    try:
        return copy.deepcopy(agent)
    except Exception:
        if not isinstance(agent, Rule | PolicyAgent | OpenSpielAgent):
            return agent
    return copy.copy(agent)  # It shares what is the user's, and a rule's memories are new.

"""Tells informed learners, and no others, what their other actions would have paid."""

from typing import Any

from apla_marl.agents import Agent
from apla_marl.envs._parallel import RepeatedGameEnv
from apla_marl.rules import InformedRule


class _Informed:
    def __init__(self, agent: InformedRule, env: RepeatedGameEnv, name: str) -> None:
        self.act, self.end_episode = agent.act, agent.end_episode
        self._agent, self._env, self._name = agent, env, name

    def learn(self, reward: float) -> None:
        self._agent.inform(self._env.would_pay(self._name))
        self._agent.learn(reward)


def informed(agent: Agent, env: Any, name: Any) -> Any:
    """What to call in place of the agent, which plays as `name` in this adapted env."""
    if not isinstance(agent, InformedRule):
        return agent
    if not isinstance(env, RepeatedGameEnv):
        raise agent._cannot_be_informed()
    return _Informed(agent, env, name)

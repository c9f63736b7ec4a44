"""Agents in an env that somebody else steps."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pettingzoo import AECEnv

from apla_marl.agents import Agent
from apla_marl.envs._informing import informed
from apla_marl.envs._turns import AECTurns, show_masks_to
from apla_marl.rules.internal import Actions, checked_action


class Opponents:
    """The agents of some seats, and which of them are in the middle of an episode."""

    _awaiting: frozenset[Any] = frozenset()  # Those whose last move has had no reward yet.

    def __init__(self, agents: Mapping[Any, Agent], actions: Mapping[Any, Actions]) -> None:
        self.agents, self._actions = agents, actions
        self._playing: dict[Any, Any] = {}  # The latest observation of each that has moved.

    def act(self, to_move: Sequence[Any], observations: Mapping[Any, Any]) -> dict[Any, Any]:
        """The action of each that is to move."""
        actions = {}
        for name in to_move:
            if name in self.agents:
                action = self.agents[name].act(observations[name])
                actions[name] = checked_action(action, self._actions[name], f"the action of {name}")
                self._playing[name] = observations[name]
        self._awaiting = self._awaiting.union(actions)
        return actions

    def learn(self, env: Any, outcome: Sequence[Mapping[Any, Any]]) -> None:
        """Give each its own share of what the adapted env's ``step`` returned."""
        observations, rewards, terminations, truncations, _ = outcome
        for name in rewards:
            if name in self._awaiting:
                informed(self.agents[name], env, name).learn(rewards[name])
                self._playing[name] = observations.get(name)
                if terminations[name] or truncations[name]:
                    self._leave(name, bool(terminations[name]))
        self._awaiting = self._awaiting.difference(rewards)

    def truncate(self) -> None:
        """End the episode for all who are still in it, so that none links it to the next."""
        self._awaiting = frozenset()
        for name in list(self._playing):
            self._leave(name, terminated=False)

    def _leave(self, name: Any, terminated: bool) -> None:
        agent, observation = self.agents[name], self._playing.pop(name)
        if hasattr(agent, "end_episode"):
            agent.end_episode(observation, terminated)


def turns(env: Any, agents: Mapping[Any, Agent]) -> Iterator[tuple[Any, Any]]:
    """The moves of one episode of an AEC env that has just been reset, for you to step.

    ::

        for name, action in turns(env, agents):
            env.step(action)

    Agents get their masks, and for each move the reward up to their next turn. Finished players
    are stepped for you. For a player that `agents` lacks the action is None: choose it yourself.
    """
    if not isinstance(env, AECEnv):
        raise ValueError(f"env must be a PettingZoo AECEnv, not a {type(env).__name__}; use play")
    if not isinstance(agents, Mapping):
        raise ValueError("agents must be a dict of agents by name; use make_agents(env, agents)")
    adapted = AECTurns(env)
    for name in agents.keys() - adapted.actions.keys():
        raise ValueError(f"agents has {name!r}, who is not in the env's possible_agents")
    if not getattr(env, "agents", None):
        raise ValueError("the env has no episode under way; call env.reset() before each turns()")
    show_masks_to(adapted, agents)
    seated, (observations, _) = Opponents(agents, adapted.actions), adapted.begin()
    try:
        while adapted.agents:
            [name] = adapted.agents
            yield name, seated.act([name], observations).get(name)
            outcome = adapted.next_turn()
            seated.learn(adapted, outcome)
            observations = outcome[0]
    finally:
        seated.truncate()

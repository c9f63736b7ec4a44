"""The agents that play the other seats of a single-seat env."""

from collections.abc import Mapping, Sequence
from typing import Any

from apla_marl.agents.internal import Seat, new_agents
from apla_marl.rules.internal import Words, checked_action


class Opponents:
    """New agents for these seats, and which of them are in the middle of an episode."""

    def __init__(self, seats: Sequence[Seat], states: Words) -> None:
        self._actions = {seat.name: seat.actions for seat in seats}
        self.agents = dict(zip(self._actions, new_agents(seats, states), strict=True))
        self._playing: dict[Any, Any] = {}  # The latest observation of each that has acted.

    def act(self, present: Sequence[Any], observations: Mapping[Any, Any]) -> dict[Any, int]:
        """The action of each opponent that is present."""
        actions = {}
        for name in present:
            if name in self.agents:
                action = self.agents[name].act(observations[name])
                actions[name] = checked_action(action, self._actions[name], f"the action of {name}")
        return actions

    def learn(self, actions: Mapping[Any, int], outcome: Sequence[Mapping[Any, Any]]) -> None:
        """Give each opponent that acted its own share of what the env's ``step`` returned."""
        observations, rewards, terminations, truncations, _ = outcome
        for name in actions:
            if name in self.agents:
                self.agents[name].learn(float(rewards[name]))
                self._playing[name] = observations.get(name)
                if terminations[name] or truncations[name]:
                    self._leave(name, bool(terminations[name]))

    def truncate(self) -> None:
        """End the episode for all who are still in it, so that none links it to the next."""
        for name in list(self._playing):
            self._leave(name, terminated=False)

    def _leave(self, name: Any, terminated: bool) -> None:
        agent, observation = self.agents[name], self._playing.pop(name)
        if hasattr(agent, "end_episode"):
            agent.end_episode(observation, terminated)

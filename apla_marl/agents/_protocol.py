"""What an agent is."""

from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Agent(Protocol):
    """Any object with these two methods is an agent; it need not inherit from anything.

    Results also record an agent's ``strategy`` and ``aspiration`` if it has them, and `play`
    calls its ``end_episode(observation, terminated)`` if it has one.
    """

    def act(self, observation: Any = None) -> int:
        """Choose an action."""

    def learn(self, reward: float) -> None:
        """Take in the reward for the action just chosen."""

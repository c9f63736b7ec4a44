"""What an agent is."""

from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Agent(Protocol):
    """Any object with these two methods is an agent; it need not inherit from anything.

    Results also record an agent's ``strategy`` and ``aspiration`` if it has them, and `play`
    calls its ``end_episode(observation, terminated)`` if it has one. A mask that an env sends in
    its info comes as ``{"observation": ..., "action_mask": ...}`` if its ``reads_masks`` is true.
    """

    def act(self, observation: Any = None) -> Any:
        """Choose an action."""

    def learn(self, reward: float) -> None:
        """Take in the reward for the action just chosen."""

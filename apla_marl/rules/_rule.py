"""What the author of a rule writes, and may write."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.random import Generator

from apla_marl.rules._agent import RuleAgent
from apla_marl.rules._fields import parameter
from apla_marl.rules._spaces import Mask
from apla_marl.rules._update import LEARNED


@dataclass(frozen=True)
class Outline:
    """What a rule that is given by name may know of its game, to choose its defaults.

    Attributes:
        seat: The index of its own seat.
        players: The number of players.
        rewards: Its lowest and highest reward, noise included; None if they are not known.
        rounds: About how many moves it will make; None if that is not known.
    """

    seat: int
    players: int
    rewards: tuple[float, float] | None
    rounds: int | None
    _common_range: Callable[[], tuple[float, float] | None] = field(repr=False)

    @property
    def common_range(self) -> tuple[float, float] | None:
        """The extremes over all players, if these are known and not all would see the same."""
        return self._common_range()


class Rule(RuleAgent):
    """A learner in one class: its parameters, what it learns, `choose` and `update`.

    ::

        class Optimist(Rule):
            exploration: float = 0.05
            best: list[float] = learned(-1e300)

            def choose(self, mask, rng):
                if rng.random() < self.exploration:
                    return uniform(self.n, mask, rng)
                return greedy(self.best, self.n, mask, rng)

            def update(self, action, reward, rng):
                self.best[action] = max(self.best[action], reward)

    ``Optimist(action_space, exploration=0.1, seed=0)`` is then an agent, with masks, checks,
    checkpoints and states, and `simulate` compiles it. A rule learns in one state, and counts its
    actions from 0. It draws its randomness from ``rng``, and compiled code has ``rng.random()``.

    Args:
        action_space: A discrete space, or the number of actions. The combinations of a
            ``MultiDiscrete``, ``MultiBinary``, ``Tuple`` or ``Dict`` space count as its actions.
        per_observation: Whether to keep a memory for each observation. If None, it does so only
            with a discount.
        discount: Above 0, the rule learns from ``reward + discount * value(next state)``.
        seed: Starts the agent's own random stream.
    """

    per_observation: bool | None = None
    discount: float = parameter(0.0, "[0, 1)")

    def choose(self, mask: Mask, rng: Generator) -> int:
        """The action to play. `mask` is None, or says for each action whether it is allowed."""
        raise NotImplementedError

    def update(self, action: int, reward: float, rng: Generator) -> None:
        """Learn that the action paid this reward."""
        raise NotImplementedError

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        """Optional: write each action's probability to `out`, apart from exploration.

        `out` starts as zeros. With a mask, what is left on the allowed actions is scaled up to 1.
        """
        own: Any = self
        for action in range(self.n):  # For a rule that learns a list of this name.
            out[action] = own.strategy[action]

    def state_value(self, mask: Mask) -> float:
        """Optional: what this state is worth. By default, a running mean of what `update` got."""
        return self._mean_target

    def notice(self, reward: float) -> None:
        """Optional: see the round's own reward, before any state is valued or updated."""

    def prepare(self) -> None:
        """Optional: compute constants and first values from the parameters. It is not compiled."""

    def first_sight(self, observation: Any) -> None:
        """Optional: set first values from the observation of a new state. It is not compiled."""

    def settle(self, action: int, reward: float) -> None:
        """Optional: become what playing `action` for `reward` for ever would make of this memory.

        `stability.long_run` starts its runs from there. It is not compiled.
        """

    def suited_to(self, game: Outline) -> dict[str, Any]:
        """Optional: parameters to set for this game, where the user has not. Results show them."""
        return {}

    def _set_up(self) -> None:
        """What a base class of ours has to do before `prepare`."""

    def _know_range(self, low: float, high: float) -> None:
        """Take these for the extremes of the rewards so far, if the rule keeps them."""

    def _stop_exploring(self) -> None:
        """Switch off what exploration is left in the strategy, in a copy that is evaluated."""

    def _admit(self, target: float) -> tuple[float, int]:
        return target, LEARNED

"""Q-learning's rule, which plain and hysteretic Q-learning share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from apla_marl._checks import real, whole
from apla_marl.agents._checkpoint import per_action
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import AUTO, Memory, Rule, share_of_range, take_in
from apla_marl.agents._spaces import ActionSpace, Mask, mask_of
from apla_marl.agents._steps import allowed, fill, greedy, highest, normalize, toward, uniform

_MAX_STATES = 1_000_000


@dataclass(slots=True, kw_only=True)
class ActionValues(Memory):
    learning_rate: Final[float]
    bad_news_rate: Final[float]
    discount: Final[float]
    exploration_decay: Final[float]
    min_exploration: Final[float]
    temperature: Final[float]  # 0 for epsilon-greedy.
    starts_from_reward: Final[bool]
    initial_value: float
    exploration: float
    values: list[float]

    def settle(self, action: int, reward: float) -> None:
        Memory.settle(self, action, reward)
        span = (self.high - self.low) or 1.0
        self.values = [reward / (1 - self.discount) - span * (a != action) for a in range(self.n)]
        self.exploration = self.min_exploration


def act(m: ActionValues, mask: Mask, rng: Generator) -> int:
    if m.temperature == 0.0 and rng.random() < m.exploration:
        return uniform(m.n, mask, rng)
    chosen = greedy(m.values, m.n, mask, rng)
    if m.temperature > 0.0:
        top, total = m.values[chosen], 0.0
        for action in range(m.n):  # One pass: each action takes over with its share so far.
            weight = _weight(m, action, top) if allowed(mask, action) else 0.0
            total += weight
            if rng.random() * total < weight:
                chosen = action
    return chosen


def learn(m: ActionValues, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    if m.rounds == 1.0 and m.starts_from_reward:
        m.initial_value = reward / (1.0 - m.discount)
        fill(m.values, m.n, m.initial_value)
    future = highest(m.values, m.n) if m.discount > 0.0 else 0.0
    m.values[action] = _updated(m, m.values[action], reward, future)
    m.exploration = toward(m.exploration, m.min_exploration, m.exploration_decay)
    return status


def _updated(m: ActionValues, value: float, reward: float, future: float) -> float:
    target = reward + m.discount * future
    return toward(value, target, m.learning_rate if target >= value else m.bad_news_rate)


def _weight(m: ActionValues, action: int, top: float) -> float:
    if m.temperature == 0.0:
        return 1.0 if m.values[action] == top else 0.0
    return math.exp(share_of_range(m, m.values[action] - top) / m.temperature)


def strategy(m: ActionValues, out: list[float]) -> None:
    top = highest(m.values, m.n)
    for action in range(m.n):
        out[action] = _weight(m, action, top)
    normalize(out, m.n, out)


RULE = Rule(act, learn, strategy)


class ValueLearner(Learner):
    """Runs the one-state rule on a table with a row of values per observation.

    `learn` is not told the next state, so it supposes that the state stays the same. If the next
    observation shows otherwise, or forbids some actions, the update is made again.
    """

    _memory: ActionValues

    def _set_up(
        self,
        action_space: ActionSpace,
        seed: int | None,
        *,
        learning_rate: float,
        bad_news_rate: float,
        discount: float,
        exploration: float,
        exploration_decay: float,
        min_exploration: float,
        temperature: float | None,
        initial_value: float | None,
    ) -> None:
        Learner.__init__(self, action_space, seed)
        start = 0.0 if initial_value is None else real("initial_value", initial_value)
        exploration = real("exploration", exploration, "[0, 1]")
        self._memory = ActionValues(
            n=len(self._actions),
            scaling=AUTO,
            learning_rate=real("learning_rate", learning_rate, "(0, 1]"),
            bad_news_rate=real("bad_news_rate", bad_news_rate, "[0, 1]"),
            discount=real("discount", discount, "[0, 1)"),
            exploration=exploration,
            exploration_decay=real("exploration_decay", exploration_decay, "[0, 1]"),
            min_exploration=min(real("min_exploration", min_exploration, "[0, 1]"), exploration),
            temperature=0 if temperature is None else real("temperature", temperature, "(0, inf)"),
            starts_from_reward=initial_value is None,
            initial_value=start,
            values=[start] * len(self._actions),
        )
        self._state: str | None = None
        self._other_states: dict[str, list[float]] = {}
        self._last_update: tuple[int, float, float] | None = None  # Action, old value, reward.

    @property
    def values(self) -> NDArray[np.float64]:
        """A copy of the action values in the current state."""
        return np.array(self._memory.values)

    def act(self, observation: Any = None) -> int:
        """Choose an action. With a discount, the observation is the state."""
        if self._memory.discount:
            mask_of(observation, self._memory.n)  # A bad mask is refused before anything changes.
            self._enter(observation)
        return super().act(observation)

    def learn(self, reward: float, action: int | None = None) -> None:
        """Learn from the reward for the last action chosen, or for `action` if it is given."""
        m = self._memory
        if not m.discount:
            return super().learn(reward, action)
        index, before = self._pending if action is None else self._index_of(action), m.values[:]
        super().learn(reward, action)
        assert index is not None
        if m.rounds == 1.0:  # The first reward may have set the initial value.
            before[index] = m.initial_value
            self._other_states.clear()
        self._last_update = index, before[index], float(reward)
        return None

    def end_episode(self, observation: Any, terminated: bool) -> None:
        """Finish the last update: nothing follows a termination, and a truncation's last state."""
        if terminated:
            self._update_again(0.0)
        elif self._memory.discount:
            self._enter(observation)

    def _enter(self, observation: Any) -> None:
        m, state = self._memory, _state_key(observation)
        mask = mask_of(observation, m.n) if _can_move(observation) else None
        if self._state is not None and state != self._state:
            if state not in self._other_states and len(self._other_states) >= _MAX_STATES:
                raise ValueError(
                    f"{self._name} has seen {_MAX_STATES:,} different observations, too many for "
                    "a table; discretise them, or use discount=0, which ignores them"
                )
            values = self._other_states.pop(state, [m.initial_value] * m.n)
            self._update_again(_best_allowed(values, mask))
            self._other_states[self._state], m.values = m.values, values
        elif mask is not None and self._last_update is not None:
            action, value, _ = self._last_update
            m.values[action] = value
            self._update_again(_best_allowed(m.values, mask))
        self._state, self._last_update = state, None

    def _update_again(self, future: float) -> None:
        if self._last_update is not None:
            action, value, reward = self._last_update
            self._memory.values[action] = _updated(self._memory, value, reward, future)
            self._last_update = None

    def _is_compilable(self) -> bool:
        return super()._is_compilable() and self._state is None

    def state_dict(self) -> dict[str, Any]:
        """A versioned, JSON-ready checkpoint, with the values of every state."""
        return super().state_dict() | {
            "state": self._state,
            "other_states": {key: values[:] for key, values in self._other_states.items()},
            "last_update": self._last_update and list(self._last_update),
        }

    @classmethod
    def _from_checkpoint(cls, state: Mapping[str, Any]) -> Learner:
        twin = super()._from_checkpoint(state)
        assert isinstance(twin, ValueLearner)
        n = twin._memory.n
        twin._state = None if state["state"] is None else str(state["state"])
        twin._other_states = {
            key: per_action("values", values, n) for key, values in state["other_states"].items()
        }
        if state["last_update"] is not None:
            action, value, reward = state["last_update"]
            action = whole("last_update", action, 0, n - 1)
            twin._last_update = action, real("last_update", value), real("last_update", reward)
        return twin


def _best_allowed(values: list[float], mask: Mask) -> float:
    return max(value for action, value in enumerate(values) if allowed(mask, action))


def _can_move(observation: Any) -> bool:
    """False for the all-zero mask that PettingZoo's games show at the end of an episode."""
    return isinstance(observation, Mapping) and bool(np.any(observation.get("action_mask")))


def _state_key(observation: Any) -> str:
    if isinstance(observation, Mapping):
        return str({str(key): _state_key(observation[key]) for key in sorted(observation, key=str)})
    if isinstance(observation, tuple | list):
        return str([_state_key(part) for part in observation])
    return str(np.asarray(observation).tolist())

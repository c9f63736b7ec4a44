"""The agent that all built-in rules share: checks, masks, seeding and checkpoints."""

import functools
import inspect
import math
import operator
import reprlib
import warnings
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Discrete
from numpy.typing import NDArray

from apla_marl import _checks, specs
from apla_marl.agents import _checkpoint, _streams
from apla_marl.agents._memory import CLIPPED, MAX_REWARD, REFUSED, Memory, Rule
from apla_marl.agents._spaces import ActionSpace, action_range, mask_of

_CHECKPOINTED = ("_arguments", "_actions", "_memory", "_rng", "_pending", "_has_warned")


class Learner:
    """The base of the built-in agents.

    A subclass names its rule, and its ``__init__`` checks the parameters and sets `_memory`.
    The parameters then become read-only attributes, and part of every checkpoint.
    """

    _name: ClassVar[str]
    _rule: ClassVar[Rule]
    _built_in: ClassVar[type["Learner"]]
    _defaults: ClassVar[dict[str, Any]]
    _arguments: dict[str, Any]
    _memory: Memory

    def __init_subclass__(cls, name: str | None = None, rule: Rule | None = None) -> None:
        if name is None or rule is None:  # A user's subclass.
            return
        cls._name, cls._rule, cls._built_in = name, rule, cls
        cls._defaults = {
            key: parameter.default
            for key, parameter in inspect.signature(cls).parameters.items()
            if key not in ("action_space", "seed")
        }
        cls.__init__ = _recording(cls, cls.__init__)  # type: ignore[method-assign]
        for key in cls._defaults:
            if not hasattr(cls, key):
                setattr(cls, key, property(functools.partial(_argument, key)))

    def __init__(self, action_space: ActionSpace, seed: int | None) -> None:
        self._actions = action_range(action_space)
        self._rng = _streams.generator(_streams.stream_states(_checks.seed(seed), _streams.AGENT))
        self._pending: int | None = None
        self._has_warned = False

    def act(self, observation: Any = None) -> int:
        """Choose an action, from those that the observation's ``"action_mask"`` allows."""
        mask = None if type(observation) is np.ndarray else mask_of(observation, self._memory.n)
        self._pending = action = self._rule.act(self._memory, mask, self._rng)
        return self._actions[action]

    def learn(self, reward: float, action: int | None = None) -> None:
        """Learn from the reward for the last action chosen, or for `action` if it is given."""
        index = self._pending if action is None else self._index_of(action)
        if index is None:
            raise ValueError(
                "learn() has no action to credit; call act() before each learn(), "
                "or pass learn(reward, action=...)"
            )
        if type(reward) is not float or not abs(reward) <= MAX_REWARD:
            reward = _as_reward(reward)
        status = self._rule.learn(self._memory, index, reward, self._rng)
        if status == REFUSED:
            raise ValueError(self._refusal(reward))
        self._pending = None
        if status == CLIPPED and not self._has_warned:
            self._has_warned = True
            warnings.warn(self._clipping(), stacklevel=2)

    @property
    def strategy(self) -> NDArray[np.float64]:
        """A copy of the probability of each action, apart from trembles and exploration."""
        probabilities = [0.0] * self._memory.n
        self._rule.strategy(self._memory, probabilities)
        return np.array(probabilities)

    def state_dict(self) -> dict[str, Any]:
        """A versioned, JSON-ready checkpoint: parameters, what was learned, and the stream."""
        return {
            "version": _checkpoint.VERSION,
            "agent": self._name,
            "actions": len(self._actions),
            "start": self._actions.start,
            "parameters": {key: _plain(value, list) for key, value in self._arguments.items()},
            "memory": _checkpoint.learned(self._memory),
            "pending_action": self._pending,
            "warned_of_clipping": self._has_warned,
            # As text, because many JSON readers round integers past 2**53.
            "stream": [f"{word:016x}" for word in _streams.state_of(self._rng).tolist()],
        }

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        """Continue exactly from a checkpoint, with its parameters. A bad one changes nothing."""
        try:
            twin = self._from_checkpoint(state)
            if twin._actions != self._actions:
                raise ValueError(f"its actions are {twin._actions}, not {self._actions}")
        except KeyError as error:
            raise ValueError(f"cannot load the checkpoint: it has no entry {error}") from None
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise ValueError(f"cannot load the checkpoint: {error}") from None
        vars(self).update(vars(twin))

    @classmethod
    def _from_checkpoint(cls, state: Mapping[str, Any]) -> "Learner":
        if not isinstance(state, Mapping):
            raise ValueError(f"pass what state_dict() returned, not {reprlib.repr(state)}")
        if state["version"] != _checkpoint.VERSION:
            raise ValueError(
                f"its format version is {state['version']!r}, and this release reads version "
                f"{_checkpoint.VERSION}; upgrade apla-marl"
            )
        if state["agent"] != cls._name:
            raise ValueError(f"it is of the agent {state['agent']!r}, not {cls._name!r}")
        count = _checks.whole("actions", state["actions"], 1)
        space: ActionSpace = Discrete(count, start=operator.index(state["start"]))
        twin = cls._built_in(space, **state["parameters"])
        twin._memory = _checkpoint.restored(twin._memory, state["memory"])
        if state["pending_action"] is not None:
            twin._pending = _checks.whole("pending_action", state["pending_action"], 0, count - 1)
        twin._has_warned = bool(state["warned_of_clipping"])
        words = np.array([int(word, 16) for word in state["stream"]], np.uint64).reshape(4)
        twin._rng = _streams.generator(words)
        return twin

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        # Pickles hold a checkpoint, so that they outlive changes to the classes behind it.
        others = {key: value for key, value in vars(self).items() if key not in _CHECKPOINTED}
        return self._built_in.state_dict(self), others

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        vars(self).update(state[1] | vars(self._from_checkpoint(state[0])))

    def __repr__(self) -> str:
        changed = {k: v for k, v in self._arguments.items() if v != self._defaults[k]}
        is_ours = type(self) is self._built_in
        return specs.spell(self._name if is_ours else type(self).__name__, changed)

    def _index_of(self, action: Any) -> int:
        try:
            return self._actions.index(operator.index(action))
        except (TypeError, ValueError):
            raise ValueError(
                f"action must be an integer from {self._actions[0]} to {self._actions[-1]}, "
                f"not {reprlib.repr(action)}"
            ) from None

    def _is_compilable(self) -> bool:
        """Whether the rule and the memory say all that this agent does."""
        return type(self) is self._built_in and not vars(self).keys() & {"act", "learn"}

    def _suited_to(self, players: int, low: float, high: float) -> dict[str, Any]:
        """The parameters to change for a game with these players and this range of rewards."""
        return {}

    def _refusal(self, reward: float) -> str:
        return f"reward {reward!r} is not one that {self._name} can learn from"

    def _clipping(self) -> str:
        return (
            f"a reward was outside reward_range={self._arguments['reward_range']!r} and was "
            'clipped, as later ones will be; widen the range or pass reward_range="auto"'
        )


def _recording(cls: type[Learner], init: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(init)
    def checked_init(self: Learner, *positional: Any, **arguments: Any) -> None:
        if arguments.keys() - cls._defaults.keys() - {"action_space", "seed"}:
            specs.check_keywords(cls._name, init, arguments)
        init(self, *positional, **arguments)
        self._arguments = {
            key: _plain(arguments.get(key, default), tuple)
            for key, default in cls._defaults.items()
        }

    return checked_init


def _argument(key: str, agent: Learner) -> Any:
    return agent._arguments[key]


def _plain(value: Any, sequence: Callable[[Any], Any]) -> Any:
    """A checked argument as built-in types, with any list of numbers as a `sequence`."""
    if value is None or type(value) in (str, bool, int, float):
        return value
    array = np.asarray(value)
    plain = (array if array.dtype.kind in "iuU" else array.astype(np.float64)).tolist()
    return sequence(plain) if array.ndim else plain


def _as_reward(reward: Any) -> float:
    try:
        if math.fabs(reward) <= MAX_REWARD:
            return float(reward)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"reward {reprlib.repr(reward)} is not a finite number of size up to 1e300, and no "
        "reward_range can make it one; check what the environment returns"
    )

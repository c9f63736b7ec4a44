"""Other libraries' policies and learners as agents. Nothing here imports them before use."""

import contextlib
import copy
import inspect
import numbers
import operator
import random
import reprlib
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np

from apla_marl import _checks
from apla_marl.rules.internal import ActionSpace, Masked, action_range, can_move, mask_of, streams

_GLOBAL_GENERATORS = threading.RLock()


class PolicyAgent:
    """A trained policy as an agent that does not learn.

    What the policy draws from the global generators of Python, NumPy and Torch (on the CPU) comes
    from this agent's own stream. A copy of the agent shares a Torch module or a Stable-Baselines3
    model with the original, and has its own copy of any other object.

    Args:
        policy: An object with ``predict(observation)``, or else a callable. It returns an action,
            or ``(action, state)`` as Stable-Baselines3 does. A state other than None is passed
            back as ``state=`` until the episode ends. An action is an integer, or has parts: an
            array, tuple or dict of them. A pair is an action if the policy takes no ``state``.
        name: What results call this agent.
        seed: Seeds the agent's stream.
        arguments: Passed to the policy at every call, such as ``deterministic=True``.
    """

    def __init__(
        self, policy: Any, *, name: str = "policy", seed: int | None = None, **arguments: Any
    ) -> None:
        if isinstance(policy, type) or not callable(getattr(policy, "predict", policy)):
            raise ValueError(
                "policy must be a function of the observation or an object with predict(), "
                f"not {reprlib.repr(policy)}; as a factory, write "
                "lambda action_space, seed: PolicyAgent(policy, seed=seed)"
            )
        self.policy = policy
        self.__name__ = name
        self._arguments = arguments
        self._rng = _new_stream(seed)
        self._state: Any = None

    def act(self, observation: Any = None) -> Any:
        """The policy's action for this observation."""
        predict = getattr(self.policy, "predict", self.policy)
        arguments = self._arguments | ({} if self._state is None else {"state": self._state})
        with _as_numpy_global(self._rng), _other_globals_seeded(self._rng):
            output = predict(observation, **arguments)
        action, state = output if _has_state(output, predict) else (output, None)
        try:
            action = _as_action(action)
        except (TypeError, ValueError, RuntimeError):
            raise ValueError(
                f"the policy returned {reprlib.repr(output)}, not one integer action; wrap it in "
                "a function that picks the action, by argmax or by sampling"
            ) from None
        self._state = state
        return action

    def learn(self, reward: float) -> None:
        """Do nothing: the policy stays as it was trained."""

    def end_episode(self, observation: Any, terminated: bool) -> None:
        """Forget a recurrent policy's state."""
        self._state = None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # A network may be large, and one that has been trained often cannot be copied at all.
        shared = {"policy": self.policy} if _is_network(self.policy) else {}
        twin = memo[id(self)] = copy.copy(self)
        for key, value in vars(self).items():
            setattr(twin, key, shared[key] if key in shared else copy.deepcopy(value, memo))
        return twin


class OpenSpielAgent:
    """One of OpenSpiel's independent tabular learners, such as ``QLearner``, as an agent.

    The observation is the information state. A reward is learned with the next observation, so
    at the next `act` or at `end_episode`. A repeated game never terminates, so give the learner a
    ``discount_factor`` below OpenSpiel's default of 1; with 0, it treats each round as a game of
    its own. What it draws from NumPy's global generator comes from this agent's own stream.

    Args:
        learner: It is trained in place. Its ``player_id`` need not be its seat's.
        action_space: The seat's, if it is to be checked or does not start at 0.
        name: What results call this agent; by default, the learner's class.
        seed: Seeds the agent's stream.
    """

    reads_masks = True
    _is_evaluated = False

    def __init__(
        self,
        learner: Any,
        action_space: ActionSpace | None = None,
        *,
        name: str | None = None,
        seed: int | None = None,
    ) -> None:
        # OpenSpiel's learners have no public way to ask for these.
        count: Any = getattr(learner, "_num_actions", None)
        if not (isinstance(count, numbers.Integral) and hasattr(learner, "_prev_info_state")):
            raise ValueError(
                "learner must be one of OpenSpiel's independent tabular learners, such as "
                f"QLearner(0, num_actions, discount_factor=0.0), not {reprlib.repr(learner)}"
            )
        self._actions = action_range(int(count) if action_space is None else action_space)
        if len(self._actions) != int(count):
            raise ValueError(
                f"the learner has {count} actions and action_space has {len(self._actions)}; "
                "make it with num_actions=action_space.n"
            )
        self.learner = learner
        self.__name__ = type(learner).__name__ if name is None else name
        self._rng = _new_stream(seed)
        self._has_acted = False
        self._reward: float | None = None
        _unshare_schedules(learner)

    def act(self, observation: Any = None) -> Any:
        """Learn from the last reward, and choose an action that any ``"action_mask"`` allows."""
        legal = self._legal(observation)
        if self._reward is None:
            self.learner._prev_info_state = None  # There is no step to credit.
        action = int(self._step(observation, legal, is_last=False).action)
        if action not in legal:
            raise ValueError(
                f"{type(self.learner).__name__} chose the action {action}, which the action_mask "
                "forbids; use a learner that respects legal actions, such as QLearner"
            )
        self._has_acted = True
        return self._actions[action]

    def learn(self, reward: float) -> None:
        """Keep the reward for the last action until the next observation is known."""
        if not self._has_acted:
            raise ValueError("learn() has no action to credit; call act() before each learn()")
        self._reward = _checks.real("reward", reward)
        self._has_acted = False

    def end_episode(self, observation: Any, terminated: bool) -> None:
        """Learn from the last reward. After a truncation, the last state keeps its value."""
        if self._reward is None:
            return
        legal = self._legal(observation if can_move(observation, self._actions) else None)
        # A truncated episode that shows no last observation has no state to take a value from.
        self._step(observation, legal, is_last=terminated or observation is None)
        if not terminated and getattr(self.learner, "_discount_factor", 0.0) >= 1.0:
            warnings.warn(
                "the learner has discount_factor=1 in an episode that did not terminate, so its "
                "values grow without bound; give it a lower one, or 0.0 for one-shot play",
                stacklevel=2,
            )

    def _legal(self, observation: Any) -> list[int]:
        mask = mask_of(observation, self._actions)
        return [action for action in range(len(self._actions)) if mask is None or mask[action]]

    def _step(self, observation: Any, legal: list[int], is_last: bool) -> Any:
        from open_spiel.python.rl_environment import StepType, TimeStep

        player = self.learner._player_id
        seen = {
            "info_state": {player: _plain(observation)},
            "legal_actions": {player: legal},
            "current_player": player,
        }
        if self._reward is None:
            time_step = TimeStep(seen, None, None, StepType.FIRST)
        else:
            kind = StepType.LAST if is_last else StepType.MID
            time_step = TimeStep(seen, {player: self._reward}, {player: float(not is_last)}, kind)
        self._reward = None
        with _as_numpy_global(self._rng):
            return self.learner.step(time_step, is_evaluation=self._is_evaluated)


def _as_action(given: Any) -> Any:
    """An integer, or the same parts with integers in them. Anything else raises."""
    if isinstance(given, Mapping):
        return {key: _as_action(own) for key, own in given.items()}
    if isinstance(given, tuple | list):
        return tuple(map(_as_action, given))
    if hasattr(given, "tolist") and np.size(parts := given.tolist()) > 1:
        return np.array(_as_action(parts))
    return operator.index(given.item() if hasattr(given, "item") else given)


def _has_state(output: Any, predict: Any) -> bool:
    """Whether this is ``(action, state)``, and not an action of two parts."""
    if not (isinstance(output, tuple) and len(output) == 2):
        return False
    try:
        _as_action(output[1])
        parameters = inspect.signature(predict).parameters.values()
    except (TypeError, ValueError, RuntimeError):
        return True
    return any(own.name == "state" or own.kind is own.VAR_KEYWORD for own in parameters)


def _new_stream(seed: int | None) -> np.random.Generator:
    return streams.generator(streams.stream_states(_checks.seed(seed), streams.AGENT))


@contextlib.contextmanager
def _as_numpy_global(rng: np.random.Generator) -> Iterator[None]:
    """Let ``np.random``'s functions draw from `rng`, and then leave them as they were."""
    legacy: Any = np.random
    with _GLOBAL_GENERATORS:
        bits, state = legacy.get_bit_generator(), legacy.get_state(legacy=False)
        legacy.set_bit_generator(rng.bit_generator)
        try:
            yield
        finally:
            legacy.set_bit_generator(bits)
            if state["has_gauss"]:  # A swap drops the normal variate that was kept in hand.
                legacy.set_state(state)


@contextlib.contextmanager
def _other_globals_seeded(rng: np.random.Generator) -> Iterator[None]:
    """Seed Python's generator, and Torch's if it is loaded, from `rng`; then restore them."""
    for_python, for_torch = rng.bit_generator.random_raw(2).tolist()
    with contextlib.ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        random.seed(for_python)
        if torch := sys.modules.get("torch"):
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(for_torch)
        yield


def _is_network(policy: Any) -> bool:
    """Whether this is a Torch module, a model with one as its ``policy``, or a method of either."""
    torch, owner = sys.modules.get("torch"), getattr(policy, "__self__", policy)
    return torch is not None and any(
        isinstance(part, torch.nn.Module) for part in (owner, getattr(owner, "policy", None))
    )


def _unshare_schedules(learner: Any) -> None:
    """OpenSpiel's default schedules are single objects, so one run would advance the next's."""
    from open_spiel.python.rl_tools import ValueSchedule

    schedules = {k: v for k, v in vars(learner).items() if isinstance(v, ValueSchedule)}
    vars(learner).update(copy.deepcopy(schedules))


def _plain(observation: Any) -> Any:
    """Built-in types, since OpenSpiel's key is ``str(state)`` and NumPy prints arrays abridged."""
    if isinstance(observation, Masked):
        return _plain(observation["observation"])
    if isinstance(observation, Mapping):
        return {key: _plain(observation[key]) for key in sorted(observation, key=str)}
    if isinstance(observation, list | tuple):
        return [_plain(part) for part in observation]
    return observation.tolist() if hasattr(observation, "tolist") else observation

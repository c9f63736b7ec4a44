"""The agent around every rule: checks, masks, seeding and states."""

import copy
import functools
import inspect
import math
import reprlib
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from apla_marl import _checks, specs
from apla_marl._checks import MAX_REWARD
from apla_marl.rules import _checkpoint, _streams
from apla_marl.rules._fields import REQUIRED, constant, learned, plain
from apla_marl.rules._schema import AGENT_METHODS, Schema, schema_of
from apla_marl.rules._spaces import (
    Actions,
    ActionSpace,
    Mask,
    action_range,
    can_move,
    index_of,
    mask_of,
)
from apla_marl.rules._states import States
from apla_marl.rules._update import REFUSED, count_round, strategy_within, take_in, target_of

_SIMPLE = (type(None), bool, int, float, str)


def _argument(*, kw_only: bool, default: None = None) -> Any:
    """Declares to type checkers an argument that all rules have."""


@dataclass_transform(
    eq_default=False, kw_only_default=True, field_specifiers=(learned, constant, _argument)
)
class _TypedFromFields:
    """Tells type checkers that a subclass takes its parameters as keywords."""


class _Signature:
    def __get__(self, agent: Any, cls: Any) -> inspect.Signature | None:
        return schema_of(cls).signature if cls.__init__ is RuleAgent.__init__ else None


class _Counter:
    """A number that the agent keeps in every memory."""

    def __init__(self, name: str, doc: str) -> None:
        self._name, self.__doc__ = name, doc

    def __get__(self, agent: Any, cls: Any) -> Any:
        return self if agent is None else getattr(agent._up_to_date(), self._name)


class _SchemaOfClass:
    def __get__(self, agent: Any, cls: Any) -> Schema:
        return schema_of(cls)


class RuleIndexError(IndexError, ValueError):
    """A rule reads or writes past the end of a list."""


class RuleAgent(_TypedFromFields):
    """All that a `Rule` has without writing it."""

    if TYPE_CHECKING:
        action_space: ActionSpace = _argument(kw_only=False)
        seed: int | None = _argument(kw_only=True, default=None)
        _mean_target: float = constant(0.0)
        _visits: int = constant(0)
        n: int = constant(0)
        visits: int = constant(0)
        rounds: int = constant(0)
    else:
        n = _Counter("n", "The number of actions.")
        visits = _Counter("_visits", "The updates in this state, the one under way included.")
        rounds = _Counter("_rounds", "Its rounds in all states, the one under way included.")
    reads_masks: ClassVar[bool] = True  # A mask from an env's info is put into the observation.
    _is_memory: ClassVar[bool] = False
    _learns: ClassVar[bool] = True
    _schema = _SchemaOfClass()
    __signature__ = _Signature()

    def __init_subclass__(cls, name: str | None = None, **others: Any) -> None:
        super().__init_subclass__(**others)
        if name is not None:
            cls._name = name  # type: ignore[attr-defined]
        if not cls._is_memory:
            schema_of(cls)  # A mistake in the declarations shows at once.

    def __init__(
        self, action_space: ActionSpace, *, seed: int | None = None, **arguments: Any
    ) -> None:
        self._begin(action_space, seed, arguments)

    def _begin(self, action_space: ActionSpace, seed: Any, arguments: dict[str, Any]) -> None:
        schema = self._schema = schema_of(type(self))
        self._is_trusted = schema.is_built_in
        if not (schema.overrides("choose") and schema.overrides("update")):
            raise specs.ArgumentError(f"{schema.name} must define choose() and update()")
        for key in arguments.keys() - schema.parameters.keys():
            known = schema.signature.parameters
            raise specs.ArgumentError(specs.unknown(f"{schema.name} parameter", key, known))
        self._actions = action_range(action_space)
        self._rng = _streams.generator(_streams.stream_states(_checks.seed(seed), _streams.AGENT))
        is_simple = all(type(own) in _SIMPLE for own in arguments.values())
        if (
            schema.is_built_in
            and is_simple
            and type(self._actions) is range
            and len(self._actions) < 256
        ):
            memory, recorded = _known_start(schema, self._actions, **arguments)
            memory, recorded = schema.copy(memory), dict(recorded)
        else:
            memory, recorded = _start(schema, self._actions, arguments)
        self._memory, self._arguments = memory, recorded
        has_states = memory.discount if memory.per_observation is None else memory.per_observation
        self._states = States(schema, schema.copy(memory)) if has_states else None
        self._pending: int | None = None  # The action that awaits its reward.
        self._unfinished: tuple[int, float] | None = None  # Those two, awaiting the next state.
        self._has_warned = False

    def act(self, observation: Any = None) -> Any:
        """Choose an action, from those that the observation's ``"action_mask"`` allows."""
        mask = None if type(observation) is np.ndarray else mask_of(observation, self._actions)
        if self._states is not None or self._unfinished is not None:
            self._enter(observation, mask)
        try:
            action: int = self._memory.choose(mask, self._rng)
        except IndexError as error:
            raise self._past_the_end("choose") from error
        if not self._is_trusted:
            action = self._checked_choice(action, mask)
        self._pending = action
        return self._actions[action]

    def learn(self, reward: float, action: int | None = None) -> None:
        """Learn from the reward for the last action chosen, or for `action` if it is given.

        With a discount the update is finished by the next `act` or `end_episode`.
        """
        index = self._pending
        if action is not None:
            index = index_of(action, self._actions, "action")
        if index is None:
            raise ValueError(
                "learn() has no action to credit; call act() before each learn(), "
                "or pass learn(reward, action=...)"
            )
        if type(reward) is not float or not abs(reward) <= MAX_REWARD:
            reward = _as_reward(reward)
        memory = self._memory
        if self._unfinished is not None:
            self._finish(memory, None)
        count_round(memory, reward)
        if memory.discount:
            self._unfinished = index, reward
        else:
            try:  # As in `_finish`; a call more would slow every round of every agent.
                status = take_in(memory, index, reward, self._rng)
            except IndexError as error:
                raise self._past_the_end("update") from error
            if status:
                self._complain(status, reward)
        self._pending = None

    def end_episode(self, observation: Any, terminated: bool) -> None:
        """Finish the last update: nothing follows a termination, and a truncation's last state."""
        if terminated:
            self._finish(None, None)
        elif self._states is not None or self._unfinished is not None:
            is_open = can_move(observation, self._actions)
            self._enter(observation, mask_of(observation, self._actions) if is_open else None)

    @property
    def strategy(self) -> NDArray[np.float64]:
        """Each action's probability in the current state, apart from trembles and exploration."""
        if not self._schema.has_strategy:
            raise AttributeError(f"{self._schema.name} has no strategy; define fill_strategy()")
        return self._strategy()

    def policy(self, observation: Any = None) -> NDArray[np.float64]:
        """The `strategy` for this observation, within its mask. The agent stays as it is."""
        if not self._schema.has_strategy:
            raise ValueError(f"{self._schema.name} has no policy; define fill_strategy()")
        mask = mask_of(observation, self._actions)
        return self._strategy(self._memory_at(observation), mask)

    def state_dict(self) -> dict[str, Any]:
        """A versioned, JSON-ready checkpoint: parameters, what was learned, and the stream."""
        return _checkpoint.saved(self)

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        """Continue exactly from a checkpoint, with its parameters. A bad one changes nothing."""
        vars(self).update(vars(_checkpoint.loaded(self._schema, state, self._actions)))

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        # Pickles hold a checkpoint, so that they outlive changes to the classes behind it.
        others = {key: own for key, own in vars(self).items() if key not in _checkpoint.COVERED}
        parts = {} if isinstance(self._actions, range) else {"_actions": self._actions}
        return _checkpoint.saved(self), others | parts

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        others = {key: own for key, own in state[1].items() if key not in _checkpoint.COVERED}
        twin = _checkpoint.loaded(self._schema, state[0], state[1].get("_actions"))
        vars(self).update(others | vars(twin))

    def __repr__(self) -> str:
        if self._is_memory:
            return f"<A memory of {self._schema.name}>"
        schema = self._schema
        usual = {key: plain(own.default, tuple) for key, own in schema.fields.items()}
        changed = {key: own for key, own in self._arguments.items() if own != usual[key]}
        return specs.spell(
            schema.name if type(self) is schema.cls else type(self).__name__, changed
        )

    def _enter(self, observation: Any, mask: Mask) -> None:
        states, memory = self._states, self._memory
        if states is None:
            return self._finish(memory, mask)
        key, following = states.look_up(observation, memory)
        if following is memory:
            return self._finish(memory, mask)
        states.check_room(key, memory._rounds)
        if not states.memories:  # The new memory is the agent's first, with a name.
            self._memory = memory = following
        states.schema.share(memory, following)
        self._finish(following, mask)
        states.schema.share(memory, following)
        self._memory, states.key, states.memories[key] = following, key, following
        return None

    def _finish(self, following: Any, mask: Mask) -> None:
        if self._unfinished is not None:
            (action, target), self._unfinished = self._unfinished, None
            if following is not None:
                target = target_of(self._memory, target, following, mask)
                if following is not self._memory:  # Compiled, what is shared is in one place.
                    self._schema.share(following, self._memory)
            try:
                status = take_in(self._memory, action, target, self._rng)
            except IndexError as error:
                raise self._past_the_end("update") from error
            if status:
                self._complain(status, target)

    def _complain(self, status: int, target: float) -> None:
        if status == REFUSED:
            raise ValueError(self._complaint(status, target))
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(self._complaint(status, target), stacklevel=3)

    def _up_to_date(self) -> Any:
        """The current memory, to look at. An unfinished update shows as if the state stayed."""
        if self._unfinished is None:
            return self._memory
        (action, reward), memory = self._unfinished, self._schema.copy(self._memory)
        take_in(memory, action, target_of(memory, reward, memory, None), copy.deepcopy(self._rng))
        return memory

    def _memory_at(self, observation: Any) -> Any:
        """The memory for an observation, to look at."""
        current = self._up_to_date()
        if self._states is None:
            return current
        _, memory = self._states.look_up(observation, current)
        if memory is self._memory:
            return current
        self._schema.share(current, memory)
        return memory

    def _strategy(self, memory: Any = None, mask: Mask = None) -> NDArray[np.float64]:
        memory = self._up_to_date() if memory is None else memory
        out = [0.0] * memory.n
        strategy_within(memory, mask, out)
        return np.array(out, np.float64)

    def _checked_choice(self, action: Any, mask: Mask) -> int:
        index = index_of(action, range(self._memory.n), f"{self._schema.name}'s choice")
        if mask is not None and not mask[index]:
            raise ValueError(
                f"{self._schema.name} chose the action {index}, which the mask forbids; pass the "
                "mask to uniform(), greedy() or draw(), or ask allowed(mask, action)"
            )
        return index

    def _past_the_end(self, method: str) -> RuleIndexError:
        return RuleIndexError(
            f"{self._schema.name}.{method}() used an index out of range; a learned list has "
            "self.n entries, counted from 0"
        )

    def _complaint(self, status: int, target: float) -> str:
        """What to say of a reward that was clipped or refused."""
        raise NotImplementedError

    def _is_plain(self) -> bool:
        """Whether the rule and the memories say all that this agent does."""
        schema, cls = self._schema, type(self)
        added = (vars(own) for own in cls.__mro__ if not own.__module__.startswith("apla_marl."))
        changed = {name for names in (vars(self), *added) for name in AGENT_METHODS & names.keys()}
        declared = {name for name in changed if getattr(cls, name, 0) is schema.fields.get(name)}
        return not changed - (declared - vars(self).keys())


@functools.lru_cache(256, typed=True)
def _known_start(schema: Schema, actions: Actions, /, **arguments: Any) -> Any:
    """Seats and runs by the thousand mostly start alike."""
    return _start(schema, actions, arguments)


def _start(
    schema: Schema, actions: Actions, arguments: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """The first memory, and the arguments as results and checkpoints record them."""
    memory, n = object.__new__(schema.unchecked_memory), len(actions)
    memory.n, memory._rounds, memory._visits, memory._mean_target = n, 0, 0, 0.0
    for name, field in schema.fields.items():
        value = arguments.get(name, field.default)
        if value is REQUIRED:
            raise specs.ArgumentError(f"{schema.name} needs a value for its parameter {name}")
        if field.role == "parameter":
            value = field.argument(value, actions)
        elif field.slot and field.slot.is_list:
            value = list(value) if hasattr(value, "__len__") else [value] * n
        setattr(memory, name, value)
    memory._set_up()
    memory.prepare()
    if not schema.is_built_in:
        for name in vars(memory):
            raise ValueError(f"{schema.name}.prepare() sets {name}; declare it with constant()")
        for name, field in schema.fields.items():
            if field.slot and (value := getattr(memory, name)) is not None:
                setattr(memory, name, field.held(value, n))
        memory.__class__ = schema.memory
    return memory, {
        key: plain(arguments.get(key, own.default), tuple)
        for key, own in schema.parameters.items()
        if key in schema.own_parameters or arguments.get(key, own.default) != own.default
    }


def _as_reward(reward: Any) -> float:
    try:
        number = reward.item() if isinstance(reward, np.ndarray) else reward
        if math.fabs(number) <= MAX_REWARD:
            return float(number)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"reward {reprlib.repr(reward)} is not a finite number of size up to 1e300, and no "
        "reward_range can make it one; check what the environment returns"
    )

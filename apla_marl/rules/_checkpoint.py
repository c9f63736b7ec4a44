"""An agent as plain data, and back."""

import math
import operator
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from apla_marl._checks import real, whole
from apla_marl.rules import _streams
from apla_marl.rules._fields import Field, plain
from apla_marl.rules._schema import Schema
from apla_marl.rules._spaces import Actions, space_of
from apla_marl.rules._states import OLD_KEY

VERSION = 2
# The attributes of an agent that a checkpoint stands for. The last three are those of version 1.
COVERED = (
    *("_schema", "_arguments", "_actions", "_memory", "_states", "_rng", "_pending", "_unfinished"),
    *("_is_trusted", "_has_warned", "_state", "_other_states", "_last_update"),
)


def saved(agent: Any) -> dict[str, Any]:
    """The checkpoint of an agent."""
    schema, states, bits = agent._schema, agent._states, agent._rng.bit_generator.state
    others = {} if states is None else states.memories
    return {
        "version": VERSION,
        "agent": schema.name,
        "actions": len(agent._actions),
        "start": agent._actions.start,
        "parameters": {key: plain(value, list) for key, value in agent._arguments.items()},
        "rounds": agent._memory._rounds,
        **_saved_state(schema, agent._memory, shared=True),
        "state": states and states.key,
        "other_states": {
            key: _saved_state(schema, memory, shared=False)
            for key, memory in others.items()
            if memory is not agent._memory
        },
        "pending_action": agent._pending,
        "unfinished_update": agent._unfinished and list(agent._unfinished),
        "warned_of_clipping": agent._has_warned,
        # As text, because many JSON readers round integers past 2**53.
        "stream": [f"{word:016x}" for word in _streams.state_of(agent._rng).tolist()],
        "stream_spare": bits["uinteger"] if bits["has_uint32"] else None,  # Of rng.integers().
    }


def _saved_state(schema: Schema, memory: Any, *, shared: bool) -> dict[str, Any]:
    fields = {
        key: _spelt(field.held(getattr(memory, field.name), memory.n))
        for key, field in schema.learned.items()
        if shared or not field.shared
    }
    return {"memory": fields, "visits": memory._visits, "mean_target": memory._mean_target}


def _spelt(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, list):
        return list(map(_spelt, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def loaded(schema: Schema, state: Any, actions: Actions | None = None) -> Any:
    """An agent that continues from the checkpoint. Compiled code trusts it, so all is checked."""
    try:
        agent = _loaded(schema, state, actions)
        if actions is not None and agent._actions != actions:
            raise ValueError(f"its actions are {agent._actions}, not {actions}")
    except KeyError as error:
        raise ValueError(f"cannot load the checkpoint: it has no entry {error}") from None
    except (ValueError, TypeError, AttributeError, OverflowError, IndexError) as error:
        raise ValueError(f"cannot load the checkpoint: {error}") from None
    return agent


def _loaded(schema: Schema, state: Any, actions: Actions | None) -> Any:
    if not isinstance(state, Mapping):
        raise ValueError(f"pass what state_dict() returned, not {reprlib.repr(state)}")
    if state["version"] not in (1, VERSION):
        raise ValueError(
            f"its format version is {state['version']!r}, and this release reads versions 1 and "
            f"{VERSION}; upgrade apla-marl"
        )
    count = whole("actions", state["actions"], 1)
    # Version 1 gave a user's subclass the name of the built-in rule behind it.
    inherited = [vars(cls).get("_name") for cls in schema.cls.__mro__ if not schema.is_built_in]
    if state["agent"] not in (schema.name, *(inherited if state["version"] == 1 else ())):
        raise ValueError(f"it is of the agent {state['agent']!r}, not {schema.name!r}")
    agent = object.__new__(schema.cls)  # A subclass may have an __init__ with other arguments.
    space = Discrete(count, start=operator.index(state["start"]))
    if actions and not isinstance(actions, range) and len(actions) == count:
        space = space_of(actions)  # A checkpoint knows the combinations by their numbers.
    agent._begin(space, 0, state["parameters"])
    if state["version"] == 1:
        state = _from_version_1(state, saved(agent))
    agent._memory = _loaded_state(agent, state, shared=True)
    agent._memory._rounds = whole("rounds", state["rounds"])
    if state["state"] is not None:
        states, others = agent._states, state["other_states"]
        states.memories = {key: _loaded_state(agent, others[key], shared=False) for key in others}
        states.key, states.memories[state["state"]] = state["state"], agent._memory
        states.has_old_keys = any(key.startswith(OLD_KEY) for key in states.memories)
    if state["pending_action"] is not None:
        agent._pending = whole("pending_action", state["pending_action"], 0, count - 1)
    if state["unfinished_update"] is not None:
        name, (action, reward) = "unfinished_update", state["unfinished_update"]
        agent._unfinished = whole(name, action, 0, count - 1), real(name, reward)
    agent._has_warned = bool(state["warned_of_clipping"])
    words = np.array([int(word, 16) for word in state["stream"]], np.uint64).reshape(4)
    agent._rng = _streams.generator(words, state["stream_spare"])
    return agent


def _loaded_state(agent: Any, state: Mapping[str, Any], *, shared: bool) -> Any:
    schema, memory = agent._schema, agent._schema.copy(agent._memory)
    fields = {key: own for key, own in schema.learned.items() if shared or not own.shared}
    if set(state["memory"]) != set(fields):
        raise ValueError(f"its memory must have the fields {', '.join(fields)}")
    for key, field in fields.items():
        setattr(memory, field.name, _loaded_field(schema, field, state["memory"][key], memory.n))
    memory._visits = whole("visits", state["visits"])
    memory._mean_target = real("mean_target", state["mean_target"])
    return memory


def _loaded_field(schema: Schema, field: Field, given: Any, n: int) -> Any:
    def number(own: Any) -> Any:
        if own in ("inf", "-inf", "nan") and (own == str(field.default) or not schema.is_built_in):
            return float(own)
        return own if own is None or isinstance(own, int) else real(field.name, own)

    is_list = isinstance(given, list | tuple | np.ndarray)
    value = field.held(list(map(number, given)) if is_list else number(given), n)
    if callable(field.allowed):
        field.allowed(field.name, value, range(n))
    elif field.allowed and value is not None:
        for entry in value if is_list else [value]:
            real(field.name, entry, field.allowed)
    return value


def _from_version_1(old: Mapping[str, Any], fresh: dict[str, Any]) -> dict[str, Any]:
    """Every memory had a range and the rounds. Q-learners alone had states, as lists of values."""
    memory, rounds = dict(old["memory"]), old["memory"].get("rounds", 0)
    for key in {"low", "high", "rounds"} - fresh["memory"].keys():
        memory.pop(key, None)
    if not rounds and "aspiration" in memory:  # A 0 stood for none yet.
        memory["aspiration"] = fresh["memory"]["aspiration"]
    counts = {"visits": rounds, "mean_target": 0.0}
    new = fresh | dict(old) | counts | {"memory": memory, "rounds": rounds}
    if old.get("last_update") is not None:  # It had been made on a guess, to be made again.
        action, value, reward = old["last_update"]
        memory["values"] = [*memory["values"]]
        memory["values"][action], new["unfinished_update"] = value, (action, reward)
    if old.get("state") is not None:
        new["state"] = OLD_KEY + old["state"]
        new["other_states"] = {
            OLD_KEY + key: counts | {"memory": {"values": values}}
            for key, values in old["other_states"].items()
        }
    return new


def as_in_version_1(agent: Any) -> dict[str, Any]:
    """The current memory in the form from which experiments derive their seeds."""
    memory = agent._up_to_date()
    fields = _saved_state(agent._schema, memory, shared=True)["memory"]
    kept = {"low": 0.0, "high": 0.0, "rounds": memory._rounds if agent._learns else 0}
    return kept | {key: 0.0 if value == "nan" else value for key, value in fields.items()}

"""Rules as machine code. Kernels call them by address, so each is compiled once, not once a mix."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import TypingError, types
from numba.extending import intrinsic

from apla_marl._native import compiler
from apla_marl._native.pointers import FLOATS, INTS, WORDS, caller
from apla_marl._native.streams import stream
from apla_marl._native.user_code import Copy
from apla_marl._native.vectors import fits, vector_of
from apla_marl.engine._batch import compiled_in
from apla_marl.games.internal import Ints
from apla_marl.rules import Rule
from apla_marl.rules.internal import count_round, strategy_within, take_in, target_of

ENTRIES = ("choose", "update", "notice", "state_value", "_admit")
END = -1  # In place of the shift of the next state, after a termination.

_INT, _FLOAT = types.int64, types.float64
_OUTCOME = types.Tuple((_INT, _FLOAT))  # What became of the target, and the target.
# A state is given by its shift from the first, and a mask by a pointer and a size, 0 for None.
_CHOOSE, _CHOOSE_IN = _INT(FLOATS, WORDS), _INT(FLOATS, _INT, INTS, _INT, WORDS)
_LEARN = _OUTCOME(FLOATS, _INT, _FLOAT, WORDS)
_LEARN_IN = _OUTCOME(FLOATS, _INT, _INT, INTS, _INT, _INT, _FLOAT, WORDS)
_STRATEGY = _INT(FLOATS, _INT, INTS, _INT, FLOATS)
call_choose, call_choose_in = caller(_CHOOSE), caller(_CHOOSE_IN)
call_learn, call_learn_in, call_strategy = caller(_LEARN), caller(_LEARN_IN), caller(_STRATEGY)
as_rng = stream()

# These are bound to each rule in turn, when it is compiled.
_as_memory: Any = None
_as_mask: Any = None
_as_list: Any = None


def _choose(memory: Any, words: Any) -> Any:
    return _as_action(_as_memory(memory, 0).choose(_as_mask(memory, 0), as_rng(words)))


def _choose_in(memory: Any, shift: int, mask: Any, size: int, words: Any) -> Any:
    return _as_action(_as_memory(memory, shift).choose(_as_mask(mask, size), as_rng(words)))


def _learn(memory: Any, action: int, reward: float, words: Any) -> Any:
    m = _as_memory(memory, 0)
    count_round(m, reward)
    target = target_of(m, reward, m, _as_mask(memory, 0)) if m.discount else reward
    return take_in(m, action, target, as_rng(words)), target


def _learn_in(
    memory: Any, shift: int, then: int, mask: Any, size: int, action: int, reward: float, words: Any
) -> Any:
    m, target = _as_memory(memory, shift), reward
    count_round(m, reward)
    if m.discount and then != END:
        target = target_of(m, reward, _as_memory(memory, then), _as_mask(mask, size))
    return take_in(m, action, target, as_rng(words)), target


def _strategy(memory: Any, shift: int, mask: Any, size: int, out: Any) -> int:
    m = _as_memory(memory, shift)
    strategy_within(m, _as_mask(mask, size), _as_list(out, m.n))
    return 0


@intrinsic  # type: ignore[untyped-decorator]
def _as_action(_: Any, chosen: Any) -> Any:
    if not fits(chosen, int):  # Numba would cut a float down to an integer.
        raise TypingError(f"choose() must return an integer, not {chosen}")
    return _INT(_INT), lambda context, builder, signature, values: values[0]


def addresses(agents: Sequence[Rule], *, has_states: bool) -> Ints:
    """``[call, player]``: the addresses of each seat's choice, learning and strategy (or 0)."""
    known: dict[Any, list[int]] = {}
    rows = []
    for agent in agents:
        key = (agent._schema, *map(id, compiled_in(agent).values()))
        if key not in known:
            known[key] = _addresses(agent, has_states)
        rows.append(known[key])
    return np.array(rows, np.int64).T.copy()


def _addresses(agent: Rule, has_states: bool) -> list[int]:
    schema = agent._schema
    calls = [(_choose, _CHOOSE), (_learn, _LEARN)]
    calls = [(_choose_in, _CHOOSE_IN), (_learn_in, _LEARN_IN)] if has_states else calls
    calls += [(_strategy, _STRATEGY)] * schema.has_strategy
    entries = ENTRIES + ("fill_strategy",) * schema.has_strategy
    address: Any
    if schema.is_built_in:
        address, view = compiler.address, compiler.view(schema.layout, entries)
    else:
        copy = Copy()
        address, view = copy.address, copy.view(schema.layout, entries, compiled_in(agent))
    bindings = {"_as_memory": view, **_vectors(is_checked=not schema.is_built_in)}
    return [*(address(*call, **bindings) for call in calls), 0][:3]


@functools.cache
def _vectors(*, is_checked: bool) -> dict[str, Any]:
    return {
        "_as_mask": vector_of(bool, is_checked=is_checked),
        "_as_list": vector_of(float, is_checked=is_checked, is_writable=True),
    }

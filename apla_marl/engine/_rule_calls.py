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
from apla_marl.rules.internal import REFUSED, count_round, strategy_within, take_in, target_of

ENTRIES = ("choose", "update", "notice", "state_value", "_admit")
NO_ACTION = -1  # For no round to learn from, and from a call that chooses nothing.
END = -1  # In place of the shift of the next state, after a termination.

_INT, _FLOAT = types.int64, types.float64
# A turn learns from the last round and then chooses, in one call. Of a reward that is clipped or
# refused it notes the status and the number. A state is given by its shift from the first, and a
# mask by a pointer and a size, which is 0 for None.
_TURN = _INT(FLOATS, _INT, _FLOAT, types.boolean, WORDS, FLOATS)
_TURN_IN = _INT(FLOATS, _INT, _FLOAT, types.boolean, WORDS, FLOATS, _INT, _INT, _INT, INTS, _INT)
_STRATEGY = _INT(FLOATS, _INT, INTS, _INT, FLOATS)
call_turn, call_turn_in, call_strategy = caller(_TURN), caller(_TURN_IN), caller(_STRATEGY)
as_rng = stream()

# These are bound to each rule in turn, when it is compiled.
_as_memory: Any = None
_as_mask: Any = None
_as_list: Any = None


def _turn(memory: Any, action: int, reward: float, chooses: bool, words: Any, note: Any) -> Any:
    m, no_mask, rng = _as_memory(memory, 0), _as_mask(memory, 0), as_rng(words)
    if action != NO_ACTION:
        count_round(m, reward)
        target = target_of(m, reward, m, no_mask) if m.discount else reward
        if is_refusal(note, take_in(m, action, target, rng), target):
            return NO_ACTION
    return _as_action(m.choose(no_mask, rng)) if chooses else NO_ACTION


def _turn_in(
    memory: Any,
    action: int,
    reward: float,
    chooses: bool,
    words: Any,
    note: Any,
    last: int,
    following: int,
    now: int,
    flags: Any,
    size: int,
) -> Any:
    m, mask, rng, target = _as_memory(memory, last), _as_mask(flags, size), as_rng(words), reward
    if action != NO_ACTION:
        count_round(m, reward)
        if m.discount and following != END:
            target = target_of(m, reward, _as_memory(memory, following), mask)
        if is_refusal(note, take_in(m, action, target, rng), target):
            return NO_ACTION
    return _as_action(_as_memory(memory, now).choose(mask, rng)) if chooses else NO_ACTION


def is_refusal(note: Any, status: int, number: float) -> bool:
    """Note a reward that was clipped or refused, or an illegal action, for Python to speak of."""
    if status and status >= note[0] and note[0] < REFUSED:
        note[0], note[1] = status, number
    return status >= REFUSED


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
    """``[call, player]``: the addresses of each seat's turn and strategy (or 0)."""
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
    calls: Any = [(_turn_in, _TURN_IN) if has_states else (_turn, _TURN)]
    calls += [(_strategy, _STRATEGY)] * schema.has_strategy
    entries = ENTRIES + ("fill_strategy",) * schema.has_strategy
    address: Any
    if schema.is_built_in:
        address, view = compiler.address, compiler.view(schema.layout, entries)
    else:
        copy = Copy()
        address, view = copy.address, copy.view(schema.layout, entries, compiled_in(agent))
    bindings = {"_as_memory": view, **_vectors(is_checked=not schema.is_built_in)}
    return [*(address(*call, **bindings) for call in calls), 0][:2]


@functools.cache
def _vectors(*, is_checked: bool) -> dict[str, Any]:
    return {
        "_as_mask": vector_of(bool, is_checked=is_checked),
        "_as_list": vector_of(float, is_checked=is_checked, is_writable=True),
    }

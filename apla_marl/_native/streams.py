"""Four words in memory as the random generator that Python code has in their place."""

from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, overload_method, register_model

from apla_marl._native.pointers import cast_to

_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)


class _Stream(types.Type):
    def __init__(self, stride: int) -> None:
        self.stride = stride
        super().__init__("rng" if stride == 1 else f"rng({stride})")


@register_model(_Stream)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLE.as_pointer())


@cache
def stream(stride: int = 1) -> Any:
    """A compiled function that takes a pointer to an SFC64 state, and gives its ``random()``.

    The state's four words lie `stride` apart.
    """
    return cast_to(_Stream(stride))


def emit_uniform(builder: Any, state: Any, stride: int, word: Any, double: Any) -> Any:
    """One step of SFC64: the same double that NumPy's ``Generator(SFC64).random()`` gives.

    `word` and `double` are LLVM's types for them, or for vectors of them.
    """
    words = builder.bitcast(state, word.as_pointer())
    slots = [builder.gep(words, [_WORD(place * stride)], inbounds=True) for place in range(4)]
    a, b, c, counter = (builder.load(slot, align=8) for slot in slots)

    def constant(kind: Any, value: float) -> Any:
        return kind([value] * kind.count if isinstance(kind, ir.VectorType) else value)

    one, three, eleven, left, right = (constant(word, n) for n in (1, 3, 11, 24, 40))
    output = builder.add(builder.add(a, b), counter)
    following = (
        builder.xor(b, builder.lshr(b, eleven)),
        builder.add(c, builder.shl(c, three)),
        builder.add(builder.or_(builder.shl(c, left), builder.lshr(c, right)), output),
        builder.add(counter, one),
    )
    for value, slot in zip(following, slots, strict=True):
        builder.store(value, slot, align=8)
    top_bits = builder.sitofp(builder.lshr(output, eleven), double)
    return builder.fmul(top_bits, constant(double, 2.0**-53))


@intrinsic
def _next_uniform(_: Any, state: _Stream) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_uniform(builder, arguments[0], state.stride, _WORD, _DOUBLE)

    return types.float64(state), emit


@overload_method(_Stream, "random", jit_options={"forceinline": True})
def _random(state: Any) -> Any:
    def random(state: Any) -> Any:
        return _next_uniform(state)

    return random

"""Lets compiled code treat raw memory as the objects that Python code uses.

`view` makes a packed dataclass of it, and `stream` a random generator. Both are bare pointers,
so a rule that is written against Python objects compiles with no reference counting.
"""

from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, overload_method, register_model

from apla_marl._native.layout import layout_of

_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}


class _Packed(types.Type):
    def __init__(self, cls: type) -> None:
        self.layout = layout_of(cls)
        super().__init__(f"Packed({cls.__module__}.{cls.__qualname__})")


class _Stream(types.Type):
    def __init__(self, stride: int) -> None:
        self.stride = stride
        super().__init__(f"Stream({stride})")


@register_model(_Packed)
@register_model(_Stream)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLE.as_pointer())


def _cast_to(result: Any) -> Any:
    @intrinsic
    def cast(_: Any, pointer: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(result))

        return result(pointer), emit

    cast.identity = result.name, getattr(result, "layout", None)
    return cast


@cache
def view(cls: Any) -> Any:
    """A compiled function that takes a pointer to a packed `cls`, and gives its fields."""
    return _cast_to(_Packed(cls))


@cache
def stream(stride: int = 1) -> Any:
    """A compiled function that takes a pointer to an SFC64 state, and gives its ``random()``.

    The state's four words lie `stride` apart.
    """
    return _cast_to(_Stream(stride))


as_words = _cast_to(types.CPointer(types.uint64))


def _slot(builder: Any, pointer: Any, index: int) -> Any:
    return builder.gep(pointer, [_WORD(index)], inbounds=True)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Packed

    def generic_resolve(self, packed: _Packed, name: str) -> Any:
        if name in packed.layout.vectors:
            return types.CPointer(types.float64)
        return _SCALARS[packed.layout.scalars[name]] if name in packed.layout.scalars else None


@lower_getattr_generic(_Packed)
def _get_field(context: Any, builder: Any, packed: _Packed, pointer: Any, name: str) -> Any:
    layout = packed.layout
    if name in layout.vectors:
        n = _get_field(context, builder, packed, pointer, "n")
        skipped = builder.mul(n, _WORD(layout.vectors.index(name)))
        return builder.gep(_slot(builder, pointer, len(layout.scalars)), [skipped], inbounds=True)
    value = builder.load(_slot(builder, pointer, layout.slot(name)))
    return context.cast(builder, value, types.float64, _SCALARS[layout.scalars[name]])


@lower_setattr_generic(_Packed)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (packed, value_type), (pointer, value) = signature.args, arguments
    value = context.cast(builder, value, value_type, types.float64)
    builder.store(value, _slot(builder, pointer, packed.layout.slot(name)))


def emit_uniform(builder: Any, state: Any, stride: int, word: Any, double: Any) -> Any:
    """One step of SFC64: the same double that NumPy's ``Generator(SFC64).random()`` gives.

    `word` and `double` are LLVM's types for them, or for vectors of them.
    """
    words = builder.bitcast(state, word.as_pointer())
    slots = [_slot(builder, words, place * stride) for place in range(4)]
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

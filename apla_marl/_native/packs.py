"""Packs of eight floats for compiled code, with the arithmetic and comparisons of one float.

Each operation is one LLVM vector instruction, which becomes whatever the processor has. Leaving
plain loops to the vectoriser was several times slower, since it falls back on scalar code
wherever it cannot rule out that two pointers overlap.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from apla_marl._native.pointers import FLOATS
from apla_marl._native.streams import emit_uniform

WIDTH = 8
_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)
_WORDS, _LANE = ir.VectorType(ir.IntType(64), WIDTH), ir.IntType(32)


class _Vector(types.Type):
    """A pack, or a mask of which of its lanes meet a condition."""


_PACK, _MASK = _Vector("Pack"), _Vector("Mask")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES if numba_type == _PACK else _BITS)


def _operation(result: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """The typing of an intrinsic whose `emit` gets numbers as packs, and all else as it is."""

    def typing(*kinds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, kinds, strict=True)
            return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

        return result(*kinds), generate

    return typing


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(None), number, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, WIDTH)(None))


def _define(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    typing = _operation(result, emit)
    binary = intrinsic(lambda _, a, b: typing(a, b))

    @overload(function, jit_options={"forceinline": True, "_nrt": False})
    def implement(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return binary(a, b)

        return implementation if _Vector in (type(a), type(b)) else None


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _prefer(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, b, a), b, a)


for _function, _result, _emit in (
    (operator.add, _PACK, ir.IRBuilder.fadd),
    (operator.sub, _PACK, ir.IRBuilder.fsub),
    (operator.mul, _PACK, ir.IRBuilder.fmul),
    (operator.truediv, _PACK, ir.IRBuilder.fdiv),
    (operator.and_, _MASK, ir.IRBuilder.and_),
    (operator.lt, _MASK, _compare("<")),
    (operator.gt, _MASK, _compare(">")),
    (operator.ge, _MASK, _compare(">=")),
    (operator.eq, _MASK, _compare("==")),
    (min, _PACK, _prefer("<")),
    (max, _PACK, _prefer(">")),
):
    _define(_function, _result, _emit)


def _as_pack(builder: Any, pointer: Any) -> Any:
    return builder.bitcast(pointer, _DOUBLES.as_pointer())


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The pack with this number in every lane."""
    return _operation(_PACK, lambda builder, pack: pack)(number)


@intrinsic
def load(_: Any, pointer: Any) -> Any:
    """The pack that starts at the pointer."""
    return _operation(_PACK, lambda b, at: b.load(_as_pack(b, at), align=8))(pointer)


@intrinsic
def store(_: Any, pointer: Any, pack: Any) -> Any:
    """Write the pack, and return it."""

    def emit(builder: Any, at: Any, value: Any) -> Any:
        builder.store(value, _as_pack(builder, at), align=8)
        return value

    return _operation(_PACK, emit)(pointer, pack)


@intrinsic
def look_up(_: Any, table: Any, indices: Any) -> Any:
    """In each lane, ``table[int(index)]``."""

    def emit(builder: Any, at: Any, pack: Any) -> Any:
        found, places = _DOUBLES(None), builder.fptosi(pack, ir.VectorType(_LANE, WIDTH))
        for lane in map(_LANE, range(WIDTH)):
            entry = builder.gep(at, [builder.extract_element(places, lane)], inbounds=True)
            found = builder.insert_element(found, builder.load(entry), lane)
        return found

    return _operation(_PACK, emit)(table, indices)


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """In each lane, ``a if mask else b``."""
    return _operation(_PACK, ir.IRBuilder.select)(mask, a, b)


@intrinsic
def magnitude(_: Any, pack: Any) -> Any:
    """In each lane, ``abs``."""

    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        name = f"llvm.fabs.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])

    return _operation(_PACK, emit)(pack)


@intrinsic
def everywhere(_: Any, mask: Any) -> Any:
    """Whether the mask holds in all lanes."""
    bits = ir.IntType(WIDTH)
    return _operation(
        types.boolean, lambda b, m: b.icmp_signed("==", b.bitcast(m, bits), bits(-1))
    )(mask)


@intrinsic
def uniforms(_: Any, states: Any) -> Any:
    """The next draw of eight streams, whose states are four packs of words."""
    return _operation(_PACK, lambda b, at: emit_uniform(b, at, 1, _WORDS, _DOUBLES))(FLOATS)

"""Raw memory as the list that Python code has in its place.

It has what lists and arrays agree on: indices, ``len``, iteration and ``index``. Slices and
arithmetic, on which they do not, fail to compile. A null vector stands for None.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_method,
    register_model,
)

KINDS = {float: types.float64, int: types.int64, bool: types.boolean}
_INLINE = {"jit_options": {"forceinline": True, "_nrt": False}}
_OUT_OF_RANGE = "an index is out of range; a list has an entry per action, counted from 0"


class Vector(types.IterableType):
    """Numbers of eight bytes each. A checked one wraps and refuses indices as a list does."""

    def __init__(self, kind: type, *, is_checked: bool, is_writable: bool) -> None:
        self.kind, self.dtype = kind, KINDS[kind]
        self.is_checked, self.is_writable = is_checked, is_writable
        marks = "read-only " * (not is_writable) + "unchecked " * (not is_checked)
        super().__init__(f"{marks}list[{kind.__name__}]")

    @property
    def iterator_type(self) -> Any:
        return _Iterator(self)


class _Iterator(types.SimpleIteratorType):
    def __init__(self, vector: Vector) -> None:
        self.vector = vector
        super().__init__(f"iter({vector})", vector.dtype)


@register_model(Vector)
class _VectorModel(models.StructModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        members = [("data", types.CPointer(types.float64)), ("size", types.int64)]
        super().__init__(manager, vector, members)


@register_model(_Iterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, iterator: _Iterator) -> None:
        members = [("vector", iterator.vector), ("next", types.EphemeralPointer(types.int64))]
        super().__init__(manager, iterator, members)


make_attribute_wrapper(Vector, "size", "_size")


def emit_vector(context: Any, builder: Any, kind: Vector, data: Any, size: Any) -> Any:
    """The vector of `size` numbers that start at the pointer `data`."""
    vector = context.make_helper(builder, kind)
    vector.data, vector.size = builder.bitcast(data, ir.DoubleType().as_pointer()), size
    return vector._getvalue()


def emit_load(builder: Any, pointer: Any, kind: type) -> Any:
    """The float, int or bool at a pointer to floats."""
    if kind is float:
        return builder.load(pointer)
    number = builder.load(builder.bitcast(pointer, ir.IntType(64).as_pointer()))
    return number if kind is int else cgutils.is_not_null(builder, number)


def emit_store(builder: Any, pointer: Any, value: Any) -> None:
    """Write what `emit_load` reads."""
    if value.type == ir.IntType(1):
        value = builder.zext(value, ir.IntType(64))
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()))


def fits(value: Any, kind: type) -> bool:
    """Whether a value of this Numba type can be kept as `kind` without a change."""
    wider = {bool: (), int: (types.Integer,), float: (types.Integer, types.Float)}[kind]
    return isinstance(value, (types.Boolean, *wider))


def vector_of(kind: type, *, is_checked: bool, is_writable: bool = False) -> Any:
    """A compiled ``f(pointer, size)`` that gives a vector; with a size of 0, None."""
    result = Vector(kind, is_checked=is_checked, is_writable=is_writable)

    @intrinsic
    def as_vector(_: Any, pointer: Any, size: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit_vector(context, builder, result, *values)

        return result(pointer, types.int64), emit

    as_vector.identity = result.name
    return as_vector


def _entry(context: Any, builder: Any, kind: Vector, value: Any, index: Any) -> Any:
    vector = context.make_helper(builder, kind, value)
    if kind.is_checked:
        is_outside = builder.icmp_unsigned(">=", index, vector.size)
        place = cgutils.alloca_once_value(builder, index)
        with builder.if_then(is_outside, likely=False):
            builder.store(builder.add(index, vector.size), place)
            with builder.if_then(builder.icmp_unsigned(">=", builder.load(place), vector.size)):
                context.call_conv.return_user_exc(builder, IndexError, (_OUT_OF_RANGE,))
        index = builder.load(place)
    return builder.gep(vector.data, [index], inbounds=True)


@intrinsic
def _get(_: Any, vector: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit_load(builder, _entry(context, builder, vector, *values), vector.kind)

    return vector.dtype(vector, types.int64), emit


@intrinsic
def _set(_: Any, vector: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        emit_store(builder, _entry(context, builder, vector, *values[:2]), values[2])
        return context.get_dummy_value()

    return types.none(vector, types.int64, vector.dtype), emit


@overload(operator.getitem, **_INLINE)
def _getitem(vector: Any, index: Any) -> Any:
    def getitem(vector: Any, index: Any) -> Any:
        return _get(vector, index)

    return getitem if isinstance(vector, Vector) and fits(index, int) else None


@overload(operator.setitem, **_INLINE)
def _setitem(vector: Any, index: Any, value: Any) -> Any:
    def setitem(vector: Any, index: Any, value: Any) -> Any:
        _set(vector, index, value)

    is_writable = isinstance(vector, Vector) and vector.is_writable
    return setitem if is_writable and fits(index, int) and fits(value, vector.kind) else None


@overload(len, **_INLINE)
def _len(vector: Any) -> Any:
    def length(vector: Any) -> Any:
        return vector._size

    return length if isinstance(vector, Vector) else None


@overload(bool, **_INLINE)
def _bool(vector: Any) -> Any:
    def is_filled(vector: Any) -> Any:
        return vector._size > 0

    return is_filled if isinstance(vector, Vector) else None


@overload_method(Vector, "index", **_INLINE)
def _index(vector: Any, value: Any) -> Any:
    def index(vector: Any, value: Any) -> Any:
        for place in range(len(vector)):
            if vector[place] == value:
                return place
        raise ValueError("the value is not in the list")

    return index


@overload_method(types.UniTuple, "count", **_INLINE)
@overload_method(Vector, "count", **_INLINE)
def _count(values: Any, value: Any) -> Any:
    def count(values: Any, value: Any) -> Any:
        found = 0
        for own in values:
            found += own == value
        return found

    return count


@lower_builtin(operator.is_, Vector, types.none)
def _is_none(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return cgutils.is_null(builder, context.make_helper(builder, signature.args[0], values[0]).size)


@lower_builtin("getiter", Vector)
def _start(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.vector = values[0]
    iterator.next = cgutils.alloca_once_value(builder, ir.IntType(64)(0))
    return iterator._getvalue()


@lower_builtin("iternext", _Iterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    kind, iterator = (
        signature.args[0].vector,
        context.make_helper(builder, *signature.args, *values),
    )
    vector, index = context.make_helper(builder, kind, iterator.vector), builder.load(iterator.next)
    is_inside = builder.icmp_signed("<", index, vector.size)
    result.set_valid(is_inside)
    with builder.if_then(is_inside):
        result.yield_(emit_load(builder, builder.gep(vector.data, [index]), kind.kind))
        builder.store(builder.add(index, index.type(1)), iterator.next)

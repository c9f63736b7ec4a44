"""Pointers and indirect calls for compiled code. Nothing here checks bounds."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

FLOATS = types.CPointer(types.float64)
INTS = types.CPointer(types.int64)
WORDS = types.CPointer(types.uint64)


@intrinsic
def at(_: Any, base: Any, offset: Any) -> Any:
    """A pointer to element `offset` of a contiguous array, or `offset` past another pointer."""
    is_array = isinstance(base, types.Array)
    if is_array and base.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if is_array:
            start = context.make_array(base)(context, builder, start).data
        return builder.gep(start, [arguments[1]], inbounds=True)

    return types.CPointer(base.dtype)(base, types.int64), emit


@intrinsic
def read_shared(_: Any, pointer: Any) -> Any:
    """Read an integer that another thread writes; a plain read could be moved out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(arguments[0], "monotonic", 8)

    return types.int64(INTS), emit


def caller(callee: Any) -> Any:
    """A compiled ``call(address, arguments)`` for C functions with the signature `callee`."""

    @intrinsic
    def call(_: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kinds = [context.get_value_type(kind) for kind in callee.args]
            function = ir.FunctionType(context.get_value_type(callee.return_type), kinds)
            given = zip(
                cgutils.unpack_tuple(builder, values[1]), arguments, callee.args, strict=True
            )
            converted = [context.cast(builder, *triple) for triple in given]
            return builder.call(builder.inttoptr(values[0], function.as_pointer()), converted)

        return callee.return_type(types.int64, arguments), emit

    call.identity = str(callee)
    return call

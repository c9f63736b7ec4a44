"""Pointers and indirect calls for compiled code. Nothing here checks bounds."""

from typing import Any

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


def cast_to(result: Any) -> Any:
    """A compiled function that takes any pointer for one of the type `result`."""

    @intrinsic
    def cast(_: Any, pointer: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(result))

        return result(pointer), emit

    cast.identity = result.name
    return cast


as_words = cast_to(WORDS)


def caller(callee: Any) -> Any:
    """A compiled ``call(address, arguments)`` for compiled functions with the signature `callee`.

    What such a function raises goes on to the Python code that called the kernel.
    """

    @intrinsic
    def call(_: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            convention, kinds = context.call_conv, (callee.return_type, callee.args)
            function = builder.inttoptr(
                values[0], convention.get_function_type(*kinds).as_pointer()
            )
            given = zip(
                cgutils.unpack_tuple(builder, values[1]), arguments, callee.args, strict=True
            )
            converted = [context.cast(builder, *triple) for triple in given]
            status, result = convention.call_function(builder, function, *kinds, converted)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        return callee.return_type(types.int64, arguments), emit

    call.identity = str(callee)
    return call

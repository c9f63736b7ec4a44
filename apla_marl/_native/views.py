"""Lets compiled code treat a packed object as the object itself: its fields and its methods.

A view is bare pointers, so a rule that is written against Python objects compiles with no
reference counting.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, models, register_model

from apla_marl._native.layout import NO_INTEGER, Layout, Slot
from apla_marl._native.pointers import FLOATS
from apla_marl._native.vectors import KINDS, Vector, emit_load, emit_store, emit_vector

_WORD = ir.IntType(64)


class View(types.Type):
    """The type of a packed object.

    `members` holds its compiled methods, and values that are compiled in.
    """

    def __init__(
        self, name: str, layout: Layout, members: Mapping[str, Any], *, is_checked: bool
    ) -> None:
        self.layout, self.members, self.is_checked = layout, members, is_checked
        super().__init__(name)

    def slot(self, name: str) -> tuple[str, Slot | None]:
        """The field's own name and its slot."""
        name = self.layout.aliases.get(name, name)
        return name, self.layout.slots.get(name)


@register_model(View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: View) -> None:
        super().__init__(manager, view, [("start", FLOATS), ("state", FLOATS), ("n", types.int64)])


def viewer(view: View) -> Any:
    """A compiled ``f(pointer, shift)`` that views the state which lies `shift` past the first."""
    for name, member in view.members.items():
        if hasattr(member, "py_func"):
            _lower_method(name)

    @intrinsic
    def as_view(_: Any, pointer: Any, shift: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            made = context.make_helper(builder, view)
            made.start, made.state = values[0], builder.gep(values[0], [values[1]], inbounds=True)
            made.n = emit_load(builder, values[0], int)
            return made._getvalue()

        return view(FLOATS, types.int64), emit

    return as_view


@infer_getattr
class _Attributes(AttributeTemplate):
    key = View

    def generic_resolve(self, view: View, name: str) -> Any:
        if slot := view.slot(name)[1]:
            if slot.is_list:
                return Vector(slot.kind, is_checked=view.is_checked, is_writable=True)
            return types.Optional(KINDS[slot.kind]) if slot.is_optional else KINDS[slot.kind]
        if name not in view.members:
            return None
        member = view.members[name]
        if not hasattr(member, "py_func"):
            return self.context.resolve_value_type(member)

        class Method(AbstractTemplate):
            key = (View, name)

            def generic(self, arguments: Any, keywords: Any) -> Any:
                call = types.Dispatcher(member).get_call_type
                return call(self.context, (view, *arguments), keywords).as_method()

        return types.BoundFunction(Method, view)


@cache
def _lower_method(name: str) -> None:
    @lower_builtin((View, name), View, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        method = context.get_function(types.Dispatcher(signature.args[0].members[name]), signature)
        result = method(builder, arguments)
        context.add_linking_libs(getattr(method, "libs", ()))
        return result


def _address(context: Any, builder: Any, view: View, value: Any, name: str) -> Any:
    layout, own = view.layout, context.make_helper(builder, view, value)
    slot, place = layout.slots[name], _WORD(layout.places[name])
    if slot.is_list:
        before = _WORD(layout.places[name] - layout.scalars)
        place = builder.add(_WORD(layout.scalars), builder.mul(own.n, before))
    return builder.gep(own.state if slot.is_per_state else own.start, [place], inbounds=True)


@lower_getattr_generic(View)
def _get(context: Any, builder: Any, view: View, value: Any, name: str) -> Any:
    (name, slot), n = view.slot(name), context.make_helper(builder, view, value).n
    kind = context.typing_context.resolve_getattr(view, name)
    if slot is None:
        return context.get_constant_generic(builder, kind, view.members[name])
    if name == "n":
        return n
    address = _address(context, builder, view, value, name)
    if slot.is_list:
        return emit_vector(context, builder, kind, address, n)
    number = emit_load(builder, address, slot.kind)
    if not slot.is_optional:
        return number
    if slot.kind is float:
        is_none = builder.fcmp_unordered("uno", number, number)
    else:
        is_none = builder.icmp_signed("==", emit_load(builder, address, int), _WORD(NO_INTEGER))
    some = context.make_optional_value(builder, kind.type, number)
    return builder.select(is_none, context.make_optional_none(builder, kind.type), some)


@lower_setattr_generic(View)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (view, kind), (own, value) = signature.args, arguments
    name, slot = view.slot(name)
    if slot is None or slot.is_list:
        return  # Ours do not, and users' code is refused for it afterwards, with its line.
    if slot.is_optional:
        optional = context.make_helper(builder, kind, value)
        number = optional.data if slot.kind is not bool else builder.zext(optional.data, _WORD)
        none = number.type(math.nan if slot.kind is float else NO_INTEGER)
        value = builder.select(builder.trunc(optional.valid, ir.IntType(1)), number, none)
    emit_store(builder, _address(context, builder, view, own, name), value)

"""Teach Numba a list that is a field, an argument or a result: a pointer and a length.

Inside a function, `[]` is Numba's own list, which can grow. On its way out, it or a tuple is copied to the arena.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_cast, lower_constant
from numba.core.typeconv import Conversion
from numba.core.typing.templates import signature as signature_of
from numba.extending import lower_builtin, models, register_model

from minivvc.jit import objects
from minivvc.jit.lowering.arena import allocate
from minivvc.jit.lowering.emitting import emits

_WORD = cgutils.intp_t


class ItemsType(types.SimpleIterableType):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"list of {item}", _IteratorType(self))

    @property
    def key(self) -> Any:
        return self.item

    def __reduce__(self) -> Any:  # for the cache
        return ItemsType, (self.item,)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        if not isinstance(other, types.List | types.BaseTuple):
            return None
        kinds = [other.dtype] if isinstance(other, types.List) else other
        return Conversion.safe if all(context.can_convert(kind, self.item) for kind in kinds) else None


class _IteratorType(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, items: ItemsType) -> None:
        super().__init__(f"iterator of {items.item}", items.item)
        self.items = items

    @property
    def key(self) -> Any:
        return self.yield_type

    def __reduce__(self) -> Any:
        return _IteratorType, (self.items,)


register_model(ItemsType)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("data", types.CPointer(kind.item)), ("length", types.intp)]
    )
)
register_model(_IteratorType)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("items", kind.items), ("next", types.EphemeralPointer(types.intp))]
    )
)


def _place(context: Any, builder: Any, items: Any, index: Any) -> Any:
    """Return a pointer to an item. A negative index counts from the end."""
    data, length = cgutils.unpack_tuple(builder, items, 2)
    index = builder.select(builder.icmp_signed("<", index, _WORD(0)), builder.add(index, length), index)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, length)
    return builder.gep(data, [index])


@emits(len, types.intp, ItemsType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


emits(bool, types.boolean, ItemsType)(lambda *call: cgutils.is_true(call[1], _length(*call)))
emits(operator.not_, types.boolean, ItemsType)(lambda *call: cgutils.is_false(call[1], _length(*call)))
lower_constant(ItemsType)(lambda context, _, kind, __: context.get_value_type(kind)(None))  # a default, which is empty


@emits(operator.getitem, lambda items, _: signature_of(items.item, items, types.intp), ItemsType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _place(context, builder, *arguments))


@emits(
    operator.setitem, lambda items, *_: types.none(items, types.intp, items.item), ItemsType, types.Integer, types.Type
)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    context.pack_value(builder, signature.args[2], arguments[2], _place(context, builder, *arguments[:2]))


@emits(
    operator.getitem,
    lambda items, part: None if part.has_step else signature_of(items, items, part),
    ItemsType,
    types.SliceType,
)
def _slice(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    from numba.cpython.slicing import fix_slice, get_slice_length

    data, length = cgutils.unpack_tuple(builder, arguments[0], 2)
    part = context.make_helper(builder, signature.args[1], arguments[1])
    fix_slice(builder, part, length)
    return cgutils.make_anonymous_struct(builder, [builder.gep(data, [part.start]), get_slice_length(builder, part)])


@emits(operator.contains, types.boolean, ItemsType, types.Type)
def _contains(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def search(items: Any, wanted: Any) -> bool:
        for item in items:  # noqa: SIM110 (Numba has no generator expressions.)
            if item == wanted:
                return True
        return False

    return context.compile_internal(builder, search, signature, arguments)


@lower_builtin("getiter", ItemsType)  # type: ignore[untyped-decorator]
def _iterator(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [*arguments, cgutils.alloca_once_value(builder, _WORD(0))])


@lower_builtin("iternext", _IteratorType)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    items, counter = cgutils.unpack_tuple(builder, arguments[0], 2)
    index = builder.load(counter)
    result.set_valid(is_valid := builder.icmp_signed("<", index, builder.extract_value(items, 1)))
    with builder.if_then(is_valid):
        result.yield_(
            context.unpack_value(builder, signature.args[0].yield_type, _place(context, builder, items, index))
        )
        builder.store(builder.add(index, _WORD(1)), counter)


@lower_cast(types.List, ItemsType)  # type: ignore[untyped-decorator]
@lower_cast(types.BaseTuple, ItemsType)  # type: ignore[untyped-decorator]
def _copy(context: Any, builder: Any, given: Any, wanted: ItemsType, items: Any) -> Any:
    stored = context.get_data_type(wanted.item)
    length = context.get_function(len, types.intp(given))(builder, [items])
    size = builder.mul(length, _WORD(context.get_abi_sizeof(stored)))
    data = builder.bitcast(allocate(context, builder, size), stored.as_pointer())

    def put(index: Any, item: Any, kind: Any) -> None:
        item = context.cast(builder, item, kind, wanted.item)
        context.pack_value(builder, wanted.item, item, builder.gep(data, [index]))

    if isinstance(given, types.BaseTuple):
        for n, kind in enumerate(given):
            put(_WORD(n), builder.extract_value(items, n), kind)
    else:
        kind = wanted.item if given == wanted else given.dtype
        item_at = context.get_function(operator.getitem, signature_of(kind, given, types.intp))
        with cgutils.for_range(builder, length) as loop:
            put(loop.index, item_at(builder, [items, loop.index]), kind)
    return cgutils.make_anonymous_struct(builder, [data, length])


emits(objects.kept, lambda kind: signature_of(kind, kind), ItemsType)(
    lambda context, builder, signature, arguments: _copy(context, builder, *signature.args * 2, *arguments)
)

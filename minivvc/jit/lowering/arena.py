"""Teach Numba to take memory from the current `objects.Arena`."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature as signature_of

from minivvc.jit import objects
from minivvc.jit.lowering.emitting import Slot, array_over, emits

CURRENT = Slot("minivvc.arena")
_WORD = cgutils.intp_t


def allocate(context: Any, builder: Any, size: Any) -> Any:
    """Return a pointer to so many bytes."""
    arena, fields = builder.load(CURRENT.variable(builder)), objects.fields_of(objects.Arena)
    free, end = (
        cgutils.pointer_add(builder, arena, fields[name].offset, _WORD.as_pointer()) for name in ("free", "end")
    )
    start = builder.load(free)
    builder.store(builder.and_(builder.add(start, builder.add(size, _WORD(7))), _WORD(-8)), free)
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">", builder.load(free), builder.load(end))):
        context.call_conv.return_user_exc(builder, MemoryError, ("the arena is full",))
    return builder.inttoptr(start, cgutils.voidptr_t)


def copied(context: Any, builder: Any, source: Any, size: Any) -> Any:
    cgutils.raw_memcpy(builder, copy := allocate(context, builder, size), source, size, 1)
    return copy


@emits(objects.build_in, types.none, types.Type)
def _build_in(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[0], CURRENT.variable(builder))
    return context.get_dummy_value()


@emits(objects.kept, lambda kind: signature_of(kind, kind) if kind.layout == "C" else None, types.Array)
def _kept(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.return_type)(context, builder, *arguments)
    copy = copied(context, builder, array.data, builder.mul(array.nitems, array.itemsize))
    return array_over(context, builder, signature.return_type, copy, cgutils.unpack_tuple(builder, array.shape))

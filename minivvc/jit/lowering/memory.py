"""Teach Numba the functions of `memory`."""

from typing import Any

from numba import types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import signature as signature_of

from minivvc.jit import memory
from minivvc.jit.lowering.emitting import array_over, emits


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return where the array that is the first argument starts."""
    return context.make_array(signature.args[0])(context, builder, arguments[0]).data


@emits(memory.frozen, lambda array: signature_of(array.copy(readonly=True), array), types.Array)
def _frozen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return impl_ret_borrowed(context, builder, signature.return_type, arguments[0])


def _matrix_type(flat: Any, *_: Any) -> Any:
    return signature_of(flat.copy(ndim=2, readonly=True), flat, types.intp, types.intp, types.intp)


@emits(memory.matrix_in, _matrix_type, types.Array, types.Integer, types.Integer, types.Integer)
def _matrix_in(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _, n, rows, columns = arguments
    start = builder.gep(_data(context, builder, signature, arguments), [builder.mul(n, builder.mul(rows, columns))])
    return array_over(context, builder, signature.return_type, start, [rows, columns])


def _instances_type(table: Any, _: Any, cls: Any) -> Any:
    return signature_of(types.Array(cls.typing_key._numba_type_, 1, "C", readonly=True), table, types.intp, cls)


@emits(memory.instances_in, _instances_type, types.Array, types.Integer, types.Function)
def _instances_in(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = _data(context, builder, signature, arguments)
    return array_over(context, builder, signature.return_type, data, [arguments[1]])

"""Teach Numba the functions and operators of `lanes`, as portable LLVM vector instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model
from numba.np.arrayobj import populate_array

from minivvc.jit import lanes
from minivvc.jit.lanes import LANES

Emitter = Callable[[Any, Any, Any, Any], Any]  # (context, builder, signature, arguments) -> value


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = LanesType()
_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, LANES)
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _emits(function: Any, result: Any, *parameters: Any) -> Callable[[Emitter], Emitter]:
    """Register an emitter for calls of `function` whose arguments are of these classes of Numba type."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        prefer_literal = types.IntegerLiteral in parameters

        def generic(self, arguments: Any, keywords: Any) -> Any:
            matches = len(arguments) == len(parameters) and all(map(isinstance, arguments, parameters))
            return result(*arguments) if matches else None

    infer_global(function)(Template)
    return lower_builtin(function, *parameters)  # type: ignore[no-any-return]


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_VECTOR, order))


def _as_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each plain integer repeated across the lanes."""
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if kind != _LANES:
            first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.int32), _INT(0))
            value = _shuffle(builder, first, first, [0] * LANES)
        vectors.append(value)
    return vectors


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to eight samples of a row, both ends checked when bounds checks are on."""
    kind = signature.args[0]
    assert kind.ndim == 2 and kind.layout == "C"
    array = context.make_array(kind)(context, builder, arguments[0])
    row, column = (context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2))
    if context.enable_boundscheck:
        rows, columns = cgutils.unpack_tuple(builder, array.shape)
        last = builder.add(column, column.type(LANES - 1))
        for index, limit in ((row, rows), (column, columns), (last, columns)):
            cgutils.do_boundscheck(context, builder, index, limit)
    first = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    return builder.bitcast(first, _stored_type(signature).as_pointer())


def _stored_type(signature: Any) -> Any:
    return ir.VectorType(ir.IntType(signature.args[0].dtype.bitwidth), LANES)


@_emits(lanes.load, _LANES, types.Array, types.Integer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = builder.load(_address(context, builder, signature, arguments), align=2)
    return value if value.type == _VECTOR else builder.sext(value, _VECTOR)


@_emits(lanes.store, types.none, types.Array, types.Integer, types.Integer, LanesType)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    stored = _stored_type(signature)
    value = arguments[3] if stored == _VECTOR else builder.trunc(arguments[3], stored)
    builder.store(value, _address(context, builder, signature, arguments), align=2)
    return context.get_dummy_value()


@_emits(lanes.repeat, _LANES, types.Integer)
def _repeat(*call: Any) -> Any:
    return _as_vectors(*call)[0]


@_emits(lanes.clamp, _LANES, LanesType, types.Integer, types.Integer)
def _clamp(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value, low, high = _as_vectors(context, builder, signature, arguments)
    value = builder.select(builder.icmp_signed("<", value, low), low, value)
    return builder.select(builder.icmp_signed(">", value, high), high, value)


@_emits(abs, _LANES, LanesType)
def _abs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value, zero = arguments[0], _VECTOR(None)
    return builder.select(builder.icmp_signed("<", value, zero), builder.sub(zero, value), value)


@_emits(lanes.add_up, types.int64, LanesType)
def _add_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    wide = ir.VectorType(ir.IntType(64), LANES)
    name = f"llvm.vector.reduce.add.v{LANES}i64"
    reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(wide.element, [wide]), name)
    return builder.call(reduce, [builder.sext(arguments[0], wide)])


@_emits(lanes.transpose, types.UniTuple(_LANES, LANES), types.UniTuple)
def _transpose(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = cgutils.unpack_tuple(builder, arguments[0])
    for bit in (1, 2, 4):  # swap one bit of the row number with the same bit of the column number
        upper = [i + LANES - bit if i & bit else i for i in range(LANES)]
        lower = [i + LANES if i & bit else i + bit for i in range(LANES)]
        rows = [_shuffle(builder, rows[i & ~bit], rows[i | bit], lower if i & bit else upper) for i in range(LANES)]
    return context.make_tuple(builder, signature.return_type, rows)


@_emits(lanes.scratch, types.int32[:, ::1], types.IntegerLiteral, types.IntegerLiteral)
def _scratch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows, columns = (kind.literal_value for kind in signature.args)
    with builder.goto_entry_block():
        data = builder.alloca(_INT, size=rows * columns)
        data.align = 32
    array = context.make_array(signature.return_type)(context, builder)
    shape, strides = ([cgutils.intp_t(n) for n in pair] for pair in ((rows, columns), (4 * columns, 4)))
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=4, meminfo=None)
    return array._getvalue()


def _define_operator(name: str, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_as_vectors(context, builder, signature, arguments))

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        for right in (LanesType, types.Integer):
            _emits(function, _LANES, LanesType, right)(emit)


for _name, _instruction in {"add": "add", "sub": "sub", "mul": "mul", "rshift": "ashr", "lshift": "shl"}.items():
    _define_operator(_name, _instruction)

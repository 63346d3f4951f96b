"""Teach Numba the functions and operators of `lanes`, as portable LLVM vector instructions."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, box, models, register_model, typeof_impl, unbox

from minivvc.jit import lanes
from minivvc.jit.lanes import LANES
from minivvc.jit.lowering.emitting import array_over, call_python, emits
from minivvc.standard.integers import log2


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES_TYPE = LanesType()
_INT = ir.IntType(32)
VECTOR = ir.VectorType(_INT, LANES)
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
typeof_impl.register(lanes.PlainLanes)(lambda *_: LANES_TYPE)


@unbox(LanesType)  # type: ignore[untyped-decorator]
def _lanes_from_python(_: Any, plain: Any, c: Any) -> Any:
    vector = VECTOR(None)
    for n in range(LANES):
        index = c.pyapi.long_from_signed_int(_INT(n))
        item = c.pyapi.object_getitem(plain, index)
        lane = cgutils.alloca_once(c.builder, _INT)
        with c.builder.if_then(cgutils.is_not_null(c.builder, item)):
            c.builder.store(c.unbox(types.int32, item).value, lane)
        vector = c.builder.insert_element(vector, c.builder.load(lane), _INT(n))
        c.pyapi.decref(item)
        c.pyapi.decref(index)
    return NativeValue(vector, c.pyapi.c_api_error())


@box(LanesType)  # type: ignore[untyped-decorator]
def _lanes_to_python(_: Any, vector: Any, c: Any) -> Any:
    kind, items = types.UniTuple(types.int32, LANES), [c.builder.extract_element(vector, _INT(n)) for n in range(LANES)]
    values = c.box(kind, c.context.make_tuple(c.builder, kind, items))
    plain = call_python(c.pyapi, lanes.lanes_of, values)
    c.pyapi.decref(values)
    return plain


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(VECTOR, order))


def absolute(builder: Any, vector: Any) -> Any:
    zero = vector.type(None)
    return builder.select(builder.icmp_signed("<", vector, zero), builder.sub(zero, vector), vector)


def _as_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments, with each plain integer repeated across the lanes."""
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if kind != LANES_TYPE:
            first = builder.insert_element(VECTOR(None), context.cast(builder, value, kind, types.int32), _INT(0))
            value = shuffle(builder, first, first, [0] * LANES)
        vectors.append(value)
    return vectors


def address(context: Any, builder: Any, signature: Any, arguments: Any, count: int = LANES) -> Any:
    """Return a pointer to so many samples of a row, both ends checked when bounds checks are on."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    row, column = (context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2))
    if context.enable_boundscheck:
        rows, columns = cgutils.unpack_tuple(builder, array.shape)
        starts = builder.sub(columns, columns.type(count - 1))  # how many columns a load can start at
        is_narrow = builder.icmp_signed("<", starts, starts.type(0))
        # Without its sign, a negative index is too large.
        is_outside = builder.or_(builder.icmp_unsigned(">=", row, rows), builder.icmp_unsigned(">=", column, starts))
        with cgutils.if_unlikely(builder, builder.or_(is_narrow, is_outside)):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    first = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    return builder.bitcast(first, _stored_type(signature).as_pointer())


def _stored_type(signature: Any) -> Any:
    return ir.VectorType(ir.IntType(signature.args[0].dtype.bitwidth), LANES)


def _is_samples(kind: Any) -> bool:
    return bool(kind.ndim == 2 and kind.dtype in (types.int16, types.int32))


def _load_type(array: Any, *position: Any) -> Any:
    return LANES_TYPE(array, *position) if _is_samples(array) else None


def _store_type(array: Any, *rest: Any) -> Any:
    return types.none(array, *rest) if _is_samples(array) and array.mutable and array.layout == "C" else None


@emits(lanes.load, _load_type, types.Array, types.Integer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first, kind, stored = address(context, builder, signature, arguments), signature.args[0], _stored_type(signature)
    if kind.layout == "C":
        value = builder.load(first, align=2)
    else:  # the samples of a slice are usually side by side too, and LLVM can mostly see so
        stride = cgutils.unpack_tuple(builder, context.make_array(kind)(context, builder, arguments[0]).strides)[1]
        is_dense = builder.icmp_signed("==", stride, stride.type(kind.dtype.bitwidth // 8))
        result = cgutils.alloca_once(builder, stored)
        with builder.if_else(is_dense, likely=True) as (dense, strided):
            with dense:
                builder.store(builder.load(first, align=2), result)
            with strided:
                value = stored(None)
                for n in range(LANES):
                    at = cgutils.pointer_add(
                        builder, first, builder.mul(stride, stride.type(n)), stored.element.as_pointer()
                    )
                    value = builder.insert_element(value, builder.load(at), _INT(n))
                builder.store(value, result)
        value = builder.load(result)
    return value if value.type == VECTOR else builder.sext(value, VECTOR)


@emits(lanes.store, _store_type, types.Array, types.Integer, types.Integer, LanesType)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    stored = _stored_type(signature)
    value = arguments[3] if stored == VECTOR else builder.trunc(arguments[3], stored)
    builder.store(value, address(context, builder, signature, arguments), align=2)
    return context.get_dummy_value()


@emits(lanes.repeat, LANES_TYPE, types.Integer)
def _repeat(*call: Any) -> Any:
    return _as_vectors(*call)[0]


@emits(lanes.clamp, LANES_TYPE, LanesType, types.Integer, types.Integer)
def _clamp(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value, low, high = _as_vectors(context, builder, signature, arguments)
    value = builder.select(builder.icmp_signed("<", value, low), low, value)
    return builder.select(builder.icmp_signed(">", value, high), high, value)


@emits(abs, LANES_TYPE, LanesType)
def _abs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return absolute(builder, arguments[0])


@emits(operator.neg, LANES_TYPE, LanesType)
def _negate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.sub(VECTOR(None), arguments[0])


@emits(lanes.add_up, types.int64, LanesType)
def _add_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    wide = ir.VectorType(ir.IntType(64), LANES)
    name = f"llvm.vector.reduce.add.v{LANES}i64"
    reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(wide.element, [wide]), name)
    return builder.call(reduce, [builder.sext(arguments[0], wide)])


@emits(lanes.transpose, types.UniTuple(LANES_TYPE, LANES), types.UniTuple)
def _transpose(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = cgutils.unpack_tuple(builder, arguments[0])
    for bit in (1, 2, 4):  # swap one bit of the row number with the same bit of the column number
        upper = [i + LANES - bit if i & bit else i for i in range(LANES)]
        lower = [i + LANES if i & bit else i + bit for i in range(LANES)]
        rows = [shuffle(builder, rows[i & ~bit], rows[i | bit], lower if i & bit else upper) for i in range(LANES)]
    return context.make_tuple(builder, signature.return_type, rows)


@emits(lanes.scratch, types.int32[:, ::1], types.IntegerLiteral, types.IntegerLiteral)
@emits(lanes.short_scratch, types.int16[:, ::1], types.IntegerLiteral, types.IntegerLiteral)
def _scratch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (rows, columns), kind = (kind.literal_value for kind in signature.args), signature.return_type
    with builder.goto_entry_block():
        data = builder.alloca(context.get_data_type(kind.dtype), size=rows * columns)
        data.align = 32
    return array_over(context, builder, kind, data, [cgutils.intp_t(rows), cgutils.intp_t(columns)])


@emits(log2, types.int64, types.Integer)
def _log2(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[0], signature.args[0], types.int64)
    return builder.sub(value.type(63), builder.ctlz(builder.or_(value, value.type(1)), cgutils.true_bit))


@emits(lanes.wide, types.int64, types.Integer)
def _wide(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.cast(builder, arguments[0], signature.args[0], types.int64)


def _define_operator(name: str, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_as_vectors(context, builder, signature, arguments))

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        for operands in ((LanesType, LanesType), (LanesType, types.Integer), (types.Integer, LanesType)):
            emits(function, LANES_TYPE, *operands)(emit)


for _name, _instruction in {"add": "add", "sub": "sub", "mul": "mul", "rshift": "ashr", "lshift": "shl"}.items():
    _define_operator(_name, _instruction)

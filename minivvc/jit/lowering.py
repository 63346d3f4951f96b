"""Teach Numba the functions and operators of `lanes`, as portable LLVM vector instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.core.typing.templates import signature as signature_of
from numba.extending import NativeValue, box, lower_builtin, models, register_model, typeof_impl, unbox
from numba.np.arrayobj import populate_array

from minivvc.jit import lanes, memory
from minivvc.jit.lanes import LANES

Emitter = Callable[[Any, Any, Any, Any], Any]  # (context, builder, signature, arguments) -> value


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = LanesType()
_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, LANES)
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
typeof_impl.register(lanes.PlainLanes)(lambda *_: _LANES)


@unbox(LanesType)  # type: ignore[untyped-decorator]
def _lanes_from_python(_: Any, plain: Any, c: Any) -> Any:
    vector = _VECTOR(None)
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
    maker = c.pyapi.unserialize(c.pyapi.serialize_object(lanes.lanes_of))
    plain = c.pyapi.call_function_objargs(maker, [values])
    c.pyapi.decref(maker)
    c.pyapi.decref(values)
    return plain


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


def _is_samples(kind: Any) -> bool:
    return bool(kind.ndim == 2 and kind.dtype in (types.int16, types.int32))


def _load_type(array: Any, *position: Any) -> Any:
    return _LANES(array, *position) if _is_samples(array) else None


def _store_type(array: Any, *rest: Any) -> Any:
    return types.none(array, *rest) if _is_samples(array) and array.mutable and array.layout == "C" else None


@_emits(lanes.load, _load_type, types.Array, types.Integer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first, kind, stored = _address(context, builder, signature, arguments), signature.args[0], _stored_type(signature)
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
    return value if value.type == _VECTOR else builder.sext(value, _VECTOR)


@_emits(lanes.store, _store_type, types.Array, types.Integer, types.Integer, LanesType)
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


@_emits(operator.neg, _LANES, LanesType)
def _negate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.sub(_VECTOR(None), arguments[0])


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


def _array_of(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """A contiguous array over memory that nothing counts references to."""
    itemsize = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    strides = [cgutils.intp_t(itemsize)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, itemsize, meminfo=None)
    return array._getvalue()


@_emits(lanes.scratch, types.int32[:, ::1], types.IntegerLiteral, types.IntegerLiteral)
@_emits(lanes.short_scratch, types.int16[:, ::1], types.IntegerLiteral, types.IntegerLiteral)
def _scratch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (rows, columns), kind = (kind.literal_value for kind in signature.args), signature.return_type
    with builder.goto_entry_block():
        data = builder.alloca(context.get_data_type(kind.dtype), size=rows * columns)
        data.align = 32
    return _array_of(context, builder, kind, data, [cgutils.intp_t(rows), cgutils.intp_t(columns)])


@_emits(lanes.log2, types.int64, types.Integer)
def _log2(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[0], signature.args[0], types.int64)
    return builder.sub(value.type(63), builder.ctlz(builder.or_(value, value.type(1)), cgutils.true_bit))


@_emits(lanes.wide, types.int64, types.Integer)
def _wide(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.cast(builder, arguments[0], signature.args[0], types.int64)


def _array_type(address: Any, shape: Any, kind: Any) -> Any:
    item = kind.dtype if isinstance(kind, types.DTypeSpec) else kind.typing_key.numba_type  # see `classes`
    return signature_of(types.Array(item, len(shape), "C"), address, types.UniTuple(types.intp, len(shape)), kind)


@_emits(memory.array_at, _array_type, types.Integer, types.BaseTuple, types.Type)
def _array_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, shape = builder.inttoptr(arguments[0], cgutils.voidptr_t), cgutils.unpack_tuple(builder, arguments[1])
    return _array_of(context, builder, signature.return_type, data, shape)


@_emits(memory.record_at, lambda address, kind: signature_of(kind.dtype, address, kind), types.Integer, types.DTypeSpec)
def _record_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))


@_emits(memory.frozen, lambda array: signature_of(array.copy(readonly=True), array), types.Array)
def _frozen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return impl_ret_borrowed(context, builder, signature.return_type, arguments[0])


def _call_type(*arguments: Any) -> Any:
    is_whole = all(isinstance(kind, types.Integer | types.IntEnumMember) for kind in arguments)
    return types.float64(*[types.int64] * len(arguments)) if is_whole else None


@_emits(memory.call_at, _call_type, *[types.Type] * 6)
def _call_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (_, *kinds), (address, *values) = signature.args, arguments
    kind = context.call_conv.get_function_type(signature.return_type, kinds)
    return call(context, builder, builder.inttoptr(address, kind.as_pointer()), signature.return_type(*kinds), values)


def call(context: Any, builder: Any, callee: Any, signature: Any, arguments: Any) -> Any:
    """Call machine code that Numba made earlier, and pass on any exception."""
    status, result = context.call_conv.call_function(builder, callee, signature.return_type, signature.args, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


def _define_operator(name: str, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_as_vectors(context, builder, signature, arguments))

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        for operands in ((LanesType, LanesType), (LanesType, types.Integer), (types.Integer, LanesType)):
            _emits(function, _LANES, *operands)(emit)


for _name, _instruction in {"add": "add", "sub": "sub", "mul": "mul", "rshift": "ashr", "lshift": "shl"}.items():
    _define_operator(_name, _instruction)

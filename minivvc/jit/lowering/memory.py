"""Teach Numba the functions and records of `memory`."""

from functools import cache
from typing import Any

from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.core.typing.templates import signature as signature_of
from numba.extending import NativeValue, box, models, register_model, typeof_impl, unbox

from minivvc.jit import memory
from minivvc.jit.lowering.emitting import array_over, call, call_python, emits, known_as
from minivvc.jit.memory import Lent, Record

_ADDRESS = known_as("address", "address")  # the name of the attribute


class RecordType(types.Type):  # type: ignore[misc]
    """A pointer. Numba's own type for a NumPy record does the reading and writing."""

    def __init__(self, cls: type[Record]) -> None:
        super().__init__(cls.__name__)
        self.cls, self.inner = cls, from_dtype(cls.layout())
        lent = {name: field for name, field in cls.fields().items() if isinstance(field, Lent)}
        self.lent = {name: types.Array(from_dtype(field.kind), field.dimensions, "C") for name, field in lent.items()}

    @property
    def key(self) -> Any:
        return self.name, self.inner, tuple(self.lent.items())


register_model(RecordType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, manager[kind.inner].get_value_type())
)
_type_of: Any = cache(RecordType)
typeof_impl.register(Record)(lambda record, _: _type_of(type(record)))


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, kind: RecordType, name: str) -> Any:
        if name in kind.lent:
            return kind.lent[name]
        return kind.inner.typeof(name) if name in kind.inner.fields else None


@lower_getattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> Any:
    if name not in kind.lent:
        return context.get_getattr(kind.inner, name)(context, builder, kind.inner, record, name)
    first = cgutils.get_record_member(builder, record, kind.inner.offset(name), cgutils.intp_t)
    address, *shape = (builder.load(cgutils.gep(builder, first, n)) for n in range(1 + kind.lent[name].ndim))
    return array_over(context, builder, kind.lent[name], builder.inttoptr(address, cgutils.voidptr_t), shape)


@lower_setattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> Any:
    kind, value = signature.args
    return context.get_setattr(name, types.none(kind.inner, value))(builder, arguments)


@unbox(RecordType)  # type: ignore[untyped-decorator]
def _record_from_python(kind: RecordType, record: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr(record, c.pyapi.get_c_object(_ADDRESS))
    pointer = cgutils.alloca_once(c.builder, c.pyapi.voidptr)
    with c.builder.if_then(cgutils.is_not_null(c.builder, address)):
        c.builder.store(c.pyapi.long_as_voidptr(address), pointer)
        c.pyapi.decref(address)
    return NativeValue(
        c.builder.bitcast(c.builder.load(pointer), c.context.get_value_type(kind)), c.pyapi.c_api_error()
    )


@box(RecordType)  # type: ignore[untyped-decorator]
def _record_to_python(_: RecordType, pointer: Any, c: Any) -> Any:
    address = c.box(types.intp, c.builder.ptrtoint(pointer, cgutils.intp_t))
    record = call_python(c.pyapi, memory.record_at, address)
    c.pyapi.decref(address)
    return record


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


def _call_type(_: Any, record: Any, *integers: Any) -> Any:
    is_whole = all(isinstance(kind, types.Integer | types.IntEnumMember | types.Boolean) for kind in integers)
    return types.float64(types.int64, record, *[types.int64] * len(integers)) if is_whole else None


@emits(memory.call_at, _call_type, types.Integer, RecordType, *[types.Type] * 4)
def _call_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (_, *kinds), (address, *values) = signature.args, arguments
    kind = context.call_conv.get_function_type(signature.return_type, kinds)
    return call(context, builder, builder.inttoptr(address, kind.as_pointer()), signature.return_type(*kinds), values)

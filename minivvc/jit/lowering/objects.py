"""Teach Numba the objects and callbacks of `objects` and `layout`. An object is a pointer to its fields."""

import operator
from collections.abc import Callable
from enum import IntEnum
from functools import cache
from typing import Any

from numba import from_dtype, typeof, types
from numba.core import cgutils
from numba.core.imputils import lower_cast, lower_getattr_generic, lower_setattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.core.typing.templates import signature as signature_of
from numba.extending import NativeValue, box, lower_builtin, models, register_model, typeof_impl, unbox

from minivvc.jit import layout, objects
from minivvc.jit.lowering.arena import CURRENT, allocate, copied
from minivvc.jit.lowering.emitting import call_python, emits
from minivvc.jit.lowering.lists import ItemsType
from minivvc.jit.objects import fields_of, header_of

_WORD, _ADDRESS = cgutils.intp_t, cgutils.voidptr_t
_OWNER, _STRIDES = 0, 6  # among the members of an array


class ObjectType(types.Type):  # type: ignore[misc]
    """An object of any of these classes."""

    def __init__(self, *classes: type) -> None:
        self.classes = tuple(sorted(set(classes), key=header_of))
        super().__init__(" | ".join(cls.__name__ for cls in self.classes))

    @property
    def key(self) -> Any:
        return self.classes

    def unify(self, _: Any, other: Any) -> Any:
        return ObjectType(*self.classes, *other.classes) if isinstance(other, ObjectType) else None

    def can_convert_to(self, context: Any, other: Any) -> Any:
        """After `isinstance`, one of several classes can stand where just that class is wanted."""
        both = self.unify(context, other)
        return Conversion.safe if both == other else Conversion.unsafe if both == self else None


class CallbackType(types.Callable):  # type: ignore[misc]
    def __init__(self, result: Any, parameters: tuple[Any, ...]) -> None:
        super().__init__(f"callback{parameters} -> {result}")
        self.result, self.parameters = result, parameters

    def get_call_type(self, *_: Any) -> Any:
        return signature_of(self.result, *self.parameters, recvr=self)

    def get_call_signatures(self) -> Any:
        return [self.get_call_type()], False

    def get_impl_key(self, _: Any) -> Any:
        return CallbackType


register_model(ObjectType)(models.OpaqueModel)
register_model(CallbackType)(models.OpaqueModel)


def numba_type(kind: layout.Layout) -> Any:
    match kind:
        case layout.Number(cls) if issubclass(cls, IntEnum):
            return types.IntEnumMember(cls, types.int64)
        case layout.Number(cls):
            return types.float64 if cls is float else types.boolean if cls is bool else types.int64
        case layout.Group(items, cls):
            return types.BaseTuple.from_types([numba_type(item) for item in items], cls)
        case layout.Maybe(inner):
            return types.Optional(numba_type(inner))
        case layout.Array(dtype, dimensions):
            return types.Array(from_dtype(dtype), dimensions, "C")
        case layout.Items(item):
            return ItemsType(numba_type(item))
        case layout.Callback(parameters, result):
            return CallbackType(types.float64 if result is float else types.none, tuple(numba_type(parameters)))
    assert isinstance(kind, objects.Link)
    return ObjectType(*kind.classes)


@cache
def attribute_type(cls: type, name: str) -> Any:
    """Return the type of a field or of a class's constant, or None if there is neither."""
    if name in fields_of(cls):
        return numba_type(fields_of(cls)[name].layout)
    return typeof(value) if isinstance(value := getattr(cls, name, ...), int | None) else None


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = ObjectType

    def generic_resolve(self, owner: ObjectType, name: str) -> Any:
        kinds = [kind for cls in owner.classes if (kind := attribute_type(cls, name)) is not None]
        return self.context.unify_types(*kinds) if kinds else None


def _place(context: Any, builder: Any, instance: Any, cls: type, name: str) -> Any:
    pointer = context.get_data_type(attribute_type(cls, name)).as_pointer()
    return builder.bitcast(builder.gep(instance, [_WORD(fields_of(cls)[name].offset)]), pointer)


def _header(builder: Any, instance: Any, item: int) -> Any:
    """Return a pointer to an object's size (0), or to the number of its class (1)."""
    return builder.gep(builder.bitcast(instance, cgutils.int32_t.as_pointer()), [_WORD(item)])


def _is_of(builder: Any, instance: Any, cls: type) -> Any:
    return builder.icmp_unsigned("==", builder.load(_header(builder, instance, 1)), cgutils.int32_t(header_of(cls)[1]))


def _with_constants(builder: Any, kind: Any, value: Any) -> Any:
    """Show LLVM that a field's arrays have no owner to count references for, and no gaps between their items."""
    if isinstance(kind, types.Array):
        value = builder.insert_value(value, _WORD(kind.dtype.bitwidth // 8), [_STRIDES, kind.ndim - 1])
        return builder.insert_value(value, _ADDRESS(None), _OWNER)
    for n, item in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        value = builder.insert_value(value, _with_constants(builder, item, builder.extract_value(value, n)), n)
    return value


@lower_getattr_generic(ObjectType)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, owner: ObjectType, instance: Any, name: str) -> Any:
    wanted = context.typing_context.resolve_getattr(owner, name)

    def of(cls: type) -> Any:
        kind = attribute_type(cls, name)
        if name in fields_of(cls):
            value = context.unpack_value(builder, kind, _place(context, builder, instance, cls, name))
            value = _with_constants(builder, kind, value)
        else:
            value = context.get_constant_generic(builder, kind, getattr(cls, name))
        return context.cast(builder, value, kind, wanted)

    having = [cls for cls in owner.classes if attribute_type(cls, name) is not None]
    if len(having) == 1:
        return of(*having)
    result = cgutils.alloca_once(builder, context.get_value_type(wanted))
    for cls in having:
        with builder.if_then(_is_of(builder, instance, cls)):
            builder.store(of(cls), result)
    return builder.load(result)


@lower_setattr_generic(ObjectType)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (owner, kind), (instance, value) = signature.args, arguments
    context.pack_value(builder, kind, value, _place(context, builder, instance, owner.classes[0], name))


def new_object(context: Any, builder: Any, cls: type) -> Any:
    """Return an object whose fields are all 0, None or empty."""
    size, _ = header = header_of(cls)
    instance = allocate(context, builder, _WORD(size))
    cgutils.memset(builder, instance, _WORD(size), 0)
    for item, value in enumerate(header):
        builder.store(cgutils.int32_t(value), _header(builder, instance, item))
    return instance


@emits(objects.kept, lambda kind: signature_of(kind, kind), ObjectType)
def _kept(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return copied(context, builder, arguments[0], builder.zext(builder.load(_header(builder, arguments[0], 0)), _WORD))


lower_cast(ObjectType, ObjectType)(lambda *call: call[-1])
emits(layout.number_of, types.int64, types.Integer)(lambda *call: call[-1][0])
emits(bool, types.boolean, ObjectType)(lambda *_: cgutils.true_bit)
lower_builtin(operator.is_, ObjectType, ObjectType)(lambda _, builder, __, both: builder.icmp_unsigned("==", *both))


@emits(isinstance, types.boolean, ObjectType, types.Function, first=True)
def _isinstance(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _is_of(builder, arguments[0], signature.args[1].typing_key)


@lower_builtin(CallbackType, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
def _call_back(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """This is the one way out to Python. An exception there passes through all compiled callers."""
    python, (function, *values) = context.get_python_api(builder), arguments
    addresses = []
    if values:
        kind = types.Tuple(signature.args[1:])
        place = cgutils.alloca_once(builder, context.get_data_type(kind))
        context.pack_value(builder, kind, context.make_tuple(builder, kind, values), place)
        addresses.append(python.long_from_ssize_t(builder.ptrtoint(place, _WORD)))
    arena = builder.load(CURRENT.variable(builder))
    returned = python.call_function_objargs(function, addresses)
    builder.store(arena, CURRENT.variable(builder))  # Meanwhile another thread may have encoded something.
    for address in addresses:
        python.decref(address)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, returned)):
        context.call_conv.return_exc(builder)
    is_float = signature.return_type == types.float64
    result = python.float_as_double(returned) if is_float else context.get_dummy_value()
    python.decref(returned)
    return result


type_of_class: Callable[[Any], Any] = cache(ObjectType)
typeof_impl.register(objects.Shared)(lambda instance, _: type_of_class(type(instance).__bases__[0]))


@unbox(ObjectType)  # type: ignore[untyped-decorator]
def _from_python(_: ObjectType, instance: Any, c: Any) -> Any:
    address = c.pyapi.number_long(instance)
    pointer = cgutils.alloca_once(c.builder, _ADDRESS)
    with c.builder.if_then(cgutils.is_not_null(c.builder, address)):
        c.builder.store(c.pyapi.long_as_voidptr(address), pointer)
        c.pyapi.decref(address)
    return NativeValue(c.builder.load(pointer), c.pyapi.c_api_error())


@box(ObjectType)  # type: ignore[untyped-decorator]
def _to_python(_: ObjectType, pointer: Any, c: Any) -> Any:
    address = c.box(types.intp, c.builder.ptrtoint(pointer, _WORD))
    instance = call_python(c.pyapi, objects.object_at, address)
    c.pyapi.decref(address)
    return instance

"""Everyday Python that Numba lacks, such as a constant `range`, an IntEnum as an index, or the truth of None."""

import dis
import inspect
import operator
from functools import cache
from typing import Any

from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_constant
from numba.core.interpreter import Interpreter
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.core.typing.templates import signature as signature_of
from numba.extending import lower_builtin, overload, overload_method, typeof_impl

from minivvc.jit.lowering.emitting import emits
from minivvc.standard.integers import log2


@typeof_impl.register(range)  # type: ignore[untyped-decorator]
def _typeof_range(value: range, _: Any) -> Any:
    return types.range_state64_type


@lower_constant(types.RangeType)  # type: ignore[untyped-decorator]
def _range_constant(context: Any, builder: Any, kind: Any, value: range) -> Any:
    struct = context.make_helper(builder, kind)
    for field in ("start", "stop", "step"):
        setattr(struct, field, context.get_constant(types.int64, getattr(value, field)))
    return struct._getvalue()


@overload(operator.getitem)  # type: ignore[untyped-decorator]
def _range_item(items: Any, index: Any) -> Any:
    def one(items: Any, index: Any) -> Any:
        if not -len(items) <= index < len(items):
            raise IndexError("range object index out of range")
        return items.start + items.step * (index % len(items))

    def some(items: Any, index: Any) -> Any:
        start, stop, step = index.indices(len(items))
        return range(items.start + items.step * start, items.start + items.step * stop, items.step * step)

    if isinstance(items, types.RangeType):
        return some if isinstance(index, types.SliceType) else one
    return None


def _members(kind: Any) -> Any:
    return types.UniTuple(kind.member_type, len(kind.instance_class))


@infer
class _LoopOverEnum(AbstractTemplate):  # type: ignore[misc]
    key = "getiter"

    def generic(self, arguments: Any, keywords: Any) -> Any:
        (kind,) = arguments
        return _members(kind).iterator_type(kind) if isinstance(kind, types.IntEnumClass) else None


@lower_builtin("getiter", types.IntEnumClass)  # type: ignore[untyped-decorator]
def _loop_over_enum(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    members = _members(signature.args[0])
    constant = context.get_constant_generic(builder, members, tuple(signature.args[0].instance_class))
    return context.get_function("getiter", signature.return_type(members))(builder, [constant])


def _plain(kind: Any) -> Any:
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.BaseTuple.from_types([_plain(item) for item in kind])
    return kind.dtype if isinstance(kind, types.IntEnumMember) else kind


def _index_by_enum(function: Any) -> None:
    """Let Numba turn an IntEnum in an index into its value, and then index as usual, with any bounds check."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            items, index, *value = arguments
            if _plain(index) == index or not isinstance(items, types.Array | types.BaseTuple | types.List):
                return None
            return self.context.resolve_function_type(function, (items, _plain(index), *value), {})

    infer_global(function)(Template)


_index_by_enum(operator.getitem)
_index_by_enum(operator.setitem)


@overload(int, strict=False)  # type: ignore[untyped-decorator]
def _enum_as_int(member: Any) -> Any:
    return (lambda member: member.value) if isinstance(member, types.IntEnumMember) else None


@overload(float, strict=False)  # type: ignore[untyped-decorator]
def _enum_as_float(member: Any) -> Any:
    return (lambda member: float(member.value)) if isinstance(member, types.IntEnumMember) else None


@lower_builtin(operator.is_, types.Optional, types.Optional)  # type: ignore[untyped-decorator]
@lower_builtin(operator.is_, types.Optional, types.Any)  # type: ignore[untyped-decorator]
@lower_builtin(operator.is_, types.Any, types.Optional)  # type: ignore[untyped-decorator]
def _is_same(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Compute `a is b`, where Numba would say no just because one of them might have been None."""
    kinds = [kind.type if isinstance(kind, types.Optional) else kind for kind in signature.args]
    first, second = (
        context.make_helper(builder, types.Optional(kind), context.cast(builder, value, given, types.Optional(kind)))
        for value, given, kind in zip(arguments, signature.args, kinds, strict=True)
    )
    has_first, has_second = (cgutils.as_bool_bit(builder, each.valid) for each in (first, second))
    answer = cgutils.alloca_once_value(builder, builder.not_(builder.or_(has_first, has_second)))
    with builder.if_then(builder.and_(has_first, has_second)):
        builder.store(
            context.get_function(operator.is_, types.boolean(*kinds))(builder, [first.data, second.data]), answer
        )
    return builder.load(answer)


@emits(bool, types.boolean, types.Optional, first=True)
def _is_true(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Compute `bool(value)`, where Numba would raise an error for None."""
    (kind,), answer = signature.args, cgutils.alloca_once_value(builder, cgutils.false_bit)
    value = context.make_helper(builder, kind, *arguments)
    with builder.if_then(cgutils.as_bool_bit(builder, value.valid)):
        builder.store(context.get_function(bool, types.boolean(kind.type))(builder, [value.data]), answer)
    return builder.load(answer)


emits(operator.not_, types.boolean, types.Optional, first=True)(lambda *call: call[1].not_(_is_true(*call)))


@overload_method(types.Integer, "bit_length", strict=False)  # type: ignore[untyped-decorator]
def _bit_length(value: Any) -> Any:
    return lambda value: log2(abs(value)) + (value != 0)


def _keeps_temporary(interpreter: Any, *rest: Any, usual: Any = Interpreter._var_used_in_binop) -> bool:
    """Numba drops the temporary variable in `x = f()`. It would do so in `if x := f()` too, which uses that again."""
    return dis.opmap["COPY"] in interpreter.func_id.code.co_code[::2] or bool(usual(interpreter, *rest))


Interpreter._var_used_in_binop = _keeps_temporary

_typeof_class = typeof_impl.dispatch(type)


@typeof_impl.register(type)  # type: ignore[untyped-decorator]
def _typeof_record_class(cls: Any, context: Any) -> Any:
    return (
        _constructor(cls)
        if issubclass(cls, tuple) and getattr(cls, "_field_defaults", None)
        else _typeof_class(cls, context)
    )


@cache
def _constructor(cls: Any) -> Any:
    """Type the constructor of a named tuple. Numba's own would silently leave out the fields that are not given."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = cls

        def generic(self, arguments: Any, keywords: Any) -> Any:
            parameters = inspect.signature(cls)
            kinds = {name: typeof(value) for name, value in cls._field_defaults.items()}
            kinds |= parameters.bind(*arguments, **keywords).arguments
            fields = [types.unliteral(kinds[name]) for name in cls._fields]
            return signature_of(types.BaseTuple.from_types(fields, cls), *fields).replace(pysig=parameters)

    lower_builtin(cls, types.VarArg(types.Any))(
        lambda context, builder, signature, values: impl_ret_borrowed(
            context, builder, signature.return_type, context.make_tuple(builder, signature.return_type, values)
        )
    )
    cpu_target.target_context.refresh()
    return types.Function(Template)

"""How a kernel takes its arguments from Python. Machine code trusts them, and would crash on a wrong one.

Numba's own check and unpacking take longer than many kernels run. This does both in one pass over a few bytes of each
object, and asks Python only for the words of a complaint.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.callwrapper import PyCallWrapper
from numba.core.cpu import CPUContext
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.np.numpy_support import as_dtype

from minivvc.jit.lowering.emitting import array_over, call_python, known_as
from minivvc.jit.pipeline import QuickCompiler

# Where the C structures have these, in bytes from the end of the header that every object has.
_CLASS, _ITEMS = -8, tuple.__basicsize__ - object.__basicsize__
_DATA, _DIMENSIONS, _SHAPE, _DTYPE, _FLAGS, _TYPE_NUMBER = 0, 8, 16, 40, 48, 12
_C_CONTIGUOUS = 1
_ARRAY_CLASS = known_as("ndarray", np.ndarray)
_POINTER, _INT, _LONG = cgutils.voidptr_t, cgutils.int32_t, cgutils.intp_t


def first_misfit(names: Sequence[str], kinds: Sequence[Any], arguments: Sequence[Any]) -> tuple[str, Any, Any] | None:
    """Return the name, the expected type and the given type of the first argument that machine code would misread."""
    for name, expected, argument in zip(names, kinds, arguments, strict=True):
        try:
            given = typeof(argument)
        except ValueError:
            return name, expected, type(argument).__name__
        if cpu_target.typing_context.can_convert(given, expected) in (None, Conversion.unsafe):
            return name, expected, given
    return None


def _refuse(kernel: str, names: Sequence[str], kinds: Sequence[Any], arguments: Sequence[Any]) -> NoReturn:
    if len(arguments) == len(names) and (misfit := first_misfit(names, kinds, arguments)):
        raise TypeError("{}: {} must be {}, not {}".format(kernel, *misfit))
    given = ", ".join(type(argument).__name__ for argument in arguments)
    raise TypeError(
        f"{kernel} takes {', '.join(names)}, by position, and was given {len(arguments)} arguments: {given}"
    )


class GuardingCompiler(QuickCompiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.targetctx.__class__ = _Context  # it is this function's own copy


class _Context(CPUContext):  # type: ignore[misc]
    def create_cpython_wrapper(self, library: Any, function: Any, *rest: Any, **options: Any) -> None:
        module = self.create_module("wrapper")
        kind = self.call_conv.get_function_type(function.restype, function.argtypes)
        callee = ir.Function(module, kind, function.llvm_func_name)
        _Wrapper(self, module, callee, function, *rest, **options).build()
        library.add_ir_module(module)


class _Wrapper(PyCallWrapper):  # type: ignore[misc]
    """The function that Python calls."""

    def build_wrapper(self, python: Any, builder: Any, closure: Any, arguments: Any, keywords: Any) -> None:
        function, kinds = self.fndesc, self.fndesc.argtypes
        fits, values = _Reader.call(self.context, builder, types.Tuple(kinds), arguments)
        with cgutils.if_unlikely(builder, builder.not_(fits)):
            python.err_clear()
            builder.ret(call_python(python, partial(_refuse, function.qualname, function.args, kinds), arguments))
        status, result = self.context.call_conv.call_function(
            builder, self.func, function.restype, kinds, cgutils.unpack_tuple(builder, values), attrs=("noinline",)
        )
        with cgutils.if_unlikely(builder, status.is_error):
            self.context.call_conv.raise_error(builder, python, status)
            builder.ret(python.get_null_object())
        builder.ret(python.from_native_return(function.restype, result, None))


class _Reader:
    """Builds a function that unpacks an object of one type, or returns false if it is of another."""

    @classmethod
    def call(cls, context: Any, builder: Any, kind: Any, source: Any) -> tuple[Any, Any]:
        """Return whether the object fits, and its value."""
        name, value = f"read {kind}", cgutils.alloca_once(builder, context.get_value_type(kind))
        if name not in builder.module.globals:
            function = ir.Function(builder.module, ir.FunctionType(cgutils.bool_t, [_POINTER, value.type]), name)
            function.linkage = "internal"
            function.attributes.add("noinline")
            cls(context, function).build(kind)
        return builder.call(builder.module.globals[name], [source, value]), builder.load(value)

    def __init__(self, context: Any, function: Any) -> None:
        self._context, self._builder = context, ir.IRBuilder(function.append_basic_block())
        self._python = context.get_python_api(self._builder)
        self._source, self._out = function.args

    def build(self, kind: Any) -> None:
        if isinstance(kind, types.Array):
            value = self._array(kind)
        elif isinstance(kind, types.BaseTuple):
            value = self._tuple(kind)
        elif isinstance(kind, types.Number | types.Boolean):
            value = self._number(kind)
        else:
            unpacked = self._python.to_native_value(kind, self._source)
            self._require(unpacked.is_error, False)
            value = unpacked.value
        self._builder.store(value, self._out)
        self._builder.ret(cgutils.true_bit)

    def _array(self, kind: Any) -> Any:
        builder, array, dtype = self._builder, self._source, as_dtype(kind.dtype)
        self._require(self._field(array, _CLASS), self._python.get_c_object(_ARRAY_CLASS))
        self._require(self._field(array, _DIMENSIONS, _INT), kind.ndim)
        self._require(builder.and_(self._field(array, _FLAGS, _INT), _INT(_C_CONTIGUOUS)), _C_CONTIGUOUS)
        twins = {np.dtype(code).num for code in np.typecodes["All"] if np.dtype(code) == dtype}  # C's int and long
        self._require(self._field(self._field(array, _DTYPE), _TYPE_NUMBER, _INT), *sorted(twins))
        lengths = self._field(array, _SHAPE, _LONG.as_pointer())
        shape = [builder.load(cgutils.gep(builder, lengths, n)) for n in range(kind.ndim)]
        return array_over(self._context, builder, kind, self._field(array, _DATA), shape)

    def _tuple(self, kind: Any) -> Any:
        builder, values = self._builder, []
        self._require(self._python.tuple_size(self._source), len(kind))
        for n, item in enumerate(kind):
            fits, value = self.call(self._context, builder, item, self._field(self._source, _ITEMS + 8 * n))
            self._require(fits, True)
            values.append(value)
        return self._context.make_tuple(builder, kind, values)

    def _number(self, kind: Any) -> Any:
        builder, is_float = self._builder, isinstance(kind, types.Float)
        value = (self._python.float_as_double if is_float else self._python.long_as_longlong)(self._source)
        compare = builder.fcmp_ordered if is_float else builder.icmp_signed
        with cgutils.if_unlikely(builder, compare("==", value, value.type(-1))):  # which may stand for an error
            self._require(self._python.c_api_error(), False)
        return self._context.cast(builder, value, types.float64 if is_float else types.int64, kind)

    def _field(self, owner: Any, offset: int, kind: Any = _POINTER) -> Any:
        place = cgutils.pointer_add(self._builder, owner, object.__basicsize__ + offset, kind.as_pointer())
        return self._builder.load(place)

    def _require(self, found: Any, *choices: Any) -> None:
        builder, fails = self._builder, cgutils.true_bit
        for choice in choices:
            wanted = found.type(choice) if isinstance(choice, int) else choice
            fails = builder.and_(fails, builder.icmp_unsigned("!=", found, wanted))
        with cgutils.if_unlikely(builder, fails):
            builder.ret(cgutils.false_bit)

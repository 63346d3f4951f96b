"""Machine code trusts its arguments, and would crash on a wrong one. So a kernel looks at them first.

Numba's own check takes longer than many kernels run. This one reads a few bytes of each object, and asks Python
only when those are not what it expects.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.callwrapper import PyCallWrapper
from numba.core.cpu import CPUContext
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.np.numpy_support import as_dtype

from minivvc.jit.emitting import call_python
from minivvc.jit.pipeline import QuickCompiler

# Where NumPy's C structures have these, in bytes from the end of the header that every object has.
_DIMENSIONS, _DTYPE, _FLAGS, _TYPE_NUMBER = 8, 40, 48, 12
_C_CONTIGUOUS = 1
_ARRAY_CLASS = "minivvc.ndarray"
llvmlite.binding.add_symbol(_ARRAY_CLASS, id(np.ndarray))


def first_misfit(names: Sequence[str], kinds: Sequence[Any], arguments: Sequence[Any]) -> tuple[str, Any, Any] | None:
    """The name, the expected type and the given type of the first argument that machine code would misread."""
    for name, expected, argument in zip(names, kinds, arguments, strict=True):
        try:
            given = typeof(argument)
        except ValueError:
            return name, expected, type(argument).__name__
        if cpu_target.typing_context.can_convert(given, expected) in (None, Conversion.unsafe):
            return name, expected, given
    return None


def _refuse_misfits(kernel: str, names: Sequence[str], kinds: Sequence[Any], arguments: Sequence[Any]) -> None:
    if len(arguments) != len(names):
        raise TypeError(f"{kernel} takes {', '.join(names)}, by position, and was given {len(arguments)} arguments")
    if misfit := first_misfit(names, kinds, arguments):
        raise TypeError("{}: {} must be {}, not {}".format(kernel, *misfit))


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
        name, names, kinds = self.fndesc.qualname, self.fndesc.args, self.fndesc.argtypes
        looks_right = builder.call(self._test_for(types.Tuple(kinds)), [arguments])
        with cgutils.if_unlikely(builder, builder.not_(looks_right)):
            python.err_clear()
            verdict = call_python(python, partial(_refuse_misfits, name, names, kinds), arguments)
            with builder.if_then(cgutils.is_null(builder, verdict)):
                builder.ret(verdict)
            python.decref(verdict)
        super().build_wrapper(python, builder, closure, arguments, keywords)

    def _test_for(self, kind: Any) -> Any:
        """A function that says whether an object is surely of this type."""
        name, pointer = f"is {kind}", cgutils.voidptr_t
        if name in self.module.globals:
            return self.module.globals[name]
        test = ir.Function(self.module, ir.FunctionType(cgutils.bool_t, [pointer]), name)
        test.linkage = "internal"
        test.attributes.add("noinline")
        builder, (value,) = ir.IRBuilder(test.append_basic_block()), test.args

        def require(found: Any, wanted: int, relation: str = "==") -> None:
            with builder.if_then(builder.not_(builder.icmp_signed(relation, found, found.type(wanted)))):
                builder.ret(cgutils.false_bit)

        def read(owner: Any, offset: int, field: Any = cgutils.int32_t) -> Any:
            return builder.load(cgutils.pointer_add(builder, owner, object.__basicsize__ + offset, field.as_pointer()))

        def ask(function: str) -> Any:
            asked = cgutils.get_or_insert_function(self.module, ir.FunctionType(cgutils.int32_t, [pointer]), function)
            return builder.call(asked, [value])

        python = self.context.get_python_api(builder)
        is_array = builder.icmp_unsigned("==", read(value, -8, pointer), python.get_c_object(_ARRAY_CLASS))
        require(is_array, isinstance(kind, types.Array))
        if isinstance(kind, types.Array):
            require(read(value, _DIMENSIONS), kind.ndim)
            require(read(read(value, _DTYPE, pointer), _TYPE_NUMBER), as_dtype(kind.dtype).num)
            require(builder.and_(read(value, _FLAGS), cgutils.int32_t(_C_CONTIGUOUS)), _C_CONTIGUOUS)
        elif isinstance(kind, types.BaseTuple):
            require(python.tuple_size(value), len(kind))
            for n, item in enumerate(kind):
                require(builder.call(self._test_for(item), [python.tuple_getitem(value, n)]), True)
        elif isinstance(kind, types.Number | types.Boolean):
            require(ask("PyIndex_Check" if isinstance(kind, types.Integer) else "PyNumber_Check"), 0, "!=")
        else:  # a record, which is no number, and no tuple
            require(ask("PyNumber_Check"), 0)
            require(ask("PySequence_Check"), 0)
            require(builder.icmp_unsigned("==", value, python.borrow_none()), False)
        builder.ret(cgutils.true_bit)
        return test

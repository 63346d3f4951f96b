"""What it takes to give Numba a function as LLVM instructions."""

import ctypes
from collections.abc import Callable
from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin
from numba.np.arrayobj import populate_array

Emitter = Callable[[Any, Any, Any, Any], Any]  # (context, builder, signature, arguments) -> value


def emits(function: Any, result: Any, *parameters: Any, first: bool = False) -> Callable[[Emitter], Emitter]:
    """Register an emitter for calls of `function` whose arguments are of these classes of Numba type.

    With `first`, it goes before any other that could take such arguments.
    """

    class Template(AbstractTemplate):  # type: ignore[misc]
        prefer_literal = types.IntegerLiteral in parameters
        metadata = {"target": "cpu" if first else "generic"}  # noqa: RUF012

        def generic(self, arguments: Any, keywords: Any) -> Any:
            matches = len(arguments) == len(parameters) and all(map(isinstance, arguments, parameters))
            return result(*arguments) if matches else None

    infer_global(function)(Template)
    return lower_builtin(function, *parameters)  # type: ignore[no-any-return]


class Slot:
    """A pointer that machine code finds by its name, so that the code holds no address, and can be cached."""

    def __init__(self, name: str) -> None:
        self.name, self.pointer = name, ctypes.c_void_p()
        llvmlite.binding.add_symbol(name, ctypes.addressof(self.pointer))

    def variable(self, builder: Any) -> Any:
        return builder.module.globals.get(self.name) or ir.GlobalVariable(builder.module, cgutils.voidptr_t, self.name)


def array_over(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """Return a contiguous array over memory that nothing counts references to."""
    itemsize = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    strides = [cgutils.intp_t(itemsize)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, itemsize, meminfo=None)
    return array._getvalue()


def call_python(python: Any, function: Callable[..., Any], *objects: Any) -> Any:
    """Call a plain function with some Python objects, which stay the caller's. `python` is Numba's `PythonAPI`."""
    callee = python.unserialize(python.serialize_object(function))
    result = python.call_function_objargs(callee, objects)
    python.decref(callee)
    return result

"""What it takes to give Numba a function as LLVM instructions."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin
from numba.np.arrayobj import populate_array

Emitter = Callable[[Any, Any, Any, Any], Any]  # (context, builder, signature, arguments) -> value


def emits(function: Any, result: Any, *parameters: Any) -> Callable[[Emitter], Emitter]:
    """Register an emitter for calls of `function` whose arguments are of these classes of Numba type."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        prefer_literal = types.IntegerLiteral in parameters

        def generic(self, arguments: Any, keywords: Any) -> Any:
            matches = len(arguments) == len(parameters) and all(map(isinstance, arguments, parameters))
            return result(*arguments) if matches else None

    infer_global(function)(Template)
    return lower_builtin(function, *parameters)  # type: ignore[no-any-return]


def known_as(name: str, constant: object) -> str:
    """Return a symbol by which machine code finds a Python object, in any process. The object must never be freed."""
    llvmlite.binding.add_symbol(f"minivvc.{name}", id(constant))
    return f"minivvc.{name}"


def array_over(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """Return a contiguous array over memory that nothing counts references to."""
    itemsize = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    strides = [cgutils.intp_t(itemsize)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, itemsize, meminfo=None)
    return array._getvalue()


def call(context: Any, builder: Any, callee: Any, signature: Any, arguments: Any) -> Any:
    """Call machine code that Numba made earlier, and pass on any exception."""
    status, result = context.call_conv.call_function(builder, callee, signature.return_type, signature.args, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


def call_python(python: Any, function: Callable[..., Any], *objects: Any) -> Any:
    """Call a plain function with some Python objects, which stay the caller's. `python` is Numba's `PythonAPI`."""
    callee = python.unserialize(python.serialize_object(function))
    result = python.call_function_objargs(callee, objects)
    python.decref(callee)
    return result

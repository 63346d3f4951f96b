"""Two decorators that hand a function to Numba, and the array types that such functions take.

A `kernel` is called from Python. A `routine` is called from kernels and other routines. With
NUMBA_DISABLE_JIT=1 both are plain Python functions that give the same results, ready for a debugger.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from types import NoneType
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import llvmlite.binding
import numba
import numpy as np
from numba import types
from numba.core import cgutils, entrypoints
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, register_jitable
from numpy.typing import NDArray

from minivvc.jit.arguments import GuardingCompiler
from minivvc.jit.caching import first_run
from minivvc.jit.caching.cache import Cache
from minivvc.jit.caching.fingerprint import Walk, inlined, linked
from minivvc.jit.explaining import explained
from minivvc.jit.lowering import emitting, idioms, lanes, pairs  # noqa: F401 (some only extend Numba)
from minivvc.jit.lowering.memory import RecordType
from minivvc.jit.memory import Record
from minivvc.jit.pipeline import CalleeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Signature = tuple[Any, ...]  # the Numba type of each argument

Plane = Annotated[NDArray[np.int16], types.int16[:, ::1]]
Planes = Annotated[NDArray[np.int16], types.int16[:, :, ::1]]
PlanesList = Annotated[NDArray[np.int16], types.int16[:, :, :, ::1]]
Ints = Annotated[NDArray[np.int32], types.int32[::1]]
Matrix = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Matrices = Annotated[NDArray[np.int32], types.int32[:, :, ::1]]
MatricesList = Annotated[NDArray[np.int32], types.int32[:, :, :, ::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
FloatMatrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Bytes = Annotated[NDArray[np.uint8], types.uint8[::1]]

# Kernels never allocate on the heap, so they can do without reference counts on their arrays.
LEAN = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_compiled: dict[Callable[..., Any], Any] = {}  # what Numba made of each kernel and routine
_dispatchers: list[Any] = []  # these keep the machine code alive

IS_ENABLED: bool = not numba.config.DISABLE_JIT

with suppress(Exception):  # Numba looks once for extensions, and would stop at any package with malformed entry points.
    entrypoints.init_all()


def routine(function: Function) -> Function:
    """Let kernels call `function`, which is compiled once, for its annotations. From Python it runs uncompiled.

    Numba would copy it into every caller and compile it again there, so callers know only a symbol.
    """
    if not IS_ENABLED:
        return function
    linked[function] = partial(_annotated_types, function, with_result=True)

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, arguments: Any, _: Any) -> Any:
            link(function)
            result, *wanted = _annotated_types(function, with_result=True)
            both = zip(arguments, wanted, strict=True)  # a constant table is read-only, but otherwise the same
            return result(*(own if _is_read_only(own, kind) else kind for own, kind in both))

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.call_conv.get_function_type(signature.return_type, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, kind, _symbol(function))
        return emitting.call(context, builder, callee, signature, arguments)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def inline(function: Function) -> Function:
    """Mark a routine that is so short, or called so often, that it belongs inside its caller."""
    inlined[function] = options = {"forceinline": True, "pipeline_class": CalleeCompiler, **LEAN}
    return cast(Function, register_jitable(**options)(function))


def kernel(function: Function) -> Function:
    """Compile `function` now, for the types in its annotations, or load it from the cache.

    Whatever it calls must be defined above it.
    """
    if not IS_ENABLED:
        return function
    code = _compile(function, _annotated_types(function), LEAN)
    _compiled[code.entry_point] = code
    return cast(Function, code.entry_point)


def address_of(compiled: Callable[..., Any]) -> int:
    """Return where a kernel's machine code is, for `memory.call_at`. Its callers need not compile it again."""
    code = _compiled.get(compiled)
    return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name)) if code else 0


def link(function: Callable[..., Any]) -> None:
    """See that a routine's symbol leads to its machine code."""
    if function not in _compiled:
        result, *arguments = _annotated_types(function, with_result=True)
        _compiled[function] = _compile(function, result(*arguments), LEAN | {"no_cpython_wrapper": True})
        llvmlite.binding.add_symbol(_symbol(function), address_of(function))


def _compile(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """Compile as Numba's `njit` would, but with our cache."""
    dispatcher = CPUDispatcher(function, targetoptions={"nopython": True, **options}, pipeline_class=GuardingCompiler)
    dispatcher._cache = Cache(function, options, Walk, link)
    with numba.core.event.install_listener("numba:compile", _OnCompiling(function)), explained():
        dispatcher.compile(signature)
    _dispatchers.append(dispatcher)
    (code,) = dispatcher.overloads.values()
    return code


def _symbol(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def _is_read_only(given: Any, wanted: Any) -> bool:
    return isinstance(wanted, types.Array) and bool(given == wanted.copy(readonly=True))


@cache
def _annotated_types(function: Callable[..., Any], with_result: bool = False) -> Signature:
    hints = get_type_hints(function, include_extras=True)
    kinds = tuple(numba_type(hints[name]) for name in inspect.signature(function).parameters)
    return (numba_type(hints["return"]), *kinds) if with_result else kinds


def numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        kind, detail = get_args(hint)  # an array's Numba type, or a tuple's length
        return types.UniTuple(numba_type(get_args(kind)[0]), detail) if isinstance(detail, int) else detail
    if get_origin(hint) is tuple:
        return types.Tuple([numba_type(item) for item in get_args(hint)])
    if issubclass(hint, Record):
        return RecordType(hint)
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([numba_type(field) for field in fields], hint)
    return {int: types.int64, float: types.float64, bool: types.boolean, NoneType: types.none}[hint]


class _OnCompiling(numba.core.event.Listener):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def on_start(self, event: object) -> None:
        first_run.compiling(self._function, ready=len(_compiled))

    def on_end(self, event: object) -> None:
        pass

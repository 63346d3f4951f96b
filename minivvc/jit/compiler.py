"""Two decorators that hand a function to Numba, and the array types that such functions take.

A `kernel` is called from Python. A `routine` is called from kernels and other routines. With
NUMBA_DISABLE_JIT=1 both are plain Python functions that give the same results, ready for a debugger.
"""

import inspect
import logging
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import register_jitable
from numpy.typing import NDArray

from minivvc.jit import lowering  # noqa: F401 (registers the vector instructions)
from minivvc.jit.cache import Cache
from minivvc.jit.checking import OneSignature, PluginCompiler
from minivvc.jit.fingerprint import routines

Function = TypeVar("Function", bound=Callable[..., Any])
Signature = tuple[Any, ...]  # the Numba type of each argument

Plane = Annotated[NDArray[np.int16], types.int16[:, ::1]]
Planes = Annotated[NDArray[np.int16], types.int16[:, :, ::1]]
PlanesList = Annotated[NDArray[np.int16], types.int16[:, :, :, ::1]]
Ints = Annotated[NDArray[np.int32], types.int32[::1]]
Matrix = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Matrices = Annotated[NDArray[np.int32], types.int32[:, :, ::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
FloatMatrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Bytes = Annotated[NDArray[np.uint8], types.uint8[::1]]

# Kernels never allocate on the heap, so they can do without reference counts on their arrays.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_dispatchers: list[Any] = []  # keeps the machine code alive


def routine(function: Function) -> Function:
    """Let kernels call `function`. From Python it runs uncompiled."""
    return _register(function, **_OPTIONS)


def inline(function: Function) -> Function:
    """A routine so short, or called so often, that it belongs inside its caller."""
    return _register(function, forceinline=True, **_OPTIONS)


def kernel(function: Function) -> Function:
    """Compile `function` now, for the types in its annotations, or load it from the cache.

    Whatever it calls must be defined above it.
    """
    if numba.config.DISABLE_JIT:
        return function
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hints[name]) for name in inspect.signature(function).parameters)
    dispatcher = _dispatcher(CPUDispatcher, function, _OPTIONS, is_plugin=False)
    with numba.core.event.install_listener("numba:compile", _Announcer()):
        entry_point = dispatcher.compile(signature)
    dispatcher.disable_compile()
    _dispatchers.append(dispatcher)
    # Checking the arguments' types takes longer than many kernels run, so it comes with the bounds checks.
    return cast(Function, dispatcher if numba.config.BOUNDSCHECK else entry_point)


def plugin_kernel(function: Callable[..., Any], signature: Signature | None, checked: bool) -> Any:
    """A plugin's function as cached machine code: a kernel, or without a signature an ordinary Numba function.

    If `checked`, a wrong index raises an IndexError that names its line, and wrong types raise a TypeError.
    """
    if numba.config.DISABLE_JIT:
        return function
    checked = checked or bool(numba.config.BOUNDSCHECK)
    with global_compiler_lock:  # which also stops the encoder's clock
        if signature is None:
            return _dispatcher(CPUDispatcher, function, {"boundscheck": checked}, is_plugin=True)
        dispatcher = _dispatcher(OneSignature, function, _OPTIONS | {"boundscheck": checked}, is_plugin=True)
        entry_point = dispatcher.compile(signature)
        _dispatchers.append(dispatcher)
        return dispatcher if checked else entry_point


def plugin_routine(function: Callable[..., Any]) -> Any:
    """The Numba type of a routine that takes its options from whichever kernel calls it."""
    register_jitable(forceinline=True, pipeline_class=PluginCompiler)(function)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(function)


def signature_of(arguments: tuple[Any, ...]) -> Signature:
    with global_compiler_lock:
        return () if numba.config.DISABLE_JIT else tuple(map(numba.typeof, arguments))


def _register(function: Function, **options: Any) -> Function:
    routines[function] = options
    return cast(Function, register_jitable(**options)(function))


def _dispatcher(kind: Any, function: Callable[..., Any], options: dict[str, Any], is_plugin: bool) -> Any:
    """What Numba's `njit` makes, but with our cache."""
    pipeline = PluginCompiler if is_plugin else Compiler
    dispatcher = kind(function, targetoptions={"nopython": True, **options}, pipeline_class=pipeline)
    dispatcher._cache = Cache(function, options, is_plugin)
    return dispatcher


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    if get_origin(hint) is tuple:
        return types.Tuple([_numba_type(item) for item in get_args(hint)])
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    return {int: types.int64, float: types.float64, bool: types.boolean}[hint]


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    def on_start(self, event: object) -> None:
        _announce_once()

    def on_end(self, event: object) -> None:
        pass


@cache
def _announce_once() -> None:
    logging.getLogger("minivvc").warning("compiling the encoder's kernels; this happens once, in under a minute")

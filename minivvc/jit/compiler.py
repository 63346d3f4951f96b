"""Two decorators that hand a function to Numba, and the array types that such functions take.

A `kernel` is called from Python. A `routine` is called from kernels and other routines. With
NUMBA_DISABLE_JIT=1 both are plain Python functions that give the same results, ready for a debugger.
"""

import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable
from numpy.typing import NDArray

from minivvc.jit import lowering  # noqa: F401 (registers the vector instructions)
from minivvc.jit.cache import cache_folder, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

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
_PACKAGE = Path(__file__).parents[1]
_dispatchers: list[Any] = []  # keeps the machine code alive


def routine(function: Function) -> Function:
    """Let kernels call `function`. From Python it runs uncompiled."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """A routine so short, or called so often, that it belongs inside its caller."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile `function` now, for the types in its annotations, or load it from the cache.

    Whatever it calls must be defined above it.
    """
    if numba.config.DISABLE_JIT:
        return function
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hints[name]) for name in inspect.signature(function).parameters)
    with numba.core.event.install_listener("numba:compile", _Announcer()):
        return cast(Function, _compile_for(function, signature))


def plugin_kernel(function: Callable[..., Any], example: tuple[Any, ...] | None) -> Any:
    """A kernel for the types of the example's arguments, or without one an ordinary Numba function."""
    if numba.config.DISABLE_JIT:
        return function
    with global_compiler_lock:  # which also stops the encoder's clock
        return _dispatcher(function) if example is None else _compile_for(function, tuple(map(numba.typeof, example)))


def plugin_routine(function: Callable[..., Any]) -> Any:
    """The Numba type of a routine that takes its options from whichever kernel calls it."""
    register_jitable(forceinline=True)(function)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(function)


def _compile_for(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    dispatcher = _dispatcher(function, **_OPTIONS)
    # On its way to the cache, `compile` imports all that Numba knows of NumPy. That takes most of a second,
    # and code that is already compiled needs none of it.
    with suppress(Exception), global_compiler_lock:
        if cached := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
            dispatcher.add_overload(cached)
    entry_point = dispatcher.compile(signature)
    dispatcher.disable_compile()
    _dispatchers.append(dispatcher)
    # Checking the arguments' types takes longer than many kernels run, so it comes with the bounds checks.
    return dispatcher if numba.config.BOUNDSCHECK else entry_point


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Numba's `njit`, with a cache that follows edits to imported files."""
    source = Path(function.__code__.co_filename)
    flavour = "-checked" if numba.config.BOUNDSCHECK else ""
    if not source.is_relative_to(_PACKAGE):  # a plugin also bakes in what it uses of the API
        flavour += "-" + source_digest(_PACKAGE / "strategy" / "__init__.py")[:8]
    folder = cache_folder(source, flavour) if source.is_file() else None
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, **options)(function)
    finally:
        numba.config.CACHE_DIR = usual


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

"""Three decorators that hand a function to Numba.

A `kernel` is called from Python. A `routine` or an `inline` function is called from compiled code. Any other function,
class or method of minivvc that they reach is compiled as a routine too, so the search needs no decorators. With
NUMBA_DISABLE_JIT=1 all of them are plain Python that gives the same results, ready for a debugger.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import entrypoints, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from minivvc.jit import objects, routines
from minivvc.jit.caching import first_run
from minivvc.jit.caching.cache import Cache
from minivvc.jit.caching.fingerprint import Walk, inlined, is_versioned, names_in
from minivvc.jit.explaining import explained
from minivvc.jit.lowering import idioms, lanes, memory, pairs  # noqa: F401 (these only extend Numba)
from minivvc.jit.pipeline import CalleeCompiler, RoutineCompiler
from minivvc.jit.routines import Routine

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

IS_ENABLED: bool = not numba.config.DISABLE_JIT

# Loops over samples allocate nothing, so they can do without reference counts on their arrays.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_linked: dict[Routine, Any] = {}  # each one's dispatcher, which keeps its machine code alive; None while it is due
_due: deque[Routine] = deque()
_is_linking = False

with suppress(Exception):  # Numba looks once for extensions, and would stop at any package with malformed entry points.
    entrypoints.init_all()


def routine(function: Function) -> Function:
    """Let compiled code call a loop over samples. It is compiled once, and from Python it runs uncompiled."""
    routines.add_function(function, allocates=False)
    return function


def inline(function: Function) -> Function:
    """Mark a routine that is so short, or called so often, that it belongs inside its caller."""
    inlined[function] = options = {"forceinline": True, "pipeline_class": CalleeCompiler, **_OPTIONS}
    return cast(Function, register_jitable(**options)(function))


def kernel(function: Function) -> Function:
    """Compile `function` now, with all that it reaches, or load it from the cache. Those must be defined above it."""
    if not IS_ENABLED:
        return function
    with _linking():
        return cast(Function, _compile(Routine(function, allocates=False), for_python=True))


def unchecked(compiled: Function) -> Function:
    """Return a kernel's bare machine code. It is quicker to call, but looks at no types."""
    return cast(Function, next(iter(compiled.overloads.values())).entry_point) if IS_ENABLED else compiled  # type: ignore[attr-defined]


def shared(instance: Value) -> Value:
    """Make an object ready to be given to a kernel. `objects` explains how."""
    return objects.share(instance) if IS_ENABLED else instance


def link(needed: Routine) -> None:
    """See that a routine's slot leads to its machine code, by the time that any caller can run."""
    if needed not in _linked:
        with _linking():
            _linked[needed] = None
            _due.append(needed)


Routine.needed = link


@contextmanager
def _linking() -> Iterator[None]:
    """Afterwards, compile the routines that have become due, unless an outer call will."""
    global _is_linking
    with global_compiler_lock:
        if _is_linking:
            yield
            return
        _is_linking, before = True, len(_linked)
        try:
            yield
            while _due:
                due = _due.pop() if first_run.IS_HELPER else _due.popleft()  # The two work toward each other.
                _linked[due] = _compile(due)
                (code,) = _linked[due].overloads.values()
                due.slot.pointer.value = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
        except BaseException:
            _due.clear()
            while len(_linked) > before:  # These may call one that is missing.
                _linked.popitem()
            raise
        finally:
            _is_linking = False


def _compile(wanted: Routine, for_python: bool = False) -> Any:
    """Compile as Numba's `njit` would, but with our cache."""
    function = wanted.source()
    _adopt_globals(function)
    options = _OPTIONS | {"_nrt": wanted.allocates, "no_cpython_wrapper": not for_python}
    dispatcher = CPUDispatcher(function, targetoptions={"nopython": True, **options}, pipeline_class=RoutineCompiler)
    dispatcher._cache = Cache(function, options, Walk)
    with event.install_listener("numba:compile", _OnCompiling()), explained():
        dispatcher.compile(wanted.signature.args if for_python else wanted.signature)
    dispatcher.disable_compile()
    return dispatcher


def _adopt_globals(function: FunctionType) -> None:
    """Let a function use those plain functions and classes of minivvc that it names."""
    for value in map(function.__globals__.get, names_in(function.__code__)[0]):
        module = getattr(value, "__module__", None) or ""
        if not module.startswith("minivvc.") or is_versioned(module):
            continue
        if isinstance(value, FunctionType) and value not in inlined and value not in routines.of_function:
            routines.add_function(value, allocates=True)
        elif isinstance(value, type) and not issubclass(value, tuple | Enum) and value not in routines.constructors:
            routines.add_constructor(value)


class _OnCompiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        first_run.compiling(ready=len(_linked) - len(_due), known=len(_linked))

    def on_end(self, _: object) -> None:
        pass

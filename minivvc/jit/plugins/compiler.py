"""Hand a plugin's function to Numba: to be called from Python, or from other compiled code."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import register_jitable

from minivvc.jit.caching.cache import Cache
from minivvc.jit.caching.fingerprint import Fingerprint
from minivvc.jit.compiler import IS_ENABLED
from minivvc.jit.explaining import CompileError, explained
from minivvc.jit.lowering.objects import ObjectType
from minivvc.jit.plugins.checking import PluginCompiler, SmallCompiler
from minivvc.jit.plugins.classes import teach_new_classes
from minivvc.jit.plugins.marks import Marked, plugin_at_work, positional
from minivvc.jit.plugins.versions import PluginWalk, version_of

_INLINED = {"forceinline": True, "pipeline_class": PluginCompiler}
_SHARED = {"forceinline": False, "pipeline_class": SmallCompiler}

# Numba compiles a function once, with the values that its globals have then. So each version is a copy of its own.
_callees: dict[tuple[Marked, str], tuple[Fingerprint, Any]] = {}


class PluginDispatcher(CPUDispatcher):  # type: ignore[misc]
    """Compiles a function for the types of each call, and says in one line why it cannot."""

    def __init__(self, function: Callable[..., Any], version: Fingerprint) -> None:
        super().__init__(function, targetoptions={"nopython": True}, pipeline_class=PluginCompiler)
        self._cache = Cache(function, {}, PluginWalk)
        self._version = version  # which keeps alive whatever it knows only by identity

    def compile(self, signature: Any) -> Any:
        with explained(trusted=("minivvc",)), plugin_at_work:  # the line to blame is the author's call
            return super().compile(signature)

    def typeof_pyval(self, value: object) -> Any:
        if (kind := super().typeof_pyval(value)) is types.pyobject:
            raise CompileError(f"{self.__name__} is compiled, so it cannot take a {type(value).__name__}")
        return kind

    def machine_code(self, cls: type, values: tuple[Any, ...]) -> Any:
        """Return Numba's result for an object of this class and these values. Its entry point looks at no types."""
        kinds = ObjectType(cls), self.typeof_pyval(values)
        self.compile(kinds)
        return self.overloads[kinds]


def returns_a_number(code: Any) -> bool:
    """Say whether some machine code returns only a number, a bool or None."""
    kind = code.signature.return_type
    return isinstance(getattr(kind, "type", kind), types.NoneType | types.Number | types.Boolean)


def dispatcher_of(function: Callable[..., Any], known: dict[str, Any]) -> Any:
    """Return the dispatcher for a function as it is now, and add it to those that are `known` if it is new."""
    if not IS_ENABLED:
        return function
    with global_compiler_lock:  # which also stops the encoder's clock
        teach_new_classes()
        version = version_of(function)
        if version.hash not in known:
            known[version.hash] = PluginDispatcher(function, version)
        return known[version.hash]


def callee_type(callee: Marked) -> Any:
    """Return the Numba type of a function as it is now. It takes its options from whichever function calls it."""
    teach_new_classes()
    version = version_of(callee.py_func)
    if (callee, version.hash) not in _callees:
        copy = register_jitable(**_SHARED if callee.is_small else _INLINED)(positional(callee.py_func))
        cpu_target.typing_context.refresh()
        _callees[callee, version.hash] = version, cpu_target.typing_context.resolve_value_type(copy)
    return _callees[callee, version.hash][1]

"""Hand a plugin's function to Numba: to be called from Python, or from other compiled code."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from minivvc.jit.caching.cache import Cache
from minivvc.jit.caching.fingerprint import Fingerprint
from minivvc.jit.compiler import IS_ENABLED, LEAN, Signature, link
from minivvc.jit.plugins.checking import OneSignature, PluginCompiler, PluginDispatcher, SmallCompiler
from minivvc.jit.plugins.classes import teach_new_classes
from minivvc.jit.plugins.marks import Marked, positional
from minivvc.jit.plugins.versions import PluginWalk, version_of

_INLINED = {"forceinline": True, "pipeline_class": PluginCompiler}
_SHARED = {"forceinline": False, "pipeline_class": SmallCompiler}

# Numba compiles a function once, with the values that its globals have then. So each version is a copy of its own.
_callees: dict[tuple[Marked, str], tuple[Fingerprint, Any]] = {}


class PluginCache(Cache):
    is_fresh = False  # whether to pass over what other processes have compiled
    written: set[str] = set()  # noqa: RUF012 (by this process)

    def read(self, name: str) -> bytes | None:
        return None if self.is_fresh and name not in self.written else super().read(name)

    def write(self, name: str, content: bytes) -> None:
        super().write(name, content)
        self.written.add(name)


class MachineCode:
    """What Python calls of one function: its fast form, and its checked one.

    In that, a wrong index raises an IndexError that names its line, and a lean function refuses other types.
    """

    def __init__(self, function: Callable[..., Any], lean: bool, allocates: bool) -> None:
        self._function, self._lean, self._options = function, lean, {} if allocates else LEAN
        self._version: Fingerprint | None = None
        self._dispatchers: dict[bool, Any] = {}  # by whether it is checked
        self._signature: Signature | None = None  # one for both forms, so that the checks are of what the fast one does

    def current(self, arguments: tuple[Any, ...], checked: bool) -> Any:
        """Return the machine code, for the globals and helpers as they are now."""
        if not IS_ENABLED:
            return self._function
        checked = checked or bool(numba.config.BOUNDSCHECK)
        with global_compiler_lock:  # which also stops the encoder's clock
            teach_new_classes()
            version = version_of(self._function)
            if not self._version or version.hash != self._version.hash:
                self._version, self._dispatchers, self._signature = version, {}, None
            dispatcher = self._dispatchers[checked] = self._dispatchers.get(checked) or self._dispatcher(checked)
            if not self._lean:
                return dispatcher
            signature = self._signature or tuple(map(numba.typeof, arguments))
            entry_point = dispatcher.compile(signature)
            self._signature = signature
            return dispatcher if checked else entry_point

    def _dispatcher(self, checked: bool) -> Any:
        options = self._options | {"boundscheck": checked}
        kind = OneSignature if self._lean else PluginDispatcher
        dispatcher = kind(self._function, targetoptions={"nopython": True, **options}, pipeline_class=PluginCompiler)
        dispatcher._cache = PluginCache(self._function, options, PluginWalk, link)
        return dispatcher


def callee_type(callee: Marked) -> Any:
    """Return the Numba type of a function as it is now. It takes its options from whichever function calls it."""
    teach_new_classes()
    version = version_of(callee.py_func)
    if (callee, version.hash) not in _callees:
        copy = register_jitable(**_SHARED if callee.is_small else _INLINED)(positional(callee.py_func))
        cpu_target.typing_context.refresh()
        _callees[callee, version.hash] = version, cpu_target.typing_context.resolve_value_type(copy)
    return _callees[callee, version.hash][1]

"""The fingerprint of a plugin's code, which can also name marked functions and classes, and can extend Numba."""

import dis
from collections.abc import Callable
from types import FunctionType
from typing import Any

from numba import types
from numba.core import imputils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing import templates

from minivvc.jit.caching.fingerprint import Fingerprint, Walk, hash_of_folders, is_versioned, names_in
from minivvc.jit.plugins.marks import Marked, classes, is_compiled, members_of

_LINEAR_ALGEBRA = ("@", "@=", "dot", "vdot", "linalg")


def version_of(function: Callable[..., Any]) -> Fingerprint:
    """Hash a function, so that equal hashes mean equal machine code.

    An argument can bring any named tuple's methods.
    """
    return PluginWalk().fingerprint(function, [cls for cls in classes if issubclass(cls, tuple)])


@global_compiler_lock  # type: ignore[untyped-decorator]  # which stops the encoder's clock
def may_start_threads(function: Callable[..., Any]) -> bool:
    """Say whether a function reaches code that minivvc has not compiled, such as a parallel loop or BLAS."""
    walk = PluginWalk()
    if not walk.fingerprint(function, None).is_portable:
        return True
    steps = (step for reached in walk.functions for step in dis.get_instructions(reached))
    return any(word in _LINEAR_ALGEBRA for step in steps for word in step.argrepr.split())


class PluginWalk(Walk):
    COMPILER = Walk.COMPILER + hash_of_folders("jit/plugins")

    def __init__(self) -> None:
        super().__init__()
        self._marked: list[type] = []
        self._extensions = _foreign_extensions()

    def describe_function(self, function: Any) -> object:
        _, names = names_in(function.__code__) if hasattr(function, "__code__") else ((), ())
        extensions = [self.describe_opaque(extension) for name, extension in self._extensions if name in names]
        return [super().describe_function(function), extensions]

    def describe(self, value: Any) -> object:
        match value:
            case Marked():
                return self.describe_callee(value.py_func, {"small": value.is_small})
            case type() if value in self._marked:
                return self._marked.index(value)
            case type() if value in classes:
                self._marked.append(value)
                methods = [[name, self.describe_callee(function, {})] for name, function, _ in members_of(value)]
                shape = super().describe(value) if issubclass(value, tuple) else self.describe(value._numba_type_)  # type: ignore[attr-defined]
                return [value.__module__, value.__qualname__, shape, methods]
            case types.Type() if isinstance(cls := getattr(value, "cls", None), type):
                return [super().describe(value), self.describe(cls)]
        return "is_compiled" if value is is_compiled else super().describe(value)


def _foreign_extensions() -> list[tuple[str, object]]:
    """List what others have taught Numba about NumPy's or Python's functions, or its own types, as `@overload` does.

    Those functions are known only by their names, which then no longer say what they compile to.
    """
    typing, lowering = templates.builtin_registry, imputils.builtin_registry
    taught = [(template.key, getattr(template, "_overload_func", None)) for template in typing.functions]
    taught += [(getattr(each, "_attr", None), getattr(each, "_overload_func", None)) for each in typing.attributes]
    taught += [(target, emitter) for emitter, target, _ in lowering.functions]
    return [
        (getattr(target, "__name__", str(target)), extension)
        for target, extension in taught
        if isinstance(extension, FunctionType) and not is_versioned(extension.__globals__.get("__name__"))
    ]

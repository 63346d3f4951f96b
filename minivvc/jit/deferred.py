"""A plugin's function, compiled at its first call, and the switch between its fast and its checked form.

Numba is not imported until then, so that listing strategies stays instant.
"""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from operator import attrgetter
from typing import Any

# A call goes straight to the machine code, with no Python frame between.
_FAST, _CHECKED = property(attrgetter("_fast")), property(attrgetter("_checked"))


class Deferred:
    """Callable from Python and from compiled code, which passes on whether it is lean and whether it is checked.

    lean: compile it only for the types of its first call, and without reference counts.
    dissolved: have Numba merge it into a compiled caller before types are known.
    """

    __call__ = _FAST

    def __init__(self, function: Callable[..., Any], *, lean: bool = False, dissolved: bool = False) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, {"inline": "always"} if dissolved else {}  # Numba's names
        self._lean = lean
        self._signature: tuple[Any, ...] | None = None
        self._fast, self._checked = partial(self._first_call, False), partial(self._first_call, True)

    def _first_call(self, checked: bool, /, *arguments: Any, **keywords: Any) -> Any:
        from minivvc.jit.compiler import plugin_kernel, signature_of

        signature = self._signature
        if self._lean and signature is None:
            signature = signature_of(arguments)
        target = plugin_kernel(self.py_func, signature, checked)
        self._signature = signature  # one for both forms, so that the checks are of what the fast one does
        setattr(self, "_checked" if checked else "_fast", target)
        return target(*arguments, **keywords)

    @cached_property
    def _numba_type_(self) -> Any:  # how Numba recognises a callee
        from minivvc.jit.compiler import plugin_routine

        return plugin_routine(self.py_func)


def set_checked(checked: bool) -> None:
    """From now on every `Deferred` runs with its indices and its arguments' types checked, or runs at full speed."""
    Deferred.__call__ = _CHECKED if checked else _FAST  # type: ignore[method-assign, assignment]

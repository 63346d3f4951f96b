"""A cache of machine code that is never stale.

Numba's own notices only edits to the file that defines a function, though it also bakes in the routines, tables and
data that the function names. This one files the code under a fingerprint of all those.
"""

import hashlib
import itertools
import pickle
import platform
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import llvmlite.binding
import numba
import numpy as np
from numba.core import serialize
from numba.core.bytecode import FunctionIdentity
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.sigutils import normalize_signature

from minivvc.jit import store
from minivvc.jit.fingerprint import Fingerprint, OpaqueError, fingerprint

Link = Callable[[Callable[..., Any]], None]  # makes a routine's symbol known

# This package decides how everything is compiled. It is read as it is imported, before any later edit.
_COMPILER = [hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(Path(__file__).parent.glob("*.py"))]
_NUMBA_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "OPT", "USING_SVML")

# Numba tells namesakes apart by a serial number. Were every process to count from 1, two versions of a function
# could come out of the cache under one symbol, and the second would run the code of the first.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))

_as_first_compiled: WeakKeyDictionary[Callable[..., Any], str] = WeakKeyDictionary()
_written: set[str] = set()  # by this process


class Cache:
    """One function's entries. Numba's dispatcher calls `load_overload`, and `save_overload` if it had to compile."""

    fresh_plugins = False  # whether to pass over what other processes have compiled of plugins
    cache_path = None  # Numba asks

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], is_plugin: bool, link: Link) -> None:
        self._function, self._options, self._is_plugin, self._link = function, options, is_plugin, link

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not (found := self._fingerprint(signature)):
            return None
        for routine in found.symbols:
            self._link(routine)
        name = self._name(found)
        if (self.fresh_plugins and self._is_plugin and name not in _written) or not (content := store.read(name)):
            return None
        with suppress(Exception):  # a module that the entry names may be gone
            symbols, *parts = pickle.loads(content)
            if self._options.get("_nrt", True):
                rtsys.initialize(context)
                if not all(map(llvmlite.binding.address_of_symbol, symbols)):
                    context.refresh()  # imports all that Numba knows of NumPy: most of a second
            result = CompileResult._rebuild(context, *parts)
            # A record class that was defined twice is the same to us, but not to Numba.
            return result._replace(signature=result.signature.replace(args=normalize_signature(signature)[0]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not (found := self._fingerprint(signature)):
            return
        # Numba reuses a callee that it has compiled before, with the values that its globals had then.
        changed = [part for part, now in found.parts.items() if _as_first_compiled.setdefault(part, now) != now]
        if not (changed or result.lifted or result.library.has_dynamic_globals):  # the last holds addresses
            with suppress(pickle.PicklingError, TypeError):
                store.write(self._name(found), serialize.dumps((_symbols_needed(result), *result._reduce())))
                _written.add(self._name(found))

    def _fingerprint(self, signature: Any) -> Fingerprint | None:
        settings = [repr(getattr(numba.config, name)) for name in _NUMBA_SETTINGS]
        kinds = normalize_signature(signature)  # of the arguments, and of the result if that is given
        try:
            return fingerprint(self._function, [kinds, self._options, self._is_plugin, settings, _COMPILER])
        except OpaqueError:
            return None

    def _name(self, found: Fingerprint) -> str:
        return f"{_machine()}/{self._function.__name__.strip('<>')[:40]}-{found.whole[:32]}"


def _symbols_needed(result: Any) -> list[str]:
    module = result.library._final_module
    names = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    return [name for name in names if not name.startswith("llvm.")]


@cache
def _machine() -> str:
    """The folder for this CPU, this Python and these libraries."""
    _, cpu, _ = target = cpu_target.target_context.codegen().magic_tuple()
    details = hashlib.sha256(repr((target, llvmlite.__version__, np.__version__)).encode()).hexdigest()[:12]
    return f"python-{platform.python_version()}-numba-{numba.__version__}-{cpu}-{details}"

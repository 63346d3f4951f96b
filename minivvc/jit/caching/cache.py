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
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba.core import serialize
from numba.core.bytecode import FunctionIdentity
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.sigutils import normalize_signature

from minivvc.jit import routines
from minivvc.jit.caching import store
from minivvc.jit.caching.fingerprint import Fingerprint, Walk

_NUMBA_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "OPT", "USING_SVML")

# Numba tells namesakes apart by a serial number. Were every process to count from 1, two versions of a function
# could come out of the cache under one symbol, and the second would run the code of the first.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))


class Cache:
    """One function's entries. Numba's dispatcher calls `load_overload`, and `save_overload` if it had to compile."""

    cache_path = None  # Numba asks

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], walk: type[Walk]) -> None:
        self._function, self._options, self._walk = function, options, walk

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._fingerprint(signature)
        if not (found.is_portable and (content := store.read(self._name(found)))):
            return None
        try:
            symbols, *parts = pickle.loads(content)
            callees = [routines.in_slot(name) for name in symbols if name.startswith(routines.PREFIX)]
            if self._options.get("_nrt", True):
                rtsys.initialize(context)
                if not all(map(llvmlite.binding.address_of_symbol, symbols)):
                    context.refresh()  # imports all that Numba knows of NumPy: most of a second
            result = CompileResult._rebuild(context, *parts)
        except Exception:  # a module that the entry names may be gone
            return None
        for callee in callees:
            routines.Routine.needed(callee)
        # A record class that was defined twice is the same to us, but not to Numba.
        return result._replace(signature=result.signature.replace(args=normalize_signature(signature)[0]))

    def save_overload(self, signature: Any, result: Any) -> None:
        found = self._fingerprint(signature)
        if found.is_portable and not (result.lifted or result.library.has_dynamic_globals):  # the last holds addresses
            with suppress(pickle.PicklingError, TypeError):
                store.write(self._name(found), serialize.dumps((_symbols_needed(result), *result._reduce())))

    def _fingerprint(self, signature: Any) -> Fingerprint:
        settings = [repr(getattr(numba.config, name)) for name in _NUMBA_SETTINGS]
        kinds = normalize_signature(signature)  # of the arguments, and of the result if that is given
        return self._walk().fingerprint(self._function, [kinds, self._options, settings])

    def _name(self, found: Fingerprint) -> str:
        return f"{_machine()}/{self._function.__name__.strip('<>')[:40]}-{found.hash[:32]}"


def _symbols_needed(result: Any) -> list[str]:
    module = result.library._final_module
    names = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    return [name for name in names if not name.startswith("llvm.")]


@cache
def _machine() -> str:
    """Return the folder for this CPU, this Python and these libraries."""
    _, cpu, _ = target = cpu_target.target_context.codegen().magic_tuple()
    details = hashlib.sha256(repr((target, llvmlite.__version__, np.__version__)).encode()).hexdigest()[:12]
    return f"python-{platform.python_version()}-numba-{numba.__version__}-{cpu}-{details}"

"""How the sample loops get compiled. No codec knowledge lives here.

This package uses parts of Numba that are not public, so pyproject.toml allows only the tested versions. Most uses teach
Numba something, which then holds for all Numba code in the process. Look here first when a new Numba breaks something:

- `compiler.py` and `routines.py` compile a function once, and not into each caller.
- `lowering/objects.py`, `lowering/lists.py`, `lowering/arena.py` and `lowering/memory.py` share objects with Python.
- `lowering/emitting.py` and `lowering/lanes.py` give SIMD, and `lowering/idioms.py` some everyday Python.
- `pipeline.py` shortens the first run, `caching/cache.py` is never stale, and `clock.py` leaves compiling untimed.
- `plugins/classes.py` gives `block` and `base` their methods, and `plugins/rewriting.py` gives `is_compiled()`.
- `plugins/compiler.py` and `plugins/checking.py` name a wrong index's line, and guard the encoder's arrays.
- `plugins/versions.py` lets the cache notice an `@overload` of a NumPy function.
"""

from importlib.util import find_spec

from minivvc.common.errors import MinivvcError

if not find_spec("numba"):
    raise MinivvcError(
        "this needs Numba, which is not installed, and which has no wheel for some machines, such as Intel Macs; "
        "minivvc.textbook, minivvc.standard and chapters 1 to 8 of the course work without it"
    )

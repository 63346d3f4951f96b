"""Call a routine's machine code, which otherwise only kernels can do, or swap it for another's."""

import inspect
import textwrap
from functools import cache

import numba

from minivvc.jit import compiler, routines


@cache
def _caller(routine):
    return numba.njit(lambda arguments: routine(*arguments))


def call(routine, *arguments):
    return _caller(routine)(arguments)


def plant(monkeypatch, function, right, wrong, owner=None):
    """For one test, let all compiled callers of a function or a method get a version with some other words."""
    real = routines.method_of(owner, function.__name__) if owner else routines.of_function[function]
    source = textwrap.dedent(inspect.getsource(function)).removeprefix("@routine\n")
    assert right in source
    exec(source.replace(right, wrong).replace("def ", "def faulty_", 1), scope := dict(function.__globals__))
    compiler.link(faulty := routines.Routine(scope[f"faulty_{function.__name__}"], owner))
    monkeypatch.setattr(real.slot.pointer, "value", faulty.slot.pointer.value)

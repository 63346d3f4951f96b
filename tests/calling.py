"""Call a routine's machine code, which otherwise only kernels can do."""

from functools import cache

import numba


@cache
def _caller(routine):
    return numba.njit(lambda arguments: routine(*arguments))


def call(routine, *arguments):
    return _caller(routine)(arguments)

"""Teach Numba the functions of `pairs`, in the portable forms that LLVM turns into one instruction each."""

from typing import Any

from llvmlite import ir
from numba import types

from minivvc.jit import pairs
from minivvc.jit.lanes import LANES
from minivvc.jit.lowering.emitting import emits
from minivvc.jit.lowering.lanes import LANES_TYPE, VECTOR, LanesType, absolute, address, shuffle
from minivvc.jit.pairs import PAIRED

_SHORTS, _WIDENED = ir.VectorType(ir.IntType(16), PAIRED), ir.VectorType(ir.IntType(32), PAIRED)


def _add_neighbours(builder: Any, values: Any) -> Any:
    even, odd = (shuffle(builder, values, values, [*range(start, PAIRED, 2)]) for start in (0, 1))
    return builder.add(even, odd)


def _load_type(array: Any, *position: Any) -> Any:
    is_plane = array.ndim == 2 and array.dtype == types.int16 and array.layout == "C"
    return LANES_TYPE(array, *position) if is_plane else None


@emits(pairs.load_pairs, _load_type, types.Array, types.Integer, types.Integer)
def _load_pairs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = address(context, builder, signature, arguments, PAIRED)
    return builder.load(builder.bitcast(first, VECTOR.as_pointer()), align=2)


@emits(pairs.pair, LANES_TYPE, LanesType, LanesType)
def _pair(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first, second = arguments
    return builder.or_(builder.and_(first, VECTOR(0xFFFF)), builder.shl(second, VECTOR(16)))


@emits(pairs.multiply_pairs, LANES_TYPE, LanesType, LanesType)
def _multiply_pairs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    a, b = (builder.sext(builder.bitcast(each, _SHORTS), _WIDENED) for each in arguments)
    return _add_neighbours(builder, builder.mul(a, b))


@emits(pairs.pair_distances, LANES_TYPE, LanesType, LanesType)
def _pair_distances(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    difference = builder.sub(*(builder.bitcast(each, _SHORTS) for each in arguments))
    return builder.bitcast(absolute(builder, difference), VECTOR)


@emits(pairs.interleave, types.UniTuple(LANES_TYPE, 2), LanesType, LanesType)
def _interleave(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    even, odd = arguments
    order = [n // 2 + LANES * (n % 2) for n in range(PAIRED)]
    halves = [shuffle(builder, even, odd, order[start : start + LANES]) for start in (0, LANES)]
    return context.make_tuple(builder, signature.return_type, halves)

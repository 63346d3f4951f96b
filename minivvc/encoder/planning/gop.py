"""The group of pictures (GOP): in which order pictures are coded, and what each may refer to.

Random access jumps ahead to a key picture, then codes the middle of each gap between coded pictures, so that
most pictures are predicted from both sides. Each halving is one more temporal layer. Low delay is the same
with groups of one.
"""

from collections.abc import Iterator
from typing import NamedTuple

from minivvc.standard.picture import Slice

KEY_MEMORY = 16  # an older key picture is worth keeping only this many pictures back
LOW_DELAY_CYCLE = 4  # in low delay every fourth picture is finer, and is remembered longer


class Plan(NamedTuple):
    header: Slice
    layer: int  # how little the other pictures depend on it; 0 is a key picture


class _Place(NamedTuple):
    poc: int
    layer: int
    ancestors: tuple[int, ...]  # all that it may refer to; with any more, a decoder would run out of room


def intra_plan() -> Plan:
    return Plan(Slice(poc=0, temporal_id=0), layer=0)


def depth_of(gop: int) -> int:
    """The highest temporal layer."""
    return (gop - 1).bit_length()


def plan_group(keys: list[int], length: int, references: int, low_delay: bool) -> tuple[list[Plan], list[int]]:
    """Plan the `length` pictures after the last of `keys`. Also returns the keys that the next group may use."""
    first, last = keys[-1], keys[-1] + length
    order = [_Place(last, 0, (*keys,)), *_halve(first, last, 1, (*keys, last))]
    older = [key for key in keys if last - key <= KEY_MEMORY and not (low_delay and key % LOW_DELAY_CYCLE)]
    next_keys = [*older, last][-references:]
    lists = [_nearest(place, references) for place in order]
    layers = dict.fromkeys(keys, -1) | {place.poc: place.layer for place in order}

    plans = []
    for index, ((poc, layer, _), (l0, l1)) in enumerate(zip(order, lists, strict=True)):
        needed_later = {other for pair in lists[index + 1 :] for side in pair for other in side} | {*next_keys}
        coded = {*keys, *(place.poc for place in order[:index])}
        kept = tuple(sorted(coded & needed_later - {*l0, *l1}))
        # Of the two nearest pictures, the one coded later has motion over the shorter span.
        collocated_list = int(layers[l1[0]] > layers[l0[0]])
        header = Slice(poc, layer, (l0, l1), kept, poc in needed_later, collocated_list)
        plans.append(Plan(header, (0, 2, 1, 2)[poc % LOW_DELAY_CYCLE] if low_delay else layer))
    return plans, next_keys


def _halve(before: int, after: int, layer: int, ancestors: tuple[int, ...]) -> Iterator[_Place]:
    if after - before > 1:
        middle = (before + after + 1) // 2
        yield _Place(middle, layer, ancestors)
        yield from _halve(before, middle, layer + 1, (*ancestors, middle))
        yield from _halve(middle, after, layer + 1, (*ancestors, middle))


def _nearest(place: _Place, count: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """List 0 looks back first and list 1 ahead. Each fills up from the other side."""
    past = sorted((poc for poc in place.ancestors if poc < place.poc), reverse=True)
    future = sorted(poc for poc in place.ancestors if poc > place.poc)
    return (*past, *future)[:count], (*future, *past)[:count]

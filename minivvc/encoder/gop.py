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


def intra_plan() -> Plan:
    return Plan(Slice(poc=0, temporal_id=0), layer=0)


def depth_of(gop: int) -> int:
    """The highest temporal layer."""
    return (gop - 1).bit_length()


def plan_group(keys: list[int], length: int, references: int, low_delay: bool) -> tuple[list[Plan], list[int]]:
    """Plan the `length` pictures after the last of `keys`. Also returns the keys that the next group may use."""
    first, last = keys[-1], keys[-1] + length
    order = [(last, 0), *_halve(first, last, 1)]
    older = [key for key in keys if last - key <= KEY_MEMORY and not (low_delay and key % LOW_DELAY_CYCLE)]
    next_keys = [*older, last][-references:]

    layers = dict.fromkeys(keys, -1)
    lists = []
    for poc, layer in order:
        usable = [other for other, other_layer in layers.items() if other_layer < layer]
        past = sorted((other for other in usable if other < poc), reverse=True)
        future = sorted(other for other in usable if other > poc)
        lists.append((tuple(past + future)[:references], tuple(future + past)[:references]))
        layers[poc] = layer

    plans = []
    for index, ((poc, layer), (l0, l1)) in enumerate(zip(order, lists, strict=True)):
        needed_later = {other for pair in lists[index + 1 :] for side in pair for other in side} | {*next_keys}
        coded = {*keys, *(other for other, _ in order[:index])}
        kept = tuple(sorted(coded & needed_later - {*l0, *l1}))
        # Of the two nearest pictures, the one coded later has motion over the shorter span.
        collocated_list = int(layers[l1[0]] > layers[l0[0]])
        header = Slice(poc, layer, (l0, l1), kept, poc in needed_later, collocated_list)
        plans.append(Plan(header, (0, 2, 1, 2)[poc % LOW_DELAY_CYCLE] if low_delay else layer))
    return plans, next_keys


def _halve(before: int, after: int, layer: int) -> Iterator[tuple[int, int]]:
    if after - before > 1:
        middle = (before + after + 1) // 2
        yield middle, layer
        yield from _halve(before, middle, layer + 1)
        yield from _halve(middle, after, layer + 1)

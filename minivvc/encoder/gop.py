"""The group of pictures (GOP): in which order pictures are coded, and what each may refer to.

Random access jumps ahead to a key picture, then codes the middle of each gap between coded pictures, so that
most pictures are predicted from both sides. Each halving is one more temporal layer. Low delay is the same
with groups of one.
"""

from collections.abc import Iterator
from typing import NamedTuple

from minivvc.standard.picture import PictureType, Slice

MAX_DPB_SIZE = 8  # pictures that any level lets a decoder hold; the deepest GOP needs them all
KEY_MEMORY = 16  # an older key picture is worth keeping only this many pictures back
FEWEST_POC_BITS = 6
SHORT_GOP = 8  # a GOP of this length is not made any shorter
LOW_DELAY_CYCLE = 4  # in low delay every fourth picture is finer, and is remembered longer


class Plan(NamedTuple):
    number: int  # in display order, from the start of the clip
    header: Slice
    layer: int  # how little the other pictures depend on it; 0 is a key picture
    period: int  # the number of the intra picture that decoding must start from, to reach it and its GOP

    @property
    def references(self) -> list[list[int]]:
        """Return the two lists, by number and not by POC."""
        return [[self.number - self.header.poc + poc for poc in side] for side in self.header.references]


class _GopEntry(NamedTuple):
    poc: int
    layer: int
    ancestors: tuple[int, ...]  # all that it may refer to; with any more, a decoder would run out of room


def depth_of(gop: int) -> int:
    """Return the highest temporal layer."""
    return (gop - 1).bit_length()


def poc_bits_for(gop: int, references: int) -> int:
    """Return the bits of POC that headers need.

    All the pictures that a decoder holds at one time must span less than half of the range of those bits (H.266 C.4).
    """
    span = gop + KEY_MEMORY * (references > 1)
    return max(span.bit_length() + 1, depth_of(gop) + 2, FEWEST_POC_BITS)


def widely_used(start: int, key: int) -> list[int]:
    """Return the pictures of a GOP that more than their two neighbours are predicted from."""
    between = _halve(start, key, 1, (start, key))
    return [key, *(poc for poc, _, ancestors in between if min(abs(poc - other) for other in ancestors) > 2)]


class GopPlanner:
    """Plans one GOP after another, and remembers the key pictures that the next may refer to."""

    def __init__(self, references: int, low_delay: bool) -> None:
        self._references = references  # the pictures in each list
        self._low_delay = low_delay
        self.last = -1  # the number of the last picture that has a plan
        self.period = 0  # ... of the last intra picture
        self._origin = 0  # ... of the picture whose POC is 0
        self._keys: list[int] = []  # the POCs that the next GOP may refer to

    def restart(self, key: int) -> list[Plan]:
        """Plan the pictures up to number `key`, which is an IDR. The others lead it, and refer to nothing earlier."""
        self._origin = self.last + 1
        self.last = self.period = key
        last = key - self._origin
        self._keys = [last]
        leading = list(_lead(last, (last,)))
        types = PictureType.IDR_W_RADL if leading else PictureType.IDR, PictureType.RADL
        return list(self._plans([_GopEntry(last, 0, ()), *leading], types, [], key))

    def add(self, key: int, is_intra: bool) -> list[Plan]:
        """Plan the pictures up to number `key`, which is a CRA if it is intra."""
        last = key - self._origin
        room = MAX_DPB_SIZE - 1 - depth_of(key - self.last)  # beside the new key, and one picture of each layer
        keys = self._keys = self._keys[-room:]
        between = list(_halve(keys[-1], last, 1, (*keys, last)))
        order = [_GopEntry(last, 0, () if is_intra else (*keys,)), *between]
        self._keys = [last] if is_intra else self._worth_keeping(last)
        types = (PictureType.CRA, PictureType.RASL) if is_intra else (PictureType.TRAIL, PictureType.TRAIL)
        period = key if is_intra and not between else self.period
        self.last = key
        self.period = key if is_intra else self.period
        return list(self._plans(order, types, keys, period))

    def _plans(
        self, order: list[_GopEntry], types: tuple[PictureType, PictureType], keys: list[int], period: int
    ) -> Iterator[Plan]:
        """Make the headers. Each names its own references, and also those that must be kept for later pictures.

        `types` are those of the first picture and of the others, and `keys` are the POCs that are held already.
        """
        lists = [_nearest(entry, self._references) for entry in order]
        layers = dict.fromkeys(keys, -1) | {entry.poc: entry.layer for entry in order}
        for index, (poc, layer, _) in enumerate(order):
            l0, l1 = lists[index]
            needed_later = {other for pair in lists[index + 1 :] for side in pair for other in side} | {*self._keys}
            coded = {*keys, *(entry.poc for entry in order[:index])}
            kept = tuple(sorted(coded & needed_later - {*l0, *l1}))
            # Of the two nearest pictures, the one coded later has motion over the shorter span.
            collocated_list = int(bool(l0) and layers[l1[0]] > layers[l0[0]])
            header = Slice(poc, layer, (l0, l1), kept, poc in needed_later, collocated_list, types[min(index, 1)])
            rank = (0, 2, 1, 2)[poc % LOW_DELAY_CYCLE] if self._low_delay else layer
            yield Plan(self._origin + poc, header, rank, period)

    def _worth_keeping(self, last: int) -> list[int]:
        older = [key for key in self._keys if last - key <= KEY_MEMORY]
        if self._low_delay:
            older = [key for key in older if key % LOW_DELAY_CYCLE == 0]
        return [*older, last][-self._references :]


def _halve(before: int, after: int, layer: int, ancestors: tuple[int, ...]) -> Iterator[_GopEntry]:
    if after - before > 1:
        middle = (before + after + 1) // 2
        yield _GopEntry(middle, layer, ancestors)
        yield from _halve(before, middle, layer + 1, (*ancestors, middle))
        yield from _halve(middle, after, layer + 1, (*ancestors, middle))


def _lead(after: int, ancestors: tuple[int, ...]) -> Iterator[_GopEntry]:
    """Work back to POC 0, in GOPs that get shorter as fewer pictures are left to gain from their key pictures."""
    if after > 0:
        key = after // 2 if after > SHORT_GOP else 0
        yield _GopEntry(key, 0, ancestors)
        yield from _lead(key, (*ancestors, key))
        yield from _halve(key, after, 1, (*ancestors, key))


def _nearest(entry: _GopEntry, count: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """List 0 looks back first and list 1 ahead. Each fills up from the other side."""
    past = sorted((poc for poc in entry.ancestors if poc < entry.poc), reverse=True)
    future = sorted(poc for poc in entry.ancestors if poc > entry.poc)
    return (*past, *future)[:count], (*future, *past)[:count]

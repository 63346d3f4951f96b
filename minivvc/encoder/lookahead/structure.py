"""Where each GOP ends, and which pictures are intra.

A GOP can end on an intra picture, and the pictures before it then *lead* it. Usually that is an IDR, and they refer
only ahead, so a decoder that starts there shows them all. In an open GOP it is a CRA. They refer to both sides, which
saves bits, and such a decoder passes them over. A closed GOP ends on a key picture of its own, just before the IDR.
"""

from collections.abc import Iterator

from minivvc.encoder.config import Config
from minivvc.encoder.gop import SHORT_GOP, GopPlanner, Plan, depth_of, widely_used
from minivvc.encoder.lookahead.buffer import LookaheadBuffer
from minivvc.encoder.lookahead.scene_cuts import Scenes

USELESS = 0.9  # the inter/intra cost ratio at which the key picture before is too far away to serve the next


def plan_groups(buffer: LookaheadBuffer, scenes: Scenes, config: Config) -> Iterator[list[Plan]]:
    """Yield the plans of each GOP, in coding order. The first picture of a scene is a group by itself."""
    options = config.options
    planner = GopPlanner(config.effort.references, bool(options.low_delay))
    while buffer.has(first := planner.last + 1):
        due = planner.period + options.period  # the latest that the next intra picture can be
        if first in (0, due) or scenes.starts_at(first):
            key, is_intra = first, first in (0, due) or not options.closed_gop
        else:
            furthest = min(planner.last + config.gop, due - 1 if options.closed_gop else due)
            end = next((number for number in range(first, furthest) if scenes.ends_at(number)), furthest)
            if scenes.watching:
                end = _shortened(planner.last, end, scenes, before_idr=range(due - config.idr_gop, due))
            key, is_intra = _clear_of_flashes(planner.last, end, scenes), end == due
        is_idr = first == 0 or (is_intra and not options.open_gop)
        yield planner.restart(key) if is_idr else planner.add(key, is_intra)


def _shortened(start: int, end: int, scenes: Scenes, before_idr: range) -> int:
    """Halve a GOP for as long as a distant key picture would not pay.

    It does not if it can hardly be predicted, or if no later GOP gains from it. That is so if the scene ends with it,
    or if it is `before_idr`, so that the next pictures will lead an IDR. In a fade it always does, because the pictures
    between are blends of the two ends.
    """
    while end - start > SHORT_GOP:
        key = next((number for number in range(end, start, -1) if not scenes.is_flash(number)), end)
        is_last = scenes.ends_at(end) or (
            end in before_idr and not any(map(scenes.ends_at, range(end, before_idr.stop)))
        )
        if scenes.fades(start, key) or not (is_last or scenes.cost_ratio(key, start) > USELESS):
            break
        end = start + 2 ** (depth_of(end - start) - 1)
    return end


def _clear_of_flashes(start: int, end: int, scenes: Scenes) -> int:
    """Find the latest key picture with which no flash is a reference for many."""
    clear = (key for key in range(end, start, -1) if not any(map(scenes.is_flash, widely_used(start, key))))
    return next(clear, end)

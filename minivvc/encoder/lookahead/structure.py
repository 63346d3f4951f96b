"""Where each GOP ends, and which pictures are intra.

An open GOP can end on an intra picture, a CRA. The pictures before it then refer to both sides as usual, and are
passed over by a decoder that starts there. A closed GOP has to end on a key picture of its own, just before the IDR.
"""

from collections.abc import Iterator

from minivvc.encoder.config import Config
from minivvc.encoder.gop import Chain, Plan, depth_of, widely_used
from minivvc.encoder.lookahead.buffer import LookaheadBuffer
from minivvc.encoder.lookahead.scene_cuts import Scenes

SHORT_GOP = 8  # a GOP of this length is not made any shorter
USELESS = 0.9  # the inter/intra cost ratio at which the key picture before is too far away to serve the next


def plan_groups(buffer: LookaheadBuffer, scenes: Scenes, config: Config) -> Iterator[list[Plan]]:
    """Yield the plans of each GOP, in coding order. The first picture of a scene is a group by itself, as is an IDR."""
    chain = Chain(config.effort.references, config.options.low_delay)
    while buffer.has(first := chain.last + 1):
        due = chain.period + config.options.period  # the latest that the next intra picture can be
        if first == 0 or (first == due and not config.options.open_gop):
            yield [chain.start()]
        elif scenes.starts_at(first):
            yield chain.add(first, is_intra=bool(config.options.open_gop))
        else:
            furthest = min(chain.last + config.gop, due if config.options.open_gop else due - 1)
            end = next((number for number in range(first, furthest) if scenes.ends_at(number)), furthest)
            if scenes.watching:
                end = _shortened(chain.last, end, scenes)
            yield chain.add(_clear_of_flashes(chain.last, end, scenes), is_intra=end == due)


def _shortened(start: int, end: int, scenes: Scenes) -> int:
    """Halve a GOP for as long as a distant key picture would not pay.

    It does not if it can hardly be predicted, or if the scene ends with it, so that no later GOP gains from it. In a
    fade it always does, because the pictures between are blends of the two ends.
    """
    while end - start > SHORT_GOP:
        key = next((number for number in range(end, start, -1) if not scenes.is_flash(number)), end)
        if scenes.fades(start, key) or not (scenes.ends_at(end) or scenes.cost_ratio(key, start) > USELESS):
            break
        end = start + 2 ** (depth_of(end - start) - 1)
    return end


def _clear_of_flashes(start: int, end: int, scenes: Scenes) -> int:
    """Find the latest key picture with which no flash is a reference for many."""
    clear = (key for key in range(end, start, -1) if not any(map(scenes.is_flash, widely_used(start, key))))
    return next(clear, end)

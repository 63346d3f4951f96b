"""How lean a stream is: how few bits it has for each sample. Early termination spends its time by that.

In a lean stream, each bit that a search saves is a larger share of the whole. So a calm clip, or a high QP, is worth
more search for each bit than a busy clip or a low QP is.
"""

from collections import deque
from math import inf, log2

from minivvc.encoder.config import Config
from minivvc.encoder.lookahead.adaptive_qp import Dependence

RECENT = 65  # the pictures that the estimate is taken over
FEWEST = 8  # a stream's first picture is intra, so it counts as one among at least so many
LIMITS = (-3.3, 2.75)  # of the result; early termination was fitted to no streams beyond these
HYSTERESIS = 1.1  # a smaller change is ignored, so that a still scene is coded alike in each intra period
SMALL_PICTURE = 416 * 240
LESS_FOR_EACH_DOUBLING = 0.3  # of the picture's area: a large picture is lean, but its user waits long already


class Leanness:
    def __init__(self, config: Config) -> None:
        self._options = config.options
        video = config.sequence.video
        self._doublings = max(log2(video.width * video.height / SMALL_PICTURE), 0)
        self._recent: deque[float] = deque(maxlen=RECENT)
        self._held = inf

    def add(self, dependence: Dependence) -> None:
        """Take in a picture that the lookahead has studied."""
        self._recent.append(dependence.rate(self._options.qp, self._options.bit_depth))

    def estimate(self) -> float:
        """Return about 0 for 1/16 bit a sample, and 1 more for each halving of that."""
        rate = sum(self._recent) / max(len(self._recent), min(self._options.period, FEWEST))
        low, high = LIMITS
        latest = min(max(-log2(rate + 0.01), low), high)
        if abs(latest - self._held) > HYSTERESIS:
            self._held = latest
        return self._held - LESS_FOR_EACH_DOUBLING * self._doublings

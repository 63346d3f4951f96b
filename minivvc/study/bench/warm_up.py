"""The warm-up run: a strategy codes a few small pictures, always the same, and what it chooses there is hashed.

That is a check on its behaviour, by whatever way its model reaches it: a listing, a link, a child process or native
code. It also warms up, so that no strategy pays on the clock for loading its code.
"""

import hashlib
from contextlib import suppress
from functools import cache
from itertools import islice

from minivvc.common.errors import StrategyError
from minivvc.common.frame import Frame
from minivvc.common.paths import bundled_samples
from minivvc.dsp.search.stage import Stage
from minivvc.encoder.config import configure
from minivvc.encoder.encoder import encode_frames
from minivvc.encoder.observer import Observer
from minivvc.encoder.options import Options
from minivvc.encoder.search.replay import Replay
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.running import Strategy
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import InputOptions

SAMPLE, SIZE, QP = "plant", "128x96", 26
WHOLE, SHORT = 9, 3  # pictures: at the start of a bench, and before each job
_PLAIN = (("aqp", False), ("mctf", False), ("scenes", False))  # these would only take time


class _Choices(Observer):
    def __init__(self) -> None:
        self.hash = hashlib.sha256()

    def merge_pass(self, stage: Stage, replay: Replay) -> None:
        self.hash.update(repr((stage.evaluated(), stage.coarse_list())).encode())


def warm_up(strategy: Strategy, pictures: int) -> str:
    """Return a short hash for each picture, so that a short run gives the start of what a whole one gives."""
    video, frames = _pictures()
    options, choices = Options(qp=QP, gop=2, tools=_PLAIN), _Choices()
    hashes = ""
    with suppress(StrategyError):  # the real encode reports it
        for _ in islice(encode_frames(frames, configure(options, strategy, video), choices), pictures):
            hashes += choices.hash.hexdigest()[:16]
    return hashes


@cache
def _pictures() -> tuple[VideoFormat, list[Frame]]:
    path = next(path for path in bundled_samples() if path.stem == SAMPLE)
    with open_clip(path, InputOptions.parse(frames=WHOLE, scale=SIZE), Options.bit_depth) as clip:
        return clip.video, list(clip.frames)

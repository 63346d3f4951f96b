"""What every kind of input is turned into first: PyAV frames, and what is known about them."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import av

from minivvc.common.errors import MinivvcError
from minivvc.standard.video_format import HdrMetadata
from minivvc.video.reading.options import InputOptions
from minivvc.video.reading.passthrough import Passthrough
from minivvc.video.timing import Timeline


class InputPicture(NamedTuple):
    frame: av.VideoFrame | None  # None if it is lost
    fault: str = ""  # why it is lost or damaged
    time: float | None = None  # in seconds, by the file's clock
    duration: float = 0
    is_rest: bool = False  # it stands for all that the file should still have held

    @property
    def is_key(self) -> bool:
        return self.frame is not None and self.frame.key_frame


@dataclass
class Decoded:
    pictures: Iterator[InputPicture]
    fps: Fraction | None = None
    count: int | None = None
    pixel_aspect: Fraction | None = None
    siting: int | None = None  # of chroma, where the frames cannot say
    hdr: HdrMetadata | None = None  # for frames that do not repeat it
    crop: tuple[int, ...] = ()  # left, right, top and bottom
    timeline: Timeline | None = None  # of the frames that are asked for, unless they keep to `fps`
    passthrough: Passthrough | None = None  # what a container holds beside those frames


def damaged(name: str, number: int, picture: InputPicture, reading: InputOptions) -> None:
    """Stop at a damaged picture, unless the user asks to go on."""
    if not reading.keep_going:
        raise MinivvcError(
            f"{name} is truncated or damaged at frame {number}: {picture.fault}; --keep-going encodes what there is"
        )

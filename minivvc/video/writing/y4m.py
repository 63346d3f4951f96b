"""The reconstruction, as YUV4MPEG2."""

from collections.abc import Callable

from minivvc.common.frame import DisplayOrder, Frame
from minivvc.standard.video_format import VideoFormat
from minivvc.video.reading.y4m import MAGIC, SITING_TAGS


class Y4mWriter:
    """Takes pictures in coding order, and writes them in display order."""

    def __init__(self, write: Callable[[bytes], object], video: VideoFormat) -> None:
        self._write, self._order = write, DisplayOrder[Frame]()
        self._kind = "u1" if video.bit_depth == 8 else "<u2"
        aspect = "{}:{}".format(*video.pixel_aspect.as_integer_ratio()) if video.pixel_aspect else "0:0"
        words = [
            f"W{video.width} H{video.height} F{video.fps.numerator}:{video.fps.denominator} Ip A{aspect}",
            f"C{SITING_TAGS.get(video.colour.siting, '420jpeg')}" if video.bit_depth == 8 else "C420p10",
            f"XCOLORRANGE={'FULL' if video.colour.full_range else 'LIMITED'}\n",
        ]
        write(b" ".join([MAGIC, *(word.encode() for word in words)]))

    def write(self, number: int, frame: Frame) -> None:
        for due in self._order.release(number, frame):
            self._write(b"FRAME\n" + b"".join(plane.astype(self._kind).tobytes() for plane in due))

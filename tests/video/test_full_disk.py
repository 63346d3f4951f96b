"""A disk may fill at any moment of writing a container."""

import errno
import io
import sys
from contextlib import ExitStack, closing

import pytest
from helpers import INPUTS

from minivvc.encoder.config import configure
from minivvc.encoder.encoder import encode_frames
from minivvc.encoder.options import Options
from minivvc.strategy.finding.loader import load
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import InputOptions
from minivvc.video.writing.stream import StreamWriter
from minivvc.video.writing.tracks import Tracks


class Disk(io.RawIOBase):
    """It takes so many writes, and then no more."""

    def __init__(self, writes):
        self.data, self.left = io.BytesIO(), writes
        self.readinto, self.seek = self.data.readinto, self.data.seek
        self.readable = self.writable = self.seekable = lambda: True

    def write(self, data):
        self.left -= 1
        if self.left < 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        return self.data.write(data)


@pytest.mark.parametrize("container", ["mp4", "matroska"])
def test_each_failed_write_is_raised_once_and_nothing_is_printed(container, capfd, monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", sys.__unraisablehook__)
    with open_clip(INPUTS / "late_burst.mkv", InputOptions.parse(scale="32x16", frames=5), 10) as clip:
        config = configure(Options(), load("off"), clip.video)
        pictures = list(encode_frames(clip.frames, config))

    def write(disk):
        with ExitStack() as stack:
            file = io.BufferedRandom(disk, 64)
            stack.callback(disk.close)
            tracks = Tracks(clip.passthrough, container, True, stack)
            writer = stack.enter_context(closing(StreamWriter(file, container, config.sequence, None, tracks)))
            for picture in pictures:
                writer.write(picture.data, picture.number, picture.is_intra)
            writer.finish()

    write(roomy := Disk(1000))
    assert roomy.left < 998
    for writes in range(1000 - roomy.left):
        with pytest.raises(OSError, match="No space"):
            write(Disk(writes))
    assert "Traceback" not in capfd.readouterr().err

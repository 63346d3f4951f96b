"""VMAF of luma, from the libvmaf filter inside PyAV."""

import gc
import json
import tempfile
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import av.filter

from minivvc.common.frame import Frame
from minivvc.standard.video_format import VideoFormat
from minivvc.video.planes import planar_format, to_av
from minivvc.video.pyav import new_graph

MODEL = "vmaf_v0.6.1"
SMALLEST_SIDE = 34  # libvmaf's fourth scale reads outside smaller frames
TICK = Fraction(1, 25)


def why_no_vmaf(video: VideoFormat) -> str | None:
    if "libvmaf" not in av.filter.filters_available:
        return "this PyAV has no libvmaf"
    if min(video.width, video.height) < SMALLEST_SIDE:
        return f"VMAF needs at least {SMALLEST_SIDE} samples a side"
    return None


class Vmaf:
    """Give it the frames, and then ask once for their scores."""

    def __init__(self, video: VideoFormat) -> None:
        self._depth, self._count = video.bit_depth, 0
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "vmaf.json"
        self._graph: av.filter.Graph | None = new_graph()
        pix_fmt = av.VideoFormat(planar_format(video.bit_depth))
        self._inputs = [
            self._graph.add_buffer(width=video.width, height=video.height, format=pix_fmt, time_base=TICK)
            for _ in range(2)
        ]
        scorer = self._graph.add("libvmaf", log_path=str(self._log), log_fmt="json", model=f"version={MODEL}")
        for pad, source in enumerate(self._inputs):
            source.link_to(scorer, 0, pad)
        scorer.link_to(self._graph.add("buffersink"))
        self._graph.configure()

    def add(self, original: Frame, decoded: Frame) -> None:
        for source, samples in zip(self._inputs, (decoded, original), strict=True):
            frame = to_av(samples, self._depth)
            frame.pts, frame.time_base = self._count, TICK
            source.push(frame)
        self._count += 1
        self._drain()

    def scores(self) -> list[float]:
        self._finish()
        return [frame["metrics"]["vmaf"] for frame in json.loads(self._log.read_text())["frames"]]

    def close(self) -> None:
        self._finish()
        self._folder.cleanup()

    def _finish(self) -> None:
        """The filter writes its log as the graph is freed."""
        while self._inputs:
            self._inputs.pop().push(None)
        self._drain()
        self._graph = None
        if self._count and not self._log.exists():
            gc.collect()

    def _drain(self) -> None:
        with suppress(av.BlockingIOError, av.EOFError):
            while self._graph:
                self._graph.pull()

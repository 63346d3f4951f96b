"""VMAF of luma, from the libvmaf filter inside PyAV."""

import gc
import json
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import av.filter

from minivvc.frame import Frame
from minivvc.standard.video_format import VideoFormat
from minivvc.video.decoded import planar_format, to_av

SMALLEST_SIDE = 34  # libvmaf's fourth scale reads outside smaller frames


def why_no_vmaf(video: VideoFormat) -> str | None:
    if "libvmaf" not in av.filter.filters_available:
        return "this PyAV has no libvmaf"
    if min(video.width, video.height) < SMALLEST_SIDE:
        return f"VMAF needs at least {SMALLEST_SIDE} samples a side"
    return None


def vmaf(pairs: Iterable[tuple[Frame, Frame]], video: VideoFormat) -> float:
    """The mean score of (original, decoded) frames."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "vmaf.json"
        _run_filter(pairs, video, log)  # which writes the log as its graph is freed
        if not log.exists():
            gc.collect()
        return float(json.loads(log.read_text())["pooled_metrics"]["vmaf"]["mean"])


def _run_filter(pairs: Iterable[tuple[Frame, Frame]], video: VideoFormat, log: Path) -> None:
    graph, tick = av.filter.Graph(), Fraction(1, 25)
    pix_fmt = av.VideoFormat(planar_format(video.bit_depth))
    inputs = [
        graph.add_buffer(width=video.width, height=video.height, format=pix_fmt, time_base=tick) for _ in range(2)
    ]
    scorer, sink = graph.add("libvmaf", log_path=str(log), log_fmt="json"), graph.add("buffersink")
    for pad, source in enumerate(inputs):
        source.link_to(scorer, 0, pad)
    scorer.link_to(sink)
    graph.configure()

    def drain() -> None:
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                sink.pull()

    for number, (original, decoded) in enumerate(pairs):
        for source, samples in zip(inputs, (decoded, original), strict=True):
            frame = to_av(samples, video.bit_depth)
            frame.pts, frame.time_base = number, tick
            source.push(frame)
        drain()
    for source in inputs:
        source.push(None)
    drain()

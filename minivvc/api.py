"""`minivvc.encode`: from a clip to files. The command line is a thin layer over this."""

import gc
import io
import os
import shlex
import subprocess
import sys
from array import array
from collections.abc import Callable, Generator, Mapping
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from minivvc.encoder.options import Options
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.setup import Setup, set_up
from minivvc.encoder.stats import Totals
from minivvc.encoder.tools import parse_switches
from minivvc.errors import UsageError, whole_number
from minivvc.files import FORMAT, AnyPath, Output, outputs, to_json
from minivvc.standard.levels import bit_rate_excess, level_for
from minivvc.strategy.loader import load
from minivvc.strategy.running import Search
from minivvc.video.reading.clip import Clip, Source, files_of, open_clip
from minivvc.video.reading.decoded import notice
from minivvc.video.reading.options import Reading
from minivvc.video.reading.y4m import Y4mWriter
from minivvc.video.verify import Verifier
from minivvc.video.writing.stream import StreamWriter, container_for


@dataclass(frozen=True)
class Result:
    stats: dict[str, Any]  # what `--stats` writes
    data: bytes | None = field(repr=False)  # the Annex B stream, when there is no output file


def encode(
    source: Source,
    output: AnyPath | None = None,
    *,
    mmvd_strategy: str | Search = Options.mmvd_strategy,
    qp: int = Options.qp,
    preset: str = Options.preset,
    low_delay: bool = False,
    gop: int = Options.gop,
    intra_period: int | None = None,
    open_gop: bool | None = None,
    closed_gop: bool = False,
    mmvd_table: Literal["auto", 1, 2] = "auto",
    bit_depth: int = Options.bit_depth,
    hash: bool = False,
    lambda_scale: float = 1.0,
    tools: Mapping[str, bool] | None = None,
    start: int = 0,
    frames: int | None = None,
    scale: str | float | tuple[int, int] | None = None,
    fps: str | float | Fraction | None = None,
    size: str | tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    colour: str | None = None,
    keep_going: bool = False,
    recon: AnyPath | None = None,
    stats: AnyPath | None = None,
    trace: AnyPath | None = None,
    verify: bool = False,
    jobs: int = 1,
    progress: Callable[[int, int | None], None] | None = None,
) -> Result:
    """Encode a file or an iterable of frames, as `minivvc encode` does with the options of the same names.

    A frame is an `av.VideoFrame`, a (y, u, v) tuple of 4:2:0 planes (uint8, or 16-bit integers that hold
    10 bits), or a uint8 array of height x width (grey) or height x width x 3 (RGB). `progress` is called with
    the number of frames done and the number expected. Notices go to the logger "minivvc".

    >>> result = minivvc.encode("samples/plant.mp4", "plant.266", qp=27, tools={"bdof": False})
    >>> result.stats["psnr"]["y"]  # in dB
    """
    options = Options(
        mmvd_strategy,
        qp,
        preset,
        low_delay,
        gop,
        intra_period,
        mmvd_table,
        bit_depth,
        hash,
        lambda_scale,
        parse_switches(tools),
        open_gop,
        closed_gop,
    )
    reading = Reading.parse(start, frames, scale, fps, size, pix_fmt, colour, keep_going)
    if whole_number("jobs", jobs, 1) > 1 and trace is not None:
        raise UsageError("a trace is written by one process; leave out --jobs")
    container = container_for(output)
    strategy = load(options.mmvd_strategy)
    options = options.fit_for([strategy])
    inputs = [*files_of(source), *filter(None, [strategy.source])]

    with ExitStack() as stack:
        stream_file, recon_file, stats_file, trace_file = stack.enter_context(
            outputs(output, recon, stats, trace, inputs=inputs)
        )
        clip = stack.enter_context(open_clip(source, reading, options.bit_depth))
        if clip.sound_start is not None:
            notice(f"audio is not carried over; {_sound_advice(source, output, clip, reading)}")
        setup = set_up(options, strategy, clip.video)
        stream = stream_file.file if stream_file else io.BytesIO()
        blame = stream_file.blame if stream_file else nullcontext
        recon_writer = Y4mWriter(recon_file.write, clip.video) if recon_file else None
        totals, verifier, sizes = Totals(setup), Verifier(), array("I")
        writer = stack.enter_context(closing(StreamWriter(stream, container, setup.sequence, clip.timeline)))
        for picture in stack.enter_context(closing(_pictures(clip, setup, jobs, trace_file))):
            with blame():
                writer.write(picture.data, picture.number, picture.is_intra)
            totals.add(picture)
            sizes.append(len(picture.data))
            if recon_writer:
                recon_writer.write(picture.number, picture.reconstruction)
            if verify:
                verifier.expect(picture.number, picture.reconstruction)
            if progress:
                progress(totals.frames, clip.expected_frames)
        with blame():
            writer.finish()
        if verify:
            verifier.check(stream, container)
        video = clip.video
        if excess := bit_rate_excess(level_for(video.width, video.height, video.fps), sizes, video.fps):
            notice(f"{excess}; a decoder may refuse it, and a higher --qp would help")
        summary = {"format": FORMAT, **totals.stats()}
        if stats_file:
            stats_file.write(to_json(summary))
    return Result(summary, stream.getvalue() if isinstance(stream, io.BytesIO) else None)


def _sound_advice(source: Any, output: Any, clip: Clip, reading: Reading) -> str:
    """The FFmpeg line that takes the sound from where the frames are taken."""
    if container_for(output) != "mp4" or reading.fps:  # FFmpeg upsets VVC's times when it copies from Matroska
        return "FFmpeg can put it back into an .mp4 that is made without --fps"
    words = ["ffmpeg", "-i", os.fspath(output)]
    if start := round(clip.sound_start or 0, 3):
        words += ["-ss", str(start)]
    if reading.frames:
        length = clip.timeline.length if clip.timeline else (clip.expected_frames or 0) / clip.video.fps
        words += ["-t", f"{float(length):.3f}"]
    joined = f"{os.fspath(output)[: -len('.mp4')]}-sound.mp4"
    words += ["-i", os.fspath(source), "-map", "0:v", "-map", "1:a", "-c", "copy", joined]
    return f"to put it back: {subprocess.list2cmdline(words) if sys.platform == 'win32' else shlex.join(words)}"


def _pictures(clip: Clip, setup: Setup, jobs: int, trace: Output | None) -> Generator[CodedPicture, None, None]:
    # Importing these compiles or loads the kernels, so it waits until the request is known to be sound.
    from minivvc.encoder.parallel import encode_in_parallel
    from minivvc.encoder.period import encode_frames
    from minivvc.encoder.trace import Tracer

    one_period = clip.expected_frames is not None and clip.expected_frames <= setup.options.period
    gc.freeze()  # or the garbage collector walks all of Numba's objects, again and again
    try:
        if jobs > 1 and not one_period:
            yield from encode_in_parallel(clip.frames, setup, jobs)
        else:
            yield from encode_frames(clip.frames, setup, Tracer(trace.write) if trace else None)
    finally:
        gc.unfreeze()

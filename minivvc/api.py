"""`minivvc.encode`: from a clip to files. The command line is a thin layer over this."""

import gc
import io
from collections.abc import Callable, Generator, Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import chain, islice
from math import ceil
from typing import Any, Literal

from minivvc.common.errors import UsageError, whole_number
from minivvc.common.frame import Frame
from minivvc.encoder.config import Setup, set_up
from minivvc.encoder.options import Options, parse_bit_rate
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.tools import parse_switches
from minivvc.run.jobs import frames_worth, most_jobs
from minivvc.run.outputs import FORMAT, AnyPath, outputs, to_json
from minivvc.run.workers import Workers
from minivvc.run.writer import Delivery
from minivvc.standard.levels import bit_rate_excess, level_for
from minivvc.strategy.finding.loader import load
from minivvc.strategy.running import Search
from minivvc.video.notices import notice, quietly
from minivvc.video.reading.clip import Clip, Source, can_be_read_again, files_of, open_clip
from minivvc.video.reading.options import Reading
from minivvc.video.writing.stream import container_for


@dataclass(frozen=True)
class Result:
    stats: dict[str, Any]  # what `--stats` writes
    data: bytes | None = field(repr=False)  # the Annex B stream, when there is no output file


def encode(
    source: Source,
    output: AnyPath | None = None,
    *,
    mmvd_strategy: str | Search = Options.mmvd_strategy,
    qp: int | None = None,
    bitrate: str | float | None = None,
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
    video_stream: int | None = None,
    no_audio: bool = False,
    recon: AnyPath | None = None,
    stats: AnyPath | None = None,
    trace: AnyPath | None = None,
    verify: bool = False,
    jobs: int | Literal["auto"] = 1,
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
        Options.qp if qp is None else qp,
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
    reading = Reading.parse(start, frames, scale, fps, size, pix_fmt, colour, keep_going, video_stream)
    bit_rate = None if bitrate is None else parse_bit_rate(bitrate)
    if bit_rate and qp is not None:
        raise UsageError("--bitrate chooses the QP; give it or --qp, not both")
    if bit_rate and not can_be_read_again(source):
        raise UsageError("--bitrate reads the clip more than once, which a pipe or an iterator does not allow")
    if jobs != "auto" and whole_number("jobs", jobs, 1) > 1 and trace is not None:
        raise UsageError("a trace is written by one process; leave out --jobs")
    container = container_for(output)
    strategy = load(options.mmvd_strategy)
    options = options.fit_for([strategy])
    inputs = [*files_of(source), *filter(None, [strategy.source])]

    with ExitStack() as stack:
        stream_file, recon_file, stats_file, trace_file = stack.enter_context(
            outputs(output, recon, stats, trace, inputs=inputs)
        )
        opening = partial(open_clip, source, bit_depth=options.bit_depth)
        clip = stack.enter_context(opening(reading))
        setup = set_up(options, strategy, clip.video)
        if jobs == "auto":
            jobs = _jobs_worth_having(clip, setup) if strategy.is_shipped and trace is None else 1
        if clip.expected_frames is not None:
            jobs = min(jobs, ceil(clip.expected_frames / options.period))

        # Importing these compiles or loads the kernels, so it waits until the request is known to be sound.
        from minivvc.encoder.ratecontrol.control import RateControl
        from minivvc.run.parallel import Coder
        from minivvc.run.trace import Tracer

        gc.freeze()  # or the garbage collector walks all of Numba's objects, again and again
        stack.callback(gc.unfreeze)
        workers = stack.enter_context(Workers(jobs, may_fork=strategy.is_shipped)) if jobs > 1 else None
        coder = Coder(workers, with_units=verify)
        delivery = Delivery(stream_file, container, recon_file, trace_file, not no_audio, verify)
        control = RateControl(bit_rate, setup, partial(_read_again, opening, reading)) if bit_rate else None

        def report(done: int) -> None:
            if progress:
                progress(done, clip.expected_frames)

        def on_picture(picture: CodedPicture) -> None:
            if control:
                control.note(picture)
            report(delivery.totals.frames)

        def deliver(clip: Clip, setup: Setup) -> None:
            tracer = Tracer(trace_file.restarted().write) if trace_file else None
            delivery.write(clip, setup, coder.encode(clip.frames, setup, tracer), on_picture)

        if control:
            control.try_out(clip.expected_frames, coder, report)
        deliver(clip, control.setup() if control else setup)
        while control and control.wants_another():
            with quietly(), opening(reading) as again:
                deliver(again, control.setup())

        summary = {"format": FORMAT, **delivery.totals.stats()}
        summary["options"]["bitrate"] = bit_rate
        if control:
            summary["cpu_seconds"] = control.seconds
            if complaint := control.complaint():
                notice(complaint)
        video = clip.video
        if excess := bit_rate_excess(level_for(video.width, video.height, video.fps), delivery.sizes, video.fps):
            notice(
                f"{excess}; a decoder may refuse it, and a {'lower --bitrate' if control else 'higher --qp'} would help"
            )
        if stats_file:
            stats_file.write(to_json(summary))
    return Result(summary, delivery.stream.getvalue() if isinstance(delivery.stream, io.BytesIO) else None)


def _jobs_worth_having(clip: Clip, setup: Setup) -> int:
    most, length = most_jobs(setup), clip.expected_frames
    if length is None:  # a pipe shows how long it is only by being read
        ahead = list(islice(clip.frames, frames_worth(2, setup) if most > 1 else 0))
        clip.frames = chain(iter(ahead), clip.frames)
        return most if len(ahead) == frames_worth(2, setup) else 1
    return next((jobs for jobs in range(most, 1, -1) if length >= frames_worth(jobs, setup)), 1)


def _read_again(
    opening: Callable[[Reading], AbstractContextManager[Clip]], reading: Reading, start: int, count: int | None
) -> Generator[Frame, None, None]:
    """So many of the frames that are to be encoded, from one of them on."""
    count = min(count, reading.frames - start) if count and reading.frames else count or reading.frames
    with quietly(), opening(replace(reading, start=reading.start + start, frames=count)) as clip:
        yield from clip.frames

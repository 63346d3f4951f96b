"""`minivvc.encode`: from a clip to files. The command line is a thin layer over this."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from math import ceil
from typing import Any, Literal

from minivvc.common import machine
from minivvc.common.errors import UsageError, whole_number
from minivvc.common.paths import AnyPath
from minivvc.encoder.config import Config, configure
from minivvc.encoder.options import MAX_INTRA_PERIOD
from minivvc.run.flags import split, target_rate
from minivvc.run.host import as_a_guest
from minivvc.run.outputs import outputs, to_json
from minivvc.run.sequence_file import resolve, with_defaults
from minivvc.run.writer import Destination
from minivvc.strategy.finding.loader import load
from minivvc.video.reading.clip import Clip, Source, can_be_read_again, files_of, open_clip
from minivvc.video.writing.stream import container_for
from minivvc.video.writing.y4m import is_raw

# A process takes about as long to start as this many luma samples take to code, by preset.
START_UP = {"faster": 12e6, "fast": 6.5e6, "medium": 2.8e6, "slow": 1.4e6}
BYTES_PER_PROCESS = 250e6
# For each luma sample of a period: its frames and their reconstructions, here and there, and on the way between.
BYTES_PER_SAMPLE = 20


@dataclass(frozen=True)
class Result:
    stats: dict[str, Any]  # what `--stats` writes
    data: bytes | None = field(repr=False)  # the Annex B stream, when there is no output file


@as_a_guest()
def encode(
    source: Source,
    output: AnyPath | None = None,
    *,
    qp: int | None = None,
    bitrate: str | float | None = None,
    no_audio: bool = False,
    recon: AnyPath | None = None,
    stats: AnyPath | None = None,
    trace: AnyPath | None = None,
    verify: bool = False,
    jobs: int | Literal["auto"] = 1,
    progress: Callable[[int, int | None], None] | None = None,
    **options: Any,
) -> Result:
    """Encode a file or an iterable of frames, as `minivvc encode` does with the options of the same names.

    `options` are those for coding, such as `mmvd_strategy`, `preset`, `ctc` and `tools`, and those for reading, such
    as `frames` and `scale`. docs/reference.md and docs/video.md list them.

    A frame is an `av.VideoFrame`, a (y, u, v) tuple of 4:2:0 planes (uint8, or 16-bit integers that hold
    10 bits), or a uint8 array of height x width (grey) or height x width x 3 (RGB). `progress` is called with
    the number of frames done and the number expected. Notices go to the logger "minivvc".

    >>> result = minivvc.encode("samples/plant.mp4", "plant.266", qp=27, tools={"bdof": False})
    >>> result.stats["psnr"]["y"]  # in dB
    """
    inputs = files_of(source)
    source, stated = resolve(source)
    coding, reading = split(with_defaults(options | {"qp": qp}, stated))
    bit_rate = target_rate(bitrate, qp, can_be_read_again(source))
    if jobs != "auto" and whole_number("jobs", jobs, 1) > 1 and trace is not None:
        raise UsageError("a trace is written by one process; leave out --jobs")
    container = container_for(output)
    strategy = load(coding.mmvd_strategy)
    inputs += [*files_of(source), *filter(None, [strategy.source])]
    reopen = partial(open_clip, source, reading, coding.bit_depth)

    with outputs(output, recon, stats, trace, inputs=inputs) as files, reopen() as clip:
        stream_file, recon_file, stats_file, trace_file = files
        if recon_file:
            is_raw(recon_file.name)  # which refuses a format that cannot be written
        destination = Destination(stream_file, container, recon_file, trace_file, not no_audio, verify)
        config = configure(coding, strategy, clip.video)
        processes = 1 if trace_file else _choose_jobs(jobs, clip, config)

        def report(done: int) -> None:
            if progress:
                progress(done, clip.expected_frames)

        # Importing this compiles or loads the kernels, so it waits until the request is known to be valid.
        from minivvc.run.encoding import encode_clip

        summary, data = encode_clip(clip, reopen, config, bit_rate, destination, processes, report)
        if stats_file:
            stats_file.write(to_json(summary))
    return Result(summary, data)


def _choose_jobs(wanted: int | Literal["auto"], clip: Clip, config: Config) -> int:
    """Return the number of processes to use. A strategy that is not shipped gets several only if the user asks."""
    if wanted == "auto":
        wanted = _jobs_worth_having(clip, config) if config.strategy.is_shipped else 1
    return min(wanted, ceil((clip.expected_frames or MAX_INTRA_PERIOD) / config.options.period))


def _jobs_worth_having(clip: Clip, config: Config) -> int:
    """Return as many as the cores and the free memory allow, if each has enough whole periods to repay its start."""
    samples, period = clip.video.width * clip.video.height, config.options.period
    each = BYTES_PER_PROCESS + BYTES_PER_SAMPLE * samples * period
    most = max(min(machine.cores(), int(machine.free_memory() / each)), 1)
    start_up = ceil(START_UP[config.options.preset] / samples)  # in frames
    first, further = 1 + 2 * start_up, max(period, start_up)  # the frames that the first process needs, and each other
    if clip.expected_frames is not None:
        return min(most, 1 + max(clip.expected_frames - first, 0) // further)
    ahead = list(islice(clip.frames, first + further if most > 1 else 0))  # A pipe has to be read to show its length.
    clip.frames = chain(iter(ahead), clip.frames)
    return most if len(ahead) == first + further else 1

"""Whatever FFmpeg can decode. It prefers hiding damage to stopping, so here every sign of damage is an error."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

import av
import av.logging
from av.container import InputContainer
from av.format import Flags
from av.stream import Disposition
from av.video import VideoStream

from minivvc.errors import MinivvcError, UsageError
from minivvc.standard.levels import check_size
from minivvc.video.decoded import Decoded, notice
from minivvc.video.pyav import fraction, open_input
from minivvc.video.reading import Reading

STRICT = {"err_detect": "crccheck+explode"}
TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as a terminal
MOST_REORDERED = 64


@contextmanager
def read_container(name: str, reading: Reading) -> Iterator[Decoded]:
    """Two passes: the packets alone, for their number and timing, and then the pictures."""
    with _open(name) as container:
        stream = _video_stream(container, name)
        limit = None if reading.stop is None else reading.stop + MOST_REORDERED
        times = [
            packet.pts
            for packet in islice(_packets(container, stream, name), limit)
            if packet.size and not packet.is_discard
        ]
        fps = reading.fps or _rate(container, stream, times, reading)
    with _open(name) as container:
        stream = _video_stream(container, name)
        aspect = fraction(stream.sample_aspect_ratio) or fraction(stream.codec_context.sample_aspect_ratio)
        yield Decoded(_frames(container, stream, name), fps, len(times), aspect, bool(container.streams.audio))


@contextmanager
def complaints() -> Iterator[list[tuple[int, str, str]]]:
    """Collect the errors that FFmpeg logs on this thread, as (level, component, message)."""
    level, skipping = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as logged:
            yield logged
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skipping)


def _open(name: str) -> InputContainer:
    """Open a local file, whatever its name looks like, and follow no link in it to anything but a file."""
    options = {"protocol_whitelist": "file", "pattern_type": "none"}
    with complaints() as logged:
        try:
            container = open_input(f"file:{Path(name).absolute()}", options)
        except av.FFmpegError as error:
            reason = logged[0][2].strip() if logged else error.strerror
            raise MinivvcError(f"{name} is not a video file, or is truncated or damaged: {reason}") from None
    # Opening reads ahead, so in a short file the demuxer meets the damage here and never mentions it again.
    for _, component, message in logged:
        if component == container.format.name and "matroska" in component:
            container.close()
            raise _damaged(name, message)
    return container


def _video_stream(container: InputContainer, name: str) -> VideoStream:
    videos = [stream for stream in container.streams.video if not stream.disposition & Disposition.attached_pic]
    if container.format.name in TEXT_FORMATS:
        raise MinivvcError(f"{name} is not a video file")
    if not videos:
        raise MinivvcError(f"{name} has no video stream" + (", only audio" if container.streams.audio else ""))
    stream = next((stream for stream in videos if stream.disposition & Disposition.default), videos[0])
    decoder: Any = stream.codec_context
    if decoder is None:
        raise MinivvcError(f"{name} holds video that PyAV has no decoder for")
    try:
        check_size(decoder.width or 1, decoder.height or 1)
    except UsageError as error:
        raise MinivvcError(f"{name}: {error}") from None
    decoder.thread_count, decoder.options = 1, dict(STRICT)  # on this thread, where its complaints are heard
    return stream


@contextmanager
def _strictly(name: str) -> Iterator[None]:
    with complaints() as logged:
        try:
            yield
        except av.FFmpegError as error:
            raise _damaged(name, logged[0][2] if logged else error.strerror or "") from None
    if logged:
        raise _damaged(name, logged[0][2])


def _damaged(name: str, reason: str) -> MinivvcError:
    return MinivvcError(f"{name} is truncated or damaged: {' '.join(reason.split())}")


def _packets(container: InputContainer, stream: VideoStream, name: str) -> Iterator[Any]:
    packets, count = container.demux(stream), 0
    while True:
        with _strictly(name):
            packet = next(packets, None)
        if packet is None:
            break
        if packet.is_corrupt:
            raise _damaged(name, f"packet {count} is incomplete")
        if packet.size:  # AVI's timestamps count frames, including those that it leaves out as repeats
            count = max(count, packet.dts or 0) + 1 if container.format.name == "avi" else count + 1
        yield packet
    # A cut between two packets shows only against what the file says of itself.
    length = Path(name).stat().st_size
    if container.format.name == "avi" and count < stream.frames - 1:
        raise _damaged(name, f"it holds {count} of its {stream.frames} frames")
    if container.format.name == "mpegts" and all(length % packet_size for packet_size in (188, 192, 204)):
        raise _damaged(name, "it ends inside a packet")
    if any(entry.pos + entry.size > length for entry in stream.index_entries[-1:]):
        raise _damaged(name, "its index points past its end")


def _frames(container: InputContainer, stream: VideoStream, name: str) -> Iterator[av.VideoFrame]:
    for packet in _packets(container, stream, name):
        with _strictly(name):
            frames = stream.decode(packet)
        for frame in frames:
            if frame.is_corrupt:
                raise _damaged(name, "a frame could not be decoded whole")
            yield frame


def _rate(
    container: InputContainer, stream: VideoStream, stamps: list[int | None], reading: Reading
) -> Fraction | None:
    """The declared rate if the frames keep to it, or else their average."""
    if Flags.no_timestamps in Flags(container.format.flags):  # a bare stream, whose rate FFmpeg would make up
        return fraction(stream.codec_context.framerate)
    declared = [rate for rate in map(fraction, (stream.guessed_rate, stream.average_rate)) if rate]
    tick = fraction(stream.time_base)
    ticks = sorted(stamp for stamp in stamps if stamp is not None)[reading.start : reading.stop]
    if tick is None or len(ticks) < 2 or None in stamps or ticks[0] == ticks[-1]:
        return declared[0] if declared else None
    for rate in declared:
        if all(abs((stamp - ticks[0]) * tick * rate - n) <= Fraction(1, 2) for n, stamp in enumerate(ticks)):
            return rate
    average = ((len(ticks) - 1) / ((ticks[-1] - ticks[0]) * tick)).limit_denominator(1001)
    notice(
        f"the frame rate is variable; every frame is kept, at the average of {float(average):.5g} a second (see --fps)"
    )
    return average or None

"""Any file that FFmpeg can decode."""

from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video import VideoStream

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.standard.levels import check_size
from minivvc.video import matroska
from minivvc.video.notices import notice
from minivvc.video.pyav import attempt, crop_of, fraction, open_file
from minivvc.video.reading.convert import NO_ALPHA
from minivvc.video.reading.damage import Pictures
from minivvc.video.reading.decoded import Decoded, damaged
from minivvc.video.reading.decoding import Decoding
from minivvc.video.reading.options import InputOptions
from minivvc.video.reading.passthrough import Passthrough
from minivvc.video.reading.side_data import hdr_of
from minivvc.video.timing import MOST_REORDERED, Timeline, is_even, one_rate, parts_of, steady

TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as a terminal
DEFAULT_MERIT = 5_000_000  # samples


@contextmanager
def read_container(name: str, reading: InputOptions) -> Iterator[Decoded]:
    """The pictures are decoded twice, so that their times and any damage are known before encoding starts."""
    with open_pictures(name, reading.video_stream) as pictures:
        decoded = _survey(pictures, name, reading)
    with open_pictures(name, reading.video_stream) as pictures:
        decoded.pictures = iter(pictures)
        yield decoded


def _survey(pictures: Pictures, name: str, reading: InputOptions) -> Decoded:
    decoding, wanted = pictures.decoding, slice(reading.start, reading.stop)
    container, stream, decoder = decoding.container, decoding.stream, decoding.decoder
    aspect = fraction(stream.sample_aspect_ratio) or fraction(decoder.sample_aspect_ratio)
    declared = [] if decoding.is_bare else [stream.guessed_rate, stream.average_rate]  # FFmpeg would make those up
    rates = [rate for rate in map(fraction, [*declared, decoder.framerate]) if rate]
    stamps, durations, is_key, exists, regular = array("d"), array("d"), bytearray(), bytearray(), 0
    first_fault, hdr = "", None
    # A few pictures more, to see when the last one ends.
    for number, picture in enumerate(islice(pictures, reading.stop and reading.stop + MOST_REORDERED)):
        is_before_stop = reading.stop is None or number < reading.stop
        if picture.fault and is_before_stop and (number >= reading.start or picture.is_rest):
            damaged(name, number, picture, reading)
            first_fault = first_fault or f"{name} is damaged at frame {number}, and is read on: {picture.fault}"
        if picture.frame and picture.is_key and (number <= reading.start or not hdr):
            hdr = hdr_of(picture.frame) or hdr
        stamps.append(np.nan if picture.time is None else picture.time)
        durations.append(picture.duration)
        is_key.append(picture.is_key)
        exists.append(picture.frame is not None)
        regular += is_before_stop and not (pictures.may_have_holes or picture.is_rest)
    if not any(exists):
        raise MinivvcError(f"{name} has no frames that can be decoded: {decoding.complaint or 'no key picture'}")
    is_to_end = reading.stop is None or len(stamps) < reading.stop
    _tell_of(pictures, name, first_fault, is_to_end)

    kept = reading.start + np.flatnonzero(exists[wanted])
    decoded = Decoded(iter(()), rates[0] if rates else None, reading.start + len(kept), aspect)
    decoded.hdr, decoded.crop = hdr, crop_of(container, stream)
    if not len(kept):
        return decoded
    _tell_of_other_video(container, stream, name)
    times, jumps = steady(np.array(stamps), np.array(durations), np.array(is_key, bool), decoding.can_jump)
    own = times[np.r_[kept, kept[-1] + 1]]  # of the frames that are asked for, and the end of the last
    parts = parts_of(np.array(stamps), times - own[0], jumps, (stream.start_time or 0) * decoding.tick)
    decoded.passthrough = Passthrough(name, stream.index, parts, own[-1] - own[0], not reading.start, is_to_end)
    if reading.fps or not rates:
        return decoded

    if any(kept[0] < jump <= kept[-1] for jump in jumps):
        notice(f"the clock of {name} jumps or starts again; its parts are joined end to end")
    decoded.fps, is_variable = one_rate(times[kept[0] : kept[-1] + 1], regular - kept[0], rates)
    tick = fraction(stream.time_base) or Fraction(1)
    if not is_even(own, decoded.fps, rates, tick):
        decoded.timeline = Timeline.of(own, tick)
    if is_variable:
        notice(
            "the frame rate is variable: MP4 and Matroska keep each frame's time, and a bare stream has the average "
            f"of {float(decoded.fps):.5g} a second (see --fps)"
        )
    return decoded


def _tell_of_other_video(container: InputContainer, stream: VideoStream, name: str) -> None:
    videos = list(container.streams.video)
    if others := [_described(videos, other) for other in videos if other is not stream and not _is_cover(other)]:
        notice(
            f"of the video streams in {name}, {_described(videos, stream)} is read, and not {' or '.join(others)}; "
            "see --video-stream"
        )
    if {key.lower(): text for key, text in stream.metadata.items()}.get("alpha_mode") == "1":  # WebM keeps it apart
        notice(NO_ALPHA)


def _described(videos: list[VideoStream], stream: Any) -> str:
    decoder = stream.codec_context
    return f"{videos.index(stream)} ({f'{decoder.name}, {decoder.width}x{decoder.height}' if decoder else 'unknown'})"


def _tell_of(pictures: Pictures, name: str, first_fault: str, reaches_end: bool) -> None:
    if count := pictures.unusable:
        notice(f"left out {count} picture{'s' if count > 1 else ''} at the start of {name} that cannot be decoded")
    if pictures.is_torn and reaches_end:
        notice(f"left out 1 torn picture at the end of {name}")
    if first_fault:
        notice(first_fault)
    elif (complaint := pictures.decoding.complaint) and not (count or pictures.is_torn):
        notice(f"FFmpeg complains of {name}: {complaint}")


@contextmanager
def open_pictures(name: str, wanted: int | None = None) -> Iterator[Pictures]:
    container, failure, log = attempt(open_file, name)
    if failure:
        raise MinivvcError(f"{name} is not a video file, or is truncated or damaged: {log.error() or failure}")
    with container:
        stream = _video_stream(container, name, wanted)
        # Opening reads ahead, so Matroska's demuxer may meet damage here and never mention it again.
        yield Pictures(Decoding(container, stream, log.error("matroska")), _is_cut_short(Path(name), container, stream))


def _is_cover(stream: VideoStream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def _merit(stream: Any) -> int:
    """Score a stream as the `ffmpeg` command does: the largest pictures win, unless one is marked as the default."""
    area = stream.codec_context.width * stream.codec_context.height if stream.codec_context else 0
    return int(area + DEFAULT_MERIT * bool(stream.disposition & Disposition.default))


def _video_stream(container: InputContainer, name: str, wanted: int | None) -> VideoStream:
    videos = container.streams.video
    if container.format.name in TEXT_FORMATS:
        raise MinivvcError(f"{name} is not a video file")
    if wanted is not None and 0 < len(videos) <= wanted:
        raise UsageError(f"{name} has no video stream {wanted}: it has {len(videos)}, and they count from 0")
    choices = [stream for stream in videos if not _is_cover(stream)] if wanted is None else videos[wanted : wanted + 1]
    if not choices:
        raise MinivvcError(f"{name} has no video stream" + (", only audio" if container.streams.audio else ""))
    stream = max(choices, key=_merit)
    decoder: Any = stream.codec_context
    if decoder is None:
        raise MinivvcError(f"{name} holds video that PyAV has no decoder for")
    try:
        check_size(decoder.width or 1, decoder.height or 1)
    except UsageError as error:
        raise MinivvcError(f"{name}: {error}") from None
    return stream


def _is_cut_short(path: Path, container: InputContainer, stream: VideoStream) -> bool | None:
    """Say whether a file is shorter than it says. Return None if it does not say, like an unfinished capture."""
    with path.open("rb") as file:
        head, kind = file.read(1024), container.format.name.partition(",")[0]
    ends = [entry.pos + entry.size for entry in stream.index_entries[-1:] if kind in ("mov", "avi")]
    if kind == "avi":
        size = int.from_bytes(head[4:8], "little")
        ends = [*ends, 8 + size] if 0 < size < 2**32 - 1 else []
    elif kind == "matroska":
        ends = matroska.declared_end(head)
    return max(ends) > path.stat().st_size if ends else None

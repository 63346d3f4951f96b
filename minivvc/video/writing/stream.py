"""Coded pictures into a bare Annex B stream, MP4 or Matroska."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import av
import av.error
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from minivvc.bitstream.nal import picture_units
from minivvc.common.errors import MinivvcError, UsageError
from minivvc.common.paths import AnyPath
from minivvc.standard.sequence import Sequence
from minivvc.standard.video_format import HdrMetadata
from minivvc.video import matroska, mp4
from minivvc.video.timing import Timeline
from minivvc.video.writing.tracks import Tracks

ANNEX_B = "vvc"
CONTAINERS = dict.fromkeys((".266", ".vvc", ".h266", ".bin", ""), ANNEX_B) | {".mp4": "mp4", ".mkv": "matroska"}


def container_for(path: AnyPath | None) -> str:
    """Return FFmpeg's name for the format that a file's extension asks for."""
    suffix = "" if path is None else Path(path).suffix.lower()
    if path is not None and suffix not in CONTAINERS:
        raise UsageError(f"cannot write {os.fspath(path)}: the output must end in .266, .vvc, .mp4 or .mkv, or be -")
    return CONTAINERS[suffix]


def _stream_like(first_picture: bytes, hdr: HdrMetadata | None, muxer: OutputContainer) -> Any:
    """Add a stream that is copied from the first picture, since only a copied one can be given colour tags.

    HDR metadata cannot be given even then. So it goes into an MP4 of that picture, and the stream is copied from that.
    """
    with av.open(io.BytesIO(first_picture), "r", ANNEX_B) as bare:
        template: Any = bare.streams.video[0]
        if not hdr:
            return muxer.add_stream_from_template(template, opaque=True)
        with av.open(small := io.BytesIO(), "w", "mp4") as small_muxer:
            packet = av.Packet(first_picture)
            packet.stream = small_muxer.add_stream_from_template(template, opaque=True)
            packet.pts = packet.dts = 0
            small_muxer.mux(packet)
        with av.open(io.BytesIO(mp4.with_hdr(small.getvalue(), hdr)), "r", "mp4") as tagged:
            stream: Any = muxer.add_stream_from_template(tagged.streams.video[0], opaque=True)
        stream.codec_context.extradata = template.codec_context.extradata  # which says that packets come in Annex B
        return stream


class _GuardedFile:
    """A file for FFmpeg's muxer. It holds back a fault such as a full disk, which PyAV would print as a traceback."""

    def __init__(self, file: BinaryIO) -> None:
        self._fault: OSError | None = None
        self.write, self.seek, self.tell = partial(self._try, file.write), partial(self._try, file.seek), file.tell

    def _try(self, method: Callable[..., int], *arguments: Any) -> int | None:
        try:
            return method(*arguments)
        except OSError as error:
            self._fault = self._fault or error
            return None  # which PyAV takes for success

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Raise any fault that was held back, in place of whatever FFmpeg made of it."""
        try:
            yield
        finally:
            if self._fault:
                raise self._fault


class StreamWriter:
    def __init__(
        self, file: BinaryIO, container: str, sequence: Sequence, timeline: Timeline | None, tracks: Tracks | None
    ) -> None:
        self._container, self._timeline, self._tracks = container, timeline, tracks
        self._tick = timeline.tick if timeline else 1 / sequence.video.fps
        # Decoding runs early by the longest that a picture can be held up.
        self._decoding_time = -(timeline.longest(sequence.reorder) if timeline else sequence.reorder)
        self._file, self._sequence = file, sequence
        self._guard = _GuardedFile(file)
        self._muxer: OutputContainer | None = None
        self._stream: Any = None
        self._is_stretched_matroska = container == "matroska" and sequence.video.pixel_aspect not in (None, 1)
        if container != ANNEX_B:  # "bitexact" leaves out dates and random identifiers
            options = {"fflags": "+bitexact"} | (matroska.MUXER_OPTIONS if self._is_stretched_matroska else {})
            self._muxer = av.open(self._guard, "w", container, container_options=options)

    def write(self, data: bytes, number: int, is_intra: bool) -> None:
        """Add the next picture in coding order. `number` is its place in display order."""
        if self._muxer is None:
            self._file.write(data)
        else:
            with self._guard.watched():
                self._mux(self._muxer, data, number, is_intra)

    def _mux(self, muxer: OutputContainer, data: bytes, number: int, is_intra: bool) -> None:
        self._stream = self._stream or self._add_stream(muxer, data)
        if is_intra and self._container == "mp4":  # whose vvc1 track promises that only its header has parameter sets
            data = b"".join(b"\0\0\0\1" + unit for unit in picture_units(data))
        packet = av.Packet(data)
        packet.stream, packet.time_base, packet.is_keyframe = self._stream, self._tick, is_intra
        start, end = map(int, self._timeline.ticks[number : number + 2]) if self._timeline else (number, number + 1)
        packet.pts, packet.dts, packet.duration = start, self._decoding_time, end - start
        try:
            muxer.mux(packet)
        except (av.error.ArgumentError, av.error.PatchWelcomeError):
            raise MinivvcError(f"the container cannot hold the time of frame {number}; give --fps") from None
        self._decoding_time += end - start  # which is how MP4 stores a frame's length
        if self._tracks:
            self._tracks.write_until(float(self._decoding_time * self._tick))

    def _add_stream(self, muxer: OutputContainer, first_picture: bytes) -> Any:
        """Add the video stream, and then all that goes with it."""
        video = self._sequence.video
        stream = _stream_like(first_picture, video.hdr, muxer)
        stream.time_base, tags = self._tick, stream.codec_context
        tags.width, tags.height, tags.framerate = video.width, video.height, video.fps
        tags.color_primaries, tags.color_trc = video.colour.primaries, video.colour.transfer
        tags.colorspace = video.colour.matrix
        tags.color_range = ColorRange.JPEG if video.colour.full_range else ColorRange.MPEG
        if video.pixel_aspect:
            tags.sample_aspect_ratio = video.pixel_aspect
        if self._tracks:
            self._tracks.add_to(muxer, stream)
        if self._is_stretched_matroska:
            stream.metadata["title"] = stream.metadata.get("title", "") + matroska.PLACEHOLDER
        return stream

    def finish(self) -> None:
        if self._muxer:
            with self._guard.watched():
                if self._tracks:
                    self._tracks.finish()
                self._muxer.close()
            self._write_display_size()
            if self._tracks:
                self._tracks.check(self._file)
        self._file.flush()

    def _write_display_size(self) -> None:
        video = self._sequence.video
        width = video.width * (video.pixel_aspect or Fraction(1))
        if self._is_stretched_matroska:
            matroska.set_display_aspect(self._file, width / video.height)
        elif width != video.width:
            mp4.set_display_width(self._file, width)

    def close(self) -> None:
        """Let go of an unfinished file. Whatever stopped it is the fault to report, not what this may meet."""
        if self._muxer:
            with suppress(Exception):
                self._muxer.close()

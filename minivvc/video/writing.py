"""Coded pictures into a bare Annex B stream, MP4 or Matroska."""

import io
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from minivvc.errors import UsageError
from minivvc.files import AnyPath
from minivvc.standard.sequence import Sequence
from minivvc.video import matroska

ANNEX_B = "vvc"
CONTAINERS = {
    ".266": ANNEX_B,
    ".vvc": ANNEX_B,
    ".h266": ANNEX_B,
    ".bin": ANNEX_B,
    "": ANNEX_B,
    ".mp4": "mp4",
    ".mkv": "matroska",
}


def container_for(path: AnyPath | None) -> str:
    """FFmpeg's name for the format that a file's extension asks for."""
    suffix = "" if path is None else Path(path).suffix.lower()
    if path is not None and suffix not in CONTAINERS:
        raise UsageError(f"cannot write {os.fspath(path)}: the output must end in .266, .vvc, .mp4 or .mkv, or be -")
    return CONTAINERS[suffix]


class StreamWriter:
    def __init__(self, file: BinaryIO, container: str, sequence: Sequence) -> None:
        self._file, self._sequence, self._written = file, sequence, 0
        self._muxer: OutputContainer | None = None
        self._stream: Any = None
        self._is_stretched_matroska = container == "matroska" and sequence.video.pixel_aspect not in (None, 1)
        if container != ANNEX_B:  # "bitexact" leaves out dates and random identifiers
            options = {"fflags": "+bitexact"} | (matroska.MUXER_OPTIONS if self._is_stretched_matroska else {})
            self._muxer = av.open(file, "w", container, container_options=options)

    def write(self, data: bytes, number: int, is_intra: bool) -> None:
        """Add the next picture in coding order. `number` is its place in display order."""
        if self._muxer is None:
            self._file.write(data)
            return
        self._stream = self._stream or self._add_stream(self._muxer, data)
        packet = av.Packet(data)
        packet.stream, packet.time_base, packet.is_keyframe = (self._stream, 1 / self._sequence.video.fps, is_intra)
        # Decoding runs early by the most that a picture can be held up.
        packet.pts, packet.dts, packet.duration = number, self._written - self._sequence.reorder, 1
        self._muxer.mux(packet)
        self._written += 1

    def _add_stream(self, muxer: OutputContainer, first_picture: bytes) -> Any:
        """Only a stream that is copied from another can be given colour tags, so the first picture poses as one."""
        video = self._sequence.video
        with av.open(io.BytesIO(first_picture), "r", ANNEX_B) as template:
            stream: Any = muxer.add_stream_from_template(template.streams.video[0], opaque=True)
        stream.time_base, tags = 1 / video.fps, stream.codec_context
        tags.width, tags.height, tags.framerate = video.width, video.height, video.fps
        tags.color_primaries, tags.color_trc = video.colour.primaries, video.colour.transfer
        tags.colorspace = video.colour.matrix
        tags.color_range = ColorRange.JPEG if video.colour.full_range else ColorRange.MPEG
        if video.pixel_aspect:
            tags.sample_aspect_ratio = video.pixel_aspect
        if self._is_stretched_matroska:
            stream.metadata["title"] = matroska.PLACEHOLDER
        return stream

    def finish(self) -> None:
        video = self._sequence.video
        if self._muxer:
            self._muxer.close()
        if self._is_stretched_matroska and video.pixel_aspect:
            matroska.set_display_size(self._file, video.width, video.height, video.pixel_aspect)
        self._file.flush()

    def close(self) -> None:
        """Let go of an unfinished file. Whatever stopped it is the fault to report, not what this may meet."""
        if self._muxer:
            with suppress(Exception):
                self._muxer.close()

"""A stream's packets through FFmpeg's decoder, with a verdict on each.

FFmpeg hides damage where it can, and complains of much that does no harm. Only its log tells the two apart.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count, pairwise
from typing import Any

import av
from av.container import InputContainer
from av.format import Flags
from av.video import VideoStream
from av.video.frame import PictureType

from minivvc.video.pyav import attempt, listening
from minivvc.video.timing import LONGEST_HOLE, MOST_REORDERED

STRICT = {"err_detect": "crccheck+explode"}
# These decoders say when they patch a picture. From any other, each error that is not about metadata is damage.
CANDID = ("h264", "hevc", "mpeg1video", "mpeg2video", "mpeg4")
PATCHED = re.compile(r"concealing|mismatching checksum|[Mm]issing reference picture|reference picture missing")
SKIPPED_SLICE = re.compile(r"undecodable NALU: [12]?\d$")
NO_PICTURE = ("no frame!", "Header packet passed")  # how H.264 and Theora reject a valid packet that holds none
METADATA = re.compile(r"\b(APP|EXIF|ICC|SEI|metadata|extradata|ext header)\b", re.IGNORECASE)


@dataclass(eq=False)
class Origin:
    """A packet, as it travels through the decoder with its picture."""

    number: int
    time: float | None
    is_hidden: bool = False  # by an edit list
    is_rejected: bool = False
    is_past: bool = False  # in display order
    fault: str = ""


class Decoding:
    """Yields each frame with its packet, in display order, and each packet that gave no frame where that would be."""

    def __init__(self, container: InputContainer, stream: VideoStream, opening_error: str) -> None:
        self.container, self.stream, self.decoder = container, stream, stream.codec_context
        self.can_jump = Flags.ts_discont in Flags(container.format.flags)
        self.is_bare = Flags.no_timestamps in Flags(container.format.flags)
        self.tick = float(stream.time_base or 0)
        self.complaint = opening_error  # FFmpeg's first
        self.demux_error = opening_error  # the latest; it is a reason to take a hole in time for lost pictures
        self.demux_error_until = math.inf if opening_error else -1  # the last packet that this reason holds for
        self.last_pause = -math.inf  # the packet after the latest hole that had no such reason
        self.last = math.inf  # the number of the last packet, once it is read
        self.opens_with_key = self.is_draining = False
        self.ends_badly = self.stops_early = False  # the demuxer fails on the last packet, or well before it
        self._damaged: list[Origin] = []  # the packets whose damage may still spread
        self._waiting: list[Origin] = []  # ... that have given no frame yet
        self.decoder.thread_count = 1  # this thread, whose log is read
        self.decoder.options = {"err_detect": "crccheck"} if self.decoder.name in CANDID else dict(STRICT)
        self.decoder.copy_opaque = True

    def __iter__(self) -> Iterator[tuple[Origin, av.VideoFrame | None]]:
        frame = None
        for origin, packet in self._judged_packets():
            if packet.size:
                self._waiting.append(origin)
                for frame in self._decode(packet, origin):
                    yield from self._up_to(frame, origin)
                if len(self._waiting) > 4 * MOST_REORDERED:
                    yield self._waiting.pop(0), None
            elif frame and self.decoder.name == "theora":  # where an empty packet means the last picture again
                yield origin, frame
        self.is_draining = True
        for frame in self._decode(None, end := Origin(-1, None)):
            yield from self._up_to(frame, end)
        yield from ((origin, None) for origin in self._waiting)

    def blame(self, origin: Origin, fault: str) -> None:
        if not origin.fault:
            origin.fault = fault
            self._damaged.append(origin)

    def fault_of(self, origin: Origin, is_key: bool) -> str:
        """Return why a picture is damaged, if it is. A key picture ends the damage that came before it."""
        if is_key:
            self._damaged = [other for other in self._damaged if other.number >= origin.number and not other.is_past]
        earlier = (other.fault for other in self._damaged if other.number <= origin.number)
        return origin.fault or next(filter(None, earlier), "")

    def _up_to(self, frame: av.VideoFrame, latest: Origin) -> Iterator[tuple[Origin, av.VideoFrame | None]]:
        """Yield the packets whose pictures should have come before this frame, and then the frame with its own."""
        origin = frame.opaque if isinstance(frame.opaque, Origin) else latest
        if frame.is_corrupt:
            self.blame(origin, "it could not be decoded whole")
        passed = [other for other in self._waiting if other is not origin and _is_passed(other, origin, frame)]
        self._waiting = [other for other in self._waiting if other not in (origin, *passed)]
        yield from ((other, None) for other in sorted(passed, key=lambda other: other.time or 0))
        yield origin, frame

    def _decode(self, packet: Any, origin: Origin) -> list[av.VideoFrame]:
        frames, failure, log = attempt(self.decoder.decode, packet)
        error = log.error()
        origin.is_rejected = bool(failure or log.find(SKIPPED_SLICE))
        if self.decoder.name in CANDID:
            is_key = packet is None or packet.is_keyframe
            sign = log.find(PATCHED) or ("" if is_key else log.find("^Frame num gap"))
        else:
            sign = "" if METADATA.search(error) else error
        if (origin.is_rejected or sign) and not error.startswith(NO_PICTURE):
            self.blame(origin, error or failure or sign or "a slice cannot be decoded")
        if error.startswith("mmco") and origin.number < self.last_pause + MOST_REORDERED:
            self.blame(origin, error)  # H.264 lets go of a picture that it never had
        self.complaint = self.complaint or error
        if origin.number == 0:
            self.opens_with_key = packet.is_keyframe and not origin.fault
        return frames or []

    def _judged_packets(self) -> Iterator[tuple[Origin, Any]]:
        key, follows_break = None, False
        packets: Iterator[Any] = chain(self._packets(), [None])
        for number, (packet, following) in enumerate(pairwise(packets)):
            time = None if packet.pts is None or self.is_bare else packet.pts * self.tick
            packet.opaque = origin = Origin(number, time, packet.is_discard)
            if following is None:
                self.last = number
            # A transport stream flags the packet ahead of one with a break. Before a key picture, that may be a join.
            if (follows_break and following and not following.is_keyframe) if self.can_jump else packet.is_corrupt:
                self.blame(origin, "part of its data is missing")
            elif following is None and self.decoder.name == "hevc" and _reads_past_end(self.decoder, key, packet):
                self.blame(origin, "its data ends early")
            key, follows_break = packet if packet.is_keyframe else key, packet.is_corrupt
            yield origin, packet

    def _packets(self) -> Iterator[Any]:
        packets, position, largest = self.container.demux(self.stream), -1, 0
        for number in count():
            packet, failure, log = attempt(next, packets, None)
            error = log.error() or failure
            if error or (packet and packet.is_corrupt):
                self.demux_error = error or "there is a break in its packets"
                self.demux_error_until = max(self.demux_error_until, number + MOST_REORDERED)
                self.complaint = self.complaint or self.demux_error
            if packet is None or (not packet.size and packet.pts is None and packet.dts is None):
                self.ends_badly = bool(error) or self.demux_error_until == math.inf
                self.stops_early = bool(failure) and 0 <= position < (self.container.size or 0) - 4 * largest
                return
            position, largest = max(position, packet.pos or 0), max(largest, packet.size)
            yield packet


def _is_passed(waiting: Origin, shown: Origin, frame: av.VideoFrame) -> bool:
    """Say whether a packet's picture would have come before this frame."""
    is_earlier = waiting.number < shown.number
    if waiting.time is None or shown.time is None:
        return is_earlier and (waiting.is_rejected or frame.pict_type != PictureType.B)
    return 0 < shown.time - waiting.time < LONGEST_HOLE or (is_earlier and frame.pict_type != PictureType.B)


def _reads_past_end(decoder: av.VideoCodecContext, key: Any, last: Any) -> bool:
    """Say whether an H.265 picture is torn. Its decoder does not notice, but only then do later bytes change it."""
    if not bytes(last).startswith((b"\0\0\1", b"\0\0\0\1")) or (decoder.extradata or b"").startswith(b"\1"):
        return False  # its units have lengths, which the decoder does check
    outcomes = []
    for filler in (b"\x55", b"\xaa"):
        trial: Any = av.CodecContext.create("hevc", "r")
        trial.extradata, trial.thread_count, trial.options = decoder.extradata, 1, {"flags": "output_corrupt"}
        with listening(), suppress(av.FFmpegError):
            frames = trial.decode(av.Packet(bytes(key))) if key else []
            frames += trial.decode(av.Packet(bytes(last) + filler * 64)) + trial.decode(None)
            outcomes.append([frame.to_ndarray(format="gray16le").tobytes() for frame in frames])
    return len(outcomes) == 2 and outcomes[0] != outcomes[1]

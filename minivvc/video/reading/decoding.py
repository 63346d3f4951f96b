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

from minivvc.video.pyav import listening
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

    def __init__(self, container: InputContainer, stream: VideoStream, doubt: str) -> None:
        self.container, self.stream, self.decoder = container, stream, stream.codec_context
        self.can_jump = Flags.ts_discont in Flags(container.format.flags)
        self.is_bare = Flags.no_timestamps in Flags(container.format.flags)
        self.tick = float(stream.time_base or 0)
        self.complaint = doubt  # FFmpeg's first
        self.damaged: list[Origin] = []
        # A reason to take a hole in time for lost pictures, which holds up to a packet.
        self.doubt, self.doubt_until = doubt, math.inf if doubt else -1
        self.last_hole = -math.inf  # the packet after the latest hole that passed for a pause
        self.last = math.inf  # the number of the last packet, once it is read
        self.opens_with_key = self.is_draining = False
        self.ends_badly = self.stops_early = False  # the demuxer fails on the last packet, or well before it
        self.decoder.thread_count = 1  # this thread, where its complaints are heard
        self.decoder.options = {"err_detect": "crccheck"} if self.decoder.name in CANDID else dict(STRICT)
        self.decoder.copy_opaque = True

    def __iter__(self) -> Iterator[tuple[Origin, av.VideoFrame | None]]:
        waiting: list[Origin] = []
        frame = None
        for current, packet in chain(self._judged_packets(), [(Origin(-1, None), None)]):
            self.is_draining = packet is None
            if packet is not None and not packet.size:  # nothing, which in Theora means the last picture again
                yield from [(current, frame)] if frame and self.decoder.name == "theora" else []
                continue
            waiting += [] if self.is_draining else [current]
            for frame in self._decode(packet, current):
                origin = frame.opaque if isinstance(frame.opaque, Origin) else current
                if frame.is_corrupt:
                    self.blame(origin, "it could not be decoded whole")
                passed = [other for other in waiting if other is not origin and _is_passed(other, origin, frame)]
                waiting = [other for other in waiting if other is not origin and other not in passed]
                yield from ((other, None) for other in sorted(passed, key=lambda other: other.time or 0))
                yield origin, frame
            while len(waiting) > (0 if self.is_draining else 4 * MOST_REORDERED):
                yield waiting.pop(0), None

    def blame(self, origin: Origin, fault: str) -> None:
        if not origin.fault:
            origin.fault = fault
            self.damaged.append(origin)

    def _decode(self, packet: Any, origin: Origin) -> list[av.VideoFrame]:
        frames, failure = [], ""
        with listening() as heard:
            try:
                frames = self.decoder.decode(packet)
            except av.FFmpegError as error:
                failure = error.strerror or "it cannot be decoded"
        origin.is_rejected = bool(failure or heard.find(SKIPPED_SLICE))
        if self.decoder.name in CANDID:
            is_key = packet is None or packet.is_keyframe
            sign = heard.find(PATCHED) or ("" if is_key else heard.find("^Frame num gap"))
        else:
            sign = "" if METADATA.search(heard.error) else heard.error
        if (origin.is_rejected or sign) and not heard.error.startswith(NO_PICTURE):
            self.blame(origin, heard.error or failure or sign or "a slice cannot be decoded")
        if heard.error.startswith("mmco") and origin.number < self.last_hole + MOST_REORDERED:
            self.blame(origin, heard.error)  # H.264 lets go of a picture that it never had
        self.complaint = self.complaint or heard.error
        if origin.number == 0:
            self.opens_with_key = packet.is_keyframe and not origin.fault
        return frames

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
            failure = ""
            with listening() as heard:
                try:
                    packet = next(packets, None)
                except av.FFmpegError as error:
                    packet, failure = None, error.strerror or "it cannot be read"
            if (
                doubt := heard.error
                or failure
                or "there is a break in its packets" * bool(packet and packet.is_corrupt)
            ):
                self.doubt, self.doubt_until = doubt, max(self.doubt_until, number + MOST_REORDERED)
                self.complaint = self.complaint or doubt
            if packet is None or (not packet.size and packet.pts is None and packet.dts is None):
                self.ends_badly = bool(heard.error or failure or self.doubt_until == math.inf)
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
    """Find out whether an H.265 picture is torn.

    Its decoder does not notice, but only such a one depends on later bytes.
    """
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

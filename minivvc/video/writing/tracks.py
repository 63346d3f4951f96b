"""The source's other streams in the output: each is copied, converted, or named in a notice."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from math import inf
from typing import Any

import av
import av.error
from av.container import OutputContainer
from av.stream import Disposition

from minivvc.video.notices import notice, quietly
from minivvc.video.reading.passthrough import Passthrough, Timed
from minivvc.video.writing.audio import AudioConverter

KINDS = {"audio": "sound", "subtitle": "subtitles", "video": "cover art", "attachment": "attachment"}
BAD_PACKET = (av.error.InvalidDataError, av.error.ArgumentError, av.error.PatchWelcomeError, av.error.PermissionError)


class _Copier:
    def __init__(self, source: Any, muxer: OutputContainer) -> None:
        self.stream: Any = muxer.add_stream_from_template(source)

    def packets(self, timed: Timed) -> Iterator[Any]:
        packet, tick = timed.packet, timed.packet.time_base
        packet.stream = self.stream
        packet.pts = packet.dts = round(timed.start / tick)
        packet.duration = round(timed.length / tick)
        yield packet

    def last_packets(self) -> Iterator[Any]:
        yield from ()


Carrier = type[_Copier] | type[AudioConverter]


class Tracks:
    """Making this says what will be left out. `container` is None for a bare stream."""

    def __init__(self, passthrough: Passthrough, container: str | None, with_audio: bool, stack: ExitStack) -> None:
        self._passthrough, self._container = passthrough, container
        self._source = stack.enter_context(passthrough.open())
        self._chapters = passthrough.chapters(self._source)
        self._carriers: dict[Any, Carrier] = {}  # by the source's stream
        left_out = ["the chapters"] if self._chapters and not container else []
        for stream in self._source.streams:
            if self._is_wanted(stream, with_audio) and not self._find_carrier(stream):
                left_out.append(_name_of(stream))
        if left_out:
            reason = "the output cannot hold" if container else "a bare stream, unlike .mp4 and .mkv, cannot hold"
            notice(f"left out what {reason}: {', '.join(left_out)}")
        self._has_complained = False

    @property
    def has_any(self) -> bool:
        return bool(self._carriers)

    def add_to(self, muxer: OutputContainer) -> None:
        self._muxer = muxer
        self._tracks = {source.index: carrier(source, muxer) for source, carrier in self._carriers.items()}
        for source in self._carriers:
            stream = self._tracks[source.index].stream
            stream.disposition = source.disposition
            stream.metadata.update({key: text for key, text in source.metadata.items() if key in ("language", "title")})
        muxer.set_chapters(self._chapters)
        self._packets = self._passthrough.packets(self._source, [*self._carriers]) if self._carriers else iter(())
        self._reached = -inf

    def write_until(self, seconds: float) -> None:
        """Keep abreast of the pictures."""
        while self._reached < seconds and (timed := next(self._packets, None)):
            self._reached = timed.start
            try:
                self._muxer.mux(list(self._tracks[timed.packet.stream.index].packets(timed)))
            except BAD_PACKET:
                if not self._has_complained:
                    notice(f"left out damaged sound or subtitles, first at {max(timed.start, 0):.1f} s")
                self._has_complained = True

    def finish(self) -> None:
        self.write_until(inf)
        for track in self._tracks.values():
            self._muxer.mux(list(track.last_packets()))

    def _is_wanted(self, stream: Any, with_audio: bool) -> bool:
        if stream.type == "video":  # the reader has spoken of any others
            return bool(stream.disposition & Disposition.attached_pic)
        is_chapter_track = stream.type == "data" and stream.name == "bin_data" and bool(self._source.chapters())
        return with_audio if stream.type == "audio" else not is_chapter_track

    def _find_carrier(self, stream: Any) -> bool:
        """False if something is lost."""
        if not self._container or stream.type not in ("audio", "subtitle"):
            return False
        for carrier in (_Copier, AudioConverter) if stream.type == "audio" else (_Copier,):
            with suppress(av.FFmpegError, ValueError, AttributeError, IndexError):
                if self._has_packets_for(carrier, stream.index):
                    self._carriers[stream] = carrier
                    if carrier is AudioConverter:
                        notice(f"{_name_of(stream)} is converted to AAC, since the output cannot hold it as it is")
                return True
        return False

    def _has_packets_for(self, carrier: Carrier, index: int) -> bool:
        """A muxer says what it cannot hold only by failing. So this is a trial, with the stream's first packet."""
        with quietly(), self._passthrough.open() as source, av.open(io.BytesIO(), "w", self._container) as muxer:
            if not (first := next(self._passthrough.packets(source, [source.streams[index]]), None)):
                return False
            track = carrier(source.streams[index], muxer)
            muxer.mux([*track.packets(first), *track.last_packets()])
        return True


def _name_of(stream: Any) -> str:
    details = ", ".join(filter(None, [stream.codec_context and stream.codec_context.name, stream.language]))
    return f"the {KINDS.get(stream.type, 'data')} of stream {stream.index}" + f" ({details})" * bool(details)

"""All that the source holds beside its pictures. Each thing is copied, converted, or named in a notice.

The finished file is read back and compared with the plan, so that a loss that nobody foresaw gets a notice too.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from math import inf
from typing import Any, BinaryIO

import av
import av.error
from av.container import InputContainer, OutputContainer
from av.stream import Disposition, Stream

from minivvc.video.notices import notice
from minivvc.video.pyav import open_again, open_file, programme_of
from minivvc.video.reading.packets import ROUNDING, survey
from minivvc.video.reading.passthrough import LEAD_IN, Passthrough, Schedule, Timed, timed_packets
from minivvc.video.writing.audio import AudioConverter

KINDS = {"audio": "audio", "subtitle": "subtitles", "video": "cover art", "attachment": "attachment"}
FORMATS = {"mp4": "MP4", "matroska": "Matroska"}
BARE_STREAM = "a bare stream, unlike .mp4 and .mkv, cannot hold"
NOT_CARRIED = "minivvc does not carry"
BAD_PACKET = (av.error.InvalidDataError, av.error.ArgumentError, av.error.PatchWelcomeError, av.error.PermissionError)
PRE_ROLL = 0.5  # seconds; an edit list hides it. Matroska has none, so there it is only LEAD_IN.
TRIAL_PACKETS = 200  # TrueHD may need 128 before one decodes.

# These say how the source was made or stored, so they would be false of the output.
TECHNICAL = re.compile(
    r"(major_brand|minor_version|compatible_brands|encoder|software|vendor_id|duration|bps|number_of_\w+|_statistics_\w+"
    r"|alpha_mode|stereo_mode|itunsmpb|variant_bitrate)(-\w+)?"
)
MUXERS_OWN = ("und", "VideoHandler", "SoundHandler", "SubtitleHandler")  # FFmpeg writes these when it is told nothing.
TIMECODE = "timecode"  # It would be wrong after --start or --fps.


class _Copier:
    def __init__(self, source: Any, schedule: Schedule, muxer: OutputContainer) -> None:
        self.stream: Any = muxer.add_stream_from_template(source, opaque=True)
        self._tick = Fraction(1, source.codec_context.sample_rate) if source.type == "audio" else source.time_base

    def packets(self, timed: Timed) -> Iterator[Any]:
        packet = timed.packet
        packet.stream, packet.time_base = self.stream, self._tick
        packet.pts = packet.dts = round(timed.start / self._tick)
        packet.duration = round(timed.length / self._tick)
        yield packet

    def last_packets(self) -> Iterator[Any]:
        yield from ()


Carrier = _Copier | AudioConverter


@dataclass
class _Track:
    source: Any  # PyAV's stream
    schedule: Schedule
    reason: str = ""  # for converting it; without one it is copied
    rejected: int = 0  # packets
    position: int = 0  # the index of its stream in the output

    def carrier(self, source: InputContainer, muxer: OutputContainer) -> Carrier:
        return (AudioConverter if self.reason else _Copier)(source.streams[self.source.index], self.schedule, muxer)


class Tracks:
    """Making this plans each stream, and says what will be left out. `container` is None for a bare stream.

    Then call `add_to`, `write_until` after each picture, `finish`, and `check` once the file is closed.
    """

    def __init__(self, passthrough: Passthrough, container: str | None, with_audio: bool, stack: ExitStack) -> None:
        self._passthrough, self._container = passthrough, container
        self._source = stack.enter_context(open_file(passthrough.name))
        self._video = self._source.streams[passthrough.video_index]
        self._chapters = passthrough.chapters(self._source)
        self.tracks: dict[int, _Track] = {}  # by the index of the source's stream
        self._attachments: list[Any] = []
        self._tags: dict[int | None, dict[str, str]] = {}  # by the index of the output's stream; None for the file's

        left_out: dict[str, list[str]] = defaultdict(list)  # by the reason
        tags = _tags_of(self._source) | _tags_of(self._video)
        if not container:
            left_out[BARE_STREAM] = ["the chapters"] if self._chapters else []
            left_out[BARE_STREAM] += [f"the tag {key}" for key in tags if key not in ("handler_name", TIMECODE)]
        if TIMECODE in tags:
            left_out[NOT_CARRIED].append("the timecode")
        programme = programme_of(self._source, self._video)
        for stream in self._source.streams:
            if self._is_wanted(stream, with_audio):
                reason = self._plan(stream) if stream.index in programme else "belongs to another programme"
                left_out[reason].append(_name_of(stream))
        for reason, names in left_out.items():
            if reason and names:
                notice(f"left out what {reason}: {', '.join(names)}")

    def _is_wanted(self, stream: Any, with_audio: bool) -> bool:
        if stream.type == "video":  # The reader has given a notice of any others.
            return stream is not self._video and bool(stream.disposition & Disposition.attached_pic)
        is_chapter_track = stream.type == "data" and stream.name == "bin_data" and bool(self._source.chapters())
        return with_audio if stream.type == "audio" else not is_chapter_track

    def _plan(self, stream: Any) -> str:
        """Decide how a stream is carried. If it cannot be, return the reason."""
        if stream.type not in ("audio", "subtitle", "attachment"):
            return NOT_CARRIED
        if not self._container:
            return BARE_STREAM
        if stream.type != "attachment":
            return self._plan_packets(stream, self._container) if stream.codec_context else "PyAV has no decoder for"
        if self._container == "mp4":
            return "MP4 cannot hold"
        self._attachments.append(stream)
        return ""

    def _plan_packets(self, stream: Any, container: str) -> str:
        """Copy audio or subtitles if that works, or else convert the audio. If neither works, return the reason."""
        passthrough = self._passthrough
        pre_roll = PRE_ROLL if container == "mp4" else LEAD_IN
        schedule = passthrough.schedule(stream.index, pre_roll)
        for remark in schedule.remarks:
            notice(f"{_name_of(stream)}: {remark}")
        if not schedule.is_carried.any():
            return "is empty" if passthrough.is_from_start and passthrough.is_to_end and not schedule.remarks else ""
        if stream.type == "audio" and not schedule.formats:
            return "FFmpeg cannot decode"

        track = _Track(stream, schedule)
        declared = stream.codec_context
        if any((each.channels, each.rate) != (declared.channels, declared.sample_rate) for each in schedule.formats):
            track.reason = "its channels or its sample rate are not the same from the file's start on"
        elif not self._survives_trial(track):
            if stream.type != "audio":
                return f"FFmpeg cannot copy into {FORMATS[container]}"
            track.reason = f"FFmpeg cannot copy it into {FORMATS[container]}"
        if track.reason:
            track.schedule = passthrough.schedule(stream.index, PRE_ROLL)  # The converter cuts the pre-roll off itself.
            if not self._survives_trial(track):
                return "FFmpeg can neither copy nor convert"
        self.tracks[stream.index] = track
        return ""

    def _survives_trial(self, track: _Track) -> bool:
        """Write a track's first packets, and read them back. A muxer has no other way to say what it can hold."""
        file = io.BytesIO()
        try:
            with open_file(self._passthrough.name) as source, av.open(file, "w", self._container) as muxer:
                carrier = track.carrier(source, muxer)
                muxer.start_encoding()
                packets = timed_packets(source, {track.source.index: track.schedule})
                for timed in islice((each for each in packets if each.start + each.length >= 0), TRIAL_PACKETS):
                    _mux(muxer, carrier, timed)
                muxer.mux(list(carrier.last_packets()))
            with open_again(file) as written:
                found = survey(written, written.streams[0])
        except (av.FFmpegError, ValueError, IndexError):
            return False
        return any(found.formats) if track.source.type == "audio" else len(found.stamps) > 0

    def add_to(self, muxer: OutputContainer, video: Any) -> None:
        """Add the tracks, tags and chapters to a file that has its video stream."""
        self._muxer = muxer
        self._carriers: dict[int, Carrier] = {}
        self._copy_tags(self._source, muxer, None)
        self._copy_tags(self._video, video, video.index)
        for index, track in self.tracks.items():
            self._carriers[index] = carrier = track.carrier(self._source, muxer)
            track.position = carrier.stream.index
            carrier.stream.disposition = track.source.disposition
            self._copy_tags(track.source, carrier.stream, track.position)
            if isinstance(carrier, AudioConverter):
                notice(f"{_name_of(track.source)} is converted to {carrier.description}, because {track.reason}")
        for stream in self._attachments:
            mimetype = stream.mimetype or "application/octet-stream"
            muxer.add_attachment(stream.name or f"attachment{stream.index}", mimetype, stream.data)
        muxer.set_chapters(self._chapters)
        self._packets = timed_packets(self._source, {index: track.schedule for index, track in self.tracks.items()})
        self._reached = -inf

    def _copy_tags(self, source: Any, target: Any, index: int | None) -> None:
        self._tags[index] = {key: text for key, text in _tags_of(source).items() if key != TIMECODE}
        target.metadata.update(self._tags[index])

    def write_until(self, seconds: float) -> None:
        """Write the packets up to this time, so that they lie beside their pictures in the file."""
        while self._reached < seconds and (timed := next(self._packets, None)):
            self._reached, index = timed.start, timed.packet.stream.index
            self.tracks[index].rejected += not _mux(self._muxer, self._carriers[index], timed)

    def finish(self) -> None:
        self.write_until(inf)
        for carrier in self._carriers.values():
            self._muxer.mux(list(carrier.last_packets()))

    def check(self, file: BinaryIO) -> None:
        """Read the finished file back, and give a notice of whatever was planned and is not there."""
        for track in self.tracks.values():
            if track.rejected:
                notice(f"{_name_of(track.source)}: {track.rejected} of its packets are damaged, and are left out")
            with open_again(file) as written:
                if loss := _loss(track, written):
                    notice(f"{_name_of(track.source)}: {loss}")
        with open_again(file) as written:
            lost = ["some chapters"] if len(written.chapters()) < len(self._chapters) else []
            for position, tags in self._tags.items():
                found = _tags_of(written if position is None else written.streams[position])
                where = "" if position is None else f" of track {position}"
                # A container may rename a tag, or reformat its text.
                lost += [
                    f"the tag {key}{where}" for key in tags if key not in found and tags[key] not in found.values()
                ]
        if lost:
            notice(f"left out what FFmpeg does not write to this kind of file: {', '.join(lost)}")


def _mux(muxer: OutputContainer, carrier: Carrier, timed: Timed) -> bool:
    """Write one packet of the source, and say whether that worked."""
    try:
        muxer.mux(list(carrier.packets(timed)))
    except BAD_PACKET:
        return False
    return True


def _loss(track: _Track, written: InputContainer) -> str:
    """Say what the output's stream lacks, or return an empty string."""
    stream: Any = written.streams[track.position]
    found, schedule = survey(written, stream), track.schedule
    if stream.type != "audio":
        kept, planned = len(found.stamps), schedule.is_carried.sum() - track.rejected
        return f"the output has only {kept} of its {planned} packets" if kept < planned else ""
    if (seconds := found.decoded_lengths.sum()) < schedule.audible - ROUNDING:
        return f"only {seconds:.3f} of its {schedule.audible:.3f} s can be decoded from the output"
    channels, _, layout = max(schedule.formats)
    if not track.reason and stream.codec_context.channels != channels:
        return f"the output has {stream.codec_context.channels} channels in place of its {channels}"
    is_placed = channels > 2 and all(channel.name != "NONE" for channel in av.AudioLayout(layout).channels)
    if not track.reason and is_placed and stream.codec_context.layout.name != layout:
        return f"this kind of file does not keep its channel layout, {layout}; a player has to guess the loudspeakers"
    return ""


def _name_of(stream: Any) -> str:
    name = f"the {KINDS.get(stream.type, 'data')} of stream {stream.index}"
    details = filter(None, [stream.codec_context and stream.codec_context.name, _tags_of(stream).get("language")])
    return f"{name} ({', '.join(details)})".removesuffix(" ()")


def _tags_of(holder: Any) -> dict[str, str]:
    """Return the tags of a file or a stream that describe the content, under the names that FFmpeg's muxers take."""
    tags = {key.lower(): text for key, text in holder.metadata.items() if text and text not in MUXERS_OWN}
    if isinstance(holder, Stream):
        tags.pop("creation_time", None)  # It is the file's.
        if "name" in tags and "title" not in tags:  # FFmpeg writes an MP4 track's title, and reads it as "name".
            tags["title"] = tags.pop("name")
    return {key: text for key, text in tags.items() if not TECHNICAL.fullmatch(key)}

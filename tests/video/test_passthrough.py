"""Audio, subtitles, chapters and other video: in step with the pictures, or named in a notice."""

from fractions import Fraction

import av
import numpy as np
import pytest
from helpers import (
    assert_same,
    av_frame,
    cli,
    decode,
    error_of,
    flat,
    header_fields,
    moving,
    planes,
    read,
    ten_bit,
    write_video,
)

import minivvc

RATE, FPS = 48000, 25
BEATS = (10, 30)  # the frames that are white, and have a beep


def write_beats(path, codec="aac", video="libx264", origin=0.0, lead=0.0):
    """Forty frames. The clock starts at `origin`, and the audio is `lead` seconds ahead of the first picture."""
    time = np.arange(round((lead + 40 / FPS) * RATE)) / RATE - lead
    beeping = sum((time >= beat / FPS) & (time < (beat + 2) / FPS) for beat in BEATS)
    wave = (0.5 * np.sin(2 * np.pi * 1000 * time) * beeping).astype(np.float32)
    with av.open(f"file:{path}", "w") as file:
        pictures = file.add_stream(video, rate=FPS, width=32, height=32)
        audio = file.add_stream(codec, rate=RATE, layout="mono", bit_rate=128000)
        audio.metadata["language"] = "fra"
        packets = []
        for start in range(0, len(wave), 960):
            piece = av.AudioFrame.from_ndarray(wave[None, start : start + 960], "fltp", "mono")
            piece.sample_rate, piece.time_base, piece.pts = RATE, Fraction(1, RATE), round(origin * RATE) + start
            packets += audio.encode(piece)
        for number in range(40):
            frame = av_frame(flat(235 if number in BEATS else 40, 32, 32, 1)[0])
            frame.pts, frame.time_base = round((origin + lead) * FPS) + number, Fraction(1, FPS)
            packets += pictures.encode(frame)
        packets += audio.encode() + pictures.encode()
        file.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def beats_in(path):
    """When the white frames are shown, when the beeps start, and when the audio ends."""
    flashes = [frame.time for frame in decode(path) if planes(frame)[0].mean() > 600]
    beeps, last_loud = [], -1
    with av.open(f"file:{path}") as file:
        for frame in file.decode(audio=0):
            samples = av.AudioResampler("fltp").resample(frame)[0].to_ndarray()[0]
            for time in frame.time + np.flatnonzero(abs(samples) > 0.25) / frame.sample_rate:
                beeps += [time] if time > last_loud + 0.1 else []
                last_loud = time
    return flashes, beeps, frame.time + frame.samples / frame.sample_rate


def payloads(path):
    with av.open(f"file:{path}") as file:
        return [bytes(packet) for packet in file.demux(audio=0) if packet.size]


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize("source", ["take.mp4", "take.mkv"])
def test_audio_is_copied_whole(tmp_path, source, output):
    path = write_beats(tmp_path / source)
    out = tmp_path / output
    assert cli("encode", path, "-o", out, "--verify").stderr == ""
    assert payloads(out) == payloads(path)
    flashes, beeps, _ = beats_in(out)
    assert len(flashes) == 2 and beeps == pytest.approx(flashes, abs=0.003)
    with av.open(out) as file:
        assert file.streams.audio[0].language == "fra"


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize(
    ("source", "making", "options", "expected"),
    [
        ("a.mkv", {}, {"start": 7, "frames": 20}, [0.12]),
        ("a.mp4", {"codec": "libopus"}, {"start": 25}, [0.2]),
        ("a.mkv", {"codec": "flac", "lead": 0.8}, {}, [0.4, 1.2]),
        ("a.ts", {"codec": "mp2", "origin": 100}, {"frames": 35}, [0.4, 1.2]),
        ("a.avi", {"codec": "pcm_s16le", "video": "mpeg4"}, {"start": 3}, [0.28, 1.08]),
        ("a.avi", {"codec": "adpcm_ms", "video": "mpeg4"}, {"start": 27}, [0.12]),
        ("a.mkv", {"codec": "libmp3lame"}, {"start": 9}, [0.04, 0.84]),
        ("a.mkv", {"codec": "pcm_u8"}, {"start": 5, "frames": 30}, [0.2, 1.0]),
    ],
)
def test_audio_stays_in_step(tmp_path, source, making, options, expected, output):
    path = write_beats(tmp_path / source, **making)
    frames = minivvc.encode(path, out := tmp_path / output, **options).stats["frames"]
    flashes, beeps, end = beats_in(out)
    lead_in = flashes[0] - expected[0]  # Matroska cannot hide the audio that primes the decoder.
    assert -0.001 <= lead_in <= (0.1 if output == "out.mkv" else 0.001)
    assert flashes == pytest.approx(np.add(expected, lead_in), abs=0.001)
    assert beeps == pytest.approx(flashes, abs=0.003)
    assert end == pytest.approx(lead_in + frames / FPS, abs=0.1)


@pytest.mark.parametrize("origins", [(10, 500, 20), (10, 10, 10)])
def test_audio_follows_a_clock_that_jumps(tmp_path, origins):
    parts = [write_beats(tmp_path / "part.ts", origin=origin).read_bytes() for origin in origins]
    (joined := tmp_path / "joined.ts").write_bytes(b"".join(parts))
    for start, count in ((0, 6), (55, 3)):
        minivvc.encode(joined, out := tmp_path / "out.mp4", start=start)
        flashes, beeps, _ = beats_in(out)
        assert len(flashes) == count and beeps == pytest.approx(flashes, abs=0.003)


def test_what_happens_to_the_audio_is_said(tmp_path):
    path, out = write_beats(tmp_path / "a.mkv", "pcm_u8", lead=0.8), tmp_path / "out.mp4"
    said = cli("encode", path, "-o", out, "--fps", 50).stderr
    for words in (
        "(pcm_u8, fra) is converted to AAC",
        "0.80 s out of step",
        "0.8 s of it come before the first picture",
    ):
        assert words in said
    result = minivvc.encode(path, out, no_audio=True)
    with av.open(out) as file:
        assert not file.streams.audio
    assert result.stats["bytes"] == minivvc.encode(path, out).stats["bytes"] < out.stat().st_size / 2


def test_subtitles_and_chapters(tmp_path):
    (tmp_path / "words.srt").write_text(
        "1\n00:00:00,000 --> 00:00:00,040\nGone\n\n2\n00:00:00,040 --> 00:00:00,160\nHello\n\n"
    )
    with av.open(tmp_path / "words.srt") as words, av.open(path := tmp_path / "a.mkv", "w") as file:
        pictures = file.add_stream("ffv1", rate=FPS, width=64, height=48)
        text = file.add_stream_from_template(words.streams[0])
        chapters = [(1, 0, 1, "gone"), (2, 1, 3, "one"), (3, 3, 5, "two")]
        file.set_chapters(
            [
                {"id": n, "start": start, "end": end, "time_base": Fraction(1, FPS), "metadata": {"title": title}}
                for n, start, end, title in chapters
            ]
        )
        for packet in words.demux():
            if packet.size:
                packet.stream = text
                file.mux(packet)
        for number, frame in enumerate(map(av_frame, moving())):
            frame.pts = number
            file.mux(pictures.encode(frame))

    said = {
        name: cli("encode", path, "-o", tmp_path / name, "--start", 2).stderr for name in ("o.mkv", "o.mp4", "o.266")
    }
    assert said["o.mkv"] == "" and "subtitles" in said["o.mp4"] and "the chapters, the subtitles" in said["o.266"]
    with av.open(tmp_path / "o.mkv") as file:
        assert [(bytes(p), p.pts, p.duration) for p in file.demux(subtitles=0) if p.size] == [(b"Hello", 0, 80)]
    for name in ("o.mkv", "o.mp4"):
        with av.open(tmp_path / name) as file:
            starts = {each["metadata"]["title"]: each["start"] * each["time_base"] for each in file.chapters()}
        assert starts == {"one": 0, "two": Fraction(1, FPS)}


@pytest.mark.parametrize("small_is_default", [False, True])
def test_the_video_stream_is_the_one_that_ffmpeg_takes(tmp_path, small_is_default):
    clips = moving(32, 32, 1), moving()
    with av.open(path := tmp_path / "two.mkv", "w") as file:
        streams = [file.add_stream("ffv1", rate=FPS, width=w, height=h) for w, h in ((32, 32), (64, 48))]
        streams[0].disposition = av.stream.Disposition.default * small_is_default
        for stream, frames in zip(streams, clips, strict=True):
            for number, frame in enumerate(map(av_frame, frames)):
                frame.pts = number
                file.mux(stream.encode(frame))
    assert_same(read(path)[1], ten_bit(clips[not small_is_default]))
    assert_same(read(path, video_stream=int(small_is_default))[1], ten_bit(clips[small_is_default]))
    assert "see --video-stream" in cli("encode", path, "-o", tmp_path / "out.mp4").stderr
    assert "it has 2" in error_of("encode", path, "-o", tmp_path / "out.mp4", "--video-stream", 2, status=2)


def test_a_clip_with_one_stream_has_no_other(clip, tmp_path):
    assert "it has 1" in error_of("encode", clip, "-o", tmp_path / "out.mp4", "--video-stream", 1, status=2)


@pytest.mark.parametrize(("name", "codec"), [("a.mkv", "ffv1"), ("a.webm", "libvpx-vp9")])
def test_alpha_is_named(tmp_path, name, codec):
    path = write_video(tmp_path / name, moving(count=2), codec, "yuva420p")
    assert "alpha channel is left out" in cli("encode", path, "-o", tmp_path / "out.266").stderr


@pytest.mark.parametrize("rates", [({"qp": 32}, {"qp": 31}), ({"qp": 10}, {"bitrate": "20k"})])
def test_parts_join_by_stream_copy(tmp_path, rates):
    parts = [tmp_path / "a.mp4", tmp_path / "b.mp4"]
    for seed, (part, rate) in enumerate(zip(parts, rates, strict=True)):
        minivvc.encode(moving(seed=seed), part, fps=FPS, **rate)
    (tmp_path / "list.txt").write_text("file a.mp4\nfile b.mp4\n")
    with av.open(tmp_path / "list.txt", format="concat") as joined:
        frames = [planes(frame) for frame in joined.decode(video=0)]
    assert_same(frames, [planes(frame) for part in parts for frame in decode(part)])


@pytest.mark.parametrize(("times", "is_fixed"), [([0, 40, 80, 120, 160], 1), ([0, 40, 300, 320, 900], 0)])
def test_only_a_steady_stream_claims_a_fixed_rate(tmp_path, times, is_fixed):
    data = minivvc.encode(write_video(tmp_path / "a.mkv", moving(), times=times), verify=True).data
    assert dict(header_fields(data))["fixed_pic_rate_general_flag"] == is_fixed

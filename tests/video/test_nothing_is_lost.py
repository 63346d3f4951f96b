"""What goes in comes out, or a notice says what did not. The audio is compared with the input's decoded samples."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from helpers import ROOT, av_frame, cli, moving, write_gops, write_video

from minivvc.video.reading.packets import playing_times
from minivvc.video.writing import tracks

STREAMS = ROOT / "tests" / "data" / "streams"
OUTPUTS = pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])


def encode(source, output, *options):
    """Return the notices."""
    return cli("encode", source, "-o", output, "--scale", "16x16", "--preset", "faster", *options).stderr


def frames_of(path, stream=0):
    """Return the time and the first channel of each decoded frame of audio, and its number of channels."""
    with av.open(path) as file:
        return [(frame.time, first_channel(frame), frame.layout.nb_channels) for frame in file.decode(audio=stream)]


def first_channel(frame):
    samples = frame.to_ndarray()[0][:: 1 if frame.format.is_planar else frame.layout.nb_channels]
    return samples if samples.dtype.kind == "f" else samples / -np.iinfo(samples.dtype).min


def samples_of(path, stream=0):
    return np.concatenate([samples for _, samples, _ in frames_of(path, stream)])


def assert_has_no_gaps(path, rate=48000):
    times, samples, _ = zip(*frames_of(path), strict=True)
    assert np.diff(times) == pytest.approx([len(each) / rate for each in samples[:-1]], abs=0.0011)


def assert_sounds_alike(samples, original):
    assert len(original) <= len(samples) <= len(original) + 1024
    assert np.std(samples[: len(original)] - original) < 0.05 * np.std(original)


def seconds_of(path):
    with av.open(path) as file:
        return file.duration / av.time_base


def write_tones(path, codec, layout, rate=48000, prepare=lambda file: None):
    """Write 0.4 s of pictures and audio. Channel n holds a tone of 40 x (n + 1) Hz, which the LFE channel can carry."""
    with av.open(path, "w") as file:
        pictures = file.add_stream("mpeg4", rate=25, width=16, height=16)
        audio = file.add_stream(codec, rate=rate, layout=layout)
        prepare(file)
        pitches = 40 * (1 + np.arange(audio.codec_context.channels))
        tones = 0.3 * np.sin(2 * np.pi * np.outer(np.arange(rate * 2 // 5) / rate, pitches))
        frame = av.AudioFrame.from_ndarray(tones.astype(np.float32).reshape(1, -1), "flt", layout)
        frame.sample_rate, frame.pts = rate, 0
        file.mux(audio.encode(frame) + audio.encode())
        for number, frame in enumerate(map(av_frame, moving(16, 16, 10))):
            frame.pts = number
            file.mux(pictures.encode(frame))
    return path


def test_packets_that_share_a_timestamp_all_arrive(tmp_path):
    original = samples_of(source := STREAMS / "truehd.mkv")
    assert len(original) == 96000
    assert encode(source, tmp_path / "out.mkv") == ""
    assert np.array_equal(samples_of(tmp_path / "out.mkv"), original)
    assert "FFmpeg cannot copy it into MP4" in encode(source, tmp_path / "out.mp4")
    assert_sounds_alike(samples_of(tmp_path / "out.mp4"), original)


@OUTPUTS
def test_a_stray_timestamp_is_corrected(tmp_path, output):
    said = encode(source := STREAMS / "stray_time.ts", out := tmp_path / output)
    assert "the time of 1 of its packets was wrong" in said
    assert seconds_of(out) == pytest.approx(10, abs=0.05)
    assert np.allclose(samples_of(out)[-479000:], samples_of(source)[-479000:], atol=1e-3)
    assert_has_no_gaps(out)


@OUTPUTS
def test_jitter_leaves_no_dropouts(tmp_path, output):
    encode(source := STREAMS / "jitter.wmv", out := tmp_path / output)
    assert_has_no_gaps(out)
    samples, original = samples_of(out), samples_of(source)
    best = np.argmax(np.correlate(samples[:20000], original[4000:9000])) - 4000
    assert_sounds_alike(samples[4000 + best : 90000 + best], original[4000:90000])


@pytest.mark.parametrize("seed", range(20))
def test_only_a_real_pause_parts_two_packets(seed):
    random = np.random.default_rng(seed)
    lengths = np.full(600, 0.024)
    truth = 7 + np.cumsum(lengths) + 1.5 * (np.arange(600) >= 400)
    stamps = truth.round(3)
    stamps[random.choice(300, 20)] += random.normal(0, 30, 20)
    stamps[[0, -1]] += random.choice([0, -50, 50], 2)
    first = random.integers(50, 200)
    stamps[first : first + random.integers(1, 100)] += random.choice([-46, 46])
    stamps[random.choice(300, 30)] = np.nan
    assert playing_times(stamps, lengths, 0) == pytest.approx(truth, abs=0.001)


@OUTPUTS
def test_audio_whose_channels_change_plays_throughout(tmp_path, output):
    said = encode(STREAMS / "layout_change.ts", out := tmp_path / output)
    assert "converted to AAC (5.1, 48000 Hz), because its channels" in said and "overlap" in said
    assert {channels for *_, channels in frames_of(out)} == {6}
    loudness = samples_of(out)[: 4 * 48000].reshape(40, -1).std(axis=1)
    assert loudness.min() > 0.6 * np.std(samples_of(STREAMS / "layout_change.ts"))


@pytest.mark.parametrize("programme", [0, 1])
def test_only_the_audio_of_the_chosen_programme_is_taken(tmp_path, programme):
    said = encode(source := STREAMS / "programmes.ts", out := tmp_path / "out.mkv", "--video-stream", programme)
    assert f"belongs to another programme: the audio of stream {3 - 2 * programme}" in said
    assert seconds_of(out) == pytest.approx(2, abs=0.05)
    assert np.allclose(samples_of(out), samples_of(source, programme), atol=1e-3)


@pytest.mark.parametrize("start", [0, 7])
def test_the_first_samples_are_whole(tmp_path, start):
    source, out = STREAMS / "trimmed.mp4", tmp_path / "out.mp4"
    assert encode(source, out, "--start", start) == ""
    original = samples_of(source)[start * 48000 // 25 :]
    assert_sounds_alike(samples_of(out)[:1000], original[:1000])
    assert_sounds_alike(samples_of(out), original)


@pytest.mark.parametrize(
    ("layout", "places"), [("7.1", range(8)), ("5.1(side)", range(6)), ("2.1", [0, 1, 3]), ("quad", [0, 1, 3, 4])]
)
def test_conversion_keeps_every_channel(tmp_path, layout, places):
    said = encode(write_tones(tmp_path / "a.mov", "pcm_u8", layout), out := tmp_path / "out.mp4")
    assert "converted" in said and "mixed down" not in said
    with av.open(out) as file:
        packed = [av.AudioResampler("flt").resample(frame)[0] for frame in file.decode(audio=0)]
    samples = np.concatenate([frame.to_ndarray()[0] for frame in packed]).reshape(-1, packed[0].layout.nb_channels)
    pitches = abs(np.fft.rfft(samples[:19200], axis=0)).argmax(axis=0) / 0.4
    assert pitches[list(places)].tolist() == [40 * (n + 1) for n in range(len(places))]


@pytest.mark.parametrize("layout", ["quad", "4.0", "stereo"])
def test_a_channel_layout_is_kept_or_named(tmp_path, layout):
    source = write_tones(tmp_path / "tones.mov", "pcm_s16le", layout)
    for output in (tmp_path / "out.mp4", tmp_path / "out.mkv"):
        said = encode(source, output)
        with av.open(output) as file:
            is_kept = file.streams.audio[0].codec_context.layout.name in (layout, "2 channels")
        assert (said == "") if is_kept else (f"channel layout, {layout}" in said)


def test_exif_data_is_named_in_plain_words(tmp_path):
    jpeg = write_video(tmp_path / "plain.mjpeg", moving(16, 16, 1), "mjpeg", "yuvj420p").read_bytes()
    exif = b"Exif\0\0II*\0" + struct.pack("<IHHHI4sI", 8, 1, 0x10F, 2, 4, b"Cam", 0)  # one tag: the camera's maker
    (tmp_path / "photo.jpg").write_bytes(jpeg[:2] + b"\xff\xe1" + (len(exif) + 2).to_bytes(2) + exif + jpeg[2:])
    assert "come with a camera's EXIF data" in encode(tmp_path / "photo.jpg", tmp_path / "out.266")


def test_what_conversion_changes_is_named(tmp_path):
    said = encode(write_tones(tmp_path / "a.mkv", "pcm_u8", "hexadecagonal", 192000), tmp_path / "out.mp4")
    assert "16 channels mixed down, resampled from 192000 Hz" in said


@pytest.mark.parametrize(("spoil", "words"), [(lambda _: False, "are damaged"), (lambda _: True, "can be decoded")])
def test_a_loss_that_nobody_foresaw_gets_a_notice(tmp_path, monkeypatch, spoil, words):
    real = tracks._mux
    monkeypatch.setattr(tracks, "_mux", lambda *given: spoil(given) if 0.5 < given[2].start < 0.6 else real(*given))
    assert words in encode(STREAMS / "tags.mp4", tmp_path / "out.mp4")


@OUTPUTS
def test_tags_are_kept(tmp_path, output):
    assert encode(STREAMS / "tags.mp4", tmp_path / output) == ""
    with av.open(tmp_path / output) as file:
        tags = {key.lower(): text for key, text in file.metadata.items()}
        assert [stream.language for stream in file.streams] == ["deu", "fra"]
        assert file.streams[1].metadata["name" if output == "out.mp4" else "title"] == "Commentary"
    assert (tags["title"], tags["location"]) == ("A plant", "+10.0000+020.0000/")
    assert tags["creation_time"].startswith("2021-06-05T10:20:30")


def test_tags_and_attachments_are_kept_or_named(tmp_path):
    def prepare(file):
        file.metadata["DIRECTOR"] = "unknown"
        file.add_attachment("font.ttf", "font/ttf", b"glyphs")
        file.add_attachment(
            "cover.png", "image/png", write_video(tmp_path / "c.png", moving()[:1], "png", "rgb24").read_bytes()
        )

    source = write_tones(tmp_path / "a.mkv", "flac", "mono", prepare=prepare)
    said = {suffix: encode(source, tmp_path / f"out.{suffix}") for suffix in ("mkv", "mp4", "266")}
    with av.open(tmp_path / "out.mkv") as file:
        assert file.metadata["DIRECTOR"] == "unknown"
        assert [(stream.name, stream.data) for stream in file.streams.attachments] == [("font.ttf", b"glyphs")]
    assert said["mkv"] == "note: left out what minivvc does not carry: the cover art of stream 3 (png)\n"
    assert "MP4 cannot hold: the attachment of stream 2" in said["mp4"] and "the tag director" in said["mp4"]
    assert "cannot hold: the tag director, the audio of stream 1 (flac), the attachment of stream 2" in said["266"]


@pytest.mark.parametrize("title", ["", "Main", "long " * 40 + "é"])
def test_an_anamorphic_picture_has_its_display_size_and_its_title(tmp_path, title):
    def prepare(_, stream):
        stream.codec_context.sample_aspect_ratio = Fraction(3, 2)
        stream.metadata["title"] = title

    source = write_video(tmp_path / "a.mkv", moving(count=2), "libx264", prepare=prepare)
    for name, key in (("out.mp4", "name"), ("out.mkv", "title")):
        assert cli("encode", source, "-o", tmp_path / name, "--verify").stderr == ""
        with av.open(tmp_path / name) as file:
            assert file.streams[0].metadata.get(key) == (title or None)
            assert file.streams[0].sample_aspect_ratio == Fraction(3, 2)
    header = (tmp_path / "out.mp4").read_bytes().rpartition(b"tkhd")[2]
    assert np.frombuffer(header[76:84], ">u4").tolist() == [96 << 16, 48 << 16]


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (b"\x04\x0e\xb5\x00\x31GA94\x03\x41\xff\xfc\x94\x2c\xff", "closed captions"),
        (b"\x05\x14" + b"0123456789abcdef" + b"data", "user data"),
    ],
)
def test_data_inside_the_video_is_named(tmp_path, payload, words):
    plain = write_gops(tmp_path / "a.264", "libx264", count=5).read_bytes()
    head, start_code, last_slice = plain.rpartition(b"\0\0\1")
    (tmp_path / "b.264").write_bytes(head + start_code + b"\x06" + payload + b"\x80" + start_code + last_slice)
    assert encode(tmp_path / "a.264", tmp_path / "out.mkv") == ""
    assert f"come with {words}" in encode(tmp_path / "b.264", tmp_path / "out.mkv")

"""Playable files, and nothing lost when things go wrong."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

import av
import pytest
from helpers import (
    assert_same,
    cli,
    command,
    decode,
    error_of,
    header_fields,
    moving,
    needs_posix,
    planes,
    run,
    write_video,
    write_y4m,
    y4m_bytes,
)

import minivvc
from minivvc.run.outputs import outputs


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
@pytest.mark.parametrize("structure", [{"gop": 8, "closed_gop": True}, {"low_delay": True}])
def test_containers_keep_time_and_seek(tmp_path, suffix, structure):
    frames, path, rate = moving(34, 18, 25), tmp_path / f"out{suffix}", Fraction(24000, 1001)
    options = {"fps": rate, "intra_period": 10, **structure}
    minivvc.encode(frames, path, verify=True, **options)
    expected, decoded = ([planes(frame) for frame in decode(minivvc.encode(frames, **options).data)], decode(path))
    assert_same([planes(frame) for frame in decoded], expected)
    assert [frame.time for frame in decoded] == pytest.approx([float(n / rate) for n in range(25)], abs=0.001)
    with av.open(path) as file:
        stream = file.streams.video[0]
        assert (stream.average_rate, stream.codec_context.width, stream.codec_context.height) == (rate, 34, 18)
        assert file.duration / 1e6 == pytest.approx(25 / rate, abs=0.002)
        packets = [packet for packet in file.demux(stream) if packet.size]
        assert [n for n, packet in enumerate(packets) if packet.is_keyframe] == [0, 10, 20]
        if suffix == ".mp4":  # Matroska stores no decoding times
            assert all(a.dts < b.dts <= b.pts for a, b in pairwise(packets))
        for idr in (20, 10, 0):
            file.seek(decoded[idr + 1].pts, stream=stream)
            assert_same([planes(next(file.decode(stream)))], [expected[idr]])
    first = path.read_bytes()
    minivvc.encode(frames, path, **options)
    assert path.read_bytes() == first


@pytest.mark.parametrize("suffix", [".266", ".mp4", ".mkv"])
@pytest.mark.parametrize("colour_range", [1, 2])
def test_tags_reach_the_vui_and_the_container(tmp_path, suffix, colour_range):
    def tag(_, stream):
        tags = stream.codec_context
        tags.color_primaries, tags.color_trc, tags.colorspace, tags.color_range = 9, 16, 9, colour_range
        tags.sample_aspect_ratio = Fraction(40, 33)

    source = write_video(tmp_path / "in.mp4", moving(), "libx264", prepare=tag)
    minivvc.encode(source, path := tmp_path / f"out{suffix}")
    frame = decode(path)[0]
    assert (frame.color_primaries, frame.color_trc, frame.colorspace, frame.color_range) == (9, 16, 9, colour_range)
    if suffix != ".266":
        with av.open(path) as file:
            assert file.streams.video[0].sample_aspect_ratio == Fraction(40, 33)
            assert "title" not in file.streams.video[0].metadata
    if suffix == ".266":
        fields = dict(header_fields(path.read_bytes()))
        assert (fields["vui_sar_width"], fields["vui_sar_height"]) == (40, 33)
    elif suffix == ".mp4":
        assert b"colrnclx\0\x09\0\x10\0\x09" + bytes([128 * (colour_range == 2)]) in path.read_bytes()
        assert b"pasp\0\0\0\x28\0\0\0\x21" in path.read_bytes()
    else:  # Matroska's elements for primaries, transfer and range, then a display aspect ratio of 160:99
        for element in ("55bb8109", "55ba8110", f"55b9810{colour_range}", "54b084000000a0 54ba8400000063 54b28103"):
            assert bytes.fromhex(element) in path.read_bytes()


def test_mp4_has_its_parameter_sets_only_in_its_header(tmp_path):
    minivvc.encode(moving(), path := tmp_path / "out.mp4", intra_period=2, hash=True, verify=True)
    data, kinds = path.read_bytes(), []
    position = data.index(b"mdat") + 4
    end = position - 8 + int.from_bytes(data[position - 8 : position - 4])
    while position < end:
        kinds.append(data[position + 5] >> 3)
        position += 4 + int.from_bytes(data[position : position + 4])
    assert b"vvc1" in data
    assert kinds.count(7) + kinds.count(8) == 3 and not {15, 16} & {*kinds}  # IDR, SPS and PPS


def test_summary_and_stats(clip, tmp_path):
    out, stats = tmp_path / "out.vvc", tmp_path / "stats.json"
    text = cli("encode", clip, "-o", out, "--stats", stats, "--verify").stdout
    stats = json.loads(stats.read_text())
    assert (stats["format"], stats["frames"], stats["bytes"]) == (2, 5, out.stat().st_size)
    assert 0 < stats["mmvd"]["seconds"] < stats["cpu_seconds"]
    assert sum(stats["modes"].values()) == pytest.approx(100)
    for part in (
        f"{stats['bytes']:,} bytes",
        "kbit/s",
        f"{stats['psnr']['yuv']:.2f} dB",
        "skip",
        "evaluations",
        "verified",
    ):
        assert part in text
    assert out.read_bytes() == minivvc.encode(clip).data


@needs_posix
def test_progress_shows_on_a_terminal(clip, tmp_path):
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    shown = b""
    with subprocess.Popen(command("encode", clip, "-o", tmp_path / "out.266"), stderr=theirs, env=environment):
        os.close(theirs)
        with suppress(OSError):  # how a terminal reports that the other side has closed
            while chunk := os.read(ours, 65536):
                shown += chunk
    assert b"5/5" in shown


@pytest.mark.parametrize("structure", [{}, {"open_gop": True, "gop": 4}, {"open_gop": True, "low_delay": True}])
@pytest.mark.usefixtures("quick_workers")
def test_any_number_of_jobs_gives_the_same_files(tmp_path, strategy_file, structure):
    stateful = strategy_file(
        "n = block.state['n'] = block.state.get('n', 0) + 1\nblock.evaluate(block.bases[0], n % 2, n % 4)"
    )
    options = {"intra_period": 6, "mmvd_strategy": stateful, "recon": tmp_path / "recon.y4m", "verify": True}
    frames = moving(count=14) + moving(count=9, seed=1)
    files = [
        (minivvc.encode(frames, jobs=jobs, **options, **structure).data, options["recon"].read_bytes())
        for jobs in (1, 3)
    ]
    assert files[0] == files[1]


def test_input_is_read_only_two_gops_ahead():
    drawn, leads = [], []

    def source():
        for frame in moving(16, 16, 40):
            drawn.append(frame)
            yield frame

    minivvc.encode(source(), gop=4, progress=lambda done, _: leads.append(len(drawn) - done))
    assert max(leads) <= 2 * 4 + 5  # and the frames that tell a flash from a cut


def test_outputs_that_clash_are_refused(clip, tmp_path):
    before, out = clip.read_bytes(), tmp_path / "out.266"
    (link := tmp_path / "link.266").hardlink_to(clip)
    assert "is an input" in error_of("encode", clip, "-o", link, status=2)
    assert "is an input" in error_of("encode", clip, "-o", out, "--recon", clip, status=2)
    assert "is an input" in error_of("inspect", clip, "-o", clip, status=2)
    assert "is an input" in error_of("audit", clip, "--json", clip, status=2)
    assert "two outputs" in error_of("encode", clip, "-o", out, "--stats", f"{tmp_path}/./out.266", status=2)
    assert "two outputs" in error_of("encode", clip, "-o", "-", "--recon", "-", status=2)
    assert "must end in" in error_of("encode", clip, "-o", tmp_path / "out.avi", status=2)
    assert clip.read_bytes() == before


@pytest.mark.parametrize("where", ["absent/s.json", ".", "clip.y4m/s.json", "x" * 300])
def test_an_unwritable_path_is_found_before_encoding(clip, tmp_path, strategy_file, where):
    never = strategy_file("raise RuntimeError")
    assert "cannot write" in error_of(
        "encode", clip, "-o", tmp_path / "out.266", "--stats", tmp_path / where, "-s", never
    )


@needs_posix
def test_links_devices_and_permissions_survive(clip, tmp_path):
    (real := tmp_path / "real.266").write_bytes(b"old")
    real.chmod(0o640)
    (link := tmp_path / "link.266").symlink_to(real)
    cli("encode", clip, "-o", link, "--recon", os.devnull)
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (minivvc.encode(clip).data, 0o640)


@pytest.fixture
def earlier(tmp_path):
    """A file that must be alone in its folder, and unchanged, when the test ends."""
    (folder := tmp_path / "out").mkdir()
    (path := folder / "earlier.mp4").write_bytes(b"precious")
    yield path
    assert [(file.name, file.read_bytes()) for file in folder.iterdir()] == [("earlier.mp4", b"precious")]


@pytest.mark.parametrize("frames", [1, 30])
@needs_posix
def test_a_full_disk(tmp_path, earlier, frames):
    resource = pytest.importorskip("resource")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    clip = write_y4m(tmp_path / "clip.y4m", moving(count=frames))
    minivvc.encode(clip, frames=2)  # so that there is no cache to write
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}  # The limit would leave half a .pyc file behind.
    done = run("encode", clip, "-o", earlier, "--qp", 0, preexec_fn=limit, env=environment, status=1)
    assert done.stderr.decode() == f"error: cannot write {earlier}: File too large\n"


def test_an_output_has_the_usual_permissions(tmp_path):
    with outputs(tmp_path / "out.266") as (output,):
        output.write(b"stream")
    (tmp_path / "usual").touch()
    assert (tmp_path / "out.266").read_bytes() == b"stream"
    assert (tmp_path / "out.266").stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize(("sign", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (9, -9)])
@needs_posix
def test_an_interrupt_or_a_kill(tmp_path, earlier, strategy_file, sign, status):
    started = tmp_path / "started"
    marker = strategy_file(f"open({str(started)!r}, 'w').close()")
    arguments = command("encode", "-", "-o", earlier, "--low-delay", "-s", marker)
    with subprocess.Popen(
        arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    ) as process:
        process.stdin.write(y4m_bytes(moving()))
        process.stdin.flush()
        while not started.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(sign)
        assert process.wait() == status
        assert b"Traceback" not in process.stderr.read()


def test_help_and_listing_import_nothing_heavy():
    script = """
import sys
from minivvc.cli import main
for arguments in (["--help"], ["--version"], ["strategies"], ["bench", "--help"]):
    main(arguments, standalone_mode=False)
assert not {"numba", "av", "matplotlib", "scipy", "rich"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"minivvc {minivvc.__version__}" in done.stdout


def test_a_fault_in_the_callers_frames_is_not_blamed_on_the_output(earlier):
    def frames():
        yield from moving()
        raise FileNotFoundError("theirs")

    with pytest.raises(FileNotFoundError, match="theirs"):
        minivvc.encode(frames(), earlier, low_delay=True)

"""`--verify` against planted faults of each kind. Where a fault should show is worked out from a correct encode."""

import re
import shutil
from pathlib import Path

import pytest
from calling import plant
from helpers import ROOT, SAMPLES, cli, decode, error_of, planes, read, run

import minivvc
from minivvc.bitstream import contexts
from minivvc.dsp import deblock
from minivvc.dsp.entropy.writers import BinList
from minivvc.encoder.config import configure
from minivvc.encoder.encoder import encode_frames
from minivvc.encoder.observer import Observer
from minivvc.encoder.options import Options
from minivvc.encoder.search.rate_estimator import ListedSyntax
from minivvc.standard.merge import merge_list_in
from minivvc.standard.qp import QpMap
from minivvc.strategy.finding.loader import load
from minivvc.video.writing.stream import StreamWriter

CLIP = SAMPLES["plant"], "--frames", 5, "--scale", 0.5


@pytest.fixture
def failure(tmp_path):
    """The error of an encode, and the lines of its trace from the one that the error names."""

    def encode(*options, name="out.266"):
        error = error_of("encode", *CLIP, "-o", tmp_path / name, "--trace", tmp_path / "t.txt", "--verify", *options)
        assert sorted(path.name for path in tmp_path.iterdir()) == [f"{name}.failed", "t.txt.failed"]
        assert f"kept {tmp_path / name}.failed and {tmp_path / 't.txt'}.failed" in error
        lines = (tmp_path / "t.txt.failed").read_text().splitlines()
        line = re.search(r"line (\d+) of the trace", error)
        return error, line and lines[int(line[1]) - 1 :]

    return encode


def plant_a_merge_rule(monkeypatch):
    """In picture 2, which is the only one that has picture 0 two back, the first two candidates change places."""
    swapping = """found = [each for each in _derive(spatial, temporal, picture.hmvp, 2)]
    if picture.distances[0][0] == 2:
        found[0], found[1] = found[1], found[0]
    return found  # """
    plant(monkeypatch, merge_list_in, "return _derive(", swapping)


@pytest.mark.parametrize("options", [[], ["--tool", "deblock=off"], ["--hash"]])
def test_a_merge_rule(failure, monkeypatch, options):
    plant_a_merge_rule(monkeypatch)
    error, trace = failure(*options)
    assert "samples differ in picture 2 (number 2 in coding order)" in error  # picture 1 is wrong too, and shown first
    assert "deblocking" not in error
    shape, place = re.search(r"the (\d+x\d+) CU at (\(\d+, \d+\)) \[(?:merge|MMVD).* in picture [04]", error).groups()
    assert trace[0] == f"# CU {shape} at {place}"


def test_the_samples_that_are_quoted(failure, monkeypatch, tmp_path_factory):
    plant_a_merge_rule(monkeypatch)
    error, _ = failure()
    recon = tmp_path_factory.mktemp("recon") / "recon.y4m"
    cli("encode", *CLIP, "-o", stream := recon.with_name("unverified.266"), "--recon", recon)
    assert Path(re.search(r"kept (\S+)", error)[1]).read_bytes() == stream.read_bytes()
    x, y, *rows = re.search(r"\((\d+), (\d+)\) in plane Y .* expected ([\d ]+), .* has ([\d ]+)", error).groups()
    ours, theirs = ([*map(int, row.split())] for row in rows)
    assert ours[0] != theirs[0]
    for row, file in ((ours, recon), (theirs, stream)):
        assert planes(decode(file)[2])[0][int(y), int(x) :][: len(row)].tolist() == row


def test_a_context(failure, monkeypatch):
    values = contexts._INTER_VALUES.copy()
    values[contexts.FIRST["general_merge_flag"]] += 24
    monkeypatch.setattr(contexts, "_INTER_VALUES", values)
    error, trace = failure()
    assert "lost the syntax in picture 4 (number 1 in coding order): a syntax element or its context" in error
    assert trace[0].startswith("# picture 4:")


class FirstHit(Observer):
    """Finds the first CU of one size whose lowest luma frequency has a large level."""

    watches_search = False

    def __init__(self, size, least):
        self.size, self.least, self.block = size, least, None

    def finish_ctu(self, tree, rate):
        for decision in tree.decisions():
            block, has_luma = decision.unit.block, decision.unit.cbf & 1
            if block.shape == (self.size, self.size) and has_luma and abs(decision.levels[0, 0, 0]) >= self.least:
                self.block = self.block or block


@pytest.mark.parametrize(("size", "least"), [(16, 2), (8, 3)])
def test_a_residuals_context(failure, monkeypatch, tmp_path, size, least):
    """The fault is only in luma blocks of one size with a large level, so the first such block must be named."""
    is_hit = f"width == height == {size} and max(levels[0, 0], -levels[0, 0]) >= {least}"
    plant(monkeypatch, BinList.residual, "plane == 0", f"plane == 0 and not ({is_hit})", BinList)
    error, trace = failure()
    assert "picture 0 (number 0 in coding order): a syntax element or its context is wrong, first in the Y" in error
    monkeypatch.undo()
    watcher, (video, frames) = FirstHit(size, least), read(SAMPLES["plant"], frames=5, scale=0.5)
    next(encode_frames(frames, configure(Options(), load("off"), video), watcher))
    assert trace[0] == "# CU {2}x{3} at ({0}, {1})".format(*watcher.block)
    assert any(line.startswith("  context = ") for line in trace[:5])


def test_a_predicted_qp(failure, monkeypatch):
    off_by_two = "self._current += 2 if ctu.x == 64 and ctu.y == 0 else 0\n    self._wanted = qp"
    plant(monkeypatch, QpMap.start_ctu, "self._wanted = qp", off_by_two, QpMap)
    error, trace = failure("--tool", "deblock=off")
    sent = re.search(r"CU at \(64, 0\) .*QP (\d+), sent as [+-]\d+ from a predicted (\d+).*wrong predicted QP", error)
    assert [line for line in trace if "qp = " in line][:2] == [f"  predicted_qp = {sent[2]}", f"  qp = {sent[1]}"]


def test_a_missing_flag(failure, monkeypatch):
    not_in_picture_3 = "if self.has_mmvd and (self.picture.is_intra or self.picture.distances[0][-1] != 3):"
    plant(monkeypatch, ListedSyntax.merge_data, "if self.has_mmvd:", not_in_picture_3, ListedSyntax)
    assert "lost the syntax in picture 3 (number 4 in coding order)" in failure(name="out.mp4")[0]


def test_a_missing_flag_in_a_header(failure, monkeypatch):
    monkeypatch.setattr("minivvc.bitstream.parameter_sets._switch", lambda out, name, is_on, _: out.u(name, is_on))
    assert "lost the syntax in picture 0 (number 0 in coding order): a header" in failure()[0]


def test_a_deblocking_threshold(failure, monkeypatch):
    correct = deblock.deblock  # its thresholds are tables by QP
    monkeypatch.setattr(deblock, "deblock", lambda samples, cells, qps, *rest: correct(samples, cells, qps + 1, *rest))
    error, trace = failure()
    assert "samples differ in picture 0" in error
    assert "points at deblocking" in error
    assert trace[0].startswith("# CU ")


@pytest.mark.slow
def test_a_tap(tmp_path):
    shutil.copytree(ROOT / "minivvc", tmp_path / "minivvc")
    filters = tmp_path / "minivvc" / "standard" / "filters.py"
    filters.write_text(filters.read_text().replace("58, 17", "57, 18"))
    error = run("encode", *CLIP, "-o", "out.266", "--verify", cwd=tmp_path, status=1).stderr.decode()
    assert "samples differ in picture 4 (number 1 in coding order)" in error
    assert re.search(r"\[.*\.[27]5\b.*\]: .* in plane Y", error)  # it has a vector that ends in a quarter
    assert "deblocking" not in error


def test_workers_say_the_same(monkeypatch, tmp_path):
    correct = deblock.deblock
    monkeypatch.setattr(deblock, "deblock", lambda samples, cells, qps, *rest: correct(samples, cells, qps + 1, *rest))
    monkeypatch.setattr("minivvc.run.workers.Workers.start", lambda *_: None)
    monkeypatch.setattr(
        "minivvc.run.workers.Workers.run", lambda _, work, tasks: (each for each in enumerate(map(work, tasks)))
    )
    options = *CLIP, "-o", tmp_path / "out.266", "--verify", "--intra-period", 2, "--jobs"
    assert error_of("encode", *options, 2) == error_of("encode", *options, 1)


def test_a_fault_in_the_file_and_not_in_the_pictures(failure, monkeypatch):
    write = StreamWriter.write
    monkeypatch.setattr(
        StreamWriter, "write", lambda self, data, n, *rest: write(self, data + b"\x80" * (n == 1), n, *rest)
    )
    assert "does not hold picture 1 as it was coded" in failure()[0]


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_a_file_that_lacks_its_last_picture(failure, monkeypatch, name):
    write = StreamWriter.write
    monkeypatch.setattr(StreamWriter, "write", lambda self, data, n, *rest: n == 3 or write(self, data, n, *rest))
    assert "does not hold picture 3" in failure(name=name)[0]


def test_a_failure_loses_nothing(monkeypatch, tmp_path):
    plant_a_merge_rule(monkeypatch)
    source, earlier = tmp_path / "out.266.failed", tmp_path / "out.266"
    shutil.copy(SAMPLES["plant"], source)
    earlier.write_text("an earlier stream")
    assert "kept" in error_of("encode", source, *CLIP[1:], "-o", earlier, "--verify")
    assert (source.read_bytes(), earlier.read_text()) == (SAMPLES["plant"].read_bytes(), "an earlier stream")

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    done = cli("encode", *CLIP, "-o", "-", "--verify", status=1)
    assert done.stdout_bytes == b""
    assert len(decode(Path(re.search(r"kept (\S+);", done.stderr)[1]).read_bytes())) == 5
    with pytest.raises(minivvc.MinivvcError, match="picture 2"):
        minivvc.encode(SAMPLES["plant"], frames=5, scale=0.5, verify=True)

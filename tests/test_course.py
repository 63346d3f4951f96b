"""The course's chapters run, their exercises tell right from wrong, and the answers agree with other sources."""

import inspect
import os
import re
import sys

import nbformat
import numpy as np
import pytest
from helpers import ROOT, assert_same, moving, write_video
from scipy.fft import dct
from scipy.stats import entropy
from skimage.metrics import peak_signal_noise_ratio

from minivvc import UsageError, standard, textbook
from minivvc.textbook.encoder import coding_order

sys.path.insert(0, str(ROOT))
from course import common, exercises, parts, refresh

each_chapter = pytest.mark.parametrize("chapter", refresh.CHAPTERS, ids=lambda path: path.stem)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@each_chapter
@pytest.mark.slow
def test_a_chapter_runs(chapter, tmp_path, monkeypatch):
    if not chapter.name.startswith("9"):  # the others work without Numba
        (tmp_path / "numba.py").write_text("raise ImportError")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    fresh, stored = outputs_of(refresh.run(chapter)), outputs_of(nbformat.read(chapter, 4))
    printed = "".join(output.get("text", "") for output in fresh)
    assert "Warning" not in printed
    assert "equal: False" not in printed
    assert sum("data" in output for output in fresh) == sum("data" in output for output in stored) > 2


@each_chapter
def test_a_chapter_has_exercises_and_working_links_and_is_small(chapter):
    text = "\n".join(cell.source for cell in nbformat.read(chapter, 4).cells)
    names = re.findall(r"^check\((\w+)\)$", text, re.MULTILINE)
    assert len(names) > 1
    assert set(names) <= exercises.EXERCISES.keys()
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (chapter.parent / link).exists()] == []
    assert text.count("<details>") > 1
    assert "load_clip(CLIP" in text
    assert chapter.stat().st_size < 600_000


@pytest.mark.parametrize("name", exercises.EXERCISES)
def test_a_check_tells_right_from_wrong(name, capsys):
    answer, make_case, _ = exercises.EXERCISES[name]
    first = answer(*make_case(np.random.default_rng(0)))
    for attempt, verdict in ((answer, "Right"), (lambda *_: None, "Not done yet"), (lambda *_: first, "Not yet")):
        attempt.__name__ = name
        exercises.check(attempt)
        assert capsys.readouterr().out.startswith(verdict)


def test_the_answers_agree_with_libraries_and_the_standard():
    a, b = np.random.default_rng(0).integers(0, 256, (2, 4, 12), np.uint8)
    assert exercises.my_psnr(a, b) == pytest.approx(peak_signal_noise_ratio(a, b))
    assert exercises.wave(8, 3) == pytest.approx(dct(np.eye(8), norm="ortho")[:, 3])
    assert exercises.entropy(0.2) == pytest.approx(entropy([0.2, 0.8], base=2))
    assert exercises.half_samples(a[0]) == pytest.approx(standard.interpolate(a, (3, 0, 5, 1), (8, 0))[0] / 64)
    first, second = a.astype(int), b.astype(int)
    assert (exercises.mix(first, second, 10) == standard.weighted_average(64 * first, 64 * second, 10)).all()
    assert exercises.between(0, 8) == [header.poc for header in coding_order(9)][2:]
    assert exercises.offset_of(3, 2) == tuple(standard.mmvd_offsets()[3, 2, 0])
    assert np.abs(exercises.my_transform(first[:, :4]) - standard.forward_transform(first[:, :4])).max() < 1


@pytest.mark.parametrize(
    ("name", "right", "slip"),
    [
        ("mix", "first.astype(int) + weight * second.astype(int)", "first + abs(weight) * second"),
        (
            "half_samples",
            "(row, [-1, 4, -11, 40, 40, -11, 4, -1]",
            "((row + row) // 2, [-1, 4, -11, 40, 40, -11, 4, -1]",
        ),
        ("best_mode", "range(67)", "range(66)"),
        ("best_mode", "range(67)", "range(1, 67)"),
        ("best_mode", "range(67)", "reversed(range(67))"),
        ("nal_unit_types", r'b"\0\0\1"', r'b"\0\0\0\1"'),
        ("nal_unit_types", r'b"\0\0\1"', r'b"\0\1"'),
        ("predict_dc", " + size) //", ") //"),
        ("motion_search", "step, -step)), key", "step, -step) if not dx * dy), key"),
        ("decide", "[:3]", "[:2]"),
        ("decide", "[:3]", ""),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_likely_slip_fails(name, right, slip, capsys):
    source = inspect.getsource(exercises.EXERCISES[name][0]).partition("\n")[2]
    assert right in source
    exec(source.replace(right, slip), names := vars(exercises).copy())
    exercises.check(names[name])
    assert capsys.readouterr().out.startswith("Not yet")


def test_a_rounded_vector_passes(capsys):
    def stretch(vector, given, wanted):
        return np.round(vector * wanted / given)

    exercises.check(stretch)
    assert capsys.readouterr().out.startswith("Right")


def test_the_students_parts_all_run_in_a_codec_that_ffmpeg_agrees_with(capsys):
    for place in parts.PLACES:
        exercises.check(getattr(exercises, place.__name__))
    calls = set()
    codec = parts.my_codec()
    assert capsys.readouterr().out.count(": yours") == len(parts.PLACES)
    frames = common.load_clip("plant", 64, 48, 5)[::2]
    sys.setprofile(lambda frame, *_: frame.f_code.co_filename == exercises.__file__ and calls.add(frame.f_code.co_name))
    stream, reconstruction = codec.encode(frames, 27, "off")
    codec.psnr(frames[0][0], reconstruction[0][0])
    sys.setprofile(None)
    assert calls >= {place.__name__ for place in parts.PLACES}
    assert_same(common.decode(stream), reconstruction)
    assert stream != textbook.encode(frames, 27, "off")[0]


def test_a_clip_of_ones_own_is_cut_to_shape_and_not_stretched(tmp_path):
    frames = moving(96, 32, 3)
    write_video(path := tmp_path / "mine.mkv", frames)
    middles = [(y[:, 24:72], u[:, 12:36], v[:, 12:36]) for y, u, v in frames]
    assert_same(common.load_clip(str(path), 48, 32, 3), middles)
    for name, message in ((path, "needs 9 frames"), ("absent.mp4", "cannot read")):
        with pytest.raises(UsageError, match=message):
            common.load_clip(name)

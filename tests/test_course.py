"""The course's chapters run, their exercises tell right from wrong, and the answers agree with other sources."""

import re
import sys

import nbformat
import numpy as np
import pytest
from helpers import ROOT
from scipy.fft import dct
from scipy.stats import entropy
from skimage.metrics import peak_signal_noise_ratio

from minivvc import standard
from minivvc.textbook.encoder import coding_order

sys.path.insert(0, str(ROOT))
from course import exercises, refresh

each_chapter = pytest.mark.parametrize("chapter", refresh.CHAPTERS, ids=lambda path: path.stem)


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@each_chapter
@pytest.mark.slow
def test_a_chapter_runs(chapter):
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
    assert chapter.stat().st_size < 500_000


@pytest.mark.parametrize("name", exercises.EXERCISES)
def test_a_check_tells_right_from_wrong(name, capsys):
    answer, make_case = exercises.EXERCISES[name]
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

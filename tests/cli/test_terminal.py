"""Nothing is wider than the window, and nothing is lost in making it so."""

import json
import os
import re
import sys

import numpy as np
import pytest
from helpers import cli, error_of, needs_posix
from rich.cells import cell_len

import minivvc
from minivvc.cli import main
from minivvc.cli.terminal import tell
from minivvc.common import layout
from minivvc.strategy import Kind

HEADER = ["strategy", *(f"a long heading {n}" for n in range(9))]
ROWS = [[name, *(f"-{row}{n}.25 ±0.31" for n in range(9))] for row, name in enumerate(["off", "策略" * 30, "a b"], 1)]


@pytest.mark.parametrize("width", [30, 60, 80, 200, 400])
def test_a_table_fits_and_keeps_every_figure(width):
    lines = list(layout.as_text([layout.Table("[red]title", HEADER, ROWS)], width))
    assert lines[0] == "[red]title" and max(map(cell_len, lines)) <= width
    for name, *figures in ROWS:
        for figure in figures:
            (line,) = [line for line in lines if figure in line]
            assert line.startswith(name[:3])


def test_a_line_breaks_between_words_and_stays_beside_its_label():
    assert layout.wrap("  modes   intra 11.1 %, AMVP 22.2 %, merge 66.7 %", 36) == [
        "  modes   intra 11.1 %, AMVP 22.2 %,",
        "          merge 66.7 %",
    ]
    assert layout.wrap("x" * 25, 10) == ["x" * 10, "x" * 10, "x" * 5]


@pytest.mark.parametrize("width", [50, 80])
def test_commands_fit_the_window(clip, tmp_path, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    for arguments in (
        ["strategies"],
        ["tools"],
        ["encode", clip, "-o", tmp_path / "out.266"],
        ["audit", clip, "-s", "fast123"],
    ):
        assert width / 2 < max(map(len, cli(*arguments).stdout.splitlines())) <= width


@needs_posix
def test_an_error_wraps_only_on_a_terminal(monkeypatch, tmp_path):
    monkeypatch.setenv("COLUMNS", "20")
    assert len(error_of("encode", tmp_path / "absent.mp4", "-o", tmp_path / "out.266")) > 20
    reader, writer = os.openpty()
    with os.fdopen(writer, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        tell("error: this is wider than the window")
        terminal.flush()
        shown = b""
        while not shown.endswith(b"window\r\n"):
            shown += os.read(reader, 100)
    os.close(reader)
    assert shown.splitlines() == [b"error: this is wider", b"than the window"]


@pytest.mark.parametrize("name", ["", *main.commands])
def test_help_has_an_example_and_explains_each_option(name):
    text = cli(*name.split(), "--help").stdout  # which the runner lays out for 80 columns
    assert re.search(rf"Examples?:.*minivvc {name}", text, re.DOTALL)
    assert max(map(len, text.splitlines())) <= 80
    options = [each for each in main.commands.get(name, main).params if each.param_type_name == "option"]
    assert [option.name for option in options if not option.help] == []


def test_the_summary_counts_mmvd_skips_as_skipped(clip, tmp_path):
    text = cli("encode", clip, "-o", tmp_path / "out.266", "-s", "full", "--stats", tmp_path / "stats.json").stdout
    stats = json.loads((tmp_path / "stats.json").read_text())
    units = [picture.units for picture in minivvc.inspect(clip, mmvd_strategy="full").pictures]
    skipped = np.concatenate([each[each["skip"]] for each in units])
    assert Kind.MMVD in skipped["kind"]
    assert stats["skipped"] == pytest.approx(100 * (skipped["width"] * skipped["height"]).sum() / (5 * 64 * 48))
    assert f"skipped {stats['skipped']:.1f} %" in text
    assert sum(map(float, re.findall(r"([\d.]+) %", re.search("modes.*", text)[0]))) == pytest.approx(100, abs=0.3)

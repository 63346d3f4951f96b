"""The plugin API and the loader, used rightly and wrongly."""

import enum
import json
import os
import re
import sys
from typing import Literal

import numpy as np
import pytest
import scipy.linalg
from helpers import ROOT, SAMPLES, cli, encode_exactly, error_of, moving, needs_posix, run

import minivvc
import minivvc_strategies
from minivvc import strategy, testing
from minivvc.strategy import MARGIN, Direction, compiled, view_of
from minivvc.strategy.finding.loader import load
from minivvc.strategy.options import options_of, parse_options
from minivvc.testing import evaluated, shifted_block


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs" / "writing-a-strategy.md").read_text() + (ROOT / "docs" / "reference.md").read_text()
    for module in (minivvc, strategy, testing, minivvc_strategies):
        for name in module.__all__:
            assert hasattr(module, name)
            assert re.search(rf"`[^`]*\b{name}\b[^`]*`", manual), f"{name} is public but not documented"


def test_a_cost_is_satd_plus_bits_and_a_repeat_is_free():
    block = shifted_block(0.5, 0.25, width=8, height=8)
    base, hadamard = block.bases[0], scipy.linalg.hadamard(8)
    one_right = base.references[0][MARGIN : MARGIN + 8, MARGIN + 1 : MARGIN + 9]
    satd = (np.abs(hadamard @ (block.original - one_right) @ hadamard).sum() + 2) // 4
    cost = block.evaluate(base, 2, Direction.RIGHT)
    assert cost == pytest.approx(satd + block.bit_cost * block.bits(base, 2, Direction.RIGHT))
    assert block.evaluate(base, np.int64(2), 0) == cost
    assert list(evaluated(block)) == [(0, 2, Direction.RIGHT)]
    assert block.bits(base, 3, 0) == block.bits(base, 2, 0) + 1


def test_the_further_reference_gets_the_whole_offset():
    assert shifted_block(distances=(2, -4)).bases[0].offsets[1][Direction.DOWN] == ((0, -4), (0, 8))
    assert shifted_block(distances=(3,)).bases[0].offsets[0][Direction.LEFT] == ((-4, 0), (0, 0))


@compiled
def sums(base):
    view = view_of(base)
    return (
        view.original.sum(),
        view.prediction.sum(),
        view.references[0].sum(),
        view.references[1].sum(),
        view.weights,
    )


def test_what_a_strategy_sees_in_an_encode():
    states, sizes = [], set()

    def look(block):
        block.state["calls"] = block.state.get("calls", 0) + 1
        states.append(block.state["calls"])
        sizes.add(block.width)
        assert block.original.shape == (block.height, block.width)
        assert block.best_cost <= min(base.cost for base in block.bases)
        assert block.best_cost <= block.last_cost
        for base in block.bases:
            assert (base.rank == 0) <= (base.cost == block.best_cost)
            windows = [window for window in base.references if window is not None]
            assert sums(base) == (
                block.original.sum(),
                base.prediction.sum(),
                windows[0].sum(),
                windows[-1].sum(),
                base.weights,
            )
            for array in (block.original, base.prediction, *windows):
                with pytest.raises(ValueError, match="WRITEABLE"):
                    array.setflags(write=True)

    minivvc.encode(SAMPLES["cockatoo"], frames=9, scale=0.5, qp=22, intra_period=3, closed_gop=True, mmvd_strategy=look)
    assert states.count(1) == 3
    assert sizes == {8, 16, 32, 64}


def test_meddling_cannot_spoil_the_stream(tmp_path):
    def meddle(block):
        for base in block.bases:
            base.index, base.motion, base.offsets, base.cost = 7, None, None, -1
            block.evaluate(base, 0, Direction.LEFT)
            block.evaluate(base, 7, Direction.UP)
        block.bases = block.state = None

    assert encode_exactly(moving(), tmp_path, mmvd_strategy=meddle).stats["mmvd"]["evaluations"] > 0


def test_options_are_converted_by_their_annotations():
    Colour = enum.Enum("Colour", "RED BLUE")

    def takes(
        block,
        *,
        a: int,
        b: "float" = 1,
        c: bool = True,
        d: Literal["x", 2] = "x",
        e: int | None = 1,
        f=3,
        g: Colour = None,
    ): ...

    values = parse_options("takes", options_of(takes), ["a=-4", " b = 0.5", "c=Off", "d=2", "e=none", "f=9", "g=blue"])
    assert values == {"a": -4, "b": 0.5, "c": False, "d": 2, "e": None, "f": 9, "g": Colour.BLUE}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("propsed", "did you mean 'proposed'"),
        ("proposed,cros=1", "did you mean 'cross'"),
        ("proposed,cross=maybe", "must be bool, not 'maybe'"),
        ("proposed,cross", "exactly one value"),
        ("full,step=1", "its options are steps, compiled"),
        ("off,x=1", "takes no options"),
        ("absent.py:f", "does not exist"),
        ("absent.py", "absent.py:FUNCTION"),
    ],
)
def test_a_wrong_name_or_option(clip, tmp_path, name, message):
    assert message in error_of("encode", clip, "-o", tmp_path / "out.266", "-s", name, status=2)


@needs_posix
def test_a_file_strategy_with_options(clip, tmp_path, strategy_file):
    body = "for step in range(steps):\n    block.evaluate(block.bases[0], step, 0)"
    name = strategy_file(body, "a b,c:d.py", ", *, steps: int")
    assert minivvc.encode(clip, mmvd_strategy=f"{name},steps=3").stats["mmvd"]["steps_tried"][2:4] > [0, 0]
    assert minivvc.encode(clip, mmvd_strategy=f"{name},steps=3").stats["mmvd"]["steps_tried"][3] == 0
    assert "needs a value for its option steps" in error_of(
        "encode", clip, "-o", tmp_path / "out.266", "-s", name, status=2
    )


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("block.evaluate(block.bases[0], 8, 0)", "step 8 is out of range"),
        ("block.evaluate(block.bases[0], -1, 0)", "step -1 is out of range"),
        ("block.evaluate(block.bases[0], 0, 4)", "direction 4 is out of range"),
        ("block.evaluate(0, 0, 0)", "one of this block's `bases`"),
        ("block.original[0, 0] = 1", "work on a copy"),
        ("raise SystemExit(0)", "SystemExit"),
    ],
)
def test_a_failing_strategy_is_located_and_leaves_nothing(clip, tmp_path, strategy_file, body, message):
    jobs = 2 if "original" in body else 1  # one case also crosses a process boundary
    (out := tmp_path / "out").mkdir()
    options = ["-o", out / "a.mp4", "--stats", out / "s.json", "--jobs", jobs, "--intra-period", 4]
    lines = cli("encode", clip, "-s", strategy_file(body), *options, status=1).stderr.splitlines()
    assert re.match(r"error: strategy .*mine.py:mine failed in picture \d, \d+x\d+ block at \(0, 0\): ", lines[-1])
    assert message in lines[-1]
    assert [line.strip() for line in lines if line.startswith("  File")] == [
        f'File "{tmp_path / "mine.py"}", line 2, in mine'
    ]
    assert not list(out.iterdir())


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a distribution visible, as pip would."""

    def distribution(package, name, source):
        (info := tmp_path / package / f"{package}-1.0.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[minivvc.mmvd_strategies]\n{name} = {package}:search\n")
        (tmp_path / package / f"{package}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path / package)

    return distribution


def listed():
    return {
        (entry["name"], entry["package"].split()[0]): entry
        for entry in json.loads(cli("strategies", "--json").stdout)["strategies"]
    }


def test_listing(install):
    install(
        "chatty", "hello", 'print("hi")\ndef search(block, *, n: int = 2):\n    """[red]First line.\n\n    More."""'
    )
    entry = listed()["hello", "chatty"]
    assert (entry["description"], entry["options"]) == (
        "[red]First line.",
        [{"name": "n", "type": "int", "default": 2}],
    )
    text = cli("strategies").stdout
    assert re.search(r"hello +\[red\]First line. +\[chatty 1.0\]\n +options: n=2", text)
    assert re.search(r"^off ", text, re.MULTILINE)


def test_a_broken_plugin_harms_nothing_else(install, clip, tmp_path):
    install("cracked", "cracked", "import no_such_module")
    install("bystander", "bystander", "def search(block): ...")
    cli("encode", clip, "-o", tmp_path / "out.266")
    assert "bystander" not in sys.modules
    assert "no_such_module" in listed()["cracked", "cracked"]["broken"]
    assert listed()["full", "minivvc"]["broken"] is None
    assert "cracked 1.0 cannot be imported" in error_of("encode", clip, "-o", tmp_path / "out.266", "-s", "cracked")


def test_a_package_with_malformed_entry_points_is_named_and_harms_nothing(install, clip, tmp_path):
    install("mangled", "mangled", "")
    (tmp_path / "mangled" / "mangled-1.0.dist-info" / "entry_points.txt").write_text(
        "[console_scripts]\nno equals sign\n"
    )
    paths = os.pathsep.join(filter(None, [str(tmp_path / "mangled"), os.environ.get("PYTHONPATH")]))
    done = run("encode", clip, "-o", "-", "-s", "fast123", env=os.environ | {"PYTHONPATH": paths})
    assert done.stdout == minivvc.encode(clip, mmvd_strategy=minivvc_strategies.fast123).data
    assert done.stderr.decode().count("note: the package mangled has a malformed entry_points.txt") == 1


LAZY_ANNOTATIONS = """import typing
from minivvc.strategy import compiled, mmvd_strategy
if typing.TYPE_CHECKING:
    from minivvc.strategy import Base, MmvdSearch
@compiled
def rank(base: Base) -> int: return base.rank
def plain(block: MmvdSearch, *, step: float = 0): block.evaluate(block.bases[0], int(step), rank(block.bases[0]) % 4)
@mmvd_strategy(compiled=True)
def fast(block: MmvdSearch, *, step: float = 0): block.evaluate(block.bases[0], int(step), rank(block.bases[0]) % 4)
"""


@pytest.mark.parametrize("name", ["plain", "fast"])
def test_annotations_may_exist_only_for_type_checkers(tmp_path, name):
    heading = "" if sys.version_info >= (3, 14) else "from __future__ import annotations\n"
    (tmp_path / "mine.py").write_text(heading + LAZY_ANNOTATIONS)
    load(f"{tmp_path / 'mine.py'}:{name},step=2.5").run((block := shifted_block())._stage)
    assert list(evaluated(block)) == [(0, 2, 0)]


@pytest.mark.parametrize("name", ["fast1", "off"])
def test_two_packages_claim_one_name(install, clip, tmp_path, name):
    install(f"rival_{name}", name, "def search(block): ...")
    assert "claimed by minivvc" in listed()[name, f"rival_{name}"]["broken"]
    if name != "off":  # which is the encoder's own
        assert "and rival_fast1 1.0" in error_of("encode", clip, "-o", tmp_path / "out.266", "-s", name)


def test_each_file_imports_the_helper_beside_it_as_it_is_now(tmp_path):
    def helper_seen_by(folder, value):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "shared_name.py").write_text(f"VALUE = {value}\n")
        (tmp_path / folder / "s.py").write_text("from shared_name import VALUE\ndef f(block): return VALUE\n")
        return load(f"{tmp_path / folder / 's.py'}:f").search(None)

    assert [helper_seen_by("a", 1), helper_seen_by("b", 2), helper_seen_by("a", 3)] == [1, 2, 3]


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_a_strategy_prints_stays_out_of_the_stream(clip, tmp_path, jobs):
    (tmp_path / "chatty.py").write_text("print('loading')\ndef f(block): print('block')\n")
    done = run("encode", clip, "-o", "-", "-s", f"{tmp_path / 'chatty.py'}:f", "--intra-period", 3, "--jobs", jobs)
    assert done.stdout == minivvc.encode(clip, intra_period=3, mmvd_strategy=lambda block: None).data
    assert b"loading" in done.stderr

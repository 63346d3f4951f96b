"""The inspector's page, and the bench's report, in a real browser."""

import base64
import io
import json
import re
import shutil
from collections import Counter

import numpy as np
import pytest
from helpers import ROOT, SAMPLES, assert_same, cli, decode, moving, planes, write_y4m
from matplotlib.image import imread

import minivvc
from minivvc.standard import interpolate, round_to_samples
from minivvc.strategy import Kind
from minivvc.viewer.recorder import Recorder

WIDTH, HEIGHT = 208, 120


def recording(page):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page.read_text())[1])


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def tab(browser):
    """A tab that must see no error, and load nothing but the page."""
    tab, faults = browser.new_page(viewport={"width": 1500, "height": 1000}, offline=True), []
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("pageerror", faults.append)
    tab.on(
        "request",
        lambda request: (
            request.url.startswith("data:") or request.is_navigation_request() or faults.append(request.url)
        ),
    )
    yield tab
    tab.close()
    assert faults == []


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    cli(
        "inspect",
        SAMPLES["box"],
        "-o",
        path := tmp_path_factory.mktemp("page") / "page.html",
        "--scale",
        f"{WIDTH}x{HEIGHT}",
        "--qp",
        27,
    )
    return path


@pytest.fixture(scope="module")
def trace(page):
    return page.with_name("trace.txt")


@pytest.fixture(scope="module")
def result(trace):
    return minivvc.encode(SAMPLES["box"], frames=9, scale=(WIDTH, HEIGHT), qp=27, trace=trace)


def units_of(page):
    return [(picture, unit) for picture in recording(page)["pictures"] for unit in picture["units"]]


def luma(picture, name):
    image = imread(io.BytesIO(base64.b64decode(picture["images"][name].partition(",")[2])))
    return np.round(255 * image[: len(image) * 2 // 3])


def visit(tab, page, test, more=""):
    """Follow a link to the last CU that passes a test."""
    picture, unit = [(picture, unit) for picture, unit in units_of(page) if test(unit)][-1]
    tab.goto(f"{page.as_uri()}#picture={picture['number']}&x={unit['x'] + 3}&y={unit['y'] + 3}{more}")
    tab.get_by_text(
        f"CU {unit['width']}\N{MULTIPLICATION SIGN}{unit['height']} at ({unit['x']}, {unit['y']})"
    ).wait_for()
    assert f"Picture {picture['number']}:" in tab.inner_text("#picture-title")
    return unit


def test_the_page_shows_the_real_encode(page, result):
    pictures, units = recording(page)["pictures"], [unit for _, unit in units_of(page)]
    assert [picture["number"] for picture in pictures] == [0, 8, 4, 2, 1, 3, 6, 5, 7]
    assert sum(picture["bits"] for picture in pictures) == 8 * len(result.data)
    assert sum(unit["width"] * unit["height"] for unit in units) == 9 * WIDTH * HEIGHT
    skipped = sum(unit["width"] * unit["height"] for unit in units if unit["skip"])
    assert 100 * skipped / (9 * WIDTH * HEIGHT) == pytest.approx(result.stats["skipped"])
    assert 0.9 < sum(unit["bits"] for unit in units) / 8 / len(result.data) < 1
    chosen = [unit for unit in units if unit["kind"] == "mmvd"]
    assert len(chosen) == result.stats["mmvd"]["chosen"] > 0
    for unit in chosen:
        choice = {name: unit[name] for name in ("base", "step", "direction")}
        costs = np.array(unit["costs"])
        assert [*choice.values()] in unit["evaluated"]
        assert {"kind": "mmvd", **choice, "cost": pytest.approx(costs[*choice.values()], abs=0.11)} in unit["coarse"]


def test_the_arrays_are_those_of_the_decoded_stream(page, result):
    found = minivvc.inspect(SAMPLES["box"], scale=(WIDTH, HEIGHT), qp=27)
    assert_same([picture.reconstruction for picture in found.pictures], [*map(planes, decode(result.data))])
    shown = {picture["number"]: picture for picture in recording(page)["pictures"]}
    for number, picture in enumerate(found.pictures):
        assert [plane.shape for plane in picture.residual] == [(HEIGHT, WIDTH), *[(HEIGHT // 2, WIDTH // 2)] * 2]
        assert (picture.prediction.u + picture.residual.u == picture.original.u).all()
        assert picture.units["bits"].tolist() == [unit["bits"] for unit in shown[number]["units"]]
    checked = 0
    for picture in found.pictures[1:]:  # a vector into one list alone must lead to the prediction
        for unit in picture.units[(picture.units["kind"] != Kind.INTRA) & (picture.units["motion"][:, 3] < 0)]:
            x, y, width, height = block = unit[["x", "y", "width", "height"]].tolist()
            reference = found.pictures[picture.references[0][unit["motion"][0]]].reconstruction.y
            expected = round_to_samples(interpolate(reference, block, unit["motion"][1:3], bit_depth=10), bit_depth=10)
            assert (picture.prediction.y[y : y + height, x : x + width] == expected).all()
            checked += 1
    assert checked


def test_a_bit_rate_gives_the_stream_that_encode_gives():
    options = {"frames": 9, "scale": 0.4, "bitrate": "60k"}
    found, result = minivvc.inspect(SAMPLES["plant"], **options), minivvc.encode(SAMPLES["plant"], **options)
    assert_same([picture.reconstruction for picture in found.pictures], [*map(planes, decode(result.data))])


def test_a_coded_stream_is_said_to_be_encoded_again(tmp_path):
    minivvc.encode(moving(), tmp_path / "coarse.266", qp=42)
    done = cli("inspect", tmp_path / "coarse.266", "-o", tmp_path / "page.html")
    assert all("a new encode" in text for text in (done.stdout, done.stderr))


def test_a_miss_is_a_loss_in_rd_cost(page):
    searched = [unit for _, unit in units_of(page) if "costs" in unit]
    missed = [unit for unit in searched if unit["missed"]]
    assert missed
    for unit in searched:
        winner = unit["checks"][0]
        assert (unit["withFull"].items() <= winner.items()) <= (unit["missed"] == 0)
        assert 0 <= unit["missed"] < winner["cost"]
    # A better coarse cost alone is no miss.
    assert any(np.min(unit["costs"]) < unit["coarse"][0]["cost"] - 1 and not unit["missed"] for unit in searched)


def test_the_winners_are_the_cheapest(page):
    for picture, unit in units_of(page):
        winner = unit["checks"][0]
        assert all(unit[key] == winner[key] for key in winner.keys() - {"distortion", "bits", "cost"})
        assert winner["cost"] == pytest.approx(
            winner["distortion"] + unit["lambda"] * winner["bits"], abs=unit["lambda"] / 10
        )
        (leaf,) = [
            node for node in picture["nodes"] if all(node[key] == unit[key] for key in ("x", "y", "width", "height"))
        ]
        costs = {way["split"]: way["cost"] for way in leaf["ways"] if "cost" in way}
        assert winner["cost"] - 1 <= costs["none"] == min(costs.values())


def test_syntax_elements_are_those_of_the_trace(page, trace, result):
    traced = Counter(re.findall(r"^(\S+) = ", trace.read_text(), re.MULTILINE))
    shown = Counter()
    for _, unit in units_of(page):
        for name, value, bits in unit["syntax"]:
            count = int(value.split()[0]) if isinstance(value, str) else 1
            shown[name.split()[-1]] += count
            assert bits == pytest.approx(count, abs=0.011) if name.endswith("sign_flag") else bits > -0.011
    assert shown == {name: traced[name] for name in shown}
    levels = sum(np.count_nonzero(plane) for _, unit in units_of(page) for plane in unit["levels"].values())
    assert levels == traced["coeff_sign_flag"] > 0


def test_the_stages_differ_only_by_their_own_tools(page, tmp_path, clip):
    first = recording(page)["pictures"][0]
    assert (luma(first, "undeblocked") != luma(first, "reconstruction")).any()
    assert (luma(first, "denoised") != luma(first, "original")).any()
    cli("inspect", clip, "-o", tmp_path / "page.html", *(f"--tool={name}=off" for name in ("deblock", "mctf", "aqp")))
    for picture in recording(tmp_path / "page.html")["pictures"]:
        assert picture["images"]["undeblocked"] == picture["images"]["reconstruction"]
        assert "denoised" not in picture["images"]
        assert {unit["qp"] for unit in picture["units"]} == {picture["qp"]}


def test_an_intra_direction_runs_along_the_stripes(tmp_path):
    y, x = np.mgrid[:128, :128]
    stripes, grey = (128 + 90 * np.sin((2 * x + y) / 7)).astype(np.uint8), np.full((64, 64), 128, np.uint8)
    cli("inspect", write_y4m(tmp_path / "stripes.y4m", [(stripes, grey, grey)]), "-o", tmp_path / "page.html")
    slopes = [
        unit["toward"][0] / unit["toward"][1]
        for _, unit in units_of(tmp_path / "page.html")
        if unit.get("toward", [0, 0])[1]
    ]
    assert np.median(slopes) == pytest.approx(-0.5, abs=0.1)


def test_recording_changes_no_byte(tmp_path, monkeypatch):
    written, finish = [], Recorder.finish_picture
    monkeypatch.setattr(
        Recorder, "finish_picture", lambda self, coded: (written.append(coded.data), finish(self, coded))
    )
    cli("inspect", SAMPLES["plant"], "-o", tmp_path / "page.html", "--frames", 5, "--scale", 0.25, "--qp", 12, "--hash")
    assert b"".join(written) == minivvc.encode(SAMPLES["plant"], frames=5, scale=0.25, qp=12, hash=True).data


@pytest.mark.slow
def test_keys_move_between_pictures_and_blocks_and_leave_scrolling_alone(tab, page):
    tab.goto(f"{page.as_uri()}#picture=4&x=0&y=0")
    for keys, number in ((["ArrowRight"], 5), (["ArrowLeft", "["], 8), (["]"], 4), (["[", "["], 0)):
        for key in keys:
            tab.keyboard.press(key)
        assert f"Picture {number}:" in tab.inner_text("#picture-title")
    first, second = recording(page)["pictures"][0]["units"][:2]
    places = [(first["width"], 0), (0, 0), (0, first["height"]), (0, 0), (second["x"], second["y"]), (0, 0)]
    for key, (x, y) in zip("daswnp", places, strict=True):
        tab.keyboard.press(key)
        assert f"picture=0&x={x}&y={y}&" in tab.evaluate("location.hash")
    tab.set_viewport_size({"width": 900, "height": 500})
    tab.keyboard.press("ArrowDown")
    tab.wait_for_function("scrollY > 0")


@pytest.mark.slow
def test_each_view_and_overlay_draws_something_else(tab, page):
    visit(tab, page, lambda unit: "dmvr" in unit, "&overlays=")
    assert "column 0" in tab.inner_text("#unit")
    has_all = "({units}) => ['dmvr', 'missed', 'saved'].every((key) => units.some((unit) => unit[key]))"
    tab.evaluate(f"change({{picture: DATA.pictures.find({has_all}), point: null}})")
    drawn, buttons = set(), tab.locator("#views button, #overlays button:not(:has-text('intra'))").all()
    for button in buttons:
        button.dispatch_event("click")
        drawn.add(tab.evaluate("drawPicture(state).then(() => byId('picture').toDataURL())"))
    assert len(drawn) == len(buttons) > 10


@pytest.mark.slow
def test_a_link_to_an_mmvd_block(tab, page):
    unit = visit(tab, page, lambda unit: unit["kind"] == "mmvd" and unit["notes"])
    text = tab.inner_text("#unit")
    for part in (
        f"{unit['bits']:g} bits",
        f"QP {unit['qp']}",
        f"{unit['checks'][-1]['cost']:,}",
        "mmvd_distance_idx",
        unit["merge"][0]["origin"],
        *(note for *_, note in unit["notes"]),
    ):
        assert part in text
    assert tab.locator(".costs td").count() == np.size(unit["costs"])
    assert tab.locator(".costs td.evaluated").count() == len(unit["evaluated"])
    tab.goto(f"{page.as_uri()}#picture=99&x=-5&y=1e9&view=constructor&overlays=no&zoom=x")
    tab.get_by_text("This page has no picture 99").wait_for()


@pytest.mark.slow
def test_zoom_pan_and_a_click(tab, page):
    tab.goto(f"{page.as_uri()}#picture=0&x=0&y=0&zoom=2")
    tab.keyboard.press("+")
    tab.evaluate("drawPicture(state)")
    box = tab.locator("#picture").bounding_box()
    pixels = 4 * box["width"] / WIDTH  # to a sample
    tab.mouse.move(box["x"] + 45 * pixels, box["y"] + 25 * pixels)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 10 * pixels, box["y"] + 10 * pixels, steps=2)
    tab.mouse.up()
    tab.click("#picture", position={"x": 26 * pixels, "y": 14 * pixels})
    corner = np.array([WIDTH / 8 + 35, HEIGHT / 8 + 15])  # zooming kept the middle of the view, and the drag moved it
    assert tab.evaluate("[state.point.x, state.point.y]") == pytest.approx(corner + np.array([26, 14]), abs=1)
    middle = "[viewport.x + viewport.width / 2, viewport.y + viewport.height / 2]"
    before = tab.evaluate(middle)
    tab.keyboard.press("+")
    assert tab.evaluate(middle) == pytest.approx(before)


@pytest.mark.parametrize("size", [(1920, 950), (1366, 650)])
@pytest.mark.slow
def test_the_legend_and_the_buttons_are_on_the_screen(tab, page, size):
    tab.set_viewport_size({"width": size[0], "height": size[1]})
    tab.goto(f"{page.as_uri()}#picture=4&overlays=mode,vectors")
    tab.evaluate("drawPicture(state)")
    for part in ("#picture", "#legend", "#zoom", "#harm", "#gop", "#about-references"):
        box = tab.locator(part).bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] < size[1]
    before = tab.locator("#picture").bounding_box()
    assert before["height"] > size[1] / 2
    tab.evaluate("change({picture: DATA.pictures[0], overlays: new Set(['missed', 'intra', 'DMVR', 'vectors'])})")
    tab.evaluate("drawPicture(state)")
    assert tab.locator("#picture").bounding_box() == before


@pytest.mark.slow
def test_terms_and_the_qp_are_explained(tab, page):
    unit = visit(tab, page, lambda unit: unit["kind"] == "mmvd" and unit["qp"] != 27)
    glossary = (ROOT / "docs" / "glossary.md").read_text()
    tips = dict(tab.evaluate("[...document.querySelectorAll('abbr')].map((each) => [each.textContent, each.title])"))
    for term in ("MMVD", "CTU", "SATD", "BCW", "QP", "RD cost", "DMVR", "\N{GREEK SMALL LETTER LAMDA}"):
        assert tips[term].partition(": ")[2] in glossary
    assert f"QP {unit['qp']} (27 moved by adaptive QP)" in tab.inner_text("#unit")
    tab.evaluate("change({picture: DATA.pictures.find(({number}) => number === 3)})")
    assert re.search("QP 27.* higher, and so coarser.* no other picture copies", tab.inner_text("#about-qp"))
    assert re.search("number 5 in coding order.* 2 and 0 in list 0.* 4 and 8 in", tab.inner_text("#about-references"))
    tab.locator("#about-references abbr").first.focus()
    assert tab.inner_text("#tip").startswith("GOP, temporal layer, layer: ")


@pytest.mark.slow
def test_candidates_that_were_only_measured(tab, tmp_path):
    options = "-s", "ranger", "--scale", 0.5, "--qp", 25, "--frames", 5
    cli("inspect", SAMPLES["plant"], "-o", page := tmp_path / "page.html", *options)
    unit = visit(tab, page, lambda unit: len(unit.get("evaluated", ())) > len(unit.get("entered", ())) > 0)
    counts = [tab.locator(f".costs td.{mark}").count() for mark in ("evaluated", "measured")]
    assert counts == [len(unit["entered"]), len(unit["evaluated"]) - len(unit["entered"])]


@pytest.mark.slow
def test_stepping_through_the_misses_and_the_harm(tab, page):
    tab.goto(f"{page.as_uri()}#picture=0")
    for name, key, sign in (("miss", "missed", 1), ("harm", "saved", -1)):
        losses = sorted((loss for _, unit in units_of(page) if (loss := sign * unit.get(key, 0)) > 0), reverse=True)
        tab.evaluate("change({picture: DATA.pictures[0]})")
        for press, place in ((name[0], 0), (name[0], 1), (f"Shift+{name[0]}", 0), (f"Shift+{name[0]}", -1)):
            tab.keyboard.press(press)
            assert f"{name} {place % len(losses) + 1} of {len(losses)}" in tab.inner_text(f"#{name}")
            assert f"would have won, at {losses[place]:,} less" in tab.inner_text("#unit")


@pytest.mark.slow
def test_a_verdict_agrees_with_its_block_and_says_what_was_not_tried(tab, page):
    visit(tab, page, lambda unit: unit["kind"] == "merge" and not unit["searchedMotion"] and unit["skip"])
    assert "Not tried · AMVP: early termination" in tab.inner_text("#unit")
    assert "Not tried · merge" not in tab.inner_text("#unit")
    tab.evaluate("Object.assign(state.unit, {saved: -5, without: {...state.unit, coded: ['Y']}}); draw()")
    assert re.search(r"although it did not win.* candidate \d with a residual in Y", tab.inner_text("#unit"))


@pytest.mark.slow
def test_one_tint_the_buttons_for_pictures_and_a_tapped_term(tab, page):
    tab.goto(f"{page.as_uri()}#picture=0&overlays=mode,bits,vectors")
    tab.locator("#overlays button", has_text="help and harm").dispatch_event("click")
    assert tab.locator("#overlays [aria-checked=true]").all_inner_texts() == ["help and harm", "vectors"]
    assert "-0" not in tab.inner_text("#legend")
    tab.locator("#pictures button").last.dispatch_event("click")
    tab.keyboard.press("Alt+]")
    assert "Picture 4:" in tab.inner_text("#picture-title")
    tab.locator("#about-references abbr").first.click()
    assert tab.locator("#tip").is_visible()


@pytest.mark.slow
def test_the_inspector_in_a_notebook(tab, tmp_path):
    (tmp_path / "notebook.html").write_text(minivvc.inspect(moving())._repr_html_())
    tab.goto((tmp_path / "notebook.html").as_uri())
    tab.frame_locator("iframe").get_by_text("zoom in").click()
    assert "Picture 2" in tab.frame_locator("iframe").locator("#picture-title").inner_text()


@pytest.mark.slow
def test_a_difference_is_shown_in_samples(tab, page, trace, result):
    unit = visit(tab, page, lambda unit: unit["kind"] == "amvp" and abs(unit["differences"][0][1]) > 4)
    picture = re.search(r"Picture (\d+)", tab.inner_text("#picture-title"))[1]
    lines = trace.read_text().partition(f"# picture {picture}:")[2]
    lines = lines.partition("# CU {width}x{height} at ({x}, {y})".format(**unit))[2]
    quarters = int(re.search(r"abs_mvd_minus2 = (\d+)", lines)[1]) + 2
    assert re.search(rf"list 0 predictor \d \+ \(-?{quarters / 4:g},", tab.inner_text("#unit"))


@pytest.mark.slow
def test_a_narrow_dark_window(tab, page):
    tab.set_viewport_size({"width": 400, "height": 800})
    visit(tab, page, lambda unit: unit["kind"] == "mmvd")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 400
    assert tab.evaluate("[...document.querySelectorAll('td')].every((td) => td.scrollWidth <= td.clientWidth + 1)")
    brightness = "+getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]"
    assert tab.evaluate(brightness) > 200
    tab.emulate_media(color_scheme="dark")
    assert tab.evaluate(brightness) < 50


@pytest.mark.parametrize(
    "options",
    [["--frames", 1], ["-s", "off", "--low-delay"], ["--mmvd-table", 2, "--bit-depth", 8, "--intra-period", 3]],
)
@pytest.mark.slow
def test_other_encodes(tab, tmp_path, options):
    cli("inspect", write_y4m(tmp_path / "odd.y4m", moving(70, 22)), "-o", tmp_path / "page.html", *options)
    tab.goto((tmp_path / "page.html").as_uri())
    assert "1 frames" not in tab.inner_text("#settings")
    for key in ["ArrowLeft"] * 2 + ["ArrowRight"] * 4:
        tab.keyboard.press(key)
        assert "distortion" in tab.inner_text("#unit")


@pytest.mark.slow
def test_names_and_notes_stay_text(tab, tmp_path, strategy_file):
    markup = "</script><img src=x>"
    noting = strategy_file(f"block.note(block.bases[0], 0, 0, {markup!r})")
    cli("inspect", write_y4m(tmp_path / "<img src=y>$x.y4m", moving()), "-o", tmp_path / "page.html", "-s", noting)
    tab.goto((tmp_path / "page.html").as_uri())
    assert markup in tab.inner_text("#unit")
    assert tab.inner_text("h1") == "A new encode of <img src=y>$x.y4m"
    assert tab.locator("img").count() == 0


@pytest.mark.slow
def test_the_bench_report_shows_its_plots(tab, tmp_path):
    shutil.copy(ROOT / "tests" / "data" / "results-format-1.json", tmp_path / "results.json")
    cli("report", tmp_path)
    tab.goto((tmp_path / "report.html").as_uri())
    assert tab.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 3
    tab.set_viewport_size({"width": 420, "height": 800})
    assert tab.evaluate("document.documentElement.scrollWidth") <= 420
    assert tab.evaluate("[...document.querySelectorAll('body > .scroll')].every((each) => each.scrollWidth <= 420)")
    tab.emulate_media(color_scheme="dark")
    assert tab.evaluate("+getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]") < 50

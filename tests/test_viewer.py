"""The inspector's page, and the bench's report, in a real browser."""

import json
import re
import shutil

import pytest
from helpers import ROOT, SAMPLES, cli, moving, write_y4m

import minivvc
from minivvc.viewer.recorder import Recorder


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
    cli("inspect", SAMPLES["box"], "-o", path := tmp_path_factory.mktemp("page") / "page.html")
    return path


def test_the_page_shows_the_real_encode(page):
    result, pictures = minivvc.encode(SAMPLES["box"], frames=9), recording(page)["pictures"]
    assert page.stat().st_size < 10e6
    assert [picture["number"] for picture in pictures] == [0, 8, 4, 2, 1, 3, 6, 5, 7]
    assert sum(picture["bits"] for picture in pictures) == 8 * len(result.data)
    units = [unit for picture in pictures for unit in picture["units"]]
    assert sum(unit["size"] ** 2 for unit in units) == 9 * 416 * 240
    assert 0.9 < sum(unit["bits"] for unit in units) / 8 / len(result.data) < 1
    chosen = [unit for unit in units if unit["kind"] == "mmvd"]
    assert len(chosen) == result.stats["mmvd"]["chosen"]
    for unit in chosen:
        number = 32 * unit["base"] + 4 * unit["step"] + unit["direction"]
        assert number in unit["evaluated"]
        assert [None, number, unit["costs"][number]] in unit["coarse"]
        assert unit["missed"] == pytest.approx(max(unit["coarse"][0][2] - min(unit["costs"]), 0), abs=0.2)


def test_recording_changes_no_byte(tmp_path, monkeypatch):
    written, finish = [], Recorder.finish_picture
    monkeypatch.setattr(
        Recorder, "finish_picture", lambda self, coded: (written.append(coded.data), finish(self, coded))
    )
    cli("inspect", SAMPLES["plant"], "-o", tmp_path / "page.html", "--frames", 5, "--hash")
    assert b"".join(written) == minivvc.encode(SAMPLES["plant"], frames=5, hash=True).data


def test_keys_views_and_a_click(tab, page):
    tab.goto(page.as_uri())
    tab.keyboard.press("ArrowRight")
    assert "Picture 5" in tab.inner_text("#picture-title")
    for key in ("ArrowLeft", "ArrowUp"):
        tab.keyboard.press(key)
    assert "Picture 8" in tab.inner_text("#picture-title")

    drawn = set()
    for name in ("original", "prediction", "residual", "reconstruction", "partition", "mode", "vectors", "bits"):
        tab.get_by_text(name, exact=True).last.click()
        tab.evaluate("drawPicture(state)")
        drawn.add(tab.evaluate("byId('picture').toDataURL()"))
    assert len(drawn) == 8

    unit = [unit for unit in recording(page)["pictures"][1]["units"] if unit["kind"] == "mmvd" and unit["notes"]][-1]
    zoom = tab.locator("#picture").bounding_box()["width"] / 416
    tab.click("#picture", position={"x": (unit["x"] + 4) * zoom, "y": (unit["y"] + 4) * zoom})
    text = tab.inner_text("#unit")
    for part in (
        f"at ({unit['x']}, {unit['y']})",
        f"{unit['bits']:g} bits",
        unit["merge"][0][0],
        *unit["notes"].values(),
    ):
        assert part in text
    assert tab.locator(".costs td").count() == len(unit["costs"])
    assert tab.locator(".costs td.evaluated").count() == len(unit["evaluated"])


@pytest.mark.parametrize(
    "options",
    [["--frames", 1], ["-s", "off", "--low-delay"], ["--mmvd-table", 2, "--bit-depth", 8, "--intra-period", 3]],
)
def test_other_encodes(tab, tmp_path, options):
    cli("inspect", write_y4m(tmp_path / "odd.y4m", moving(70, 22)), "-o", tmp_path / "page.html", *options)
    tab.goto((tmp_path / "page.html").as_uri())
    for key in ["ArrowLeft"] * 5 + ["ArrowRight"] * 5:
        tab.keyboard.press(key)
        tab.click("#picture")
        assert "distortion" in tab.inner_text("#unit")


def test_names_and_notes_stay_text(tab, tmp_path, strategy_file):
    markup = "</script><img src=x>"
    noting = strategy_file(f"block.note(block.bases[0], 0, 0, {markup!r})")
    cli("inspect", write_y4m(tmp_path / "<img src=y>$x.y4m", moving()), "-o", tmp_path / "page.html", "-s", noting)
    tab.goto((tmp_path / "page.html").as_uri())
    assert markup in tab.inner_text("#unit")
    assert tab.inner_text("h1") == "<img src=y>$x.y4m"
    assert tab.locator("img").count() == 0


def test_the_bench_report_shows_its_plots(tab, tmp_path):
    shutil.copy(ROOT / "tests" / "data" / "results-format-1.json", tmp_path / "results.json")
    cli("report", tmp_path)
    tab.goto((tmp_path / "report.html").as_uri())
    assert tab.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 3

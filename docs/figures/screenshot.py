"""The inspector in a real browser, open at the tour's block."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from docs.figures.examples import Examples


def screenshot(examples: Examples, path: Path) -> None:
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        raise SystemExit(f"{path.name} was not redrawn: that needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        tab = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
        tab.goto(examples.page.as_uri() + examples.mmvd.fragment)
        tab.evaluate("Promise.all(Object.values(rendered.views)).then(() => drawPicture(state))")
        tab.screenshot(path=path)

"""Headless Chromium, with no network."""

import re
import shutil

import pytest

HINTS = re.compile("GPU stall due to ReadPixels|willReadFrequently|fallback to software WebGL")
"""What Chromium says of the speed of any scene, where there is no graphics card."""
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. It may log no error, and may ask for nothing but itself."""
    page, troubles, file = browser.new_page(offline=True), [], tmp_path / "proof.html"
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda x: HINTS.search(x.text) or troubles.append(x.text))
    page.on("request", lambda x: x.url.startswith(("file:", "data:")) or troubles.append(x.url))

    page.set_default_timeout(120_000)

    def show(html, ready=".row"):
        file.write_text(html, encoding="utf-8")
        page.goto(file.as_uri())
        page.wait_for_selector(ready)
        return page

    yield show
    page.close()
    assert troubles == []

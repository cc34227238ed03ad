import shutil
from pathlib import Path

import pytest

from tests.browser.pages import PHONE


@pytest.fixture(scope="module")
def browser():
    """Per module, because Playwright keeps an event loop running, which Dask would take for its own."""
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs a browser: there is no chromium on the PATH")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser):
    """Opens a folder's page. Whatever the test does, the page must not complain, ask for anything
    but itself, or scroll sideways on a phone."""
    pages, faults = [], []

    def open_page(folder, width=1200):
        address = (Path(folder) / "report.html").resolve().as_uri()
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.set_viewport_size({"width": PHONE, "height": 800})
        page.evaluate("for (const fold of document.querySelectorAll('details')) fold.open = true")
        if page.evaluate("document.documentElement.scrollWidth") > PHONE:
            faults.append("it scrolls sideways")
        if page.evaluate(
            "[...document.querySelectorAll('.scroll')].some(t => t.scrollWidth > t.clientWidth)"
        ):
            faults.append("a table scrolls sideways")
        page.close()
    assert faults == []

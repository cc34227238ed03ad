"""How large a run's page is, and how long Chromium takes to open it. It needs `playwright`.

Arguments are run folders. Without any, Stuttgart is solved for two minutes, once.
"""

from __future__ import annotations

import shutil
import statistics
import sys
import time
from pathlib import Path

from measure import OUTPUT, TTR, data_folder, print_table, timed
from playwright.sync_api import Playwright, sync_playwright

OPENINGS = 5
_STARTING = 3
"""Seconds for the browser's own start, which keeps two cores busy."""


def opening(playwright: Playwright, page_file: Path) -> tuple[float, float, float]:
    """In a new browser: seconds until the text shows, then the first chart, then the corridor."""
    with playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser:
        page = browser.new_page()
        time.sleep(_STARTING)
        began = time.monotonic()

        def drawn(chart: str) -> float:
            page.evaluate(f"document.querySelector('{chart}').scrollIntoView()")
            page.wait_for_function(f"document.querySelector('{chart} .scatterlayer path')")
            return time.monotonic() - began

        page.goto(page_file.resolve().as_uri())
        text = page.evaluate("performance.getEntriesByName('first-contentful-paint')[0].startTime")
        return text / 1000, drawn(".chart"), drawn("#diagram")


def row(playwright: Playwright, folder: Path) -> list[object]:
    page = folder / "report.html"
    seconds = zip(*(opening(playwright, page) for _ in range(OPENINGS)), strict=True)
    medians = (f"{statistics.median(own):.1f}" for own in seconds)
    return [folder.name, f"{page.stat().st_size / 1e6:.1f}", *medians]


if __name__ == "__main__":
    folders = list(map(Path, sys.argv[1:])) or [OUTPUT / "pages" / "Stuttgart"]
    if not sys.argv[1:] and not folders[0].exists():
        instance = data_folder() / "timpasslib" / "Stuttgart"
        timed(*TTR, "run", instance, "--time-limit", 120, "--output", folders[0])
    with sync_playwright() as driver:
        rows = [row(driver, folder) for folder in folders]
    print_table(["page", "MB", "text, s", "first chart, s", "corridor, s"], rows)

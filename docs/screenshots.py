"""Take the manual's pictures from the report of a finished demo.

Usage: python docs/screenshots.py DIR
"""

import shutil
import sys
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

FOLDER = Path(__file__).with_name("pictures")


def show(page: Page, report: Path, address: str) -> None:
    page.goto("about:blank")
    page.goto(f"{report.as_uri()}/{address}")
    page.wait_for_selector("html[data-ready]", state="attached")


def save(page: Page, name: str, height: int = 800) -> None:
    # Maps are drawn once they are on the screen.
    page.wait_for_timeout(2000)
    picture = Image.open(BytesIO(page.screenshot(clip={"x": 0, "y": 0, "width": 1280, "height": height})))
    picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        FOLDER / f"{name}.png", optimize=True
    )


def main(report: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu", "--disable-background-networking"],
        )
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        show(page, report, "index.html")
        save(page, "summary", 720)
        show(page, report, "session-1/index.html")
        save(page, "session", 545)
        show(page, report, "animal-1/index.html#kmeans-2")
        save(page, "module")
        show(page, report, "session-4/index.html#coactivity")
        save(page, "coactivity", 420)
        show(page, report, "gallery.html#session=1&sort=score")
        save(page, "gallery")
        show(page, report, "gallery.html#group=1&show=2&sort=score&reverse=on")
        page.keyboard.press("x")
        save(page, "curation")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute() / "results/report")

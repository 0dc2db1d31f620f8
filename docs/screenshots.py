"""Take the manual's pictures from the two finished demos.

Usage: python docs/screenshots.py DEMO STUDY
"""

import shutil
import sys
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from gridpipe import plots, population, simulate
from gridpipe.results import open_results
from gridpipe.space import Arena, Lattice, Support

FOLDER = Path(__file__).with_name("pictures")
GRID_CELL = "unit.html#1-1"
#: By name: the page, and the elements of which the picture shows the first match.
PARTS = {
    "maps": (GRID_CELL, "Path and", "Autocorrelogram"),
    "shuffles": (GRID_CELL, "Against time", "Against field"),
    "fourier": (GRID_CELL, "Hexagonal spectrum", "Rebuilt"),
    "spike-scores": (GRID_CELL, "Spikes by score", "Spikes by orientation"),
    "screening": ("unit.html#1-4", "Rate map", "Head direction"),
    "tracks": ("unit.html#6-1", "Rate, and the", "The track in the"),
}
#: By name: the page, and the selector of a figure on it.
FIGURES = {
    "module": ("animal-1/index.html", "#kmeans-2 img"),
    "controls": ("animal-1/index.html", "img[src='kmeans-2-2.svg']"),
    "membership": ("animal-1/index.html", "img[src='modules-2.svg']"),
    "criteria": ("animal-1/index.html", "#criteria table"),
    "duplicates": ("animal-1/index.html", "#pair-1 .charts"),
    "distortions": ("animal-1/index.html", "#distortions img"),
    "coverage": ("animal-1/index.html", "#coverage img"),
    "session": ("session-1/index.html", "#tracking .charts"),
    "clock-check": ("session-1/index.html", "#clocks .charts"),
    "displacement": ("session-1/index.html", "#displacements .charts"),
    "coactivity": ("session-4/index.html", "#coactivity .charts"),
    "conditions": ("comparison-1/index.html", "#module-1 img"),
}


def save(name: str, png: bytes) -> None:
    picture = Image.open(BytesIO(png)).convert("RGB")
    picture = picture.crop(picture.point(lambda shade: shade < 250).getbbox())
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(FOLDER / f"{name}.png", optimize=True)


def show(page: Page, project: Path, address: str) -> None:
    page.goto("about:blank")
    page.goto(f"{project.as_uri()}/results/report/{address}")
    page.wait_for_selector("html[data-ready]", state="attached")
    page.add_style_tag(content=".sticky { position: static }")
    page.wait_for_timeout(500)
    # Panels are otherwise drawn only once they are on the screen.
    page.evaluate("dispatchEvent(new Event('beforeprint'))")


def save_panels(page: Page, name: str, first: str, last: str) -> None:
    """A unit's panels from the one whose title starts with `first` to the one that starts with `last`."""
    page.evaluate(
        """([first, last]) => {
            const panels = [...document.querySelector(".charts").children];
            const place = (title) => panels.findIndex((each) => each.ariaLabel.startsWith(title));
            panels.forEach((each, at) => (each.hidden = at < place(first) || at > place(last)));
        }""",
        [first, last],
    )
    save(name, page.locator(".charts").first.screenshot())


def save_figure(name: str, figure: Figure) -> None:
    png = BytesIO()
    figure.savefig(png, format="png", dpi=130)
    save(name, png.getvalue())


def ring() -> Figure:
    figure = Figure((7, 2.4), layout="constrained")
    round_ax, flat_ax = figure.subplots(1, 2, width_ratios=[1, 2])
    angles_rad = np.linspace(-np.pi, np.pi, 200)
    along_cm, colours = 60 * angles_rad, {"c": angles_rad, "s": 25}
    round_ax.scatter(60 * np.cos(angles_rad), 60 * np.sin(angles_rad), **colours)
    round_ax.annotate("seam", (-55, 0), (-25, 0), va="center", arrowprops={"arrowstyle": "->"})
    round_ax.set(title="A ring of 120 cm", xlabel="x (cm)", ylabel="y (cm)", aspect="equal")
    flat_ax.scatter(along_cm, 0 * along_cm, **colours)
    flat_ax.set(title="Unrolled, with the seam at both ends", xlabel="position (cm)", yticks=[])
    return figure


def barcode() -> Figure:
    """The demo's modules are too small for a clear one."""
    rng, box = np.random.default_rng(0), Arena.rectangle(150, 150)
    lattice, (time_s, xy_cm) = Lattice.hexagonal(50), simulate.foraging_path(box, 1200, rng)
    cells = [
        simulate.grid_cell(lattice, each, box, rng) for each in simulate.uniform_phases(lattice, 100, rng)
    ]
    spikes_s = [simulate.spike_times(cell, time_s, xy_cm, rng) for cell in cells]
    figure = Figure((5, 3), layout="constrained")
    plots.plot_barcode(figure.add_subplot(), population.barcode(spikes_s, Support([[0, 1200]]), points=400))
    return figure


def main(demo: Path, study: Path) -> None:
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        for name, (address, first, last) in PARTS.items():
            show(page, demo, address)
            save_panels(page, name, first, last)
        for name, (address, selector) in FIGURES.items():
            show(page, demo, address)
            save(name, page.locator(selector).first.screenshot())
        show(page, study, "study/index.html")
        save("study", page.locator("img").first.screenshot())
        for name, address in (("summary", "index.html"), ("gallery", "gallery.html#session=1&sort=score")):
            show(page, demo, address)
            save(name, page.screenshot())
        show(page, demo, "gallery.html#group=1&show=2&sort=score&reverse=on")
        page.keyboard.press("x")
        save("curation", page.screenshot())
    results = open_results(demo)
    save_figure("module-figure", plots.module_figure(results, "simrat", "box", 2))
    with plots.report_style():
        save_figure("ring", ring())
        save_figure("barcode", barcode())


if __name__ == "__main__":
    main(*(Path(each).absolute() for each in sys.argv[1:3]))

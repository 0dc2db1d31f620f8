"""The gallery and the curation, in a browser and back into the project."""

import re
import shutil
from io import BytesIO

import numpy as np
import pytest
from browser import gallery_times_s, read_data, visit
from curated import FORMULA, LARGE, SESSION, SMALL, listed, modules_of
from PIL import Image

from gridpipe._report.packing import to_json
from gridpipe._report.spike_dots import spikes_a_unit
from gridpipe._report.unit_files import UNITS_A_FILE, write_data


def test_the_first_page_shows_each_modules_best_maps_and_its_verdict(lab, report, page):
    visit(page, report, "index.html")
    cells = lab.results.cells.sort_values("gridness", ascending=False)
    for number in (1, 2):
        card = page.locator(f".module[data-module='{number}']")
        assert card.locator(".strip b").all_text_contents() == list(cells[cells["module"] == number]["unit"])
        (module,) = lab.results.modules.query(f"method == 'kmeans' and module == {number}").itertuples()
        verdict = card.locator(f".verdict.{module.verdict}").inner_text()
        assert float(re.search(r"L-test p = ([\d.]+)", verdict)[1]) == pytest.approx(module.l_p)


def test_the_gallery_sorts_and_filters(lab, report, page):
    cells = lab.results.cells.sort_values("gridness", ascending=False)
    visit(page, report, "gallery.html")
    assert listed(page) == list(cells.sort_values("module", kind="stable")["unit"])
    page.select_option("[name=sort]", "score")
    assert listed(page) == list(cells["unit"])
    page.fill("[name=low]", str(cells["gridness"].median()))
    assert listed(page) == list(cells["unit"][:6])

    visit(page, report, "gallery.html#sort=depth")
    assert listed(page)[:4] == list(LARGE[::-1])
    page.fill("[name=shallow]", "150")
    page.fill("[name=deep]", "300")
    assert listed(page) == ["l3", "l2"]

    visit(page, report, "gallery.html#show=1")
    assert set(listed(page)) == set(SMALL)
    page.select_option("[name=show]", "none")
    page.select_option("[name=session]", label="next")
    assert listed(page) == ["other"]


def test_keys_step_through_the_gallery(report, page):
    visit(page, report, "gallery.html")
    names = listed(page)
    for key, place in (("ArrowRight", 1), ("ArrowDown", 4), ("End", -1), ("Home", 0), ("ArrowLeft", 0)):
        page.keyboard.press(key)
        assert page.text_content(".tile[aria-selected=true] b") == names[place]
    page.keyboard.press("Enter")
    page.wait_for_url("**/unit.html#*")
    page.wait_for_selector("#unit[data-shown]")
    assert page.inner_text("h1") == f"Unit {names[0]} of {SESSION}"


@pytest.mark.parametrize("deficiency", ["deuteranopia", "protanopia"])
def test_the_gallery_reads_with_red_green_colour_blindness(deficiency, report, page):
    visit(page, report, "gallery.html")
    assert page.locator(".badge").all_text_contents() == ["M1"] * 6 + ["M2"] * 4 + [""] * 2
    page.evaluate("""() => {
        const stripe = (shade) => element("div", { style: `flex: 1; background: ${hexOf(shade)}` });
        const style = "display: flex; flex: none; height: 9px";
        const ramp = (name) => element("div", { style }, ...palette(name).map(stripe));
        document.body.prepend(ramp("viridis"), ramp("diverging"));
    }""")
    tools = page.context.new_cdp_session(page)
    tools.send("Emulation.setEmulatedVisionDeficiency", {"type": deficiency})
    seen = Image.open(BytesIO(page.screenshot(clip={"x": 0, "y": 0, "width": 1280, "height": 18})))
    tools.detach()
    rates, correlations = np.array(seen.convert("RGB"), float)[[4, 13], 10::140]
    assert np.abs(rates[:, 0] - rates[:, 1]).max() < 70, "green is still seen"
    assert np.all(np.diff(rates @ [0.21, 0.72, 0.07]) > 5)
    # Negative correlations stay blue, and positive ones do not.
    blueness = correlations[:, 2] - correlations[:, 0]
    assert blueness[:4].min() > 20
    assert blueness[-4:].max() < 0


def test_the_pages_hold_each_units_own_map(lab, report, page):
    visit(page, report, "gallery.html")
    drawn = page.evaluate(
        """async (name) => {
            const unit = (await catalogue()).units.find((each) => each.name === name);
            return [...unpack((await partOf(unit, "maps")).rate)];
        }""",
        FORMULA,
    )
    rate_hz = lab.results.rate_map(SESSION, FORMULA)
    np.testing.assert_allclose(drawn, rate_hz.ravel(), atol=np.nanmax(rate_hz) / 120)


def test_pointing_at_a_phase_shows_its_cell(lab, report, page):
    """The places are worked out from the table and from the figure's own ticks."""
    cells = lab.results.cells.query("module == 1")
    svg = (report / "animal-1/kmeans-1.svg").read_text().partition('id="axes_2"')[0]
    size = np.array(re.search(r'viewBox="0 0 (\S+) (\S+)"', svg).groups(), float)
    shares = []
    for axis, name in enumerate("xy"):
        pattern = rf'id="{name}tick_\d+".*?<use [^>]*? {name}="(\S+)".*?>([^<>]+)</text>'
        found = re.findall(pattern, svg.replace("\N{MINUS SIGN}", "-"), re.DOTALL)
        places, values = np.array(found, float).T
        shares.append(np.polyval(np.polyfit(values, places, 1), cells[f"phase_{name}_cm"]) / size[axis])
    visit(page, report, "animal-1/index.html")
    figure = page.locator("img[src='kmeans-1.svg']")
    box = figure.bounding_box()
    for name, across, down in zip(cells["unit"], *shares, strict=True):
        figure.hover(position={"x": across * box["width"], "y": down * box["height"]})
        assert page.text_content("#card b") == f"Unit {name} of {SESSION}"


def test_pointing_at_a_lattice_shows_a_cell_of_that_module(lab, report, page):
    visit(page, report, "animal-1/index.html")
    figure = page.locator("img[src='modules.svg']")
    spots = read_data(report / "animal-1/index-charts.js")[int(figure.get_attribute("data-spots"))]
    box, modules = figure.bounding_box(), modules_of(lab)
    for (_, name), points in list(zip(spots[0]["cells"], spots[0]["points"], strict=True))[::3]:
        figure.hover(position={"x": points[0] * box["width"], "y": points[1] * box["height"]})
        assert f"module {modules[name]:.0f} " in page.inner_text("#card")


def test_2000_units_open_and_sort_in_time_and_stay_small(report, page, tmp_path):
    """One unit's pictures, 2000 times. benchmarks/gallery.py measures a whole run, by the clock."""
    large = shutil.copytree(report, tmp_path / "report")
    catalogue, rng = read_data(report / "units.js"), np.random.default_rng(0)
    first = catalogue["units"][0]
    catalogue["units"] = [
        first
        | {"id": f"1-{number}", "name": str(number), "module": 1 + number % 2, "values": {"gridness": each}}
        for number, each in enumerate(rng.random(2000), 1)
    ]
    write_data(large, "units", to_json(catalogue))
    maps, details = (read_data(report / f"session-1/{kind}-0.js")[0] for kind in ("maps", "units"))
    details["spikes"] = details["spikes"][:6] * spikes_a_unit(2000)
    for number in range(2000 // UNITS_A_FILE):
        for kind, content in (("maps", maps), ("units", details)):
            write_data(large, f"session-1/{kind}-{number}", to_json([content] * UNITS_A_FILE))

    _, (opened_s, sorted_s) = gallery_times_s(page, large)

    assert page.text_content("#count") == "2,000 of 2,000 units"
    assert 0 < opened_s < 2
    assert 0 < sorted_s < 0.3
    assert sum(path.stat().st_size for path in large.rglob("*")) < 50e6

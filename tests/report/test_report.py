"""One project with every awkward case, through the default target and into a browser."""

import re
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from browser import read_data, visit
from planted import Track
from projects import QUICK, SQUARE, Project, grid_session

from gridpipe import simulate
from gridpipe.space.arena import Arena

MARKUP, FORMULA, PATTERN = "<script>alert(1)</script>", "=1+1", "{x} $(touch x) é"
KITE = [[0, 0], [120, 10], [120, 80], [0, 100]]


def track_session(rng):
    track = Track(length_cm=600, laps=12)
    cells = {name: simulate.slice_cell(80, 17, rng.uniform(0, 80, 2), 600, rng) for name in ("1E5", "NA")} | {
        "place": simulate.place_cell((0, 0))
    }
    return track.time_s, track.x_cm, {name: track.spikes(cell, rng) for name, cell in cells.items()}


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    arenas = {
        "box": SQUARE,
        "kite": {"shape": "polygon", "vertices_cm": KITE},
        "rail": {"shape": "track", "length_cm": 600},
    }
    local = {
        "shuffles": 19,
        "reference": ["$a$"],
        "regions_cm": {"outside": [[90, 90], [99, 90], [99, 99]]},
        "shell_cm": "cell",
    }
    project = Project(tmp_path_factory.mktemp("awkward") / "my projéct").set(
        QUICK, arenas=arenas, spike_scores=local, epochs="epochs.csv", units="units.csv"
    )
    time_s, xy_cm, trains = grid_session(0, 2, Arena.polygon(KITE))
    trains = dict(zip((MARKUP, "1E5"), trains.values(), strict=True)) | {"NA": [], FORMULA: [1, 2, 3]}
    project.add(PATTERN, MARKUP, "kite", (time_s, xy_cm, trains), covariate="light.csv", note=FORMULA)
    time_s, xy_cm, trains = grid_session(1)
    project.add("007", "no cells", recording=(time_s, xy_cm, {"flat": np.arange(1, 399, 0.5)}))
    project.add("empty", "no cells", recording=(time_s, xy_cm, {}))
    project.add("run", MARKUP, "rail", track_session(np.random.default_rng(0)), open_field=PATTERN)
    project.add("no track", "no cells", "rail", (time_s, xy_cm, trains))
    (project.root / "epochs.csv").write_text(
        f"session,label,start_s,end_s\n{PATTERN},$a$,0,200\n{PATTERN},{MARKUP},200,400\n"
    )
    (project.root / "units.csv").write_text("session,unit,module\nrun,1E5,A\nrun,NA,A\n")
    (project.root / "light.csv").write_text("time_s,lux\n0,1\n400,9\n")
    project.run()
    return project


def test_every_unit_keeps_its_row_and_its_name(awkward):
    cells = awkward.results.cells.set_index("unit")
    assert set(cells.index) == {MARKUP, "1E5", "NA", FORMULA, "flat"}
    assert (cells.loc["NA", "status"], cells.loc["flat", "session"]) == ("no spikes", "007")
    assert cells.loc[FORMULA, "status"].startswith("too few spikes")
    assert (
        cells.loc[["NA", FORMULA], ["gridness", "is_grid", "scale_cm", "psi", "module"]].isna().all(axis=None)
    )
    assert not list(awkward.root.rglob("x"))
    twin = pd.read_csv(awkward.root / "results/cells.tsv", sep="\t", dtype=str, keep_default_na=False)
    assert {f"'{FORMULA}", "NA"} <= set(twin["unit"])
    assert f"'{FORMULA}" in set(twin["note"])


def test_a_module_of_two_gets_reasons(awkward):
    (module,) = awkward.results.modules.to_dict("records")
    assert (module["n_cells"], module["verdict"]) == (2, "too_few")
    assert np.isnan(module["l_p"])
    assert "too few cells" in module["coverage_status"]


def test_spike_scores_by_epoch_reference_and_covariate(awkward):
    cell, spikes = (
        awkward.results.cells.set_index("unit").loc["1E5"],
        awkward.results.spike_scores(PATTERN, "1E5"),
    )
    assert (cell["psi"], cell["psi_reference"], cell["psi_shell_cm"]) == pytest.approx(
        (spikes["score"].mean(), spikes["reference_score"].mean(), cell["scale_cm"])
    )
    # The covariate rises with time, and meets the mean score of a minute around each second that counts.
    path = awkward.results.session(PATTERN, "positions")["trajectory"]
    middles_s = np.unique(path["time_s"][path["kept"]] // 1) + 0.5
    course = [spikes["score"][(spikes["time_s"] - each).abs() <= 30].mean() for each in middles_s]
    assert cell["psi_covariate_r"] == pytest.approx(np.corrcoef(course, middles_s)[0, 1], abs=1e-4)
    assert cell["psi_agrees"]
    epochs = awkward.results.epoch_scores(PATTERN).set_index(["unit", "epoch"])
    assert epochs.loc[("1E5", "$a$"), "psi"] == pytest.approx(spikes.query("time_s < 200")["score"].mean())


def test_tracks_give_a_fit_or_a_reason(awkward):
    slices = awkward.results.slices.set_index(["session", "unit"])
    assert slices.loc["run"].loc[["1E5", "NA"], "joint_period_cm"].to_numpy() == pytest.approx(80, rel=0.02)
    assert slices.loc[("run", "place"), "status"] == "fewer than three fields (1)"
    assert slices.loc["no track", "status"].str.startswith("not a track").all()
    assert slices.loc["no track", "angle_deg"].isna().all()


def test_a_project_with_only_tracks_works(awkward, tmp_path):
    project = awkward.copy(tmp_path / "tracks").set(epochs=None, spike_scores={"reference": []})
    project.write_rows([awkward.rows()[3] | {"open_field": ""}]).run()
    assert (len(project.results.cells), len(project.results.slices)) == (0, 3)


def test_every_page_opens_cleanly_fits_the_screen_and_links_somewhere(awkward, finished, page):
    smallest_px = """Math.min(...[...document.querySelectorAll("main *")]
        .filter((each) => each.offsetParent && each.textContent.trim())
        .map((each) => parseFloat(getComputedStyle(each).fontSize)))"""
    for report in (each.root / "results/report" for each in (awkward, finished)):
        ids = {unit["id"] for unit in read_data(report / "units.js")["units"]}
        for path in report.rglob("*.html"):
            visit(page, report, path.relative_to(report).as_posix())
            assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
            assert path.read_text().count("<script") == 1
            for width in (1920, 1280):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path
                assert page.evaluate(smallest_px) >= 11, path
            for link in set(re.findall(r'href="(?!data:)([^"]+)"', path.read_text())):
                file, _, anchor = link.partition("#")
                target = path.parent / unquote(file) if file else path
                assert target.exists()
                if target.name == "unit.html":
                    assert anchor in ids
                elif anchor and target.name != "gallery.html":
                    assert f'id="{anchor}"' in target.read_text()


def test_every_kind_of_unit_is_drawn(awkward, page):
    report = awkward.root / "results/report"
    page.set_viewport_size({"width": 1280, "height": 1400})
    visit(page, report, "unit.html")
    for unit in read_data(report / "units.js")["units"]:
        page.evaluate("id => { location.hash = id; }", unit["id"])
        page.wait_for_selector(f"#unit[data-shown='{unit['id']}']")
        page.wait_for_function("!document.querySelector('#unit canvas:not([data-drawn])')")
        assert page.inner_text("h1") == f"Unit {unit['name']} of {unit['session']}"


def test_a_unit_with_no_lattice_shows_no_scale_or_orientation(awkward, page):
    assert awkward.results.cells.set_index("unit").loc["flat", "scale_cm"] > 0
    visit(page, awkward.root / "results/report", "cells.html")
    page.click("a[data-unit]:text-is('flat')")
    page.wait_for_selector("#unit[data-shown]")
    assert page.inner_text("h1") == "Unit flat of 007"
    names = page.locator("dt").all_inner_texts()
    assert "gridness" in names
    assert not [name for name in names if re.search("scale|orientation|ellip|offset|shear|^a[12]_", name)]
    assert page.locator("canvas[aria-label*='rientation'], th:has-text('orientation')").count() == 0


def test_the_first_page_says_why_there_is_no_answer(awkward, page):
    visit(page, awkward.root / "results/report", "index.html")
    text = page.inner_text("main")
    for words in (
        f"Animal {MARKUP} in kite",
        "Too few cells (2)",
        "No module: the only unit fits no lattice",
        "no units",
        "is a grid cell",
        "not a track",
        "among 40 circular shifts",
        "Its scale was the geometric mean",
    ):
        assert words in text


def test_figures_keep_their_text_editable(finished):
    assert ">phase x (cm)</text>" in (finished.root / "results/report/animal-1/kmeans-1.svg").read_text()
    for svg in (finished.root / "results/report").rglob("*.svg"):
        pdf = svg.with_suffix(".pdf").read_bytes()
        # Type 3 fonts are drawings of letters.
        assert b"/Font" in pdf
        assert b"/Type3" not in pdf

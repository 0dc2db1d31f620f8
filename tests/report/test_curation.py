"""Decisions in the gallery: their keys, their way back into the project, and that none is ever lost."""

import csv
import json
import shutil

import pytest
from browser import FIREFOX, downloaded, firefox, read_data, story_of, visit
from curated import FORMULA, LARGE, MARKED, MARKUP, QUOTED, SESSION, SMALL, listed, modules_of, tile
from playwright.sync_api import expect
from projects import jobs_in

from gridpipe._engine.registry import all_stages
from gridpipe._report.unit_files import write_data


def rows_of(table):
    with table.open(encoding="utf-8-sig", newline="") as file:
        return {row["unit"]: row for row in csv.DictReader(file, delimiter="\t")}


@pytest.fixture
def copy(report, tmp_path):
    """A report's place is the key to its decisions, so each test starts without any."""
    return shutil.copytree(report, tmp_path / "report")


def test_a_curation_survives_a_reload_and_a_rerun_beside_an_old_tab(lab, page, tmp_path):
    project = lab.copy(tmp_path / "copy")
    report, before = project.root / "results/report", modules_of(lab)
    assert before == dict.fromkeys(SMALL, 1) | dict.fromkeys(LARGE, 2) | {"noise": 0, "other": 0}
    visit(page, report, "gallery.html")
    for name, key in (
        (MARKUP, "x"),
        (FORMULA, "2"),
        (QUOTED, "x"),
        (MARKED, "x"),
        ("l1", "x"),
        ("noise", "i"),
    ):
        tile(page, name).click()
        page.keyboard.press(key)

    visit(page, report, "gallery.html")
    assert page.text_content("#changes") == "6 changes"
    assert tile(page, FORMULA).locator("mark").inner_text() == "moved to module 2"
    promised = tile(page, "noise").locator("mark").inner_text()
    table = downloaded(page, "#download", project.root / "config")
    rows = rows_of(table)
    assert set(rows) == {MARKUP, f"'{FORMULA}", QUOTED, f"'{MARKED}", "noise", *LARGE}
    assert {row["session"] for row in rows.values()} == {f"'{SESSION}"}
    assert [rows["l1"][name] for name in ("include", "depth_um", "notes")] == ["false", "400", "seen l1"]

    redone = set(jobs_in(project.run()))

    following = {"modules", "tables"}
    for _ in all_stages():
        following |= {
            name for name, stage in all_stages().items() if following & {each.stage for each in stage.needs}
        }
    assert {"modules", "phases", "ltests", "report"} <= redone <= following
    after = modules_of(project)
    decided = dict.fromkeys((MARKUP, QUOTED, MARKED, "l1"), 0) | {FORMULA: 2, "noise": after["noise"]}
    assert after == before | decided
    joined = f"included in module {after['noise']:.0f}" if after["noise"] else "included, but joins no module"
    assert promised == joined
    old_tab, page = page, page.context.new_page()
    visit(page, report, "index.html")
    # The fit to noise is near a module by chance, or not. Either way the lab is warned.
    warning = "no better than units match" if after["noise"] else f"{SESSION}/noise, but no module took"
    assert warning in page.inner_text("main")
    assert "A table of units overrode" in page.inner_text("main")
    visit(page, report, "gallery.html")
    assert page.text_content("#changes") == "0 changes"
    assert tile(page, MARKUP).locator("mark").inner_text() == "excluded"
    again = downloaded(page, "#download", tmp_path)
    assert sorted(again.read_bytes().splitlines()) == sorted(table.read_bytes().splitlines())

    # Each tab changes a row that the rerun took in, and one that it did not.
    for tab, decisions in ((page, {MARKUP: "a", "l2": "x"}), (old_tab, {QUOTED: "a", "l3": "x"})):
        for name, key in decisions.items():
            tile(tab, name).click()
            tab.keyboard.press(key)
    expect(old_tab.locator("#outdated")).to_be_visible()
    expect(page.locator("#outdated")).to_be_hidden()
    for tab in (old_tab, page):
        expect(tab.locator("#changes")).to_have_text("4 changes")
        rows = rows_of(downloaded(tab, "#download", tmp_path))
        assert {name for name, row in rows.items() if row["include"] == "false"} == {f"'{MARKED}", *LARGE[:3]}
        assert rows[f"'{FORMULA}"]["move_to_cm"]

    moved = project.results.cells.set_index("unit").loc[FORMULA]
    assert (moved["scale_cm"], moved["member_scale_cm"]) == pytest.approx((33, 48), rel=0.12)
    story = story_of(page, report, FORMULA)
    assert "placed by hand" in story
    assert f"It counts with {moved['member_scale_cm']:.3g} cm" in story
    page.close()


@pytest.mark.parametrize(
    ("field", "value"),
    [("sort", "session"), ("show", "1"), ("score", "stability"), ("low", "-5"), ("reverse", "")],
)
def test_keys_act_on_the_tiles_after_a_filter_is_chosen(field, value, copy, page):
    visit(page, copy, "gallery.html")
    control = page.locator(f"[name={field}]")
    control.focus()
    {"low": control.fill, "reverse": lambda _: control.check()}.get(field, control.select_option)(value)
    names, chosen = listed(page), control.input_value()
    start = names.index(page.text_content(".tile[aria-selected=true] b"))
    page.keyboard.press("x")
    assert tile(page, names[start]).locator("mark").inner_text() == "excluded"
    control.focus()
    page.keyboard.press("ArrowDown")
    assert page.text_content(".tile[aria-selected=true] b") == names[start + 3]
    assert (control.input_value(), listed(page)) == (chosen, names)


def test_typing_a_name_decides_nothing(copy, page):
    visit(page, copy, "gallery.html")
    page.keyboard.type("/noix1")
    assert (page.input_value("[name=text]"), page.text_content("#changes")) == ("noix1", "0 changes")


def test_a_decision_outlasts_a_report_that_lacks_its_unit(copy, page):
    visit(page, copy, "gallery.html")
    tile(page, "other").click()
    page.keyboard.press("x")
    whole = read_data(copy / "units.js")
    fewer = whole | {"units": [each for each in whole["units"] if each["name"] != "other"]}
    for catalogue, count in ((fewer, "0 changes"), (whole, "1 change")):
        write_data(copy, "units", json.dumps(catalogue))
        visit(page, copy, "gallery.html")
        assert page.text_content("#changes") == count


@pytest.mark.parametrize(
    ("steps", "include", "is_moved"),
    [
        ("x download a rerun", "", False),
        ("x download 1 rerun", "", True),
        ("x download 1 discard 1 rerun", "", True),
        ("x download discard rerun", "false", False),
        ("x download 1 download x rerun rerun", "false", False),
        ("x download a download forget rerun exclude-by-hand", "false", False),
    ],
)
def test_the_last_decision_holds_whichever_download_is_rerun(steps, include, is_moved, copy, page, tmp_path):
    """A rerun takes in the oldest download that is left."""
    downloads = []
    visit(page, copy, "gallery.html")
    for number, step in enumerate(steps.split()):
        if step == "download":
            downloads.append(rows_of(downloaded(page, "#download", tmp_path))["l1"])
        elif step == "forget":
            del downloads[0]
        elif step == "discard":
            page.evaluate("void (window.confirm = () => true)")
            page.click("#discard")
        elif step in ("rerun", "exclude-by-hand"):
            taken = downloads.pop(0) if step == "rerun" else {"include": "false"}
            table, build = read_data(copy / "table.js"), {"build": str(number)}
            table["rows"][0] |= {
                name: taken.get(name, "") for name in ("include", "move_to_cm", "move_to_deg")
            }
            write_data(copy, "table", json.dumps(table | build))
            write_data(copy, "units", json.dumps(read_data(copy / "units.js") | build))
            visit(page, copy, "gallery.html")
        else:
            tile(page, "l1").click()
            page.keyboard.press(step)
    row = rows_of(downloaded(page, "#download", tmp_path))["l1"]
    assert (row["include"], bool(row.get("move_to_cm"))) == (include, is_moved)


def test_firefox_keeps_decisions_across_tabs_a_rebuild_and_a_restart(copy, tmp_path):
    if not FIREFOX:
        pytest.skip("Firefox is not installed")
    address = (copy / "gallery.html").as_uri()
    with firefox(tmp_path / "profile") as browser:
        old_tab = browser.open(address)
        browser.exclude("l1")
        table = read_data(copy / "table.js")
        table["rows"][0]["include"] = "false"
        write_data(copy, "table", json.dumps(table | {"build": "rebuilt"}))
        write_data(copy, "units", json.dumps(read_data(copy / "units.js") | {"build": "rebuilt"}))
        browser.open(address)
        browser.wait_for_text("#changes", "0 changes")
        browser.exclude("l2")
        browser.switch_to(old_tab)
        browser.exclude("l3")
        browser.wait_for_text("#changes", "2 changes")
        browser.wait_for_text("#outdated b", "This tab is outdated.")
        rows = rows_of(browser.downloaded("#download", "units.tsv"))
        assert [rows[name]["include"] for name in LARGE] == ["false", "false", "false", ""]
    with firefox(tmp_path / "profile") as browser:
        browser.open(address)
        browser.wait_for_text("#changes", "2 changes")

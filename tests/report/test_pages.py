"""What the pages say and print, and the table of units, in a browser."""

import re

import numpy as np
import pytest
from browser import printed, story_of, text_of, visit
from curated import FORMULA, MARKUP, SESSION, tile
from projects import QUICK, SQUARE, Project, grid_session

from gridpipe._engine.registry import result_tables
from gridpipe._report.glossary import Glossary


@pytest.fixture(scope="module")
def twice(tmp_path_factory):
    """One animal in two arenas, with a unit that is counted twice and one that hardly fires."""
    project = Project(tmp_path_factory.mktemp("twice")).set(
        QUICK, arenas={"box": SQUARE, "room": SQUARE}, comparisons={"by": "sorting"}
    )
    time_s, xy_cm, trains = grid_session(0, 6)
    first = next(iter(trains.values()))
    more = {"copy": np.asarray(first)[::2] + 1e-4, "quiet": [1, 2, 3], "flat": np.arange(1, 399, 0.5)}
    project.add("one", "rat", "box", (time_s, xy_cm, trains | more), sorting="same")
    project.add("two", "rat", "room", (time_s, xy_cm, trains), sorting="same")
    project.run()
    return project


@pytest.fixture
def pages(twice):
    return twice.root / "results/report"


def test_the_summary_counts_modules_by_arena_and_tells_grid_cells_from_members(twice, pages, page):
    visit(page, pages, "index.html")
    cells, text = twice.results.cells, " ".join(page.locator(".lead").all_inner_texts())
    is_grid, is_member = cells["is_grid"].fillna(False), cells["module"].notna()
    assert "Animal rat has 1 module in box and 1 module in room." in text
    assert f"{is_member.sum()} are in a module, and {is_grid.sum()} are grid cells" in text
    assert f"{(is_grid & is_member).sum()} are in both" in text
    assert "then reads -21, and not 39" in page.inner_text("main")


def test_routine_notes_are_no_warnings(twice, pages, page):
    visit(page, pages, "index.html")
    assert "could not be scored" in page.text_content("#notes")
    assert not [text for text in page.locator(".warning").all_inner_texts() if "be scored" in text]
    assert not twice.results.sessions["warnings"].str.contains("be scored").any()


def test_a_verdict_is_said_once(twice, pages, page):
    visit(page, pages, "index.html")
    texts = twice.results.modules.query("method == 'kmeans'")["verdict_text"]
    shown = page.locator(".module .verdict").all_inner_texts()
    assert [re.sub(r"p [=<] [\d.]+", "", each) for each in shown] == [
        re.sub(r"p = [\d.]+", "", each) for each in texts
    ]


@pytest.mark.parametrize(
    ("words", "place"), [("same cell as", "#duplicates"), ("of their spikes", "#shared-spikes")]
)
def test_a_remark_leads_to_the_place_itself(words, place, pages, page):
    visit(page, pages, "index.html")
    page.click("#notes summary")
    page.locator("p", has_text=words).locator("a:not(.term)").first.click()
    page.wait_for_selector("html[data-ready][data-page='animal-1/index']", state="attached")
    assert 0 <= page.locator(place).bounding_box()["y"] < 200


def test_a_duplicate_has_its_evidence_and_a_link_to_its_twin(twice, pages, page):
    copy = twice.results.cells.set_index("unit").loc["copy"]
    story = story_of(page, pages, "copy")
    assert "counted twice" in story
    assert f"has {copy['shared_spikes']:.0%} of this unit's spikes too" in story
    page.locator(".twin a[data-unit]").first.click()
    page.wait_for_function(
        "name => document.querySelector('h1').textContent.includes(name)", arg=copy["shared_with"]
    )
    page.wait_for_selector(".twin:has-text('Unit copy of one seems to be the same cell')")
    page.locator(".twin a:text('See the evidence')").first.click()
    page.wait_for_selector("figure:target canvas[aria-label='Cross-correlogram']")


def test_a_score_under_the_threshold_is_given_as_the_reason(twice, pages, page):
    score = twice.results.cells.set_index("unit").loc["flat", "member_score"]
    story = story_of(page, pages, "flat")
    assert re.search(rf"scores {score:.3f} on .* module 1 \(\d+ cm\), and a member needs 0.3", story)
    assert "decoys" not in story


def test_a_term_leads_to_its_meaning(pages, page):
    visit(page, pages, "animal-1/index.html")
    page.click("a.term:text-is('l_p_unique')")
    assert "counts each cell once" in page.inner_text("tr:target")


def test_the_glossary_links_whole_words_and_keeps_text_as_text():
    linked = Glossary(result_tables()).explained(
        f"{MARKUP} a Member score, upscale, day/phase; l_p, l_p.", ""
    )
    assert re.findall(r'#([\w-]+)"', linked) == ["member-score", "modules-l_p"]
    assert "<script>" not in linked


def test_the_methods_begin_with_the_main_chain_in_short_paragraphs(pages, page):
    visit(page, pages, "index.html")
    paragraphs = page.locator("#methods ~ p:has(b)").all_inner_texts()
    assert [each.partition(".")[0] for each in paragraphs[:3]] == [
        "Positions and rate maps",
        "Grid cells and their lattices",
        "Modules and phases",
    ]
    assert max(len(each.split()) for each in paragraphs) < 170
    assert "Each spike was scored" not in " ".join(paragraphs)


def shown_units(page):
    return page.locator("#cells tbody tr:visible a[data-unit]").all_inner_texts()


def test_the_tables_filters_use_full_values(twice, pages, page):
    visit(page, pages, "cells.html")
    cells = twice.results.cells
    edge = float(cells["gridness"].dropna().sort_values().iloc[4])
    for typed, wanted in {
        f"gridness>={edge!r}": cells["gridness"] >= edge,
        f"gridness > {edge!r}": cells["gridness"] > edge,
        "is_grid=true": cells["is_grid"].fillna(False),
        "grid=no": ~cells["is_grid"].fillna(True),
        "gridness_p<0.0244": cells["gridness_p"] < 0.0244,
        "arena=room module!=2": cells["arena"] == "room",
        "QUIET": cells["unit"] == "quiet",
    }.items():
        page.fill("#cells [type=search]", typed)
        assert shown_units(page) == list(cells["unit"][wanted]) != [], typed


@pytest.mark.parametrize(
    "typed", ["gridnes>1", "gridness>high", "gridness=>1", "is_grid=maybe", "arena>1", "psi<"]
)
def test_a_filter_that_is_not_understood_says_so(typed, pages, page):
    visit(page, pages, "cells.html")
    page.fill("#cells [type=search]", typed)
    assert "is not understood" in page.text_content("#cells output")


def test_the_table_sorts_and_keeps_its_filter_after_back(twice, pages, page):
    visit(page, pages, "cells.html")
    counts = twice.results.cells["n_spikes"]
    for expected in (sorted(counts), sorted(counts, reverse=True)):
        page.click("th[data-key=n_spikes] button")
        assert [int(each) for each in page.locator("tbody td:nth-child(5)").all_inner_texts()] == expected
    page.fill("[type=search]", "session=two t2c2")
    page.click("tbody tr:visible a[data-unit]")
    page.wait_for_selector("#unit[data-shown]")
    assert page.locator(".chart").count() >= 10
    page.go_back()
    page.wait_for_selector("html[data-ready][data-page=cells]", state="attached")
    assert (page.input_value("[type=search]"), shown_units(page)) == ("session=two t2c2", ["T2C2"])


def test_a_name_like_a_formula_or_markup_can_be_searched(report, page):
    visit(page, report, "cells.html")
    for name in (FORMULA, MARKUP):
        page.fill("#cells [type=search]", name)
        assert shown_units(page) == [name]


def test_printing_draws_what_was_never_scrolled_to(pages, page):
    page.set_viewport_size({"width": 1280, "height": 50})
    visit(page, pages, "index.html")
    undrawn = page.locator("canvas:not([data-drawn])")
    assert undrawn.count()
    printed(page)
    assert not undrawn.count()


def test_the_gallerys_pdf_has_what_the_page_shows(report, page):
    visit(page, report, "gallery.html")
    for name, key in ((MARKUP, "x"), (FORMULA, "2")):
        tile(page, name).click()
        page.keyboard.press(key)
    text = text_of(printed(page, "#sheet-pdf"))
    page.evaluate("localStorage.clear()")
    for name, mark in ((MARKUP, "excluded"), (FORMULA, "movedtomodule2")):
        label = re.escape(f"{name} of {SESSION}, module 1".replace(" ", ""))
        assert re.search(rf"{label}gridness[^a-z]*cm{mark}", text)


def test_a_units_pdf_is_named_after_it_and_keeps_its_text(report, page):
    visit(page, report, "unit.html#1-1")
    page.wait_for_selector("#unit[data-shown]")
    pdf = printed(page, "#unit .pdf")
    assert pdf.metadata.title == page.inner_text("h1")
    assert all(words in text_of(pdf) for words in ("Ratemap", "orientation(°)", "день"))

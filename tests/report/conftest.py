import pytest
from browser import CHROMIUM, offline_page
from curated import curated_project
from projects import run_once


@pytest.fixture(scope="module")
def _page():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with offline_page() as page:
        yield page


@pytest.fixture
def page(_page):
    _page.faults.clear()
    _page.set_viewport_size({"width": 1280, "height": 800})
    yield _page
    assert not _page.faults


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    return run_once(tmp_path_factory, "lab", curated_project)


@pytest.fixture
def report(lab):
    return lab.root / "results/report"

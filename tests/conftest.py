import os
from pathlib import Path

import numpy as np
import pytest
from checkouts import Checkout
from hypothesis import settings
from projects import run_once, small_project

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GRIDPIPE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, which CI does not allow: {report.longrepr}"
    return report


#: Tests that run the workflow, a browser or an install, or analyse a whole study many times.
_SLOW_PLACES = {"workflow", "report", "releases", "cluster", "test_invariance.py"}
_SLOW_FIXTURES = {"finished", "checkout"}


def pytest_collection_modifyitems(items):
    for item in items:
        places = item.path.relative_to(Path(__file__).parent).parts
        if _SLOW_PLACES.intersection(places) or _SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("GRIDPIPE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "stensola2012").is_dir():
        pytest.skip(f"no real recordings in {folder}; set GRIDPIPE_TEST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small project after its first run. Workers share it, and tests change copies only."""
    return run_once(tmp_path_factory, "finished", small_project)


@pytest.fixture
def project(finished, tmp_path):
    return finished.copy(tmp_path / "copy")


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path / "edited")

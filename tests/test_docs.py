import importlib
import pkgutil
import re

import generate
import pytest
from projects import REPOSITORY

import gridpipe

DOCS = REPOSITORY / "docs"


def test_the_generated_pages_are_current():
    assert {name: (DOCS / name).read_text() for name in generate.pages()} == generate.pages(), "run make docs"


def test_the_librarys_examples_run(finished, tmp_path, monkeypatch):
    (tmp_path / "my-project").symlink_to(finished.root)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / "library.md").read_text(), re.DOTALL)), names)
    assert names["lattice"].scale_cm == pytest.approx(40, rel=0.05)


def test_every_public_module_is_listed_and_declares_its_names():
    for module in pkgutil.walk_packages(gridpipe.__path__, "gridpipe."):
        if "._" not in module.name and module.name not in ("gridpipe.plots", "gridpipe.tracks"):
            assert f"`{module.name.rpartition('.')[2]}`" in (DOCS / "library.md").read_text()
            imported = importlib.import_module(module.name)
            assert all(hasattr(imported, name) for name in imported.__all__)


def test_links_lead_somewhere():
    for page in (REPOSITORY / "README.md", *DOCS.rglob("*.md")):
        for file, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / file).exists(), (page, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / file).read_text())
                assert anchor in [each.strip("`").lower().replace(" ", "-") for each in headings], (
                    page,
                    anchor,
                )

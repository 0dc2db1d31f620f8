import importlib
import pkgutil
import re

import generate
import numpy as np
import pandas as pd
import pytest
from projects import REPOSITORY, jobs_in

import gridpipe

DOCS = REPOSITORY / "docs"


def test_the_generated_pages_are_current():
    assert {name: (DOCS / name).read_text() for name in generate.pages()} == generate.pages(), "run make docs"


@pytest.mark.slow
def test_the_librarys_examples_run(finished, tmp_path, monkeypatch):
    (tmp_path / "my-project").symlink_to(finished.root)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / "library.md").read_text(), re.DOTALL)), names)
    assert names["lattice"].scale_cm == pytest.approx(40, rel=0.05)


def test_every_name_that_a_module_lists_exists():
    for module in pkgutil.walk_packages(gridpipe.__path__, "gridpipe."):
        if "._" not in module.name:
            imported = importlib.import_module(module.name)
            assert all(hasattr(imported, name) for name in getattr(imported, "__all__", ()))


@pytest.mark.slow
def test_the_walk_through_adds_a_stage(project, checkout):
    page = (DOCS / "architecture.md").read_text()
    for path, code in re.findall(r"```\w+\n# (\S+)\n(.*?)```", page, re.DOTALL):
        checkout.append(path, code)
    figures = checkout.root / "src/gridpipe/_report_stages/figures.py"
    imports = (
        "from gridpipe._report.contrast_section import contrast_section\n"
        "from gridpipe._stages.contrast import Contrasts\n"
    )
    figures.write_text(
        figures.read_text()
        .replace("\n@record", f"{imports}\n@record", 1)
        .replace("needs=(", "needs=(Contrasts, ")
        .replace("[Drawing] = [", "[Drawing] = [lambda: contrast_section(job.each(Contrasts)),")
    )

    output = project.set(contrast={"quantile": 0.5}).run(env=checkout.environment)

    assert jobs_in(output) == {"contrast": 3, "figures": 2, "tables": 1, "report": 1}
    cell = pd.read_parquet(project.root / "results/cells.parquet").iloc[-1]
    rate_hz = project.results.rate_map(cell["session"], cell["unit"])
    assert cell["contrast"] == pytest.approx(np.nanmedian(rate_hz) / np.nanmean(rate_hz))
    pages = (project.root / "results/report").rglob("*.html")
    assert any("Contrast of the maps" in path.read_text() for path in pages)


def test_the_files_that_pages_name_exist():
    for page in (REPOSITORY / "README.md", *DOCS.rglob("*.md")):
        for path in re.findall(r"`((?:tests|src|workflow|benchmarks)/[\w/.]*)`", page.read_text()):
            assert (REPOSITORY / path).exists(), (page, path)


def test_the_readmes_links_lead_somewhere():
    """`make site` checks those of the manual."""
    for file in re.findall(r"\]\(([^)#]+)", (REPOSITORY / "README.md").read_text()):
        assert (REPOSITORY / file).exists(), file

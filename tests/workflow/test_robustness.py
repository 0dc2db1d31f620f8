"""The analysis under variants of the settings."""

import shutil
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
from projects import QUICK, SQUARE, gridpipe

from gridpipe import Session, analyze
from gridpipe._cli.status import status
from gridpipe._project.graph import Graph
from gridpipe._project.project import load_project
from gridpipe._project.variants import VARIED_STAGES
from gridpipe._report_stages.base.variant_figure import robustness_pdf
from gridpipe._report_stages.base.variant_rows import VariantRow
from gridpipe._report_stages.robustness import _compared, _Found
from gridpipe.errors import InputError
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

FEWER = {"ltests": {"simulations": 39}}


def loaded(finished, **settings):
    with chdir(finished.root):
        return load_project(Path(), settings)


def own_jobs(project):
    assert not project.problems
    return [job for job, _ in Graph(project).in_order(["robustness"]) if job.variant]


@pytest.mark.parametrize(
    ("changes", "stages"),
    [
        (FEWER, {"ltests", "controls"}),
        ({"controls": {"alpha": 0.01}}, {"controls"}),
        ({"ltests": QUICK["ltests"]}, set()),
        ({"ratemaps": {"bin_cm": 5}}, set(VARIED_STAGES) - {"ingest", "positions", "scores", "score_parts"}),
    ],
)
def test_a_variant_has_only_the_jobs_that_it_changes(finished, changes, stages):
    assert {job.stage for job in own_jobs(loaded(finished, variants={"v": changes}))} == stages


def test_the_default_variants_have_rules_and_suit_the_project(finished):
    project = loaded(finished)
    assert {job.stage for job in own_jobs(project)} <= set(VARIED_STAGES)
    assert project.variants["coarse_bins"].changes == {"ratemaps.bin_cm": 5}
    assert "members" not in project.variants
    assert not any(job.variant for job, _ in Graph(project).in_order())

    other = loaded(finished, scores={"shuffles": 0}, ratemaps={"smoothing_cm": 90})
    assert not other.problems
    assert not {"grid_cells", "more_smoothing"} & other.variants.keys()


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ({"Main": FEWER}, "stands for the project's own settings"),
        ({"../up": FEWER}, "has to serve as a folder's"),
        ({"a": FEWER, "A": {"seed": 1}}, "differs only in case"),
        ({"v": {}}, "changes nothing"),
        ({"v": {"ltests": None}}, "ltests is empty"),
        ({"v": {"arenas": {"box": SQUARE}}}, "cannot change arenas"),
        ({"v": {"ratemap": {"bin_cm": 5}}}, "Did you mean ratemaps?"),
        ({"v": {"bin_cm": 5}}, "{ratemaps: {bin_cm: ...}}"),
        ({"v": {"ratemaps": {"bins_cm": 5}}}, "variant v: ratemaps.bins_cm: unknown key"),
        ({"v": {"ratemaps": {"bin_cm": 90}}}, "variant v: the arena box is"),
        ({"v": {"modules": {"select": "listed"}}}, "variant v: modules.select: listed needs a table"),
        ({"v": 3}, "variants.v: it should hold settings"),
        ([FEWER], "variants: it should hold settings"),
    ],
)
def test_a_wrong_variant_is_explained(finished, variants, message):
    (problem,) = loaded(finished, variants=variants).problems
    assert problem.startswith("config/config.yaml: ")
    assert message in problem


def test_analyze_refuses_variants(rng):
    time_s = [each / 10 for each in range(100)]
    session = Session.from_arrays(time_s, rng.uniform(-9, 9, (100, 2)), {"a": [1.0]}, Arena.rectangle(50, 50))
    with pytest.raises(InputError, match="Call analyze once for each variant"):
        analyze(session, variants={"v": FEWER})


def modules(*described):
    return {
        number: _Found(
            VariantRow(variant_module=number, verdict=verdict), Lattice.hexagonal(*shape), set(units)
        )
        for number, (shape, verdict, units) in enumerate(described, 1)
    }


def test_modules_are_matched_by_lattice_and_not_by_number():
    main = modules(((40, 5), "robust", "ab"), ((56, 29), "robust", "cde"), ((80, 0), "too_few", "fg"))
    other = modules(
        ((57, -29), "robust", "cdx"),
        ((74, 0), "too_few", "f"),
        ((81, 1), "regular", "g"),
        ((40, 25), "robust", "ab"),
    )

    rows = list(_compared(main, other))

    assert [(row.module, row.variant_module, row.outcome, row.holds, row.n_shared) for row in rows] == [
        (1, None, "lost", False, None),
        (2, 1, "same", True, 2),
        (3, 3, "changed", False, 1),
        (None, 2, "new", None, None),
        (None, 4, "new", None, None),
    ]


def test_a_project_without_modules_gets_a_figure():
    assert robustness_pdf([], {"main": [], "v": ["seed = 1"]}).startswith(b"%PDF")


def main_files(project):
    files = (path for path in (project.root / "results").rglob("*") if path.is_file())
    return {
        path: path.read_bytes()
        for path in files
        if "variants" not in path.parts and "robustness" not in path.name
    }


def test_variants_run_fail_go_stale_and_are_removed_without_touching_the_main_results(project):
    variants = project.root / "results/variants"
    before = main_files(project)
    # The animals never run this fast, so the jobs of this variant fail.
    project.set(variants={"fewer": FEWER, "broken": {"positions": {"min_speed_cm_s": 240}}})

    output = gridpipe("run", project.root, "robustness", "--keep-going", "-c1", ok=False)

    assert "in variant broken: " in output
    table = pd.read_parquet(variants.with_name("robustness.parquet"))
    by_variant = {name: rows.reset_index(drop=True) for name, rows in table.groupby("variant")}
    own = project.results.modules.query("method == 'kmeans'").reset_index(drop=True)
    columns = ["animal", "arena", "module", "n_cells", "scale_cm", "l_p", "l_p_unique", "verdict"]
    pd.testing.assert_frame_equal(by_variant["main"][columns], own[columns], check_dtype=False)
    assert set(by_variant["broken"].outcome) == {"failed"}
    assert list(by_variant["fewer"].n_shared) == list(own.n_cells)
    # With 39 simulations, a p-value is a multiple of 1/40.
    assert list((by_variant["fewer"].l_p * 40).round(9) % 1) == [0] * len(own)
    assert {path.name for path in (variants / "fewer").rglob("*.h5")} == {"ltests.h5", "controls.h5"}
    assert status(project.root)[-1].endswith(" robustness")
    with pytest.warns(UserWarning, match="lacks results of broken.*DIR robustness"):
        assert len(project.results.robustness) == len(table)

    mine = shutil.copy(next((variants / "fewer").rglob("ltests.h5")), variants / "fewer/mine.h5")
    project.set(variants=None).set(variants={"strict": {"controls": {"alpha": 0.02}}})
    assert "Nothing to be done" in gridpipe("run", project.root, "-c1")
    assert len(list((variants / "fewer").rglob("*.h5"))) == 5

    output = gridpipe("run", project.root, "robustness", "-c1")

    assert "Finished 3 jobs" in output
    assert "of 1 variant" in output
    assert list((variants / "fewer").rglob("*")) == [mine]
    assert {path.name for path in variants.iterdir()} == {"fewer", "strict"}
    assert {path.name for path in (project.root / "logs/variants").iterdir()} == {"strict"}
    assert set(project.results.robustness.variant) == {"main", "strict"}
    assert status(project.root)[-1].startswith("All ")
    assert main_files(project) == before

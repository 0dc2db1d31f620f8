"""The workflow on real recordings, against the labels that come with them."""

import numpy as np
import pandas as pd
import pytest
from projects import Project

from gridpipe.population.grouping.clustering import kmeans_modules


@pytest.fixture(scope="module")
def results(data, tmp_path_factory):
    arenas = {
        "box": {"shape": "rectangle", "width_cm": 150, "height_cm": 150},
        "drum": {"shape": "circle", "diameter_cm": 180},
        "rail": {"shape": "track", "length_cm": 320},
    }
    project = Project(tmp_path_factory.mktemp("real")).set(
        arenas=arenas, selection={"cells": 60}, coverage={"trials": 20}
    )
    project.add(
        "ben", "14147", spikes=data / "stensola2012/BEN_T*.mat", positions=data / "stensola2012/BEN_pos.mat"
    )
    project.add("hafting", "11015", "drum", spikes=data / "hafting2005")
    project.add(
        "rail",
        "11684",
        "rail",
        spikes=data / "hafting2008_track/*_T*.mat",
        positions=data / "hafting2008_track/*_POS.mat",
    )
    project.run("tables")
    return project.results


@pytest.fixture
def cells(data, results):
    labels = pd.read_csv(data / "stensola2012/labels.csv").rename(columns={"module": "labelled"})
    return results.cells.query("session == 'ben'").merge(labels, on="unit", how="left").set_index("unit")


def test_grid_cells_are_classified(cells):
    labelled = cells["grid"].fillna(0).astype(bool)
    assert (len(cells), labelled.sum()) == (65, 27)
    assert cells["is_grid"][labelled].sum() >= 22
    assert cells["is_grid"][~labelled].sum() <= 3


def test_labelled_cells_form_their_modules(cells, results):
    cells = cells.dropna(subset="labelled")
    found = kmeans_modules([results.lattice("ben", unit) for unit in cells.index]).labels
    assert (len(cells), found.max()) == (25, 3)
    assert np.sum(found == cells["labelled"].rank(method="dense")) >= 24
    assert cells.groupby(found)["scale_cm"].mean().to_numpy() == pytest.approx([46.1, 58.7, 93.5], rel=0.04)


def test_the_default_run_finds_the_modules_and_no_clustering(results):
    modules = results.modules.query("method == 'kmeans'").set_index("animal")
    assert modules.loc["14147", "scale_cm"].to_numpy() == pytest.approx([46.1, 58.7, 93.5], rel=0.04)
    assert modules.loc[["11015"], "scale_cm"].to_numpy() == pytest.approx([40], abs=1.5)
    assert set(modules["verdict"]) <= {"too_few", "no_evidence"}


def test_the_other_scores_agree_with_the_labels(cells):
    assert cells.loc["T08C2", "border_score"] >= cells["border_score"].quantile(0.9)
    assert cells["psi"].corr(cells["gridness"]) > 0.6
    assert (cells["fourier_phase_difference_cm"] / cells["scale_cm"]).median() < 0.05


def test_the_real_track_has_its_runs_both_ways(results):
    assert sorted(results.slices["direction"]) == [-1] * 3 + [1] * 3
    assert results.slices["n_laps"].between(55, 60).all()
    assert (results.slices["angle_deg"].notna() == (results.slices["status"] == "ok")).all()

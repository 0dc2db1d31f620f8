from dataclasses import replace

import numpy as np
import pytest

from gridpipe._papers import thesis_animal, thesis_chain, thesis_patterns, thesis_results
from gridpipe._papers.thesis_reported import KMEANS
from gridpipe._report.sections import Section
from gridpipe.cells.correlograms import autocorrelogram
from gridpipe.cells.lattice_fit import fit_lattice
from gridpipe.population.uniformity.pointprocess import l_test


@pytest.fixture(scope="module")
def cells():
    first, second = thesis_animal.PLANS[:2]
    plans = [replace(first, n_cells=12, cluster_share=1.0), replace(second, n_cells=12, cluster_share=0.0)]
    return thesis_animal.record_animal(0, plans, sessions=2)


def test_the_animal_has_the_modules_of_table_5_1():
    assert [plan.n_cells for plan in thesis_animal.PLANS] == [80, 38, 38, 20]
    assert [plan.lattice.scale_cm for plan in thesis_animal.PLANS] == pytest.approx([49.4, 59.2, 94.1, 108.2])
    assert [plan.cluster_share > 0 for plan in thesis_animal.PLANS] == [True, True, False, True]


def test_the_chain_recovers_what_was_planted(cells):
    labels = np.array([cell.truth.module for cell in cells])
    clustered, uniform = thesis_animal.analyse_modules(cells, labels, 0, 1)
    assert clustered.test.p < 0.01 < uniform.test.p
    for module, scale_cm in ((clustered, 49.4), (uniform, 59.2)):
        assert module.template.lattice.scale_cm == pytest.approx(scale_cm, rel=0.02)
        assert module.phase_error_cm < 0.03 * scale_cm


def test_a_module_stands_beside_its_own_numbers_when_another_is_too_small(cells):
    labels = np.array([2 * (cell.truth.module == 2) for cell in cells])
    labels[:2] = 1
    section = Section("", "")
    thesis_results.tabulate_modules(
        section, thesis_animal.analyse_modules(cells, labels, 0, 1), KMEANS[:2], 0
    )
    table, warning = section.stored["blocks"]
    (row,) = (dict(zip(table["header"], each, strict=True)) for each in table["rows"])
    assert (row["cells, simulated"], row["cells, thesis"], row["scale (cm), thesis"]) == ("12", "38", "59.2")
    assert "module 1 was not found" in warning["text"]


def test_the_drawn_peaks_project_onto_the_librarys_lattice(cells):
    projection = np.array([np.roll([2, 1, -1, -2, -1, 1], row) for row in range(6)]) / 6  # Eq. 4.20
    for cell in cells[:5]:
        bin_cm = cell.occupancy.bin_cm
        projected_cm = projection @ thesis_chain.peak_vectors_cm(autocorrelogram(cell.rate_map), bin_cm)
        vectors_cm = fit_lattice(cell.rate_map, bin_cm, method="peaks").lattice.vectors_cm
        assert np.linalg.norm(projected_cm[:, None] - vectors_cm, axis=2).min(axis=1).max() < 1e-6


def test_the_example_patterns_are_what_their_names_say():
    tests = {
        name: l_test(phases_cm, thesis_patterns.LATTICE, simulations=199)
        for name, phases_cm in thesis_patterns.example_patterns(0).items()
    }
    assert tests["Uniform"].p > 0.05 > max(tests["Clustered"].p, tests["Regular"].p)
    assert (tests["Clustered"].clustered, tests["Regular"].clustered) == (True, False)

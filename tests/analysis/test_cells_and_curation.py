"""Planted cases in which repeated cells, the table of units or a map's smoothing could mislead."""

import re

import numpy as np
import pandas as pd
import pytest
from planted import BOX, session, varied_cell

import gridpipe
from gridpipe import Session, cells, simulate
from gridpipe.models.module_coverage import module_range
from gridpipe.space import Lattice

LATTICE = Lattice.hexagonal(50, 10, 1.1, 30)
BRIEF = {
    "scores": {"shuffles": 0},
    "selection": {"cells": 0},
    "ltests": {"simulations": 199},
    "clock_check": {"enabled": False},
}


def grid_cells(phases_cm, rng):
    return {f"g{number}": varied_cell(LATTICE, each, rng) for number, each in enumerate(phases_cm)}


def uniform_cells(n, rng):
    return grid_cells(simulate.uniform_phases(LATTICE, n, rng), rng)


def record(planted, rng, day=0):
    path = session(day, BOX, 900)
    spikes = {name: path.spikes(cell, rng) for name, cell in planted.items()}
    return Session.from_arrays(path.time_s, path.xy_cm, spikes, BOX, name=f"day{day}")


def first_module(sessions, **sections):
    return gridpipe.analyze(sessions, **BRIEF | sections).modules.iloc[0]


def decided(units, **columns):
    return [{"session": "day0", "unit": unit, **columns} for unit in units]


def test_no_test_but_l_p_counts_a_cell_that_was_recorded_twice(rng):
    planted = uniform_cells(25, rng)
    days = [record(planted, rng, day) for day in range(2)]
    once, twice = first_module(days[:1]), first_module(days, comparisons={"by": "animal"})
    assert (twice["n_cells"], twice["n_unique"]) == (50, 25)
    assert twice["l_p"] <= 0.01
    for name in ("l_p_unique", "rank_p", "j_p", "band_p"):
        assert twice[name] == pytest.approx(once[name], abs=0.1)
        assert twice[name] > 0.05
    assert twice["verdict"] == once["verdict"] == "no_evidence"


def test_three_cells_in_three_trials_are_too_few(rng):
    planted = uniform_cells(3, rng)
    found = gridpipe.analyze(
        [record(planted, rng, day) for day in range(3)], comparisons={"by": "animal"}, **BRIEF
    )
    assert found.modules["verdict"][0] == "too_few"
    assert re.search(r"\(3 cells in 9 units, 5\d cm\): too few cells to tell", str(found))


def test_a_true_cluster_stays_robust_when_its_cells_are_recorded_twice(rng):
    planted = grid_cells(simulate.clustered_phases(LATTICE, 40, rng, share=0.6, sd=0.1), rng)
    days = [record(planted, rng, day) for day in range(2)]
    assert first_module(days, comparisons={"by": "animal"})["verdict"] == "robust"


def test_excluded_units_do_not_keep_a_module_in_existence(rng):
    weak = {
        f"g{number}": varied_cell(LATTICE, each, rng, peak_hz=2.5, background_hz=1.0)
        for number, each in enumerate(simulate.uniform_phases(LATTICE, 12, rng))
    }
    day = record(weak | {f"u{number}": simulate.untuned_cell(2) for number in range(30)}, rng)
    whole = gridpipe.analyze(day, **BRIEF)
    assert len(whole.module(1).units) >= 10
    weakest = whole.cells.query("module == 1").sort_values("member_score")["unit"].iloc[0]
    found = gridpipe.analyze(day, units=decided(weak.keys() - {weakest}, include=False), **BRIEF)
    assert found.modules.empty
    pd.testing.assert_series_equal(
        *(
            each.cells.set_index("unit")["member_score"][sorted(weak.keys() - {weakest})]
            for each in (whole, found)
        )
    )


def test_after_an_exclusion_the_selection_null_runs_and_the_verdict_counts_the_excluded(rng):
    day = record(uniform_cells(12, rng) | {"flat": simulate.untuned_cell(2)}, rng)
    found = first_module(day, selection={"cells": 80}, units=decided(["g0", "g1", "flat"], include=False))
    assert (found["n_cells"], found["n_excluded"], found["selection_status"]) == (10, 2, "ok")
    assert 0 < found["l_p_selection"] <= 1
    assert "2 cells were excluded by hand" in found["verdict_text"]


@pytest.mark.parametrize("select", ["members", "all", "listed"])
def test_a_labelled_cell_is_fitted_to_its_module(rng, select):
    planted = uniform_cells(9, rng) | {"flat": simulate.untuned_cell(2)}
    units = decided(planted if select == "listed" else ["flat"], module="1")
    module = gridpipe.analyze(record(planted, rng), units=units, modules={"select": select}, **BRIEF).module(
        1
    )
    (flat,) = (each for each in module.units if each.unit.name == "flat")
    assert (len(module.units), flat.admitted_by) == (10, "hand")
    assert flat.lattice_source != "own"
    assert module.lattice.scale_cm == pytest.approx(50, rel=0.02)


def test_a_module_that_only_labels_define_keeps_its_own_lattices(rng):
    other = Lattice.hexagonal(62, 14, 1.1, 30)
    wider = {
        f"w{number}": varied_cell(other, each, rng) for number, each in enumerate(rng.uniform(0, 60, (4, 2)))
    }
    planted = uniform_cells(8, rng)
    units = decided(planted, module="small") + decided(wider, module="large")
    settings = BRIEF | {"modules": {"select": "listed", "n_modules": 1}}
    found = gridpipe.analyze(record(planted | wider, rng), units=units, **settings)
    assert [found.module(number).label for number in (1, 2)] == ["small", "large"]
    assert {each.lattice_source for each in found.module(2).units} == {"own"}


def test_borrowed_lattices_are_no_measured_spread(rng):
    planted = uniform_cells(10, rng)
    strays = {
        f"s{number}": varied_cell(Lattice.hexagonal(64, 10), each, rng)
        for number, each in enumerate(rng.uniform(0, 60, (5, 2)))
    }
    day, settings = record(planted | strays, rng), BRIEF | {"coverage": {"trials": 20}}
    moved = gridpipe.analyze(day, units=decided(strays, move_to_cm=50), **settings)
    assert [each.lattice_source for each in moved.module(1).cells].count("borrowed") == 5
    alone = gridpipe.analyze(day, units=decided(strays, include=False), **settings)
    assert moved.modules["sd_period"][0] == pytest.approx(alone.modules["sd_period"][0])
    diluted = module_range([each.lattice for each in moved.module(1).cells], trials=20).figures["sd_period"]
    assert diluted < 0.95 * moved.modules["sd_period"][0]


def test_a_fit_allows_for_the_smoothing_of_its_map(rng):
    day = session()
    occupancy = cells.map_occupancy(day.trajectory, BOX, smoothing_cm=7)
    planted = [
        simulate.grid_cell(LATTICE, each, BOX, rng) for each in simulate.uniform_phases(LATTICE, 12, rng)
    ]
    maps = [occupancy.rate_map(day.spikes(cell, rng)) for cell in planted]

    def scale_cm(fit):
        return np.mean([fit(each).lattice.scale_cm for each in maps])

    assert scale_cm(lambda each: cells.RateMap(each, occupancy).fit()) == pytest.approx(50, rel=0.008)
    assert scale_cm(lambda each: cells.fit_lattice(each, occupancy.bin_cm)) == pytest.approx(50, rel=0.008)
    # A bare array cannot know its smoothing.
    assert scale_cm(lambda each: cells.fit_lattice(np.array(each), occupancy.bin_cm)) > 50.6
    assert type(np.nanmax(maps[0])) is np.float64

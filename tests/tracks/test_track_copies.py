"""Planted copies of a track's cells: each cell counts once, whatever its units are called."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from planted import track

from gridpipe import simulate
from gridpipe.cells.session import Session
from gridpipe.cells.unit import UnitId
from gridpipe.population.members import Member, Module
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.tracks.controls import ControlTest
from gridpipe.tracks.joint_analysis import SingleFit, Track, analyse_jointly
from gridpipe.tracks.responses import LapOptions, count_laps
from gridpipe.tracks.slice_analysis import SliceOptions

LATTICE = Lattice.hexagonal(80)
PHASES_CM = {"a": (0, 0), "b": (25, 10), "c": (-15, 30), "d": (10, -30)}
LAPS = LapOptions(bin_cm=2, smoothing_cm=4, block=30, min_spikes=50, part_cm=None)
SLICES = SliceOptions(
    method="global",
    min_period_cm=30,
    max_period_cm=400,
    controls=0,
    resamples=3,
    drift_laps=20,
    cells="all",
    min_stability=0.1,
    max_entropy=0.97,
    seed=0,
)
CONTROLS = dict.fromkeys(
    ("gap_shuffled", "gap_randomized"), ControlTest(np.ones(2), np.random.default_rng(0).random((9, 2)))
)
#: For each unit of the open field, the unit that stands for its cell.
KNOWN = {name: name for name in PHASES_CM}


@cache
def rail():
    return track(virtual=False, laps=20)


@cache
def train(name, seed=0):
    """The spikes of a planted cell. Another seed gives another cell with the very same tuning."""
    cell = simulate.slice_cell(80, 17, PHASES_CM[name], 800, np.random.default_rng(0), peak_hz=30)
    return rail().spikes(cell, np.random.default_rng([seed, ord(name)]))


def planted():
    return {name: train(name) for name in PHASES_CM}


def session_of(trains, name="rail", **options):
    session = Session.from_arrays(rail().time_s, rail().x_cm, trains, Arena.track(800), name=name, **options)
    session.trajectory = rail().trajectory
    return session


def analysed(trains, known=None, excluded=(), support=None, cells="all"):
    """With an open field its units have a module, and without one all units have."""
    session = session_of(trains, support=support)
    responses = count_laps(session, dict.fromkeys(trains, "ok"), LAPS).responses
    box, modules = None, []
    if known:
        box = session_of({name: [1.0] for name in known}, "box")
        members = [
            Member(
                session=box,
                unit=box.units[name],
                lattice=LATTICE,
                peak_covariance_cm2=100 * np.eye(2),
                phase_cm=np.array(PHASES_CM[name[0]], float),
                cell=UnitId("box", cell),
            )
            for name, cell in known.items()
        ]
        modules = [Module(units=tuple(members), lattice=LATTICE)]
    given = Track(
        session=session,
        fits={each.key: SingleFit(period_cm=80, response=each, controls=CONTROLS) for each in responses},
        module={} if known else dict.fromkeys(trains, "m"),
        include=dict.fromkeys(excluded, False),
        open_field=box,
        open_field_modules=modules,
    )
    return analyse_jointly(given, LAPS, replace(SLICES, cells=cells))


def table(found):
    return pd.DataFrame(map(vars, found.rows)).set_index(["unit", "direction"]).sort_index()


def assert_same_rows(found, expected):
    rows = table(expected)
    pd.testing.assert_frame_equal(table(found).loc[rows.index], rows, check_exact=True, check_dtype=False)
    assert [each.z.size for each in found.pooled_tests] == [each.z.size for each in expected.pooled_tests]


def assert_stands_for(found, name, copy):
    rows = table(found).loc[copy]
    assert set(rows["joint_status"]) == {f"it is the same cell as {name}, which stands for it"}
    assert rows.filter(regex="joint_(?!status)|single|parallel|relative").isna().all(axis=None)


def test_the_joint_fit_finds_the_planted_cells_among_their_copies():
    found = analysed({"half": train("a")[::2], "late": train("b")[5:] + 0.0002} | planted(), KNOWN)
    assert [each.direction for each in found.modules] == [-1, 1]
    for fit in found.modules:
        assert fit.units == fit.tied_units == list(PHASES_CM)
        assert (fit.angle_deg, fit.period_cm) == pytest.approx((17, 80), abs=1)
        assert fit.agreement.errors.max() < 0.05
    assert_stands_for(found, "a", "half")
    assert_stands_for(found, "b", "late")


@pytest.mark.parametrize("cells", ["all", "paper"])
@pytest.mark.parametrize("known", [KNOWN, KNOWN | {"b2": "b"}])
def test_an_exact_copy_changes_no_other_row(known, cells):
    found = analysed({"b2": train("b")} | planted(), known, cells=cells)
    assert_same_rows(found, analysed(planted(), KNOWN, cells=cells))
    assert_stands_for(found, "b", "b2")


def test_without_an_open_field_the_largest_unit_stands_for_its_cell():
    found = analysed({"part": train("c")[::3]} | planted() | {"copy": train("c")})
    assert_same_rows(found, analysed(planted()))
    assert_stands_for(found, "c", "part")
    assert_stands_for(found, "c", "copy")


def test_the_open_field_chooses_among_the_parts_of_a_split_cell():
    parts = {"a": np.delete(train("a"), slice(None, None, 3)), "a2": train("a")[::3]}
    assert_stands_for(analysed(planted() | parts, KNOWN | {"a": "a2", "a2": "a2"}), "a2", "a")


def test_a_part_that_shares_no_spikes_is_known_by_its_tuning():
    found = analysed(planted() | {"a": train("a")[::2], "part": train("a")[1::2]}, KNOWN)
    assert_stands_for(found, "a", "part")


def test_cells_that_the_open_field_tells_apart_are_never_merged():
    both = np.sort(np.append(train("a"), train("a", seed=1)))
    found = analysed(planted() | {"a2": train("a", seed=1), "both": both}, KNOWN | {"a2": "a2"})
    assert [fit.units for fit in found.modules] == [[*PHASES_CM, "a2"]] * 2
    assert found.pooled_tests[0].z.size == 5


def test_like_tuning_on_another_tetrode_is_another_cell():
    found = analysed({"T1C1": train("a"), "T2C1": train("a", seed=1), "T3C1": train("b")})
    assert set(table(found)["joint_status"]) == {"ok"}


def test_excluding_a_unit_equals_deleting_it():
    trains = planted() | {"a2": train("a")[::2]}
    known = KNOWN | {"a2": "a"}
    found = analysed(trains, known, excluded=["a"])
    del trains["a"]
    assert_same_rows(found, analysed(trains, known))
    assert set(table(found).loc["a2", "joint_status"]) == {"ok"}


def test_spikes_outside_the_support_do_not_count():
    end_s = 0.7 * rail().time_s[-1]
    support = {"a": [[0, end_s]]}
    cut = planted() | {"a": train("a")[train("a") <= end_s]}
    assert_same_rows(analysed(planted(), KNOWN, support=support), analysed(cut, KNOWN, support=support))


def test_the_order_of_the_units_does_not_matter():
    trains = planted() | {"part": train("a")[::2]}
    given, turned = (table(analysed(dict(each))) for each in (trains.items(), reversed(trains.items())))
    pd.testing.assert_frame_equal(
        given.drop(columns="parallel_p"), turned.drop(columns="parallel_p"), atol=1e-3
    )

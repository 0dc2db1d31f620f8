"""A unit that was recorded in only part of a session is scored on that part."""

import datetime

import numpy as np
import pynwb
import pytest
from in_process import run_stages
from planted import BOX, session, track
from projects import QUICK, SQUARE, Project, grid_session, write_tables

from gridpipe import simulate
from gridpipe.space import Lattice

LATTICE = Lattice.hexagonal(50, 10)


def write_units(path, trains, intervals_s):
    file = pynwb.NWBFile("units", "units", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    for times_s, (start_s, end_s) in zip(trains, intervals_s, strict=True):
        file.add_unit(
            spike_times=times_s[(times_s >= start_s) & (times_s <= end_s)], obs_intervals=[[start_s, end_s]]
        )
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)


def test_the_map_of_a_part_equals_that_of_a_session_cut_to_it(rng):
    day = session()
    spikes_s = day.spikes(simulate.untuned_cell(5), rng)
    part = day.occupancy.during([[300, 700]])
    kept = day.trajectory.kept & (day.time_s > 300) & (day.time_s < 700)
    assert part.time_s.sum() == pytest.approx(kept.sum() / 25, rel=1e-3)
    assert part.spike_counts(spikes_s).sum() / part.time_s.sum() == pytest.approx(5, rel=0.15)


def test_in_an_open_field(tmp_path, rng):
    day, phases_cm = session(), simulate.uniform_phases(LATTICE, 6, rng)
    trains = [day.spikes(simulate.grid_cell(LATTICE, each, BOX, rng), rng) for each in phases_cm]
    trains += [day.spikes(simulate.untuned_cell(4), rng) for _ in range(2)]
    intervals_s = [(0.0, 1200.0)] * 4 + [(0.0, 500.0), (600.0, 1200.0), (700.0, 1000.0), (1199.0, 1200.0)]
    project = Project(tmp_path).set(
        QUICK, arenas={"box": {"shape": "rectangle", "width_cm": 150, "height_cm": 150}}
    )
    files = write_tables(tmp_path / "data/s", day.time_s, day.xy_cm, {})
    write_units(tmp_path / "data/units.nwb", trains, intervals_s)
    run_stages(project.add("s", "rat", spikes="data/units.nwb", positions=files["positions"]).root, "tables")
    cells = project.results.cells
    assert cells["observed_share"].tolist() == pytest.approx([1, 1, 1, 1, 5 / 12, 0.5, 0.25, 0], abs=0.01)
    assert cells["module"][:6].tolist() == [1] * 6
    assert cells["is_grid"][:6].all()
    found_cm = cells[["phase_x_cm", "phase_y_cm"]][:6].to_numpy()
    assert np.linalg.norm(LATTICE.wrap(found_cm - phases_cm), axis=1).max() < 3
    assert cells["mean_rate_hz"][6] == pytest.approx(4, rel=0.2)
    assert "hardly recorded" in cells["status"][7]


def test_a_unit_that_was_recorded_only_at_rest_has_no_rate_to_compare(tmp_path):
    time_s, xy_cm, trains = grid_session(1, 4)
    xy_cm = np.where(time_s[:, None] > 370, xy_cm[time_s > 370][0], xy_cm)
    project = Project(tmp_path).set(QUICK, arenas={"box": SQUARE}, comparisons={"by": "animal"})
    positions = write_tables(tmp_path / "data/s", time_s, xy_cm, {})["positions"]
    for name, start_s in (("a", 380.0), ("b", 0.0)):
        write_units(tmp_path / f"data/{name}.nwb", trains.values(), [(0.0, 400.0)] * 3 + [(start_s, 400.0)])
        project.add(name, "rat", spikes=f"data/{name}.nwb", positions=positions)
    run_stages(project.root, "comparison_tables")
    assert project.results.compared_cells["rate_ratio"].tolist() == pytest.approx(
        [1, 1, 1, np.nan], nan_ok=True
    )


def test_on_a_track(tmp_path, rng):
    rail = track()
    spikes_s = rail.spikes(simulate.slice_cell(100, 17, (23, 41), 800, rng), rng)
    project = Project(tmp_path).set(QUICK, arenas={"rail": {"shape": "track", "length_cm": 800}})
    files = write_tables(tmp_path / "data/s", rail.time_s, rail.x_cm, {})
    end_s = rail.time_s[-1]
    write_units(tmp_path / "data/units.nwb", [spikes_s] * 3, [(0.0, end_s), (end_s / 2, end_s), (5.0, 20.0)])
    run_stages(
        project.add("s", "rat", "rail", spikes="data/units.nwb", positions=files["positions"]).root, "slices"
    )
    slices = project.results.session("s", "slices")["slices"]
    assert slices["first_lap"][:2].tolist() == pytest.approx([1, 16], abs=1)
    assert slices["angle_deg"][:2] == pytest.approx(17, abs=2)
    assert "not recorded through any whole lap" in slices["status"][2]

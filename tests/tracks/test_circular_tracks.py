"""Rings: found in any frame, unrolled, counted in laps, and told apart from straight tracks."""

import numpy as np
import pandas as pd
import pytest
from in_process import run_stages
from projects import QUICK, Project

from gridpipe import simulate
from gridpipe._project.project import load_project
from gridpipe._stages.clock_check import ClockCheck
from gridpipe.errors import AnalysisError, InputError
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice, rotation_matrix
from gridpipe.space.tracking import clean_positions
from gridpipe.tracks.laps import Laps, find_runs
from gridpipe.tracks.slices import SliceFitter

DIAMETER = 180
LENGTH = np.pi * DIAMETER
RING = Arena.circular_track(DIAMETER)
PHASE = (11.0, -17.0)


def path(laps=12, seed=0, **options):
    rng = np.random.default_rng(seed)
    time_s, xy_cm = simulate.circular_track_path(DIAMETER, laps, rng, **options)
    return time_s, xy_cm + rng.normal(0, 0.2, xy_cm.shape)


def along(xy_cm):
    return np.angle(xy_cm @ [1, 1j]) * DIAMETER / 2


def planted(time_s, xy_cm, seed=1):
    rng = np.random.default_rng(seed)
    cell = simulate.slice_cell(70, 17, PHASE, LENGTH, rng, peak_hz=20)
    return simulate.spike_times(cell, time_s, np.column_stack([along(xy_cm), 0 * time_s]), rng)


def seam_error_deg(trajectory, seam_deg):
    return abs((-trajectory.alignment.rotation_deg - seam_deg) % 360 - 180)


def test_laps_are_counted_each_way_through_turns_and_rests():
    time_s, xy_cm = path(20, clockwise=0.35, turn_backs=0.5)
    trajectory = clean_positions(time_s, xy_cm, RING)
    directions = find_runs(trajectory, LENGTH)[:, 2]
    assert (np.sum(directions == 1), np.sum(directions == -1)) == (13, 7)
    assert not trajectory.warnings
    wrong_cm = (trajectory.xy_cm[:, 0] - along(xy_cm) + LENGTH / 2) % LENGTH - LENGTH / 2
    assert np.abs(wrong_cm).max() < 1


def test_half_a_lap_and_back_is_no_lap():
    turns = np.interp(np.arange(5000), np.linspace(0, 5000, 7), [0, 1, 2, 2.55, 2, 3, 4])
    xy_cm = -DIAMETER / 2 * np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    trajectory = clean_positions(np.arange(5000) / 25, xy_cm, Arena.circular_track(DIAMETER, 180))
    assert find_runs(trajectory, LENGTH)[:, 2].tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize("direction", [1, -1])
def test_a_planted_slice_is_found_despite_gaps_and_reflections(direction):
    time_s, xy_cm = path(24, clockwise=0.5)
    spikes_s = planted(time_s, xy_cm)
    xy_cm[np.arange(time_s.size) % 400 < 15] = np.nan
    xy_cm[100::333] = 10, -5
    laps = Laps(clean_positions(time_s, xy_cm, RING), LENGTH, direction)
    found = SliceFitter(laps.x_cm)(laps.counts(spikes_s).rate_hz()).slice
    assert len(laps.samples) == 12
    assert found.angle_deg == pytest.approx(17, abs=0.5)
    assert found.period_cm == pytest.approx(70, rel=0.01)
    assert np.linalg.norm(Lattice.hexagonal(70).wrap(np.subtract(found.phase_cm, PHASE))) < 2


@pytest.mark.parametrize("seed", range(4))
def test_the_camera_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    time_s, xy_cm = path(6, seed, clockwise=0.3)
    unit = 10 ** rng.uniform(-2, 2)
    moved = (xy_cm @ rotation_matrix(rng.uniform(0, 7)) + rng.uniform(-900, 900, 2)) / unit
    for given, other in ((1.0, unit), (None, None)):
        expected = clean_positions(time_s, xy_cm, RING, cm_per_unit=given)
        found = clean_positions(time_s, moved, RING, cm_per_unit=other)
        apart_cm = (found.xy_cm - expected.xy_cm + LENGTH / 2) % LENGTH - LENGTH / 2
        assert np.abs(apart_cm).max() < 0.01


def test_the_seam_is_given_or_at_a_barrier_or_doubted():
    time_s, xy_cm = path(rest_s=0, turn_backs=0)
    given = clean_positions(time_s, xy_cm, Arena.circular_track(DIAMETER, 40))
    assert seam_error_deg(given, 40) < 1e-9
    assert not given.warnings
    assert "seam_deg" in clean_positions(time_s, xy_cm, RING).warnings[0]

    time_s, x_cm = simulate.track_path(0.9 * LENGTH, 5, np.random.default_rng(0), virtual=False)
    points = DIAMETER / 2 * np.exp(1j * (2 * x_cm / DIAMETER + np.radians(70)))
    shuttling = clean_positions(time_s, np.column_stack([points.real, points.imag]), RING)
    assert seam_error_deg(shuttling, 250) < 1
    assert len(find_runs(shuttling, LENGTH)) == 10


def test_a_blind_spot_of_the_camera_is_no_barrier():
    time_s, xy_cm = path()
    xy_cm[np.abs(np.degrees(np.angle(xy_cm @ [1, 1j])) - 20) < 4] = np.nan
    assert seam_error_deg(clean_positions(time_s, xy_cm, RING), 180) < 3


def test_a_ring_is_no_straight_track_but_its_wrapping_angle_is():
    time_s, xy_cm = path()
    straight = clean_positions(time_s, xy_cm, Arena.track(LENGTH))
    assert "circular_track" in straight.warnings[-1]
    with pytest.raises(AnalysisError, match=r"ring.*circular_track"):
        find_runs(straight, LENGTH)
    wrapping = clean_positions(
        time_s, np.degrees(np.angle(xy_cm @ [1, 1j])), Arena.track(LENGTH), cm_per_unit=None
    )
    assert find_runs(wrapping, LENGTH)[:, 2].tolist() == [1] * 12


def test_other_paths_are_no_rings():
    rng = np.random.default_rng(0)
    time_s, x_cm = simulate.track_path(DIAMETER, 10, rng, virtual=False)
    line_cm = np.column_stack([x_cm, 0 * x_cm])
    for recording in (
        (time_s, line_cm),
        (time_s, line_cm + rng.normal(0, 1, line_cm.shape)),
        simulate.foraging_path(Arena.circle(DIAMETER), 600, rng),
    ):
        with pytest.raises(InputError, match=r"no ring.*shape: track"):
            clean_positions(*recording, RING, cm_per_unit=None)


def test_a_wrong_size_shape_or_frame_is_told():
    time_s, xy_cm = path(4)
    with pytest.raises(InputError, match="does not fit"):
        clean_positions(time_s, xy_cm / 2, RING)
    assert "midline" in clean_positions(time_s, xy_cm * 0.9, RING).warnings[0]
    assert "not round" in clean_positions(time_s, xy_cm * [1.1, 0.9], RING).warnings[0]
    with pytest.raises(InputError, match="align: none"):
        clean_positions(time_s, xy_cm + 30, RING, align="none")
    first = clean_positions(time_s, xy_cm, RING).alignment
    assert seam_error_deg(clean_positions(time_s, -xy_cm, RING, alignment=first), 180) < 1
    with pytest.raises(InputError, match="off centre"):
        clean_positions(time_s, xy_cm + 30, RING, alignment=first)


def test_a_project_takes_a_ring_to_its_table_of_slices(tmp_path):
    time_s, xy_cm = path(20, clockwise=0.5)
    recording = time_s, xy_cm @ rotation_matrix(1.0) + 300, {"a": planted(time_s, xy_cm)}
    arenas = {"ring": {"shape": "circular_track", "diameter_cm": DIAMETER}}
    Project(tmp_path).set(QUICK, arenas=arenas).add("s", "rat", "ring", recording)
    run_stages(tmp_path, "tables", "pictures")
    slices = pd.read_parquet(next(tmp_path.rglob("slices.parquet")))
    assert slices.direction.tolist() == [1, -1]
    assert slices.n_laps.tolist() == [10, 10]
    np.testing.assert_allclose(slices.angle_deg, 17, atol=0.5)
    np.testing.assert_allclose(slices.period_cm, 70, rtol=0.01)


def test_fields_that_differ_by_direction_are_no_error_of_the_clocks(tmp_path, rng):
    time_s, xy_cm = path(24, clockwise=0.5)
    direction = np.sign(np.gradient(np.unwrap(along(xy_cm), period=LENGTH)))
    ahead_cm = np.column_stack([along(xy_cm) + 15 * direction, 0 * time_s])
    cells = [simulate.slice_cell(period_cm, 17, PHASE, LENGTH, rng) for period_cm in range(60, 160, 20)]
    trains = {f"u{at}": simulate.spike_times(each, time_s, ahead_cm, rng) for at, each in enumerate(cells)}
    project = Project(tmp_path).set(arenas={"ring": {"shape": "circular_track", "diameter_cm": DIAMETER}})
    run_stages(project.add("s", "rat", "ring", (time_s, xy_cm, trains)).root, "clock_check")
    [row] = ClockCheck.open(tmp_path / "results/sessions/s/clock_check.h5").sessions
    assert row.clock_status in ("agree", "unclear")


def test_a_project_refuses_what_a_ring_cannot_be(tmp_path):
    arenas = {
        "ring": {"shape": "circular_track", "diameter_cm": 99},
        "rail": {"shape": "track", "length_cm": 99},
    }
    project = Project(tmp_path).set(arenas=arenas, positions={"shared_frame": "animal"})
    for arena in arenas:
        project.add(arena, "rat", arena, (*path(1), {"a": [1.0]}))
    assert "a circular track and a track cannot share" in load_project(tmp_path).problems[0]
    project.set(arenas={"rail": {"seam_deg": 10}})
    assert "only a circular_track takes seam_deg" in load_project(tmp_path).problems[0]

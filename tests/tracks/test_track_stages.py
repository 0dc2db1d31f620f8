"""A module on a track, through its stages: common laps, the limit of the search and the choice of cells."""

import datetime

import numpy as np
import pandas as pd
import pynwb
import pytest
from in_process import run_stages
from planted import track
from projects import Project, write_tables

from gridpipe import simulate
from gridpipe._numerics.arrays import runs_of
from gridpipe._stages.joint_slices import JointSlices
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support
from gridpipe.tracks.observed import observed_laps
from gridpipe.tracks.slices import Slice

PHASES_CM = np.array([(0, 0), (25, 10), (-15, 30), (10, -30), (-30, -10)])


def test_a_drifting_module_with_late_unsorted_and_wide_cells(tmp_path, rng):
    rail = track()
    moves_cm = np.outer(np.linspace(0, 1, 30), [30, 0])
    slices = [Slice(17, 80, tuple(each)) for each in PHASES_CM] + [Slice(17, 122, (0, 0))]
    trains = [rail.drifting_spikes(each, moves_cm, rng, peak_hz=20) for each in slices]
    trains[3] = np.sort(np.append(trains[3], trains[3][::50] + 0.0005))
    starts_s = np.zeros(6)
    starts_s[2] = rail.time_s[rail.laps.samples[12, 0]] - 1
    ends_s = np.full(6, rail.time_s[-1])
    ends_s[4] = rail.time_s[rail.laps.samples[8, 1]] + 1

    files = write_tables(tmp_path / "data/s", rail.time_s, rail.x_cm, {})
    file = pynwb.NWBFile("units", "units", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    for times_s, start_s, end_s in zip(trains, starts_s, ends_s, strict=True):
        kept_s = times_s[(times_s >= start_s) & (times_s <= end_s)]
        file.add_unit(spike_times=kept_s, obs_intervals=[[start_s, end_s]])
    with pynwb.NWBHDF5IO(tmp_path / "data/units.nwb", "w") as io:
        io.write(file)
    project = Project(tmp_path).set(
        arenas={"rail": {"shape": "track", "length_cm": 800}},
        units="config/units.tsv",
        laps={"block": 12},
        slices={"controls": 5, "resamples": 5, "max_period_cm": 120, "cells": "paper"},
    )
    units = pd.DataFrame({"session": "s", "unit": range(6), "module": "m"})
    units.to_csv(tmp_path / "config/units.tsv", sep="\t", index=False)
    project.add("s", "rat", "rail", spikes="data/units.nwb", positions=files["positions"])
    run_stages(tmp_path, "track_figures", "tables")

    rows = project.results.slices
    assert "limit of the search" in rows["status"][5]
    assert np.isnan(rows["period_cm"][5])
    assert "within 1 ms" in rows["paper_criteria_status"][3]
    for status, words in zip(rows["joint_status"][3:], ("criteria", "not recorded", "no fit"), strict=True):
        assert words in status
    assert rows["joint_first_lap"][:3].nunique() == 1
    assert rows["joint_first_lap"][0] >= rows["first_observed_lap"][2] == 13
    found_cm = rows[["joint_phase_x_cm", "joint_phase_y_cm"]][:3].to_numpy(float)
    assert Lattice.hexagonal(80).wrap(found_cm - found_cm[0] - PHASES_CM[:3]) == pytest.approx(0, abs=3)
    # The first window of ten laps starts with the late unit's first lap.
    assert project.results.session("s", "slices")["drift"][2][0, 0] == 17.5
    assert project.results.session("s", "joint_slices")["groups"][0]["drift"]["middle_laps"][0] == 17.5


def test_brief_artefacts_do_not_end_a_run_of_laps():
    rail = track()
    edges_s = np.linspace(0, rail.time_s[-1], 11)
    intervals_s = np.column_stack([edges_s[:-1], edges_s[1:] - 0.3])
    assert observed_laps(rail.laps.samples, rail.trajectory, Support(intervals_s)) == slice(0, 30)


def test_an_artefact_at_one_place_of_every_lap_is_no_silence():
    rail = track()
    intervals_s = rail.time_s[runs_of(np.abs(rail.x_cm - 100) > 20) - [0, 1]]
    assert observed_laps(rail.laps.samples, rail.trajectory, Support(intervals_s)) == slice(0, 0)


def test_copies_and_excluded_units_stay_out_of_the_tests_across_cells(tmp_path, rng):
    rail = track()
    cells = [simulate.slice_cell(80, 17, each, 800, rng, peak_hz=20) for each in PHASES_CM[:4]]
    trains = {f"u{at}": rail.spikes(each, rng) for at, each in enumerate(cells)}
    project = Project(tmp_path).set(
        arenas={"rail": {"shape": "track", "length_cm": 800}},
        units="config/units.tsv",
        laps={"smoothing_cm": 12},
        slices={"controls": 5, "resamples": 0, "drift_laps": 0},
    )
    project.add("s", "rat", "rail", (rail.time_s, rail.x_cm, trains | {"copy": trains["u0"][::2]}))
    (tmp_path / "config/units.tsv").write_text("session\tunit\tinclude\ns\tu3\tfalse\ns\ttypo\tfalse\n")
    run_stages(tmp_path, "joint_slices")
    joint = JointSlices.open(tmp_path / "results/sessions/s/joint_slices.h5")
    assert max(test.z.size for test in joint.across_cells) == 3
    assert [row.unit for row in joint.slices if "excludes" in row.joint_status] == ["u3"]
    blurred, unknown = joint.warnings
    assert "laps.smoothing_cm" in blurred
    assert "names typo" in unknown

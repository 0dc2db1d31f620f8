import errno
import hashlib
import json
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from projects import grid_session

from gridpipe._engine.project import SheetRow
from gridpipe._export import deposit
from gridpipe._export.columns import describe_columns
from gridpipe._export.metadata import metadata_of
from gridpipe._export.units import unit_columns
from gridpipe._stages.ingest import Ingest, IngestedUnit, RawPositions
from gridpipe._store.records import Ragged
from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_recording, read_spikes

pynwb = pytest.importorskip("pynwb")


@pytest.fixture(scope="module")
def out(finished, tmp_path_factory):
    out = tmp_path_factory.mktemp("deposit")
    deposit.export(finished.root, out)
    return out


def sha256(path):
    return f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}"


def test_an_nwb_file_is_valid_and_holds_what_was_analysed(finished, out):
    path, row = out / "nwb/a2.nwb", finished.rows()[1]
    assert not pynwb.validate(path=path)
    first = read_recording(row["spikes"], row["positions"], root=finished.root)
    again = read_recording(path)
    assert again.warnings == first.warnings
    np.testing.assert_equal(again.spikes.times_s, first.spikes.times_s)
    for name in ("time_s", "xy", "cm_per_unit"):
        np.testing.assert_equal(getattr(again.positions, name), getattr(first.positions, name))
    cells = finished.results.cells.query("session == 'a2'").set_index("unit", drop=False)
    with pynwb.NWBHDF5IO(path) as io:
        nwb = io.read()
        assert (nwb.subject.subject_id, nwb.subject.species, nwb.subject.sex) == ("ann", None, None)
        assert {*cells} <= {*nwb.units.colnames}
        np.testing.assert_equal(
            nwb.units["gridness"][:], cells.gridness[nwb.units["unit_name"][:]].to_numpy()
        )


def test_the_package_describes_every_file_and_column(finished, out):
    resources = json.loads((out / "datapackage.json").read_text())["resources"]
    files = {path for path in out.rglob("*") if path.is_file()} - {out / "datapackage.json"}
    assert {out / each["path"]: each["hash"] for each in resources} == {path: sha256(path) for path in files}
    tables = {each["name"]: each["schema"]["fields"] for each in resources if "schema" in each}
    assert tables.keys() == {path.stem for path in finished.root.glob("results/*.parquet")}
    for name, fields in tables.items():
        assert [field["name"] for field in fields] == list(pd.read_csv(out / f"tables/{name}.csv"))
        assert not [field for field in fields if "lab's own" in field["description"]]
    written = pd.read_csv(out / "tables/cells.csv", engine="pyarrow")
    np.testing.assert_equal(written.gridness.to_numpy(), finished.results.cells.gridness.to_numpy())
    record = json.loads((out / "provenance.json").read_text())
    assert record["settings"]["scores"]["shuffles"] == 40
    assert {finished.root / each["path"]: each["hash"] for each in record["inputs"]} == {
        path: sha256(path) for path in (*finished.root.glob("data/*"), finished.config, finished.sheet)
    }


def test_nothing_is_overwritten(finished, out):
    with pytest.raises(InputError, match="overwrites nothing"):
        deposit.export(finished.root, out)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda project: project.set(ratemaps={"smoothing_cm": 5}), "smoothing_cm changed"),
        (lambda project: (project.root / "results/drifts.parquet").unlink(), "module_tables"),
        (lambda project: os.truncate(project.root / "results/sessions/b1/ingest.h5", 9000), "damaged"),
        (lambda project: os.truncate(project.root / "data/s0_pos.csv", 9000), "ingest.* is stale"),
    ],
)
def test_stale_and_unfinished_results_are_refused(project, tmp_path, change, cause):
    change(project)
    with pytest.raises(InputError, match=cause):
        deposit.export(project.root, tmp_path / "out")
    assert list(tmp_path.iterdir()) == [project.root]


def test_a_full_disk_leaves_nothing(finished, tmp_path, monkeypatch):
    def fail(*_):
        raise RuntimeError(os.strerror(errno.ENOSPC))

    monkeypatch.setattr("gridpipe._export.nwb.write_nwb", fail)
    with pytest.raises(InputError, match="does not fit"):
        deposit.export(finished.root, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def sheet_row(**own):
    return SheetRow("day1", "007", "box", "", "", {}, (), "", "", own)


def test_metadata_is_the_labs_and_no_more():
    row = sheet_row(Sex="female", age="3 months", species="NA", session_start_time="2024-03-09T14:30+01:00")
    found = metadata_of(row, "sheet")
    assert found.subject == {"subject_id": "007", "sex": "F", "age": "3 months"}
    assert found.session["session_start_time"].isoformat() == "2024-03-09T14:30:00+01:00"
    assert ["P90D" in found.gaps[0], "species" in found.gaps[1]] == [True, True]
    with pytest.raises(InputError, match="sheet, session day1: session_start_time is 03/09/24"):
        metadata_of(sheet_row(session_start_time="03/09/24"), "sheet")


def test_a_renamed_result_keeps_its_meaning():
    found = describe_columns("cells", ["result_shank", "gridness", "shank", "result_gridness"])
    assert [each.declared for each in found.values()] == ["shank", "gridness", "", ""]


@pytest.mark.parametrize(("n_leds", "has_y"), [(2, True), (1, False)])
def test_awkward_recordings_read_back(tmp_path, n_leds, has_y):
    from gridpipe._export.nwb_paths import as_tracked
    from gridpipe._export.nwb_units import units_table

    time_s, xy, trains = grid_session(0, n_cells=1, duration_s=20)
    leds = np.array([xy, xy + 2])[:n_leds] * [1, has_y]
    raw = RawPositions(
        **{"format": "", "time_s": time_s, "xy": leds, "unit": "unknown", "pixels_per_m": None, "notes": []},
        **{"cm_per_unit": None, "direction_deg": time_s * 10, "flipped_y": True, "has_y": has_y},
    )
    unit = IngestedUnit(unit="007", status="ok")
    ingest = Ingest(
        cells=[unit, replace(unit, unit="silent"), replace(unit, unit="doubted", status="two clocks")],
        spike_times_s=Ragged([np.array([1.0, 4.0]), np.zeros(0), trains["T1C1"]]),
        observed_s=Ragged([np.array([[-np.inf, 5]]), np.zeros((0, 2)), np.zeros((0, 2))]),
        **{"spikes_format": "", "tracking": raw, "notes": [], "warnings": []},
    )
    vars(ingest)["file"] = {"session": "day1"}
    own = {name: ["9"] * 3 for name in ("shank", "depth", "name", "a/b", "feeding_time")}
    cells = {"session": ["day1"] * 3, "unit": ["silent", "doubted", "007"], "result_shank": [None, None, "2"]}
    nwb = pynwb.NWBFile("", "1", metadata_of(sheet_row(), "").session["session_start_time"])
    nwb.units = units_table(ingest, unit_columns(ingest, pa.table(cells | own)))
    assert nwb.units.colnames[-5:] == ("sheet_shank", "sheet_depth", "sheet_name", "a_b", "feeding_time_text")
    for each in as_tracked(raw):
        nwb.add_acquisition(each)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
        io.write(nwb)

    spikes, positions = read_spikes(tmp_path / "a.nwb"), read_positions(tmp_path / "a.nwb")
    assert (spikes.shanks, spikes.depths_um) == ({"007": "2"}, {})
    assert [np.diff(each).sum() for each in spikes.observed_s.values()] == [5, time_s[-1], 0]
    assert (positions.unit, positions.has_y) == ("unknown", has_y)
    np.testing.assert_equal(positions.xy, leds)
    np.testing.assert_equal(positions.direction_deg, raw.direction_deg)


def test_pynapple_gets_the_spikes_and_the_time_that_counted(finished):
    pytest.importorskip("pynapple")
    results = finished.results
    session = results.to_pynapple("b1")
    cells = results.cells.query("session == 'b1'").set_index("unit")
    for key, name in session["units"].metadata["unit"].items():
        train = session["units"][key]
        np.testing.assert_allclose(train.t, results.spike_times_s("b1", name), atol=1e-9, rtol=0)
        assert session["units"].metadata["gridness"][key] == cells.gridness[name]
        assert len(train.restrict(session["running"])) == pytest.approx(cells.n_spikes_used[name], abs=1)
    used_s = results.sessions.set_index("session").used_s["b1"]
    assert session["running"].tot_length() == pytest.approx(used_s)

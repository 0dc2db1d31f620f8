"""Shanks and depths, from the files to the tables and the report."""

import pandas as pd
import pytest
from projects import QUICK, SQUARE, Project, grid_session

from gridpipe._stages.tables import Tables
from gridpipe.space.site import tetrode_name


def test_sites_reach_the_controls_and_leave_the_sheets_columns_alone(tmp_path):
    project = Project(tmp_path).set(QUICK, arenas={"box": SQUARE}, units="config/units.tsv")
    own = {"shank": "left", "depth_um": "deep", "result_shank": "mine", "gridness": "good"}
    project.add("s", "ann", recording=grid_session(0, n_cells=12), **own)
    path = tmp_path / project.rows()[0]["spikes"]
    spikes = pd.read_csv(path)
    spikes.assign(shank="A", depth_um=spikes["unit"].str[3:].astype(int) * 200).to_csv(path, index=False)
    (tmp_path / "config/units.tsv").write_text("session\tunit\tDepth (\u00b5m)\ns\tT1C1\t5\n", "utf-8")
    project.run()

    cell = project.results.cells.set_index("unit").loc["T2C2"]
    names = ["shank", "depth_um", "result_shank", "sheet_gridness", "result_result_shank", "result_depth_um"]
    assert list(cell[names]) == ["left", "deep", "mine", "good", "A", 400]
    for_report = Tables.open(tmp_path / "results/cells.parquet").rows("cells")[0]
    assert (for_report["unit"], for_report["shank"], for_report["depth_um"]) == ("T1C1", "A", 5)
    module = project.results.modules.iloc[0]
    assert module["probe_status"] == "ok"
    assert module["n_probe_blocks"] > 1
    pages = (tmp_path / "results/report").rglob("*.html")
    assert any("neighbours in tissue" in page.read_text("utf-8") for page in pages)


@pytest.mark.parametrize("typed", ["3", "3.0", "TT03", "tetrode 3"])
def test_a_tetrode_has_one_name_in_the_files_and_the_table_of_units(typed):
    assert tetrode_name(typed) == "3"

"""The distortions stage, from the files to the tables and the report's section."""

import numpy as np
import pytest
from in_process import run_stages
from projects import QUICK, SQUARE, Project, grid_session

from gridpipe._report.distortions_section import distortions
from gridpipe._stages.distortions import Distortions
from gridpipe._stages.modules import Modules
from gridpipe.space import Arena


def analysed(root, arena, recording):
    project = Project(root).set(QUICK, arenas={"box": arena}).add("day", "rat", recording=recording)
    run_stages(project.root, "distortions")
    folder = project.root / "results/groups/rat/box"
    found = Distortions.open(folder / "distortions.h5")
    return found, list(distortions(found, Modules.open(folder / "modules.h5")))


def test_members_get_their_distortions_and_other_units_none(tmp_path, rng):
    time_s, xy_cm, trains = grid_session(0, 8)
    found, (section,) = analysed(
        tmp_path, SQUARE, (time_s, xy_cm, trains | {"flat": rng.uniform(0, 400, 900)})
    )
    assert {cell.unit for cell in found.cells} == set(trains)
    module = found.modules[0]
    assert (module.wall_deg, module.wall_offset_deg) == pytest.approx((0, 10), abs=1.5)
    assert module.field_height_cv == pytest.approx(0.3, abs=0.1)
    assert module.field_height_noise_cv < 0.2
    assert module.scale_between_cm < 0.05 * 40
    assert "Offset from the wall" in section.files["distortions.svg"]


def test_a_moved_unit_does_not_borrow_its_modules_offset(tmp_path, rng):
    time_s, xy_cm, trains = grid_session(1, 6)
    project = Project(tmp_path).set(QUICK, arenas={"box": SQUARE}, units="config/units.tsv")
    project.add("day", "rat", recording=(time_s, xy_cm, trains | {"flat": rng.uniform(0, 400, 800)}))
    (tmp_path / "config/units.tsv").write_text("session\tunit\tmove_to_cm\nday\tflat\t40\n")
    run_stages(tmp_path, "distortions")
    found = Distortions.open(tmp_path / "results/groups/rat/box/distortions.h5")
    assert {cell.unit for cell in found.cells if np.isfinite(cell.wall_offset_deg)} == set(trains)
    assert "far from its module's" in found.cells[-1].wall_status


def test_a_circle_and_few_cells_give_reasons(tmp_path):
    drum = {"shape": "circle", "diameter_cm": 110}
    found, (section,) = analysed(tmp_path, drum, grid_session(0, 4, Arena.circle(110)))
    module = found.modules[0]
    assert np.isnan([module.wall_offset_deg, module.scale_variability_p]).all()
    assert module.variability_status == "too few cells recorded together (4, 5 needed)"
    assert module.wall_status == "the arena has no straight wall"
    assert module.wall_status in section.files["distortions.svg"]


def test_without_grid_cells_there_is_no_section(tmp_path):
    time_s, xy_cm, _ = grid_session(0, 1)
    found, sections = analysed(tmp_path, SQUARE, (time_s, xy_cm, {"quiet": [1.0, 2.0]}))
    assert (len(found.cells), found.modules, sections) == (0, [], [])


def test_the_section_is_on_the_animals_page(finished):
    page = (finished.root / "results/report/animal-1/index.html").read_text()
    assert "Distortions of the grids" in page

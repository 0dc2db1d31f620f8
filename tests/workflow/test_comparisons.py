"""Comparisons of conditions, from the sheet to the tables and the page."""

import numpy as np
import pandas as pd
import pytest
from changes import Moved, turn
from in_process import run_stages
from projects import QUICK, SQUARE, Project, gridpipe

from gridpipe import simulate
from gridpipe._project.project import load_project
from gridpipe._report.duplicates_section import duplicates
from gridpipe._stages.coverage import Coverage
from gridpipe._stages.modules import Modules
from gridpipe._stages.repeats import Repeats
from gridpipe.errors import InputError
from gridpipe.space import Arena, Lattice

BOX = Arena.rectangle(100, 100)


def recording(cells, rng):
    time_s, xy_cm = simulate.foraging_path(BOX, 500, rng)
    return (
        time_s,
        xy_cm,
        {name: simulate.bursty_spike_times(cell, time_s, xy_cm, rng) for name, cell in cells.items()},
    )


@pytest.fixture
def project(tmp_path, rng):
    lattice, world = Lattice.hexagonal(36, 5), Arena.rectangle(200, 200)
    phases_cm = simulate.uniform_phases(lattice, 8, rng)
    grids = {
        f"g{index}": simulate.grid_cell(lattice, each, world, rng) for index, each in enumerate(phases_cm)
    }
    turned = {name: Moved(cell, turn(-100), np.array([5, 0])) for name, cell in list(grids.items())[1:]}
    lost = {name: simulate.untuned_cell(2) for name in grids}
    places = [
        {"<b>place": simulate.place_cell((10, 0), peak_hz=peak_hz, background_hz=0)} for peak_hz in (10, 30)
    ]
    made = Project(tmp_path).set(
        QUICK, arenas={"box": SQUARE, "other": SQUARE}, comparisons={"by": "Sorting"}
    )
    made.add("a", "rat", recording=recording(grids | places[0], rng), sorting="one")
    made.add("b", "rat", "other", recording=recording(turned | places[1], rng), sorting="one")
    made.add("c", "rat", "other", recording=recording(lost, rng), sorting="one")
    return made.add("alone", "rat", "other", recording=recording({"x": lost["g0"]}, rng), sorting="two")


def test_modules_cells_and_reasons_reach_the_tables_and_the_page(project):
    run_stages(project.root, "comparison_tables", "comparison_figures")
    rows = project.results.comparisons.set_index("session")
    assert rows.loc["b", ["reference", "module", "n_cells", "n_missing", "status"]].tolist() == [
        "a",
        1,
        7,
        1,
        "ok",
    ]
    assert rows.loc["b", "rotation_low_deg"] - 1 < -100 < rows.loc["b", "rotation_high_deg"] + 1
    assert rows.loc["b", ["shift_x_cm", "shift_y_cm"]].tolist() == pytest.approx([5, 0], abs=2)
    assert rows.loc["b", "description"].endswith("a part of the shift may be their alignment")
    assert 0 < rows.loc["b", "shift_floor_cm"] < 5
    assert rows.loc["b", "halves_rotation_deg"] == pytest.approx(0, abs=2)
    assert rows.loc["c", "status"] == "its cells share no lattice"
    assert rows.loc["c", "gridness_change"] < -0.6
    assert np.isnan(rows.loc["c", "rotation_deg"])
    assert rows.loc["alone", "status"] == "no other session has its Sorting"

    cells = project.results.compared_cells.query("session == 'b'").set_index("unit")
    assert cells.loc["g0", "status"] == "b has no unit of this name"
    assert cells["map_r_transformed"].mean() > 0.6
    assert cells.loc["<b>place", "map_r"] > 0.9
    assert 1.5 < cells.loc["<b>place", "rate_ratio"] < 6
    assert "moved as one" in (project.root / "results/sessions/b/comparison/index.json").read_text()


def test_it_is_off_unless_set(project):
    project.config.write_text(project.config.read_text().replace("by: Sorting", "permutations: 99"))
    project.write_rows(project.rows()[3:])
    run_stages(project.root, "comparisons", "comparison_tables", "tables")
    with pytest.raises(InputError, match=r"Set comparisons\.by"):
        _ = project.results.comparisons


def test_groups_that_cannot_be_one_sorting_are_refused(project):
    rows = project.rows()
    rows[3]["sorting"] = "one"
    assert "no unit's name in common" in gridpipe("check", project.write_rows(rows).root, ok=False)
    rows[3]["animal"] = "mouse"
    (problem,) = load_project(project.write_rows(rows).root).problems
    assert "of the animals rat and mouse" in problem
    (problem,) = load_project(project.set(comparisons={"by": "sortng"}).root).problems
    assert "Did you mean sorting?" in problem


def test_three_real_trials_are_compared_and_their_limits_named(tmp_path, data):
    made = Project(tmp_path).set(QUICK, arenas={"drum": {"shape": "circle", "diameter_cm": 180}})
    made.set(comparisons={"by": "spikes"}, positions={"shared_frame": "positions"})
    for trial in range(3):
        made.add(
            f"t{trial}",
            "10925",
            "drum",
            spikes=data / "hafting2005_three_trials",
            start_s=600 * trial,
            end_s=600 * (trial + 1),
        )
    run_stages(made.root, "comparison_tables")
    rows = made.results.comparisons
    assert rows[["session", "n_cells", "shared_frame"]].to_numpy().tolist() == [
        ["t1", 3, True],
        ["t2", 3, True],
    ]
    assert rows["rotation_deg"].abs().max() < 5
    assert rows["description"].str.contains("3 cells cannot show whether the module moved as one").all()
    assert not rows["description"].str.contains("alignment").any()


def moved_in_one_arena(root, transform, shift_cm, rng, scales_cm=(36,)):
    """Two sessions of one sorting in one arena. Units are named by their module's scale."""
    plans = [simulate.ModulePlan(Lattice.hexagonal(each, 8), 7) for each in scales_cm]
    planted = simulate.plant_cells(Arena.rectangle(200, 200), plans, 0, rng)
    cells = {f"{scales_cm[each.module - 1]}-{index}": each.cell for index, each in enumerate(planted)}
    moved = {name: Moved(cell, transform, np.array(shift_cm)) for name, cell in cells.items()}
    made = Project(root).set(QUICK, arenas={"box": SQUARE}, comparisons={"by": "sorting", "permutations": 99})
    made.add("light", "rat", recording=recording(cells, rng), sorting="one")
    return made.add("dark", "rat", recording=recording(moved, rng), sorting="one"), list(cells)


def test_a_cell_that_is_pooled_in_two_conditions_counts_once_whatever_its_phase(tmp_path, rng):
    made, units = moved_in_one_arena(tmp_path, np.eye(2), (15, 5), rng)
    lines = [f"{session},{unit},true" for session in ("light", "dark") for unit in units]
    (made.root / "config/units.csv").write_text("\n".join(["session,unit,include", *lines]))
    run_stages(made.set(units="config/units.csv").root, "repeats")
    cells = made.results.group("rat", "box", "repeats")["cells"]
    found = {
        unit: of
        for session, unit, of in pd.DataFrame(cells)[["session", "unit", "duplicate_of"]].values
        if session == "dark"
    }
    assert found == {unit: f"light/{unit}" for unit in units}
    # No pair was matched, so the report has none to draw.
    repeats = Repeats.open(made.root / "results/groups/rat/box/repeats.h5")
    assert not duplicates(repeats, [], {}).files


def test_repeats_do_not_beat_the_selection_null_or_add_power(tmp_path, rng):
    made, _ = moved_in_one_arena(tmp_path, np.eye(2), (0, 0), rng)
    run_stages(made.set(selection={"cells": 100}, ltests={"simulations": 199}).root, "controls")
    tested, module = (
        made.results.group("rat", "box", stage)["modules"][0] for stage in ("ltests", "controls")
    )
    assert module["n_unique"] == 7
    assert tested["l_p"] < 0.05 < module["l_p_selection"]
    assert module["l_p_selection"] == pytest.approx(module["l_p_unique"], abs=0.2)
    assert module["power"] < 0.35


def test_a_module_that_turned_a_little_keeps_its_spread(tmp_path, rng):
    made, _ = moved_in_one_arena(tmp_path, turn(5), (0, 0), rng)
    run_stages(made.set(coverage={"trials": 20}).root, "coverage")
    folder = made.root / "results/groups/rat/box"
    assert Modules.open(folder / "modules.h5").modules[0].n_cells == 14
    assert Coverage.open(folder / "coverage.h5").modules[0].sd_orientation_deg < 1.5


def test_a_copy_of_a_compared_cell_is_found_in_the_later_session(tmp_path, rng):
    made, units = moved_in_one_arena(tmp_path, np.eye(2), (15, 5), rng)
    path = made.root / made.rows()[1]["spikes"]
    spikes = pd.read_csv(path)
    pd.concat([spikes, spikes[spikes["unit"] == units[0]][::2].assign(unit="copy")]).to_csv(path, index=False)
    run_stages(made.root, "repeats")
    cells = Repeats.open(made.root / "results/groups/rat/box/repeats.h5").cells
    assert [cell.duplicate_of for cell in cells if cell.unit == "copy"] == [f"light/{units[0]}"]

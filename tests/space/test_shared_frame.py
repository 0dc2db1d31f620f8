"""Sessions under one camera, with planted offsets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from in_process import run_stages
from projects import SQUARE, Project

from gridpipe import simulate
from gridpipe._project.graph import Graph, JobId
from gridpipe._project.project import load_project
from gridpipe._stages.positions import Positions
from gridpipe.errors import InputError
from gridpipe.space.arena import Arena
from gridpipe.space.tracking import clean_positions

BOX = Arena.rectangle(100, 100)
CAMERA_CM = np.array([212.0, -87.0])


def walk(arena, seed):
    return simulate.foraging_path(arena, 600, np.random.default_rng(seed))


TIME_S, FULL_CM = walk(BOX, 0)
#: The animal keeps 12 cm from the left wall.
SHY_CM = walk(Arena.rectangle(88, 100), 1)[1] + [6, 0]


def error_cm(trajectory, true_cm):
    return np.abs(trajectory.xy_cm - true_cm).max()


def test_a_wall_that_is_avoided_shifts_a_session_unless_it_shares_the_frame():
    first = clean_positions(TIME_S, FULL_CM + CAMERA_CM, BOX)
    alone = clean_positions(TIME_S, SHY_CM + CAMERA_CM, BOX)
    shared = clean_positions(TIME_S, SHY_CM + CAMERA_CM, BOX, alignment=first.alignment)
    assert error_cm(alone, SHY_CM) == pytest.approx(6, abs=0.5)
    assert error_cm(shared, SHY_CM) < 0.5
    assert not shared.warnings


def test_a_circle_takes_its_turn_and_scale_from_the_box():
    def filmed(xy_cm):
        turned = (xy_cm @ [1, 1j]) * np.exp(0.2j) * 3.7 + 300 + 250j
        return np.column_stack([turned.real, turned.imag])

    drum = Arena.circle(80)
    true_cm = walk(drum, 2)[1]
    first = clean_positions(TIME_S, filmed(FULL_CM), BOX, cm_per_unit=None)
    assert error_cm(clean_positions(TIME_S, filmed(true_cm), drum, cm_per_unit=None), true_cm) > 5
    assert error_cm(clean_positions(TIME_S, filmed(true_cm), drum, alignment=first.alignment), true_cm) < 1


def test_part_of_a_track_keeps_its_place():
    rail = Arena.track(200)
    x_cm = 100 * np.sin(TIME_S / 4)
    first = clean_positions(TIME_S, x_cm + 500, rail)
    half = clean_positions(TIME_S, np.abs(x_cm) + 500, rail, alignment=first.alignment)
    assert half.xy_cm[:, 0] == pytest.approx(np.abs(x_cm), abs=0.1)
    with pytest.raises(InputError, match="50 cm off centre"):
        clean_positions(TIME_S, x_cm + 550, rail, alignment=first.alignment)


def test_a_camera_that_moved_or_zoomed_is_noticed():
    alignment = clean_positions(TIME_S, FULL_CM, BOX).alignment

    def warnings(xy):
        return " ".join(clean_positions(TIME_S, xy, BOX, alignment=alignment).warnings)

    assert "6 cm off centre" in warnings(FULL_CM + 4.2)
    assert "camera is the same" in warnings(FULL_CM * 0.8)
    with pytest.raises(InputError, match=r"20 cm off centre.*own frame"):
        warnings(FULL_CM + np.array([20, 0]))
    with pytest.raises(InputError, match="in the shared frame the path spans"):
        warnings(FULL_CM * 2)


@pytest.mark.parametrize(
    "given",
    [{"direction_deg": np.zeros(TIME_S.size + extra)} for extra in (-1, 1)]
    + [{"cm_per_unit": value} for value in (0, -1, np.nan, np.inf)],
)
def test_wrong_directions_and_scales_are_refused(given):
    with pytest.raises(InputError, match=next(iter(given))):
        clean_positions(TIME_S, FULL_CM, BOX, **given)


def add(project, session, xy_cm, arena="box", **columns):
    recording = (TIME_S, xy_cm + CAMERA_CM, {"1": np.arange(1.0, 599)})
    return project.add(session, "ann", arena, recording=recording, **columns)


@pytest.fixture
def rig(tmp_path):
    arenas = {"box": SQUARE, "rail": {"shape": "track", "length_cm": 100}}
    project = Project(tmp_path).set(arenas=arenas, positions={"shared_frame": "rig"})
    return add(project, "z", FULL_CM, Rig="left")


def stored(project, session):
    return Positions.open(project.root / f"results/sessions/{session}/positions.h5")


def test_the_first_row_with_a_value_defines_its_frame(rig):
    for session, value in (("a", "Left"), ("b", ""), ("c", "right"), ("d", "NA")):
        add(rig, session, SHY_CM, Rig=value)
    run_stages(rig.root, "positions")
    assert [stored(rig, name).frame for name in "zabcd"] == ["z", "z", "", "c", ""]
    assert stored(rig, "a").trajectory.alignment == stored(rig, "z").trajectory.alignment
    errors_cm = [error_cm(stored(rig, name).trajectory, SHY_CM) for name in "abcd"]
    assert errors_cm == pytest.approx([0, 6, 6, 6], abs=0.5)


def test_windows_of_one_file_share_its_frame(rig):
    (row,) = rig.set(positions={"shared_frame": "positions"}).rows()
    rig.write_rows([row, row | {"session": "brief", "start_s": "100", "end_s": "110"}])
    run_stages(rig.root, "positions")
    brief = stored(rig, "brief").trajectory
    assert error_cm(brief, FULL_CM[np.searchsorted(TIME_S, brief.start_s + brief.time_s - 1e-3)]) < 0.5


def test_a_later_session_changes_no_job_of_the_earlier_ones(rig):
    def plan(name):
        graph, job = Graph(load_project(rig.root)), JobId("positions", (name,))
        return graph.recipe(job), graph.needs(job)

    first = plan("z")
    add(rig, "b", SHY_CM, Rig="left")
    second = plan("b")
    add(rig, "a", SHY_CM, Rig="left")
    assert (plan("z"), plan("b")) == (first, second)


@pytest.mark.parametrize("setting", [{"flip_y": "true"}, {"position_unit": "px", "pixels_per_m": "104"}])
def test_other_coordinates_cannot_share_a_frame(rig, setting):
    add(rig, "a", SHY_CM, Rig="left", **setting)
    path = Path(rig.root, rig.rows()[1]["positions"])
    if "position_unit" in setting:
        pd.read_csv(path).set_axis(["time_s", "x", "y"], axis=1).to_csv(path, index=False)
    with pytest.raises(InputError, match=r"cannot share a frame with those of session z.*column rig"):
        run_stages(rig.root, "positions")


def test_a_track_and_an_unknown_column_are_refused(rig):
    add(rig, "run", FULL_CM, "rail", Rig="left")
    (problem,) = load_project(rig.root).problems
    assert "z and run have the same rig, but a track and an open field" in problem
    (problem,) = load_project(rig.set(positions={"shared_frame": "rigg"}).root).problems
    assert "shared_frame names rigg" in problem
    assert "Did you mean rig?" in problem


@pytest.mark.parametrize(("turn_deg", "n_warnings"), [(2, 0), (-20, 1)])
def test_a_track_that_is_turned_in_the_frame_gets_a_warning(turn_deg, n_warnings):
    rail, x_cm = Arena.track(200), 100 * np.sin(0.3 * TIME_S)
    first = clean_positions(TIME_S, np.outer(x_cm, [1, 0]), rail)
    turned_cm = np.outer(x_cm, [np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))])
    warnings = clean_positions(TIME_S, turned_cm, rail, alignment=first.alignment).warnings
    assert (
        sum("turned by 20 degrees" in each and "6.0%" in each for each in warnings)
        == n_warnings
        == len(warnings)
    )

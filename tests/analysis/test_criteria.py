"""The criteria for a grid cell, the classes of cells, and the warning about blurred maps."""

import itertools
from dataclasses import replace
from functools import cache
from math import nan

import numpy as np
import pytest

import gridpipe
from gridpipe import Arena, Session, simulate
from gridpipe._numerics.montecarlo import p_value
from gridpipe._project.graph import Graph, JobId
from gridpipe._project.in_memory import MemoryRun, project_of
from gridpipe._report.criteria_section import criteria
from gridpipe._report.methods import _scores as scores_sentence
from gridpipe._stages.base.shuffling import Judging
from gridpipe._stages.classes import Classes
from gridpipe._stages.modules import Modules
from gridpipe._stages.phases import phased_modules
from gridpipe._stages.scores import Scores
from gridpipe._stages.screening import Screened
from gridpipe._stages.selection import Selection
from gridpipe.cells.classes import Tuning, classify
from gridpipe.cells.criteria import GridCriteria, pooled_threshold
from gridpipe.errors import InputError
from gridpipe.population.uniformity.selection import Criteria
from gridpipe.population.uniformity.survivors import SelectionNull
from gridpipe.readers import read_recording
from gridpipe.space import Lattice

BOX = Arena.rectangle(100, 100)
QUICK = {
    "selection": {"cells": 0},
    "ltests": {"simulations": 99},
    "clock_check": {"enabled": False},
    "coactivity": {"enabled": False},
}
ALONE = {"shuffles": 0, "own_shuffles": False}


@cache
def day(without=()):
    rng = np.random.default_rng(3)
    time_s, xy_cm = simulate.foraging_path(BOX, 600, rng)
    cells = simulate.plant_cells(BOX, [simulate.ModulePlan(Lattice.hexagonal(38, 10), 6)], 6, rng)
    units = simulate.record_units(cells, time_s, xy_cm, rng)
    spikes = {f"u{place}": unit.spike_times_s for place, unit in enumerate(units)} | {"few": [1.0, 2.0]}
    return Session.from_arrays(
        time_s, xy_cm, {name: spikes[name] for name in spikes if name not in without}, BOX
    )


def built(stage, session=None, reader="figures", **sections):
    """A job that reads the stage's artifact, and those before it."""
    sessions = [session or day()]
    run = MemoryRun(project_of(sessions, sections), sessions, 1)
    run.build(["scores", stage])
    return run.job(run.graph.jobs(reader)[0])


def test_each_criterion_follows_its_column_and_all_decide_together():
    scores = {"shuffles": 40, "min_gridness": 0.1, "pooled_percentile": 90, "min_stability": 0.7}
    found = gridpipe.analyze(
        day(),
        also=["classes"],
        scores=scores,
        screening={"shuffles": 20},
        modules={"select": "grid"},
        **QUICK,
    )
    cells = found.cells.set_index("unit")
    assert cells.loc["few"].filter(regex="^meets_|^is_grid$|^cell_class$").isna().all()
    cells = cells.drop("few")
    expected = {
        "meets_shuffles": cells.gridness_p <= 0.05,
        "meets_gridness": cells.gridness >= 0.1,
        "meets_pooled": cells.gridness > found.sessions.pooled_gridness.item(),
        "meets_stability": cells.stability >= 0.7,
    }
    for column, meets in expected.items():
        assert cells[column].tolist() == meets.tolist()
        assert 0 < meets.sum() < len(cells)
    assert cells.is_grid.tolist() == np.all(list(expected.values()), axis=0).tolist()
    assert cells.is_grid[cells.module.notna()].all()
    assert (cells.cell_class == "grid").tolist() == cells.is_grid.tolist()
    assert cells.cell_class_status.str.startswith("head direction was not tested").all()


def test_an_unset_criterion_has_no_say_and_an_untested_one_leaves_the_verdict_open():
    unset = {"min_gridness": None, "pooled_percentile": None, "min_stability": None}
    default = GridCriteria(shuffles=100, alpha=0.05, own_shuffles=True, **unset)
    poor = default.met(gridness=0.1, p=0.01, pooled=0.4, stability=nan)
    assert list(vars(poor).values()) == [True, False, False, False]
    assert default.is_grid(poor)
    unshuffled = default.met(gridness=0.5, p=nan, pooled=nan, stability=0.9)
    assert replace(default, min_gridness=0.3).is_grid(unshuffled) is None
    assert replace(default, min_gridness=0.3).is_grid(poor) is False


def test_the_pool_takes_as_many_draws_from_every_unit():
    draws = [np.array([0.0, 1.0]), np.array([2.0, nan, 50.0, 60.0]), np.array([nan]), np.empty(0)]
    assert pooled_threshold(draws, 50) == 1.0
    assert np.isnan(pooled_threshold([], 95))


def test_an_excluded_unit_is_not_in_a_pool_that_decides():
    scores = {"shuffles": 20, "pooled_percentile": 80}
    units = [{"session": "session", "unit": f"u{place}", "include": False} for place in range(4)]
    excluded, deleted, whole = (
        job.one(Scores).sessions[0].pooled_gridness
        for job in (
            built("scores", scores=scores, units=units),
            built("scores", day(tuple(row["unit"] for row in units)), scores=scores),
            built("scores", scores=scores),
        )
    )
    assert excluded == deleted != whole


@pytest.mark.parametrize(
    ("scores", "advice"),
    [
        ({"shuffles": 0, "min_gridness": 0.3}, "set own_shuffles: false"),
        (ALONE | {"pooled_percentile": 95}, "nothing to pool"),
        ({"own_shuffles": False, "min_stability": 0.5}, "nothing tests the gridness"),
        ({"pooled_percentile": 0.95}, "pooled_percentile"),
    ],
)
def test_criteria_that_cannot_work_are_refused(scores, advice):
    with pytest.raises(InputError, match=advice):
        gridpipe.analyze(day(), scores=scores)


def test_the_shifts_of_a_large_session_do_not_depend_on_the_criteria():
    def recipe(stage, **scores):
        graph = Graph(project_of([day()], {"scores": {"jobs": 2} | scores}))
        return graph.recipe(JobId(stage, ("session",), 1))

    edited = {"alpha": 0.01, "min_gridness": 0.3, "pooled_percentile": 99, "min_stability": 0.5}
    for stage in ("score_parts", "screening", "field_shuffles"):
        assert recipe(stage, **edited) == recipe(stage)


def test_a_threshold_alone_is_the_criterion_in_the_report_too():
    job = built("modules", scores=ALONE | {"min_gridness": 0.6})
    n_grid = sum(cell.gridness >= 0.6 for cell in job.one(Scores).cells)
    assert sum(bool(cell.is_grid) for cell in job.one(Scores).cells) == n_grid > 0
    assert "a grid cell if its gridness was at least 0.6." in scores_sentence(job.one(Scores).parameters)
    sentence, table = criteria(job.by_session(Scores), job.one(Modules)).stored["blocks"]
    assert "of 6 units in modules" in sentence["text"]
    assert [row[1:3] for row in table["rows"]] == [["no", "0"], ["yes", "12"], ["no", "0"], ["no", "12"]]
    assert int(table["rows"][1][3]) + int(table["rows"][1][4]) == n_grid


def test_the_selection_null_applies_each_criterion():
    """The cells join by membership, so that a criterion that no cell meets leaves a module to simulate."""
    sessions = [day()]
    run = MemoryRun(project_of(sessions, {"scores": {"shuffles": 0}}), sessions, 1)
    run.build(["phases"])
    module = phased_modules(run.job(run.graph.jobs("selection")[0]))[0]

    def kept(pooled=(), **least):
        null = SelectionNull(
            criteria=Criteria(shuffles=0, **least),
            pooled_gridness=dict(pooled),
            bandwidth=0.16,
            admission=None,
            n_kept=1,
            seed=0,
        )
        return null([module])[module.key].kept_share

    assert kept(min_gridness=0.0, min_stability=0.0) > 0.9
    assert kept(min_gridness=1.9) == kept({"session": 1.9}) == kept(min_stability=0.999) == 0


@pytest.mark.parametrize(("select", "least"), [("grid", 0.2), ("members", None)])
def test_the_selection_null_gets_the_criteria_that_chose_the_cells(monkeypatch, select, least):
    given = {}
    monkeypatch.setattr(
        "gridpipe.population.uniformity.survivors.SelectionNull",
        lambda **each: given.update(each) or (lambda _: {}),
    )
    scores = {"shuffles": 20, "own_shuffles": False, "pooled_percentile": 90}
    job = built(
        "selection", scores=scores | {"min_gridness": 0.2, "min_stability": 0.2}, modules={"select": select}
    )
    assert job.one(Selection).parameters.scores.pooled_percentile == (90 if least else None)
    used = given["criteria"]
    assert (used.shuffles, used.min_gridness, used.min_stability) == (0, least, least)
    assert given["pooled_gridness"] == (
        {"session": job.one(Scores).sessions[0].pooled_gridness} if least else {}
    )


TINY = Tuning(
    information_p=0.01,
    border_score=0.4,
    border_p=0.01,
    direction_length=0.1,
    direction_p=0.01,
    speed_score=0.05,
    speed_p=0.01,
)


@pytest.mark.parametrize(
    ("is_grid", "scores", "expected"),
    [
        (False, {}, "other"),
        (True, {"border_score": 0.8}, "grid"),
        (True, {"direction_length": 0.5}, "conjunctive"),
        (False, {"border_score": 0.8, "direction_length": 0.5}, "border"),
        (False, {"border_score": 0.8, "information_p": 0.5}, "other"),
        (False, {"direction_length": 0.5, "speed_score": 0.3}, "direction"),
        (False, {"direction_length": 0.5, "direction_p": 0.2}, "other"),
        (False, {"speed_score": -0.3}, "speed"),
        (None, {"direction_length": 0.5}, ""),
        (False, {"information_p": nan}, ""),
    ],
)
def test_a_class_needs_significance_and_size(is_grid, scores, expected):
    assert classify(is_grid, replace(TINY, **scores), 200)[0] == expected


def test_too_few_shuffles_give_no_class():
    assert classify(False, TINY, 10) == ("", "screening.shuffles is too low for a p-value of 0.05")


def test_a_module_on_blurred_maps_carries_a_warning():
    for smoothing_cm, is_warned in ((3.3, False), (6, True)):
        job = built("modules", scores={"shuffles": 0}, ratemaps={"smoothing_cm": smoothing_cm})
        assert ("ratemaps.smoothing_cm" in job.one(Modules).modules[0].membership_warning) == is_warned


@pytest.mark.parametrize("smoothing_cm", [7.5, 10])
def test_real_grids_that_smoothing_hides_are_named(data, smoothing_cm):
    read = read_recording(data / "hafting2005/Hafting_Fig2c_Trial1.mat")
    session = Session.from_arrays(
        read.positions.time_s, read.positions.xy, read.spikes.times_s, Arena.circle(180)
    )
    job = built("modules", session, scores={"shuffles": 0}, ratemaps={"smoothing_cm": smoothing_cm})
    lost = [cell for cell in job.one(Modules).cells if not cell.module]
    assert all("a sharper map shows a grid" in cell.module_status for cell in lost)
    assert f"a clear grid in {len(lost)} units" in job.one(Modules).table_warnings[0]


def test_stopping_keeps_verdicts_and_classes_whatever_the_parts():
    whole, stopped, parted = (
        built("classes", reader="tables", scores={"shuffles": 200} | more)
        for more in ({}, {"stop_after": 20}, {"stop_after": 20, "jobs": 3})
    )
    full, found, joined = (job.each(Scores)[0] for job in (whole, stopped, parted))
    np.testing.assert_array_equal(found.shuffled, joined.shuffled)
    np.testing.assert_equal(*([vars(cell) for cell in each.cells] for each in (found, joined)))
    assert vars(found.sessions[0]) == vars(joined.sessions[0])
    assert [cell.is_grid for cell in found.cells] == [cell.is_grid for cell in full.cells]
    assert [vars(cell) for cell in stopped.each(Classes)[0].cells] == [
        vars(cell) for cell in whole.each(Classes)[0].cells
    ]
    assert found.shuffled.shape == full.shuffled.shape
    drawn = np.isfinite(found.shuffled).sum(axis=1)
    assert 20 <= drawn[drawn > 0].min() < drawn.max() == 200
    for n, cell, before in zip(drawn, found.cells, full.cells, strict=True):
        assert not n or cell.gridness_p == (20 / n if n < 200 else before.gridness_p)
    speed_p = np.array([cell.speed_p for cell in stopped.each(Screened)[0].cells])
    assert 20 / speed_p[speed_p > 0.11] == pytest.approx(np.round(20 / speed_p[speed_p > 0.11]))
    assert "stopping once 20 scored as high" in scores_sentence(found.parameters)


@pytest.mark.parametrize(("stop_after", "shared"), [(1, 84), (20, 84), (90, 90)])
def test_a_pool_of_stopped_units_is_that_of_their_first_shifts(stop_after, shared):
    """Twelve units need 84 shifts each for a pool of 1000."""
    stopped = built("scores", scores={"shuffles": 200, "stop_after": stop_after}).each(Scores)[0]
    first = built("scores", scores={"shuffles": shared}).each(Scores)[0]
    assert stopped.sessions[0].pooled_gridness == pytest.approx(
        np.nanpercentile(first.shuffled, 95), abs=1e-6
    )


def test_a_pool_that_decides_gets_every_shift():
    settings = {"shuffles": 200, "pooled_percentile": 99, "jobs": 2}
    full, found = (built("scores", scores=settings | {"stop_after": each}).each(Scores)[0] for each in (0, 5))
    np.testing.assert_array_equal(found.shuffled, full.shuffled)
    assert vars(found.sessions[0]) == vars(full.sessions[0])
    assert "stopping" not in scores_sentence(found.parameters)


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.07, 0.1, 0.3])
def test_the_selection_null_s_shifts_give_the_verdict_of_stopping(alpha, rng):
    for shuffles, stop_after in itertools.product((99, 100, 399, 400, 1000), (0, 1, 3, 7, 20, 60)):
        first = Judging(shuffles=shuffles, stop_after=stop_after, alpha=alpha).deciding_shuffles
        for draws in rng.random((40, shuffles)):
            bar = 1 - alpha
            assert (p_value(bar, draws, stop_after) <= alpha) == (p_value(bar, draws[:first]) <= alpha)

"""Wander, jumps, warps and daily shifts, against what was planted."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from anatomies import assessment_of, cluster, shifted_cluster
from moving import SMALL_BOX, Design, kept_share, window_errors
from planted import session

import gridpipe
from gridpipe import simulate
from gridpipe.cells.session import given_tracking
from gridpipe.population.anchors import find_anchors
from gridpipe.population.displacement.course import find_course
from gridpipe.population.displacement.following import follow
from gridpipe.population.displacement.steps import steps_of
from gridpipe.population.displacement.tuning import _DESIGN, NODES, Tuning, nodes_at
from gridpipe.population.displacement.warp import measure_warp
from gridpipe.population.uniformity.shifting import session_cluster_test
from gridpipe.space import Lattice

pytestmark = pytest.mark.slow

SMALL = Design(n_cells=16, scale_cm=45, arena=SMALL_BOX, duration_s=600)
QUICK = {"selection": {"cells": 0}, "ltests": {"simulations": 99}}
PHASES = ["phase_x_cm", "phase_y_cm"]
LATTICE = Lattice.hexagonal(50, 10)


@cache
def analysed(design):
    animal = design.draw(np.random.default_rng(3))
    return animal, animal.analyze(also="displacements", **QUICK)


def course_of(animal):
    recorded = animal.sessions[0]
    return find_course(steps_of(recorded, list(recorded.units.values())), animal.plan.lattice)


def rebuilt(animal, change=lambda times_s: times_s, **options):
    """The same animal with other spikes, or other options of its session."""
    recorded = animal.sessions[0]
    spikes = {name: np.sort(change(unit.spikes_s)) for name, unit in recorded.units.items()}
    xy_cm = given_tracking(recorded).xy_cm[0]
    again = gridpipe.Session.from_arrays(animal.time_s, xy_cm, spikes, SMALL_BOX, name="day0", **options)
    return replace(animal, sessions=[again])


def wander_of(course):
    found = follow(course)
    return found.wander(found.is_known, 0)


@pytest.mark.parametrize("cluster_share", [0, 1])
def test_wander_is_followed_whatever_the_phases(cluster_share):
    animal, found = analysed(replace(SMALL, wander=0.08, cluster_share=cluster_share))
    assert np.median(window_errors(animal, found.displacements)) < 0.03
    (drift,) = found.drifts.itertuples()
    assert drift.wander_cm == pytest.approx(np.sqrt(animal.moved_cm.var(axis=0).mean()), rel=0.2)
    assert drift.wander_p <= 0.01
    assert drift.n_jumps == 0


def test_a_warp_is_mapped_and_is_no_wander(rng):
    animal = replace(SMALL, warp=0.12).draw(rng)
    course, bins = course_of(animal), animal.sessions[0].occupancy
    warp = measure_warp(course, 0)
    errors_cm = warp.map_cm[bins.defined] - animal.warp(bins.centres_cm[bins.defined])
    assert np.sqrt(np.mean(np.sum(errors_cm**2, axis=1))) < 0.035 * 45
    assert warp.rms_cm == pytest.approx(0.12 * 45, rel=0.2)
    assert warp.p <= 0.01
    assert wander_of(course)[0] < 0.015 * 45


def test_a_still_module_with_clustered_phases_and_a_shared_gain_shows_neither(rng):
    def under_a_gain(animal):
        gain = np.clip(0.6 + simulate.wander(animal.time_s, 0.25, rng)[:, 0], 0.1, 1)
        return rebuilt(
            animal, lambda each: each[rng.random(each.size) < np.interp(each, animal.time_s, gain)]
        )

    design = replace(SMALL, n_cells=12, cluster_share=1, duration_s=400)
    courses = [course_of(under_a_gain(design.draw(rng))) for _ in range(20)]
    assert sum(wander_of(each)[1] <= 0.05 for each in courses) <= 3
    assert sum(measure_warp(each, 0).p <= 0.05 for each in courses) <= 3
    assert not any(each.jumps for each in courses)


def test_a_grid_that_is_lost_gives_nulls_and_no_jump(rng):
    def scrambled(times_s):
        return np.where(times_s < 360, times_s, 360 + (times_s + rng.uniform(30, 210)) % 240)

    for _ in range(3):
        found = follow(course_of(rebuilt(SMALL.draw(rng), scrambled)))
        assert not found.jumps
        assert found.is_known[found.time_s < 340].all()
        assert not found.is_known[found.time_s > 400].any()


def test_a_jump_during_a_silence_is_put_in_its_middle():
    animal = replace(SMALL, jump=0.4).draw(np.random.default_rng(3))
    course = course_of(rebuilt(animal, lambda times_s: times_s[np.abs(times_s - 300) > 50]))
    assert course.jumps.times_s == pytest.approx([300], abs=10)
    assert wander_of(course)[0] < 1


def test_a_jump_is_undone_for_units_that_saw_one_side_of_it():
    whole, expected = analysed(replace(SMALL, jump=0.4, n_others=10))
    names = whole.truth.query("planted == 1")["unit"]
    sides = {name: [(0, 260)] if place % 2 else [(340, 600)] for place, name in enumerate(names[:10])}
    found = rebuilt(whole, support=sides).analyze(**QUICK)
    moves_cm = (found.cells.set_index("unit")[PHASES] - expected.cells.set_index("unit")[PHASES]).loc[names]
    moves_cm = whole.plan.lattice.wrap(moves_cm.dropna().to_numpy())
    assert len(moves_cm) >= 14
    assert np.linalg.norm(whole.plan.lattice.wrap(moves_cm - moves_cm[-1]), axis=1).max() < 5


def test_short_epochs_change_nothing_for_the_whole_session():
    animal, expected = analysed(replace(SMALL, wander=0.08))
    epochs = [
        {"session": "day0", "label": "tone", "start_s": at, "end_s": at + 2} for at in range(5, 590, 20)
    ]
    found = animal.analyze(also="displacements", epochs=epochs, **QUICK)
    assert found.displacements.equals(expected.displacements)
    assert found.drifts["wander_cm"][0] == expected.drifts["wander_cm"][0]
    assert "fewer than three" in found.drifts["status"][1]


@pytest.mark.parametrize("jump", [0.4, "row"])
def test_a_jump_is_found_and_costs_no_cell(jump):
    animal, found = analysed(replace(SMALL, jump=jump, n_others=10))
    assert kept_share(animal, found) == 1
    at_s = animal.time_s[np.any(animal.moved_cm != 0, axis=1).argmax()]
    assert float(found.drifts["jump_times_s"].item()) == pytest.approx(at_s, abs=2)
    assert np.median(window_errors(animal, found.displacements)) < 0.03
    assert found.modules["scale_cm"][0] == pytest.approx(45, rel=0.03)
    assert "Module 1 jumped at" in repr(found)


def test_a_field_lies_at_its_phase_plus_the_displacement():
    """The phases and the displacements share their zero, also across a jump."""
    animal, found = analysed(replace(SMALL, jump=0.4, n_others=10))
    recorded, module = animal.sessions[0], found.module(1)
    for interval_s, window in (((0, 250), 3), ((350, 600), -3)):
        bins = recorded.occupancy.during([interval_s])
        match = gridpipe.population.PhaseMatcher(module.template, bins.defined, bins.bin_cm)
        phases_cm, _ = match([bins.rate_map(cell.unit.spikes_s) for cell in module.cells])
        moved_cm = found.displacements[["dx_cm", "dy_cm"]].to_numpy()[window]
        errors_cm = module.lattice.wrap(phases_cm - module.phases_cm - moved_cm)
        assert np.linalg.norm(errors_cm.mean(axis=0)) < 2.5


def test_drift_is_told_apart_by_epoch_and_followed_beyond_a_period(rng):
    day = session(0, SMALL_BOX, 600)
    cells = simulate.plant_cells(SMALL_BOX, [simulate.ModulePlan(LATTICE, 20)], 0, rng)
    # In the dark the pattern creeps by one whole period.
    moved_cm = np.outer(np.clip((day.time_s - 350) / 150, 0, 1), LATTICE.basis_cm[0])
    units = simulate.record_units(cells, day.time_s, day.xy_cm, rng, displacements_cm={1: moved_cm})
    spikes = {unit.name: unit.spike_times_s for unit in units}
    epochs = [
        {"session": "session", "label": label, "start_s": start_s, "end_s": end_s}
        for label, start_s, end_s in (("light", 0, 350), ("dark", 350, 500))
    ]
    recorded = gridpipe.Session.from_arrays(day.time_s, day.xy_cm, spikes, SMALL_BOX)
    found = gridpipe.analyze(recorded, also="displacements", epochs=epochs, scores={"shuffles": 0}, **QUICK)
    drifts = found.drifts.set_index("epoch")
    assert drifts.loc["dark", "drift_cm"] == pytest.approx(50 * 7 / 8, abs=5)
    assert drifts.loc["dark", "n_jumps"] == 0
    assert drifts.loc["light", "drift_cm"] < 3
    assert drifts.loc["light", "wander_cm"] < 1


def test_too_few_cells_give_nulls_and_the_reason():
    _, found = analysed(replace(SMALL, n_cells=4, scale_cm=30))
    (window,) = found.displacements.itertuples()
    assert np.isnan(window.dx_cm)
    assert window.status == found.modules["displacement_status"][0]
    assert "too few cells to follow the module (4," in window.status


def test_the_likelihood_of_every_shift_equals_its_slow_twin(rng):
    animal = replace(SMALL, n_cells=5, duration_s=100).draw(rng)
    recorded, lattice = animal.sessions[0], animal.plan.lattice
    steps = steps_of(recorded, list(recorded.units.values()))
    nodes = nodes_at(steps.xy_cm, lattice)
    tuning = Tuning.flat(steps, lattice).refitted(nodes, 4)
    mean_hz = np.exp(tuning.coefficients @ _DESIGN.T).mean(axis=1)
    counts = steps.by_cell(steps.n_spikes).toarray()[:, steps.block == 2]
    time_s = steps.exposure_s[0, steps.block == 2]

    def likelihood(rate_hz):
        shares = rate_hz / np.sum(rate_hz * time_s)
        return tuning.weights[0] * np.sum(counts * np.log(shares))

    for node in (0, 37, 300):
        moved = nodes_at(steps.xy_cm[steps.block == 2] - NODES[node] @ lattice.basis_cm, lattice)
        slow = likelihood(np.exp(tuning.coefficients @ _DESIGN[moved].T)) - likelihood(
            np.outer(mean_hz, moved >= 0)
        )
        assert tuning.shift_likelihood(nodes)[2, node] == pytest.approx(slow)


def test_repeats_are_matched_after_a_days_shift():
    animal, found = analysed(replace(SMALL, n_cells=10, days=3, shift=0.3, repeated=1))
    cells = animal.truth.merge(found.cells).set_index(["session", "unit"])
    flagged = cells.dropna(subset="duplicate_of")
    assert len(flagged) >= 19
    assert all(
        cells["identity"][*row.duplicate_of.split("/")] == row.identity for row in flagged.itertuples()
    )
    assert found.drifts["anchor_session"].count() == 2


def test_sessions_are_tied_through_others_and_not_by_cells_that_remap(rng):
    phases_cm = simulate.uniform_phases(LATTICE, 9, rng)

    def day(cells, shift_cm):
        return {cell: phases_cm[cell] + shift_cm for cell in cells}

    days = {"a": day(range(3), 0), "c": day(range(3, 9), (0, 12)), "b": day(range(6), (15, 0))}
    days["remapped"] = dict(enumerate(simulate.uniform_phases(LATTICE, 9, rng)))
    anchors = find_anchors(days, LATTICE)
    assert [anchors[each].frame for each in days] == ["a", "a", "a", "remapped"]
    assert anchors["c"].shift_cm == pytest.approx([0, 12])


def test_the_test_within_sessions_keeps_its_level_and_ignores_shifts(rng):
    sessions = [str(each % 6) for each in range(30)]
    patterns = [simulate.uniform_phases(LATTICE, 30, rng) for _ in range(300)]
    p = [
        session_cluster_test(each, LATTICE, sessions, simulations=39, seed=at)
        for at, each in enumerate(patterns)
    ]
    assert np.mean(np.array(p) <= 0.05) == pytest.approx(0.05, abs=0.035)
    shifted_cm = patterns[0] + rng.uniform(0, 50, (6, 2))[np.arange(30) % 6]
    assert session_cluster_test(shifted_cm, LATTICE, sessions, simulations=39, seed=0) == p[0]


def test_a_cluster_that_moves_each_day_is_not_missed_and_the_power_allows_for_that(rng):
    found = [assessment_of(shifted_cluster(rng, sessions=10), rng) for _ in range(8)]
    assert sum(each.verdict.keyword == "no_evidence" for each in found) <= 1
    evidence = assessment_of(cluster(rng, sessions=25), rng).evidence
    assert evidence.power < 0.9 < 0.99 < evidence.power_if_fixed

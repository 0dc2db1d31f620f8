"""Coupled neighbours are two cells, and a sorting's pair gets one answer."""

import numpy as np
import pytest
from planted import BOX, session
from sorters import neighbourhood, searched

from gridpipe import Session, simulate
from gridpipe.cells.lattice_fit import fit_lattice
from gridpipe.errors import InputError
from gridpipe.population.identity.cells import IdentitySearch
from gridpipe.population.identity.shared_spikes import lag_counts
from gridpipe.population.identity.splits import find_splits
from gridpipe.population.members import Member, Module
from gridpipe.population.phases import PhaseMatcher, module_template
from gridpipe.readers import read_recording
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

LATTICE = Lattice.hexagonal(50, 10)
PHASE_CM = np.array([5.0, 5.0])


def planted_cell(rng, **dynamics):
    cell = simulate.grid_cell(LATTICE, PHASE_CM, BOX, rng, peak_hz=15)
    site = simulate.Site(tetrode="1")
    return simulate.PlantedCell("grid", cell, simulate.Dynamics(**dynamics), site, 1, LATTICE, PHASE_CM)


def twins(rng, **coupling):
    coupled = simulate.Coupling(**coupling)
    return simulate.coupled_pair(planted_cell(rng), BOX, coupled, rng, phase_sd=0, same_fields=True)


def trains_of(cells, rng, day=0, **recording):
    units = simulate.record_units(cells, session(day).time_s, session(day).xy_cm, rng, **recording)
    return [unit.spike_times_s for unit in sorted(units, key=lambda unit: unit.identity)]


def splits_of(trains):
    return find_splits(trains, [PHASE_CM] * len(trains), LATTICE, session().occupancy)


@pytest.mark.parametrize("common_input", [False, True])
def test_simulated_neighbours_have_the_planted_peak_and_dead_time(common_input, rng):
    cells = twins(rng, spike_share=0.2, lag_s=0.002, common_input=common_input)
    first, second = trains_of(cells, rng, dead_time_s=0.001)
    before, hidden, after = lag_counts(first, second, np.array([-3, -0.999, 0.999, 3]) / 1000) / first.size
    assert hidden == 0
    # A normal delay lies between 0.5 and 1.5 SD on one side in 24 %. Chance adds about 0.02.
    assert (before, after) == pytest.approx((0.065, 0.065) if common_input else (0.02, 0.2), abs=0.03)
    assert np.diff(second).min() >= 0.002


@pytest.mark.parametrize(("gain_share", "module_gain_sd"), [(0, 0), (1, 0), (0, 0.8)])
def test_a_shared_gain_makes_simulated_rates_rise_and_fall_together(gain_share, module_gain_sd, rng):
    flat = simulate.PlantedCell("grid", simulate.untuned_cell(20), simulate.Dynamics(), simulate.Site(), 1)
    coupling = simulate.Coupling(gain_share=gain_share, spike_share=0)
    cells = [simulate.PlantedCell(**vars(flat) | {"coupling": coupling})] * 2
    trains = trains_of(cells, rng, module_gain_sd=module_gain_sd)
    r = np.corrcoef([np.histogram(each, 600)[0] for each in trains])[0, 1]
    assert r > 0.5 if gain_share or module_gain_sd else abs(r) < 0.2


def test_only_a_single_grid_cell_gets_a_neighbour(rng):
    with pytest.raises(InputError, match="no coupled neighbour yet"):
        simulate.coupled_pair(twins(rng)[0], BOX, simulate.Coupling(), rng)


@pytest.mark.parametrize(
    ("planting", "recording"),
    [
        ({"same_fields": 1}, {"dead_time_s": 0.001}),
        ({"same_fields": 1, "coupling": {"spike_share": 0, "gain_share": 1}}, {}),
        ({"coupled": 0, "cluster_share": 1, "cluster_sd": 0.02}, {"module_gain_sd": 0.7, "wander_sd": 0.05}),
    ],
)
def test_neighbours_are_not_flagged(planting, recording, rng):
    found, _ = searched(*neighbourhood(rng, n=12, **planting), session(), rng, **recording)
    assert (found.original == -1).all()


@pytest.mark.parametrize("step_s", [1 / 30_000, 0.001])
def test_a_split_cell_is_found_beside_its_twin(step_s, rng):
    cell, twin = (np.round(each / step_s) * step_s for each in trains_of(twins(rng), rng))
    found = splits_of([twin, *simulate.split_spikes(cell, "amplitude", rng)])
    assert found.original.tolist() in ([-1, -1, 1], [-1, 2, -1])
    assert found.probability[0] < 0.1


@pytest.mark.parametrize("shortest_s", [0.0016, 0.0022])
def test_fast_bursts_that_are_split_by_amplitude_are_one_cell(shortest_s, rng):
    (events_s,) = trains_of([planted_cell(rng, burst_share=0, refractory_s=0.006)], rng)
    followers_s = events_s[::2] + rng.uniform(shortest_s, 0.004, events_s[::2].size)
    is_small = rng.random(events_s.size) < 0.2
    parts = events_s[~is_small], np.concatenate([events_s[is_small], followers_s])
    assert "split" in splits_of(parts).kind


def test_a_few_spikes_counted_twice_do_not_hide_a_split(rng):
    first, second = simulate.split_spikes(trains_of([planted_cell(rng)], rng)[0], "random", rng)
    copies_s = first[::20] + rng.normal(0, 0.0002, first[::20].size)
    assert "split" in splits_of([first, np.concatenate([second, copies_s])]).kind


def test_agreeing_traits_give_no_certainty_without_refractoriness(rng):
    cell = planted_cell(rng, burst_share=0, refractory_s=0)
    pairs = [simulate.split_spikes(trains_of([cell], rng)[0], "random", rng) for _ in range(7)]
    assert 0.7 < np.median([splits_of(parts).probability[0] for parts in pairs]) < 0.98


def test_real_neighbours_with_a_peak_at_1_to_2_ms_are_two_cells(data):
    recording = read_recording(data / "hafting2005/Hafting_Fig2c_Trial1.mat")
    trains = {name: recording.spikes.times_s[name] for name in ("t7c2", "t7c3")}
    positions = recording.positions
    day = Session.from_arrays(positions.time_s, positions.xy, trains, Arena.circle(180))
    fit = fit_lattice(day.occupancy.rate_map(trains["t7c3"]), day.occupancy.bin_cm)
    template = module_template([fit.lattice], [fit.peak_covariance_cm2])
    match = PhaseMatcher(template, day.occupancy.defined, day.occupancy.bin_cm)
    phases_cm = match([day.occupancy.rate_map(each) for each in trains.values()])[0]
    spikes_s = [unit.spikes_s for unit in day.units.values()]
    assert find_splits(spikes_s, phases_cm, fit.lattice, day.occupancy).probability.max() < 0.01


def cells_of(*days):
    """Each unit's cell, given the trains by name in each session of one sorting, after its path's number."""
    sessions = [
        Session.from_arrays(session(path).time_s, session(path).xy_cm, trains, BOX, name=f"day{path}")
        for path, trains in days
    ]
    members = [
        Member(session=day, unit=unit, lattice=LATTICE, phase_cm=PHASE_CM)
        for day in sessions
        for unit in day.units.values()
    ]
    sortings = dict.fromkeys((day.name for day in sessions), "one")
    search = IdentitySearch(sessions=sessions, sortings=sortings, min_probability=0.7, seed=0)
    found = search(Module(units=tuple(members), lattice=LATTICE))
    return {str(unit): str(each.cell) for unit, each in found.items()}


@pytest.mark.parametrize("is_split", [False, True])
def test_a_pair_in_two_sessions_of_a_sorting_gets_one_answer_in_either_order(is_split, rng):
    cells = twins(rng)

    def recorded(path):
        trains = trains_of(cells, rng, path)
        return simulate.split_spikes(trains[0], "random", rng) if is_split else trains

    telling = 0, dict(zip("ab", recorded(0), strict=True))
    sparse = 1, {name: each[::40] for name, each in zip("ab", recorded(1), strict=True)}
    for days in ((telling, sparse), (sparse, telling)):
        found = cells_of(*days)
        assert len(set(found.values())) == (1 if is_split else 2)
        assert all(found[f"day0/{name}"] == found[f"day1/{name}"] for name in "ab")


def test_a_neighbour_that_appears_later_is_no_repeat_of_the_cell_beside_it(rng):
    cells = twins(rng)
    first, second = trains_of(cells, rng, 0), trains_of(cells, rng, 1)
    found = cells_of((0, {"a": first[0]}), (1, {"a": second[0], "b": second[1]}))
    assert found == {"day0/a": "day0/a", "day1/a": "day0/a", "day1/b": "day1/b"}

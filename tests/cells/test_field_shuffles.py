import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from planted import BOX, session

from gridpipe import simulate
from gridpipe.cells._field_kernels import STEPS, Floor, climb
from gridpipe.cells.correlograms import autocorrelogram
from gridpipe.cells.field_shuffles import Fields, FieldShuffleTest, sequential_p
from gridpipe.cells.grid_score import GridnessTest, ShiftScorer, gridness
from gridpipe.errors import InputError
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

ARENAS = {
    "box": BOX,
    "drum": Arena.circle(150),
    "wedge": Arena.polygon([[0, 0], [170, 0], [170, 50], [0, 130]]),
}


def bursty(cell, day, rng):
    return simulate.bursty_spike_times(cell, day.time_s, day.xy_cm, rng)


def lay_fields_slowly(fields, turns, peaks):
    nx = fields.floor.movable.shape[1]
    sources = np.arange(fields.floor.movable.size)
    free = np.flatnonzero(fields.floor.movable).tolist()
    queues = [[(field, at) for at in range(*fields.starts[field : field + 2])] for field in turns]
    for field, at in filter(None, itertools.chain(*itertools.zip_longest(*queues))):
        squared = np.sum(
            (np.column_stack(np.divmod(free, nx)) - peaks[field] / STEPS - fields.offsets[at]) ** 2, 1
        )
        sources[free.pop(np.argmin(squared))] = fields.bins[at]
    return sources


@pytest.mark.parametrize(
    ("seed", "size"),
    # The largest square whose keys fit 32 bits, and maps beyond it.
    [*((seed, None) for seed in range(12)), (0, (89, 89)), (1, (90, 90)), (2, (9, 255)), (3, (255, 40))],
)
def test_fields_are_laid_as_by_a_search_of_every_bin(seed, size):
    rng = np.random.default_rng(seed)
    shape = np.array(size or rng.integers(2, 24, 2))
    movable = rng.random(shape) < (900 / shape.prod() if size else rng.uniform(0.4, 1.2))
    fields = Fields.of(rng.random(shape).cumsum(seed % 2) % 4, Floor(movable), rng)
    n_fields = fields.starts.size - 1
    turns = np.array([rng.permutation(n_fields) for _ in range(2)])
    # Half bins give many ties.
    peaks = rng.integers(-2, 2 * shape + 2, (2, n_fields, 2)) * STEPS // 2
    laid = fields.floor.lay(fields.bins, fields.starts, STEPS * fields.offsets, turns, peaks)
    for shuffle in range(2):
        assert laid[shuffle].tolist() == lay_fields_slowly(fields, turns[shuffle], peaks[shuffle]).tolist()


def test_a_map_is_cut_along_its_valleys():
    y, x = np.indices((20, 30))
    heights = np.exp(-((y - 8) ** 2 + (x - 6) ** 2) / 30) + np.exp(-((y - 8) ** 2 + (x - 23) ** 2) / 30)
    heights[0, 0] = np.nan
    expected = np.where(x < 15, 8 * 30 + 6, 8 * 30 + 23)
    expected[0, 0] = 0
    assert climb(heights).tolist() == expected.ravel().tolist()
    assert np.unique(climb(np.zeros((5, 7)))).size == 1


def test_fields_put_back_in_their_places_give_the_map_again():
    rng = np.random.default_rng(0)
    fields = Fields.of(rng.random((15, 19)), Floor(np.ones((15, 19), bool)), rng)
    peaks = STEPS * np.column_stack(np.divmod(fields.bins[fields.starts[:-1]], 19))
    turns = rng.permutation(len(peaks))
    laid = fields.floor.lay(fields.bins, fields.starts, STEPS * fields.offsets, turns[None], peaks[None])
    assert laid[0].tolist() == list(range(15 * 19))


@pytest.mark.parametrize("arena", ARENAS)
def test_shuffles_move_visited_bins_and_are_scored_as_any_map(arena):
    rng, day = np.random.default_rng(1), session(0, ARENAS[arena], 300)
    occupancy, spikes = day.occupancy, bursty(simulate.patchy_cell(day.arena, rng), day, rng)
    counts, movable = occupancy.spike_counts(spikes), occupancy.defined & (occupancy.time_s > 0)
    assert np.any(occupancy.inside & ~movable)
    sources = Fields.of(occupancy.rate_map(spikes), Floor(movable), rng).shuffle(5, rng)
    assert (np.sort(sources) == np.arange(counts.size)).all()
    assert (sources[:, ~movable.ravel()] == np.flatnonzero(~movable)).all()

    expected = []
    for source in sources.reshape(5, *counts.shape):
        moved = [occupancy.binning.smooth(each.ravel()[source]) for each in (counts, occupancy.time_s)]
        rate_hz = np.divide(*moved, out=np.full(counts.shape, np.nan), where=occupancy.defined)
        expected.append(gridness(autocorrelogram(rate_hz)))
    scores = ShiftScorer(occupancy).moved_scores(counts, occupancy.time_s, sources)
    assert scores == pytest.approx(expected, abs=2e-3)
    own = GridnessTest(occupancy, shuffles=0)(spikes).gridness
    assert FieldShuffleTest(occupancy)(spikes).gridness == pytest.approx(own, abs=1e-4)


def test_sequential_p_values_are_exact():
    """Over every order of the data and six draws, each attainable p is reached just that often."""
    p = np.array([sequential_p(first, rest, 2)[0] for first, *rest in itertools.permutations(range(7))])
    assert np.unique(p) == pytest.approx([1 / 7, 2 / 7, 2 / 6, 2 / 5, 2 / 4, 2 / 3, 1])
    for level in np.unique(p):
        assert np.mean(p <= level) == pytest.approx(level)
    stopped, used = sequential_p(1.0, [0, np.nan, 1, 0, 2, 5], 2)
    assert (stopped, used.tolist()) == (0.5, [0, 1, 0, 2])


def test_patchy_cells_pass_at_the_level_and_stop_early():
    rng, day = np.random.default_rng(2), session()
    trains = [bursty(simulate.patchy_cell(BOX, rng), day, rng) for _ in range(250)]
    results = list(map(FieldShuffleTest(day.occupancy), trains))
    assert 0.02 <= np.mean([each.p <= 0.05 for each in results]) <= 0.09
    assert np.median([each.shuffled.size for each in results]) < 16


@pytest.mark.parametrize("arena", ARENAS)
def test_grid_cells_beat_field_shuffles(arena):
    rng, day = np.random.default_rng(3), session(0, ARENAS[arena])
    cells = simulate.plant_cells(day.arena, [simulate.ModulePlan(Lattice.hexagonal(50, 10), 8)], 0, rng)
    test = FieldShuffleTest(day.occupancy)
    assert max(test(bursty(each.cell, day, rng)).p for each in cells) <= 0.05


def test_a_result_depends_on_the_seed_and_on_no_other_call():
    rng, day = np.random.default_rng(4), session()
    trains = [bursty(simulate.patchy_cell(BOX, rng), day, rng) for _ in range(6)]
    alone = [FieldShuffleTest(day.occupancy)(each).shuffled.tolist() for each in trains]
    with ThreadPoolExecutor(3) as pool:
        together = [
            each.shuffled.tolist() for each in pool.map(FieldShuffleTest(day.occupancy), trains[::-1])
        ]
    assert together[::-1] == alone
    assert FieldShuffleTest(day.occupancy, seed=1)(trains[0]).shuffled.tolist() != alone[0]


def test_there_is_no_p_value_without_spikes_or_shuffles():
    occupancy = session().occupancy
    assert np.isnan(FieldShuffleTest(occupancy)([]).p)
    untested = FieldShuffleTest(occupancy, shuffles=0)(np.arange(1000.0))
    assert np.isfinite(untested.gridness)
    assert np.isnan(untested.p)


@pytest.mark.parametrize("bad", [{"shuffles": -1}, {"stop_after": 0}, {"smoothing_cm": -1}, {"seed": -1}])
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        FieldShuffleTest(session().occupancy, **bad)

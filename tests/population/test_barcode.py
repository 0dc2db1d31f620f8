import sys
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.spatial.distance import cdist
from shapes import population

from gridpipe import Support
from gridpipe.errors import AnalysisError, InputError
from gridpipe.plots import plot_barcode
from gridpipe.population import Barcode, barcode
from gridpipe.population.coactivity._point_cloud import StateBins, fuzzy_distances

pytest.importorskip("ripser")

WHOLE = Support([[0, 600]])
SMALL = {"points": 200, "moments": 3000, "density_neighbours": 200}
TINY = {"points": 40, "moments": 400, "density_neighbours": 30}


@cache
def trains(shape):
    return population(shape, 100, 600)


def same_bars(first, second):
    return all(map(np.array_equal, first.bars, second.bars))


def with_loops(lengths, shuffle_longest=np.nan):
    loops = np.column_stack([np.zeros(len(lengths)), lengths])
    bars = (np.array([[0, np.inf]]), loops, np.empty((0, 2)))
    return Barcode(bars, 50.0, np.full(3, shuffle_longest), int(shuffle_longest > 0), 60, 15_000)


@pytest.mark.parametrize(("shape", "n_loops"), [("ring", 1), ("independent", 0)])
def test_other_shapes_have_fewer_loops_than_a_torus(shape, n_loops):
    found = barcode(trains(shape), WHOLE, **SMALL)
    assert found.n_long[:2] == (1, n_loops)
    assert np.isnan([found.shuffle_longest, found.n_above_shuffles]).all()


def test_a_module_is_a_torus_and_its_shuffle_is_not():
    found = barcode(trains("torus"), WHOLE, shuffles=1, **SMALL)
    assert found.n_long == (1, 2, 1)
    assert np.all((found.shuffle_longest > 0) & (found.shuffle_longest < 2))
    assert np.all(found.n_above_shuffles >= found.n_long)


def test_spikes_outside_the_state_and_silent_cells_change_nothing():
    starts_s = np.arange(0.003, 590, 1.7)
    state = Support(np.column_stack([starts_s, starts_s + 0.6]))
    given = trains("ring")[:20]
    inside = [each[state.contains(each)][::-1] for each in given]
    first, second = (barcode(each, state, shuffles=1, **TINY) for each in (given, [[], *inside]))
    assert same_bars(first, second)
    assert np.array_equal(first.shuffle_longest, second.shuffle_longest)
    assert second.n_cells == 20


def test_the_seed_moves_only_the_shuffles():
    first, second = (barcode(trains("ring")[:20], WHOLE, shuffles=1, seed=each, **TINY) for each in (0, 1))
    assert same_bars(first, second)
    assert not np.array_equal(first.shuffle_longest, second.shuffle_longest)


def test_smoothing_follows_the_clock_across_gaps():
    bins = StateBins(Support([[5, 6], [6.05, 7], [1e6, 1e6 + 1]]), 0.01, 0.05)
    centres_s = 0.005 + np.r_[500:600, 605:700, 10**8 : 10**8 + 100] / 100
    lags_s = centres_s[:, None] - [5.995, 6.995]
    expected = np.exp(-0.5 * (lags_s / 0.05) ** 2).sum(axis=1) / (5 * np.sqrt(2 * np.pi))
    smoothed = bins.smoothed(bins.of_spikes(np.array([4, 5.995, 6.02, 6.995, 2e6])))
    assert smoothed == pytest.approx(expected, abs=2e-5)


def test_distances_equal_their_definition(rng):
    points = rng.normal(size=(30, 6))
    links = np.zeros((30, 30))
    for point, distances in enumerate(cdist(points, points, "cosine")):
        nearest = np.argsort(distances)[1:12]
        near = distances[nearest]
        width = brentq(lambda each, near=near: np.exp(-near / each).sum() - np.log2(12), 1e-3, 10)
        links[point, nearest] = np.exp(-near / width)
    found = fuzzy_distances(points / np.linalg.norm(points, axis=1, keepdims=True), 12)
    assert np.exp(-found) == pytest.approx(1 - (1 - links) * (1 - links.T) + np.eye(30))


@pytest.mark.parametrize(
    ("lengths", "shuffle_longest", "n_long"),
    [
        ([8, 7, 3.3, 2.6, 2], np.nan, 2),
        ([8, 7, 3.3, 2.6, 2], 1.2, 2),
        ([8, 7, 1], 7.5, 0),
        ([3.1, 2.9, 1], np.nan, 0),
        ([9, 6.5, 5, 4, 3, 2, 1], np.nan, 0),
        ([np.inf, 2], np.nan, 1),
        ([], np.nan, 0),
    ],
)
def test_long_bars_stand_clear_of_the_rest(lengths, shuffle_longest, n_long):
    assert with_loops(lengths, shuffle_longest).n_long == (1, n_long, 0)


def test_too_little_data_gives_the_reason():
    given = trains("ring")[:20]
    crumbs = Support(np.arange(0, 600, 0.02)[:, None] + [0, 0.005])
    for spikes_s, during, reason in [
        (given[:9], WHOLE, "at least 10 cells"),
        (given, Support([[0, 5]]), "at least 8 s"),
        (given, Support([]), "at least 8 s"),
        (given, crumbs, "160 moments"),
        ([[1.0]] * 20, WHOLE, "160 moments"),
        (given[:1] * 20, WHOLE, "copies"),
    ]:
        with pytest.raises(AnalysisError, match=reason):
            barcode(spikes_s, during, **TINY)


def test_wrong_arguments_are_named():
    with pytest.raises(InputError, match="a start and an end"):
        barcode([], Support.everything())
    with pytest.raises(InputError, match="finite"):
        barcode([[np.nan]], WHOLE)
    with pytest.raises(InputError, match="neighbours"):
        barcode([], WHOLE, neighbours=1201)


def test_a_missing_ripser_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ripser", None)
    with pytest.raises(InputError, match=r"gridpipe\[topology\]"):
        barcode([], WHOLE)


def test_the_plot_draws_long_bars_thick_and_endless_ones_to_the_edge():
    ax = Figure().subplots()
    plot_barcode(ax, with_loops([8, 7, 1]))
    assert [each.get_width() for each in ax.patches] == pytest.approx([ax.get_xlim()[1], 8, 7, 1])
    assert [each.get_height() for each in ax.patches] == pytest.approx([0.7, 0.7, 0.7, 0.3])

"""Place cells on a torus, or on a plane, so that their distances explain their correlations.

The model of two cells' correlation is a_i a_j K(x_i - x_j) + g_i g_j. K falls with distance, `a` is how
strongly a cell is tuned, and `g` is how strongly it follows a gain that all cells share.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.linalg import eigh

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.population.coactivity._descent import descend
from gridpipe.space.lattice import WAVE_ORDERS, Lattice

#: The torus, with phases in turns along its two vectors.
UNIT_LATTICE = Lattice.hexagonal(1.0)
#: The three shortest waves and the next three, in radians a turn.
WAVES = 2 * np.pi * WAVE_ORDERS[:6]
#: Their shares of the kernel, for fields whose SD is about 0.14 of the scale.
_WAVE_SHARES = np.repeat([0.9, 0.1], 3) / 3
_WAVE_SIZES = np.sqrt(np.tile(_WAVE_SHARES, 2))
#: The SD of the Gaussian that is most like that kernel, in scales.
_KERNEL_SD = 0.22
_GRID_SIDE = 14
#: The search turns the leading eigenvectors from this many starts, on at most this many cells.
_SEARCHES, _SEARCH_STEPS, _SEARCH_CELLS = 24, 25, 80
#: This many of its results are refined.
_STARTS = 5
_MAX_STEPS = 50
#: The most loadings that a cell can be given.
MAX_RANK = 9


def _largest_eigenvectors(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    """The values and the vectors, the largest last."""
    return eigh(matrix, subset_by_index=(max(len(matrix) - count, 0), len(matrix) - 1), driver="evx")


def _leading(matrix: Floats, rank: int) -> Floats:
    values, vectors = _largest_eigenvectors(matrix, rank)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


@dataclass(frozen=True, eq=False)
class Correlations:
    """Symmetric (cells, cells) correlations, which are 0 wherever `known` is 0."""

    values: Floats
    known: Floats

    @classmethod
    def of(cls, values: Floats, usable: Bools) -> Correlations:
        known = np.isfinite(values) & usable
        return cls(np.where(known, values, 0), known.astype(float))

    def of_cells(self, cells: Ints) -> Correlations:
        return Correlations(self.values[np.ix_(cells, cells)], self.known[np.ix_(cells, cells)])

    @property
    def double_centred(self) -> Floats:
        means = self.values.mean(axis=0)
        return self.values - means - means[:, None] + means.mean()

    @cached_property
    def single(self) -> Correlations:
        """In single precision, which is far finer than the noise."""
        return Correlations(*(each.astype(np.float32, copy=False) for each in (self.values, self.known)))

    @cached_property
    def _unfilled_loadings(self) -> Floats:
        return _leading(self.values, MAX_RANK)

    def loadings(self, rank: int) -> Floats:
        """(cells, rank) vectors whose products give the correlations. Unknown ones are filled in."""
        loadings = self._unfilled_loadings[:, :rank]
        for _ in range(2):
            loadings = _leading(np.where(self.known, self.values, loadings @ loadings.T), rank)
        return loadings

    def squared_error(self, predicted: Floats) -> float:
        return float(np.sum(self.known * (self.values - predicted) ** 2))


@dataclass(frozen=True, eq=False)
class Embedding:
    #: (cells, 2): turns on a torus, and SDs of the kernel on a plane.
    places: Floats
    tuning: Floats
    gain: Floats
    #: What a plane's kernel loses everywhere, since cells that fire apart are anticorrelated. None on a
    #: torus.
    floor: float | None = None

    @cached_property
    def shortest_waves(self) -> Floats:
        """(cells, 6): how much each cell takes of the cosines and sines of a torus's three shortest waves."""
        return wave_features(self.places)[:, [0, 1, 2, 6, 7, 8]] * self.tuning[:, None]

    @cached_property
    def predicted(self) -> Floats:
        kernel = torus_kernel(self.places) if self.floor is None else _bumps(self.places) - self.floor
        return kernel * np.outer(self.tuning, self.tuning) + np.outer(self.gain, self.gain)


def wave_features(phases: Floats) -> Floats:
    """(cells, 12) cosines and sines, whose products between two cells sum to the torus's kernel."""
    angles = phases @ WAVES.T
    return np.hstack([np.cos(angles), np.sin(angles)]) * _WAVE_SIZES


def torus_kernel(phases: Floats) -> Floats:
    features = wave_features(phases)
    return features @ features.T


@cache
def torus_grid(side: int) -> Floats:
    """(side * side, 2) phases at the middles of equal tiles. The second phase changes fastest."""
    return (np.indices((side, side)).reshape(2, -1).T + 0.5) / side


def _bumps(places: Floats) -> Floats:
    lengths = np.sum(places**2, axis=1) / 2
    # Numbers near the smallest that can be held are slow to work with.
    return np.exp(np.maximum(places @ places.T - lengths - lengths[:, None], -30))


def refine(
    starts: Sequence[Embedding], data: Sequence[Correlations], steps: int = _MAX_STEPS
) -> list[Embedding]:
    """Lower each start's squared error on its data. All lie on a torus, or all on a plane."""
    n, is_torus = len(starts[0].places), starts[0].floor is None
    slopes_of = _on_torus if is_torus else _on_plane
    # The steps are even if every number changes the model by about as much.
    stretches = np.ones((len(starts), 4 * n + 1), np.float32)
    for row, start in zip(stretches, starts, strict=True):
        row[: 2 * n] = (5 if is_torus else 1) * max(float(np.mean(start.tuning)), 0.05)
        row[-1] = row[0] ** 2 * np.sqrt(n)

    def errors_and_slopes(x: Floats, numbers: Ints) -> tuple[Floats, Floats]:
        errors, slopes = slopes_of(x / stretches[numbers], [data[each].single for each in numbers])
        return errors, slopes / stretches[numbers]

    x = np.array([[*each.places.T, each.tuning, each.gain] for each in starts]).reshape(len(starts), -1)
    x = np.column_stack([x, [each.floor or 0 for each in starts]]).astype(np.float32)
    lower = np.where(np.arange(4 * n + 1) < 2 * n, -np.inf, 0).astype(np.float32)
    found = descend(errors_and_slopes, x * stretches, lower, steps).astype(float) / stretches
    return [
        Embedding(
            places=each[: 2 * n].reshape(2, n).T,
            tuning=each[2 * n : 3 * n],
            gain=each[3 * n : -1],
            floor=None if is_torus else each[-1],
        )
        for each in found
    ]


def _on_torus(x: Floats, data: Sequence[Correlations]) -> tuple[Floats, Floats]:
    """The squared errors and their slopes.

    A row of `x` holds the cells' first coordinates, their second, their tuning, their gain, and the floor.
    """
    by_cell, waves = x[:, :-1].reshape(len(x), 4, -1), WAVES.astype(x.dtype)
    angles = waves @ by_cell[:, :2]
    features = np.concatenate([np.cos(angles), np.sin(angles)], axis=1) * _WAVE_SIZES[:, None].astype(x.dtype)
    factors = np.concatenate([features * by_cell[:, 2:3], by_cell[:, 3:]], axis=1)
    errors, pulls = np.empty(len(x)), np.empty_like(factors)
    # With a copy, NumPy takes the general product, which is quicker here than the symmetric one.
    for row, (own, transposed, each) in enumerate(
        zip(factors, factors.swapaxes(1, 2).copy(), data, strict=True)
    ):
        misses = transposed @ own
        misses *= each.known
        misses -= each.values
        errors[row], pulls[row] = np.vdot(misses, misses), own @ misses
    by_angle = pulls[:, 6:12] * factors[:, :6] - pulls[:, :6] * factors[:, 6:12]
    by_tuning = np.sum(pulls[:, :12] * features, axis=1)
    by_place = (waves.T @ by_angle).reshape(len(x), -1)
    return errors, 4 * np.hstack([by_place, by_tuning, pulls[:, 12], np.zeros_like(x[:, -1:])])


def _on_plane(x: Floats, data: Sequence[Correlations]) -> tuple[Floats, Floats]:
    """As `_on_torus`."""
    errors, slopes = np.empty(len(x)), np.empty_like(x)
    for row, each in enumerate(data):
        by_cell, floor = x[row, :-1].reshape(4, -1), x[row, -1]
        places, tuning, gain = by_cell[:2], by_cell[2], by_cell[3]
        bumps = _bumps(places.T)
        misses = bumps * tuning * tuning[:, None]
        misses += np.column_stack([gain, -floor * tuning]) @ np.array([gain, tuning])
        misses *= each.known
        misses -= each.values
        near = np.vstack([places * tuning, tuning]) @ (misses * bumps)
        everywhere = misses @ tuning
        by_place = tuning * (near[:2] - near[2] * places)
        errors[row] = np.vdot(misses, misses)
        slopes[row, :-1] = 4 * np.concatenate([*by_place, near[2] - floor * everywhere, misses @ gain])
        slopes[row, -1] = -2 * tuning @ everywhere
    return errors, slopes


def _reseated(now: Embedding, data: Correlations) -> Embedding:
    """Move each cell that would fit better elsewhere on the torus, which small steps cannot do."""
    grid = torus_grid(_GRID_SIDE)
    shapes = wave_features(grid) @ (wave_features(now.places) * now.tuning[:, None]).T
    rest = data.values - data.known * np.outer(now.gain, now.gain)
    overlaps, norms = rest @ shapes.T, data.known @ shapes.T**2 + 1e-12
    explained = np.maximum(overlaps, 0) ** 2 / norms
    cells, best = np.arange(len(rest)), explained.argmax(axis=1)
    errors = np.sum(data.known * (data.values - now.predicted) ** 2, axis=1)
    moves = np.sum(rest**2, axis=1) - explained[cells, best] < errors
    tuning = np.clip(overlaps[cells, best] / norms[cells, best], 0, 1)
    places = np.where(moves[:, None], grid[best], now.places)
    return replace(now, places=places, tuning=np.where(moves, tuning, now.tuning))


def _searched(data: Correlations, rng: np.random.Generator) -> list[Embedding]:
    """Rough embeddings, the best first.

    The loadings on seven eigenvectors are the six shortest waves and the gain, but turned. So the cells'
    nearest phases and the best turn are found in alternation.
    """
    loadings = data.loadings(7)
    grid = torus_grid(_GRID_SIDE)
    tiles = np.hstack([np.cos(grid @ WAVES[:3].T), np.sin(grid @ WAVES[:3].T)]) / np.sqrt(3)
    used = loadings[rng.permutation(len(loadings))[:_SEARCH_CELLS]]

    def nearest(turned: Floats) -> tuple[Ints, Floats, Floats]:
        matches = turned[..., :6].astype(np.float32) @ tiles.T.astype(np.float32)
        best = matches.argmax(axis=-1)
        return best, np.sum(turned[..., :6] * tiles[best], axis=-1), np.maximum(turned[..., 6], 0)

    products = rng.standard_normal((_SEARCHES, 7, 7))
    products[:, :, 6] = used.sum(axis=0)
    for _ in range(_SEARCH_STEPS):
        left, sizes, right = np.linalg.svd(products)
        best, tuning, gain = nearest(used @ left @ right)
        products = used.T @ np.concatenate([tiles[best] * tuning[..., None], gain[..., None]], axis=-1)
    chosen = np.argsort(-sizes.sum(axis=1), kind="stable")[:_STARTS]
    found = zip(*nearest(loadings @ (left @ right)[chosen]), strict=True)
    return [Embedding(grid[best], tuning, gain + 0.01) for best, tuning, gain in found]


def _best(options: list[Embedding], data: Correlations) -> Embedding:
    return min(options, key=lambda each: data.squared_error(each.predicted))


def fit_torus(data: Correlations, rng: np.random.Generator) -> Embedding:
    """Find the phases, up to a shift and the symmetries of the lattice."""
    best = _best(refine(_searched(data, rng), [data] * _STARTS, _MAX_STEPS // 3), data)
    for _ in range(2):
        best = _best([best, *refine([_reseated(best, data)], [data])], data)
    return replace(best, places=best.places % 1)


def _plane_error(plane: Embedding, data: Correlations) -> float:
    """In single precision, and without keeping the prediction."""
    places, tuning, gain = (each.astype(np.float32) for each in (plane.places, plane.tuning, plane.gain))
    return data.single.squared_error(Embedding(places, tuning, gain, float(plane.floor or 0)).predicted)


def fit_plane(data: Correlations, torus: Embedding) -> Embedding:
    """Fit a plane, starting from the torus cut open where that costs least.

    If the cells lie on a plane, the torus has found it too, so the plane never loses for want of a search.
    """
    centres = torus_grid(6)
    offsets = UNIT_LATTICE.wrap((torus.places - centres[:, None]) @ UNIT_LATTICE.basis_cm)
    floor = 2 * np.pi * _KERNEL_SD**2 / UNIT_LATTICE.area_cm2
    cuts = [
        Embedding(each / _KERNEL_SD, torus.tuning / np.sqrt(1 - floor), torus.gain, floor) for each in offsets
    ]
    spread = _largest_eigenvectors(data.double_centred, 2)[1] * 1.5 * np.sqrt(len(data.values))
    starts = [min(cuts, key=lambda each: _plane_error(each, data)), replace(cuts[0], places=spread)]
    return _best(refine(starts, [data] * len(starts)), data)

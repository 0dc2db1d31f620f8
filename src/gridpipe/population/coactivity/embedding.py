"""Place cells on a torus, or on a plane, so that their distances explain their correlations.

The model of two cells' correlation is a_i a_j K(x_i - x_j) + g_i g_j. K falls with distance, `a` is how
strongly a cell is tuned, and `g` is how strongly it follows a gain that all cells share.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.optimize import Bounds, minimize

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.space.lattice import WAVE_ORDERS, Lattice

#: The torus, with phases in turns along its two vectors.
UNIT_LATTICE = Lattice.hexagonal(1.0)
#: The three shortest waves and the next three, in radians a turn.
WAVES = 2 * np.pi * WAVE_ORDERS[:6]
#: Their shares of the kernel, for fields whose SD is about 0.14 of the scale.
_WAVE_SHARES = np.repeat([0.9, 0.1], 3) / 3
#: The SD of the Gaussian that is most like that kernel, in scales.
_KERNEL_SD = 0.22
_GRID_SIDE = 14
#: The search turns the leading eigenvectors from this many starts, on at most this many cells.
_SEARCHES, _SEARCH_STEPS, _SEARCH_CELLS = 24, 25, 80
#: This many of its results are refined.
_STARTS = 5
_MAX_STEPS = 50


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

    def loadings(self, rank: int) -> Floats:
        """(cells, rank) vectors whose products give the correlations. Unknown ones are filled in."""
        filled = self.values
        for _ in range(3):
            values, vectors = np.linalg.eigh(filled)
            loadings = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :rank]
            filled = np.where(self.known, self.values, loadings @ loadings.T)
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
    return np.hstack([np.cos(angles), np.sin(angles)]) * np.sqrt(np.tile(_WAVE_SHARES, 2))


def torus_kernel(phases: Floats) -> Floats:
    features = wave_features(phases)
    return features @ features.T


@cache
def torus_grid(side: int) -> Floats:
    """(side * side, 2) phases at the middles of equal tiles. The second phase changes fastest."""
    return (np.indices((side, side)).reshape(2, -1).T + 0.5) / side


def _bumps(places: Floats) -> Floats:
    lengths = np.sum(places**2, axis=1) / 2
    return np.exp(places @ places.T - lengths - lengths[:, None])


def refine(start: Embedding, data: Correlations, steps: int = _MAX_STEPS) -> Embedding:
    """Lower the squared error, in continuous coordinates."""
    n, is_torus = len(start.places), start.floor is None
    # The steps are even if every number changes the model by about as much.
    stretch = (5 if is_torus else 1) * max(float(np.mean(start.tuning)), 0.05)
    floor_stretch = stretch**2 * np.sqrt(n)

    def unpacked(x: Floats) -> Embedding:
        floor = None if is_torus else x[-1] / floor_stretch
        return Embedding(x[: 2 * n].reshape(n, 2) / stretch, x[2 * n : 3 * n], x[3 * n : 4 * n], floor)

    def error_and_slopes(x: Floats) -> tuple[float, Floats]:
        now = unpacked(x)
        error, by_place, by_tuning, by_gain, by_floor = (_on_torus if is_torus else _on_plane)(now, data)
        slopes = [by_place.ravel() / stretch, by_tuning, by_gain, np.array([by_floor / floor_stretch])]
        return error, np.concatenate(slopes)

    x = np.concatenate(
        [start.places.ravel() * stretch, start.tuning, start.gain, [(start.floor or 0) * floor_stretch]]
    )
    bounds = Bounds(np.where(np.arange(x.size) < 2 * n, -np.inf, 0), np.inf)
    options = {"maxiter": steps, "ftol": 1e-4, "maxcor": 6}
    return unpacked(
        minimize(error_and_slopes, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    )


#: The squared error, and its slopes by the places, the tuning, the gain and the floor.
_Slopes = tuple[float, Floats, Floats, Floats, float]


def _on_torus(now: Embedding, data: Correlations) -> _Slopes:
    features = wave_features(now.places)
    factors = np.column_stack([features * now.tuning[:, None], now.gain])
    misses = data.known * (factors @ factors.T) - data.values
    pulls = 4 * misses @ factors
    by_angle = pulls[:, 6:12] * factors[:, :6] - pulls[:, :6] * factors[:, 6:12]
    by_tuning = np.sum(pulls[:, :12] * features, axis=1)
    return float(np.vdot(misses, misses)), by_angle @ WAVES, by_tuning, pulls[:, 12], 0.0


def _on_plane(now: Embedding, data: Correlations) -> _Slopes:
    bumps, tuning, floor = _bumps(now.places), now.tuning, now.floor or 0.0
    weights = np.outer(tuning, tuning)
    misses = data.known * ((bumps - floor) * weights + np.outer(now.gain, now.gain)) - data.values
    pulls = misses * bumps
    near = pulls @ np.column_stack([now.places * tuning[:, None], tuning])
    by_place = 4 * tuning[:, None] * (near[:, :2] - near[:, 2:] * now.places)
    everywhere = misses @ tuning
    by_tuning = 4 * (near[:, 2] - floor * everywhere)
    by_floor = -2 * float(tuning @ everywhere)
    return float(np.vdot(misses, misses)), by_place, by_tuning, 4 * misses @ now.gain, by_floor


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
    best = _best([refine(each, data, _MAX_STEPS // 3) for each in _searched(data, rng)], data)
    for _ in range(2):
        best = _best([best, refine(_reseated(best, data), data)], data)
    return replace(best, places=best.places % 1)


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
    spread = np.linalg.eigh(data.double_centred)[1][:, -2:] * 1.5 * np.sqrt(len(data.values))
    starts = [_best(cuts, data), replace(cuts[0], places=spread)]
    return _best([refine(each, data) for each in starts], data)

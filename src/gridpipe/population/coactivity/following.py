"""Which module a unit follows by co-activity, and which cells form a module that no map shows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform
from scipy.special import fdtrc

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.population.coactivity.activity import Activity
from gridpipe.population.coactivity.embedding import WAVES, torus_grid, wave_features
from gridpipe.population.coactivity.position import Fluctuations
from gridpipe.population.coactivity.torus import MIN_CELLS

_N_WAVES, _GRID_SIDE = 6, 16
#: The test over time cuts the session into at most this many blocks.
_MAX_BLOCKS = 60
#: Cells form a group while their squared correlations average this many times the noise...
_LINKS = (1.0, 2.0, 4.0)
#: ...and no single pair counts for more than this, so that a split cell joins no two groups.
_MAX_LINK = 12.0


@dataclass(frozen=True, eq=False)
class Following:
    """For each unit: how well its co-activity with a module's cells is explained by their phases."""

    p: Floats
    #: The share of the variance that the phases explain.
    explained: Floats


def _by_block(first: Floats, second: Floats, n_blocks: int) -> Floats:
    """(blocks, first's cells, second's cells): the sums of the products of two (cells, bins) arrays."""
    size = first.shape[1] // n_blocks
    one, other = (each[:, : size * n_blocks].reshape(len(each), n_blocks, size) for each in (first, second))
    return one.transpose(1, 0, 2) @ other.transpose(1, 2, 0)


def following(units: Fluctuations, module: Fluctuations, phases: Floats, is_other: Bools) -> Following:
    """Test whether each unit fires most with the module's cells of one phase.

    `is_other` has the shape (units, cells), and is false where a unit is that very cell. Two tests must both
    reject: one over blocks of time, which chance co-activity fails, and one over the module's cells, which
    a link to just a few of them fails.
    """
    n_cells, n_blocks = len(phases), min(int(module.activity.blocks[-1]) + 1, _MAX_BLOCKS)
    weights = 1 / np.sqrt(np.einsum("ij,ij->i", module.left, module.left) + 1e-9)[:, None]
    angles = phases @ WAVES[:3].T
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    basis = np.linalg.qr(waves - waves.mean(axis=0))[0]
    together = _by_block(units.left, module.left, n_blocks)
    expected = _by_block(units.expected, module.expected, n_blocks)
    for each in (together, expected):
        each *= weights.T * is_other
    gain_variance = together.sum(axis=0).sum(axis=1) / np.maximum(expected.sum(axis=0).sum(axis=1), 1e-12)
    expected *= gain_variance[:, None]
    together -= expected
    in_blocks = (together @ basis.astype(np.float32)).astype(float).transpose(1, 0, 2)
    in_all = in_blocks.sum(axis=1)

    # Hotelling's test, written with the share of the blocks' squares that their mean holds.
    spread = np.linalg.pinv(in_blocks.transpose(0, 2, 1) @ in_blocks, hermitian=True)
    steady = np.einsum("ui,uij,uj->u", in_all, spread, in_all) / n_blocks
    # Only the part that has the shape of one field counts, which makes the test over cells conservative.
    fields = wave_features(torus_grid(_GRID_SIDE)) @ wave_features(phases).T @ basis
    best = np.max(in_all @ (fields / np.linalg.norm(fields, axis=1, keepdims=True)).T, axis=1)
    explained = best**2 / np.maximum(n_cells * together.sum(axis=0).var(axis=1), 1e-30)
    p = np.maximum(_f_test(steady, n_blocks - _N_WAVES), _f_test(explained, n_cells - _N_WAVES - 1))
    return Following(np.where(units.activity.is_active, p, np.nan), explained)


def _f_test(share: Floats, n_free: int) -> Floats:
    return fdtrc(_N_WAVES, n_free, share / _N_WAVES / (np.maximum(1 - share, 1e-12) / n_free))


def _without_gain(activity: Activity) -> Floats:
    """Correlations after each cell's part in the activity of all is taken out."""
    values = activity.standardised(np.sqrt(activity.counts))
    common = values.mean(axis=0)
    values -= np.outer(values @ common / (common @ common + 1e-12), common)
    return np.nan_to_num(activity.mean_products(activity.standardised(values)))


def coactive_groups(activity: Activity) -> Iterator[Ints]:
    """Groups of cells with strong correlations of either sign. A later one may lie in an earlier one."""
    if len(activity.counts) < MIN_CELLS:
        return
    first, second = (_without_gain(activity.half(which)) for which in (0, 1))
    noise = np.sqrt(np.mean((first - second) ** 2, axis=1) / 2 + 1e-12)
    links = np.clip(first * second / np.outer(noise, noise), -_MAX_LINK, _MAX_LINK)
    tree = linkage(squareform(_MAX_LINK - links, checks=False), "average")
    seen = set()
    for least in _LINKS:
        labels = fcluster(tree, _MAX_LINK - least, "distance")
        for label in np.flatnonzero(np.bincount(labels) >= MIN_CELLS):
            cells = np.flatnonzero(labels == label)
            if cells.tobytes() not in seen:
                seen.add(cells.tobytes())
                yield cells

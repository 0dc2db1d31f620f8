"""What one module adds to a study's evidence on phases: one statistic, with its draws under each null.

The statistic is the structure factor at the lattice's three shortest waves, less the 1 that every cell has
with itself. It is 0 on average for uniform phases, and a cluster anywhere raises it.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import AnalysisError
from gridpipe.population.uniformity.blocks import Blocks
from gridpipe.population.uniformity.pairs import Pairs, Sampler
from gridpipe.population.uniformity.torus import BINS
from gridpipe.space.lattice import WAVE_ORDERS, Lattice
from gridpipe.space.site import Site

MIN_CELLS = 3
#: The radii of the curves, in scales.
RADII = np.arange(1, 17) / 32
_CURVE_DRAWS, _POWER_DRAWS = 199, 400
#: The least pool of selected phases, in all and for each cell.
_MIN_POOL, _MIN_POOL_PER_CELL = 50, 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Contribution:
    """In each array of draws, the first value is the observed one."""

    n_cells: int
    #: Over all pairs, against independent uniform phases.
    plain: Floats
    #: Over pairs from different anatomical blocks, against shifted blocks that pass the same selection.
    controlled: Floats
    #: The same with sessions as blocks; `controlled` again if there is one session.
    by_session: Floats
    has_anatomy: bool
    has_selection: bool
    #: (2, draws): the controlled statistic of modules with a planted cluster, and the variance of its null.
    planted: Floats
    #: (draws, radii): the controlled K function, in squared scales; empty with too few pairs.
    k: Floats


def _waves(patterns: Floats) -> Floats:
    angles = (2 * np.pi * (patterns - np.floor(patterns)) @ WAVE_ORDERS[:3].T).astype(np.float32)
    waves = np.empty(angles.shape, np.complex64)
    waves.real, waves.imag = np.cos(angles), np.sin(angles)
    return waves


def _statistic(patterns: Floats, blocks: Blocks) -> Floats:
    """Of (draws, cells, 2) phases in the blocks' order."""
    waves = _waves(patterns)
    running = np.cumsum(waves, axis=1)
    partners = running[:, -1:] - running[:, blocks.first_partners - 1]
    return 2 * np.real(waves * partners.conj()).mean(axis=(1, 2), dtype=float)


def _with_null(
    phases: Floats, blocks: Blocks, pool: Floats | None, draws: int, rng: np.random.Generator
) -> Floats:
    """The observed pattern, and then patterns in which each block has moved as a whole.

    With a pool of selected phases, a block moves so that its first cell lands on one of them.
    """
    ordered = phases[blocks.order]
    _, firsts, numbers = np.unique(blocks.numbers, return_index=True, return_inverse=True)
    if pool is None:
        targets = rng.random((draws, firsts.size, 2))
    else:
        targets = np.array([pool[rng.choice(len(pool), firsts.size, replace=False)] for _ in range(draws)])
    return np.concatenate([ordered[None], ordered + (targets - ordered[firsts])[:, numbers]])


def _planted(cluster: Sampler, blocks: Blocks, rng: np.random.Generator) -> Floats:
    n = len(blocks.order)
    dealt = rng.permuted(np.tile(np.arange(n), (_POWER_DRAWS, 1)), axis=1)
    patterns = rng.permutation(np.take_along_axis(cluster(rng, _POWER_DRAWS, n), dealt[..., None], axis=1))
    firsts = np.unique(blocks.numbers, return_index=True)[1]
    powers = np.abs(np.add.reduceat(_waves(patterns), firsts, axis=1)) ** 2
    variance = np.sum(powers.sum(axis=1) ** 2 - np.sum(powers**2, axis=1), axis=1) / (3 * n) ** 2
    return np.array([_statistic(patterns, blocks), np.maximum(variance, 0)])


def _k_function(patterns: Floats, blocks: Blocks) -> Floats:
    n = patterns.shape[1]
    with suppress(AnalysisError):
        pairs = Pairs(Lattice.hexagonal(1.0), n, np.column_stack([blocks.first_partners, np.full(n, n)]))
        return pairs(patterns[: _CURVE_DRAWS + 1], np.round(RADII / pairs.r_max_cm * BINS).astype(int))[1]
    return np.empty((0, RADII.size))


def contribution(
    phases: Floats,
    sites: Sequence[Site],
    sessions: Sequence[str],
    *,
    survivors: Floats | None,
    unseen_repeats: float,
    cluster: Sampler,
    draws: int,
    rng: np.random.Generator,
) -> Contribution:
    """`phases` of the distinct cells and of the selection's `survivors` are in turns.

    `unseen_repeats` is the expected number of cells that repeat another and were not recognised. Each adds
    one perfect pair, unless anatomy has put the two into one block.
    """
    n = len(phases)
    if n < MIN_CELLS:
        raise AnalysisError(f"too few cells ({n})")
    pool = (
        survivors
        if survivors is not None and len(survivors) >= max(_MIN_POOL, _MIN_POOL_PER_CELL * n)
        else None
    )
    alone, anatomy = Blocks.by_label([""] * n), Blocks.by_anatomy(sites)
    unplaced = np.mean([not (site.tetrode or site.shank or np.isfinite(site.depth_um)) for site in sites])
    patterns = _with_null(phases, anatomy, pool, draws, rng)
    by_session = controlled = _statistic(patterns, anatomy)
    controlled[0] -= 2 * unplaced * unseen_repeats / n
    if len(set(sessions)) > 1:
        days = Blocks.by_label(sessions)
        by_session = _statistic(_with_null(phases, days, pool, draws, rng), days)
    return Contribution(
        n_cells=n,
        plain=_statistic(_with_null(phases, alone, None, draws, rng), alone),
        controlled=controlled,
        by_session=by_session,
        has_anatomy=bool(unplaced < 0.5),
        has_selection=pool is not None,
        planted=_planted(cluster, anatomy, rng),
        k=_k_function(patterns, anatomy).astype(np.float32),
    )

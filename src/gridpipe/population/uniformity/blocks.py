"""L-tests whose null shifts whole blocks of cells: tetrodes, sessions, or stretches of a probe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, require_range
from gridpipe._numerics.montecarlo import generator, p_value
from gridpipe.errors import AnalysisError, InputError
from gridpipe.population.uniformity.controls import neighbour_test
from gridpipe.population.uniformity.pairs import Pairs, as_fractions, shifted_blocks
from gridpipe.space.lattice import Lattice
from gridpipe.space.site import Site

__all__ = ["BlockTest", "block_test", "probe_test"]

#: Every cut may sever a patch of shared phase, so a probe is cut into no more blocks than power needs.
_PROBE_BLOCKS = 4
_MIN_STRETCH_UM = 150.0
#: Where neighbours agree at this level, a stretch spans at least so many times their reach.
_REACH_ALPHA = 0.05
_STRETCH_REACHES = 6
#: Two cells of one shank form a pair only if they lie this many stretches apart.
_GUARD_STRETCHES = 0.5
#: The distances within which neighbours are searched for a shared phase.
_REACHES_UM = (25.0, 50.0, 100.0, 200.0, 400.0, 800.0, math.inf)
#: The level at which patches are taken to reach across shanks.
_ACROSS_SHANKS_ALPHA = 0.02


@dataclass(frozen=True)
class BlockTest:
    """The result of `block_test` or `probe_test`. A p-value that cannot be had is NaN.

    Attributes
    ----------
    p : float
        The L-test on pairs from different blocks, against rigid shifts of the blocks.
    clustered : bool
        Whether those pairs are closer than chance, and not further apart.
    dependence_p : float
        Whether cells of one block, or neighbours on a shank, are closer in phase than others.
    n_cells, n_blocks : int
        The cells that were used, and their blocks.
    effective_blocks : float
        The number of equal blocks in which two cells would as often share a block.
    status : str
        `ok`, or why `p` is NaN.
    """

    p: float = math.nan
    clustered: bool = True
    dependence_p: float = math.nan
    n_cells: int = 0
    n_blocks: int = 0
    effective_blocks: float = 0.0
    status: str = "ok"


def _labels(name: str, labels: Sequence[object], n: int) -> np.ndarray:
    if len(labels) != n:
        raise InputError(f"{name} must hold one label for each of the {n} phases; got {len(labels)}.")
    return np.array([str(label) for label in labels], dtype=str)


def _ends(ordered: Ints) -> Ints:
    return np.searchsorted(ordered, ordered, "right")


def _shift_test(
    points: Floats, lattice: Lattice, blocks: Ints, first_partners: Ints, simulations: int, seed: int
) -> BlockTest:
    """The points are sorted by block, and each is paired with all from its first partner on."""
    n = len(points)
    sizes = np.unique(blocks, return_counts=True)[1]
    test = BlockTest(n_cells=n, n_blocks=len(sizes), effective_blocks=float(n**2 / np.sum(sizes**2)))
    if len(sizes) == 1:
        return replace(test, status="all cells are in one block")
    try:
        pairs = Pairs(lattice, n, np.column_stack([first_partners, np.full(n, n)]))
    except AnalysisError as error:
        return replace(test, status=str(error))
    extreme_cm = float(pairs(points[None])[0][0])
    null_cm = pairs.simulated_tau_cm(simulations, seed, shifted_blocks(points, blocks))
    return replace(test, p=p_value(abs(extreme_cm), null_cm), clustered=extreme_cm > 0)


def block_test(
    phases_cm: ArrayLike, lattice: Lattice, groups: Sequence[object], *, simulations: int = 999, seed: int = 0
) -> BlockTest:
    """Test uniformity when the cells of a group, such as a tetrode or a session, may share their phase.

    The null shifts each group's phases by its own uniform vector. It is exact if groups are independent.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    groups : Sequence[object]
        One label for each phase, compared as text. Cells with an empty label are left out.
    simulations : int, default 999
        The number of patterns drawn under the null, and of permutations.
    seed : int, default 0
        Seeds the random draws.

    Returns
    -------
    BlockTest
        The p-values. `dependence_p` is that of `neighbour_test`.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), `groups` has another length, or a setting is out of range.
    """
    points = as_fractions(phases_cm, lattice)
    labels = _labels("groups", groups, len(points))
    points, labels = points[labels != ""], labels[labels != ""]
    if not labels.size:
        return BlockTest(status="no cell's block is known")
    codes = np.unique(labels, return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    test = _shift_test(points[order], lattice, codes[order], _ends(codes[order]), simulations, seed)
    try:
        p = neighbour_test(
            points @ lattice.basis_cm, lattice, list(labels), simulations=simulations, seed=seed
        )
    except AnalysisError:
        return test
    return replace(test, dependence_p=p)


def _cuts(depths_um: Floats, n_stretches: int) -> list[int]:
    """Cut sorted depths into stretches of about equal counts, each time at the widest gap nearby."""
    gaps_um = np.diff(depths_um, prepend=depths_um[0])
    size = len(depths_um) / n_stretches
    cuts = []
    for middle in size * np.arange(1, n_stretches):
        nearby = np.flatnonzero(np.abs(np.arange(len(depths_um)) - middle) <= max(size / 4, 0.5))
        cuts.append(int(nearby[gaps_um[nearby].argmax()]))
    # Cells at one depth stay together.
    return sorted(set(np.searchsorted(depths_um, depths_um[cuts]).tolist()) - {0})


def _beyond(shanks: Ints, depths_um: Floats, reach_um: float) -> Ints:
    """For cells sorted by shank and depth: the first later cell that is out of each one's reach."""
    beyond = np.empty(len(shanks), np.int64)
    for shank in np.unique(shanks):
        own = np.flatnonzero(shanks == shank)
        beyond[own] = own[0] + np.searchsorted(depths_um[own], depths_um[own] + reach_um, "right")
    return beyond


def _stretches(shanks: Ints, depths_um: Floats, shortest_um: float) -> tuple[Ints, Ints]:
    """For cells sorted by shank and depth: each one's block, and its first partner."""
    starts_block = np.diff(shanks, prepend=shanks[0]) > 0
    guarded = np.empty(len(shanks), np.int64)
    for shank in np.unique(shanks):
        own = np.flatnonzero(shanks == shank)
        # Stray cells must not make one patch look like a long stretch.
        span_um = np.ptp(np.quantile(depths_um[own], [0.1, 0.9])) / 0.8
        wanted = round(_PROBE_BLOCKS * own.size / len(shanks))
        n_stretches = max(1, min(wanted, own.size, int(span_um / shortest_um)))
        starts_block[own[_cuts(depths_um[own], n_stretches)]] = True
        guard_um = _GUARD_STRETCHES * span_um / n_stretches
        guarded[own] = own[0] + _beyond(shanks[own], depths_um[own], guard_um)
    blocks = np.cumsum(starts_block)
    return blocks, np.maximum(guarded, _ends(blocks))


def _dependence(
    points: Floats, shanks: Ints, depths_um: Floats, simulations: int, seed: int
) -> tuple[float, float]:
    """Return the p-value of the neighbours' agreement, by permutation, and the reach where it is clearest."""
    n = len(points)
    reaches = np.array([_beyond(shanks, depths_um, reach_um) for reach_um in _REACHES_UM])
    n_pairs = np.sum(reaches - np.arange(1, n + 1), axis=1)
    telling = (n_pairs > 0) & (n_pairs < n * (n - 1) // 2)
    if not telling.any():
        return math.nan, math.nan
    reaches, reaches_um = reaches[telling], np.array(_REACHES_UM)[telling]
    waves = np.exp(2j * np.pi * points @ np.array([[1, 0, 1], [0, 1, 1]]))
    waves -= waves.mean(axis=0)

    def agreement(ordered: np.ndarray) -> Floats:
        running = np.cumsum(ordered, axis=0)
        return np.einsum("rik,ik->r", running[reaches - 1] - running, ordered.conj()).real

    rng = generator(seed, "sites")
    sums = np.array([agreement(waves), *(agreement(waves[rng.permutation(n)]) for _ in range(simulations))])
    scores = (sums - sums.mean(axis=0)) / np.maximum(sums.std(axis=0), 1e-12)
    return p_value(scores[0].max(), scores[1:].max(axis=1)), float(reaches_um[scores[0].argmax()])


def _along_shanks(
    points: Floats, lattice: Lattice, shanks: Ints, depths_um: Floats, simulations: int, seed: int
) -> BlockTest:
    order = np.lexsort((depths_um, shanks))
    points, shanks, depths_um = points[order], shanks[order], depths_um[order]
    dependence_p, reach_um = _dependence(points, shanks, depths_um, simulations, seed)
    shortest_um = _STRETCH_REACHES * reach_um if dependence_p <= _REACH_ALPHA else _MIN_STRETCH_UM
    test = _shift_test(points, lattice, *_stretches(shanks, depths_um, shortest_um), simulations, seed)
    return replace(test, dependence_p=dependence_p)


def probe_test(
    phases_cm: ArrayLike,
    lattice: Lattice,
    shanks: Sequence[object],
    depths_um: ArrayLike,
    *,
    simulations: int = 999,
    seed: int = 0,
) -> BlockTest:
    """Test uniformity when neighbours on a probe may share their phase, over an unknown distance.

    The null shifts about four blocks rigidly: whole shanks where there are enough, and else long stretches of
    depth, cut at gaps. The further the neighbours' agreement reaches, the longer and fewer are the stretches.
    Pairs that lie less than half a stretch apart are left out, as a cut may sever a patch. If phase
    follows depth as clearly with the shanks pooled, the pooled stretches must pass too.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    shanks : Sequence[object]
        Each cell's shank, compared as text; empty if unknown. If none is known, all count as one shank.
    depths_um : ArrayLike
        (n,) places along the shank, in micrometres; NaN if unknown. A shank on which most are unknown is one
        block. Other cells without a shank or a depth are left out.
    simulations : int, default 999
        The number of patterns drawn under the null, and of permutations.
    seed : int, default 0
        Seeds the random draws.

    Returns
    -------
    BlockTest
        The p-values. `dependence_p` searches distances from 25 micrometres to the whole shank.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), a length differs, or a setting is out of range.
    """
    require_range("simulations", simulations, 1)
    points = as_fractions(phases_cm, lattice)
    names = _labels("shanks", shanks, len(points))
    depths = np.array(depths_um, dtype=float)
    if depths.shape != names.shape:
        raise InputError(f"depths_um must have the shape {names.shape}; got {depths.shape}.")
    has_shank = names != ""
    # A few named shanks among many bare depths would leave most cells out.
    if has_shank.sum() < np.sum(np.isfinite(depths) & ~has_shank):
        names[:] = ""
        has_shank = np.isfinite(depths)
    measured = np.isfinite(depths)
    for name in np.unique(names[has_shank]):
        own = has_shank & (names == name)
        if measured[own].mean() < 0.5:
            depths[own], measured[own] = 0.0, False
    used = has_shank & np.isfinite(depths)
    if len(set(names[used])) < 2 and not measured[used].any():
        return BlockTest(status="neither the depths nor several shanks are known")
    points, depths = points[used], depths[used]
    codes = np.unique(names[used], return_inverse=True)[1]
    test = _along_shanks(points, lattice, codes, depths, simulations, seed)
    if not (codes.any() and measured[used].all()):
        return test
    pooled = _along_shanks(points, lattice, np.zeros_like(codes), depths, simulations, seed)
    if not pooled.dependence_p <= min(_ACROSS_SHANKS_ALPHA, test.dependence_p):
        return test
    weaker = test if pooled.p <= test.p else pooled
    return replace(weaker, dependence_p=pooled.dependence_p)


@dataclass(frozen=True, eq=False)
class Blocks:
    """Cells that may share their phase. All arrays but `order` are in that order."""

    order: Ints
    numbers: Ints
    #: Each cell forms a pair with all from this place on.
    first_partners: Ints

    @classmethod
    def by_label(cls, labels: Sequence[str]) -> "Blocks":
        """A cell with an empty label is a block of its own."""
        codes = np.unique(
            [f"{label} {'' if label else place}" for place, label in enumerate(labels)], return_inverse=True
        )[1]
        order = np.argsort(codes, kind="stable")
        return cls(order, codes[order], _ends(codes[order]))

    @classmethod
    def by_anatomy(cls, sites: Sequence[Site]) -> "Blocks":
        """Stretches of a probe if most depths are known, and otherwise tetrodes or shanks."""
        depths_um = np.array([site.depth_um for site in sites])
        if 2 * np.isfinite(depths_um).sum() <= len(sites) or all(
            site.tetrode and not site.shank for site in sites
        ):
            return cls.by_label([site.tetrode or site.shank for site in sites])
        depths_um = np.nan_to_num(depths_um, nan=np.nanmedian(depths_um))
        shanks = np.unique([site.shank for site in sites], return_inverse=True)[1]
        order = np.lexsort((depths_um, shanks))
        return cls(order, *_stretches(shanks[order], depths_um[order], _MIN_STRETCH_UM))

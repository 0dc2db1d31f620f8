"""The errors of a module's change, with all that its cells share.

An error is a row of six: the four entries of M, and c in cm. Each source of error is measured as some such
rows, whose scatter gives its size, and is then drawn many times.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, as_times
from gridpipe.cells.binning import flat_bins
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.conditions._common_lattice import CommonLattice, Pattern, bases_of, linearise
from gridpipe.conditions._matching import WAVES, Correspondence, transform_of
from gridpipe.space.alignment import hull_of, unchecked_alignment
from gridpipe.space.arena import Arena
from gridpipe.space.tracking import Trajectory

_DRAWS = 2000
_M, _C = slice(0, 4), slice(4, 6)
#: A block should outlast a crossing of the arena, and there must be enough to show a scatter.
_BLOCK_S, _MIN_BLOCKS, _MAX_BLOCKS = 40.0, 6, 12
#: The time constants that a wander may have. A slower one cannot be told from a shift between sessions.
_WANDER_TIMES_S = np.geomspace(10, 300, 8)
#: The sizes that it may have, in units of the blocks' scatter.
_WANDER_SIZES = np.geomspace(0.03, 10, 40)
_MOMENTS_A_BLOCK = 4


@dataclass(frozen=True, eq=False)
class Jackknife:
    """How a session's fit moves when each block of its time is left out, for all cells at once."""

    #: (blocks, 4): the move of k1 and k2.
    waves: Floats
    #: (blocks, cells, 4): each cell's part in it.
    pulls: Floats
    #: (blocks, cells, 2): the move of each cell's fractions.
    fractions: Floats
    #: (blocks, moments): times that are spread evenly over each block's usable time.
    moments_s: Floats


def jackknife(
    occupancy: Occupancy, units: Iterable[tuple[Occupancy, ArrayLike]], fit: CommonLattice
) -> Jackknife:
    """`units` holds each cell's own occupancy and its spike times.

    A bootstrap would not do. Many bins are visited in one block only, and reweighting it leaves their rates
    as they are.
    """
    trajectory = occupancy.trajectory
    used_s = trajectory.weights_s.sum()
    n_blocks = int(np.clip(used_s / _BLOCK_S, _MIN_BLOCKS, _MAX_BLOCKS))
    edges_s = times_at(trajectory, np.arange(1, n_blocks) / n_blocks)
    block_of_sample = np.searchsorted(edges_s, trajectory.start_s + trajectory.time_s, "right")
    maps = np.stack(list(_maps_without_blocks(occupancy, units, edges_s, block_of_sample)), axis=1)
    waves, pulls, fractions = [], [], []
    for block, rate_maps in enumerate(maps):
        start_s, stop_s = np.r_[-np.inf, edges_s, np.inf][block : block + 2]
        rest = occupancy.during(
            [each for each in ((-np.inf, start_s), (stop_s, np.inf)) if each[0] < each[1]]
        )
        pattern = Pattern(rest, rate_maps)
        first = linearise(pattern, fit.wave_vectors)
        second = linearise(pattern, fit.wave_vectors + first.pulls.sum(axis=0).reshape(2, 2))
        waves.append(first.pulls.sum(axis=0) + second.pulls.sum(axis=0))
        pulls.append(first.pulls - fit.pulls)
        fractions.append(_circular_pulls(second.fractions - fit.fractions))
    n_moments = n_blocks * _MOMENTS_A_BLOCK
    moments_s = times_at(trajectory, (np.arange(n_moments) + 0.5) / n_moments).reshape(n_blocks, -1)
    return Jackknife(np.array(waves), np.array(pulls), np.array(fractions), moments_s)


def times_at(trajectory: Trajectory, shares: Floats) -> Floats:
    """When these shares of the usable time have passed, in s on the recording's clock."""
    used_s = np.cumsum(trajectory.weights_s)
    return trajectory.start_s + trajectory.time_s[np.searchsorted(used_s, shares * used_s[-1])]


def _maps_without_blocks(
    occupancy: Occupancy, units: Iterable[tuple[Occupancy, ArrayLike]], edges_s: Floats, block_of_sample: Ints
) -> Iterator[Floats]:
    """For each cell, its (blocks, ny, nx) rate maps."""
    shape = (len(edges_s) + 1, *occupancy.time_s.shape)
    bins = flat_bins(occupancy.trajectory.xy_cm, occupancy.x_cm, occupancy.y_cm, occupancy.bin_cm)
    slots = block_of_sample * occupancy.time_s.size + bins

    def smoothed_rest(by_block: Floats) -> Floats:
        return occupancy.binning.smooth(by_block.sum(axis=0) - by_block)

    def rest_time_s(of: Occupancy) -> Floats:
        return smoothed_rest(np.bincount(slots, of.trajectory.weights_s, np.prod(shape)).reshape(shape))

    whole_s = rest_time_s(occupancy)
    for own, spike_times_s in units:
        times_s = np.sort(as_times(spike_times_s))
        parts_s = np.split(times_s, np.searchsorted(times_s, edges_s))
        counts = np.array([own.spike_counts(each) for each in parts_s])
        time_s = whole_s if own is occupancy else rest_time_s(own)
        is_mapped = own.defined & (time_s > 0)
        maps = np.divide(smoothed_rest(counts), time_s, out=np.full(shape, np.nan), where=is_mapped)
        # A cell that fired in one block only has no map without it. Its error shows between cells.
        maps[~(maps > 0).any(axis=(1, 2))] = own.binning.rate_hz(counts.sum(axis=0))
        yield maps


def _circular_pulls(fractions: Floats) -> Floats:
    """A stray cell pulls a circular mean by the sine of its distance, not by the distance."""
    return np.sin(2 * np.pi * fractions @ WAVES.T) @ np.linalg.pinv(WAVES).T / (2 * np.pi)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The fits of both sessions, and the way in which one lies on the other."""

    before: CommonLattice
    after: CommonLattice
    #: Its shift is the one inside the new Voronoi cell.
    way: Correspondence

    def error_of(self, old_waves: Floats, new_waves: Floats, shift: Floats) -> Floats:
        """(..., 6), for (..., 4) moves of either session's wave vectors and (..., 2) of the shift."""
        old_cm, new_cm = (
            bases_of(fit.wave_vectors + moves.reshape(*moves.shape[:-1], 2, 2))
            for fit, moves in ((self.before, old_waves), (self.after, new_waves))
        )
        transforms = transform_of(old_cm, new_cm, self.way.relabelling) - self.way.transform
        shifts_cm = np.einsum("...j,...jx->...x", self.way.shift + shift, new_cm)
        shifts_cm -= self.way.shift @ self.after.basis_cm
        return np.concatenate([transforms.reshape(*transforms.shape[:-2], 4), shifts_cm], axis=-1)

    def error_of_old(self, waves: Floats, fractions: Floats) -> Floats:
        return self.error_of(waves, 0 * waves, -fractions @ self.way.relabelling)

    def error_of_new(self, waves: Floats, fractions: Floats) -> Floats:
        return self.error_of(0 * waves, waves, fractions)


def error_draws(estimate: Estimate, old: Jackknife, new: Jackknife, rng: np.random.Generator) -> Floats:
    """(draws, 6): the errors from each session's time, and from having these cells and no others."""
    # Scattered cells hold their mean less firmly.
    weight = 1 / (len(estimate.before.pulls) * max(estimate.way.coherence, 0.1))
    from_old, old_variances = _time_draws(old, estimate.error_of_old, weight, rng)
    from_new, new_variances = _time_draws(new, estimate.error_of_new, weight, rng)
    return from_old + from_new + _cell_draws(estimate, old_variances + new_variances, weight, rng)


def _jackknife_rows(moves: Floats) -> Floats:
    """Scale the moves of (blocks, ...) so that their squares sum to the estimate's variance."""
    return (moves - moves.mean(axis=0)) * np.sqrt(1 - 1 / len(moves))


def _cell_rows(pulls: Floats) -> Floats:
    """The same for the pulls of (..., cells, 6)."""
    return (pulls - pulls.mean(axis=-2, keepdims=True)) / np.sqrt(1 - 1 / pulls.shape[-2])


def _normal_draws(rows: Floats, rng: np.random.Generator) -> Floats:
    return rng.standard_normal((_DRAWS, len(rows))) @ rows


def _variance_ratios(degrees: int, rng: np.random.Generator) -> Floats:
    """(draws, 1): a true variance over its estimate. It turns normal errors into Student's t."""
    return degrees / rng.chisquare(degrees, (_DRAWS, 1))


def _time_draws(
    moves: Jackknife, error_of: Callable[[Floats, Floats], Floats], weight: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """One session's errors, and the (6,) part of their variances that is each cell's own noise."""
    rows = _jackknife_rows(error_of(moves.waves, weight * moves.fractions.sum(axis=1)))
    own_rows = _cell_rows(_jackknife_rows(error_of(moves.pulls, weight * moves.fractions)))
    own_variances = np.sum(own_rows**2, axis=(0, 1))
    draws = _normal_draws(rows, rng)
    # A wander turns or stretches the pattern only by where the animal happens to be, which a block forgets.
    draws[:, _M] *= np.sqrt(_variance_ratios(len(rows) - 1, rng))
    draws[:, _C] *= np.sqrt(_wander_ratios(rows[:, _C], own_variances[_C].sum(), moves.moments_s, rng))
    return draws, own_variances


def _wander_ratios(rows_cm: Floats, own_cm2: float, moments_s: Floats, rng: np.random.Generator) -> Floats:
    """(draws, 1): the shift's true variance over the jackknife's, which takes blocks for independent.

    The blocks' shifts are modelled as the cells' own noise plus an Ornstein-Uhlenbeck wander. Its size and
    time constant are drawn by their likelihood, under priors that are flat in the size and in the log of the
    time constant.
    """
    n_blocks = len(rows_cm)
    total_cm2 = max(float(np.sum(rows_cm**2)), 1e-30)
    own = own_cm2 / total_cm2
    lags_s = np.abs(np.subtract.outer(moments_s, moments_s))
    correlations = np.exp(-np.multiply.outer(1 / _WANDER_TIMES_S, lags_s)).mean(axis=(2, 4))

    # The mean is unknown, so only contrasts between blocks are evidence. Theirs is a mean square of 1.
    contrasts = np.linalg.svd(np.eye(n_blocks) - 1 / n_blocks)[0][:, :-1]
    spectra, modes = np.linalg.eigh(contrasts.T @ correlations @ contrasts)
    powers = np.sum((modes.swapaxes(1, 2) @ contrasts.T @ rows_cm) ** 2, axis=2) * (n_blocks - 1) / total_cm2
    wanders = _WANDER_SIZES[:, None] ** 2 / spectra.mean(axis=1)
    expected = own + wanders[..., None] * spectra
    log_weights = np.log(_WANDER_SIZES)[:, None] - np.sum(np.log(expected) + powers / expected, axis=2)
    weights = np.exp(log_weights - log_weights.max())
    ratios = own + wanders * correlations.sum(axis=(1, 2)) / n_blocks
    return rng.choice(ratios.ravel(), (_DRAWS, 1), p=weights.ravel() / weights.sum())


def _cell_draws(estimate: Estimate, own_variances: Floats, weight: float, rng: np.random.Generator) -> Floats:
    """Lasting differences between cells: their scatter, less the noise that the blocks have counted."""
    before, after, way = estimate.before, estimate.after, estimate.way
    residuals = after.fractions - before.fractions @ way.relabelling - way.shift
    rows = _cell_rows(estimate.error_of(before.pulls, after.pulls, weight * _circular_pulls(residuals)))
    draws = _normal_draws(rows, rng)
    ratios = _variance_ratios(len(rows) - 1, rng)
    for part in (_M, _C):
        counted = own_variances[part].sum() / max(float(np.sum(rows[:, part] ** 2)), 1e-30)
        draws[:, part] *= np.sqrt(np.maximum(ratios - counted, 0))
    return draws


def frame_draws(occupancy: Occupancy, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The error of a frame that was found from the path: (draws, 2, 2) maps, and (draws, 2) shifts in cm."""
    trajectory = occupancy.trajectory
    method = trajectory.alignment.method
    rows = np.zeros((_MAX_BLOCKS, 4))
    if method != "none":
        size_cm = occupancy.bin_cm * np.array([occupancy.x_cm.size, occupancy.y_cm.size])
        # An occupancy does not know its arena's shape, but only a rectangle fills all bins.
        arena = Arena.rectangle(*size_cm) if occupancy.inside.all() else Arena.circle(size_cm.max())
        hulls_cm = [hull_of(each) for each in np.array_split(trajectory.xy_cm, _MAX_BLOCKS)]
        for block in range(_MAX_BLOCKS):
            rest_cm = hull_of(np.vstack(hulls_cm[:block] + hulls_cm[block + 1 :]))
            found = unchecked_alignment(rest_cm, arena, method)
            rows[block] = np.log(found.cm_per_unit), np.radians(found.rotation_deg), *found.centre_cm
    # A frame rests on the path's extremes, and a jackknife doubles the variance of an extreme.
    draws = _normal_draws(_jackknife_rows(rows), rng) * np.sqrt(_variance_ratios(_MAX_BLOCKS - 1, rng) / 2)
    growth, turn = draws[:, :2].T
    return np.eye(2) + np.moveaxis(np.array([[growth, -turn], [turn, growth]]), -1, 0), draws[:, 2:]

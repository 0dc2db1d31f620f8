"""A symmetry score and an orientation for every spike (Weber and Sprekeler 2019)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, as_points, gaussian_smooth, local_maxima, require_positive
from gridpipe._numerics.montecarlo import p_value
from gridpipe.cells._bond_orders import bond_orders, merge_points
from gridpipe.cells._pair_distances import PairDistances
from gridpipe.cells._spike_spectrum import hexagon_spacing_cm, ring_spacing_cm
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import AnalysisError, InputError

__all__ = ["SpikeScores", "find_spacing", "mean_orientation_deg", "score_spikes", "shuffle_p"]

SHELL_SHARES = {6: 1.0, 4: 2 / 3, 2: 1 / 2}
"""The shell's radius as a share of the spacing, for each symmetry."""

_MIN_SPIKES = 10
#: How far a peak of the distances may lie from the spacing that a hexagon or a ring in the spectrum shows.
_NEAR_HEXAGON, _NEAR_RING = 0.05, 0.15
#: The standard deviation that smooths the distances, as a share of the largest.
_SMOOTHING = 0.01
_EXACT_SPIKES = 20_000
_SQUARES_PER_RADIUS = 40


@dataclass(frozen=True, eq=False)
class SpikeScores:
    """The symmetry score and the orientation of each spike of one cell.

    Attributes
    ----------
    scores : ndarray, shape (n,)
        Each spike's score, from 0 to 1.
    orientations_deg : ndarray, shape (n,)
        Each spike's orientation in degrees, within 180 / `symmetry` of 0. NaN for a spike with an empty
        shell.
    shell_cm : float
        The shell's radius, in cm.
    shell_source : str
        How the shell was chosen: `given`, or the rule that `find_spacing` reports.
    symmetry : int
        The order of symmetry that was scored.
    exact : bool
        False if nearby spikes were merged.
    """

    scores: Floats
    orientations_deg: Floats
    shell_cm: float
    shell_source: str
    symmetry: int
    exact: bool

    @property
    def psi(self) -> float:
        """The cell's score: the mean over its spikes, zeros included."""
        return float(self.scores.mean())

    @property
    def orientation_deg(self) -> float:
        """The cell's orientation in degrees: the circular mean over the spikes that have one."""
        return mean_orientation_deg(self.orientations_deg, self.symmetry)


def mean_orientation_deg(orientations_deg: ArrayLike, symmetry: int = 6) -> float:
    """Average orientations circularly.

    Parameters
    ----------
    orientations_deg : array_like, shape (n,)
        Each spike's orientation, in degrees. NaN is skipped.
    symmetry : int, default 6
        The order of symmetry: orientations repeat every 360 / `symmetry` degrees.

    Returns
    -------
    float
        The mean in degrees, within 180 / `symmetry` of 0. NaN if there is no orientation.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    angles = symmetry * np.radians(orientations_deg)
    angles = angles[np.isfinite(angles)]
    if not angles.size:
        return np.nan
    turn = np.arctan2(np.sin(angles).sum(dtype=float), np.cos(angles).sum(dtype=float))
    return float(np.degrees(turn) / symmetry)


def _require_symmetry(symmetry: int) -> None:
    if symmetry not in SHELL_SHARES:
        raise InputError(f"symmetry must be 2, 4 or 6; got {symmetry!r}.")


def _enough(name: str, xy_cm: ArrayLike) -> Floats:
    points = as_points(name, xy_cm)
    if len(points) < _MIN_SPIKES:
        raise AnalysisError(f"too few spikes ({len(points)})")
    return points


def _smoothed(pairs: PairDistances, histogram: Floats) -> tuple[Floats, Floats]:
    counts = histogram[: pairs.n_bins]
    return (np.arange(counts.size) + 0.5) * pairs.bin_cm, gaussian_smooth(counts, _SMOOTHING * counts.size)


def smoothed_distances(xy_cm: Floats) -> tuple[Floats, Floats]:
    """Distances in cm, and the smoothed number of pairs at each: what `find_spacing` searches for peaks."""
    pairs = PairDistances(xy_cm, np.ptp(xy_cm, axis=0))
    return _smoothed(pairs, pairs.counts())


def find_spacing(
    xy_cm: ArrayLike, method: str = "auto", *, side_cm: float | None = None, symmetry: int = 6
) -> tuple[float, str]:
    """Find the grid's spacing in the smoothed histogram of the distances between spikes.

    Parameters
    ----------
    xy_cm : array_like, shape (n, 2)
        The spikes' positions, in cm.
    method : {"auto", "second_peak", "cutoff"}, default "auto"
        `second_peak` is the paper's rule, and `cutoff` takes the first peak beyond 15 % of `side_cm`. `auto`
        takes the peak near the spacing that the spikes' spectrum shows, or that spacing itself, or else the
        cutoff's.
    side_cm : float, optional
        The arena's side in cm, which sets the cutoff in the search for the spacing. By default the spikes'
        longer extent.
    symmetry : int, default 6
        For 6, `auto` looks for a hexagon in the spectrum, and takes a peak within 5 % of its spacing.
        Otherwise, or with no hexagon, it looks for a ring, and takes a peak within 15 %.

    Returns
    -------
    tuple of (float, str)
        The spacing in cm, and the rule that gave it: `second_peak`, `other_peak`, `spectrum` or `cutoff`.

    Raises
    ------
    InputError
        If the method is unknown, or `xy_cm` is not a finite (n, 2) array.
    AnalysisError
        If there are fewer than 10 spikes, or their distances have no such peak.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    if method not in ("auto", "second_peak", "cutoff"):
        raise InputError(f"method must be auto, second_peak or cutoff; got {method!r}.")
    points = _enough("xy_cm", xy_cm)
    extent_cm = np.array([np.ptp(axis) for axis in points.T])
    if extent_cm.max() == 0:
        raise AnalysisError("no shell: all spikes lie at one place")
    cutoff_cm = 0.15 * (side_cm or extent_cm.max())
    hexagon_cm = hexagon_spacing_cm(points, cutoff_cm / 2) if method == "auto" and symmetry == 6 else None
    pairs = PairDistances(points, extent_cm)
    needed_cm = np.inf
    if hexagon_cm and hexagon_cm > cutoff_cm / 2:
        # No peak further out can count, and the smoothing reaches four standard deviations.
        needed_cm = (1 + _NEAR_HEXAGON) * hexagon_cm + (4 * _SMOOTHING * pairs.n_bins + 3) * pairs.bin_cm
    histogram = pairs.counts(needed_cm)
    distance_cm, smooth = _smoothed(pairs, histogram)
    peaks = local_maxima(smooth)
    spacing_cm = (hexagon_cm or ring_spacing_cm(histogram, extent_cm)) if method == "auto" else None
    if spacing_cm and spacing_cm > cutoff_cm / 2:
        tolerance = _NEAR_HEXAGON if hexagon_cm else _NEAR_RING
        near = np.flatnonzero(np.abs(distance_cm[peaks] / spacing_cm - 1) < tolerance)
        if near.size:
            order = int(near[np.argmax(smooth[peaks[near]])])
            return float(distance_cm[peaks[order]]), "second_peak" if order == 1 else "other_peak"
        if hexagon_cm or spacing_cm < 0.7 * distance_cm[-1]:
            return spacing_cm, "spectrum"
    beyond = peaks[1:] if method == "second_peak" else peaks[distance_cm[peaks] > cutoff_cm]
    if not beyond.size:
        raise AnalysisError("no shell: the distances between spikes have no peak beyond one field")
    return float(distance_cm[beyond[0]]), "second_peak" if method == "second_peak" else "cutoff"


def score_spikes(
    xy_cm: ArrayLike,
    shell_cm: float | str = "auto",
    *,
    symmetry: int = 6,
    reference_cm: ArrayLike | None = None,
    side_cm: float | None = None,
    exact: bool | None = None,
) -> SpikeScores:
    """Score each spike by the directions to the spikes at 5/6 to 7/6 of the shell's radius from it.

    With psi_M the mean of exp(i M direction), a spike scores `|psi_M|` for M = `symmetry` if that exceeds all
    others from 2 to 7, and else 0.

    Parameters
    ----------
    xy_cm : array_like, shape (n, 2)
        The spikes' positions, in cm.
    shell_cm : float or str, default "auto"
        The shell's radius in cm, or a method of `find_spacing`, whose result counts 2/3 for symmetry 4 and
        1/2 for symmetry 2.
    symmetry : {6, 4, 2}, default 6
        The order of symmetry to score.
    reference_cm : array_like, shape (m, 2), optional
        Spike positions in cm that give the shell and the neighbours. By default `xy_cm` itself.
    side_cm : float, optional
        The arena's side in cm, which sets the cutoff in the search for the spacing. By default the spikes'
        longer extent.
    exact : bool, optional
        If False, spikes within a square of 1/40 of the radius are merged, and the time no longer grows with
        their number squared. By default True up to 20,000 spikes.

    Returns
    -------
    SpikeScores
        A score and an orientation for each row of `xy_cm`.

    Raises
    ------
    InputError
        If `symmetry` or `shell_cm` is invalid, or the positions are not a finite (n, 2) array.
    AnalysisError
        If fewer than 10 spikes serve as neighbours, no spacing is found, or every shell is empty.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.

    Examples
    --------
    >>> _, spikes_cm = results.trajectory("day1").spike_positions(results.spike_times_s("day1", "T1C1"))
    >>> cells.score_spikes(spikes_cm).psi > 0.15
    True
    """
    return scored_spikes(
        xy_cm,
        shell_cm,
        symmetry=symmetry,
        reference_cm=reference_cm,
        side_cm=side_cm,
        exact=exact,
        single=False,
    )


def scored_spikes(
    xy_cm: ArrayLike,
    shell_cm: float | str,
    *,
    symmetry: int = 6,
    reference_cm: ArrayLike | None = None,
    side_cm: float | None = None,
    exact: bool | None = None,
    single: bool = True,
) -> SpikeScores:
    """As `score_spikes`, but by default in single precision, which is faster and good to five decimals."""
    _require_symmetry(symmetry)
    others = _enough("xy_cm", xy_cm) if reference_cm is None else _enough("reference_cm", reference_cm)
    points = others if reference_cm is None else as_points("xy_cm", xy_cm)
    source = "given"
    if isinstance(shell_cm, str):
        spacing_cm, source = find_spacing(others, shell_cm, side_cm=side_cm, symmetry=symmetry)
        shell_cm = spacing_cm * SHELL_SHARES[symmetry]
    require_positive("shell_cm", shell_cm)
    weights = np.ones(len(others), np.int64)
    square: Ints | slice = slice(None)
    if exact is None:
        exact = max(len(points), len(others)) <= _EXACT_SPIKES
    if not exact and len(points):
        others, weights, square = merge_points(others, shell_cm / _SQUARES_PER_RADIUS)
        if reference_cm is None:
            points = others
        else:
            points, _, square = merge_points(points, shell_cm / _SQUARES_PER_RADIUS)
    orders = bond_orders(points, others, weights, shell_cm, symmetry, single=single)
    if np.isnan(orders.angles_rad).all():
        raise AnalysisError(f"no shell: no two spikes are {shell_cm:.3g} cm apart")
    scores, orientations_deg = orders.scores, orders.angles_rad * (180 / np.pi / symmetry)
    return SpikeScores(scores[square], orientations_deg[square], float(shell_cm), source, symmetry, exact)


def shuffle_p(
    occupancy: Occupancy,
    spike_times_s: ArrayLike,
    shell_cm: float | str | Callable[[Floats], float] = "auto",
    *,
    symmetry: int = 6,
    side_cm: float | None = None,
    exact: bool = True,
    shuffles: int = 100,
    min_shift_s: float = 20.0,
    seed: int = 0,
) -> float:
    """Test a cell's mean spike score against circular time shifts.

    Unless the radius is given, each shift has its own search for the shell.

    Parameters
    ----------
    occupancy : Occupancy
        The session's bins and the time in each.
    spike_times_s : array_like, shape (n,)
        One unit's spike times in seconds, in any order. Those in untracked time are left out.
    shell_cm : float, str or callable, default "auto"
        The shell's radius in cm; or a method of `find_spacing`; or a function from a rate map to a spacing
        in cm, which may raise AnalysisError. A spacing counts 2/3 for symmetry 4 and 1/2 for symmetry 2. A
        radius that was fitted to these spikes makes the p-value too small: pass the fit as a function.
    symmetry : {6, 4, 2}, default 6
        The order of symmetry to score.
    side_cm : float, optional
        The arena's side in cm, which sets the cutoff in the search for the spacing. By default the spikes'
        longer extent.
    exact : bool, default True
        If False, nearby spikes are merged, as in `score_spikes`.
    shuffles : int, default 100
        The number of circular time shifts; 0 for no test.
    min_shift_s : float, default 20.0
        The least shift either way, in seconds. A session tracked for less than three times this gets no
        shuffles, and p-values of NaN.
    seed : int, default 0
        Seeds the random draws; at least 0.

    Returns
    -------
    float
        (1 + shuffles that score as high) / (1 + shuffles with a score). NaN if the cell or every shuffle has
        no score.

    Raises
    ------
    InputError
        If `symmetry` or `shell_cm` is invalid, or `shuffles`, `min_shift_s` or `seed` is negative.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    _require_symmetry(symmetry)
    binning = occupancy.binning
    clock = binning.ticks
    ticks = clock.of(spike_times_s)

    def shell(shift: int) -> float | str:
        if not callable(shell_cm):
            return shell_cm
        counts = binning.histogram(binning.tick_bins[(ticks + shift) % clock.size])
        return shell_cm(binning.rate_hz(counts)) * SHELL_SHARES[symmetry]

    def psi(shift: int) -> float:
        xy_cm = clock.shifted_xy_cm(ticks, shift)
        try:
            return scored_spikes(xy_cm, shell(shift), symmetry=symmetry, side_cm=side_cm, exact=exact).psi
        except AnalysisError:
            return np.nan

    observed, *null = map(psi, clock.shifts(shuffles, min_shift_s, seed))
    return p_value(observed, null)

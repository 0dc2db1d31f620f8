"""The one lattice that fits all cells of a module in a session, with each cell's share in its error.

Unlike a single cell's fit, it may be stretched to any shape, and it has no prior for round ones.
"""

import copy
import itertools
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, closed_phases
from gridpipe.cells.binning import centroids_cm
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import AnalysisError
from gridpipe.space.lattice import Lattice, rotation_matrix

#: The three fundamental waves in terms of k1 and k2, then the harmonics, which would otherwise leak into
#: them.
_ORDERS = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, 2), (2, 0), (0, 2), (2, 2)])
_FUNDAMENTALS = _ORDERS[:3]
_STEPS = 8
_N_PEAKS = 10
_N_STARTS = 3
_N_SAMPLED = 16
#: A new lattice may be this many times larger or smaller than the old, and this elliptical.
_MAX_RESCALING, _MAX_ELLIPTICITY = 1.9, 2.6


class Pattern:
    """The square roots of a session's maps, and where their bins truly lie."""

    def __init__(self, occupancy: Occupancy, rate_maps: Floats) -> None:
        self.area_cm2 = occupancy.defined.sum() * occupancy.bin_cm**2
        # Smoothing at a wall averages only what lies inside. Left at its centre, such a bin would enlarge the
        # grid.
        smoothing_bins = occupancy.smoothing_cm / occupancy.bin_cm
        places_cm = centroids_cm(occupancy.x_cm, occupancy.y_cm, occupancy.time_s, smoothing_bins)
        self.xy_cm = np.moveaxis(places_cm, 0, -1)[occupancy.defined]
        roots = np.sqrt(np.maximum(rate_maps[:, occupancy.defined], 0))
        # A bin that one unit never saw takes that unit's mean.
        roots = np.nan_to_num(roots - np.nanmean(roots, axis=1, keepdims=True))
        self.values = roots / np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), 1e-12)

    def sample(self) -> "Pattern":
        """Some of the cells, which show the lattice as well as hundreds do."""
        some = copy.copy(self)
        some.values = self.values[:: 1 + len(self.values) // _N_SAMPLED]
        return some


@dataclass(frozen=True, eq=False)
class CommonLattice:
    #: (2, 2): k1 and k2, in radians a cm. They keep their labels, so they need not be the shortest.
    wave_vectors: Floats
    #: (cells, 2): each cell's field, as fractions of the basis vectors.
    fractions: Floats
    #: (cells,): the correlation of each map with three equal waves.
    matches: Floats
    #: (cells, 4): each cell's pull on k1 and k2. The pulls sum to 0, and their scatter gives the error.
    pulls: Floats

    @property
    def basis_cm(self) -> Floats:
        return bases_of(self.wave_vectors)


def bases_of(wave_vectors: Floats) -> Floats:
    """The bases, in cm, of (..., 2, 2) wave vectors."""
    return 2 * np.pi * np.linalg.inv(wave_vectors).swapaxes(-1, -2)


def _waves(xy_cm: Floats, wave_vectors: Floats) -> tuple[Floats, Floats]:
    angles = xy_cm @ (_ORDERS @ wave_vectors).T
    return np.cos(angles), np.sin(angles)


def linearise(pattern: Pattern, wave_vectors: Floats) -> CommonLattice:
    cos, sin = _waves(pattern.xy_cm, wave_vectors)
    design = np.column_stack([cos, sin, np.ones(len(cos))])
    # The ridge matters only for grids so large that harmonics cannot be told apart within the arena.
    is_harmonic = np.append(np.tile(np.arange(len(_ORDERS)) > 2, 2), False)
    ridge = len(design) * np.diag(np.where(is_harmonic, 1e-3, 1e-9))
    solver = np.linalg.inv(design.T @ design + ridge) @ design.T
    coefficients = pattern.values @ solver.T
    a, b = coefficients[:, :3], coefficients[:, len(_ORDERS) : len(_ORDERS) + 3]
    residuals = pattern.values - coefficients @ design.T

    # Each cell's slopes along the components of k1 and k2 are mixtures of the same twelve ramped waves. What
    # amplitudes can absorb is taken from those.
    ramps = (np.stack([cos[:, :3].T, sin[:, :3].T])[:, :, None] * pattern.xy_cm.T).reshape(12, -1)
    ramps -= ramps @ solver.T @ design.T
    mixtures = np.einsum("scw,wk,xy->ckxswy", [b, -a], _FUNDAMENTALS, np.eye(2)).reshape(len(a), 4, 12)
    information = np.sum(mixtures @ (ramps @ ramps.T) @ mixtures.swapaxes(1, 2), axis=0)
    pulls = np.einsum("cpr,cr->cp", mixtures, residuals @ ramps.T) @ np.linalg.pinv(information)

    phases = closed_phases(a + 1j * b)
    three_phases = phases @ _FUNDAMENTALS.T
    model = np.cos(three_phases) @ cos[:, :3].T + np.sin(three_phases) @ sin[:, :3].T
    model -= model.mean(axis=1, keepdims=True)
    matches = np.sum(model * pattern.values, axis=1) / np.linalg.norm(model, axis=1)
    return CommonLattice(wave_vectors, phases / (2 * np.pi), matches, pulls)


def refine(pattern: Pattern, start: Lattice) -> CommonLattice:
    """Gauss-Newton steps from a lattice that is nearly right."""
    fit = linearise(pattern, start.wave_vectors_rad_cm[:2])
    # A step may turn the waves at the arena's edge by a radian at most.
    longest = 1 / np.linalg.norm(pattern.xy_cm, axis=1).max()
    for _ in range(_STEPS):
        step = fit.pulls.sum(axis=0)
        size = np.linalg.norm(step)
        if size < 2e-3 * longest:
            break
        fit = linearise(pattern, fit.wave_vectors + (step * min(1, longest / size)).reshape(2, 2))
    return fit


def search(pattern: Pattern, old: Lattice) -> CommonLattice:
    """Find the cells' common lattice, whatever its turn and stretch."""
    sample = pattern.sample()
    starts_cm = sorted(_starts_cm(sample, old), key=lambda each: -_strength(sample, each))
    fits = [refine(sample, each) for each in _distinct(starts_cm)]
    plausible = [fit for fit in fits if _is_plausible(fit.basis_cm, old)]
    if not plausible:
        raise AnalysisError("its cells share no lattice")
    best = max(plausible, key=lambda fit: fit.matches.mean())
    return refine(pattern, Lattice(best.basis_cm))


def _is_plausible(basis_cm: Floats, old: Lattice) -> bool:
    rescaling = np.sqrt(abs(np.linalg.det(basis_cm)) / old.area_cm2)
    return (
        1 / _MAX_RESCALING <= rescaling <= _MAX_RESCALING
        and Lattice(basis_cm).ellipticity <= _MAX_ELLIPTICITY
    )


def _distinct(bases_cm: list[Floats]) -> list[Lattice]:
    """The first few that would not end in the same place."""
    kept: list[Lattice] = []
    for lattice in map(Lattice, bases_cm):
        if all(np.abs(each.wrap(lattice.basis_cm)).max() > 0.1 * each.scale_cm for each in kept):
            kept.append(lattice)
        if len(kept) == _N_STARTS:
            break
    return kept


def _strength(pattern: Pattern, basis_cm: Floats) -> float:
    """Large where each cell's three waves are strong and their crests meet."""
    wave_vectors = _FUNDAMENTALS @ (2 * np.pi * np.linalg.inv(basis_cm).T)
    angles = (pattern.xy_cm @ wave_vectors.T).astype(np.float32)
    waves = pattern.values @ np.cos(angles) + 1j * (pattern.values @ np.sin(angles))
    return float(np.cbrt((waves[:, 0] * waves[:, 1] * waves[:, 2].conj()).real).mean())


def _starts_cm(pattern: Pattern, old: Lattice) -> list[Floats]:
    """Pairs of spectral peaks. A large grid's peaks merge, so also the old lattice, turned and scaled."""
    bases_cm = []
    for first, second in itertools.combinations(_spectral_peaks(pattern, old), 2):
        if abs(np.linalg.det([first, second])) > 1e-9:
            bases_cm.append(2 * np.pi * np.linalg.inv([first, second]).T)
    bases_cm = [Lattice(each).basis_cm for each in bases_cm if _is_plausible(each, old)]
    for turn_rad, factor in itertools.product(np.radians(np.arange(0, 180, 7.5)), (0.75, 0.87, 1, 1.15, 1.3)):
        bases_cm.append(factor * old.basis_cm @ rotation_matrix(turn_rad))
    return bases_cm


def _spectral_peaks(pattern: Pattern, old: Lattice) -> Floats:
    step = 2 * np.pi / (4 * np.ptp(pattern.xy_cm, axis=0).max())
    typical = np.linalg.norm(old.wave_vectors_rad_cm, axis=1).mean()
    reach = int(_MAX_RESCALING * typical / step) + 2
    axis = np.arange(-reach, reach + 1) * step
    across, up = (np.exp(1j * np.outer(axis, each)).astype(np.complex64) for each in pattern.xy_cm.T)
    power = np.zeros((reach + 2, axis.size))
    for values in pattern.values.astype(np.float32):
        power += np.abs((up[reach - 1 :] * values) @ across.T) ** 2
    neighbourhoods = np.lib.stride_tricks.sliding_window_view(power, (3, 3))
    inner = power[1:-1, 1:-1]
    rows, columns = np.nonzero(inner == neighbourhoods.max(axis=(2, 3)))
    peaks = np.column_stack([axis[columns + 1], axis[rows + reach]])
    far_enough = np.linalg.norm(peaks, axis=1) >= typical / (1.3 * _MAX_RESCALING)
    return peaks[far_enough][np.argsort(-inner[rows, columns][far_enough])[:_N_PEAKS]]

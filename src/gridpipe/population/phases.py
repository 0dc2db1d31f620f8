"""Grid phases against a module's template, and the stacked rate (Wennberg 2015, Eq. 4.39-4.40)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, as_points, require_positive
from gridpipe.errors import AnalysisError, InputError
from gridpipe.space.lattice import Lattice, mean_lattice

__all__ = ["PhaseMatcher", "Template", "module_template", "relative_phases", "stacked_rate"]

#: The width of a typical central peak as a share of the scale, for when no cell's could be measured.
_TYPICAL_PEAK_SD = 0.19
_COARSE_STEPS = 24


@dataclass(frozen=True, eq=False)
class Template:
    """A Gaussian on every point of an endless lattice, with one at the origin.

    Attributes
    ----------
    lattice : Lattice
        Where the Gaussians lie.
    covariance_cm2 : Floats
        (2, 2): the covariance of each Gaussian.
    """

    lattice: Lattice
    covariance_cm2: Floats

    @cached_property
    def _series(self) -> tuple[Floats, Floats]:
        orders, weights = _fourier_series(self)
        return orders @ self.lattice.wave_vectors_rad_cm[:2], weights

    def rate(self, xy_cm: ArrayLike) -> Floats:
        """Evaluate the template.

        Parameters
        ----------
        xy_cm : ArrayLike
            (..., 2) points, in cm.

        Returns
        -------
        Floats
            (...) rates, scaled so that their mean over the plane is 1.
        """
        k, weights = self._series
        return 1 + 2 * np.cos(np.asarray(xy_cm) @ k.T) @ weights


def _fourier_series(template: Template) -> tuple[Ints, Floats]:
    """The orders of the waves, one of each opposite pair, and their weights in the Fourier series."""
    orders = np.array([(i, j) for i in range(6) for j in range(-5, 6) if (i, j) > (0, 0)])
    k = orders @ template.lattice.wave_vectors_rad_cm[:2]
    weights = np.exp(-0.5 * np.einsum("ki,ij,kj->k", k, template.covariance_cm2, k))
    keep = weights >= 1e-3 * weights.max()
    return orders[keep], weights[keep]


def module_template(lattices: Sequence[Lattice], peak_covariances_cm2: ArrayLike) -> Template:
    """Average the lattices and the central peaks of a module's cells into a template.

    Parameters
    ----------
    lattices : Sequence[Lattice]
        One lattice for each of n cells.
    peak_covariances_cm2 : ArrayLike
        (n, 2, 2) covariances of the autocorrelograms' central peaks. Those with NaN are skipped. If none is
        left, a round peak with an SD of 0.19 of the scale is used.

    Returns
    -------
    Template
        The mean peak on the mean lattice.

    Raises
    ------
    InputError
        If `lattices` is empty.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.39.
    """
    lattice = mean_lattice(lattices)
    covariances = np.reshape(peak_covariances_cm2, (-1, 2, 2)).astype(float)
    measured = covariances[np.isfinite(covariances).all(axis=(1, 2))]
    typical = np.eye(2) * (_TYPICAL_PEAK_SD * lattice.scale_cm) ** 2
    return Template(lattice, measured.mean(axis=0) if len(measured) else typical)


def _waves(xy_cm: Floats, orders: Ints, basis_rad_cm: Floats) -> np.ndarray:
    """(..., orders), complex, so that a view as real numbers has each wave's cosine and sine."""
    # Every wave is a product of powers of the first two, which spares most of the exponentials.
    reach = np.abs(orders).max()
    powers = np.exp(1j * (xy_cm @ basis_rad_cm.T))[..., None] ** np.arange(-reach, reach + 1)
    return powers[..., 0, :].take(orders[:, 0] + reach, -1) * powers[..., 1, :].take(orders[:, 1] + reach, -1)


def _squared_norm_series(orders: Ints, centred: np.ndarray) -> tuple[Ints, np.ndarray]:
    """The squared norm of the shifted template on the mask, as a Fourier series in the shift.

    `centred` holds the template's waves in each bin. Their products are waves too, whose orders add up.
    """
    both = np.vstack([orders, -orders])
    waves = np.hstack([centred, centred.conj()])
    sums = (both[:, None] + both) @ [1, 1j]
    # A wave and its opposite give the same real part, so the first stands for both.
    is_first = (sums.real > 0) | ((sums.real == 0) & (sums.imag >= 0))
    distinct, places = np.unique(sums[is_first], return_inverse=True)
    series = np.zeros(distinct.size, complex)
    np.add.at(series, places, (waves.T @ waves)[is_first])
    return np.column_stack([distinct.real, distinct.imag]).astype(int), series / np.where(distinct, 2, 4)


class PhaseMatcher:
    """Finds the shift of a template that correlates best with a rate map.

    One matcher serves all maps that share a mask. Call it with the maps.

    Parameters
    ----------
    template : Template
        The module's template.
    defined : Bools
        (ny, nx) mask of the bins to use. The array is centred on the origin.
    bin_cm : float
        The side of a bin, in cm.

    Raises
    ------
    InputError
        If `bin_cm` is not positive.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells.
    """

    def __init__(self, template: Template, defined: Bools, bin_cm: float) -> None:
        require_positive("bin_cm", bin_cm)
        self._template = template
        self._shape = defined.shape
        self._places = np.flatnonzero(defined)
        orders, weights = _fourier_series(template)
        basis_rad_cm = template.lattice.wave_vectors_rad_cm[:2]
        rows, columns = np.nonzero(defined)
        middle = (np.array(defined.shape[::-1]) - 1) / 2
        xy_cm = (np.column_stack([columns, rows]) - middle) * bin_cm
        # Any shift of the template is a mix of these waves, so a shift costs nothing per bin.
        waves = _waves(xy_cm, orders, basis_rad_cm)
        centred = (waves - waves.mean(axis=0)) * weights
        self._centred = np.ascontiguousarray(centred).view(float)
        norm_orders, self._norm_series = _squared_norm_series(orders, centred)
        # Both series are followed together: first the map's product with the template, then the norm.
        all_orders = np.vstack([orders, norm_orders])
        fractions = np.mgrid[:_COARSE_STEPS, :_COARSE_STEPS].reshape(2, -1).T / _COARSE_STEPS
        self._coarse_cm = fractions @ template.lattice.basis_cm
        self._coarse_waves = _waves(self._coarse_cm, all_orders, basis_rad_cm)
        own, of_norm = np.split(self._coarse_waves, [len(orders)], axis=1)
        norms = np.sqrt((of_norm @ self._norm_series.conj()).real)
        self._coarse_mixes = np.ascontiguousarray(own / norms[:, None]).view(float)
        steps = np.mgrid[-2:3, -2:3].reshape(2, -1).T * template.lattice.scale_cm / _COARSE_STEPS / 2
        self._offsets_cm = np.array([steps / 3**level for level in range(6)])
        self._offset_waves = _waves(self._offsets_cm, all_orders, basis_rad_cm)

    def __call__(self, rate_maps: ArrayLike) -> tuple[Floats, Floats]:
        """Find the phase of each map.

        Parameters
        ----------
        rate_maps : ArrayLike
            (n, ny, nx) rates in Hz, NaN where undefined.

        Returns
        -------
        phases_cm : Floats
            (n, 2) phases, inside the Voronoi cell.
        r : Floats
            (n,): Pearson's r between each map and the template at its phase.

        Raises
        ------
        InputError
            If the maps do not have the mask's shape.
        AnalysisError
            If a map is flat, or undefined inside the mask.
        """
        maps = np.asarray(rate_maps, dtype=float)
        if maps.shape[1:] != self._shape:
            raise InputError(
                f"rate_maps must have shape (n, ny, nx), with {self._shape} bins; got {maps.shape}."
            )
        values = maps.reshape(len(maps), math.prod(self._shape)).take(self._places, axis=1)
        values -= values.mean(axis=1, keepdims=True)
        norms = np.sqrt(np.einsum("mb,mb->m", values, values))[:, None]
        if not np.all(norms > 0):
            raise AnalysisError("a rate map is flat, or undefined inside the mask")
        projections = values @ self._centred / norms
        best = np.argmax(projections @ self._coarse_mixes.T, axis=1)
        best_cm = self._coarse_cm[best]
        # A shift turns each term of a series, so the terms move along with the best shift so far.
        terms = np.hstack([projections.view(complex), np.tile(self._norm_series, (len(maps), 1))])
        terms *= self._coarse_waves[best].conj()
        split = projections.shape[1]
        for offsets_cm, offset_waves in zip(self._offsets_cm, self._offset_waves, strict=True):
            parts, waves = terms.view(float), offset_waves.view(float).T
            r = parts[:, :split] @ waves[:split] / np.sqrt(parts[:, split:] @ waves[split:])
            best = np.argmax(r, axis=1)
            best_cm = best_cm + offsets_cm[best]
            terms *= offset_waves[best].conj()
        return self._template.lattice.wrap(best_cm), r.max(axis=1)


def relative_phases(phases_cm: ArrayLike, lattice: Lattice) -> Floats:
    """Find the phase of each cell as seen from each other cell.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.

    Returns
    -------
    Floats
        (n, n, 2), in cm: at [i, j] the phase of cell j less that of cell i, inside the Voronoi cell.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2).
    """
    points = as_points("phases_cm", phases_cm)
    return np.array([lattice.wrap(points - point) for point in points]).reshape(len(points), len(points), 2)


def stacked_rate(rate_maps: ArrayLike) -> Floats:
    """Average maps, each scaled to a mean of 1, over the cells that define each bin.

    Parameters
    ----------
    rate_maps : ArrayLike
        (n, ny, nx) rates in Hz, NaN where undefined.

    Returns
    -------
    Floats
        (ny, nx) relative rates, NaN where no map is defined.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.40.
    """
    maps = np.asarray(rate_maps, dtype=float)
    scaled = maps / np.nanmean(maps, axis=(1, 2), keepdims=True)
    n_defined = np.isfinite(scaled).sum(axis=0)
    return np.where(n_defined > 0, np.nansum(scaled, axis=0) / np.maximum(n_defined, 1), np.nan)

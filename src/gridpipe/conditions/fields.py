"""A grid cell's fields: how much their heights differ, and its lattice in two halves of the time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, require_count
from gridpipe._numerics.montecarlo import generator, p_value
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.conditions._field_model import FieldModel
from gridpipe.errors import AnalysisError
from gridpipe.space.lattice import Lattice

__all__ = ["FieldFit", "FieldFitter"]

#: Long against a pass through a field, so that bursts and drifts of rate stay together.
_BLOCK_S = 30.0
_MIN_BLOCKS, _MAX_BLOCKS = 12, 36
#: The halves take turns in this many parts. With many, they would share the noise at the joins.
_PARTS = 6
_MIN_SPIKES = 50
_MIN_FIELDS = 3
#: A field's disc, as a share of the scale.
_RADIUS = 0.35
#: A field counts if this share of its disc is mapped...
_MIN_SEEN = 0.5
#: ...and no block holds this share of the time in it.
_MAX_LEVERAGE = 0.6


@dataclass(frozen=True, eq=False)
class FieldFit:
    """One cell's fields, from `FieldFitter`.

    Attributes
    ----------
    centres_cm : ndarray
        Shape (fields, 2), in cm: the fields that the animal saw well enough.
    heights_hz, errors_hz : ndarray
        Shape (fields,), in Hz: their peak rates, and the standard errors of those.
    height_cv : float
        The SD of the heights over their mean. NaN with fewer than three fields, as are the next two.
    noise_cv : float
        The root mean square of the errors over the mean height: about what equal fields would give.
    height_p : float
        The p-value for all fields being equally high.
    halves : tuple of Lattice or None
        The lattice of these fields in the first, third and fifth sixth of the time, and in the rest. Each is
        one step from the given lattice. None if a step exceeds a quarter of the scale.
    """

    centres_cm: Floats
    heights_hz: Floats
    errors_hz: Floats
    height_cv: float
    noise_cv: float
    height_p: float
    halves: tuple[Lattice, Lattice] | None


class FieldFitter:
    """Fits Gaussian fields of one width to a grid cell's spikes. They lie on a lattice, and differ in height.

    Three plane waves take uneven fields for a slightly different lattice, in both halves of a session alike.
    This fit does not. Errors come from blocks of time, which last about 30 s but number from 12 to 36.

    Parameters
    ----------
    occupancy : Occupancy
        The session.
    resamples : int, default 999
        For `height_p`.
    seed : int, default 0
        Seeds them.

    Raises
    ------
    InputError
        If `resamples` is below 1 or `seed` is negative.

    References
    ----------
    Ismakov et al. (2017), Grid cells encode local positional information.
    """

    def __init__(self, occupancy: Occupancy, *, resamples: int = 999, seed: int = 0) -> None:
        require_count("resamples", resamples, 1)
        self._occupancy = occupancy
        ticks = occupancy.binning.ticks
        self._n_blocks = int(np.clip(ticks.tracked_s / _BLOCK_S, _MIN_BLOCKS, _MAX_BLOCKS))
        self._time_s = (
            occupancy.binning.block_counts(np.arange(ticks.size), self._n_blocks)
            * ticks.tracked_s
            / ticks.size
        )
        self._signs = generator(seed, "signs").choice([-1.0, 1.0], (resamples, self._n_blocks))

    def __call__(self, spike_times_s: ArrayLike, lattice: Lattice) -> FieldFit:
        """Fit one cell.

        Parameters
        ----------
        spike_times_s : array_like
            Shape (n,), in s and in any order.
        lattice : Lattice
            Its module's lattice in this session, or its own. To compare cells' `halves`, give all the same
            one, as each half leans a little toward it.

        Returns
        -------
        FieldFit
            The fields, their spread, and the lattices.

        Raises
        ------
        AnalysisError
            If there are fewer than 50 usable spikes, or the fit finds no fields near this lattice.
        """
        binning = self._occupancy.binning
        counts = binning.block_counts(binning.ticks.of(spike_times_s), self._n_blocks)
        if counts.sum() < _MIN_SPIKES:
            raise AnalysisError(f"too few spikes ({counts.sum():.0f} usable, {_MIN_SPIKES} needed)")
        model = FieldModel(self._occupancy, counts.sum(axis=0), lattice)
        is_odd = np.arange(self._n_blocks) * _PARTS // self._n_blocks % 2 == 0
        odd, even = (
            model.lattice(counts[half].sum(axis=0), self._time_s[half].sum(axis=0))
            for half in (is_odd, ~is_odd)
        )

        # Real fields stray from their lattice points, so a height comes from all the spikes around one.
        radius_cm = _RADIUS * lattice.scale_cm
        discs = self._discs(model.centres_cm, radius_cm)
        # (blocks, fields): the spikes that a peak of 1 Hz would give.
        exposure_s = self._time_s * model.even_profile(self._time_s.sum(axis=0)) @ discs
        seen = self._is_seen(discs, radius_cm) & (
            exposure_s.max(axis=0) < _MAX_LEVERAGE * exposure_s.sum(axis=0)
        )
        spikes, exposure_s = counts @ discs[:, seen], exposure_s[:, seen]
        total_s = exposure_s.sum(axis=0)
        heights_hz = spikes.sum(axis=0) / total_s
        pulls_hz = (spikes - heights_hz * exposure_s) / total_s
        leverage = exposure_s / total_s
        # A block draws the fit toward itself, which hides that share of its noise.
        errors_hz = np.sqrt(np.sum(pulls_hz**2 / (1 - leverage), axis=0))

        height_cv = noise_cv = height_p = np.nan
        if len(heights_hz) >= _MIN_FIELDS and heights_hz.any():
            height_cv = float(heights_hz.std(ddof=1) / heights_hz.mean())
            noise_cv = float(np.sqrt(np.mean(errors_hz**2)) / heights_hz.mean())
            height_p = self._equal_heights_p(spikes, exposure_s)
        halves = (odd, even) if odd and even else None
        return FieldFit(model.centres_cm[seen], heights_hz, errors_hz, height_cv, noise_cv, height_p, halves)

    def _discs(self, centres_cm: Floats, radius_cm: float) -> Floats:
        """(bins, fields): 1 within the radius of a field's centre, else 0."""
        across_cm2 = (self._occupancy.x_cm[:, None] - centres_cm[:, 0]) ** 2
        up_cm2 = (self._occupancy.y_cm[:, None] - centres_cm[:, 1]) ** 2
        return (up_cm2[:, None] + across_cm2 <= radius_cm**2).reshape(-1, len(centres_cm)).astype(float)

    def _is_seen(self, discs: Floats, radius_cm: float) -> Bools:
        mapped_cm2 = self._occupancy.defined.ravel() @ discs * self._occupancy.bin_cm**2
        return mapped_cm2 >= _MIN_SEEN * np.pi * radius_cm**2

    def _equal_heights_p(self, spikes: Floats, exposure_s: Floats) -> float:
        """A wild bootstrap: with equal fields, the sign of a block's excess of spikes is chance."""
        total_s = exposure_s.sum(axis=0)
        excess = spikes - exposure_s * spikes.sum() / total_s.sum()
        drawn = np.vstack([excess.sum(axis=0), self._signs @ excess])
        drawn -= drawn.sum(axis=1, keepdims=True) * total_s / total_s.sum()
        misfits = np.sum(drawn**2 / total_s, axis=1)
        return p_value(misfits[0], misfits[1:])

"""A unit's rate map, together with how it was made."""

from dataclasses import dataclass

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.lattice_fit import LatticeFit, fit_lattice, refit_lattice
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.space.lattice import Lattice

__all__ = ["RateMap"]


@dataclass(frozen=True, eq=False)
class RateMap:
    """A unit's firing rate over the arena, with the bins, the smoothing and the time that made it.

    Attributes
    ----------
    rate_hz : ndarray
        Shape (ny, nx), in Hz, with y rising. It is NaN where the animal did not go.
    occupancy : Occupancy
        The bins, and the time in each while this unit was recorded.
    """

    rate_hz: Floats
    occupancy: Occupancy

    def fit(self, *, method: str = "refined", peak_threshold: float = 0.2) -> LatticeFit:
        """Fit a lattice to the map. This is `fit_lattice`, with the map's own smoothing and time.

        Parameters
        ----------
        method : {"refined", "peaks"}, default "refined"
            Three plane waves, or the six autocorrelogram peaks of Wennberg (2015).
        peak_threshold : float, default 0.2
            The correlation, from 0 to 1, above which a lag belongs to a peak.

        Returns
        -------
        LatticeFit
            The lattice and the quality of its fit.

        Raises
        ------
        InputError
            If the method is unknown or the threshold is out of range.
        AnalysisError
            If the map is flat, or the method finds no lattice.
        """
        bins = self.occupancy
        return fit_lattice(
            self.rate_hz,
            bins.bin_cm,
            method=method,
            peak_threshold=peak_threshold,
            smoothing_cm=bins.smoothing_cm,
            time_s=bins.time_s,
        )

    def refit(self, start: Lattice) -> Lattice:
        """Move a lattice to the nearest one that fits the map best.

        Parameters
        ----------
        start : Lattice
            Where the search starts, such as the lattice of the unit's module.

        Returns
        -------
        Lattice
            The lattice after at most ten steps of the plane-wave fit.
        """
        bins = self.occupancy
        return refit_lattice(
            self.rate_hz, bins.bin_cm, start, smoothing_cm=bins.smoothing_cm, time_s=bins.time_s
        )

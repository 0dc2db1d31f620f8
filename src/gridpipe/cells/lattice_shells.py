"""Shells that come from a lattice, in a form that each shuffle can search for again."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.cells.unit_map import RateMap
from gridpipe.space.lattice import Lattice, mean_lattice


@dataclass(frozen=True, eq=False)
class LatticeShell:
    #: The scale that the data gave.
    scale_cm: float
    occupancy: Occupancy
    method: str = "refined"
    peak_threshold: float = 0.2
    #: The lattices of the module's other cells, which a shuffle of this cell leaves as they are.
    others: Sequence[Lattice] = ()

    def refit_cm(self, rate_hz: Floats) -> float:
        """The scale if the cell had this rate map."""
        rate_map = RateMap(rate_hz, self.occupancy)
        if self.others:
            return mean_lattice([*self.others, rate_map.refit(mean_lattice(self.others))]).scale_cm
        return rate_map.fit(method=self.method, peak_threshold=self.peak_threshold).lattice.scale_cm

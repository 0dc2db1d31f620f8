"""The units of one animal and arena, as membership sees them: their maps and their own lattices."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, require_positive
from gridpipe.errors import InputError
from gridpipe.population.features import lattice_features
from gridpipe.population.grouping.lattice_match import Maps
from gridpipe.space.lattice import Lattice

#: Lattices this close in `lattice_features` pass for one module's: 18 % in scale, or 7 degrees.
NEAR = 0.2
#: A unit loses up to this share of its score as its own lattice moves away, by a Gaussian of this SD. For
#: weak cells of large grids, that nearly doubles the power.
_MAX_PENALTY, _PENALTY_SD = 0.3, 0.13


class FittedMaps:
    def __init__(self, rate_maps: ArrayLike, bin_cm: float, lattices: Sequence[Lattice | None]) -> None:
        require_positive("bin_cm", bin_cm)
        if np.ndim(rate_maps) != 3 or len(np.asarray(rate_maps)) != len(lattices):
            raise InputError(
                f"rate_maps must have shape ({len(lattices)}, ny, nx), one map for each lattice; "
                f"got {np.shape(rate_maps)}."
            )
        self.maps = Maps(rate_maps, bin_cm)
        self.lattices = lattices
        self.own_scores = self.maps.own_scores(lattices)
        #: Infinite for a unit with no lattice, which is then near to none.
        self.features = np.full((len(lattices), 5), np.inf)
        fitted = [row for row, each in enumerate(lattices) if each]
        self.features[fitted] = lattice_features([each for each in lattices if each])

    def __len__(self) -> int:
        return len(self.lattices)

    def _distances(self, lattice: Lattice) -> Floats:
        return np.linalg.norm(self.features - lattice_features([lattice]), axis=1)

    def near(self, lattice: Lattice) -> Bools:
        """Tell which units' own lattices are close to this one."""
        return self._distances(lattice) <= NEAR

    def scores(self, lattice: Lattice, matches: Floats | None = None) -> Floats:
        """Each unit's score on a lattice. `matches` are the maps' `near_scores`, if they are known."""
        if matches is None:
            matches = self.maps.near_scores(lattice)
        distances = self._distances(lattice)
        # The unit's own lattice counts if it is close, which allows for a broad module.
        best = np.maximum(matches, self.own_scores * (distances <= NEAR))
        agreement = np.exp(-(distances**2) / (2 * _PENALTY_SD**2))
        return best * (1 - _MAX_PENALTY * (1 - agreement))

    def lattices_of(self, chosen: Bools) -> list[Lattice]:
        return [lattice for lattice, keep in zip(self.lattices, chosen, strict=True) if lattice and keep]

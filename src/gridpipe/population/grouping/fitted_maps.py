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
#: A unit's own lattice may be that of a neighbouring module if its scale differs by this factor.
_NEIGHBOUR_RATIO = 1.25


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
        self.evidence = self.maps.evidence(self.own_scores, lattices)
        self._scales_cm = np.array([each.scale_cm if each else np.nan for each in lattices])
        #: Infinite for a unit with no lattice, which is then near to none.
        self.features = np.full((len(lattices), 5), np.inf)
        fitted = [row for row, each in enumerate(lattices) if each]
        self.features[fitted] = lattice_features([each for each in lattices if each])

    def __len__(self) -> int:
        return len(self.lattices)

    def distances(self, lattice: Lattice) -> Floats:
        return np.linalg.norm(self.features - lattice_features([lattice]), axis=1)

    def near(self, lattice: Lattice) -> Bools:
        """Tell which units' own lattices are close to this one."""
        return self.distances(lattice) <= NEAR

    def scores(self, lattice: Lattice, matches: Floats | None = None, *, is_broad: bool = False) -> Floats:
        """Each unit's score on a lattice. `matches` are the maps' `near_scores`, if they are known.

        The cells of a broad module have own lattices far apart, so only another scale counts against them.
        """
        if matches is None:
            matches = self.maps.near_scores(lattice)
        distances = self.distances(lattice)
        # The unit's own lattice counts if it is close, which allows for a broad module.
        best = np.maximum(matches, self.own_scores * (distances <= NEAR))
        kept = 1 - _MAX_PENALTY * (1 - np.exp(-(distances**2) / (2 * _PENALTY_SD**2)))
        is_neighbour = np.abs(np.log(self._scales_cm / lattice.scale_cm)) > np.log(_NEIGHBOUR_RATIO)
        is_spared = is_broad & np.isfinite(distances)
        return best * np.where(is_neighbour, kept * self._against_own(matches), np.maximum(kept, is_spared))

    def _against_own(self, matches: Floats) -> Floats:
        """The share of its score that a unit keeps, if its own lattice has another scale.

        A large grid with two fields in view matches a smaller one at the same orientation, and turned decoys
        cannot show that. The share is the variance that its own lattice leaves, over what this one leaves. A
        weak cell whose fit has gone astray leaves much either way, and so loses little.
        """
        return np.clip((1 - self.own_scores**2) / np.maximum(1 - matches**2, 1e-6), 0, 1)

    def lattices_of(self, chosen: Bools) -> list[Lattice]:
        return [lattice for lattice, keep in zip(self.lattices, chosen, strict=True) if lattice and keep]

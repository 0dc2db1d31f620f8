"""Neighbours that are two cells, although they share a phase, a gain and some of their timing."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, require_positive, require_range
from gridpipe.simulate.spiking import without_refractory

__all__ = ["Coupling"]

#: The SD of a synapse's delay.
_JITTER_S = 0.0003


@dataclass(frozen=True, eq=False)
class Coupling:
    """What two neighbouring cells share as they fire. Pass it to `coupled_pair`.

    Attributes
    ----------
    gain_share : float, default 0.8
        From 0 to 1: the share of the variance of each cell's log gain that they have in common.
    spike_share : float, default 0.05
        The share of the first cell's spikes that come with an added spike of the second.
    lag_s : float, default 0.0015
        The delay of the added spike, in s.
    common_input : bool, default False
        If true, both cells follow one input and either may lead. The delay is then normal about 0, with an
        SD of `lag_s`. Otherwise the first cell excites the second through a synapse.
    """

    gain_share: float = 0.8
    spike_share: float = 0.05
    lag_s: float = 0.0015
    common_input: bool = False

    def __post_init__(self) -> None:
        require_range("gain_share", self.gain_share, 0, 1)
        require_range("spike_share", self.spike_share, 0, 1)
        require_positive("lag_s", self.lag_s)


def with_driven_spikes(
    own_s: Floats, driver_s: Floats, coupling: Coupling, refractory_s: float, rng: np.random.Generator
) -> Floats:
    """The second cell's spikes, with those that come with the first cell's."""
    causes_s = driver_s[rng.random(driver_s.size) < coupling.spike_share]
    mean_s, sd_s = (0, coupling.lag_s) if coupling.common_input else (coupling.lag_s, _JITTER_S)
    added_s = rng.normal(causes_s + mean_s, sd_s)
    return without_refractory(np.sort(np.concatenate([own_s, added_s])), refractory_s)

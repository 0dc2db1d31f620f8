"""How bursty a recorded cell is, and how much its gain wanders, so that simulated cells can be as noisy."""

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import as_times
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.simulate.spiking import Dynamics
from gridpipe.space.ticks import TICK_S

__all__ = ["fit_dynamics"]

_BURST_S = 0.015
_WINDOW_S = 1.0
_MAX_GAIN_SD = 1.5


def fit_dynamics(spike_times_s: ArrayLike, occupancy: Occupancy) -> Dynamics:
    """Measure a cell's bursts and the wander of its gain.

    Bursts are the excess of spike pairs within 15 ms over those 15 to 30 ms apart. The gain follows from the
    covariance of neighbouring seconds' counts, beyond what the rate map predicts. It comes out up to a
    fifth low, because the map has taken up that part as uneven fields.

    Parameters
    ----------
    spike_times_s : array_like
        Shape (spikes,), in s on the recording's clock.
    occupancy : Occupancy
        The session.

    Returns
    -------
    Dynamics
        With the measured `burst_share` and `gain_sd`, and the other fields at their defaults.
        Heavy bursting is read up to a fifth too low: a share of 0.6 gives about 0.5.
    """
    times_s = np.sort(as_times(spike_times_s))
    within, within_twice = (
        np.sum(np.searchsorted(times_s, times_s + lag_s) - np.arange(times_s.size) - 1)
        for lag_s in (_BURST_S, 2 * _BURST_S)
    )
    followers = np.clip((2 * within - within_twice) / max(times_s.size, 1), 0, 0.5)

    binning = occupancy.binning
    ticks = binning.ticks.of(times_s)
    ticks = ticks[binning.ticks.kept[ticks]]
    rate_hz = np.append(np.nan_to_num(occupancy.rate_map(times_s)), 0)
    window = round(_WINDOW_S / TICK_S)
    starts = np.arange(0, binning.tick_bins.size, window)
    expected = np.add.reduceat(rate_hz.take(binning.tick_bins), starts) * TICK_S
    surplus = np.bincount(ticks // window, minlength=expected.size) - expected
    covariance = float(surplus[1:] @ surplus[:-1]) / max(float(expected[1:] @ expected[:-1]), 1e-9)
    variance = np.log1p(max(covariance, 0)) * np.exp(_WINDOW_S / Dynamics().gain_time_s)
    return Dynamics(
        gain_sd=min(float(np.sqrt(variance)), _MAX_GAIN_SD), burst_share=float(followers / (1 - followers))
    )

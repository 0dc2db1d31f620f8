"""From a rate to spikes: as a Poisson process, or as real neurons fire."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, require_positive, require_range
from gridpipe._numerics.jit import kernel
from gridpipe.simulate.cells import Cell

__all__ = ["Dynamics", "bursty_spike_times", "spike_times"]


def spike_times(cell: Cell, time_s: Floats, xy_cm: Floats, rng: np.random.Generator) -> Floats:
    """Draw a Poisson spike train along a path.

    Parameters
    ----------
    cell : Cell
        Gives the rate at each position.
    time_s : ndarray
        Shape (n,), rising, in s.
    xy_cm : ndarray
        Shape (n, 2), finite, in cm from the arena's centre.
    rng : numpy.random.Generator
        The source of random draws.

    Returns
    -------
    ndarray
        Shape (spikes,), sorted, in s on the clock of `time_s`.
    """
    rate_hz = cell.rate_hz(xy_cm)
    return poisson_times((rate_hz[1:] + rate_hz[:-1]) / 2, time_s, rng)


def poisson_times(step_rates_hz: Floats, time_s: Floats, rng: np.random.Generator) -> Floats:
    """Draw sorted spike times, given one rate for each step between the samples at `time_s`."""
    expected = np.cumsum(step_rates_hz * np.diff(time_s))
    draws = np.sort(rng.uniform(0, expected[-1], rng.poisson(expected[-1])))
    return np.interp(draws, np.concatenate([[0], expected]), time_s)


@dataclass(frozen=True)
class Dynamics:
    """How a cell departs from Poisson firing. The defaults are typical of entorhinal cortex.

    Attributes
    ----------
    gain_sd : float, default 0.5
        SD of the log of a gain that wanders about a mean of 1.
    gain_time_s : float, default 4.0
        The gain's time constant, in s.
    burst_share : float, default 0.3
        The share of events in which a second spike follows after 3 to 12 ms.
    refractory_s : float, default 0.002
        The shortest interval between spikes, in s.
    theta_depth : float, default 0.0
        From 0 to 1: how deeply an 8 Hz rhythm, which all cells share, modulates the rate.
    theta_phase_rad : float, default 0.0
        The phase of that rhythm at which the cell fires most.
    """

    gain_sd: float = 0.5
    gain_time_s: float = 4.0
    burst_share: float = 0.3
    refractory_s: float = 0.002
    theta_depth: float = 0.0
    theta_phase_rad: float = 0.0

    def __post_init__(self) -> None:
        require_range("gain_sd", self.gain_sd, 0)
        require_positive("gain_time_s", self.gain_time_s)
        require_range("burst_share", self.burst_share, 0, 1)
        require_range("refractory_s", self.refractory_s, 0)
        require_range("theta_depth", self.theta_depth, 0, 1)


_THETA_HZ = 8.0
_BURST_INTERVAL_S = (0.003, 0.012)


def bursty_spike_times(
    cell: Cell, time_s: Floats, xy_cm: Floats, rng: np.random.Generator, dynamics: Dynamics | None = None
) -> Floats:
    """Draw a spike train with bursts, a wandering gain and refractoriness. Its mean rate is the cell's.

    Parameters
    ----------
    cell : Cell
        Gives the rate at each position.
    time_s : ndarray
        Shape (n,), rising, in s.
    xy_cm : ndarray
        Shape (n, 2), finite, in cm from the arena's centre.
    rng : numpy.random.Generator
        The source of random draws.
    dynamics : Dynamics, optional
        By default `Dynamics()`.

    Returns
    -------
    ndarray
        Shape (spikes,), sorted, in s on the clock of `time_s`.
    """
    rate_hz = cell.rate_hz(xy_cm)
    return bursty_times((rate_hz[1:] + rate_hz[:-1]) / 2, time_s, rng, dynamics or Dynamics())


def bursty_times(
    step_rates_hz: Floats, time_s: Floats, rng: np.random.Generator, dynamics: Dynamics
) -> Floats:
    """As `poisson_times`, with the given dynamics."""
    gain = wandering_gain(time_s, rng, dynamics)
    # Theta is imposed by thinning, so events are drawn at the rate of its crest.
    event_rates_hz = step_rates_hz * gain * (1 + dynamics.theta_depth) / (1 + dynamics.burst_share)
    events_s = poisson_times(event_rates_hz, time_s, rng)
    if dynamics.theta_depth:
        rhythm = 1 + dynamics.theta_depth * np.cos(
            2 * np.pi * _THETA_HZ * events_s - dynamics.theta_phase_rad
        )
        events_s = events_s[rng.uniform(0, 1 + dynamics.theta_depth, events_s.size) < rhythm]
    bursts_s = events_s[rng.random(events_s.size) < dynamics.burst_share]
    followers_s = bursts_s + rng.uniform(*_BURST_INTERVAL_S, bursts_s.size)
    spikes_s = np.sort(np.concatenate([events_s, followers_s[followers_s <= time_s[-1]]]))
    return without_refractory(spikes_s, dynamics.refractory_s)


def without_refractory(spikes_s: Floats, refractory_s: float) -> Floats:
    return spikes_s[np.diff(spikes_s, prepend=-np.inf) >= refractory_s]


def wandering_gain(time_s: Floats, rng: np.random.Generator, dynamics: Dynamics) -> Floats:
    """A log-normal gain for each step. It is drawn at knots, which are close against its time constant."""
    knots_per_time_constant = 8
    n_knots = 2 + int(knots_per_time_constant * (time_s[-1] - time_s[0]) / dynamics.gain_time_s)
    n_knots = min(n_knots, time_s.size)
    knot_s = (time_s[-1] - time_s[0]) / (n_knots - 1)
    wander = autoregress(rng.standard_normal(n_knots), np.exp(-knot_s / dynamics.gain_time_s))
    gain = np.exp(dynamics.gain_sd * wander - dynamics.gain_sd**2 / 2)
    return np.interp(time_s[:-1], np.linspace(time_s[0], time_s[-1], n_knots), gain)


@kernel
def autoregress(noise: Floats, keep: float) -> Floats:
    values = noise.copy()
    for index in range(1, len(noise)):
        values[index] = keep * values[index - 1] + np.sqrt(1 - keep**2) * noise[index]
    return values

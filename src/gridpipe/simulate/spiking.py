"""From a rate to spikes: as a Poisson process, or as real neurons fire."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, require_positive, require_range
from gridpipe._numerics.jit import lane_kernel
from gridpipe.errors import InputError
from gridpipe.simulate.cells import Cell

__all__ = ["Dynamics", "bursty_spike_times", "spike_times"]

#: The search for a spike's step passes this many steps at a time.
_STRIDE = 8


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
    return _gained_times(step_rates_hz, time_s, np.ones(2), rng)


def _gained_times(
    step_rates_hz: Floats, time_s: Floats, knot_gains: Floats, rng: np.random.Generator
) -> Floats:
    """As `poisson_times`, with a gain that is given at even knots from the first sample to the last."""
    time_s = np.ascontiguousarray(time_s, dtype=float)
    rates_hz = np.ascontiguousarray(step_rates_hz, dtype=float)
    if time_s.size < 2 or rates_hz.shape != (time_s.size - 1,):
        raise InputError(
            "A spike train needs two or more times, and one position for each; "
            f"got {time_s.size} times and {rates_hz.size + 1} positions."
        )
    expected = np.empty(time_s.size + _STRIDE)
    expected[time_s.size :] = np.inf
    _fill_expected(rates_hz, time_s, knot_gains, expected)
    total = expected[time_s.size - 1]
    draws = rng.random(rng.poisson(total))
    draws.sort()
    draws *= total
    _turn_into_times(draws, expected, time_s)
    return draws


@lane_kernel
def _fill_expected(rates_hz: Floats, time_s: Floats, knot_gains: Floats, expected: Floats) -> None:
    """The number of spikes that are expected up to each sample."""
    # Unsigned indices spare the check for negative ones.
    one, last = np.uint64(1), len(knot_gains) - 2
    start_s = time_s[0]
    knots_per_s = (last + 1) / (time_s[len(rates_hz)] - start_s)
    total = expected[0] = 0.0
    for step in range(np.uint64(len(rates_hz))):
        place = (time_s[step] - start_s) * knots_per_s
        knot = min(np.uint64(int(place)), np.uint64(last))
        gain = knot_gains[knot] + (place - int(knot)) * (knot_gains[knot + one] - knot_gains[knot])
        total += rates_hz[step] * gain * (time_s[step + one] - time_s[step])
        expected[step + one] = total


@lane_kernel
def _turn_into_times(draws: Floats, expected: Floats, time_s: Floats) -> None:
    """Replace each of the sorted draws by the time at which so many spikes are expected."""
    one, last = np.uint64(1), np.uint64(len(time_s) - 2)
    step = np.uint64(0)
    for index in range(len(draws)):
        draw = draws[index]
        while expected[step + np.uint64(_STRIDE)] <= draw:
            step += np.uint64(_STRIDE)
        # Counting the rest of the way needs no branch that is hard to predict.
        passed = np.uint64(0)
        for ahead in range(1, _STRIDE):
            passed += np.uint64(expected[step + np.uint64(ahead)] <= draw)
        step = min(step + passed, last)
        slope = (time_s[step + one] - time_s[step]) / (expected[step + one] - expected[step])
        draws[index] = slope * (draw - expected[step]) + time_s[step]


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
    # Theta is imposed by thinning, so events are drawn at the rate of its crest.
    events_per_spike = (1 + dynamics.theta_depth) / (1 + dynamics.burst_share)
    events_s = _gained_times(
        step_rates_hz, time_s, _knot_gains(time_s, rng, dynamics) * events_per_spike, rng
    )
    if dynamics.theta_depth:
        rhythm = 1 + dynamics.theta_depth * np.cos(
            2 * np.pi * _THETA_HZ * events_s - dynamics.theta_phase_rad
        )
        events_s = events_s[rng.uniform(0, 1 + dynamics.theta_depth, events_s.size) < rhythm]
    bursts_s = events_s.compress(rng.random(events_s.size) < dynamics.burst_share)
    followers_s = bursts_s + rng.uniform(*_BURST_INTERVAL_S, bursts_s.size)
    spikes_s = np.sort(np.concatenate([events_s, followers_s[followers_s <= time_s[-1]]]))
    return without_refractory(spikes_s, dynamics.refractory_s)


def without_refractory(spikes_s: Floats, refractory_s: float) -> Floats:
    is_kept = np.ones(spikes_s.size, bool)
    is_kept[1:] = spikes_s[1:] - spikes_s[:-1] >= refractory_s
    return spikes_s[is_kept]


def wandering_gain(time_s: Floats, rng: np.random.Generator, dynamics: Dynamics) -> Floats:
    """A log-normal gain for each step."""
    gains = _knot_gains(time_s, rng, dynamics)
    return np.interp(time_s[:-1], np.linspace(time_s[0], time_s[-1], gains.size), gains)


def _knot_gains(time_s: Floats, rng: np.random.Generator, dynamics: Dynamics) -> Floats:
    """The gain at even knots, which are close against its time constant."""
    knots_per_time_constant = 8
    n_knots = 2 + int(knots_per_time_constant * (time_s[-1] - time_s[0]) / dynamics.gain_time_s)
    n_knots = min(n_knots, time_s.size)
    knot_s = (time_s[-1] - time_s[0]) / (n_knots - 1)
    wander = autoregress(rng.standard_normal(n_knots), np.exp(-knot_s / dynamics.gain_time_s))
    return np.exp(dynamics.gain_sd * wander - dynamics.gain_sd**2 / 2)


def autoregress(noise: Floats, keep: float) -> Floats:
    values = np.array(noise, dtype=float)
    _autoregress_in_place(values, float(keep), float(np.sqrt(1 - keep**2)))
    return values


@lane_kernel
def _autoregress_in_place(values: Floats, keep: float, renewal: float) -> None:
    value = values[0] if len(values) else 0.0
    for index in range(1, len(values)):
        value = keep * value + renewal * values[index]
        values[index] = value

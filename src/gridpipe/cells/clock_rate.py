"""Find a clock that runs fast or slow by a per cent or more, from the units' spatial information.

Spans that differ prove nothing, since one system often just runs for longer.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.cells._lag_information import Train, passing_fields
from gridpipe.space.support import Support

_TICK_S = 0.1
_MIN_DURATION_S = 120
_MAX_DURATION_S = 100_000
_SIDE_BINS = 14
_MIN_SPIKES = 100
_MAX_SPIKES = 1500
_SHORTLIST = 300
_UNITS = 12
#: The clock check covers smaller errors.
_MIN_ERROR = 0.005
_MAX_ERROR = 0.12
#: From one tried stretch to the next, the session's end moves by this much.
_STEP_S = 1.0
_MAX_STEPS = 2000
_MIN_PEAK_Z = 7.0
_MIN_HALF_Z = 2.5
_NEAR_LAGS_S = np.linspace(-30, 30, 121)
_WRONG_LAGS_S = np.linspace(20, 100, 24)


class _Information:
    """The units' spatial information, when their spikes are moved along a raw path in any unit."""

    def __init__(self, time_s: Floats, xy: Floats, trains: list[Floats]) -> None:
        low, high = np.quantile(xy, [0.005, 0.995], axis=0)
        # Square bins, so that a track gets a single row.
        side = max(float(np.max(high - low)), 1e-12) / _SIDE_BINS
        columns, rows = np.clip((xy - low) / side, 0, _SIDE_BINS - 1).astype(int).T
        tick_s = np.arange(0, time_s[-1], _TICK_S)
        sample = np.searchsorted(time_s, tick_s)
        self._n_bins = _SIDE_BINS**2 + 1
        # The last bin holds the time that was not tracked.
        is_tracked = time_s[sample] - tick_s < 1
        self._bins: Ints = np.where(is_tracked, (rows * _SIDE_BINS + columns)[sample], self._n_bins - 1)
        self._log_ticks = np.log(np.maximum(np.bincount(self._bins, minlength=self._n_bins), 1))
        self._n_units = len(trains)
        self.spikes_s = np.concatenate(trains)
        is_late = np.concatenate([np.arange(each.size) >= each.size / 2 for each in trains])
        unit = np.repeat(np.arange(len(trains)), [each.size for each in trains])
        self._first_bin = (2 * unit + is_late) * self._n_bins
        counts = np.arange(self.spikes_s.size + 1)
        self._n_log_n = counts * np.log(np.maximum(counts, 1))

    def __call__(self, moved_s: Floats) -> Floats:
        """Nats plus a constant, with shape (units, 3): of the early spikes, the late ones, and all."""
        # Wrapping keeps the number of spikes the same for every move.
        bins = self._bins[(moved_s / _TICK_S).astype(int) % self._bins.size] + self._first_bin
        halves = np.bincount(bins, minlength=2 * self._n_units * self._n_bins).reshape(self._n_units, 2, -1)
        counts = np.concatenate([halves, halves.sum(axis=1, keepdims=True)], axis=1)
        return self._n_log_n[counts].sum(axis=2) - counts @ self._log_ticks


def find_stretch(
    time_s: Floats, xy: Floats, trains: Sequence[Floats], further: Sequence[float] = ()
) -> float | None:
    """The seconds that pass on the spikes' clock in one of the positions', if that is clearly not 1.

    `time_s` rises and `xy` is finite. The clocks must agree at 0 or at the first position. Errors of up to
    12 % are tried, and the stretches in `further`.
    """
    start_s, duration_s = float(time_s[0]), float(time_s[-1] - time_s[0])
    if not _MIN_DURATION_S <= duration_s <= _MAX_DURATION_S:
        return None
    chosen = _tuned(trains, start_s, duration_s)
    if not chosen:
        return None
    information = _Information(time_s - start_s, xy, chosen)
    spikes_s = information.spikes_s
    wrong = np.array([information(spikes_s + lag_s) for lag_s in _WRONG_LAGS_S])
    weights = 1 / np.maximum(wrong.std(axis=0), 1.0)

    def score(moved_s: Floats) -> Floats:
        return np.sum(weights * information(moved_s), axis=0)

    # With a wrong rate, the late spikes are the ones that fit no map.
    late = np.sum(weights * wrong, axis=1)[:, 1]
    if score(spikes_s)[1] - late.mean() > _MIN_PEAK_Z * late.std():
        return None

    # A sample rate scales the time since 0, and a frame rate the time since the first frame.
    origins_s = [0.0, -start_s] if 2 < start_s < 10 * duration_s else [0.0]
    for origin_s in origins_s:
        step = max(_STEP_S / (duration_s - origin_s), 2 * _MAX_ERROR / _MAX_STEPS)
        # Each of the further ones needs its own baseline, as spikes that cover part of the path look tuned.
        ranges = [
            1 + np.arange(-_MAX_ERROR, _MAX_ERROR, step),
            *(each * (1 + step * np.arange(-15, 16)) for each in further),
        ]
        scans = [np.array([score(origin_s + (spikes_s - origin_s) / one) for one in each]) for each in ranges]
        stretches, scan_z = np.concatenate(ranges), _peaks_z(scans)
        best = int(scan_z[:, 2].argmax())
        if scan_z[best, 2] < _MIN_PEAK_Z or scan_z[best, :2].min() < _MIN_HALF_Z:
            continue
        near = stretches[best] + step * np.linspace(-1, 1, 21)
        heights = np.array([score(origin_s + (spikes_s - origin_s) / each)[2] for each in near])
        stretch = float(near[np.convolve(heights - heights.min(), np.ones(5), "same").argmax()])
        # A stretch also mends part of a session that only has an offset, but the offset mends more.
        lags_s = np.linspace(-origin_s, duration_s - origin_s, 200) * (1 / stretch - 1)
        by_offset = max(score(spikes_s + lag_s)[2] for lag_s in (*_NEAR_LAGS_S, *lags_s))
        if abs(stretch - 1) >= _MIN_ERROR and heights.max() > by_offset:
            return stretch
    return None


def _tuned(trains: Sequence[Floats], start_s: float, duration_s: float) -> list[Floats]:
    """The units that most seem to cross fields, thinned, in s from the first position."""
    inside = [each[slice(*np.searchsorted(each, [start_s, start_s + duration_s]))] for each in trains]
    active = [each for each in inside if each.size >= _MIN_SPIKES]
    listed = active[:: len(active) // _SHORTLIST + 1]
    if len(listed) > _UNITS:
        listed.sort(key=lambda each: -passing_fields(Train(each, Support.everything())))
    return [each[:: each.size // _MAX_SPIKES + 1] - start_s for each in listed[:_UNITS]]


def _peaks_z(scans: list[Floats]) -> Floats:
    """Each column's height above its running median, in SDs that ignore the peak."""
    excesses = [each - median_filter(each, size=(31, 1), mode="mirror") for each in scans]
    spreads = [np.quantile(np.abs(each), 0.8, axis=0) / 1.2816 for each in excesses]
    least = np.maximum(spreads[0], 0.5)
    return np.concatenate([each / np.maximum(sd, least) for each, sd in zip(excesses, spreads, strict=True)])

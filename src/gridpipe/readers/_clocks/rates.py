"""Warn of a wrong sample rate or frame rate, and name the likely one."""

from collections.abc import Sequence

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.clock_rate import find_stretch
from gridpipe.readers.settings import ReaderSettings

_SAMPLE_RATES_HZ = (20_000, 24_000, 24_414.0625, 25_000, 30_000, 31_250, 32_000, 32_768, 40_000, 48_000)
_FRAME_RATES_HZ = (10, 15, 20, 24, 25, 29.97, 30, 39.0625, 40, 50, 59.94, 60, 100, 120)
#: Mix-ups of two usual rates that lie beyond the scan.
_FAR = (6 / 5, 5 / 4, 4 / 3, 3 / 2)
#: The scan places the session's end to about this.
_PRECISION_S = 0.5
_MAX_DRIFT_PPM = 100_000


def rate_warnings(trains: list[Floats], time_s: Floats, xy: Floats, settings: ReaderSettings) -> list[str]:
    """`time_s` and `xy` hold the tracked samples, in order."""
    if settings.spike_pulses:
        return []
    stretch = find_stretch(time_s, xy, trains, [*_FAR, *(1 / each for each in _FAR)])
    if stretch is None:
        return []
    tolerance = _PRECISION_S / (time_s[-1] - time_s[0])
    if stated_hz := settings.spike_sample_rate_hz or _sample_rate_hz(trains):
        true_hz = _usual(stated_hz * stretch, _SAMPLE_RATES_HZ, tolerance)
        sample_rate = f"{true_hz:.0f} Hz and not {stated_hz:.0f} Hz"
    else:
        true_hz = _usual(30_000 * stretch, _SAMPLE_RATES_HZ, tolerance)
        sample_rate = f"{stretch:.4f} times the one used, such as {true_hz:.0f} Hz for 30000 Hz"
    steps_s = np.diff(time_s)
    # The mean of the ordinary steps, as stamps are often rounded to a millisecond.
    frame_hz = (1 + 1e-6 * settings.clock_drift_ppm) / steps_s[steps_s < 1.5 * np.median(steps_s)].mean()
    whole_stretch = stretch * (1 + 1e-6 * settings.clock_drift_ppm)
    drift_ppm = 1e6 * (whole_stretch - 1)
    by_drift = f" If the files hold seconds, set clock_drift_ppm to {drift_ppm:.0f}."
    return [
        f"A clock seems to run at the wrong rate: the spikes fit the path far better if their clock is "
        f"taken as {abs(stretch - 1):.2%} too {'fast' if stretch > 1 else 'slow'}. Nothing was corrected, so "
        f"the maps are blurred. If the spikes' sample rate is wrong, it is likely {sample_rate}: set "
        f"spike_sample_rate_hz, if the file counts samples. If the camera's rate is wrong, it is "
        "likely "
        f"{_usual(frame_hz / whole_stretch, _FRAME_RATES_HZ, tolerance):.5g} Hz and not {frame_hz:.5g} Hz: "
        f"set position_sample_rate_hz.{by_drift if abs(drift_ppm) <= _MAX_DRIFT_PPM else ''}"
    ]


def _usual(rate_hz: float, usual_hz: Sequence[float], tolerance: float) -> float:
    nearest_hz = min(usual_hz, key=lambda each: abs(each - rate_hz))
    return nearest_hz if abs(nearest_hz / rate_hz - 1) <= tolerance else rate_hz


def _sample_rate_hz(trains: list[Floats]) -> float | None:
    """The one usual rate at which the times are whole samples. Rounded times fit several."""
    times_s = max(trains, key=len)[:200]
    fitting = [hz for hz in _SAMPLE_RATES_HZ if np.abs(times_s * hz - np.rint(times_s * hz)).max() < 0.01]
    halved = [hz for hz in fitting if hz / 2 not in fitting]
    return halved[0] if len(halved) == 1 else None

"""Check that spikes and positions share a clock, and cut both to a time window."""

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.readers._parts import Positions, Spikes
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.stamps import without_strays

_FACTORS = {
    1e3: "in ms: set {}_time_unit: ms",
    1e6: "in microseconds: set {}_time_unit: us",
    **{
        float(hz): f"in samples at {hz} Hz: set {{0}}_time_unit: samples and {{0}}_sample_rate_hz"
        for hz in (25, 30, 50, 60, 100, 10_000, 20_000, 25_000, 30_000, 32_000, 40_000, 48_000, 96_000)
    },
}
_MIN_SPIKES = 20


def _likely(ratio: float, role: str) -> str:
    factor = min(_FACTORS, key=lambda each: abs(np.log(ratio / each)))
    return f"The likely factor is {factor:g}, so the {role} times may be {_FACTORS[factor].format(role)}."


def frame_interval_s(time_s: Floats) -> float:
    steps_s = np.diff(time_s)
    steps_s = np.abs(steps_s[np.isfinite(steps_s) & (steps_s != 0)])
    return float(np.median(steps_s)) if steps_s.size else 0.0


def drop_stray_stamps(positions: Positions) -> None:
    positions.time_s, warnings = without_strays(positions.time_s)
    positions.warnings += warnings


def apply_drift(positions: Positions, drift_ppm: float) -> None:
    if not drift_ppm:
        return
    first_s = positions.time_s[np.isfinite(positions.time_s)].min()
    positions.time_s = positions.time_s + 1e-6 * drift_ppm * (positions.time_s - first_s)


def check_overlap(spikes: Spikes, positions: Positions, settings: ReaderSettings) -> float:
    """Refuse spans that barely overlap, naming the likely cause.

    Return the share of the tracked time that the spikes span, or 1 if they are too few to tell.
    """
    total = sum(each.size for each in spikes.times_s.values())
    stride = 1 + total // 200_000
    pooled = np.concatenate([np.zeros(0), *(each[::stride] for each in spikes.times_s.values())])
    if pooled.size < _MIN_SPIKES:
        return 1.0
    # Quantiles, so that a few wild times decide nothing.
    first, last = np.quantile(pooled, [0.005, 0.995], method="nearest")
    start, end = np.nanquantile(positions.time_s, [0.005, 0.995])
    if last <= first or end <= start:
        return 1.0
    ratio = (last - first) / (end - start)
    shared = min(last, end) - max(first, start)
    spans = (
        f"spikes run from {first:.6g} to {last:.6g} s and positions from {start:.6g} to "
        f"{end:.6g} s, so they barely overlap."
    )
    windowed = settings.start_s is not None or settings.end_s is not None
    if ratio > 200 or (ratio > 15 and not windowed):
        aside = " If only this part was tracked, set start_s and end_s." if ratio <= 200 else ""
        raise InputError(f"{spans} {_likely(ratio, 'spike')}{aside}")
    if ratio < 1 / 200 or (ratio < 1 / 15 and not windowed and len(spikes.times_s) > 2):
        raise InputError(f"{spans} {_likely(1 / ratio, 'position')}")
    if shared >= 0.5 * min(last - first, end - start):
        return float(shared / (end - start)) if total > 1000 and not windowed else 1.0
    if settings.spike_pulses:
        raise InputError(f"{spans} Check that spike_pulses count from the same start as the spikes.")
    raise InputError(
        f"{spans} If their clocks differ, set clock_offset_s to the exact difference "
        f"(near {settings.clock_offset_s + first - start:.4g}), or give spike_pulses and position_pulses."
    )


def within_intervals(settings: ReaderSettings) -> ReaderSettings:
    """The settings, with the window narrowed to the span of `keep_intervals_s`."""
    if not settings.keep_intervals_s:
        return settings
    start_s, end_s = settings.window_s
    return settings.model_copy(update={"start_s": start_s, "end_s": end_s})


def cut_spikes(spikes: Spikes, start_s: float, end_s: float) -> None:
    for unit, times_s in spikes.times_s.items():
        spikes.times_s[unit] = times_s[np.searchsorted(times_s, start_s) : np.searchsorted(times_s, end_s)]


def cut_to_window(spikes: Spikes, positions: Positions, settings: ReaderSettings) -> None:
    if settings.start_s is None and settings.end_s is None:
        return
    start_s, end_s = settings.window_s
    inside = (positions.time_s >= start_s) & (positions.time_s < end_s)
    if not inside.any():
        raise InputError(
            f"the window from {start_s:g} to {end_s:g} s holds no positions, which run from "
            f"{np.nanmin(positions.time_s):g} to {np.nanmax(positions.time_s):g} s. "
            f"Correct {'keep_intervals_s' if settings.keep_intervals_s else 'start_s and end_s'}."
        )
    positions.time_s = positions.time_s[inside]
    positions.xy = positions.xy[:, inside]
    if positions.direction_deg is not None:
        positions.direction_deg = positions.direction_deg[inside]
    cut_spikes(spikes, start_s, end_s)
    positions.notes.append(f"Only the window from {start_s:g} to {end_s:g} s is used.")

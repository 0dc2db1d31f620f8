"""Time in which units were not recorded."""

import numpy as np

from gridpipe.errors import InputError
from gridpipe.readers._parts import Positions, Spikes
from gridpipe.space.support import WHOLE_SHARE, Support, in_intervals


def keep_intervals(spikes: Spikes, positions: Positions, intervals_s: list[tuple[float, float]]) -> None:
    """Make the intervals every unit's time of observation, so that even a gap that is bridged stays out."""
    if not intervals_s:
        return
    kept = Support(intervals_s)
    if not kept.contains(positions.time_s).any():
        raise InputError("keep_intervals_s holds no positions. Give seconds on the spikes' clock.")
    keep_spikes_in(spikes, kept)
    positions.notes.append("Only the time in keep_intervals_s is used.")


def keep_spikes_in(spikes: Spikes, kept: Support) -> None:
    for unit, times_s in spikes.times_s.items():
        spikes.times_s[unit] = times_s[kept.contains(times_s)]
        own = kept & Support(spikes.observed_s[unit]) if unit in spikes.observed_s else kept
        spikes.observed_s[unit] = own.intervals_s


def apply_observation(spikes: Spikes, positions: Positions) -> dict[str, str]:
    """Leave out time in which no unit was recorded, and return the units that cannot be scored on the rest.

    Time without a recording would otherwise count as silence, and lower the rate where the animal was.
    """
    limited = [unit for unit in spikes.times_s if unit in spikes.observed_s]
    anyone = np.full(positions.time_s.size, len(limited) < len(spikes.times_s) or not limited)
    # Thousands of units often have the same intervals.
    n_observed: dict[bytes, int] = {}
    for unit in limited:
        if (key := spikes.observed_s[unit].tobytes()) not in n_observed:
            is_observed = in_intervals(positions.time_s, spikes.observed_s[unit])
            anyone |= is_observed
            n_observed[key] = int(is_observed.sum())
    # If no unit was ever recorded, the units are at fault and not the tracking.
    if anyone.any() and not anyone.all():
        positions.xy[:, ~anyone] = np.nan
        positions.notes.append(
            f"{np.sum(~anyone)} samples lie outside every unit's observation intervals and count as lost."
        )
    n_anyone = max(1, int(anyone.sum()))
    shares = {unit: n_observed[spikes.observed_s[unit].tobytes()] / n_anyone for unit in limited}
    partly_observed = {
        unit: (
            f"observed in only {min(share, 0.99):.0%} of the session; score it on "
            "Occupancy.during(spikes.observed_s[unit])"
        )
        for unit, share in shares.items()
        if share < WHOLE_SHARE
    }
    return partly_observed | spikes.unusable

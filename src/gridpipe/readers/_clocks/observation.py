"""Time in which units were not recorded."""

import numpy as np

from gridpipe.readers._parts import Positions, Spikes
from gridpipe.space.support import WHOLE_SHARE, in_intervals


def apply_observation(spikes: Spikes, positions: Positions) -> dict[str, str]:
    """Leave out time in which no unit was recorded, and return the units that cannot be scored on the rest.

    Time without a recording would otherwise count as silence, and lower the rate where the animal was.
    """

    def observed(unit: str) -> np.ndarray:
        return in_intervals(positions.time_s, spikes.observed_s[unit])

    limited = [unit for unit in spikes.times_s if unit in spikes.observed_s]
    anyone = np.full(positions.time_s.size, len(limited) < len(spikes.times_s) or not limited)
    for unit in limited:
        anyone |= observed(unit)
    # If no unit was ever recorded, the units are at fault and not the tracking.
    if anyone.any() and not anyone.all():
        positions.xy[:, ~anyone] = np.nan
        positions.notes.append(
            f"{np.sum(~anyone)} samples lie outside every unit's observation intervals and count as lost."
        )
    shares = {unit: observed(unit).sum() / max(1, anyone.sum()) for unit in limited}
    partly_observed = {
        unit: (
            f"observed in only {min(share, 0.99):.0%} of the session; score it on "
            "Occupancy.during(spikes.observed_s[unit])"
        )
        for unit, share in shares.items()
        if share < WHOLE_SHARE
    }
    return partly_observed | spikes.unusable

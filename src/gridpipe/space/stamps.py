"""Find single timestamps that lie far from all others."""

import numpy as np

from gridpipe._numerics.arrays import Floats

_MIN_SAMPLES = 20
_MAX_STRAY_SHARE = 0.005
#: Strays lie behind a gap of this share of the session, and of this long.
_MIN_GAP_SHARE = 0.1
_MIN_GAP_S = 60.0


def without_strays(time_s: Floats) -> tuple[Floats, list[str]]:
    """Return the times with NaN in place of each stray stamp, and a warning if there is one."""
    sorted_s = np.sort(time_s[np.isfinite(time_s)])
    if sorted_s.size < _MIN_SAMPLES:
        return time_s, []
    n_outer = max(1, int(_MAX_STRAY_SHARE * sorted_s.size))
    least_s = max(_MIN_GAP_S, _MIN_GAP_SHARE * (sorted_s[-n_outer - 1] - sorted_s[n_outer]))
    gaps = np.flatnonzero(np.diff(sorted_s) > least_s)
    first_s = sorted_s[gaps[gaps < n_outer].max(initial=-1) + 1]
    last_s = sorted_s[gaps[gaps >= sorted_s.size - 1 - n_outer].min(initial=sorted_s.size - 1)]
    strays = np.flatnonzero(np.isfinite(time_s) & ((time_s < first_s) | (time_s > last_s)))
    if not strays.size:
        return time_s, []
    kept_s = time_s.astype(float)
    kept_s[strays] = np.nan
    more = f", and so are {strays.size - 1} more" if strays.size > 1 else ""
    return kept_s, [
        f"Position {strays[0] + 1} has the stray timestamp {time_s[strays[0]]:g} s and is left out{more}. "
        f"The others run from {first_s:g} to {last_s:g} s. Correct or delete the stamp."
    ]

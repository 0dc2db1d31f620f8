"""Tell a unit whose clock restarts from one whose spikes are merely out of order."""

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.readers._formats.agreement import listed_units
from gridpipe.readers._parts import Spikes

_MIN_JUMP_S = 1.0
#: With more steps back than this share, the spikes are in no order at all.
_MAX_BACKWARD_SHARE = 0.1
#: A misplaced spike or block changes the run at most twice in sorted order. This leaves a margin.
_SWITCHES_PER_JUMP = 4
_WHOLE_SHARE = 0.9


def flag_restarts(spikes: Spikes) -> None:
    """Fill `unusable` from the order in which the files hold the spikes, so call it before sorting."""
    suspects = {}
    steady_spans_s = []
    for unit, stored_s in spikes.times_s.items():
        times_s = stored_s[np.isfinite(stored_s)]
        if runs := _overlapping_runs(times_s):
            suspects[unit] = runs
        elif times_s.size > 1 / _MAX_BACKWARD_SHARE:
            steady_spans_s.append(np.ptp(times_s))
    session_s = max(steady_spans_s, default=np.inf)
    if len(suspects) > len(steady_spans_s):
        # The whole recording restarts. One jump then tells, even in a unit with too few spikes to interleave.
        session_s = np.inf
        for unit, times_s in spikes.times_s.items():
            if (jumps := _jumps(times_s)).size:
                suspects.setdefault(unit, np.split(times_s, jumps))
    merged = []
    for unit, runs in suspects.items():
        # Clusters that were merged by joining their lists each span the session. A restart shortens the runs.
        if min(np.ptp(run) for run in runs) >= _WHOLE_SHARE * session_s:
            merged.append(unit)
            continue
        spikes.unusable[unit] = (
            f"its clock restarts (the spike times go back from {runs[0][-1]:.6g} to {runs[1][0]:.6g} s); "
            "put them on one clock, or sort them if they are"
        )
    if merged:
        spikes.warnings.append(
            f"The spike times of {listed_units(merged)} run through the session more than once. "
            "They were taken for merged clusters and sorted; check that they are not several trials."
        )
    if restarted := [unit for unit in suspects if unit not in merged]:
        spikes.warnings.append(f"The clock restarts in {listed_units(restarted)}, which cannot be scored.")


def _jumps(times_s: Floats) -> Ints:
    return np.flatnonzero(np.diff(times_s) < -_MIN_JUMP_S) + 1


def _overlapping_runs(times_s: Floats) -> list[Floats]:
    """The rising runs between jumps back in time, if they cover the same time again. Otherwise none."""
    jumps = _jumps(times_s)
    if not jumps.size or np.mean(np.diff(times_s) < 0) > _MAX_BACKWARD_SHARE:
        return []
    run_in_time_order = np.searchsorted(jumps, np.argsort(times_s, kind="stable"), "right")
    switches = np.count_nonzero(np.diff(run_in_time_order))
    return np.split(times_s, jumps) if switches > _SWITCHES_PER_JUMP * jumps.size else []

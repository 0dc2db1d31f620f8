"""The laps through which a unit was recorded."""

import numpy as np

from gridpipe._numerics.arrays import Bools, Ints, runs_of
from gridpipe.space.support import Support, observed_samples, observed_share
from gridpipe.space.tracking import Trajectory
from gridpipe.tracks.laps import LapCounts

#: Of a lap. A brief artefact must not end a run of laps.
_OBSERVED_SHARE = 0.9
#: Of the time in any stretch of this length, over all laps. Unrecorded time counts as silence there.
_PLACE_SHARE, _PLACE_CM = 0.8, 4.0


def observed_laps(samples: Ints, trajectory: Trajectory, support: Support) -> slice:
    """The longest run of laps that lie in the support, given each lap's first and last sample.

    Brief gaps are allowed, unless they keep falling on one place.
    """
    if observed_share(trajectory, support) == 1:
        return slice(0, len(samples))
    observed = observed_samples(trajectory, support)
    shares = np.array([observed[first : last + 1].mean() for first, last in samples])
    laps = _longest_run(shares >= _OBSERVED_SHARE)
    used = [at for first, last in samples[laps] for at in range(first, last + 1) if trajectory.kept[at]]
    _, place, counts = np.unique(
        trajectory.xy_cm[used, 0] // _PLACE_CM, return_inverse=True, return_counts=True
    )
    is_even = np.all(np.bincount(place, observed[used]) >= _PLACE_SHARE * counts)
    return laps if is_even else _longest_run(shares == 1)


def _longest_run(is_counted: Bools) -> slice:
    runs = runs_of(is_counted)
    return slice(*runs[np.diff(runs).argmax()].tolist()) if len(runs) else slice(0, 0)


def stable_block_within(counts: LapCounts, laps: slice, size: int) -> tuple[slice, float]:
    """As `LapCounts.stable_block`, among these laps only."""
    if laps.start == laps.stop:
        return laps, np.nan
    block, stability = laps_of(counts, laps).stable_block(size)
    return slice(laps.start + block.start, laps.start + block.stop), stability


def laps_of(counts: LapCounts, laps: slice) -> LapCounts:
    return LapCounts(counts.x_cm, counts.spikes[laps], counts.time_s[laps])


def windows(n_laps: int, laps: slice, size: int) -> list[Ints]:
    """The laps of each sliding window within `laps`. It advances by a quarter of its size."""
    start, stop, _ = laps.indices(n_laps)
    return [first + np.arange(size) for first in range(start, stop - size + 1, max(1, size // 4))]

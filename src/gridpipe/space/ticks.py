"""Tracked time cut into ticks of 10 ms, so that a shifted spike finds its place by one look-up.

The data take the same route as their shuffles, which makes the two exchangeable.
"""

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, in_order, require_range
from gridpipe._numerics.jit import lane_kernel
from gridpipe._numerics.lanes import prefetch
from gridpipe._numerics.montecarlo import generator
from gridpipe.space.tracking import Trajectory, elapsed_s, interpolate_steps

TICK_S = 0.01


@lane_kernel
def _fill_ticks(
    times_s: Floats, sample_s: Floats, joined: Bools, clock_s: Floats, first_steps: Ints, ticks: Ints
) -> int:
    """Do what `locate_times` does. Return how many times were tracked.

    `first_steps` holds a step that starts before each of so many equal parts of the session.
    """
    n = 0
    last = len(joined) - 1
    parts_per_s = len(first_steps) / sample_s[last + 1]
    first_s, last_s = sample_s[0], sample_s[last + 1]
    for at, time_s in enumerate(times_s):
        # A unit's spikes lie far apart in these arrays, so the steps of later ones are fetched early.
        far_s, near_s = times_s[min(at + 24, len(times_s) - 1)], times_s[min(at + 12, len(times_s) - 1)]
        if 0 <= near_s <= far_s < last_s:
            prefetch(first_steps, int(far_s * parts_per_s))
            ahead = first_steps[min(int(near_s * parts_per_s), len(first_steps) - 1)]
            prefetch(sample_s, ahead)
            prefetch(sample_s, ahead + 3)
            prefetch(clock_s, ahead + 1)
            prefetch(joined, ahead)
        if not first_s <= time_s <= last_s:
            continue
        step = first_steps[min(max(int(time_s * parts_per_s), 0), len(first_steps) - 1)]
        # At a steady frame rate this arrives, with no branch that is hard to predict.
        for _ in range(2):
            step += (step < last) & (sample_s[np.uint64(step + 1)] <= time_s)
        if step < last and sample_s[np.uint64(step + 1)] <= time_s:
            for stride in (64, 8, 1):
                while step + stride <= last and sample_s[step + stride] <= time_s:
                    step += stride
        # Unsigned indices spare the test for negative ones.
        before, after = np.uint64(step), np.uint64(step + 1)
        fraction = (time_s - sample_s[before]) / (sample_s[after] - sample_s[before])
        if joined[before] and 0 <= fraction <= 1:
            spike_s = clock_s[before] + fraction * (clock_s[after] - clock_s[before])
            ticks[np.uint64(n)] = int(spike_s / TICK_S + 1e-5)
            n += 1
    return n


class Ticks:
    """A trajectory's tracked time, in `size` ticks.

    For the middle of each tick, `xy_cm` holds the position, `kept` whether it counts, and `sample` the
    nearest sample.
    """

    def __init__(self, trajectory: Trajectory) -> None:
        self._trajectory = trajectory
        self._clock_s = trajectory.tracked_s
        self.tracked_s = float(self._clock_s[-1])
        self.size = max(1, round(self.tracked_s / TICK_S))
        middles_s = (np.arange(self.size) + 0.4999) * TICK_S
        step = np.minimum(np.searchsorted(self._clock_s, middles_s, side="right") - 1, self._clock_s.size - 2)
        fraction = (middles_s - self._clock_s[step]) / np.diff(trajectory.time_s)[step]
        self.xy_cm, self.kept = interpolate_steps(trajectory, step, fraction)
        self.sample = step + (fraction > 0.5)
        sample_s = trajectory.time_s
        parts_s = (np.arange(sample_s.size) - 0.01) * sample_s[-1] / sample_s.size
        self._first_steps = np.maximum(np.searchsorted(sample_s, parts_s) - 1, 0).astype(np.int32)

    def of(self, spike_times_s: ArrayLike) -> Ints:
        """The sorted ticks of the spikes fired while the animal was tracked."""
        times_s = in_order(spike_times_s)
        path = self._trajectory
        ticks = np.empty(times_s.size, np.int32)
        since_start_s = elapsed_s(times_s, path.start_s)
        n = _fill_ticks(since_start_s, path.time_s, path.joined, self._clock_s, self._first_steps, ticks)
        return np.minimum(ticks[:n], self.size - 1)

    def shifts(self, shuffles: int, min_shift_s: float, seed: int, *, as_drawn: bool = False) -> Ints:
        """Return 0, for the data, and then the random shifts; none if the session is too short for any.

        They are sorted, unless `as_drawn`. Only then are the first few a random sample, as stopping needs.
        """
        require_range("shuffles", shuffles, 0)
        require_range("min_shift_s", min_shift_s, 0)
        margin = max(1, round(min_shift_s / self.tracked_s * self.size))
        # With little room between the margins, all shuffles would be nearly the same one.
        if self.size < 3 * margin:
            return np.zeros(1, int)
        fractions = generator(seed, "shifts").random(shuffles)
        if not as_drawn:
            fractions.sort()
        return np.concatenate([[0], margin + fractions * (self.size - 2 * margin)]).astype(int)

    def shifted_xy_cm(self, ticks: Ints, shift: int) -> Floats:
        """The positions at `ticks` after a circular shift, without those that do not count."""
        moved = (ticks + shift) % self.size
        return self.xy_cm[moved[self.kept[moved]]]

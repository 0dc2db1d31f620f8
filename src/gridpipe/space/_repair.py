"""Remove the tracker's mistakes from raw positions, in any unit of length."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.errors import InputError

# A departure smaller than this is never a jump, however short the time step.
JUMP_CM = 15.0
_MEDIAN_WINDOW_S = 0.5
_MAX_EXCURSION_S = 10.0


def order_samples(time_s: Floats) -> tuple[Ints, int]:
    """Return the samples to keep, sorted by time, and how many were out of order."""
    timed = np.flatnonzero(np.isfinite(time_s))
    backward = np.diff(time_s[timed]) < 0
    order = np.argsort(time_s[timed], kind="stable")
    # A few ascending runs that interleave once sorted are recordings that share one stretch of clock.
    run = np.concatenate([[0], np.cumsum(backward)])[: order.size]
    few_runs = 0 < backward.sum() < 0.01 * order.size
    if few_runs and np.count_nonzero(np.diff(run[order])) > 0.1 * order.size:
        worst = int(np.argmin(np.diff(time_s[timed])))
        raise InputError(
            f"the clock goes back from {time_s[timed[worst]]:g} s to {time_s[timed[worst + 1]]:g} s, so "
            "several recordings share the same times. Give each its own file, or one continuous clock."
        )
    kept = timed[order][np.diff(time_s[timed][order], prepend=-np.inf) > 0]
    if kept.size < 0.75 * timed.size:
        raise InputError(
            f"{timed.size - kept.size} of {timed.size} position samples repeat a timestamp. "
            "Save the times with more decimals, and keep one row for each frame."
        )
    return kept, int(backward.sum())


def robust_extent(xy: Floats) -> float:
    """Estimate the longer side of the area walked, unmoved by reflections or by long rests."""
    steps = np.linalg.norm(np.diff(xy, axis=0), axis=1)
    if not np.any(steps > 0):
        return 0.0
    weights = np.minimum(steps, np.quantile(steps[steps > 0], 0.75))
    low, high = np.quantile(xy[1:], [0.15, 0.85], axis=0, weights=weights, method="inverted_cdf")
    return float(np.max(high - low) / 0.7)


def is_jump(time_s: Floats, xy_cm: Floats, max_speed_cm_s: float) -> Bools:
    """Tell which steps are too long for an animal to have made."""
    return np.linalg.norm(np.diff(xy_cm, axis=0), axis=1) > JUMP_CM + max_speed_cm_s * np.diff(time_s)


def plausible_samples(
    time_s: Floats, xy_cm: Floats, size_cm: float | None, max_speed_cm_s: float, track: bool
) -> Bools:
    """Tell which samples belong to the animal's path. All samples must be finite.

    Without the arena's size, there is no telling which patches lie apart from the area walked.
    """
    keep = _near_running_median(time_s, xy_cm, max_speed_cm_s)
    if size_cm:
        keep[keep] = _in_main_region(xy_cm[keep], size_cm)
    lap_cm = size_cm / 3 if size_cm and track else np.inf
    keep[keep] = ~_in_excursion(time_s[keep], xy_cm[keep], max_speed_cm_s, lap_cm)
    return keep


def _near_running_median(time_s: Floats, xy_cm: Floats, max_speed_cm_s: float) -> Bools:
    """Catch flicker. A running median follows steady movement exactly and ignores brief outliers."""
    step_s = float(np.median(np.diff(time_s)))
    half = int(np.clip(round(_MEDIAN_WINDOW_S / step_s / 2), 2, 30))
    windows = sliding_window_view(np.pad(xy_cm, ((half, half), (0, 0)), "reflect"), 2 * half + 1, axis=0)
    median = np.concatenate(
        [np.median(windows[i : i + 50_000], axis=2) for i in range(0, len(xy_cm), 50_000)]
    )
    return np.linalg.norm(xy_cm - median, axis=1) <= JUMP_CM + max_speed_cm_s * step_s


def _in_main_region(xy_cm: Floats, size_cm: float) -> Bools:
    """Catch lasting reflections: patches that lie apart from the area walked."""
    from scipy import ndimage

    tiles = np.floor((xy_cm - np.median(xy_cm, axis=0)) / (size_cm / 16))
    # Coordinates are ranked with their gaps capped, so that a wild value cannot inflate the image.
    indices = []
    for axis in tiles.T:
        values, inverse = np.unique(axis, return_inverse=True)
        gaps = np.minimum(np.diff(values, prepend=values[0]), 2)
        ranks = np.minimum(np.cumsum(gaps), 2000)
        indices.append(ranks[inverse])
    ix, iy = np.array(indices, dtype=int)
    visited = np.zeros((ix.max() + 1, iy.max() + 1), bool)
    visited[ix, iy] = True
    labels, _ = ndimage.label(visited, np.ones((3, 3)))
    areas = np.bincount(labels[visited])
    return (areas >= 0.25 * areas.max())[labels[ix, iy]]


def _in_excursion(time_s: Floats, xy_cm: Floats, max_speed_cm_s: float, lap_cm: float) -> Bools:
    """Catch brief stretches that jumps cut off from longer ones on both sides, except virtual laps."""
    starts = np.flatnonzero(is_jump(time_s, xy_cm, max_speed_cm_s)) + 1
    bounds = np.concatenate([[0], starts, [time_s.size]])
    durations_s = time_s[bounds[1:] - 1] - time_s[bounds[:-1]]
    neighbours_s = np.pad(durations_s, 1, constant_values=np.inf)
    shortest = durations_s < np.minimum(neighbours_s[:-2], neighbours_s[2:])
    shortest &= np.linalg.norm(xy_cm[bounds[1:] - 1] - xy_cm[bounds[:-1]], axis=1) < lap_cm
    return np.repeat(shortest & (durations_s < _MAX_EXCURSION_S) & (starts.size > 0), np.diff(bounds))

"""The loops behind the screening scores, which run once for each shuffle."""

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.jit import fast_inner_kernel, inner_kernel, kernel, lane_kernel

_STEPS_AT_ONCE = 1024


def shifted_counts(tick_bins: Ints, ticks: Ints, shifts: Ints, n_bins: int) -> Floats:
    """Histogram the shifted ticks. The bin after the last, for ticks that do not count, is dropped."""
    counts = np.zeros((len(shifts), n_bins + 1), np.int32)
    _count(tick_bins, ticks, shifts, counts)
    return counts[:, :-1].astype(float)


@lane_kernel
def _count(tick_bins: Ints, ticks: Ints, shifts: Ints, counts: Ints) -> None:
    size = len(tick_bins)
    for row in range(len(shifts)):
        own, shift = counts[row], shifts[row]
        wrap = len(ticks)
        while wrap and ticks[wrap - 1] + shift >= size:
            wrap -= 1
            own[tick_bins[np.uint64(ticks[wrap] + shift - size)]] += 1
        for tick in ticks[:wrap]:
            own[tick_bins[np.uint64(tick + shift)]] += 1


@kernel
def adaptive_rates(counts: Floats, time_s: Floats, defined: Bools, offsets: Ints, alpha_s: float) -> Floats:
    """Grow a disc until radius >= alpha / (time x sqrt(spikes)).

    `offsets` are (dy, dx, squared radius), rising.
    """
    rates = np.zeros(counts.shape)
    ny, nx = time_s.shape
    for row in range(len(counts)):
        for y, x in zip(*np.nonzero(defined)):  # noqa: B905
            spikes = seconds = 0.0
            for index in range(len(offsets) - 1):
                at_y = y + offsets[index, 0]
                at_x = x + offsets[index, 1]
                squared = offsets[index, 2]
                if 0 <= at_y < ny and 0 <= at_x < nx:
                    spikes += counts[row, at_y, at_x]
                    seconds += time_s[at_y, at_x]
                if offsets[index + 1, 2] > squared and squared * seconds**2 * spikes >= alpha_s**2:
                    break
            rates[row, y, x] = spikes / seconds if seconds > 0 else 0.0
    return rates


def label_fields(rate: Floats, threshold: float, min_bins: float) -> Ints:
    """Number the regions of at least `min_bins` joined bins above a share of the peak, from 1.

    Others get 0.
    """
    return _fields(rate[None], threshold, min_bins, np.empty((0, 0), int), np.zeros(rate.size))[0]


def border_scores(
    rates: Floats, threshold: float, min_bins: float, walls: Ints, wall_distances: Floats
) -> Floats:
    """`walls` lists the flat bins along each wall, padded with -1."""
    if not len(walls):
        return np.full(len(rates), np.nan)
    return _fields(rates, threshold, min_bins, walls, wall_distances)[1]


def _fields(
    rates: Floats, threshold: float, min_bins: float, walls: Ints, distances: Floats
) -> tuple[Ints, Floats]:
    """The last map's flat labels, and each map's border score."""
    flat = rates.reshape(len(rates), -1)
    bars = threshold * flat.max(axis=1).astype(float)
    labels = np.empty(flat.shape[1], np.int32)
    scores = np.empty(len(rates))
    runs = np.empty((4, flat.shape[1] + 1), np.int64)
    flat = np.ascontiguousarray(flat, float)
    _label(flat, rates.shape[2], bars, min_bins, walls, distances, runs, labels, scores)
    return labels, scores


@inner_kernel
def _root(parents: Ints, run: int) -> int:
    while parents[run] != run:
        run = parents[run]
    return run


@inner_kernel
def _join_runs(rate: Floats, nx: int, bar: float, starts: Ints, stops: Ints, parents: Ints) -> int:
    """Find the stretches of each row that lie above the bar, and join those that touch. Return how many."""
    n_runs = above = 0
    for row_start in range(0, len(rate), nx):
        at = row_start
        while at < row_start + nx:
            start = at
            while at < row_start + nx and rate[np.uint64(at)] > bar:
                at += 1
            if at > start:
                starts[n_runs], stops[n_runs], parents[n_runs] = start, at, n_runs
                while stops[above] <= start - nx:
                    above += 1
                other = above
                while starts[other] < at - nx:
                    first, second = _root(parents, other), _root(parents, n_runs)
                    parents[max(first, second)] = min(first, second)
                    other += 1
                n_runs += 1
            at += 1
    return n_runs


@inner_kernel
def _coverage(labels: Ints, n_fields: int, walls: Ints, touching: Ints) -> float:
    """The largest share of one wall that one field covers. `touching` is room for counts."""
    coverage = 0.0
    for wall in range(len(walls)):
        for label in range(n_fields + 1):
            touching[label] = 0
        length = 0
        while length < walls.shape[1] and walls[wall, length] >= 0:
            touching[labels[walls[wall, length]]] += 1
            length += 1
        for label in range(1, n_fields + 1):
            coverage = max(coverage, touching[label] / length)
    return coverage


@lane_kernel
def _label(
    rates: Floats,
    nx: int,
    bars: Floats,
    min_bins: float,
    walls: Ints,
    distances: Floats,
    runs: Ints,
    labels: Ints,
    scores: Floats,
) -> None:
    starts, stops, parents, sizes = runs[0], runs[1], runs[2], runs[3]
    for row in range(len(rates)):
        rate = rates[row]
        for at in range(len(labels)):
            labels[at] = 0
        n_runs = _join_runs(rate, nx, bars[row], starts, stops, parents)
        # A region's root is its first run, so it comes before the others.
        for run in range(n_runs):
            parents[run] = _root(parents, run)
            sizes[run] = 0
            sizes[parents[run]] += stops[run] - starts[run]
        n_fields = 0
        total = weighted = 0.0
        for run in range(n_runs):
            if sizes[parents[run]] >= min_bins:
                n_fields += parents[run] == run
                label = n_fields if parents[run] == run else labels[starts[parents[run]]]
                for at in range(np.uint64(starts[run]), np.uint64(stops[run])):
                    labels[at] = label
                    total += rate[at]
                    weighted += rate[at] * distances[at]
        coverage = _coverage(labels, n_fields, walls, sizes)
        distance = weighted / total
        scores[row] = (coverage - distance) / (coverage + distance)


def centred_rate_twice(steps: Ints, n_steps: int, window: Floats) -> Floats:
    """Smooth the spikes at these steps and take away the mean. Two rounds spare a shift any wrapping."""
    reach = window.size // 2
    room = np.zeros(2 * (n_steps + reach))
    _spread(steps, window, room)
    first, second = room[reach : reach + n_steps], room[reach + n_steps : reach + 2 * n_steps]
    first -= first.mean()
    second[:] = first
    return room[reach : reach + 2 * n_steps]


@lane_kernel
def _spread(steps: Ints, window: Floats, rate: Floats) -> None:
    """Most steps have no spike, so this is quicker than a convolution."""
    count = 0
    for index in range(len(steps)):
        count += 1
        if index + 1 == len(steps) or steps[index + 1] != steps[index]:
            for at in range(len(window)):
                rate[np.uint64(steps[index] + at)] += count * window[at]
            count = 0


def shifted_correlations(twice: Floats, speed: Floats, used: Floats, shifts: Ints) -> Floats:
    """Correlate speed with a rate, of which `twice` holds two rounds.

    `speed` has mean 0 and norm 1 over the steps where `used` is 1, and is 0 elsewhere.
    """
    sums = np.zeros((len(shifts), 3))
    _sum_shifted(twice, speed, used, shifts, sums)
    total, squares, products = sums.T
    with np.errstate(divide="ignore", invalid="ignore"):
        return products / np.sqrt(squares - total * total / used.sum())


@fast_inner_kernel
def _add_sums(rate: Floats, speed: Floats, used: Floats, sums: Floats) -> None:
    total = squares = products = 0.0
    for index in range(len(speed)):
        value = rate[index] * used[index]
        total, squares, products = total + value, squares + value * value, products + value * speed[index]
    sums[0], sums[1], sums[2] = sums[0] + total, sums[1] + squares, sums[2] + products


@lane_kernel
def _sum_shifted(twice: Floats, speed: Floats, used: Floats, shifts: Ints, sums: Floats) -> None:
    """A stretch of the session meets all shifts while it is in the processor's cache."""
    for start in range(0, len(speed), _STEPS_AT_ONCE):
        stop = start + _STEPS_AT_ONCE
        for row in range(len(shifts)):
            _add_sums(
                twice[len(speed) - shifts[row] + start :], speed[start:stop], used[start:stop], sums[row]
            )

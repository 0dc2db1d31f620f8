"""From raw tracker samples to a clean, aligned, speed-filtered trajectory (Wennberg 2015, Eq. 4.2-4.7)."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, as_times, require_positive, require_range
from gridpipe._numerics.limits import MAX_TRACKED_S
from gridpipe.errors import InputError
from gridpipe.space._repair import is_jump, order_samples, plausible_samples, robust_extent
from gridpipe.space.alignment import Alignment, check_given_alignment, find_alignment
from gridpipe.space.arena import Arena
from gridpipe.space.ring import unroll
from gridpipe.space.stamps import without_strays

__all__ = ["Alignment", "Trajectory", "clean_positions"]

_SPEED_WINDOW_S = 1.0
_WALL_MARGIN_CM = 5.0
_MIN_SAMPLES = 100
_MIN_VALID_SHARE = 0.05
_NEVER_MOVES = "The position never changes, so all the time counts as still. Check that the tracker worked."


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Cleaned positions, as `clean_positions` returns them.

    Attributes
    ----------
    start_s : float
        The earliest timestamp, in s on the recording's own clock.
    time_s : ndarray
        Shape (n,), rising, in s from `start_s`.
    xy_cm : ndarray
        Shape (n, 2), in cm from the arena's centre. A circular track is unrolled: x runs anticlockwise along
        it, from the point opposite the seam, and y inwards from its midline.
    joined : ndarray of bool
        Shape (n - 1,). For each step to the next sample: True unless it spans a gap, a jump or the seam of
        a circular track.
    speed_cm_s : ndarray
        Shape (n,): the speed over a window of 1 s, in cm/s. In a rest arena it is taken from the straight
        distance between the window's ends, so that the tracker's jitter does not pass for running.
    kept : ndarray of bool
        Shape (n,). The samples that count, for time and spikes alike: fast enough and inside the arena.
    direction_deg : ndarray
        Shape (n,): the head's direction in the arena's frame, from 0 to 360 degrees; NaN where unknown.
        Unless it was given, it points from the second LED to the first.
    alignment : Alignment
        The map from the tracker's coordinates to `xy_cm`, or to a circular track before it is unrolled.
    repairs : dict[str, float]
        How many samples, or seconds, each repair touched. Empty by default.
    warnings : tuple[str, ...], default ()
        Doubts about the tracking or the alignment, as sentences.
    """

    start_s: float
    time_s: Floats
    xy_cm: Floats
    joined: Bools
    speed_cm_s: Floats
    kept: Bools
    direction_deg: Floats
    alignment: Alignment
    repairs: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def weights_s(self) -> Floats:
        """The time in s that each sample stands for, shape (n,).

        It is half of the sample's two neighbouring joined steps, and 0 if the sample is not kept.
        """
        steps_s = np.pad(np.diff(self.time_s) * self.joined, 1)
        return (steps_s[:-1] + steps_s[1:]) / 2 * self.kept

    @property
    def tracked_s(self) -> Floats:
        """Each sample's time in s on a clock that stops while tracking is lost, shape (n,)."""
        return np.concatenate([[0], np.cumsum(np.diff(self.time_s) * self.joined)])

    def spike_positions(self, spike_times_s: ArrayLike) -> tuple[Floats, Floats]:
        """Return the sorted times and interpolated positions of the spikes that count.

        Spikes before or after tracking, in its gaps, or at samples that are not kept are left out.

        Parameters
        ----------
        spike_times_s : array_like
            Shape (spikes,), in s on the recording's clock, in any order.

        Returns
        -------
        times_s : ndarray
            Shape (kept,), sorted, in s on the recording's clock.
        xy_cm : ndarray
            Shape (kept, 2), in cm from the arena's centre.
        """
        times_s = np.sort(as_times(spike_times_s))
        step, fraction, tracked = locate_times(self, times_s)
        xy_cm, kept = interpolate_steps(self, step[tracked], fraction[tracked])
        return times_s[tracked][kept], xy_cm.compress(kept, axis=0)


def locate_times(trajectory: Trajectory, times_s: ArrayLike) -> tuple[Ints, Floats, Bools]:
    """Return each time's step, its fraction of that step, and whether the step was tracked."""
    sample_s = trajectory.time_s
    since_start_s = elapsed_s(as_times(times_s), trajectory.start_s)
    last = trajectory.joined.size - 1
    # Most trackers sample evenly, so few times need a search.
    step = np.array(np.fmin(np.fmax(since_start_s * ((last + 1) / sample_s[-1]), 0), last), np.intp)
    missed = ~((sample_s[step] <= since_start_s) & (since_start_s < sample_s[step + 1]))
    step[missed] = np.clip(np.searchsorted(sample_s, since_start_s[missed], side="right") - 1, 0, last)
    fraction = (since_start_s - sample_s[step]) / (sample_s[step + 1] - sample_s[step])
    tracked = trajectory.joined[step] & (fraction >= 0) & (fraction <= 1)
    return step, fraction, tracked


def interpolate_steps(trajectory: Trajectory, step: Ints, fraction: Floats) -> tuple[Floats, Bools]:
    """Return the position at a fraction of each step, and whether the nearer sample is kept."""
    # Indexing the rows of an (n, 2) array is several times slower than `take`.
    from_cm = trajectory.xy_cm.take(step, axis=0)
    to_cm = trajectory.xy_cm.take(step + 1, axis=0)
    nearer = step + (fraction > 0.5)
    return from_cm + fraction[:, None] * (to_cm - from_cm), trajectory.kept[nearer]


def elapsed_s(times_s: Floats, start_s: float) -> Floats:
    # Whole microseconds make every later result independent of where the clock started.
    return np.floor((times_s - start_s) * 1e6 + 0.5137) / 1e6


def clean_positions(
    time_s: ArrayLike,
    xy: ArrayLike,
    arena: Arena,
    *,
    cm_per_unit: float | None = 1.0,
    direction_deg: ArrayLike | None = None,
    align: str = "auto",
    alignment: Alignment | None = None,
    min_speed_cm_s: float = 2.0,
    max_speed_cm_s: float = 250.0,
    max_gap_s: float = 1.0,
    tilt_deg: float = 0.0,
) -> Trajectory:
    """Remove jumps, align to the arena, bridge short gaps and filter by speed.

    Parameters
    ----------
    time_s : array_like
        Shape (n,), in s. Samples are sorted, and those with a missing, stray or repeated time are dropped.
    xy : array_like
        Shape (n, 2), or (2, n, 2) for two LEDs, whose midpoint is used. NaN marks a lost sample. On a track
        it may also have shape (n,), and the result's x runs along the track.
    arena : Arena
        The enclosure. In `Arena.rest()` the path is only converted to cm, which needs `cm_per_unit`, and the
        animal need not move.
    cm_per_unit : float | None, default 1.0
        The length of one unit of `xy`, in cm, above 0; None if unknown.
    direction_deg : array_like | None, default None
        Shape (n,): the head's direction in the frame of `xy`, in degrees. Without it, two LEDs give one.
    align : str, default "auto"
        "fit" turns, scales and centres the path, "center" only centres it, and "none" keeps its origin.
        "auto" fits if the unit is unknown, and otherwise centres. A track is always turned onto x.
    alignment : Alignment | None, default None
        That of another session under the same camera, so that both share a frame. It takes the place of
        `align` and `cm_per_unit`.
    min_speed_cm_s : float, default 2.0
        Only faster samples count, in cm/s. 0 turns the filter off.
    max_speed_cm_s : float, default 250.0
        A step is a jump if it is over 15 cm longer than this speed, in cm/s, allows.
    max_gap_s : float, default 1.0
        Gaps up to this long, in s, are bridged. Longer ones are left out, with their spikes.
    tilt_deg : float, default 0.0
        How far the walls are turned anticlockwise in `xy`, from -180 to 180 degrees. The path and the head's
        direction are turned back by it. It has no effect on a track, or with `alignment`.

    Returns
    -------
    Trajectory
        The cleaned path, with its repairs and warnings.

    Raises
    ------
    InputError
        If a shape or setting is wrong, the clock is implausible, too few positions form a path, the path does
        not fit the arena, or no sample is fast enough.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.2 to 4.7.
    """
    require_range("min_speed_cm_s", min_speed_cm_s, 0)
    require_positive("max_speed_cm_s", max_speed_cm_s)
    require_range("max_gap_s", max_gap_s, 0)
    require_range("tilt_deg", tilt_deg, -180, 180)
    if cm_per_unit is not None:
        require_positive("cm_per_unit", cm_per_unit)
    is_rest = arena.shape == "rest"
    if is_rest:
        if cm_per_unit is None:
            raise InputError(
                "cm_per_unit must be given for a rest arena, which has no size to fit a path to."
            )
        alignment = Alignment("none", cm_per_unit, 0.0, (0.0, 0.0))
    times = np.asarray(time_s, dtype=float)
    leds = _as_leds(xy, times, arena)
    if direction_deg is not None and np.shape(direction_deg) != times.shape:
        raise InputError(
            f"direction_deg must have shape (n,) for n = {times.size} times; got {np.shape(direction_deg)}."
        )

    times, strays = without_strays(times)
    start_s = float(np.min(times[np.isfinite(times)], initial=np.inf))
    order, n_unordered = order_samples(elapsed_s(times, start_s))
    repairs: dict[str, float] = {
        "samples": times.size,
        "samples_out_of_order": n_unordered,
        "samples_with_bad_time": times.size - order.size,
    }
    times = elapsed_s(times[order], start_s)
    midpoint, separation = _combine_leds(times, leds[:, order], arena, cm_per_unit, max_speed_cm_s, repairs)
    step_s = float(np.median(np.diff(times)))
    duration_s = times[-1]
    valid = ~np.isnan(midpoint[:, 0])
    if alignment is None:
        alignment, warnings = find_alignment(midpoint[valid], arena, cm_per_unit, align, tilt_deg)
    elif is_rest:
        warnings = [] if np.ptp(midpoint[valid], axis=0).any() else [_NEVER_MOVES]
    else:
        warnings = check_given_alignment(midpoint[valid], alignment, arena, _WALL_MARGIN_CM)

    times = times[valid]
    xy_cm = alignment.apply(midpoint[valid])
    heading_deg = np.degrees(np.arctan2(separation[:, 1], separation[:, 0]))
    if direction_deg is not None:
        heading_deg = np.asarray(direction_deg, dtype=float)[order]
    joined = _joined_steps(times, xy_cm, arena, max(max_gap_s, 1.5 * step_s), max_speed_cm_s)
    _check_clock(step_s, float(np.diff(times)[joined].sum()))
    times, xy_cm, joined, measured = _bridge(times, xy_cm, joined, step_s)
    directions_deg = np.full(times.size, np.nan)
    directions_deg[measured] = (heading_deg[valid] + alignment.rotation_deg) % 360

    speed_cm_s = _speed_cm_s(times, xy_cm, joined, straight=is_rest)
    inside = arena.contains(xy_cm, _WALL_MARGIN_CM)
    moving = (speed_cm_s > min_speed_cm_s) | (min_speed_cm_s == 0)
    kept = inside & moving
    trajectory = Trajectory(start_s, times, xy_cm, joined, speed_cm_s, kept, directions_deg, alignment)
    tracked_s = float(trajectory.tracked_s[-1])
    kept_s = float(trajectory.weights_s.sum())
    if kept_s == 0 and not is_rest:
        raise InputError(
            f"the animal never moves faster than min_speed_cm_s = {min_speed_cm_s:g} inside the arena. "
            "Check the units of time and position, or lower that setting."
        )
    repairs |= {
        "samples_bridged": int(np.sum(~measured)),
        "samples_outside_arena": int(np.sum(~inside)),
        "duration_s": float(duration_s),
        "untracked_s": max(0.0, float(duration_s) - tracked_s),
        "kept_s": kept_s,
    }
    if arena.shape == "circular_track":
        trajectory = _unrolled(trajectory, float(arena.size_cm[0]) / 2)
    return replace(trajectory, repairs=repairs, warnings=(*strays, *warnings, *_warnings(repairs, is_rest)))


def _unrolled(trajectory: Trajectory, radius_cm: float) -> Trajectory:
    """Cut a ring at its seam, which leaves the path of a virtual track that is run either way."""
    xy_cm = unroll(trajectory.xy_cm, radius_cm)
    over_seam = np.abs(np.diff(xy_cm[:, 0])) > np.pi * radius_cm
    return replace(trajectory, xy_cm=xy_cm, joined=trajectory.joined & ~over_seam)


def _as_leds(xy: ArrayLike, time_s: Floats, arena: Arena) -> Floats:
    """Return a copy of the positions with shape (LEDs, n, 2)."""
    leds = np.array(xy, dtype=float, ndmin=3)
    if arena.shape == "track" and np.ndim(xy) == 1:
        leds = np.stack([leds[0], np.zeros_like(leds[0])], axis=-1)
    if time_s.ndim != 1 or leds.shape not in ((1, time_s.size, 2), (2, time_s.size, 2)):
        raise InputError(
            f"xy must have shape (n, 2) or (2, n, 2) for n = {time_s.size} times; got {np.shape(xy)}."
        )
    return leds


def _joined_steps(
    time_s: Floats, xy_cm: Floats, arena: Arena, max_step_s: float, max_speed_cm_s: float
) -> Bools:
    """Tell which steps span neither a gap nor a jump."""
    brief = np.diff(time_s) <= max_step_s + 1e-7
    joined = brief & ~is_jump(time_s, xy_cm, max_speed_cm_s)
    if arena.shape == "track":
        # A virtual track's return to its start is a jump, however long the screen was blank.
        joined &= np.abs(np.diff(xy_cm[:, 0])) < arena.size_cm[0] / 2
    return joined


def _check_clock(step_s: float, tracked_s: float) -> None:
    if not 0.0005 <= step_s <= 1.01 or tracked_s > MAX_TRACKED_S:
        raise InputError(
            f"positions come every {step_s:g} s for {tracked_s:g} s; "
            "the limits are 1 to 2000 samples a second "
            f"and {MAX_TRACKED_S // 3600} hours. If the times are not in seconds, set position_time_unit."
        )


def _warnings(repairs: dict[str, float], is_rest: bool) -> list[str]:
    untracked = repairs["untracked_s"] / repairs["duration_s"]
    jumps = repairs["samples_removed_as_jumps"] / repairs["samples"]
    outside = repairs["samples_outside_arena"] / repairs["samples"]
    warnings = []
    if untracked > 0.1:
        outcome = "so the speed is unknown then" if is_rest else "and is left out"
        warnings.append(f"{untracked:.0%} of the session was not tracked, {outcome}.")
    if jumps > 0.02:
        warnings.append(f"{jumps:.0%} of the positions were removed as jumps.")
    if outside > 0.02:
        warnings.append(f"{outside:.0%} of the positions lie outside the arena.")
    return warnings


def _usable_leds(time_s: Floats, leds: Floats, may_be_still: bool) -> tuple[Floats, Bools]:
    """Return a copy of the LEDs that trace a path, and the samples in which each was seen."""
    enough = max(_MIN_SAMPLES, _MIN_VALID_SHARE * time_s.size)
    seen = np.asarray(np.isfinite(leds).all(axis=2))
    # A light that never moves is a placeholder column, such as zeros for an absent second LED.
    usable = [
        index
        for index in range(len(leds))
        if seen[index].sum() >= enough and robust_extent(leds[index, seen[index]]) > 0
    ]
    if not usable and may_be_still:
        usable = np.flatnonzero(seen.sum(axis=1) >= enough)[:1].tolist()
    if not usable:
        n_valid = int(seen.any(axis=0).sum())
        cause = f"only {n_valid} of {time_s.size} positions are valid"
        if n_valid >= enough:
            cause = "the position never changes"
        raise InputError(f"{cause}, so there is no path to analyse. Check the tracking, or use another file.")
    return leds[usable], seen[usable]


def _combine_leds(
    time_s: Floats,
    leds: Floats,
    arena: Arena,
    cm_per_unit: float | None,
    max_speed_cm_s: float,
    repairs: dict[str, float],
) -> tuple[Floats, Floats]:
    """Clean each LED, and return their midpoint and the vector from the second to the first."""
    is_rest = arena.shape == "rest"
    leds, seen = _usable_leds(time_s, leds, may_be_still=is_rest)
    repairs["samples_lost"] = int(np.sum(~seen.any(axis=0)))

    # The stated unit may be wrong, which alignment reports. Cleaning must not depend on it.
    # Only a rest arena has no size to go by, and there the unit is trusted.
    size_cm = None if is_rest else float(arena.size_cm.max())
    good = seen.copy()
    for led, found in zip(leds, good, strict=True):
        if size_cm is None:
            rough_cm = led[found] * (cm_per_unit or 1.0)
        else:
            rough_cm = led[found] * size_cm / robust_extent(led[found])
        found[found] = plausible_samples(
            time_s[found], rough_cm, size_cm, max_speed_cm_s, arena.shape == "track"
        )
    repairs["samples_removed_as_jumps"] = int(np.sum((seen & ~good).any(axis=0)))
    if good.any(axis=0).sum() < 0.5 * seen.any(axis=0).sum():
        raise InputError(
            "most positions jump about, and do not form a path. Check that x, y and time are the right "
            "columns, and that the file holds one animal and one body part."
        )
    leds[~good] = np.nan

    separation = leds[0] - leds[-1] if len(leds) == 2 else np.full_like(leds[0], np.nan)
    both = ~np.isnan(separation[:, 0])
    repairs["samples_from_one_led"] = int(np.sum(good.any(axis=0) & ~both)) if len(leds) == 2 else 0
    half = np.zeros_like(separation)
    if both.any():
        # Where one LED is hidden, the offset from neighbouring frames keeps the path from stepping aside.
        half = np.column_stack([np.interp(time_s, time_s[both], axis[both]) for axis in separation.T]) / 2
    return np.where(good[0, :, None], leds[0] - half, leds[-1] + half), separation


def _bridge(
    time_s: Floats, xy_cm: Floats, joined: Bools, step_s: float
) -> tuple[Floats, Floats, Bools, Bools]:
    """Fill short gaps with samples at the usual rate. The last array marks the measured ones."""
    usual_steps = np.maximum(1, np.round(np.diff(time_s) / step_s - 0.01))
    parts = np.append(np.where(joined, usual_steps, 1), 1).astype(int)
    source = np.repeat(np.arange(time_s.size), parts)
    first_part = np.repeat(np.cumsum(parts) - parts, parts)
    fraction = (np.arange(source.size) - first_part) / parts[source]
    following = np.minimum(source + 1, time_s.size - 1)
    filled_s = time_s[source] + fraction * (time_s[following] - time_s[source])
    filled_cm = xy_cm[source] + fraction[:, None] * (xy_cm[following] - xy_cm[source])
    return filled_s, filled_cm, joined[source[:-1]], fraction == 0


def _speed_cm_s(time_s: Floats, xy_cm: Floats, joined: Bools, straight: bool = False) -> Floats:
    """Path length over tracked time, in a window of one second at any frame rate.

    `straight` takes the distance between the window's ends, in which jitter does not add up.
    """

    def in_window(steps: Floats) -> Floats:
        total = np.concatenate([[0], np.cumsum(steps * joined)])
        half_s = _SPEED_WINDOW_S / 2
        return np.interp(time_s + half_s, time_s, total) - np.interp(time_s - half_s, time_s, total)

    steps_cm = np.diff(xy_cm, axis=0)
    if straight:
        path_cm = np.hypot(in_window(steps_cm[:, 0]), in_window(steps_cm[:, 1]))
    else:
        path_cm = in_window(np.linalg.norm(steps_cm, axis=1))
    tracked_s = in_window(np.diff(time_s))
    return path_cm / np.maximum(tracked_s, 1e-9)

"""Tell which pulse on the positions' clock is which on the spikes' clock.

Random pulses are recognised by their intervals. Regular ones all look alike: they are numbered by their
period, and something else has to say which numbers belong together.
"""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.errors import InputError

#: The largest difference in the clocks' rates, as a share.
MAX_DRIFT = 0.01
_PATTERN_INTERVALS = 6
_MAX_PATTERNS = 2000
_MAX_GAPS = 1000
_MIN_MATCHED_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pulses that both systems saw, in order, by their time on each clock."""

    spike_s: Floats
    position_s: Floats
    #: What settled the match, in words that follow "matched".
    basis: str
    #: If so, a jump of the clock is known only up to whole periods.
    regular: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Hint:
    """The user's `clock_offset_s`, which holds at the first position."""

    offset_s: float
    at_s: float


@dataclass(frozen=True, eq=False)
class _Beats:
    """Regular pulses, numbered from 0 so that a lost one leaves a gap."""

    time_s: Floats
    number: Ints

    @property
    def period_s(self) -> float:
        return float((self.time_s[-1] - self.time_s[0]) / self.number[-1])

    @property
    def before_gaps(self) -> Ints:
        return self.number[:-1][np.diff(self.number) > 1]


def match_pulses(spike_s: Floats, position_s: Floats, tolerance_s: float, hint: Hint | None) -> Pairs:
    """Pair two sorted trains, in which the same pulse's time may be off by `tolerance_s`."""
    is_steady = _is_regular(spike_s, 0.02) or _is_regular(position_s, 0.02)
    is_rough = _is_regular(spike_s, 0.25) and _is_regular(position_s, 0.25)
    if not is_steady:
        pairs = _match_patterns(spike_s, position_s, tolerance_s, skip_gaps=is_rough)
        if pairs:
            return pairs
    if _agree_one_by_one(spike_s, position_s, tolerance_s) and not (hint and (is_steady or is_rough)):
        return Pairs(spike_s, position_s, "one by one")
    if is_steady or is_rough:
        return _match_regular(spike_s, position_s, tolerance_s, hint)
    raise _unrelated(spike_s, position_s)


def _agree_one_by_one(spike_s: Floats, position_s: Floats, tolerance_s: float) -> bool:
    """Whether the intervals are the same on both sides, and would not be with either side moved by one."""
    if spike_s.size != position_s.size:
        return False
    intervals_s = np.diff(spike_s)
    allowed_s = tolerance_s + MAX_DRIFT * intervals_s
    is_uneven = np.any(np.abs(np.diff(intervals_s)) > 4 * allowed_s[1:])
    return bool(is_uneven and np.all(np.abs(intervals_s - np.diff(position_s)) < allowed_s))


def match_frames(spike_s: Floats, frame_s: Floats, hint: Hint | None) -> Pairs:
    """Pair each frame with its pulse. Dropped frames show as gaps in the frames' own times."""
    if spike_s.size != frame_s.size:
        return _match_regular(spike_s, frame_s, np.inf, hint)
    pulses, frames = _beats(spike_s, np.inf), _beats(frame_s, np.inf)
    both_have_gaps = pulses and frames and pulses.before_gaps.size and frames.before_gaps.size
    # Equal counts can also come from as many lost pulses as dropped frames.
    if hint or (pulses and frames and both_have_gaps and pulses.number[-1] == frames.number[-1]):
        return _match_regular(spike_s, frame_s, np.inf, hint)
    return Pairs(spike_s, frame_s, "one to a frame")


def _is_regular(time_s: Floats, within: float) -> bool:
    intervals_s = np.diff(time_s)
    return bool(np.mean(np.abs(intervals_s / _usual(intervals_s) - 1) < within) >= 0.6)


def _usual(intervals_s: Floats) -> float:
    return float(np.quantile(intervals_s, 0.5, method="lower"))


def _unrelated(spike_s: Floats, position_s: Floats) -> InputError:
    return InputError(
        f"the pulses do not match: {spike_s.size} spike_pulses come about every "
        f"{_usual(np.diff(spike_s)):.4g} s and {position_s.size} position_pulses about every "
        f"{_usual(np.diff(position_s)):.4g} s, and no one offset with a drift under {MAX_DRIFT:.0%} "
        "pairs them. "
        "Check that both are this session's rising edges in seconds, and check position_sample_rate_hz."
    )


def _match_patterns(spike_s: Floats, position_s: Floats, tolerance_s: float, skip_gaps: bool) -> Pairs | None:
    tolerance_s = min(tolerance_s, _usual(np.diff(spike_s)) / 4)
    at_s, offsets_s = _anchors(spike_s, position_s, tolerance_s, skip_gaps)
    expected_s = _carried_over(position_s, at_s, offsets_s, tolerance_s)
    if expected_s is None:
        return None
    partner = _nearest(spike_s, expected_s)
    misfit_s = np.abs(spike_s[partner] - expected_s)
    # Of two claims to one pulse, the closer wins.
    least_s = np.full(spike_s.size, tolerance_s)
    np.minimum.at(least_s, partner, misfit_s)
    matched = np.flatnonzero(misfit_s <= least_s[partner])
    partners = partner[matched]
    if matched.size < 5 or np.any(np.diff(partners) <= 0):
        return None
    # All pulses that could have had a partner count, so that a chance likeness of a few is not enough.
    possible = min(
        np.sum((expected_s >= spike_s[0]) & (expected_s <= spike_s[-1])),
        np.sum((spike_s >= expected_s[0]) & (spike_s <= expected_s[-1])),
    )
    is_telling = matched.size >= min(20, 0.7 * min(spike_s.size, position_s.size))
    if matched.size < _MIN_MATCHED_SHARE * possible or not is_telling:
        return None
    return Pairs(spike_s[partners], position_s[matched], "by their intervals")


def _anchors(
    spike_s: Floats, position_s: Floats, tolerance_s: float, skip_gaps: bool
) -> tuple[Floats, Floats]:
    """The times and offsets of short runs of position pulses that have just one twin among the spikes'."""
    from scipy.spatial import KDTree

    fewest = min(spike_s.size, position_s.size)
    if fewest < 5:
        return np.empty(0), np.empty(0)
    width = int(np.clip(fewest // 4, 2, _PATTERN_INTERVALS))
    known = np.lib.stride_tricks.sliding_window_view(np.diff(spike_s), width)
    runs = np.lib.stride_tricks.sliding_window_view(np.diff(position_s), width)
    starts = np.arange(0, len(runs), 1 + len(runs) // _MAX_PATTERNS)
    if skip_gaps:
        # Among nearly regular pulses, any lost one looks like any other.
        is_plain = np.abs(runs[starts] / _usual(np.diff(position_s)) - 1) < 0.25
        starts = starts[is_plain.all(axis=1)]
    distances_s, twins = KDTree(known, balanced_tree=False).query(runs[starts], k=2)
    twin = twins[:, 0]
    is_alike = np.abs(known[twin] - runs[starts]) < tolerance_s + MAX_DRIFT * runs[starts]
    is_anchor = is_alike.all(axis=1) & (distances_s[:, 1] > 2 * distances_s[:, 0] + 1e-3)
    at_s = position_s[starts[is_anchor] + width // 2]
    return at_s, spike_s[twin[is_anchor] + width // 2] - at_s


def _carried_over(position_s: Floats, at_s: Floats, offsets_s: Floats, tolerance_s: float) -> Floats | None:
    """Each pulse's likely time on the spikes' clock, going by the nearest anchor that others bear out."""
    from scipy.ndimage import median_filter

    agrees = np.abs(np.diff(offsets_s)) < tolerance_s + MAX_DRIFT * np.diff(at_s)
    if not agrees.any():
        return None
    supported = np.r_[agrees, False] | np.r_[False, agrees]
    at_s, offsets_s = at_s[supported], offsets_s[supported]
    lag = max(1, at_s.size // 8)
    drift = np.median((offsets_s[lag:] - offsets_s[:-lag]) / (at_s[lag:] - at_s[:-lag]))
    if abs(drift) > 2 * MAX_DRIFT:
        return None
    level_s = median_filter(offsets_s - drift * (at_s - at_s[0]), min(9, at_s.size), mode="mirror")
    return position_s + level_s[_nearest(at_s, position_s)] + drift * (position_s - at_s[0])


def _nearest(sorted_s: Floats, wanted_s: Floats) -> Ints:
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, wanted_s)


def _beats(time_s: Floats, tolerance_s: float) -> _Beats | None:
    """Number regular pulses, and leave out those that are off the beat. None if too many are."""
    intervals_s = np.diff(time_s)
    usual_s = _usual(intervals_s)
    period_s = intervals_s[np.abs(intervals_s / usual_s - 1) < 0.3].mean()
    votes = np.zeros(time_s.size)
    for lag in (1, 2, 3):
        periods = (time_s[lag:] - time_s[:-lag]) / period_s
        on_beat = np.abs(periods - np.rint(periods)) < min(0.3, tolerance_s / period_s)
        on_beat &= periods > 0.5
        votes[lag:] += on_beat
        votes[:-lag] += on_beat
    kept_s = time_s[votes >= (2 if time_s.size > 5 else 1)]
    if kept_s.size < max(2, _MIN_MATCHED_SHARE * time_s.size):
        return None
    # Of a pulse and its bounce, the first counts.
    kept_s = kept_s[np.r_[True, np.diff(kept_s) > period_s / 2]]
    periods = np.diff(kept_s) / period_s
    is_single = np.rint(periods) == 1
    if not is_single.any() or periods.max() > 1e9:
        return None
    # A long gap is counted in periods, which takes the period to many digits.
    steps = np.maximum(1, np.rint(periods / periods[is_single].mean())).astype(np.int64)
    return _Beats(kept_s, np.r_[0, np.cumsum(steps)])


def _match_regular(spike_s: Floats, position_s: Floats, tolerance_s: float, hint: Hint | None) -> Pairs:
    spikes, positions = _beats(spike_s, tolerance_s), _beats(position_s, tolerance_s)
    if not spikes or not positions or abs(spikes.period_s / positions.period_s - 1) > MAX_DRIFT:
        raise _unrelated(spike_s, position_s)
    same_length = spikes.number[-1] == positions.number[-1]
    warnings = []
    shift = _shift_by_gaps(spikes, positions)
    if shift is not None:
        basis = "by the gaps that both have"
    elif hint:
        shift = _shift_by_hint(spikes, positions, hint)
        basis = "by clock_offset_s, as they are regular"
        if same_length and shift:
            warnings.append(
                f"Both trains of pulses are equally long, but clock_offset_s pairs them {abs(shift)} apart. "
                "Remove it if both systems saw the first pulse."
            )
    elif same_length:
        shift = 0
        basis = "first to first and last to last, as they are regular and span as many periods"
    else:
        raise _ambiguous(spikes, positions)
    _, ours, theirs = np.intersect1d(
        spikes.number, positions.number + shift, assume_unique=True, return_indices=True
    )
    if ours.size < 2:
        raise InputError("clock_offset_s leaves the two trains of pulses without overlap. Correct it.")
    return Pairs(spikes.time_s[ours], positions.time_s[theirs], basis, regular=True, warnings=tuple(warnings))


def _shift_by_gaps(spikes: _Beats, positions: _Beats) -> int | None:
    """Pulses that were never sent leave the same gaps on both sides. One or two could agree by chance."""
    ours, theirs = spikes.before_gaps, positions.before_gaps
    most = max(ours.size, theirs.size)
    if min(ours.size, theirs.size) < 3 or most > _MAX_GAPS:
        return None
    shifts, counts = np.unique(np.subtract.outer(ours, theirs), return_counts=True)
    second, best = np.sort(counts)[-2:]
    is_clear = best >= max(3, 0.6 * most) and best > 2 * second
    return int(shifts[counts.argmax()]) if is_clear else None


def _shift_by_hint(spikes: _Beats, positions: _Beats, hint: Hint) -> int:
    position_beat = _beat_at(positions, hint.at_s)
    periods = _beat_at(spikes, hint.at_s + hint.offset_s) - position_beat
    if abs(periods - round(periods)) > 1 / 3:
        below_s = hint.offset_s - periods % 1 * spikes.period_s
        raise InputError(
            f"the match of the regular pulses is ambiguous: clock_offset_s lies between {below_s:.3f} and "
            f"{below_s + spikes.period_s:.3f} s, which both fit. Set it nearer to the right one."
        )
    return round(periods)


def _beat_at(beats: _Beats, time_s: float) -> float:
    nearest = np.abs(beats.time_s - time_s).argmin()
    return float(beats.number[nearest] + (time_s - beats.time_s[nearest]) / beats.period_s)


def _ambiguous(spikes: _Beats, positions: _Beats) -> InputError:
    first_s = spikes.time_s[0] - positions.time_s[0]
    last_s = first_s + (spikes.number[-1] - positions.number[-1]) * spikes.period_s
    return InputError(
        f"the match of the pulses is ambiguous: they come regularly every {spikes.period_s:.4g} s, and span "
        f"{spikes.number[-1]} periods on the spikes' clock but {positions.number[-1]} on the positions'. "
        f"Set clock_offset_s to within {spikes.period_s / 3:.2g} s. It is near {first_s:.3f} if both systems "
        f"saw the first pulse, and near {last_s:.3f} if both saw the last."
    )

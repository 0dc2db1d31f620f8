"""Warn of time inside a session in which spikes were plainly not recorded."""

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.space.support import Support

_MIN_SPIKES = 200
_MIN_SILENCE_S = 5.0
_BIN_S = 0.1
_MAX_BINS = 2_000_000
#: Fewer units may all be silent once in every lap, so only a few silences count as gaps.
_MANY_UNITS = 10
_MAX_SILENCES = (3, 50)
#: The gaps that cleaning bridges by default.
_BRIDGED_S = 1.0
_MIN_BRIDGED_SHARE = 0.02
_MIN_SPIKES_BESIDE = 50
_MAX_UNITS_COUNTED = 100


def long_silences(trains: list[Floats], time_s: Floats, xy: Floats) -> list[str]:
    """Pauses of all units that are far longer than any other. `time_s` and `xy` are the tracked samples."""
    gaps_s = _silences_s(trains, time_s[0], time_s[-1], _roaming_clock(time_s, xy))
    edges_s = np.concatenate([[np.floor(time_s[0])], gaps_s.ravel(), [np.ceil(time_s[-1])]])
    return _silence_warnings(gaps_s, edges_s.reshape(-1, 2), ", although the animal moves")


def silences_at_rest(trains: list[Floats], recorded: Support) -> list[str]:
    """The same without a path, on a clock that stops only while nothing is recorded."""
    edges_s = recorded.intervals_s.ravel()
    steps_s = np.diff(edges_s)
    steps_s[1::2] = 0
    gaps_s = _silences_s(trains, edges_s[0], edges_s[-1], (edges_s, np.append(0, np.cumsum(steps_s))))
    kept_s = (recorded & ~Support(gaps_s)).intervals_s
    # A lone stray spike leaves an interval too short to be written down.
    return _silence_warnings(gaps_s, kept_s[np.diff(kept_s)[:, 0] > 2 * _BIN_S], "")


def _silences_s(trains: list[Floats], start_s: float, end_s: float, clock: tuple[Floats, Floats]) -> Floats:
    """The (n, 2) pauses that stand out, when measured by the `clock`: times, and its readings at them."""
    if sum(each.size for each in trains) < _MIN_SPIKES:
        return np.empty((0, 2))
    bin_s = max(_BIN_S, (end_s - start_s) / _MAX_BINS)
    fired = np.zeros(int((end_s - start_s) / bin_s) + 1, bool)
    for times_s in trains:
        inside_s = times_s[np.searchsorted(times_s, start_s) : np.searchsorted(times_s, end_s, "right")]
        fired[((inside_s - start_s) / bin_s).astype(int)] = True
    fired_s = start_s + bin_s * np.flatnonzero(fired)
    pauses_s = np.diff(np.interp(fired_s, *clock))
    longest = np.argsort(-pauses_s)[: _MAX_SILENCES[len(trains) >= _MANY_UNITS] + 1]
    factor = 5 if len(trains) == 1 else 3
    stands_out = pauses_s[longest[:-1]] > np.maximum(_MIN_SILENCE_S, factor * pauses_s[longest[1:]])
    if not stands_out.any():
        return np.empty((0, 2))
    silent = np.sort(longest[: np.flatnonzero(stands_out)[-1] + 1])
    return np.column_stack([fired_s[silent] + bin_s, fired_s[silent + 1]])


def _silence_warnings(gaps_s: Floats, kept_s: Floats, aside: str) -> list[str]:
    if not gaps_s.size:
        return []
    kept = "; ".join(f"{start_s:.1f} to {end_s:.1f}" for start_s, end_s in kept_s)
    where = f"from {gaps_s[0, 0]:.1f} to {gaps_s[0, 1]:.1f} s"
    if len(gaps_s) > 1:
        where = f"in {len(gaps_s)} stretches, the first {where}"
    return [
        f"No unit fires for {np.diff(gaps_s).sum():.0f} s, {where}{aside}. This counts "
        f"as silence and lowers the rates. If nothing was recorded then, set keep_intervals_s to '{kept}'."
    ]


def _roaming_clock(time_s: Floats, xy: Floats) -> tuple[Floats, Floats]:
    """Times, and the readings of a clock that stops while the animal rests or is lost.

    A cell is silent for as long as the animal rests outside its fields.
    """
    seconds = np.unique(np.floor(time_s - time_s[0]), return_index=True)[1]
    steps_s = np.diff(time_s[seconds])
    distances = np.linalg.norm(np.diff(xy[seconds], axis=0), axis=1) * (steps_s < 2)
    usual = np.quantile(distances, 0.75) if distances.size else 0.0
    roaming_s = np.minimum(steps_s, distances / usual * 2) if usual else 0 * steps_s
    return time_s[seconds], np.append(0, np.cumsum(roaming_s))


def empty_gaps(trains: list[Floats], time_s: Floats) -> list[str]:
    """Short gaps in the tracking from which the spikes were removed too, as by a filter on speed."""
    steps_s = np.diff(time_s)
    frame_s = float(np.median(steps_s))
    before = np.flatnonzero((steps_s > 1.5 * frame_s) & (steps_s <= _BRIDGED_S))
    # A spike within half a frame of a sample may have been kept with it.
    starts_s, ends_s = time_s[before] + frame_s / 2, time_s[before + 1] - frame_s / 2
    share = np.sum(ends_s - starts_s) / np.minimum(steps_s, _BRIDGED_S).sum()
    if share < _MIN_BRIDGED_SHARE:
        return []
    counted = trains[:: len(trains) // _MAX_UNITS_COUNTED + 1]
    earlier, at_start, at_end = (
        sum(int(np.searchsorted(each, edges_s).sum()) for each in counted)
        for edges_s in (2 * starts_s - ends_s, starts_s, ends_s)
    )
    # The time just before a gap tells what to expect in that place.
    if at_start - earlier < _MIN_SPIKES_BESIDE or at_end - at_start > 0.25 * (at_start - earlier):
        return []
    return [
        f"The tracking has {before.size} short gaps in which the units hardly fire, so the spikes seem to "
        f"have been removed with the positions. Bridging these gaps makes rates about {share:.0%} too low. "
        "Set positions.max_gap_s to 0, unless you have already."
    ]

"""Find an offset or a drift between the clocks of spikes and positions, from the spikes themselves."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.special import stdtrit

from gridpipe._numerics.arrays import Bools, Floats, require_range
from gridpipe.cells._lag_information import LagInformation, Train, passing_fields
from gridpipe.cells.unit import Unit
from gridpipe.errors import AnalysisError
from gridpipe.space.support import Support, observed_share
from gridpipe.space.tracking import Trajectory

__all__ = ["ClockScan", "scan_clock"]

Verdict = Literal["agree", "offset", "drift", "jump", "unclear"]

_PARTS = 6
_MIN_USED_S = 120
_MIN_SPIKES = 100
_SHORTLIST = 120
_UNITS = 40
_STEP_S = 0.5
_BASELINE_S = 20
_NEAR_LAGS_S = np.linspace(-2, 2, 41)
_MAX_DRIFT = 0.01
_MIN_PEAK_Z = 6.0
_MIN_OWN_PEAK_Z = 8.0
_MIN_JUMP_S = 1.5
_CONFIDENCE = 0.99
#: On a track a lag mostly moves the fields, and only the changes of speed betray it.
_TRACK_TOLERANCE_FACTOR = 2
#: An untuned unit reaches about this many SDs at the best line by luck.
_LUCKY_Z = 2.0
#: A time tells of the lag if its units give this share of the evidence that the best time has,
_MIN_EVIDENCE_SHARE = 0.2
#: or if they give this much, in squared SDs a second. That is a clear peak in 200 s.
_AMPLE_EVIDENCE_PER_S = _MIN_OWN_PEAK_Z**2 / 200


@dataclass(frozen=True, eq=False)
class ClockScan:
    """What `scan_clock` found. A lag is the spikes' clock minus the positions' at the same instant.

    Attributes
    ----------
    verdict : {"agree", "offset", "drift", "jump", "unclear"}
        "agree" if the lag is within the tolerance. "unclear" if the scan has no clear peak, or the lag
        is beyond the tolerance by less than its uncertainty. "jump" if, in an open field, parts have clear
        peaks that lie 1.5 s or more apart once the offset or drift is taken out.
    start_lag_s, end_lag_s : float
        The lag at the first and the last position, in s. They are equal unless a drift is evident, and
        NaN without a clear peak or with a jump.
    margin_s : float
        Half the width of the 98 % interval of the larger of the two, in s.
    duration_s : float
        From the first position to the last, in s.
    peak_z : float
        The height of the scan's peak, in SDs of the scan at other lags.
    n_units : int
        The number of units that were summed.
    lags_s : ndarray
        Shape (lags,), in s.
    information_z : ndarray
        Shape (parts, lags): the summed information above its running median, in the same SDs.
    part_time_s, part_lag_s : ndarray
        Shape (parts,): each part's mean time from the first position, and the lag of its peak, in s.
        With a jump, parts without a clear peak have NaN. Without one, these parts divide only the time in
        which informative units were recorded.
    """

    verdict: Verdict
    start_lag_s: float
    end_lag_s: float
    margin_s: float
    duration_s: float
    peak_z: float
    n_units: int
    lags_s: Floats
    information_z: Floats
    part_time_s: Floats
    part_lag_s: Floats

    @property
    def drift_ppm(self) -> float:
        """The growth of the lag, in microseconds a second."""
        return 1e6 * (self.end_lag_s - self.start_lag_s) / self.duration_s


@dataclass(frozen=True)
class _Line:
    """The lag over the session, with the margin of its larger end."""

    start_s: float
    end_s: float
    margin_s: float = np.nan

    def at(self, share: Floats) -> Floats:
        return self.start_s + (self.end_s - self.start_s) * share


def scan_clock(
    trajectory: Trajectory,
    spike_times_s: Iterable[ArrayLike | Unit],
    *,
    track: bool = False,
    max_lag_s: float = 60.0,
    tolerance_s: float = 0.25,
) -> ClockScan:
    """Find the lag at which the units' spatial information peaks, in each sixth of a session.

    The parts are independent, so the scatter of their peaks about a line gives the uncertainty. Cells lead or
    lag the animal by about 0.1 s, which this cannot tell from an error of the clocks.

    Parameters
    ----------
    trajectory : Trajectory
        From `clean_positions`.
    spike_times_s : iterable of array_like or Unit
        Each unit's spikes, in s. The 40 most informative units are used, at whatever lag they are so.
        A `Unit` counts only within its support, and an array counts as recorded throughout.
    track : bool, default False
        Whether the path is on a track. Each direction then has its own maps, and the tolerance is doubled.
    max_lag_s : float, default 60.0
        The scan's reach to each side, from 20 to 600 s. Drifts of up to 1 % are tried.
    tolerance_s : float, default 0.25
        A lag up to this, in s, is no error.

    Returns
    -------
    ClockScan
        The scan, the fitted lag and the verdict.

    Raises
    ------
    InputError
        If a setting is out of range.
    AnalysisError
        If under 120 s of the path are usable while units are recorded, or no unit has 100 spikes.

    References
    ----------
    Skaggs et al. (1996), Hippocampus 6:149, for the information.
    """
    require_range("max_lag_s", max_lag_s, _BASELINE_S, 600)
    require_range("tolerance_s", tolerance_s, 0)
    if trajectory.weights_s.sum() < _MIN_USED_S:
        raise AnalysisError(f"the animal moves for less than {_MIN_USED_S} s")
    trains = _informative(trajectory, spike_times_s, track, max_lag_s)
    scan = _scan(trajectory, trains, track, max_lag_s, tolerance_s)
    partial = [each for each in trains if not each.support.is_everything]
    if scan.verdict == "unclear" and scan.peak_z < _MIN_PEAK_Z and 0 < len(partial) < len(trains):
        # The noise of untuned units over the whole session can drown a peak in a short stretch.
        with suppress(AnalysisError):
            alone = _scan(trajectory, partial, track, max_lag_s, tolerance_s)
            return alone if alone.peak_z >= _MIN_PEAK_Z else scan
    return scan


def _scan(
    trajectory: Trajectory, trains: list[Train], track: bool, max_lag_s: float, tolerance_s: float
) -> ClockScan:
    duration_s = float(trajectory.time_s[-1])
    information = LagInformation(_within_reach(trajectory, trains, max_lag_s), _PARTS, track)
    shares = information.part_time_s / duration_s

    lags_s = _lags_s(max_lag_s, _STEP_S)
    excess = np.array([_excess(information(each, lags_s), _STEP_S) for each in trains])
    # The flat scan of a part in which a unit was not recorded says nothing of its noise.
    is_present = np.array([_main_parts(information, each) for each in trains])
    weights = np.array([1 / _spread(each[parts]) for each, parts in zip(excess, is_present, strict=True)])
    summed = np.tensordot(weights, excess, 1)
    information_z = summed / _spread(summed[is_present.any(axis=0)])
    rough, peak_z = _best_line(information_z, lags_s, shares, _MAX_DRIFT * duration_s)

    # With the rough line taken out, a drift no longer blurs the peak within a part.
    stretch = 1 + (rough.end_s - rough.start_s) / duration_s
    trains = [each.corrected(rough.start_s, stretch) for each in trains]
    has_peak = peak_z >= _MIN_PEAK_Z
    fine, seen_share = information, 1.0
    if not _all_whole(trains):
        # A part without informative units peaks anywhere, so the parts are cut anew from the other time.
        heights_z = _heights_z(weights[:, None, None] * excess, is_present, lags_s, rough.at(shares))
        telling = _telling_time(trajectory, trains, heights_z)
        if telling.weights_s.sum() < _MIN_USED_S:
            has_peak = False
        else:
            fine = LagInformation(telling, _PARTS, track)
            seen_share = float(np.ptp(telling.time_s[telling.kept])) / duration_s
    near = np.tensordot(weights, [fine(each, _NEAR_LAGS_S) for each in trains], 1)
    part_time_s = fine.part_time_s
    part_lag_s = rough.at(part_time_s / duration_s) + [_peak_s(each) for each in near]

    tolerance_s *= _TRACK_TOLERANCE_FACTOR if track else 1
    line = _Line(np.nan, np.nan)
    if has_peak:
        # A slope must matter within the time that shows it, and not only once it is extended.
        line = _fit(part_time_s / duration_s, part_lag_s, tolerance_s / seen_share)
    verdict = _verdict(line, tolerance_s)
    own_lag_s = _own_peaks_s(information_z, lags_s)
    # On a track, a part may peak one lap away.
    if not track and _jumps(own_lag_s, line, shares, tolerance_s):
        verdict, line = "jump", _Line(np.nan, np.nan)
        part_time_s, part_lag_s = information.part_time_s, own_lag_s
    return ClockScan(
        verdict=verdict,
        start_lag_s=line.start_s,
        end_lag_s=line.end_s,
        margin_s=line.margin_s,
        duration_s=duration_s,
        peak_z=peak_z,
        n_units=len(trains),
        lags_s=lags_s,
        information_z=information_z,
        part_time_s=part_time_s,
        part_lag_s=part_lag_s,
    )


def _lags_s(max_lag_s: float, step_s: float) -> Floats:
    steps = round(max_lag_s / step_s)
    return step_s * np.arange(-steps, steps + 1.0)


def _train(unit: ArrayLike | Unit, trajectory: Trajectory, max_lag_s: float) -> Train:
    """The spikes that some lag brings into the session."""
    support = Support.everything()
    if isinstance(unit, Unit) and observed_share(trajectory, unit.support) < 1:
        support = Support(unit.support.intervals_s - trajectory.start_s)
    times_s = unit.spikes_s if isinstance(unit, Unit) else np.asarray(unit, dtype=float)
    elapsed_s = times_s - trajectory.start_s
    elapsed_s = elapsed_s[(elapsed_s > -max_lag_s) & (elapsed_s < trajectory.time_s[-1] + max_lag_s)]
    return Train(np.sort(elapsed_s, kind="stable"), support)


def _informative(
    trajectory: Trajectory, units: Iterable[ArrayLike | Unit], track: bool, max_lag_s: float
) -> list[Train]:
    """The best units. Neither step of the choice prefers any lag."""
    given = (_train(unit, trajectory, max_lag_s) for unit in units)
    trains = [each for each in given if each.elapsed_s.size >= _MIN_SPIKES]
    if not trains:
        raise AnalysisError(f"no unit has {_MIN_SPIKES} spikes")
    if len(trains) > _SHORTLIST:
        trains = sorted(trains, key=passing_fields, reverse=True)[:_SHORTLIST]
    if len(trains) <= _UNITS:
        return trains
    whole = LagInformation(trajectory, 1, track)

    def height(train: Train) -> float:
        excess = _excess(whole(train, _lags_s(max_lag_s, 2 * _STEP_S)), 2 * _STEP_S)
        return float(excess.max()) / _spread(excess)

    return sorted(trains, key=height, reverse=True)[:_UNITS]


def _all_whole(trains: list[Train]) -> bool:
    return all(each.support.is_everything for each in trains)


def _around(trajectory: Trajectory, intervals_s: Floats, reach_s: float) -> Trajectory:
    """The path, used only within `reach_s` of the intervals. They count from the first position."""
    is_near = Support(intervals_s + np.array([-reach_s, reach_s])).contains(trajectory.time_s)
    return replace(trajectory, kept=trajectory.kept & is_near)


def _within_reach(trajectory: Trajectory, trains: list[Train], max_lag_s: float) -> Trajectory:
    """The path that some lag brings into a unit's support. A closer cut would favour a lag of 0."""
    if _all_whole(trains):
        return trajectory
    path = _around(trajectory, np.vstack([each.support.intervals_s for each in trains]), max_lag_s)
    if path.weights_s.sum() < _MIN_USED_S:
        raise AnalysisError(f"the animal moves for less than {_MIN_USED_S} s while units are recorded")
    return path


def _main_parts(information: LagInformation, train: Train) -> Bools:
    """The parts in which the unit was recorded for at least half as long as in its best part."""
    if train.support.is_everything:
        return np.ones(_PARTS, bool)
    recorded_s = information.recorded_s(train.support)
    return recorded_s >= recorded_s.max() / 2


def _heights_z(excess_z: Floats, is_present: Bools, lags_s: Floats, part_lag_s: Floats) -> Floats:
    """Each unit's sum along a line through the parts, in SDs. `excess_z` is (units, parts, lags)."""
    nearest = np.abs(lags_s - part_lag_s[:, None]).argmin(axis=1)
    return excess_z[:, np.arange(_PARTS), nearest].sum(axis=1) / np.sqrt(is_present.sum(axis=1))


def _telling_time(trajectory: Trajectory, trains: list[Train], heights_z: Floats) -> Trajectory:
    """The path, used only while units that show the lag were recorded. Their clock is already corrected.

    A unit's evidence is spread evenly over its support, so no time is chosen for the lag that it shows.
    """
    time_s, weights_s = trajectory.time_s, trajectory.weights_s
    evidence_per_s = np.zeros(time_s.size)
    for train, height_z in zip(trains, heights_z, strict=True):
        is_recorded = train.support.contains(time_s)
        recorded_s = max(weights_s @ is_recorded, _MIN_USED_S)
        evidence_per_s += is_recorded * max(height_z - _LUCKY_Z, 0) ** 2 / recorded_s
    needed_per_s = min(_MIN_EVIDENCE_SHARE * evidence_per_s.max(), _AMPLE_EVIDENCE_PER_S)
    telling_s = time_s[evidence_per_s > needed_per_s]
    # With less room, every other lag would lose spikes, which would pull the peaks to the rough line.
    return _around(trajectory, np.column_stack([telling_s, telling_s]), _NEAR_LAGS_S[-1])


def _excess(nats: Floats, step_s: float) -> Floats:
    """Slow changes with the lag come from the recording's ends and from slow changes of rate."""
    return nats - median_filter(nats, size=(1, round(_BASELINE_S / step_s) + 1), mode="mirror")


def _spread(excess: Floats) -> float:
    """An SD that ignores the peak, and the many zeros that a running median leaves."""
    return max(float(np.quantile(np.abs(excess), 0.8)) / 1.2816, 1e-3)


def _best_line(
    information_z: Floats, lags_s: Floats, shares: Floats, max_change_s: float
) -> tuple[_Line, float]:
    """The line through the parts' scans with the highest sum, and that sum in SDs."""
    changes_s = _lags_s(min(max_change_s, lags_s[-1]), _STEP_S)
    middles_s = lags_s[:, None]
    total = np.sum(
        [
            np.interp(middles_s + changes_s * (share - 0.5), lags_s, scan, left=0, right=0)
            for share, scan in zip(shares, information_z, strict=True)
        ],
        axis=0,
    )
    middle, change = np.unravel_index(total.argmax(), total.shape)
    middle_s, change_s = float(lags_s[middle]), float(changes_s[change])
    line = _Line(middle_s - change_s / 2, middle_s + change_s / 2)
    # Parts can rise and fall together, as on a track with regular laps.
    spread = max(np.sqrt(len(shares)), _spread(information_z.sum(axis=0)))
    return line, float(total.max() / spread)


def _own_peaks_s(information_z: Floats, lags_s: Floats) -> Floats:
    """The lag of each part's highest peak, if that is clear without the help of the other parts."""
    height_z = information_z.max(axis=1) / np.maximum(1, [_spread(each) for each in information_z])
    return np.where(height_z >= _MIN_OWN_PEAK_Z, lags_s[information_z.argmax(axis=1)], np.nan)


def _jumps(own_lag_s: Floats, line: _Line, shares: Floats, tolerance_s: float) -> bool:
    if np.isnan(line.start_s):
        line = _Line(0, 0)
    misfit_s = (own_lag_s - line.at(shares))[np.isfinite(own_lag_s)]
    drift_in_a_part_s = abs(line.end_s - line.start_s) / shares.size
    return bool(misfit_s.size and np.ptp(misfit_s) >= max(_MIN_JUMP_S, 2 * tolerance_s) + drift_in_a_part_s)


def _peak_s(nats: Floats) -> float:
    smooth = gaussian_filter1d(nats, 1.5, mode="nearest")
    top = int(smooth.argmax())
    if top in (0, smooth.size - 1):
        return float(_NEAR_LAGS_S[top])
    before, peak, after = smooth[top - 1 : top + 2]
    vertex = top + (after - before) / (2 * (2 * peak - before - after))
    return float(np.interp(vertex, np.arange(smooth.size), _NEAR_LAGS_S))


def _fit(shares: Floats, lag_s: Floats, min_change_s: float) -> _Line:
    """A sloping line if the slope is both certain and large, else a level one."""
    n_parts = shares.size
    (change_s, start_s), covariance = np.polyfit(shares, lag_s, 1, cov=True)
    quantile = stdtrit(n_parts - 2, _CONFIDENCE)
    if abs(change_s) > max(min_change_s, quantile * np.sqrt(covariance[0, 0])):
        larger_end = np.array([abs(start_s + change_s) > abs(start_s), 1.0])
        margin_s = quantile * np.sqrt(larger_end @ covariance @ larger_end)
        return _Line(float(start_s), float(start_s + change_s), float(margin_s))
    margin_s = stdtrit(n_parts - 1, _CONFIDENCE) * lag_s.std(ddof=1) / np.sqrt(n_parts)
    return _Line(float(lag_s.mean()), float(lag_s.mean()), float(margin_s))


def _verdict(line: _Line, tolerance_s: float) -> Verdict:
    worst_s = max(abs(line.start_s), abs(line.end_s))
    if worst_s - line.margin_s > tolerance_s:
        return "offset" if line.start_s == line.end_s else "drift"
    return "agree" if worst_s <= tolerance_s else "unclear"

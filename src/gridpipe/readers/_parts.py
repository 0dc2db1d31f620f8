"""What every reader returns, and the conversions that they share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.limits import MAX_POSITION_SAMPLES, MAX_SPIKES, MAX_UNITS
from gridpipe.errors import InputError
from gridpipe.readers.settings import ReaderSettings

_CHUNK = 2_000_000
_TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}
CM_PER_UNIT = {"cm": 1.0, "m": 100.0, "mm": 0.1}


@dataclass(eq=False)
class Positions:
    """Tracked positions as the files hold them, before cleaning.

    Attributes
    ----------
    format : str
        The name of the format that was read.
    time_s : ndarray, shape (samples,)
        The samples' times in seconds, on the spikes' clock if settings or sync pulses say how.
    xy : ndarray, shape (LEDs, samples, 2)
        The positions in `unit`, with NaN where the tracker lost the animal.
    unit : {"cm", "m", "mm", "px", "unknown"}
        The unit of `xy`.
    pixels_per_m : float or None, default None
        The camera's scale, if the files or the settings state it.
    direction_deg : ndarray of shape (samples,) or None, default None
        The head direction in degrees, if the files hold it.
    flipped_y : bool, default False
        Whether y and the direction were mirrored, because y points down in a camera's picture.
    has_y : bool, default True
        False if the file has one coordinate only, as a track may. y is then 0.
    notes : list of str, default empty
        What the reader chose, changed or left out.
    warnings : list of str, default empty
        Doubts about the files that did not stop the reading.
    scale_source : str, default ""
        Where the files state `pixels_per_m`, in words for a message. Empty if they do not.
    unused : list of str, default empty
        The files' columns and variables that were not read and are not known to be harmless.
    """

    format: str
    time_s: Floats
    xy: Floats
    unit: str
    pixels_per_m: float | None = None
    direction_deg: Floats | None = None
    flipped_y: bool = False
    has_y: bool = True
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    scale_source: str = ""
    unused: list[str] = field(default_factory=list)

    @property
    def cm_per_unit(self) -> float | None:
        """The length of one unit of `xy` in cm; None for an unknown unit, or pixels without a scale."""
        if self.unit == "px" and self.pixels_per_m:
            return 100 / self.pixels_per_m
        return CM_PER_UNIT.get(self.unit)


@dataclass(eq=False)
class Spikes:
    """The spike trains of a session's units, by name.

    Attributes
    ----------
    format : str
        The name of the format that was read.
    times_s : dict of str to ndarray
        Each unit's spike times in seconds, sorted.
    tetrodes : dict of str to str, default empty
        The tetrode of each unit for which it is known.
    labels : dict of str to str, default empty
        The sorter's verdict on each unit, such as `good` or `mua`.
    observed_s : dict of str to ndarray, default empty
        The (n, 2) starts and ends, in seconds, of the intervals in which a unit was recorded. Units without
        an entry were recorded throughout. The first start and the last end may be infinite.
    notes : list of str, default empty
        What the reader chose, changed or left out.
    shanks : dict of str to str, default empty
        The shank of each unit for which it is known.
    depths_um : dict of str to float, default empty
        The place along the shank, in micrometres, of each unit for which it is known.
    warnings : list of str, default empty
        Doubts about the files that did not stop the reading.
    unusable : dict of str to str, default empty
        Units whose times cannot be trusted, each with the reason.
    unused : list of str, default empty
        The files' columns and variables that were not read and are not known to be harmless.
    """

    format: str
    times_s: dict[str, Floats]
    tetrodes: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    observed_s: dict[str, Floats] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    shanks: dict[str, str] = field(default_factory=dict)
    depths_um: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unusable: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class ClockFit:
    """How sync pulses brought the positions onto the spikes' clock.

    A time `t` of the positions became ``t + offset_s + 1e-6 * drift_ppm * (t - origin_s)``, plus `followed_s`
    interpolated between the pulses.

    Attributes
    ----------
    offset_s : float
        The spikes' clock minus the positions' clock, at the first position.
    drift_ppm : float
        What the spikes' clock gains, in millionths of the time that passes.
    origin_s : float
        The first position's time on its own clock.
    pulse_s : ndarray, shape (pulses,)
        The matched pulses' times on the positions' clock.
    residual_s : ndarray, shape (pulses,)
        Each one's time on the spikes' clock, minus what offset and drift predict.
    followed_s : ndarray, shape (pulses,)
        The part of `residual_s` that was corrected too. It is 0 unless the clock wanders or jumps, or each
        frame takes its pulse's time.
    """

    offset_s: float
    drift_ppm: float
    origin_s: float
    pulse_s: Floats
    residual_s: Floats
    followed_s: Floats


@dataclass(frozen=True, eq=False)
class Recording:
    """Spikes and positions on one clock.

    Attributes
    ----------
    spikes : Spikes
        The units, cut to the window from `start_s` to `end_s`.
    positions : Positions
        The path in the same window, with NaN where no unit was being recorded.
    unusable : dict of str to str
        Units that cannot be analysed, each with the reason.
    warnings : tuple of str
        Doubts about the session that did not stop the reading.
    clock : ClockFit or None, default None
        How sync pulses changed the positions' times, if there are any.
    """

    spikes: Spikes
    positions: Positions
    unusable: dict[str, str]
    warnings: tuple[str, ...]
    clock: ClockFit | None = None


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Other people's parsers fail on a damaged file in every way there is."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).strip().split("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"{path} cannot be read ({cause}). It may be cut off or damaged; copy or export it again."
        ) from error


def require_size(path: Path, *, positions: int = 0, spikes: int = 0, units: int = 0) -> None:
    limits = (
        ("position samples", positions, MAX_POSITION_SAMPLES),
        ("spikes", spikes, MAX_SPIKES),
        ("units", units, MAX_UNITS),
    )
    for what, count, limit in limits:
        if count > limit:
            raise InputError(
                f"{path} holds {count:,} {what}; the limit is {limit:,}. Check that it is the right file."
            )


def ticks_per_second(
    path: Path, role: str, settings: ReaderSettings, unit: str | None, rate_hz: float | None = None
) -> float:
    """The settings win over the `unit` and the rate that the file states. `role` is spike or position."""
    chosen = getattr(settings, f"{role}_time_unit")
    chosen_hz = getattr(settings, f"{role}_sample_rate_hz")
    if chosen != "auto":
        unit = chosen
    elif unit is None:
        unit = "samples" if role == "spike" and (chosen_hz or rate_hz) else "s"
    if unit != "samples":
        return _TICKS_PER_SECOND[unit]
    rate_hz = chosen_hz or rate_hz
    if rate_hz is None or not 0 < rate_hz < np.inf:
        raise InputError(f"{path} counts time in samples and states no rate. Set {role}_sample_rate_hz.")
    return rate_hz


def _is_short(ids: Ints) -> bool:
    return bool(ids.dtype.kind in "iu" and 0 <= ids.min() <= ids.max() < 2**16)


def _counts(ids: Ints) -> tuple[Ints, Ints]:
    """The distinct numbers, and how often each occurs."""
    if not _is_short(ids):
        return np.unique(ids, return_counts=True)
    counts = np.bincount(ids.astype(np.intp))
    return np.flatnonzero(counts), counts[counts > 0]


def _stable_order(ids: Ints) -> Ints:
    # NumPy sorts 16-bit numbers by radix, several times faster.
    return np.argsort(ids.astype(np.uint16) if _is_short(ids) else ids, kind="stable")


def split_by_unit(path: Path, ids: Ints, ticks: np.ndarray, per_second: float) -> dict[int, Floats]:
    """Sort spikes into units a chunk at a time, so that memory stays near the size of the result."""
    require_size(path, spikes=len(ids))
    chunks = [slice(start, start + _CHUNK) for start in range(0, len(ids), _CHUNK)]
    sizes: dict[int, int] = {}
    counted = []
    for chunk in chunks:
        units, counts = _counts(np.asarray(ids[chunk]))
        counted.append((units, counts))
        for unit, count in zip(units.tolist(), counts.tolist(), strict=True):
            sizes[unit] = sizes.get(unit, 0) + count
        require_size(path, units=len(sizes))
    times_s = {unit: np.empty(size) for unit, size in sizes.items()}
    filled = dict.fromkeys(sizes, 0)
    for chunk, (units, counts) in zip(chunks, counted, strict=True):
        order = _stable_order(np.asarray(ids[chunk]))
        parts = np.split(np.asarray(ticks[chunk])[order] / per_second, np.cumsum(counts)[:-1])
        for unit, part in zip(units.tolist(), parts, strict=True):
            times_s[unit][filled[unit] : filled[unit] + part.size] = part
            filled[unit] += part.size
    return times_s


def names_from_stems(paths: Sequence[Path]) -> list[str]:
    """The last underscore-separated part of each stem, or as many parts as it takes to tell them apart."""
    for parts in range(1, 20):
        names = ["_".join(path.stem.split("_")[-parts:]) for path in paths]
        if len({name.casefold() for name in names}) == len(names) and all(names):
            return names
    raise InputError(
        f"{paths[0]} and the other spike files do not all have different names. Use a narrower pattern."
    )


def keep_labelled(spikes: Spikes, wanted: list[str]) -> None:
    """Drop noise, or keep just the labels that the settings name."""
    if not spikes.labels:
        if wanted and wanted != ["all"]:
            spikes.notes.append("keep_labels has no effect: the files hold no cluster labels.")
        return
    keep = {label.casefold() for label in wanted}
    labels = {unit: spikes.labels.get(unit, "unsorted") for unit in spikes.times_s}
    if keep:
        dropped = [unit for unit, label in labels.items() if label not in keep]
    else:
        dropped = [unit for unit, label in labels.items() if label == "noise"]
    if dropped and "all" not in keep:
        kinds = ", ".join(sorted({labels[unit] for unit in dropped}))
        spikes.notes.append(
            f"{len(dropped)} of {len(labels)} clusters were left out by their label "
            f"({kinds}); see keep_labels."
        )
        for unit in dropped:
            del spikes.times_s[unit]

"""Give times to rows that carry frame numbers. A frame that the file skips is a lost sample."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.errors import InputError
from gridpipe.readers._applicability import COUNTED
from gridpipe.readers._parts import Positions, require_size


@dataclass(frozen=True)
class FrameTimes:
    """The file that the setting `frame_times` names."""

    name: str
    time_s: Floats
    #: The first stamps as they are written.
    stamps: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def mismatch(self, path: Path, n_frames: int) -> InputError:
        return InputError(
            f"{self.name} has {self.time_s.size} times and {path.name} has {n_frames} "
            "frames. They must match; look for dropped frames."
        )


def are_frame_numbers(values: Floats) -> bool:
    whole = np.isfinite(values) & (values == np.round(values)) & (values >= 0) & (values < 2**53)
    return bool(values.size and whole.all() and np.all(np.diff(values) > 0))


def time_frames(
    positions: Positions,
    path: Path,
    frames: Floats | None,
    rate_hz: float | None,
    stamped: FrameTimes | None,
    *,
    omits_empty: bool = False,
    fills: bool = True,
) -> None:
    """Set the times of `positions`. `omits_empty` says that the video may run on after the last row."""
    n_rows = positions.xy.shape[1]
    if stamped is None and not (rate_hz and rate_hz > 0):
        raise InputError(
            f"{path} has no times. Set position_sample_rate_hz, or frame_times to a file of timestamps."
        )
    if stamped is not None and stamped.time_s.size == n_rows:
        positions.time_s = stamped.time_s
        return
    if frames is not None and n_rows and not are_frame_numbers(frames):
        positions.warnings.append(
            f"The frame numbers of {path.name} do not rise throughout, so its rows are taken as "
            "consecutive frames. Check that none is missing."
        )
        frames = None
    numbers = np.arange(n_rows) if frames is None else frames.astype(np.int64)
    if stamped is not None:
        numbers = _into_stamps(positions, path, numbers, stamped, omits_empty)
        positions.time_s = stamped.time_s[_fill(positions, path, numbers) if fills else numbers]
    elif rate_hz:
        positions.time_s = (_fill(positions, path, numbers) if fills else numbers) / rate_hz
        positions.notes.append(COUNTED)


def mark_skipped(positions: Positions, path: Path, frames: Floats) -> None:
    """Count the skipped frames of a file that has times too, if its times skip with them."""
    if frames.shape != positions.time_s.shape or frames.size < 2 or not are_frame_numbers(frames):
        return
    periods_s = np.diff(positions.time_s) / np.diff(frames)
    at_gaps_s = periods_s[np.diff(frames) > np.diff(frames).min()]
    if not at_gaps_s.size or not np.allclose(at_gaps_s, np.median(periods_s), rtol=0.25, atol=0):
        return
    positions.time_s = np.interp(_fill(positions, path, frames.astype(np.int64)), frames, positions.time_s)


def _into_stamps(positions: Positions, path: Path, numbers: Ints, stamped: FrameTimes, omits: bool) -> Ints:
    """Each row's index into the frame times."""
    if not numbers.size:
        raise stamped.mismatch(path, 0)
    n_after = stamped.time_s.size - int(numbers[-1]) - 1
    if n_after == -1 and numbers[0] == 1 and not omits:
        return numbers - 1
    if n_after < 0 or (n_after > 0 and not omits):
        raise stamped.mismatch(path, int(numbers[-1]) + 1)
    if n_after:
        positions.warnings.append(
            f"{stamped.name} has {n_after} times after the last frame of {path.name}. If the animal was "
            "still in view then, the video dropped frames and the times are wrong."
        )
    return numbers


def _fill(positions: Positions, path: Path, numbers: Ints) -> Ints:
    """Insert a lost sample for each skipped frame, and return the numbers of all frames."""
    if numbers.size < 2:
        return numbers
    # A file with every second frame has lost none.
    stride = int(np.gcd.reduce(np.diff(numbers)))
    rows = (numbers - numbers[0]) // stride
    n_frames = int(rows[-1]) + 1
    # Nor has one that was thinned out unevenly.
    if n_frames == numbers.size or np.median(np.diff(rows)) > 1:
        return numbers
    require_size(path, positions=n_frames)
    xy = np.full((len(positions.xy), n_frames, 2), np.nan)
    xy[:, rows] = positions.xy
    positions.xy = xy
    if positions.direction_deg is not None:
        direction_deg = np.full(n_frames, np.nan)
        direction_deg[rows] = positions.direction_deg
        positions.direction_deg = direction_deg
    positions.notes.append(f"{n_frames - numbers.size} frames are missing from the file and count as lost.")
    return numbers[0] + stride * np.arange(n_frames)

"""Neuralynx video tracker files, and MClust's spike files on the same clock."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.readers._formats.agreement import rate_doubts, stated_number
from gridpipe.readers._parts import Positions, Spikes, names_from_stems, require_size, ticks_per_second
from gridpipe.readers.settings import ReaderSettings

_HEADER_BYTES = 16384
# Each record also holds 400 thresholded points and 50 targets, which are skipped.
_RECORD = np.dtype(
    {
        "names": ["time_us", "x", "y", "angle"],
        "formats": ["<u8", "<i4", "<i4", "<i4"],
        "offsets": [6, 1616, 1620, 1624],
        "itemsize": 1828,
    }
)
_CHUNK_RECORDS = 4096
#: Fields of the header that are listed as unused unless they are 0.
_SHIFTS = ("CameraDelay", "DirectionOffset")
_MAX_OUTSIDE_SHARE = 0.01
_MCLUST_HZ = 10_000
_HEADER_START = b"%%BEGINHEADER"


def read_positions(files: Sequence[Path], settings: ReaderSettings) -> Positions:
    path = files[0]
    count, rest = divmod(path.stat().st_size - _HEADER_BYTES, _RECORD.itemsize)
    require_size(path, positions=count)
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES).decode("latin-1")
        if "Neuralynx" not in header or count < 1 or rest:
            raise InputError(
                f"{path} is cut off or not a Neuralynx video file: "
                "its header or size is wrong. Copy it again."
            )
        values = np.empty((count, 4))
        for start in range(0, count, _CHUNK_RECORDS):
            records = np.fromfile(file, _RECORD, min(_CHUNK_RECORDS, count - start))
            columns = [records[name] for name in _RECORD.names or ()]
            values[start : start + len(records)] = np.column_stack(columns)
    xy = values[:, 1:3].copy()
    xy[(xy == 0).all(axis=1)] = np.nan
    # The angle runs clockwise from the top of the picture, and is 0 throughout if it was not tracked.
    direction_deg = np.where(values[:, 3] != 0, values[:, 3] - 90, np.nan) if values[:, 3].any() else None
    time_s = values[:, 0] / ticks_per_second(path, "position", settings, "us")
    positions = Positions("Neuralynx", time_s, xy[None], "px", None, direction_deg, flipped_y=True)
    stated = dict(re.findall(r"^\s*-(\w+)[ \t]+([^\r\n\0]*)", header, re.MULTILINE))
    if not settings.frame_times:
        rate_hz = stated_number(stated.get("SamplingFrequency"))
        positions.warnings += rate_doubts(path, time_s, rate_hz, "SamplingFrequency")
    positions.warnings += _picture_doubts(path, xy, stated.get("Resolution", ""))
    positions.unused = [name for name in _SHIFTS if stated.get(name, "0").strip("0. ")]
    return positions


def _picture_doubts(path: Path, xy: Floats, resolution: str) -> list[str]:
    size = [int(each) for each in re.findall(r"\d{1,9}", resolution)]
    if len(size) != 2 or not all(size):
        return []
    share = np.mean(((xy < 0) | (xy > size)).any(axis=1))
    if share <= _MAX_OUTSIDE_SHARE:
        return []
    return [
        f"{share:.0%} of the positions in {path.name} lie outside its picture of {size[0]} by {size[1]} "
        "pixels. If they were rescaled, check pixels_per_m."
    ]


def read_spikes(files: Sequence[Path], settings: ReaderSettings) -> Spikes:
    found = [re.search(r"(TT|Sc|ST)0*(\d+)_\d+$", path.stem, re.IGNORECASE) for path in files]
    short = [match[0] for match in found if match]
    names = short if len(set(short)) == len(files) else names_from_stems(files)
    rate_hz = ticks_per_second(files[0], "spike", settings, "samples", _MCLUST_HZ)
    require_size(files[0], spikes=sum(path.stat().st_size for path in files) // 4, units=len(files))
    bodies = {path: _body(path) for path in files}
    widths = {path: _stamp_bytes(path, body) for path, body in bodies.items()}
    usual = 8 if set(widths.values()) - {None} == {8} else 4
    spikes = Spikes("MClust", {})
    other_unit = []
    for name, match, path in zip(names, found, files, strict=True):
        if _states_other_unit(path, len(bodies[path])):
            other_unit.append(path.name)
        spikes.times_s[name] = _stamps(path, bodies.pop(path), widths[path] or usual) / rate_hz
        if match:
            spikes.tetrodes[name] = match[2]
    if other_unit and settings.spike_time_unit == "auto" and not settings.spike_sample_rate_hz:
        spikes.warnings.append(
            f"The header of {other_unit[0]} states a unit of time other than 0.1 ms, which was used. "
            "Set spike_time_unit or spike_sample_rate_hz."
        )
    if empty := [path.name for name, path in zip(names, files, strict=True) if not spikes.times_s[name].size]:
        spikes.warnings.append(f"No spikes are in {', '.join(empty)}.")
    return spikes


def _states_other_unit(path: Path, body_bytes: int) -> bool:
    with path.open("rb") as file:
        header = file.read(path.stat().st_size - body_bytes).lower()
    stated = re.search(rb"stored in[^\r\n]*", header)
    return bool(stated and re.search(rb"sec|sample", stated[0]) and not re.search(rb"tenth|0\.1", stated[0]))


def _body(path: Path) -> bytes:
    data = path.read_bytes()
    if not data.startswith(_HEADER_START):
        return data
    end = re.search(rb"%%ENDHEADER\r?\n", data)
    if end is None:
        raise InputError(f"{path} is cut off inside its header. Copy it again.")
    return data[end.end() :]


def _stamp_bytes(path: Path, body: bytes) -> int | None:
    """The width of a stamp, as both occur under the ending .t. None if the file is too short to tell."""
    if path.suffix.endswith(("32", "64")):
        return int(path.suffix[-2:]) // 8
    words = np.frombuffer(body, ">u4", len(body) // 4)
    if words.size < 3:
        return 8 if words.size == 2 and words[0] == 0 else None
    # The upper half of a 64-bit stamp steps once in five days. It is 0 unless the clock counts from 1970.
    return 8 if np.ptp(words[::2]) <= 1 else 4


def _stamps(path: Path, body: bytes, width: int) -> np.ndarray:
    if len(body) % width:
        raise InputError(f"{path} is cut off in the middle of a timestamp. Copy it again.")
    stamps = np.frombuffer(body, f">u{width}").astype(float)
    # Without a header, their order is the only sign that the bytes are timestamps at all.
    if np.sum(np.diff(stamps) < 0) > stamps.size / 10 and len(body) == path.stat().st_size:
        raise InputError(
            f"{path} has timestamps out of order, so it is damaged or not from MClust. Write it again."
        )
    return stamps

"""Axona's .pos and tetrode files, with Tint's .cut files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.readers._formats.agreement import late_spike_doubts, stated_number
from gridpipe.readers._frames import are_frame_numbers, mark_skipped
from gridpipe.readers._parts import Positions, Spikes, require_size, split_by_unit, ticks_per_second
from gridpipe.readers.files import OR_REST
from gridpipe.readers.settings import ReaderSettings

_LOST = 1023
_WORDS = 8
_TWO_SPOTS = "t,x1,y1,x2,y2,numpix1,numpix2"
_START, _END = b"data_start", b"data_end"
#: The duration is in whole seconds, and the last of them may be padding.
_SLACK_S = 1.5
#: A counter that takes its usual step less often than this counts nothing.
_STEADY_SHARE = 0.5
#: The sizes of the spots, and their sum.
_HARMLESS = re.compile(r"numpix\d?|total_?pix(els)?|unused|")


class _DataFile:
    """A text header, then big-endian records between data_start and data_end."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            head = file.read(1 << 16)
        self.path = path
        self.offset = head.find(_START) + len(_START)
        if self.offset < len(_START):
            raise InputError(
                f"{path} has no data_start mark, so it is cut off or not an Axona file. Copy it again."
            )
        self.header = {}
        for line in head[: self.offset].decode("latin-1").splitlines():
            key, _, value = line.partition(" ")
            self.header[key] = value

    def number(self, key: str) -> float:
        match = re.match(r"\s*(\d{1,12}(\.\d*)?)(\s|$)", self.header.get(key, ""))
        if not match or (float(match[1]) == 0 and not key.startswith("num_s")):
            raise InputError(
                f"{self.path} has no valid {key} in its header, so it is damaged. Copy it again."
            )
        return float(match[1])

    @property
    def duration_s(self) -> float | None:
        return stated_number(self.header.get("duration"))

    def records(self, count: int, dtype: np.dtype) -> np.ndarray:
        # The size is checked before anything is allocated, since a damaged header can claim any count.
        extra = self.path.stat().st_size - self.offset - count * dtype.itemsize
        if not len(_END) <= extra < len(_END) + 8 + dtype.itemsize:
            raise InputError(
                f"{self.path} is cut off or damaged: "
                f"its size does not fit its {count} records. Copy it again."
            )
        return np.memmap(self.path, dtype, "r", self.offset, (count,)) if count else np.zeros(0, dtype)


def read_positions(files: Sequence[Path], settings: ReaderSettings) -> Positions:
    path = next((each for each in files if each.suffix.lower() == ".pos"), None)
    if path is None:
        raise InputError(
            f"{files[0]} has no .pos file beside it. Put it there, or fill in the positions column. {OR_REST}"
        )
    data = _DataFile(path)
    count = int(data.number("num_pos_samples"))
    require_size(path, positions=count)
    columns, unused = _layout(data)
    records = data.records(count, np.dtype([("frame", ">u4"), ("words", ">u2", _WORDS)]))
    spots = np.array([records["words"][:, each] for each in columns], dtype=float)
    spots[(spots >= _LOST).any(axis=2) | (spots == 0).all(axis=2)] = np.nan
    rate_hz = settings.position_sample_rate_hz or data.number("sample_rate")
    stated = re.fullmatch(r"\s*[1-9]\d*(\.\d*)?\s*", data.header.get("pixels_per_metre", ""))
    positions = Positions("Axona", np.arange(count) / rate_hz, spots[:2], "px", flipped_y=True, unused=unused)
    if stated:
        positions.pixels_per_m = float(stated[0])
    if stated and not settings.pixels_per_m and settings.position_unit in ("auto", "px"):
        positions.scale_source = f"pixels_per_metre {stated[0].strip()} in the header of {path.name}"
    if len(spots) > 2:
        n_tracked = np.isfinite(spots[:, :, 0]).sum(axis=1)
        best = np.sort(np.argsort(-n_tracked, kind="stable")[:2])
        positions.xy = spots[best]
        remarks = positions.warnings if np.count_nonzero(n_tracked) > 2 else positions.notes
        remarks.append(
            f"Of {len(spots)} colours, {best[0] + 1} and {best[1] + 1} were seen most and are used."
        )
        positions.unused += [f"colour {each + 1}" for each in np.flatnonzero(n_tracked) if each not in best]
    if not settings.frame_times:
        _follow_counter(positions, data, records["frame"].astype(float), rate_hz, settings)
    positions.warnings += _trial_doubts(files, [data])
    return positions


def _follow_counter(
    positions: Positions, data: _DataFile, counter: Floats, rate_hz: float, settings: ReaderSettings
) -> None:
    """Samples are evenly spaced, unless the counter and the header's duration agree on a gap."""
    frames = _frames(counter)
    n_skipped = frames[-1] + 1 - frames.size
    even_s, counted_s = counter.size / rate_hz, (counter.size + n_skipped) / rate_hz
    duration_s = data.duration_s
    if n_skipped and duration_s and abs(counted_s - duration_s) < min(abs(even_s - duration_s), _SLACK_S):
        positions.time_s = frames / rate_hz
        mark_skipped(positions, data.path, frames)
    elif n_skipped:
        positions.warnings.append(
            f"The frame counter of {data.path.name} skips {n_skipped:.0f} frames, which the stated duration "
            "does not confirm. The samples were taken as evenly spaced. If frames were dropped, later "
            "positions are too early; give true times in frame_times."
        )
    elif duration_s and abs(even_s - duration_s) > _SLACK_S and not settings.position_sample_rate_hz:
        positions.warnings.append(
            f"{data.path.name} states a duration of {duration_s:g} s, but its {counter.size} samples at "
            f"{rate_hz:g} Hz last {even_s:g} s. If the rate is wrong, set position_sample_rate_hz. "
            "If frames were dropped, give true times in frame_times."
        )


def _frames(counter: Floats) -> Floats:
    """Each record's frame, from 0. Only a counter that otherwise rises steadily can show a skip."""
    steps = np.diff(counter)
    usual = np.median(steps) if steps.size else 0
    if usual <= 0 or np.mean(steps == usual) < _STEADY_SHARE:
        return np.arange(max(counter.size, 1), dtype=float)
    # Real files end in padding, whose counter jumps once and then stands still.
    n_counted = np.flatnonzero(steps == usual)[-1] + 2
    counted = np.round((counter[:n_counted] - counter[0]) / usual)
    if not are_frame_numbers(counted):
        # A wild value or a wrap spoils the steps beside it, but not the others.
        strides = np.diff(counted)
        is_wild = np.convolve(strides < 1, np.ones(3))[1:-1] > 0
        counted = np.r_[0, np.cumsum(np.where(is_wild, 1, strides))]
    return np.r_[counted, counted[-1] + 1 + np.arange(counter.size - n_counted)]


def _trial_doubts(files: Sequence[Path], read: list[_DataFile]) -> list[str]:
    """All files of one trial state the same duration."""
    durations_s = {data.path.name: data.duration_s for data in read if data.duration_s}
    for path in files:
        found = path.suffix.lower() == ".set" and re.search(rb"^duration +(\d+)", path.read_bytes(), re.M)
        if found and int(found[1]):
            durations_s[path.name] = float(found[1])
    if not durations_s or np.ptp(list(durations_s.values())) <= _SLACK_S:
        return []
    stated = ", ".join(f"{name} {each:g} s" for name, each in durations_s.items())
    return [f"The files state different durations ({stated}). Check that they are of one trial."]


def _layout(data: _DataFile) -> tuple[list[list[int]], list[str]]:
    """Which words of a record hold each spot's x and y, and the names of the words that are unused."""
    layout = data.header.get("pos_format", "").strip() or _TWO_SPOTS
    first, *fields = layout.lower().replace(" ", "").split(",")
    pairs = [(f"x{spot}", f"y{spot}") for spot in "1234"]
    columns = [[fields.index(x), fields.index(y)] for x, y in pairs if x in fields and y in fields]
    if first != "t" or not columns or len(fields) > _WORDS:
        raise InputError(
            f"{data.path} has the pos_format {layout[:80]}, which is not known. Export the path as a table."
        )
    used = {fields[at] for pair in columns for at in pair}
    return columns, [name for name in fields if name not in used and not _HARMLESS.fullmatch(name)]


def read_spikes(files: Sequence[Path], settings: ReaderSettings) -> Spikes:
    tetrodes = {path.suffix[1:]: path for path in files if path.suffix[1:].isdigit()}
    cuts = {path.stem.rpartition("_")[2]: path for path in files if path.suffix.lower() == ".cut"}
    if not cuts:
        raise InputError(
            f"{files[0]} has no .cut files beside it, so no units. Sort the spikes in Tint first."
        )
    spikes = Spikes("Axona", {})
    read = []
    for number, cut in cuts.items():
        if number not in tetrodes:
            raise InputError(
                f"{cut} has no tetrode file (.{number}) beside it, which holds the times. Put it there."
            )
        data = _DataFile(tetrodes[number])
        read.append(data)
        n_channels = data.number("num_chans")
        waveform_bytes = data.number("samples_per_spike") * data.number("bytes_per_sample")
        size = n_channels * (4 + waveform_bytes)
        dtype = np.dtype({"names": ["tick"], "formats": [">u4"], "itemsize": int(min(max(size, 4), 1 << 20))})
        ticks = data.records(int(data.number("num_spikes")), dtype)["tick"]
        require_size(data.path, spikes=ticks.size)
        clusters = _read_cut(cut)
        if clusters.size != ticks.size:
            raise InputError(
                f"{cut} labels {clusters.size} spikes and {data.path.name} holds "
                f"{ticks.size}. Use the matching cut."
            )
        if not ticks.size:
            spikes.warnings.append(f"{data.path.name} holds no spikes.")
        timebase_hz = settings.spike_sample_rate_hz or data.number("timebase")
        rate_hz = ticks_per_second(data.path, "spike", settings, "samples", timebase_hz)
        if ticks.size and data.duration_s:
            last_s = ticks.max() / rate_hz
            spikes.warnings += late_spike_doubts(
                data.path.name, last_s, data.duration_s, "its header", _SLACK_S
            )
        for cluster, times_s in split_by_unit(cut, clusters, ticks, rate_hz).items():
            if cluster:
                spikes.times_s[f"T{number}C{cluster}"] = times_s
    spikes.warnings += _trial_doubts(files, read)
    uncut = [number for number in tetrodes if number not in cuts]
    if uncut:
        spikes.notes.append(f"Tetrodes without a .cut file were left out: {', '.join(uncut)}.")
        spikes.unused = [tetrodes[number].name for number in uncut]
    return spikes


def _read_cut(path: Path) -> np.ndarray:
    match = re.search(rb"Exact_cut_for[^\r\n]*([\s\d]*)\Z", path.read_bytes())
    if not match or re.search(rb"\d{7}", match[1]):
        raise InputError(f"{path} has no readable list of clusters after Exact_cut_for. Save the cut again.")
    return np.array(match[1].split(), dtype=np.int32)

"""Read the times of sync pulses."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._settings.words import key_of, suggestion
from gridpipe.errors import InputError
from gridpipe.readers._parts import blaming
from gridpipe.readers._tables.containers import Container, TextTable, open_container
from gridpipe.readers.pulse_files import TtlFolder
from gridpipe.readers.settings import ReaderSettings

MAX_PULSES = 5_000_000
_MAX_BYTES = 40 * MAX_PULSES
_PER_SECOND = {"ms": 1e3, "us": 1e6}
#: An LED is off below the first share of its range and on above the second, so that flicker adds no edges.
_OFF, _ON = 0.4, 0.6
#: Open Ephys can number its first block, of up to this length, as the recording before it.
_MAX_STALE_S, _MAX_STALE_SAMPLES = 1.0, 10_000
_CHUNK = 2_000_000
_MAX_OUTSIDE_SHARE = 0.1
_RATE_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Pulses:
    #: Rising edges, sorted and distinct.
    time_s: Floats
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_pulses(source: Path | TtlFolder, settings: ReaderSettings) -> Pulses:
    if isinstance(source, TtlFolder):
        with blaming(source.states):
            return _from_ttl(source, settings.pulse_line)
    with blaming(source):
        is_npy = source.suffix.lower() == ".npy"
        time_s = _column_of_npy(source) if is_npy else _from_table(source, settings)
    return Pulses(_tidy(time_s, str(source)))


def _require_count(count: int, where: object) -> None:
    if count > MAX_PULSES:
        raise InputError(
            f"{where} holds {count:,} pulses; the limit is {MAX_PULSES:,}. "
            "Give the times of the rising edges, not the signal."
        )


def _tidy(time_s: np.ndarray, where: str) -> Floats:
    _require_count(time_s.size, where)
    distinct_s = np.unique(time_s[np.isfinite(time_s)]).astype(float)
    if distinct_s.size < 2:
        raise InputError(f"{where} holds fewer than two pulses. Check that it is the right one.")
    return distinct_s


def _column_of_npy(path: Path) -> np.ndarray:
    """Map the file, which never unpickles it and reads only what is used."""
    try:
        values = np.lib.format.open_memmap(path, mode="r")
    except ValueError as error:
        if "Python objects" not in str(error):
            raise
        raise InputError(
            f"{path} holds Python objects, which are unsafe to load. Save a plain array of numbers."
        ) from None
    if values.dtype.kind not in "iuf" or sum(size > 1 for size in values.shape) > 1:
        raise InputError(f"{path} holds {values.dtype} of shape {values.shape}. Save one column of numbers.")
    return values.reshape(-1)


def _from_table(path: Path, settings: ReaderSettings) -> Floats:
    size = path.stat().st_size
    if size > _MAX_BYTES:
        raise InputError(
            f"{path} has {size:,} bytes; the limit for pulses is {_MAX_BYTES:,}. "
            "Give the times of the rising edges, not the signal."
        )
    if not size:
        return np.empty(0)
    table = open_container(path, settings.decimal_mark)
    if isinstance(table, TextTable) and table.rows.separator:
        _require_count(path.read_bytes().count(b"\n") - 1, path)
    if len(table.names) != 1:
        raise InputError(f"{path} has {len(table.names)} columns. Give one time in seconds a line.")
    name = table.names[0]
    unit = key_of(name).rpartition("_")[2]
    table.load([name], [])
    time_s = table.numbers(name).ravel() / _PER_SECOND.get(unit, 1.0)
    if table.dated or unit in ("sample", "samples", "frame", "frames", "ticks"):
        raise InputError(f"{path} holds dates or counts. Give seconds, on the clock of the data.")
    return time_s


def _from_ttl(folder: TtlFolder, line: int | None) -> Pulses:
    where = folder.states.parent
    states = _column_of_npy(folder.states)
    samples = _column_of_npy(folder.event_samples)
    _require_count(states.size // 2, where)
    signal = _column_of_npy(folder.signal_samples)
    if states.size != samples.size or samples.dtype.kind == "f" or not signal.size:
        raise InputError(f"{where}: the states and sample numbers do not belong together. Copy them again.")
    lines = np.unique(states[states > 0]).tolist()
    if not lines:
        raise InputError(f"{where} holds no rising edges. Name another TTL folder.")
    if line is None and len(lines) == 1:
        line = lines[0]
    if line not in lines:
        listed = ", ".join(map(str, lines[:12])) + (" and more" if len(lines) > 12 else "")
        raise InputError(f"{where} has pulses on the lines {listed}. Set pulse_line to one of them.")
    rising = samples[states == line]
    n_edges = rising.size
    n_stale = _stale_samples(folder, signal)
    if n_stale:
        # Edges within that block have its numbers, which the recording may reach again later.
        rising = rising[~np.logical_and.accumulate(np.isin(rising, signal[:n_stale]))]
    signal = signal[n_stale:]
    n_late = np.sum(rising > signal[-1])
    rising = rising[(rising >= signal[0]) & (rising <= signal[-1])].astype(signal.dtype)
    # A sorter counts the samples in the file, so a gap in the sample numbers takes no time.
    places = np.searchsorted(signal, rising)
    sorted_samples = n_stale + places[signal[places] == rising]
    stream = folder.signal_samples.parent.name
    note = (
        f"Pulses are the rising edges on line {line} of {stream}, at {folder.rate_hz:g} Hz. "
        f"They count from its sample {signal[0]}, which is a sorter's sample {n_stale}."
    )
    doubt = (
        f"The pulses come from {stream}, but {folder.larger_stream} has more channels and its own clock. "
        "Name the TTL folder of the stream that was sorted."
    )
    time_s = _tidy(sorted_samples / folder.rate_hz, f"line {line} of {where}")
    notes = [note]
    warnings = [doubt] if folder.larger_stream else []
    if n_stale:
        notes.append(f"The first {n_stale} samples of {stream} have stale numbers, which were ignored.")
    if n_skipped := int(signal[-1]) - int(signal[0]) + 1 - signal.size:
        notes.append(
            f"The sample numbers of {stream} skip {n_skipped}, which take no time on a sorter's clock."
        )
    if n_outside := n_edges - sorted_samples.size:
        notes.append(f"{n_outside} pulses lie outside the recorded signal and were left out.")
    if n_late > max(1, _MAX_OUTSIDE_SHARE * n_edges):
        warnings.append(
            f"{n_late} of the {n_edges} pulses in {where} come after the last sample of {stream}. "
            f"Its {folder.signal_samples.name} may be cut off; copy it again, or give a file of times."
        )
    return Pulses(time_s, tuple(notes), (*warnings, *_rate_doubts(folder, samples)))


def _stale_samples(folder: TtlFolder, signal: Ints) -> int:
    """How many samples precede the last step back in the sample numbers."""
    if int(signal[-1]) - int(signal[0]) + 1 == signal.size:
        return 0
    n_stale = 0
    for start in range(0, signal.size, _CHUNK):
        chunk = signal[start : start + _CHUNK + 1]
        if (back := np.flatnonzero(chunk[1:] < chunk[:-1])).size:
            n_stale = start + int(back[-1]) + 1
    if n_stale > min(max(_MAX_STALE_S * folder.rate_hz, _MAX_STALE_SAMPLES), signal.size / 10):
        raise InputError(
            f"The sample numbers in {folder.signal_samples} go back after {n_stale} samples, so the pulses "
            "cannot be placed. Give spike_pulses as a file of times on the sorter's clock."
        )
    return n_stale


def _rate_doubts(folder: TtlFolder, samples: Ints) -> list[str]:
    times_s = _column_of_npy(folder.event_times) if folder.event_times else np.zeros(0)
    if times_s.size != samples.size or times_s.dtype.kind != "f":
        return []
    # A stream that was never synchronised has the same stamp throughout.
    steps_s, steps = np.diff(times_s), np.diff(samples.astype(float))
    rates_hz = steps[steps_s > 0] / steps_s[steps_s > 0]
    if not rates_hz.size or abs(np.median(rates_hz) / folder.rate_hz - 1) <= _RATE_TOLERANCE:
        return []
    return [
        f"{folder.structure} states {folder.rate_hz:g} Hz, which was used, but the events' timestamps imply "
        f"{np.median(rates_hz):.6g} Hz. If so, correct it there and set spike_sample_rate_hz."
    ]


def pulses_in_column(path: Path, column: str, time_s: Floats, settings: ReaderSettings) -> Pulses:
    """Find where an LED's brightness, or a 0 or 1, rises in the table whose rows have these times."""
    with blaming(path):
        table = open_container(path, settings.decimal_mark)
        found = [name for name in table.names if key_of(name) == key_of(column)]
        if len(found) != 1:
            raise InputError(
                f"{path} has no {column}, which position_pulses names. {suggestion(column, table.names)}"
            )
        level = _levels(table, found[0])
    if level.shape != time_s.shape:
        raise InputError(
            f"{path}: {column} has {level.size} values for {time_s.size} positions. "
            "Give the pulses as a file of times."
        )
    return Pulses(_tidy(_rising_edges_s(time_s, level), f"the column {column} of {path}"))


def _levels(table: Container, name: str) -> Floats:
    has_words = isinstance(table, TextTable) and any(
        cell.casefold() in ("true", "false") for _, cells in table.head for cell in cells
    )
    if has_words:
        table.load([], [name])
        codes, labels = table.texts(name)
        truths = [{"true": 1.0, "false": 0.0}.get(label.casefold(), np.nan) for label in labels]
        if not np.isnan(truths).all():
            return np.array(truths)[codes]
    table.load([name], [])
    return table.numbers(name)


def _rising_edges_s(time_s: Floats, level: Floats) -> Floats:
    known = np.isfinite(time_s) & np.isfinite(level)
    time_s, level = time_s[known], level[known]
    if level.size < 4:
        return np.empty(0)
    # The second extremes, so that one glint does not set the range.
    low, high = np.partition(level, [1, -2])[[1, -2]]
    if low == high:
        return np.empty(0)
    is_bright = level > (low + high) / 2
    off, on = np.median(level[~is_bright]), np.median(level[is_bright])
    share = (level - off) / (on - off)
    decided = np.flatnonzero((share < _OFF) | (share > _ON))
    rises = np.flatnonzero(np.diff((share[decided] > _ON).astype(int)) == 1)
    last_off_s, first_on_s = time_s[decided[rises]], time_s[decided[rises + 1]]
    is_sharp = first_on_s - last_off_s < 2.5 * np.median(np.diff(time_s))
    # The LED came on at some time between the two frames.
    return ((last_off_s + first_on_s) / 2)[is_sharp]

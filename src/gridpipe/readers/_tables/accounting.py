"""Account for every column or variable: it is used, known to be harmless, or listed as unused.

An unused one that could split the units, weigh the spikes or give other times stops the run or warns.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.given_names import optional_name
from gridpipe._settings.words import key_of
from gridpipe.errors import InputError
from gridpipe.readers._parts import Positions, Spikes
from gridpipe.readers._tables.containers import Container
from gridpipe.readers._tables.named import NAMES, candidates, split_unit
from gridpipe.readers.settings import ReaderSettings
from gridpipe.readers.text import REMARKS

_HARMLESS = "|".join(
    (
        *REMARKS,
        "speed|velocity|recsystem|num_segment|sr|dt|(pos|position|spk|spikes?)_sample_rate(_hz)?",
        # CellExplorer's other forms of the spikes, and its descriptions of them.
        r"spikes_(ts|times|ids|uid|cluid|total|numcells|spindices|basename|sessionname|amplitudes)",
        r"spikes_(processinginfo\w*|\w*waveform\w*|peakvoltage\w*|channels_all|sr)|dsession_(id|dt|speed)",
    )
)
#: The animal's state at each spike, and what a sorter measured of it.
_OF_A_SPIKE = "|".join(
    (*NAMES["x"], *NAMES["y"], *NAMES["direction"], r"(spike_)?templates?(_id)?|(theta_)?phase|pc_?\d+")
)
#: Harmless if the values number the rows.
_INDEX = r"1|0|x|index|idx|row|level_0|unnamed_\d+|index_level_0|(spike|event)_?(id|index|number)"
_AMPLITUDE = r"((spike|peak|event)_?)?(amp|amplitude|height|size|magnitude)s?(_\w+)?"
_WEIGHT = (
    r"((spike|event)_?)?(count|weight|prob|probability|rate)s?(_hz)?|(n|num)_?(spikes|events)"
    r"|deconv\w*|d_?f_?f0?|fluorescence|activity"
)
_RECORDING = r"(session|recording|day|date|file|animal|rat|mouse|subject)s?(_?(id|name|no|number))?"
_PERIOD = rf"{_RECORDING}|(trial|lap|epoch|segment|block|sweep)s?(_?(id|index|no|number))?"
_TIMELIKE = re.compile(r"time|stamp|clock|(^|_)(t|ts|secs?|seconds)(_|$)")
SPIKELIKE = re.compile(r"spike|spk|(^|_)(cell_?ts|ts|unit|cell|neuron|cluster)s?\d*(_|$)|.+_.+_timestamps")
_TRUST = r"(\w+_)?(likelihood|confidence|(is_?)?(valid|tracked|visible|detected))"
_DISTRUST = r"(\w+_)?(lost|invalid|missing|occluded)"

#: Fewer rows than this show no pattern.
_MIN_ROWS = 20
#: A column that sorts rows into groups has, on average, at least this many in each.
_ROWS_A_GROUP = 10
#: Two trials on the same clock change places more often, even if their cells fire in bursts.
_ROWS_A_RUN = 30
#: Imaging is slower than 200 Hz, and spike times are kept more finely than that.
_MIN_FRAME_S = 0.005
#: Two columns of times that differ by less are one clock, rounded differently.
_SAME_TIME_S = 0.011


@dataclass(frozen=True, eq=False)
class _Column:
    """An unused column. Text is held as a number for each distinct value, and a missing value as NaN."""

    name: str
    values: Floats
    is_text: bool

    def is_called(self, pattern: str) -> bool:
        return _is_called(self.name, pattern)

    @cached_property
    def known(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def is_discrete(self) -> bool:
        return bool(np.all(self.known == np.round(self.known)))

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether it is an index, which may since have been filtered or sorted."""
        is_whole = self.is_discrete and not self.is_text
        return is_whole and self.is_called(_INDEX) and np.unique(self.known).size == self.values.size


def _is_called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, split_unit(name)[0]) or re.fullmatch(pattern, key_of(name)))


def _ignore(name: str) -> str:
    return f"If it does not matter, add {name} to ignore_columns."


def left_over(source: Container, settings: ReaderSettings) -> list[str]:
    """The names that were not read, hold something, and are not known to be harmless."""
    return [
        name
        for name in candidates(source, settings)
        if name not in source.used and not _is_called(name, _HARMLESS) and source.length(name) != 0
    ]


def _columns(source: Container, names: list[str], n_rows: int) -> Iterator[_Column]:
    """Those of `names` that have one value for each row."""
    for name, is_text in source.survey([name for name in names if source.length(name) in (None, n_rows)]):
        column = _from_text(source, name) if is_text else _Column(name, source.numbers(name), False)
        if column.values.shape == (n_rows,):
            yield column


def _from_text(source: Container, name: str) -> _Column:
    codes, labels = source.texts(name)
    labels = [optional_name(label) for label in labels]
    is_flag = {label.lower() for label in labels} <= {"true", "false", ""}
    index = {label: label.lower() == "true" if is_flag else at for at, label in enumerate(labels) if label}
    return _Column(name, np.array([index.get(label, np.nan) for label in labels], float)[codes], not is_flag)


def _record(read: Spikes | Positions, source: Container, names: list[str], settings: ReaderSettings) -> None:
    read.unused += names
    read.warnings += source.warnings
    ignored = {key_of(name) for name in settings.ignore_columns}
    for sheet, is_alike in source.other_sheets():
        if key_of(sheet) not in ignored:
            read.unused.append(f"the sheet {sheet}")
            if is_alike:
                read.warnings.append(
                    f"{source.path.name}: the sheet {sheet} has the same columns as the one that was read, "
                    f"and was left out. Save each sheet as a file of its own. {_ignore(sheet)}"
                )


def _other_clock(column: _Column, times_s: Floats) -> float | None:
    """How far the column lies from the times, if it could stand in for them and would change the result."""
    both = np.isfinite(column.values) & np.isfinite(times_s)
    if column.is_text or both.sum() < 3 or (column.is_discrete and not _TIMELIKE.search(key_of(column.name))):
        return None
    span_s = np.ptp(times_s[both])
    for per_second in (1, 1e3, 1e6):
        apart_s = column.values[both] / per_second - times_s[both]
        largest_s = float(np.abs(apart_s).max())
        if np.ptp(apart_s) < 0.1 * span_s and _SAME_TIME_S < largest_s < 0.5 * span_s:
            return largest_s
    return None


def _clock_warning(source: Container, column: _Column, used: str, times_s: Floats, setting: str) -> list[str]:
    apart_s = _other_clock(column, times_s)
    if apart_s is None:
        return []
    return [
        f"{source.path.name}: the times were taken from {used}, but {column.name} also holds times, up to "
        f"{apart_s:.3g} s apart. Set {setting} to the one that is right."
    ]


def _frame_s(times_s: Floats) -> float | None:
    """The period of the frames on which all times lie, if they do."""
    steps_s = np.diff(np.unique(times_s[np.isfinite(times_s)]))
    if steps_s.size < _MIN_ROWS:
        return None
    shortest_s = np.quantile(steps_s, 0.05)
    frame_s = float(np.median(steps_s[steps_s < 1.5 * shortest_s]))
    # The error of the period adds up over long steps, so only the shorter half is asked.
    frames = steps_s[steps_s <= max(np.median(steps_s), 4.5 * frame_s)] / frame_s
    is_on_frames = np.mean(np.abs(frames - np.round(frames)) < 0.2) > 0.95
    return frame_s if is_on_frames and frame_s >= _MIN_FRAME_S and frames.size >= _MIN_ROWS else None


@dataclass(frozen=True, eq=False)
class SpikeRows:
    """A file's spikes, one a row."""

    time: str
    times_s: Floats
    #: What unit_column would have to say to give today's units. None if the file was taken as one unit.
    unit: str | None
    codes: Ints

    @cached_property
    def order(self) -> Ints:
        return np.lexsort((self.times_s, self.codes))

    @cached_property
    def frame_s(self) -> float | None:
        return _frame_s(self.times_s)

    @cached_property
    def fills_frames(self) -> bool:
        """Whether the units have a row for nearly every frame."""
        if self.frame_s is None:
            return False
        return bool(np.mean(np.abs(np.diff(self.times_s[self.order]) / self.frame_s - 1) < 0.5) > 0.9)

    def varies(self, column: _Column) -> bool:
        """Whether any unit has more than one value."""
        known = np.isfinite(column.values)
        one = np.zeros(self.codes.max(initial=0) + 1)
        one[self.codes[known]] = column.known
        return bool(np.any(one[self.codes[known]] != column.known))

    def come_in_runs(self, column: _Column) -> bool:
        """Whether the column's values alternate slowly, as epochs of light and dark do."""
        values = column.values[np.argsort(self.times_s)]
        values = values[np.isfinite(values)]
        return bool(np.count_nonzero(np.diff(values)) * _ROWS_A_RUN < values.size)

    def groups(self, column: _Column) -> tuple[int, int]:
        """How many further groups the column makes of the units, and how often it changes within them."""
        order = self.order[np.isfinite(column.values[self.order])]
        codes, values = (
            self.codes[order].astype(np.int64),
            np.unique(column.values[order], return_inverse=True)[1],
        )
        n_changes = np.sum((np.diff(values) != 0) & (np.diff(codes) == 0))
        return np.unique(codes * (values.max() + 1) + values).size - np.unique(codes).size, int(n_changes)


def _refuse_weights(source: Container, column: _Column, rows: SpikeRows) -> None:
    if column.is_text:
        return
    is_weight = column.is_called(_WEIGHT)
    has_zeros = np.mean(column.known == 0) > 0.2
    could_weigh = is_weight or column.is_called(_AMPLITUDE) or has_zeros
    if rows.fills_frames or (could_weigh and rows.frame_s):
        raise InputError(
            f"{source.path}: these are not spike times. The rows lie on frames {rows.frame_s:.3g} s apart, "
            f"and {column.name} gives each a value, as in calcium imaging or binned counts. Give one row "
            f"for each spike. To count every row as one spike, add {column.name} to ignore_columns."
        )
    # A running number of the spikes is often called count too.
    if (
        is_weight
        and column.is_discrete
        and np.mean(np.diff(column.known) == 1) < 0.5
        and column.known.max() < 100
    ):
        raise InputError(
            f"{source.path}: these may not be spike times, as {column.name} seems to count the spikes of "
            f"each row. Give one row for each spike. To count every row as one, add {column.name} to "
            "ignore_columns."
        )


def _split_warning(
    source: Container, column: _Column, rows: SpikeRows, settings: ReaderSettings
) -> list[str]:
    """Judge a column that has several values within a unit."""
    name, is_period = column.name, column.is_called(_PERIOD)
    if column.is_called(_WEIGHT):
        return [
            f"{source.path.name}: {name} may weigh the spikes, but each row counts as one. {_ignore(name)}"
        ]
    if not column.is_discrete or column.is_called(_AMPLITUDE):
        return []
    n_further, n_changes = rows.groups(column)
    if n_changes == n_further and rows.times_s.size >= 2 * (n_further + 1) and (is_period or rows.unit):
        # Its values follow each other in time, as trials do.
        if not column.is_called(_RECORDING):
            return []
        if settings.start_s is not None or settings.end_s is not None:
            return []
        return [
            f"{source.path.name}: {name} has several values, one after another, and all were read as one "
            f"session. Choose one with start_s and end_s. {_ignore(name)}"
        ]
    if is_period and not column.is_called(_RECORDING) and rows.come_in_runs(column):
        return [
            f"{source.path.name}: the values of {name} seem to take turns on one clock, and were read as "
            f"one session. If each has its own clock, give each its own file. {_ignore(name)}"
        ]
    if is_period:
        raise InputError(
            f"{source.path}: {name} has several values that cover the same times, so their spikes would be "
            f"merged. Give each its own file, or put all on one clock. {_ignore(name)}"
        )
    if rows.times_s.size >= _MIN_ROWS * _ROWS_A_GROUP and n_further * _ROWS_A_GROUP > rows.times_s.size:
        return []
    if rows.unit is None:
        doubt = (
            f"{name} may name the units, which would all be merged. Set unit_column: {name}. {_ignore(name)}"
        )
        if not settings.spike_time_column:
            raise InputError(f"{source.path}: {doubt}")
        return [f"{source.path.name}: {doubt}"]
    return [
        f"{source.path.name}: {name} has several values within a unit, and was not used. If it tells "
        f"different cells apart, set unit_column: {name} + {rows.unit}. {_ignore(name)}"
    ]


def _require_unit(source: Container, unused: str, rows: SpikeRows) -> None:
    if source.is_table and rows.unit is None and not _is_called(unused, f"{_AMPLITUDE}|{_PERIOD}"):
        raise InputError(
            f"{source.path} has no column that is known to name the unit; it has {unused}. "
            "Set unit_column, or spike_time_column if the file holds one unit."
        )


def _may_start_with_numbering(source: Container) -> bool:
    return not source.has_header and all(
        source.first_cells(name)[:1] == (str(index),) for index, name in enumerate(source.names)
    )


def account_for_spikes(
    spikes: Spikes,
    source: Container,
    settings: ReaderSettings,
    of_path: set[str],
    rows: SpikeRows | None = None,
) -> None:
    """`of_path` names what belongs to the positions of a file that holds both."""
    names = [name for name in left_over(source, settings) if name not in of_path]
    if rows is None:
        _record(spikes, source, names, settings)
        return
    if _may_start_with_numbering(source):
        spikes.warnings.append(
            f"{source.path.name}: the first row was read as a spike, but it may be the numbers with which "
            "pandas heads nameless columns. If so, remove it or name the columns."
        )
    if rows.times_s.size >= _MIN_ROWS and np.mean(rows.times_s == 0) > 0.5:
        raise InputError(
            f"{source.path}: these are not spike times, as most values of {rows.time} are 0. Give one row "
            "for each spike, and set spike_time_column to the column of their times."
        )
    judged = set()
    harmless = set()
    for column in _columns(source, names, rows.times_s.size):
        judged.add(column.name)
        if column.numbers_rows or (source.has_header and column.is_called(_OF_A_SPIKE)):
            harmless.add(column.name)
        elif rows.varies(column):
            _refuse_weights(source, column, rows)
            spikes.warnings += _split_warning(source, column, rows, settings)
            if settings.spike_time_column:
                continue
            spikes.warnings += _clock_warning(source, column, rows.time, rows.times_s, "spike_time_column")
            _require_unit(source, column.name, rows)
    if rows.unit is None and not settings.spike_time_column:
        # Without rows no column can be judged, and any text could pass for a unit that never fired.
        for name in () if rows.times_s.size else names:
            if not _is_called(name, f"{_INDEX}|{_OF_A_SPIKE}"):
                _require_unit(source, name, rows)
        spikes.warnings += [
            f"{source.path.name}: only {rows.time} was read, but {name} may hold spikes too. Set "
            "spike_time_column to the one that you want, or give each unit its own file."
            for name in names
            if name not in judged and SPIKELIKE.search(key_of(name)) and source.is_rising(name)
        ][:1]
    _record(spikes, source, [name for name in names if name not in harmless], settings)


def _refuse_several_paths(source: Container, column: _Column, times_s: Floats) -> None:
    if not column.is_discrete or times_s.size < _MIN_ROWS:
        return
    values, groups = np.unique(column.values, return_inverse=True)
    if not 1 < values.size <= times_s.size / _ROWS_A_GROUP:
        return
    order = np.argsort(groups, kind="stable")
    rises_within = np.mean(np.diff(times_s[order]) > 0) > 0.9
    # The clock stands still between two animals of one frame, and starts again between two trials.
    steps_s = np.diff(times_s)[np.diff(groups) != 0]
    if rises_within and np.mean(steps_s <= 0) > 0.4 and (steps_s.size > _MIN_ROWS or steps_s.min() < -1):
        raise InputError(
            f"{source.path}: {column.name} has {values.size} values that cover the same times, so the file "
            f"holds several paths. Give each its own file. {_ignore(column.name)}"
        )


def _trust_warning(
    source: Container, column: _Column, settings: ReaderSettings, is_seen: np.ndarray
) -> list[str]:
    if column.is_text or not column.is_called(f"{_TRUST}|{_DISTRUST}"):
        return []
    is_bad = column.values > 0 if column.is_called(_DISTRUST) else column.values < settings.min_likelihood
    n_bad = int(np.sum(is_bad & is_seen))
    if not n_bad:
        return []
    return [
        f"{source.path.name}: {column.name} marks {n_bad} positions as doubtful, but they were kept. Write "
        f"NaN for their x and y. {_ignore(column.name)}"
    ]


def account_for_positions(
    positions: Positions,
    source: Container,
    settings: ReaderSettings,
    time: str | None,
    times_s: Floats | None,
    is_seen: np.ndarray,
) -> None:
    """`times_s` has the file's own time for each row, from the column `time`. None if it gives none."""
    names = left_over(source, settings)
    if not source.is_table and any(SPIKELIKE.search(key_of(name)) for name in names):
        # The spikes' reader accounts for the rest of a file that holds both.
        names = [name for name in names if source.length(name) == is_seen.size]
    is_chosen = settings.time_column or settings.frame_times
    for column in _columns(source, list(names), is_seen.size):
        if column.numbers_rows:
            names.remove(column.name)
            continue
        positions.warnings += _trust_warning(source, column, settings, is_seen)
        if time and times_s is not None:
            _refuse_several_paths(source, column, times_s)
            if not is_chosen:
                positions.warnings += _clock_warning(source, column, time, times_s, "time_column")
        elif not is_chosen and _could_be_times(column):
            positions.warnings.append(
                f"{source.path.name}: the times were worked out from the frame rate, but {column.name} may "
                f"hold the true ones. If so, set time_column: {column.name}. {_ignore(column.name)}"
            )
    if source.n_skipped and time is None and not settings.frame_times:
        positions.warnings.append(
            f"{source.path.name} has no times, and {source.n_skipped} rows without values were skipped. If "
            "they are lost frames, all later positions are too early: write NaN in them. Otherwise remove "
            "them."
        )
    _record(positions, source, names, settings)


def _could_be_times(column: _Column) -> bool:
    steps = np.diff(column.known)
    if column.is_text or steps.size < 2 or np.mean(steps > 0) < 0.99:
        return False
    is_steady = np.mean(np.abs(steps / np.median(steps) - 1) < 0.25) > 0.9 and np.median(steps) != 1
    return bool(is_steady or _TIMELIKE.search(key_of(column.name)))

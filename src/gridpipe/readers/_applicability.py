"""Which reader settings each format honours. Any other that is set is refused by name.

One `ingest` section may serve sessions in several formats, so a refused setting does not stop the reading.
It gets a warning where the file says otherwise, and a note where it has no meaning.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gridpipe.readers._parts import Positions, Spikes
from gridpipe.readers.settings import ReaderSettings

_RATE_TOLERANCE = 0.01
#: The note of a reader that made times from counts, which may advance by more than one a row.
COUNTED = "Times are frame or sample numbers, divided by their rate."
_COLUMNS = ("x_column", "y_column", "x2_column", "y2_column")
_POSITION_CLOCK = ("position_time_unit", "position_sample_rate_hz")
_SPIKE_CLOCK = ("spike_time_unit", "spike_sample_rate_hz")
_POSE = ("position_sample_rate_hz", "body_part", "tracked_instance", "min_likelihood")
_NAMED_POSITIONS = (*_POSITION_CLOCK, *_COLUMNS, "time_column", "direction_column", "vertical_axis")
_NAMED_SPIKES = (*_SPIKE_CLOCK, "spike_time_column", "unit_column")
#: A file of frame times is a table, whatever the format of the positions.
_OF_FRAME_TIMES = (*_POSITION_CLOCK, "time_column")

#: The settings that depend on the format. The others are applied to what any reader returns, except
#: `decimal_mark`, which holds for every text that is read.
POSITION_SETTINGS = tuple(dict.fromkeys((*_NAMED_POSITIONS, *_POSE, "series")))
SPIKE_SETTINGS = _NAMED_SPIKES


@dataclass(frozen=True)
class Format:
    honours: tuple[str, ...]
    #: Settings whose value the format itself fixes.
    fixes: Mapping[str, str] = field(default_factory=dict)


_IN_FRAMES = {"position_time_unit": "samples", "vertical_axis": "z"}
_TABLES = ("text table", "xlsx table", "parquet table", "npz", "MATLAB", "Gardner 2022", "Vollan 2025")

POSITION_FORMATS = {
    **dict.fromkeys((*_TABLES, "Bonsai text"), Format(_NAMED_POSITIONS)),
    **dict.fromkeys(("DeepLabCut CSV", "DeepLabCut H5", "SLEAP H5"), Format(_POSE, _IN_FRAMES)),
    "SLEAP CSV": Format((*_POSE, *_COLUMNS, *_OF_FRAME_TIMES), {"vertical_axis": "z"}),
    "Motive CSV": Format((*_NAMED_POSITIONS, "tracked_instance", "body_part")),
    "NWB": Format(
        (*_POSITION_CLOCK, *_COLUMNS, "direction_column", "series", "vertical_axis", "min_likelihood")
    ),
    "Axona": Format(("position_sample_rate_hz",), _IN_FRAMES),
    "Neuralynx": Format(_POSITION_CLOCK, {"vertical_axis": "z"}),
}
SPIKE_FORMATS = {
    **dict.fromkeys((*_TABLES, "CellExplorer", "NWB"), Format(_NAMED_SPIKES)),
    "phy": Format((*_SPIKE_CLOCK, "unit_column")),
    **dict.fromkeys(("Klusters", "Axona", "MClust"), Format(_SPIKE_CLOCK)),
}


def is_set(settings: ReaderSettings, name: str) -> bool:
    return bool(getattr(settings, name) != ReaderSettings.model_fields[name].default)


def meaningless(name: str, reason: str) -> str:
    """The note for a setting that has nothing to act on."""
    return f"{name} is not applied: {reason}."


def overruled(name: str, value: object, reason: str) -> str:
    """The warning for a setting that the file contradicts."""
    return f"{name}: {value} is not applied: {reason}. Remove it, or set it only for the sessions it fits."


def _review(read: Positions | Spikes, rules: Format, names: list[str], settings: ReaderSettings) -> None:
    for name in names:
        if name in rules.honours or not is_set(settings, name):
            continue
        value = getattr(settings, name)
        if name not in rules.fixes:
            read.notes.append(meaningless(name, f"it has no meaning for the format {read.format}"))
        elif value != rules.fixes[name]:
            reason = f"in the format {read.format} it is always {rules.fixes[name]}"
            read.warnings.append(overruled(name, value, reason))


def review_positions(positions: Positions, settings: ReaderSettings) -> None:
    """Add a note or a warning for each setting that the reader could not honour."""
    # The rate is judged by the outcome, since a file with times of its own overrules it in any format.
    judged = ("position_sample_rate_hz", *(_OF_FRAME_TIMES if settings.frame_times else ()))
    names = [name for name in POSITION_SETTINGS if name not in judged]
    _review(positions, POSITION_FORMATS[positions.format], names, settings)
    _review_rate(positions, settings)


def _review_rate(positions: Positions, settings: ReaderSettings) -> None:
    rate_hz = settings.position_sample_rate_hz
    steps_s = np.diff(positions.time_s)
    steps_s = steps_s[steps_s > 0]
    if not rate_hz or not steps_s.size:
        return
    if settings.position_time_unit == "samples":
        return
    # The mean of the ordinary steps, as stamps are often rounded to a millisecond.
    own_hz = 1 / steps_s[steps_s < 1.5 * np.median(steps_s)].mean()
    if abs(own_hz / rate_hz - 1) > _RATE_TOLERANCE and COUNTED not in positions.notes:
        reason = f"the positions have times of their own, at {own_hz:.4g} Hz"
        positions.warnings.append(overruled("position_sample_rate_hz", f"{rate_hz:g}", reason))


def review_spikes(spikes: Spikes, settings: ReaderSettings) -> None:
    """Add a note or a warning for each setting that the reader could not honour."""
    _review(spikes, SPIKE_FORMATS[spikes.format], list(SPIKE_SETTINGS), settings)
    if settings.spike_sample_rate_hz and settings.spike_time_unit not in ("auto", "samples"):
        reason = f"spike_time_unit is {settings.spike_time_unit}"
        spikes.notes.append(meaningless("spike_sample_rate_hz", reason))

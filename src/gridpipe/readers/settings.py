"""How to read one recording. Every default means: take it from the files."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from gridpipe._settings.section import Section
from gridpipe._settings.values import ITEMS, WORD, Before, Flag, Number, Positive, PositiveCount, Share, Text

TimeUnit = Annotated[Literal["auto", "s", "ms", "us", "samples"], WORD]


def _intervals(value: Any) -> Any:
    """Take text such as `0 to 300; 420 to 900` or `0-300, 420-900`, and a single pair."""
    if isinstance(value, str):
        # A dash after a digit parts two numbers, and any other is a sign.
        parted = re.sub(r"(?<=\d)\s*[-\u2013]\s+|(?<=\d)[-\u2013]|to|[][()'\"]", " ", value.casefold())
        if re.search(r"\d,\d", parted) and not value.lstrip().startswith(("[", "(")):
            raise ValueError("write decimals with a point, and put a semicolon between intervals")
        value = parted.replace(";", " ").replace(",", " ").split()
    if isinstance(value, list | tuple) and all(isinstance(each, str | int | float) for each in value):
        if any(isinstance(each, str) and re.search(r"\d\s*(-|to)\s*\d", each) for each in value):
            return _intervals("; ".join(map(str, value)))
        if len(value) % 2:
            raise ValueError("each interval needs a start and an end, as in 0 to 300; 420 to 900")
        return list(zip(value[::2], value[1::2], strict=True))
    return value


class ReaderSettings(Section):
    #: auto reads it from the file. unknown fits the path to the arena.
    position_unit: Annotated[Literal["auto", "cm", "m", "mm", "px", "unknown"], WORD] = "auto"
    #: Implies that positions are in pixels.
    pixels_per_m: Positive | None = None
    #: auto reads it from the file, and else takes seconds.
    position_time_unit: TimeUnit = "auto"
    #: For positions without times, or with frame numbers.
    position_sample_rate_hz: Positive | None = None
    #: A file with one time for each frame.
    frame_times: Text | None = None
    #: auto reads it from the file, and else takes seconds.
    spike_time_unit: TimeUnit = "auto"
    #: For spike times in samples.
    spike_sample_rate_hz: Positive | None = None
    #: Added to the positions' times, to bring them onto the spikes' clock. With pulses, only a hint.
    clock_offset_s: Number = 0.0
    #: Millionths of the time since the first position that are added too. Positive for a slow camera clock.
    clock_drift_ppm: Annotated[Number, Field(ge=-100_000, le=100_000)] = 0.0
    #: Sync pulses on the spikes' clock: a text or npy file of seconds, or an Open Ephys TTL folder.
    spike_pulses: Text | None = None
    #: The same pulses on the positions' clock. Also column:NAME of the position table, or frames.
    position_pulses: Text | None = None
    #: The line of an Open Ephys TTL folder, from 1. Needed if several have pulses.
    pulse_line: PositiveCount | None = None
    #: auto flips Axona, Neuralynx, DeepLabCut, SLEAP and Bonsai, whose y points down.
    flip_y: Annotated[Literal["auto"], WORD] | Flag = "auto"
    #: The session's window, on the spikes' clock.
    start_s: Number | None = None
    #: Its end.
    end_s: Number | None = None
    #: The valid times of a session with gaps, on the spikes' clock, such as 0 to 300; 420 to 900.
    keep_intervals_s: Annotated[list[tuple[Number, Number]], Before(_intervals)] = []

    #: The column or variable with the positions' times; a number if there is no header.
    time_column: Text | None = None
    #: Likewise for x.
    x_column: Text | None = None
    #: Likewise for y.
    y_column: Text | None = None
    #: Likewise for a second LED's x.
    x2_column: Text | None = None
    #: And its y.
    y2_column: Text | None = None
    #: Likewise for head direction.
    direction_column: Text | None = None
    #: Likewise for spike times.
    spike_time_column: Text | None = None
    #: Likewise for each spike's unit. In tables, `channel + unit` names it by several columns.
    unit_column: Text | None = None
    #: Columns, variables or sheets of tables, npz and MATLAB files that do not bear on the result.
    ignore_columns: Annotated[list[Text], ITEMS] = []
    #: Of text tables.
    decimal_mark: Annotated[Literal["auto", "point", "comma"], WORD] = "auto"

    #: One NWB position series, or two LEDs.
    series: Annotated[list[Text], Field(max_length=2), ITEMS] = []
    #: One DeepLabCut or SLEAP body part or Motive marker, or two for their midpoint.
    body_part: Annotated[list[Text], Field(max_length=2), ITEMS] = []
    #: Which of several animals or rigid bodies in a SLEAP, DeepLabCut or Motive file.
    tracked_instance: Text | None = None
    #: The axis of three-dimensional positions that points up. auto takes it from the file.
    vertical_axis: Annotated[Literal["auto", "x", "y", "z"], WORD] = "auto"
    #: DeepLabCut, SLEAP and NWB pose frames below this are lost.
    min_likelihood: Share = 0.6
    #: The sorter's labels to keep, or all. By default all but noise.
    keep_labels: Annotated[list[Text], ITEMS] = []

    @property
    def window_s(self) -> tuple[float, float]:
        """The first and the last time that `start_s`, `end_s` and `keep_intervals_s` allow."""
        starts_s, ends_s = zip(*self.keep_intervals_s or [(-math.inf, math.inf)], strict=True)
        return (
            max(min(starts_s), -math.inf if self.start_s is None else self.start_s),
            min(max(ends_s), math.inf if self.end_s is None else self.end_s),
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start_s is not None and self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s ({self.end_s:g}) must be later than start_s ({self.start_s:g})")
        if any(end_s <= start_s for start_s, end_s in self.keep_intervals_s):
            raise ValueError("each interval of keep_intervals_s must end after it starts")
        if self.window_s[1] <= self.window_s[0]:
            raise ValueError("keep_intervals_s lies outside start_s to end_s; correct or remove one")
        if self.pixels_per_m and self.position_unit not in ("auto", "px"):
            raise ValueError(f"pixels_per_m contradicts position_unit: {self.position_unit}; remove one")
        return self


def pulse_problem(settings: ReaderSettings) -> str | None:
    """What is amiss in a session's final settings. The config alone may hold half of them."""
    if settings.spike_pulses and not settings.position_pulses:
        return (
            "spike_pulses is set without position_pulses. Give the same pulses on the positions' clock: "
            "a file, column:NAME, or the word frames if each frame sent one."
        )
    if settings.position_pulses and not settings.spike_pulses:
        return "position_pulses is set without spike_pulses. Give the same pulses on the spikes' clock."
    if settings.spike_pulses and settings.clock_drift_ppm:
        return "clock_drift_ppm is set, but the pulses give the drift. Remove one or the other."
    if settings.pulse_line and not settings.spike_pulses:
        return "pulse_line is set without spike_pulses. Give the pulses, or remove it."
    return None

"""How to read one recording. Every default means: take it from the files."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridpipe._section import ITEMS, WORD, Flag, Number, Positive, Section, Share, Text

TimeUnit = Annotated[Literal["auto", "s", "ms", "us", "samples"], WORD]


class ReaderSettings(Section):
    position_unit: Annotated[Literal["auto", "cm", "m", "mm", "px", "unknown"], WORD] = "auto"
    pixels_per_m: Positive | None = None
    position_time_unit: TimeUnit = "auto"
    position_sample_rate_hz: Positive | None = None
    frame_times: Text | None = None
    spike_time_unit: TimeUnit = "auto"
    spike_sample_rate_hz: Positive | None = None
    clock_offset_s: Number = 0.0
    flip_y: Annotated[Literal["auto"], WORD] | Flag = "auto"
    start_s: Number | None = None
    end_s: Number | None = None

    time_column: Text | None = None
    x_column: Text | None = None
    y_column: Text | None = None
    x2_column: Text | None = None
    y2_column: Text | None = None
    direction_column: Text | None = None
    spike_time_column: Text | None = None
    unit_column: Text | None = None
    decimal_mark: Annotated[Literal["auto", "point", "comma"], WORD] = "auto"

    series: Annotated[list[Text], Field(max_length=2), ITEMS] = []
    body_part: Annotated[list[Text], Field(max_length=2), ITEMS] = []
    min_likelihood: Share = 0.6
    keep_labels: Annotated[list[Text], ITEMS] = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start_s is not None and self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s ({self.end_s:g}) must be later than start_s ({self.start_s:g})")
        if self.pixels_per_m and self.position_unit not in ("auto", "px"):
            raise ValueError(f"pixels_per_m contradicts position_unit: {self.position_unit}; remove one")
        return self

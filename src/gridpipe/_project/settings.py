"""Every setting, with its default and its range. Each section belongs to the stage of the same name."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gridpipe._reader_settings import ReaderSettings
from gridpipe._section import (
    ITEMS,
    NUMBER,
    WORD,
    Count,
    Flag,
    NonNegative,
    Number,
    Positive,
    PositiveCount,
    Section,
    Share,
    Text,
)

Auto = Annotated[Literal["auto"], WORD]
Level = Annotated[float, Field(gt=0, lt=1), NUMBER]
Corners = Annotated[list[tuple[Number, Number]], Field(min_length=3)]
Texts = Annotated[list[Text], ITEMS]
Tiles = Annotated[int, Field(ge=1, le=50), NUMBER]

_SIZES = {
    "rectangle": {"width_cm", "height_cm"},
    "circle": {"diameter_cm"},
    "polygon": {"vertices_cm"},
    "track": {"length_cm"},
}


class ArenaSettings(Section):
    shape: Annotated[Literal["rectangle", "circle", "polygon", "track"], WORD]
    width_cm: Positive | None = None
    height_cm: Positive | None = None
    diameter_cm: Positive | None = None
    length_cm: Positive | None = None
    vertices_cm: Corners | None = None

    @model_validator(mode="after")
    def _has_its_sizes(self) -> Self:
        if set(self.model_dump(exclude_none=True)) - {"shape"} != _SIZES[self.shape]:
            raise ValueError(
                f"a {self.shape} takes {' and '.join(sorted(_SIZES[self.shape], reverse=True))}, and no other size"
            )
        return self


class Positions(Section):
    align: Annotated[Literal["auto", "fit", "center", "none"], WORD] = "auto"
    min_speed_cm_s: NonNegative = 2.0
    max_speed_cm_s: Positive = 250.0
    max_gap_s: NonNegative = 1.0


class Ratemaps(Section):
    bin_cm: Positive = 150 / 42
    smoothing_cm: NonNegative = 3.3
    min_spikes: PositiveCount = 50


class Scores(Section):
    shuffles: Count = 1000
    alpha: Level = 0.05
    min_shift_s: NonNegative = 20.0
    jobs: Auto | Annotated[int, Field(ge=1, le=1000), NUMBER] = "auto"

    @model_validator(mode="after")
    def _can_reach_alpha(self) -> Self:
        if self.shuffles and 1 / (1 + self.shuffles) > self.alpha:
            raise ValueError(
                f"with {self.shuffles} shuffles no p-value can reach alpha = {self.alpha:g}; use more, or 0 for none"
            )
        return self


class Lattices(Section):
    method: Annotated[Literal["refined", "peaks"], WORD] = "refined"
    peak_threshold: Share = 0.2


class Modules(Section):
    select: Annotated[Literal["grid", "all", "listed"], WORD] = "grid"
    n_modules: Auto | Annotated[int, Field(ge=1, le=50), NUMBER] = "auto"
    scale_weight: Positive = 1.2
    max_distance: Positive = 0.4
    bandwidth: Positive = 0.16
    min_cells: PositiveCount = 4


class Ltests(Section):
    simulations: Annotated[int, Field(ge=19, le=200_000), NUMBER] = 999


class Selection(Section):
    cells: Annotated[int, Field(ge=0, le=100_000), NUMBER] = 800


class PhaseErrors(Section):
    resamples: Annotated[int, Field(ge=0, le=10_000), NUMBER] = 60


class Repeats(Section):
    min_probability: Level = 0.7


class Controls(Section):
    alpha: Level = 0.05
    power_share: Annotated[float, Field(gt=0, le=1), NUMBER] = 0.5
    power_sd: Positive = 0.1


class SpikeScores(Section):
    shell_cm: Annotated[Literal["auto", "second_peak", "cutoff", "cell", "module"], WORD] | Positive = "auto"
    symmetry: Annotated[
        Literal[2, 4, 6], BeforeValidator(lambda value: int(value) if value in ("2", "4", "6") else value)
    ] = 6
    shuffles: Count = 0
    min_shift_s: NonNegative = 20.0
    exact_spikes: Annotated[int, Field(ge=100), NUMBER] = 20_000
    tiles: Annotated[tuple[Tiles, Tiles], ITEMS] = (3, 3)
    regions_cm: dict[Text, Corners] = {}
    window_s: Positive = 60.0
    block_s: Annotated[float, Field(ge=0.1), NUMBER] = 10.0
    reference: Texts = []

    @field_validator("shuffles")
    @classmethod
    def _can_classify(cls, shuffles: int) -> int:
        if 0 < shuffles < 19:
            raise ValueError("a p-value of 0.05 needs at least 19 shuffles; use 100, or 0 for none")
        return shuffles


class Screening(Section):
    shuffles: Count = 200
    min_shift_s: NonNegative = 20.0
    smoothing: Annotated[Literal["gaussian", "adaptive"], WORD] = "gaussian"
    adaptive_alpha: Positive = 200.0
    field_threshold: Level = 0.3
    min_field_cm2: NonNegative = 200.0


class Laps(Section):
    bin_cm: Positive = 2.0
    smoothing_cm: NonNegative = 4.0
    block: Count = 30
    min_spikes: PositiveCount = 50
    part_cm: Annotated[tuple[Number, Number], ITEMS] | None = None

    @field_validator("part_cm")
    @classmethod
    def _rises(cls, part: Any) -> Any:
        if part and part[1] <= part[0]:
            raise ValueError("it should run from the lower position to the higher")
        return part


class Slices(Section):
    method: Annotated[Literal["global", "paper"], WORD] = "global"
    min_period_cm: Positive = 30.0
    max_period_cm: Positive = 400.0
    controls: Count = 100
    resamples: Count = 50
    drift_laps: Count = 10

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.max_period_cm <= 1.1 * self.min_period_cm:
            raise ValueError("max_period_cm must be well above min_period_cm")
        return self


class Coverage(Section):
    range_m: Annotated[float, Field(gt=0, le=1000), NUMBER] = 10.0
    probability: Level = 0.9
    cells: Annotated[int, Field(ge=10, le=200), NUMBER] = 30
    trials: Annotated[int, Field(ge=20, le=100_000), NUMBER] = 300


class Papers(Section):
    enabled: Flag = False
    images: Texts = []


class Settings(Section):
    sessions: Text = "config/sessions.tsv"
    units: Text | None = None
    epochs: Text | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63), NUMBER] = 0
    #: Simulate the demo's data into data/demo when the sheet asks for it.
    demo: Flag = False
    arenas: dict[Text, ArenaSettings] = {}
    ingest: ReaderSettings = Field(default_factory=ReaderSettings)
    readers: dict[Text, ReaderSettings] = {}
    positions: Positions = Field(default_factory=Positions)
    ratemaps: Ratemaps = Field(default_factory=Ratemaps)
    scores: Scores = Field(default_factory=Scores)
    lattices: Lattices = Field(default_factory=Lattices)
    modules: Modules = Field(default_factory=Modules)
    ltests: Ltests = Field(default_factory=Ltests)
    selection: Selection = Field(default_factory=Selection)
    phase_errors: PhaseErrors = Field(default_factory=PhaseErrors)
    repeats: Repeats = Field(default_factory=Repeats)
    controls: Controls = Field(default_factory=Controls)
    spike_scores: SpikeScores = Field(default_factory=SpikeScores)
    screening: Screening = Field(default_factory=Screening)
    laps: Laps = Field(default_factory=Laps)
    slices: Slices = Field(default_factory=Slices)
    coverage: Coverage = Field(default_factory=Coverage)
    papers: Papers = Field(default_factory=Papers)

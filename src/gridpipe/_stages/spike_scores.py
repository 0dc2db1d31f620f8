"""Score every spike, and average the scores over places and times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from annotated_types import Ge, Interval

from gridpipe import cells, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, InArena, Need, Seeded, Stage
from gridpipe._settings.values import (
    ITEMS,
    NUMBER,
    WORD,
    After,
    Before,
    Corners,
    Count,
    Names,
    NonNegative,
    Positive,
    Text,
)
from gridpipe._stages.base.rows import Epoch, OfUnits, UnitRow, primary
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.lattices import Lattices
from gridpipe._stages.modules import Modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import MappedUnit, Ratemaps, mapped_sessions
from gridpipe._store.records import ByRow, OnPath, Ragged, Table, flag, number, record, text
from gridpipe.errors import OK, AnalysisError, Attempt

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints
    from gridpipe.cells.lattice_shells import LatticeShell
    from gridpipe.cells.spike_survey import SpikeSurvey, SurveyedUnit, UnitMeans

_ALPHA = 0.05
_Tiles = Annotated[int, Interval(ge=1, le=50), NUMBER]


def _can_classify(shuffles: int) -> int:
    if 0 < shuffles < 19:
        raise ValueError("a p-value of 0.05 needs at least 19 shuffles; use 100, or 0 for none")
    return shuffles


def _order(typed: object) -> object:
    return int(str(typed)) if typed in ("2", "4", "6") else typed


@record
class Settings:
    #: How the shell is found, or its radius.
    shell_cm: Annotated[Literal["auto", "second_peak", "cutoff", "cell", "module"], WORD] | Positive = "auto"
    #: The order that a spike is scored for.
    symmetry: Annotated[Literal[2, 4, 6], Before(_order)] = 6
    #: Shifts for psi_p; the paper uses 100. 0 skips them.
    shuffles: Annotated[Count, After(_can_classify)] = 0
    #: The smallest shift, either way.
    min_shift_s: NonNegative = 20.0
    #: Cells with more spikes merge those within 1/40 of the radius.
    exact_spikes: Annotated[int, Ge(100), NUMBER] = 20_000
    #: Columns and rows of the local maps.
    tiles: Annotated[tuple[_Tiles, _Tiles], ITEMS] = (3, 3)
    #: Further parts of the arena, as name: corners, in cm from its centre.
    regions_cm: dict[Text, Corners] = field(default_factory=dict)
    #: The window of the time course.
    window_s: Positive = 60.0
    #: Whether a covariate's values hold until the next, or are interpolated. auto: steps if few levels recur.
    covariate_shape: Annotated[Literal["auto", "steps", "linear"], WORD] = "auto"
    #: The blocks from each epoch's onset.
    block_s: Annotated[float, Ge(0.1), NUMBER] = 10.0
    #: Labels of epochs whose spikes form a reference map.
    reference: Names = field(default_factory=list)


@record
class Parameters(Settings, Seeded, InArena):
    epochs: list[Epoch]
    covariate: str


@record
class UnitScore(UnitRow):
    psi: float = number("Mean per-spike symmetry score")
    psi_orientation_deg: float = number("Circular mean of the spikes' orientations")
    psi_shell_cm: float = number("The shell's radius")
    psi_shell_source: str = text("second_peak, other_peak, spectrum, cutoff, cell, module or given")
    psi_estimator: str = text("exact, or merged for cells above spike_scores.exact_spikes")
    psi_p: float = number("P-value of psi among circular time shifts")
    psi_is_grid: bool | None = flag("Whether psi_p is at most 0.05")
    psi_covariate_r: float = number("Correlation of the filtered scores with the session's covariate")
    psi_reference: float = number("Mean score against the spikes of the reference epochs")
    psi_status: str = text("ok, or why psi or psi_reference is missing")
    psi_covariate_p: float = number(
        "P-value of psi_covariate_r among time shifts, beyond what place explains"
    )
    psi_covariate_shape: str = text("How the covariate was read: steps or linear")
    psi_covariate_status: str = text("ok, or why the covariate has no correlation")


@record
class Means:
    """The `cells.LocalMeans` of all units, with the unit as the first index."""

    n_spikes: Floats
    score_sum: Floats
    turn_sum: Floats
    psi: Floats
    orientation_deg: Floats

    @classmethod
    def stack(cls, units: Sequence[cells.LocalMeans]) -> Self:
        import numpy as np

        return cls(
            **{name: np.array([getattr(each, name) for each in units]) for name in cls.__annotations__}
        )

    def at(self, index: int | tuple[int, int], symmetry: int) -> cells.LocalMeans:
        return cells.LocalMeans(self.n_spikes[index], self.score_sum[index], self.turn_sum[index], symmetry)


@record
class SpikeScores(Artifact[Parameters], OfUnits[UnitScore]):
    stage = "spike_scores"

    cells: Table[UnitScore]
    times_s: ByRow
    #: For each spike x, y, score and orientation, then the last two against the reference if there is one.
    spikes: ByRow
    course_times_s: Floats
    epoch_labels: list[str]
    region_names: list[str]
    tiles: Means
    regions: Means
    course: Means
    epochs: Means
    onsets: Means
    warnings: list[str]
    reference_course: Means | None = None
    reference_epochs: Means | None = None
    reference_onsets: Means | None = None

    def n_spikes(self, row: int) -> int:
        """Each spike lies in one tile."""
        return int(self.tiles.n_spikes[row].sum())

    def some_spikes(self, row: int, picked: Ints) -> Floats:
        from gridpipe._store.hdf5 import StoredRows

        rows = self.spikes
        return rows.picked(row, picked) if isinstance(rows, StoredRows) else rows[row][picked]


def _choose(context: Context) -> Parameters:
    epochs = [Epoch(**row) for row in context.project.epochs.get(context.session.name, [])]
    return context.fill(Parameters, epochs=epochs, covariate=context.session.covariate)


def _shell_needs(context: Context) -> Iterator[Need]:
    shell = context.settings(Settings).shell_cm
    if shell in ("cell", "module"):
        yield Need(Lattices)
    if shell == "module":
        yield Need(Modules)


def _lattice_shells(job: Job[Parameters]) -> dict[str, LatticeShell]:
    """By unit, the shell from its own lattice or its module's, if the shell is to come from there."""
    from gridpipe.cells.lattice_shells import LatticeShell

    if job.parameters.shell_cm not in ("cell", "module"):
        return {}
    fits = job.one(Lattices)
    occupancy_of = mapped_sessions(job)[job.session].occupancy_of
    thresholds = fits.parameters.own_threshold.get(job.session, {})

    def shell(unit: str, scale_cm: float, others: Sequence[space.Lattice] = ()) -> LatticeShell:
        threshold = thresholds.get(unit, fits.parameters.peak_threshold)
        return LatticeShell(scale_cm, occupancy_of(unit), fits.parameters.method, threshold, others)

    if job.parameters.shell_cm == "cell":
        return {cell.unit: shell(cell.unit, cell.scale_cm) for cell in fits.cells if cell.status == OK}
    shells = {}
    for module in (module for group in job.each(Modules) for module in primary(group.modules)):
        lattices = module.cell_lattices
        for index, (session, unit) in enumerate(module.names):
            if session == job.session:
                shells[unit] = shell(unit, module.scale_cm, lattices[:index] + lattices[index + 1 :])
    return shells


def _shell(settings: Settings, from_lattice: LatticeShell | None) -> float | str | LatticeShell:
    if settings.shell_cm not in ("cell", "module"):
        return settings.shell_cm
    if from_lattice is None:
        lacking = "lattice" if settings.shell_cm == "cell" else "module"
        raise AnalysisError(f"no shell: the cell has no {lacking}")
    return from_lattice


def _covariate(
    settings: Parameters, trajectory: space.Trajectory
) -> tuple[cells.Covariate | None, list[str]]:
    """With the warnings about its file."""
    if not settings.covariate:
        return None, []
    from gridpipe._stages.base.session_checks import require_covariate_inside
    from gridpipe.cells.covariates import Covariate
    from gridpipe.readers.covariate import read_covariate

    time_s, values, warnings = read_covariate(Path(settings.covariate))
    covariate = Covariate(time_s, values, settings.covariate_shape)
    require_covariate_inside(settings.covariate, covariate, trajectory)
    return covariate, warnings


def _survey(job: Job[Parameters], session: cells.Session, covariate: cells.Covariate | None) -> SpikeSurvey:
    from gridpipe._stages.base.session_checks import require_epochs_inside
    from gridpipe.cells.spike_survey import SpikeSurvey

    settings = job.parameters
    epochs = [cells.Epoch(each.label, each.start_s, each.end_s) for each in settings.epochs]
    require_epochs_inside(job.session, epochs, session.trajectory, job.one(Ingest).parameters.reader)
    return SpikeSurvey(
        occupancy=session.occupancy,
        arena=session.arena,
        symmetry=settings.symmetry,
        exact_spikes=settings.exact_spikes,
        shuffles=settings.shuffles,
        min_shift_s=settings.min_shift_s,
        seed=settings.seed,
        tiles=settings.tiles,
        regions_cm=list(settings.regions_cm.values()),
        window_s=settings.window_s,
        block_s=settings.block_s,
        epochs=epochs,
        reference=settings.reference,
        covariate=covariate,
    )


def _row(unit: str, found: SurveyedUnit, settings: Settings, covariate_shape: str) -> UnitScore:
    scores = found.scores
    from_lattice = settings.shell_cm in ("cell", "module")
    return UnitScore(
        unit=unit,
        psi=scores.psi,
        psi_orientation_deg=cells.mean_orientation_deg(found.spikes[:, 3], settings.symmetry),
        psi_shell_cm=scores.shell_cm,
        psi_shell_source=str(settings.shell_cm) if from_lattice else scores.shell_source,
        psi_estimator="exact" if scores.exact else "merged",
        psi_p=found.p,
        psi_is_grid=found.p <= _ALPHA if math.isfinite(found.p) else None,
        psi_covariate_r=found.covariate.r,
        psi_covariate_p=found.covariate.p,
        psi_covariate_shape=covariate_shape,
        psi_covariate_status=(found.covariate_problem or OK) if covariate_shape else "",
        psi_reference=found.reference_psi,
        psi_status=found.reference_problem or OK,
    )


def run(job: Job[Parameters]) -> SpikeScores:
    import numpy as np

    settings = job.parameters
    session = mapped_sessions(job)[job.session]
    covariate, warnings = _covariate(settings, session.trajectory)
    survey = _survey(job, session, covariate)
    shells = _lattice_shells(job)
    covariate_shape = ""
    if survey.covariate:
        covariate_shape = "steps" if survey.covariate.is_stepped else "linear"

    def score(unit: MappedUnit) -> tuple[UnitScore, Floats, Floats]:
        with Attempt() as attempt:
            if unit.status != OK:
                raise AnalysisError(unit.status)
            found = replace(survey, occupancy=session.occupancy_of(unit.unit)).score(
                session.units[unit.unit].spikes_s, _shell(settings, shells.get(unit.unit))
            )
            return _row(unit.unit, found, settings, covariate_shape), found.times_s, found.spikes
        return UnitScore(unit=unit.unit, psi_status=attempt.status), np.empty(0), survey.no_spikes

    def score_and_average(mapped: MappedUnit) -> tuple[UnitScore, Floats, Floats, UnitMeans]:
        unit, times_s, spikes = score(mapped)
        return unit, times_s, spikes, survey.means(times_s, spikes)

    # Much of a unit's time goes to Python, where threads would wait for each other.
    scored = job.map(score_and_average, job.one(Ratemaps).cells, fork=True)
    means = [each for _, _, _, each in scored]
    path = session.trajectory
    on_path = OnPath("times_s", path.start_s, path.time_s, path.xy_cm)
    stored = SpikeScores(
        cells=[row for row, _, _, _ in scored],
        times_s=Ragged([times_s for _, times_s, _, _ in scored]),
        spikes=Ragged([spikes for _, _, spikes, _ in scored], "float32", on_path),
        course_times_s=survey.course_times_s,
        epoch_labels=sorted({epoch.label for epoch in settings.epochs}),
        region_names=list(settings.regions_cm),
        tiles=Means.stack([each.tiles for each in means]),
        regions=Means.stack([each.regions for each in means]),
        course=Means.stack([each.own.course for each in means]),
        epochs=Means.stack([each.own.epochs for each in means]),
        onsets=Means.stack([each.own.onsets for each in means]),
        warnings=warnings,
    )
    if not settings.reference:
        return stored
    against = [each.against_reference for each in means if each.against_reference]
    return replace(
        stored,
        reference_course=Means.stack([each.course for each in against]),
        reference_epochs=Means.stack([each.epochs for each in against]),
        reference_onsets=Means.stack([each.onsets for each in against]),
    )


STAGE = Stage(
    artifact=SpikeScores,
    scope="session",
    needs=(Ingest, Positions, Ratemaps),
    more_needs=_shell_needs,
    files=lambda context: filter(None, [context.session.covariate]),
    settings=Settings,
    choose=_choose,
    run=run,
)

"""`gridpipe check`: open every input, say what was found, and list every problem."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridpipe._engine.project import Project, SheetRow
from gridpipe._engine.stage import Context
from gridpipe._project.project import load_project
from gridpipe._project.sheet import DEMO_FOLDER
from gridpipe._report.text import plural
from gridpipe._stages.base.session_checks import (
    require_common_units,
    require_covariate_inside,
    require_epochs_inside,
    require_units,
)
from gridpipe._stages.ingest import RawPositions
from gridpipe._stages.positions import STAGE as POSITIONS
from gridpipe._stages.positions import clean
from gridpipe._stages.spike_scores import STAGE as SPIKE_SCORES
from gridpipe._store.records import taken_from
from gridpipe.cells.covariates import Covariate
from gridpipe.cells.local_scores import Epoch
from gridpipe.errors import InputError
from gridpipe.readers import Positions, Spikes, read_positions, read_recording, read_spikes
from gridpipe.readers.covariate import read_covariate
from gridpipe.readers.rest import read_rest
from gridpipe.space.support import duration_of
from gridpipe.space.tracking import Trajectory

_WARNING = "warning: "


@dataclass(frozen=True)
class Findings:
    problems: list[str]
    #: They have been printed, each under its session.
    n_warnings: int


def check(root: Path) -> Findings:
    """Print what each session holds, with its warnings."""
    project = load_project(root)
    sheet_warnings = project.sheet_warnings
    n_warnings = sum(map(len, sheet_warnings.values()))
    units: dict[str, list[str]] = {}
    for session in project.sessions.values():
        print(f"{session.name} (animal {session.animal}, arena {session.arena})", flush=True)
        for warning in sheet_warnings.get(session.name, []):
            print(f"  {_WARNING}{warning}")
        if (
            project.settings.demo
            and session.spikes.startswith(DEMO_FOLDER)
            and not (root / session.spikes).exists()
        ):
            print("  simulated by the first run")
            continue
        problems: list[str] = []
        inspect = _inspect_rest if project.kind_of(session) == "rest" else _inspect
        for line in inspect(project, session, problems, units):
            print(f"  {line}", flush=True)
            n_warnings += line.startswith(_WARNING)
        project.problems += [f"session {session.name}: {problem}" for problem in dict.fromkeys(problems)]
    for name, reference in project.references.items():
        if project.kind_of(project.sessions[name]) == "open":
            with _noting(project.problems):
                require_common_units(reference, units.get(reference, []), name, units.get(name, []))
    # An open field may come after its rest session in the sheet, so this waits until all are read.
    for warning in _unmatched_rests(project, units):
        print(f"{_WARNING}{warning}")
        n_warnings += 1
    return Findings(project.problems, n_warnings)


def _unmatched_rests(project: Project, units: dict[str, list[str]]) -> Iterator[str]:
    for session in project.sessions.values():
        own, theirs = units.get(session.name), units.get(session.open_field)
        if project.kind_of(session) == "rest" and own and theirs and set(own).isdisjoint(theirs):
            yield (
                f"The rest session {session.name} has no unit's name in common with its open field "
                f"{session.open_field} ({own[0]}, ... against {theirs[0]}, ...). Units are matched by name, "
                "so sort the two together, or correct open_field."
            )


@contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems.append(str(error))


def _inspect(
    project: Project, session: SheetRow, problems: list[str], units: dict[str, list[str]]
) -> Iterator[str]:
    """Yield what the session holds. Its problems and its units' names are added to those given."""
    source = session.positions or session.spikes
    spikes = positions = covariate = None
    with _noting(problems):
        recording = read_recording(session.spikes, session.positions, root=project.root, **session.reader)
        spikes, positions = recording.spikes, recording.positions
        yield from (_WARNING + warning for warning in recording.warnings)
    if spikes is None:
        # Each half may have a problem of its own.
        with _noting(problems):
            spikes = read_spikes(session.spikes, root=project.root, **session.reader)
        with _noting(problems):
            positions = read_positions(source, root=project.root, **session.reader)
    if spikes:
        yield from _describe_spikes(spikes)
        units[session.name] = list(spikes.times_s)
        with _noting(problems):
            require_units(session.name, project.imposed(session, "unit"), list(spikes.times_s))
    context = Context(project, [session])
    if session.covariate:
        with _noting(problems):
            time_s, values, warnings = read_covariate(project.root / session.covariate)
            covariate = Covariate(time_s, values, SPIKE_SCORES.parameters(context).covariate_shape)
            yield from (_WARNING + warning for warning in warnings)
    if not positions:
        return
    yield from _describe_positions(positions)

    trajectory = None
    with _noting(problems):
        trajectory = _clean(context, positions)
    if not trajectory:
        return
    alignment = trajectory.alignment
    yield (
        f"alignment: {alignment.method}, {alignment.cm_per_unit:.4g} cm a unit, "
        f"turned by {alignment.rotation_deg:.1f} degrees"
    )
    yield from (_WARNING + warning for warning in trajectory.warnings)
    with _noting(problems):
        epochs = [Epoch(**row) for row in project.epochs.get(session.name, [])]
        require_epochs_inside(session.name, epochs, trajectory, session.reader)
    if covariate:
        with _noting(problems):
            require_covariate_inside(session.covariate, covariate, trajectory)


def _inspect_rest(
    project: Project, session: SheetRow, problems: list[str], units: dict[str, list[str]]
) -> Iterator[str]:
    """As `_inspect`, for a session of sleep or rest."""
    recording = None
    with _noting(problems):
        recording = read_rest(session.spikes, session.positions, root=project.root, **session.reader)
    if recording is None:
        return
    yield from (_WARNING + warning for warning in recording.warnings)
    yield from _describe_spikes(recording.spikes)
    tracked = "tracked" if recording.positions else "not tracked"
    yield f"rest: {duration_of(recording.recorded):.0f} s recorded, {tracked}"
    units[session.name] = list(recording.spikes.times_s)
    with _noting(problems):
        require_units(session.name, project.imposed(session, "unit"), units[session.name])
    with _noting(problems):
        epochs = [Epoch(**row) for row in project.epochs.get(session.name, [])]
        require_epochs_inside(session.name, epochs, recording.recorded, session.reader)
    if recording.positions:
        yield from _describe_positions(recording.positions)
        with _noting(problems):
            trajectory = _clean(Context(project, [session]), recording.positions)
            yield from (_WARNING + warning for warning in trajectory.warnings)


def _clean(context: Context, positions: Positions) -> Trajectory:
    session = context.session
    source = session.positions or session.spikes
    try:
        return clean(
            taken_from(positions, RawPositions), source, POSITIONS.parameters(context), _frame(context)
        )
    except InputError as error:
        if not positions.scale_source or "does not fit the arena" not in str(error):
            raise
        raise InputError(
            f"{error} The scale came from {positions.scale_source}, which may be wrong."
        ) from None


def _frame(context: Context) -> RawPositions | None:
    """The positions of another session whose frame this one shares, if they can be read."""
    first = context.project.first_in_frame(context.session)
    if first is None or first.name == context.session.name:
        return None
    try:
        recording = read_recording(first.spikes, first.positions, root=context.project.root, **first.reader)
    except InputError:
        # It is listed under that session.
        return None
    return taken_from(recording.positions, RawPositions)


def _span(first_s: float, last_s: float) -> str:
    return f"from {first_s:.2f} to {last_s:.2f} s"


def _describe_unused(names: list[str]) -> list[str]:
    return [f"unused: {', '.join(names)}"] if names else []


def _describe_spikes(spikes: Spikes) -> Iterator[str]:
    trains = [each for each in spikes.times_s.values() if each.size]
    span = f", {_span(min(map(np.min, trains)), max(map(np.max, trains)))}" if trains else ""
    total = sum(each.size for each in spikes.times_s.values())
    yield f"spikes: {spikes.format}, {plural(len(spikes.times_s), 'unit')}, {total:,} spikes{span}"
    yield from (f"note: {note}" for note in spikes.notes)
    yield from _describe_unused(spikes.unused)


def _describe_positions(positions: Positions) -> Iterator[str]:
    time_s = np.unique(positions.time_s[np.isfinite(positions.time_s)])
    rate_hz = 1 / np.median(np.diff(time_s)) if time_s.size > 1 else np.nan
    span = f", {_span(time_s[0], time_s[-1])}" if time_s.size else ""
    lost = np.mean(~np.isfinite(positions.xy).all(axis=2).any(axis=0))
    unit = (
        f"px at {positions.pixels_per_m:g} a metre"
        if positions.unit == "px" and positions.pixels_per_m
        else positions.unit
    )
    yield (
        f"positions: {positions.format}, unit {unit}, {positions.time_s.size:,} samples, "
        f"{np.ptp(time_s):.0f} s at {rate_hz:.4g} Hz, "
        f"{lost:.1%} lost, {len(positions.xy)} LED{'s' * (len(positions.xy) > 1)}, "
        f"y {'flipped' if positions.flipped_y else 'not flipped'}{span}"
    )
    yield from (f"note: {note}" for note in positions.notes)
    yield from _describe_unused(positions.unused)

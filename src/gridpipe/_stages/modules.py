"""Pool the chosen cells of one animal and arena, and cluster their lattices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import field
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from annotated_types import Interval

from gridpipe import cells, population, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import ByUnit, Context, Need, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
    WORD,
    Auto,
    Level,
    Positive,
    PositiveCount,
    Share,
)
from gridpipe._stages.base.members import MemberRows
from gridpipe._stages.base.rows import (
    CellRow,
    LatticeColumns,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.lattices import Lattices
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, mapped_sessions
from gridpipe._stages.scores import Scores
from gridpipe._store.records import Table, count, number, record, taken_from, text

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Bools, Floats, Ints
    from gridpipe.population.grouping.candidates import Candidate
    from gridpipe.population.grouping.modules import Assignment, DecoyCheck


@record
class Settings:
    #: members tests each module and cell against decoys; grid takes is_grid; listed, the table of units.
    select: Annotated[Literal["members", "grid", "all", "listed"], WORD] = "members"
    #: The false discovery rate of membership: the share of a module's cells that may be impostors.
    fdr: Level = 0.05
    #: No unit with a lower member_score is a member.
    min_score: Share = 0.3
    #: A number makes k-means cut the chosen cells into that many modules.
    n_modules: Auto | Annotated[int, Interval(ge=1, le=50), NUMBER] = "auto"
    #: The weight of scale against shape (w in Wennberg 2015).
    scale_weight: Positive = 1.2
    #: A cell further from every k-means centre gets no module.
    max_distance: Positive = 0.4
    #: For mean shift (h in Wennberg 2015).
    bandwidth: Positive = 0.16
    #: Smaller mean-shift groups are outliers.
    min_cells: PositiveCount = 4

    @property
    def is_by_kmeans(self) -> bool:
        """Whether k-means gives the primary modules. If not, the test of membership does."""
        return self.select != "members" or self.n_modules != "auto"


@record
class Parameters(Settings, Seeded):
    include: ByUnit[bool]
    module: ByUnit[str]
    move_to_cm: ByUnit[float]
    move_to_deg: ByUnit[float]
    listed: dict[str, list[str]]


@record
class AssignedCell(CellRow):
    module: int | None = count("1, 2, ... by rising scale, from membership, k-means or the table of units")
    module_meanshift: int | None = count("The same from mean shift")
    module_status: str = text("ok, or why the cell has no module, and so no phase")
    member_q: float = number(
        "The false discovery rate at which the unit joins its module, or the one that it fits best"
    )
    member_score: float = number("From 0 to 1: how well its map matches that module's lattice, at any phase")
    closest_module: int | None = count("The module to which member_q and member_score refer")
    member_scale_cm: float = number("The scale with which a member counts in its module; see lattice_source")
    member_orientation_deg: float = number("The orientation with which a member counts in its module")
    lattice_source: str = text(
        "Where those two come from: own (the free fit, as in scale_cm), refitted (from the module's lattice, "
        "as the free fit strayed) or borrowed (the module's lattice)"
    )


@record
class StoredJumps:
    """A module's jumps in one session, which its members' maps have undone."""

    session: str
    times_s: Floats
    offsets_cm: Floats


@record
class StoredModule(MemberRows, LatticeColumns):
    label: str = text("The module's name in the table of units", after="module")
    n_cells: int | None = count("Units in the module; n_unique counts each cell once", after="label")
    n_excluded: int | None = count(
        "Units that it would have had, but that the table of units excludes or puts elsewhere",
        after="n_unique",
    )
    basis_cm: Floats
    #: (cells, 2, 2) each.
    cell_bases_cm: Floats
    peak_covariances_cm2: Floats
    #: For each unit, as in `population.Member`.
    lattice_sources: list[str]
    admitted_by: list[str]
    #: Whether the table of units had a say in its cells.
    by_lab: bool
    membership_warning: str = text(
        "Null, or why the module may be a product of chance, two modules in one, or incomplete",
        after="a2_y_cm",
    )
    #: (3, bins) from 0 to 1: the scores of its cells, of other units, and on the average decoy.
    score_counts: Floats | None = None
    #: The places of the cells that have no fit near the module, and were given its lattice.
    borrowing: list[int] = field(default_factory=list)
    jumps: list[StoredJumps] = field(default_factory=list)
    #: For each unit, as in `population.Member`.
    lattice_evidence: Floats | None = None

    @property
    def lattice(self) -> space.Lattice:
        return space.Lattice(self.basis_cm)

    @property
    def cell_lattices(self) -> list[space.Lattice]:
        return [space.Lattice(each) for each in self.cell_bases_cm]


@record
class Labels:
    kmeans: Ints
    meanshift: Ints


@record
class Modules(Artifact[Parameters]):
    stage = "modules"

    cells: Table[AssignedCell]
    modules: list[StoredModule]
    #: The lattices that entered the clustering, and their modules.
    bases_cm: Floats
    labels: Labels
    clustering: population.KMeansModules | None
    status: str
    #: The lattices that passed the test of existence, and the score from which a unit qualified for each.
    earned_bases_cm: Floats
    min_scores: Floats
    #: Where the table of units did less or more than it asked for, where a module jumped, and hidden grids.
    table_warnings: list[str]
    #: For each of those lattices, as in `population.Admission`.
    is_broad: Bools | None = None

    @property
    def admission(self) -> population.Admission | None:
        """The rule that the cells went through under `select: members`."""
        if self.parameters.select != "members":
            return None
        lattices = [space.Lattice(each) for each in self.earned_bases_cm]
        return population.Admission(lattices, self.min_scores, self.is_broad)


def _choose(context: Context) -> Parameters:
    return context.fill(
        Parameters,
        include=context.imposed("include"),
        module=context.imposed("module"),
        move_to_cm=context.imposed("move_to_cm"),
        move_to_deg=context.imposed("move_to_deg"),
        listed={session: list(units) for session, units in context.imposed("unit").items()},
    )


def gridness_if_used(context: Context) -> list[Need]:
    """Only `select: grid` waits for the time shifts, and reruns when their settings change."""
    return [Need(Scores)] if context.settings(Settings).select == "grid" else []


def found_modules(job: Job[Any]) -> list[population.Module]:
    """Load the modules, before their phases are known. It needs Ingest, Positions, Ratemaps and Modules."""
    from gridpipe.population.displacement.course import Jumps
    from gridpipe.population.displacement.steadied import SteadiedSession

    recorded = mapped_sessions(job)

    def members(stored: StoredModule) -> Iterator[population.Member]:
        sessions = recorded | {
            each.session: SteadiedSession(recorded[each.session], Jumps(each.times_s, each.offsets_cm))
            for each in stored.jumps
        }
        evidence = stored.lattice_evidence
        for place, (session, unit) in enumerate(stored.names):
            yield population.Member(
                session=sessions[session],
                unit=sessions[session].units[unit],
                lattice=space.Lattice(stored.cell_bases_cm[place]),
                lattice_source=stored.lattice_sources[place],  # type: ignore[arg-type]
                admitted_by=stored.admitted_by[place],  # type: ignore[arg-type]
                peak_covariance_cm2=stored.peak_covariances_cm2[place],
                lattice_evidence=math.nan if evidence is None else float(evidence[place]),
            )

    return [
        population.Module(
            units=tuple(members(stored)),
            lattice=stored.lattice,
            number=stored.module,
            method=stored.method,
            label=stored.label,
            n_excluded=stored.n_excluded or 0,
        )
        for stored in job.one(Modules).modules
    ]


def _candidates(job: Job[Parameters]) -> Iterator[Candidate]:
    from gridpipe._stages.base.session_checks import require_units
    from gridpipe.population.grouping.candidates import Candidate, Choice

    table = job.parameters
    for name, session in mapped_sessions(job).items():
        scores, fits = job.by_session(Scores).get(name), job.by_session(Lattices)[name]
        listed = set(table.listed.get(name, []))
        require_units(name, listed, list(session.units))
        thresholds = fits.parameters.own_threshold.get(name, {})
        for unit in session.units.values():
            threshold = thresholds.get(unit.name, fits.parameters.peak_threshold)
            yield Candidate(
                session=session,
                unit=unit,
                lattice=fits.lattice(unit.name),
                peak_covariance_cm2=fits.peak_covariance_cm2[fits.row(unit.name)],
                fit_map=partial(cells.RateMap.fit, method=fits.parameters.method, peak_threshold=threshold),
                is_grid=scores.cell(unit.name).is_grid if scores else None,
                choice=Choice(
                    is_listed=unit.name in listed,
                    include=table.include.get(name, {}).get(unit.name),
                    label=table.module.get(name, {}).get(unit.name),
                    move_to_cm=table.move_to_cm.get(name, {}).get(unit.name),
                    move_to_deg=table.move_to_deg.get(name, {}).get(unit.name),
                ),
            )


def _stored(module: population.Module, check: DecoyCheck, maps: dict[str, Ratemaps]) -> StoredModule:
    import numpy as np

    from gridpipe.population.displacement.steadied import SteadiedSession

    units = module.units
    sessions = dict.fromkeys(each.session for each in units)
    return StoredModule(
        method=module.method,
        module=module.number,
        label=module.label,
        n_cells=len(units),
        n_excluded=module.n_excluded,
        sessions=[each.id.session for each in units],
        units=[each.id.name for each in units],
        rows=np.array([maps[each.id.session].row(each.id.name) for each in units]),
        basis_cm=module.lattice.basis_cm,
        cell_bases_cm=np.array([each.lattice.basis_cm for each in units]),
        peak_covariances_cm2=np.array([each.peak_covariance_cm2 for each in units]),
        lattice_sources=[each.lattice_source for each in units],
        admitted_by=[each.admitted_by for each in units],
        by_lab=module.n_excluded > 0 or any(each.admitted_by == "hand" for each in units),
        borrowing=[place for place, each in enumerate(units) if each.lattice_source == "borrowed"],
        jumps=[
            StoredJumps(session=each.name, **vars(each.jumps))
            for each in sessions
            if isinstance(each, SteadiedSession)
        ],
        lattice_evidence=np.array([each.lattice_evidence for each in units]),
        membership_warning=check.warning,
        score_counts=check.score_counts,
    ).describing(module.lattice)


def _row(unit: Assignment, member: population.Member | None) -> AssignedCell:
    return AssignedCell(
        session=unit.id.session,
        unit=unit.id.name,
        module=unit.module or None,
        module_meanshift=unit.meanshift or None,
        module_status=unit.status,
        member_q=unit.q,
        member_score=unit.score,
        closest_module=unit.scored_on or None,
        member_scale_cm=member.lattice.scale_cm if member else math.nan,
        member_orientation_deg=member.lattice.orientation_deg if member else math.nan,
        lattice_source=member.lattice_source if member else "",
    )


def run(job: Job[Parameters]) -> Modules:
    import numpy as np

    from gridpipe.population.grouping.candidates import Rules
    from gridpipe.population.grouping.modules import find_modules

    found = find_modules(list(_candidates(job)), taken_from(job.parameters, Rules), job.threads)
    entered = [each for each in found.assignments if each.lattice]
    members = {each.id: each for module in found.modules if module.is_primary for each in module.units}
    return Modules(
        cells=[_row(each, members.get(each.id)) for each in found.assignments],
        modules=[_stored(each, found.checks[each.key], job.by_session(Ratemaps)) for each in found.modules],
        bases_cm=np.reshape([each.lattice.basis_cm for each in entered if each.lattice], (-1, 2, 2)),
        labels=Labels(
            kmeans=np.array([each.module for each in entered], int),
            meanshift=np.array([each.meanshift for each in entered], int),
        ),
        clustering=found.clustering,
        status=found.status,
        earned_bases_cm=np.reshape([each.basis_cm for each in found.admission.lattices], (-1, 2, 2)),
        min_scores=found.admission.min_scores,
        is_broad=found.admission.is_broad,
        table_warnings=found.warnings,
    )


STAGE = Stage(
    artifact=Modules,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Lattices),
    more_needs=gridness_if_used,
    settings=Settings,
    choose=_choose,
    run=run,
)

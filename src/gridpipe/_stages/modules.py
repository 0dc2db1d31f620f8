"""Pool the chosen cells of one animal and arena, and cluster their lattices."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field, replace
from typing import TYPE_CHECKING, Annotated, Literal

from annotated_types import Interval

from gridpipe import population, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import ByUnit, Context, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
    WORD,
    Auto,
    Level,
    Positive,
    PositiveCount,
    Share,
)
from gridpipe._stages.base.members import Members
from gridpipe._stages.base.rows import (
    PRIMARY,
    CellRow,
    LatticeColumns,
    primary,
)
from gridpipe._stages.lattices import Lattices
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, bins_of_each_unit
from gridpipe._stages.scores import Scores
from gridpipe._store.records import OK, Table, count, number, record, text

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints
    from gridpipe._stages.base.chosen_units import Grouping, Unit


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
        """Whether k-means gives the primary modules. If not, they are those that earned their existence."""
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


@record
class Module(Members, LatticeColumns):
    label: str = text("The module's name in the table of units", after="module")
    n_cells: int | None = count("Cells in the module", after="label")
    basis_cm: Floats
    #: (cells, 2, 2) each.
    cell_bases_cm: Floats
    peak_covariances_cm2: Floats
    #: Whether the table of units had a say in its cells.
    by_lab: bool
    membership_warning: str = text("Null, or why the module may be a product of chance", after="a2_y_cm")
    #: (3, bins) from 0 to 1: the scores of its cells, of other units, and on the average decoy.
    score_counts: Floats | None = None
    #: The places of the cells that have no fit near the module, and were given its lattice.
    borrowing: list[int] = field(default_factory=list)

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
    modules: list[Module]
    #: The lattices that entered the clustering, and their modules.
    bases_cm: Floats
    labels: Labels
    clustering: population.KMeansModules | None
    status: str
    #: The lattices that earned their existence, and the score from which a unit qualified for each.
    earned_bases_cm: Floats
    min_scores: Floats
    #: Where the table of units did less, or more, than it asked for.
    table_warnings: list[str]

    @property
    def admission(self) -> population.Admission | None:
        """The rule that the cells went through under `select: members`."""
        if self.parameters.select != "members":
            return None
        return population.Admission([space.Lattice(each) for each in self.earned_bases_cm], self.min_scores)


def _choose(context: Context) -> Parameters:
    return context.fill(
        Parameters,
        include=context.imposed("include"),
        module=context.imposed("module"),
        move_to_cm=context.imposed("move_to_cm"),
        move_to_deg=context.imposed("move_to_deg"),
        listed={session: list(units) for session, units in context.imposed("unit").items()},
    )


def _gather(job: Job[Parameters]) -> Iterator[Unit]:
    from gridpipe._stages.base.chosen_units import Unit
    from gridpipe._stages.base.session_checks import require_units

    settings = job.parameters
    bins_of = bins_of_each_unit(job)
    for maps, scores, fits in zip(job.each(Ratemaps), job.each(Scores), job.each(Lattices), strict=True):
        session = fits.session
        listed = settings.listed.get(session, [])
        require_units(session, listed, [cell.unit for cell in fits.cells])
        for row, cell in enumerate(scores.cells):
            included = settings.include.get(session, {}).get(cell.unit)
            if included is None and settings.select == "listed" and cell.unit in listed:
                included = True
            yield Unit(
                session=session,
                unit=cell.unit,
                row=row,
                rate_hz=maps.rate_hz[row].astype("float32"),
                bins=bins_of(session, row),
                lattice=fits.lattice(row),
                peak_covariance_cm2=fits.peak_covariance_cm2[row],
                is_grid=cell.is_grid,
                included=included,
                label=settings.module.get(session, {}).get(cell.unit),
                move_to_cm=settings.move_to_cm.get(session, {}).get(cell.unit),
                move_to_deg=settings.move_to_deg.get(session, {}).get(cell.unit),
            )


def _as_member(unit: Unit, label: int, membership: population.Membership) -> Unit:
    return replace(unit.fitted_to(membership.lattices[label - 1]), member_of=label) if label else unit


def _describe(method: str, labels: Ints, chosen: list[Unit], names: dict[int, str]) -> Iterator[Module]:
    import numpy as np

    from gridpipe._stages.base.chosen_units import is_moved, lattices_of
    from gridpipe.space.lattice import mean_lattice

    for label in range(1, labels.max(initial=0) + 1):
        members = [chosen[index] for index in np.flatnonzero(labels == label)]
        mean = mean_lattice(lattices_of(members))
        yield Module(
            method=method,
            module=label,
            label=names.get(label, ""),
            n_cells=len(members),
            sessions=[cell.session for cell in members],
            units=[cell.unit for cell in members],
            rows=np.array([cell.row for cell in members]),
            basis_cm=mean.basis_cm,
            cell_bases_cm=np.array([lattice.basis_cm for lattice in lattices_of(members)]),
            peak_covariances_cm2=np.array([cell.peak_covariance_cm2 for cell in members]),
            by_lab=any(cell.label or cell.included or is_moved(cell) for cell in members),
            borrowing=[place for place, cell in enumerate(members) if cell.is_borrowed],
        ).describing(mean)


def _checked(
    module: Module,
    units: list[Unit],
    evidence: population.Membership,
    earned: list[space.Lattice],
    settings: Settings,
) -> Module:
    """Add how the module fares against decoys, and whether the lab struck or moved cells out of it."""
    from gridpipe._stages.base.chosen_units import is_moved, lattices_of
    from gridpipe.population.grouping.labels import decoy_warning, is_near_any, nearest, score_counts

    struck = [
        unit
        for unit in units
        if (unit.included is False or is_moved(unit)) and not unit.exclusion(settings.select, by_table=False)
    ]
    pruned = is_near_any(module.lattice, lattices_of(struck), settings.scale_weight, settings.max_distance)
    module = replace(module, by_lab=module.by_lab or pruned)
    if not evidence.lattices:
        return module
    names = set(module.names)
    places = [place for place, unit in enumerate(units) if (unit.session, unit.unit) in names]
    column = nearest(module.lattice, evidence.lattices)
    return replace(
        module,
        membership_warning=decoy_warning(module.lattice, evidence.q[places, column], earned),
        score_counts=score_counts(evidence.scores[:, column], evidence.decoy_scores[:, column], places),
    )


def _assigned(units: list[Unit], grouping: Grouping, shifted: Ints, select: str) -> Iterator[AssignedCell]:
    """Yield the chosen units, in the order of `bases_cm`, and then the others."""
    from gridpipe._stages.base.chosen_units import why_no_module

    for unit, label, other in zip(grouping.chosen, grouping.labels, shifted, strict=True):
        status = OK if label else why_no_module(unit, grouping)
        cell = AssignedCell(session=unit.session, unit=unit.unit, module_status=status)
        yield replace(cell, module=label or None, module_meanshift=other or None)
    chosen = grouping.label_by_name
    for unit in units:
        if unit.name not in chosen and (reason := unit.exclusion(select)):
            yield AssignedCell(session=unit.session, unit=unit.unit, module_status=reason)


def run(job: Job[Parameters]) -> Modules:
    import numpy as np

    from gridpipe._stages.base.chosen_units import group_units, lattices_of, table_warnings, with_moves
    from gridpipe.population.grouping.clustering import meanshift_modules
    from gridpipe.population.grouping.membership import find_members, score_members

    settings = job.parameters
    units = list(_gather(job))
    bins = job.each(Ratemaps)[0].occupancy
    maps = np.reshape([unit.rate_hz for unit in units], (-1, *bins.time_s.shape))
    own = [unit.lattice for unit in units]
    sessions = [unit.session for unit in units]
    membership = find_members(
        maps,
        bins.bin_cm,
        own,
        sessions=sessions,
        seed=settings.seed,
        fdr=settings.fdr,
        min_score=settings.min_score,
    )
    if settings.select == "members":
        units = [
            _as_member(unit, label, membership) for unit, label in zip(units, membership.labels, strict=True)
        ]

    grouping = with_moves(group_units(units, membership, settings, settings.seed), units)
    chosen = grouping.chosen
    lattices = lattices_of(chosen)
    shifted = meanshift_modules(
        lattices,
        scale_weight=settings.scale_weight,
        bandwidth=settings.bandwidth,
        min_cells=settings.min_cells,
    )
    labels = Labels(kmeans=grouping.labels, meanshift=shifted)
    modules = [
        *_describe(PRIMARY, grouping.labels, chosen, grouping.names),
        *_describe("meanshift", shifted, chosen, {}),
    ]

    module_lattices = [module.lattice for module in primary(modules)]
    evidence = membership
    if settings.select != "members" or not membership.lattices:
        evidence = score_members(
            maps, bins.bin_cm, own, module_lattices, fdr=settings.fdr, min_score=settings.min_score
        )
    places = {unit.name: place for place, unit in enumerate(units)}
    return Modules(
        cells=[
            _with_evidence(cell, evidence, places[cell.session, cell.unit], module_lattices)
            for cell in _assigned(units, grouping, shifted, settings.select)
        ],
        modules=[_checked(module, units, evidence, membership.lattices, settings) for module in modules],
        bases_cm=np.reshape([each.basis_cm for each in lattices], (-1, 2, 2)),
        labels=labels,
        clustering=grouping.clustering,
        status=grouping.status,
        earned_bases_cm=np.reshape([each.basis_cm for each in membership.lattices], (-1, 2, 2)),
        min_scores=membership.min_scores,
        table_warnings=table_warnings(grouping, units, membership, settings, settings.seed),
    )


def _with_evidence(
    cell: AssignedCell, evidence: population.Membership, place: int, modules: list[space.Lattice]
) -> AssignedCell:
    """A unit with no module is set against the one that it fits best."""
    from gridpipe.population.grouping.labels import nearest

    scores = evidence.scores[place]
    if not scores.any():
        return cell
    column = nearest(modules[cell.module - 1], evidence.lattices) if cell.module else int(scores.argmax())
    return replace(cell, member_q=evidence.q[place, column], member_score=scores[column])


STAGE = Stage(
    artifact=Modules,
    scope="group",
    needs=(Positions, Ratemaps, Scores, Lattices),
    settings=Settings,
    choose=_choose,
    run=run,
)

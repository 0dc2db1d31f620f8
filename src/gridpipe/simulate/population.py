"""A population as a probe meets it: modules of grid cells among many other cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, as_points, require_count, require_range
from gridpipe.errors import InputError
from gridpipe.simulate.cells import (
    BandCell,
    BorderCell,
    Cell,
    DirectionalCell,
    FieldCell,
    grid_cell,
    patchy_cell,
    place_cell,
    random_places,
    untuned_cell,
)
from gridpipe.simulate.coupling import Coupling
from gridpipe.simulate.phases import clustered_phases, uniform_phases
from gridpipe.simulate.spiking import Dynamics
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice, rotation_matrix
from gridpipe.space.site import Site

__all__ = [
    "ModulePlan",
    "PlantedCell",
    "Site",
    "coupled_pair",
    "landmark_cells",
    "plant_cells",
    "square_lattice",
]


#: The kinds of other cells, and their shares.
_OTHER_KINDS = {"patchy": 0.4, "place": 0.15, "border": 0.1, "direction": 0.1, "band": 0.05, "flat": 0.2}
_CONJUNCTIVE_SHARE = 0.15
#: The SD of each entry of the matrix that bends a module's lattice into a cell's.
_LATTICE_SD = 0.015
_SHANK_LENGTH_UM = 2000.0
#: On a probe, the cells that share a phase lie in patches of this length.
_PATCH_UM = 150.0
#: A landmark cell's fields lie this far from the landmarks, as an SD along each axis.
_LANDMARK_SD_CM = 2.0


@dataclass(frozen=True)
class ModulePlan:
    """A module to plant.

    Attributes
    ----------
    lattice : Lattice
        Its mean lattice. The cells' own differ from it by about 1.5 %.
    n_cells : int
        The number of cells.
    cluster_share : float, default 0.0
        The share of them whose phases lie in one cluster, whatever their place in tissue.
    cluster_sd : float, default 0.1
        That cluster's SD, as a share of the scale.
    tissue_sd : float, optional
        If given, the cells of a tetrode, or of a 150 um patch of a shank, scatter by this share of the scale
        about one uniform phase. The module is then uniform and the sample is not.
    """

    lattice: Lattice
    n_cells: int
    cluster_share: float = 0.0
    cluster_sd: float = 0.1
    tissue_sd: float | None = None

    def neighbour(self, scale_ratio: float, n_cells: int) -> "ModulePlan":
        """Plan a module with uniform phases that differs from this one only in its scale.

        Parameters
        ----------
        scale_ratio : float
            Its scale over this module's.
        n_cells : int
            The number of its cells.

        Returns
        -------
        ModulePlan
            A plan with the same orientation and ellipse.
        """
        return ModulePlan(Lattice(self.lattice.basis_cm * scale_ratio), n_cells)


def square_lattice(spacing_cm: float, orientation_deg: float = 0.0) -> Lattice:
    """Build a square lattice. Cells that are planted on it are periodic, but they are no grid cells.

    Parameters
    ----------
    spacing_cm : float
        The side of a square, in cm.
    orientation_deg : float, default 0.0
        The direction of one side, in degrees anticlockwise from x.

    Returns
    -------
    Lattice
        The lattice, for a `ModulePlan`.
    """
    return Lattice(spacing_cm * rotation_matrix(np.radians(orientation_deg)))


@dataclass(frozen=True, eq=False)
class PlantedCell:
    """A simulated cell, with the truth about it.

    Attributes
    ----------
    kind : str
        grid, conjunctive, patchy, place, border, direction, band, flat or landmark.
    cell : Cell
        Its rate.
    dynamics : Dynamics
        How it fires.
    site : Site
        Where it lies.
    module : int, default 0
        1, 2, ... in the order of the plans; 0 for a cell that is no grid cell.
    lattice : Lattice, optional
        A grid cell's own lattice.
    phase_cm : ndarray, optional
        Shape (2,): the place of one of its fields, in cm from the arena's centre.
    coupling : Coupling, optional
        What it shares with its neighbour, which holds the very same object.
    """

    kind: str
    cell: Cell
    dynamics: Dynamics
    site: Site
    module: int = 0
    lattice: Lattice | None = None
    phase_cm: Floats | None = None
    coupling: Coupling | None = None


def plant_cells(
    arena: Arena,
    modules: Sequence[ModulePlan],
    n_others: int,
    rng: np.random.Generator,
    *,
    tetrodes: int = 0,
    shanks: int = 4,
) -> list[PlantedCell]:
    """Build modules of grid cells among other cells, all with the dynamics of real neurons.

    Grid cells have peaks of 4 to 16 Hz and uneven fields, and 15 % are also tuned to direction. Of the
    others, 40 % are patchy, 20 % flat, 15 % place, 10 % border, 10 % direction and 5 % band cells.

    Parameters
    ----------
    arena : Arena
        The enclosure.
    modules : sequence of ModulePlan
        The modules; there may be none.
    n_others : int
        The number of cells that are no grid cells.
    rng : numpy.random.Generator
        The source of random draws.
    tetrodes : int, default 0
        The number of tetrodes. With 0, the cells lie on a probe.
    shanks : int, default 4
        The probe's shanks, each 2 mm long.

    Returns
    -------
    list of PlantedCell
        Each module's cells in turn, then the others.

    Raises
    ------
    InputError
        If a count is negative, or there is neither a tetrode nor a shank.
    """
    require_count("n_others", n_others, 0)
    require_count("tetrodes", tetrodes, 0)
    require_count("shanks", shanks, 0 if tetrodes else 1)

    def draw_site() -> Site:
        if tetrodes:
            return Site(tetrode=f"T{rng.integers(tetrodes) + 1}")
        return Site(shank=str(rng.integers(shanks)), depth_um=round(rng.uniform(0, _SHANK_LENGTH_UM)))

    planted = []
    for number, plan in enumerate(modules, 1):
        sites = [draw_site() for _ in range(plan.n_cells)]
        for site, phase_cm in zip(sites, _phases(plan, sites, rng), strict=True):
            planted.append(_grid_cell(arena, plan.lattice, phase_cm, site, number, rng))
    for kind in rng.choice(list(_OTHER_KINDS), n_others, p=list(_OTHER_KINDS.values())):
        planted.append(PlantedCell(str(kind), _other_cell(kind, arena, rng), _dynamics(rng), draw_site()))
    return planted


def landmark_cells(landmarks_cm: ArrayLike, n_cells: int, rng: np.random.Generator) -> list[PlantedCell]:
    """Build cells that all fire at the same few places, such as objects or reward wells.

    Each cell has its own rate, field width and field heights. Its fields lie within a few cm of the places.

    Parameters
    ----------
    landmarks_cm : array_like
        Shape (landmarks, 2), in cm from the arena's centre.
    n_cells : int
        The number of cells.
    rng : numpy.random.Generator
        The source of random draws.

    Returns
    -------
    list of PlantedCell
        Cells of the kind `landmark`, with no site. Add them to the cells of `plant_cells`.

    Raises
    ------
    InputError
        If the landmarks are not finite and (landmarks, 2), or `n_cells` is negative.
    """
    places_cm = as_points("landmarks_cm", landmarks_cm)
    require_count("n_cells", n_cells, 0)

    def draw() -> FieldCell:
        centres_cm = rng.normal(places_cm, _LANDMARK_SD_CM)
        peaks_hz = rng.uniform(4, 16) * rng.lognormal(0, 0.3, len(places_cm))
        return FieldCell(centres_cm, peaks_hz, rng.uniform(7, 12), rng.uniform(0.1, 0.6))

    return [PlantedCell("landmark", draw(), _dynamics(rng), Site()) for _ in range(n_cells)]


def coupled_pair(
    planted: PlantedCell,
    arena: Arena,
    coupling: Coupling,
    rng: np.random.Generator,
    *,
    phase_sd: float = 0.02,
    same_fields: bool = False,
) -> tuple[PlantedCell, PlantedCell]:
    """Give a grid cell a coupled neighbour: another cell at its site, with nearly its phase.

    Parameters
    ----------
    planted : PlantedCell
        A grid cell from `plant_cells`.
    arena : Arena
        The enclosure.
    coupling : Coupling
        What the two share as they fire.
    rng : numpy.random.Generator
        The source of random draws.
    phase_sd : float, default 0.02
        The SD of the step between their phases along each axis, as a share of the scale.
    same_fields : bool, default False
        If true, the neighbour also has the cell's field heights, field width and tuning to direction.

    Returns
    -------
    first, second : PlantedCell
        The cell and its neighbour. Pass both to `record_units` in this order, in place of `planted`.

    Raises
    ------
    InputError
        If `planted` is no grid cell or is coupled already, or `phase_sd` is negative.
    """
    require_range("phase_sd", phase_sd, 0)
    if planted.lattice is None or planted.phase_cm is None or planted.coupling:
        raise InputError("Only a grid cell that has no coupled neighbour yet can be given one.")
    # A copy, since the object itself tells which two cells belong together.
    first = replace(planted, coupling=replace(coupling))
    step_cm = rng.normal(0, phase_sd * planted.lattice.scale_cm, 2)
    phase_cm = planted.phase_cm + step_cm
    if same_fields:
        return first, replace(first, cell=_moved(planted.cell, step_cm), phase_cm=phase_cm)
    second = _grid_cell(arena, planted.lattice, phase_cm, planted.site, planted.module, rng)
    return first, replace(second, dynamics=first.dynamics, coupling=first.coupling)


def _moved(cell: Cell, step_cm: Floats) -> Cell:
    if isinstance(cell, DirectionalCell):
        return replace(cell, cell=_moved(cell.cell, step_cm))
    if not isinstance(cell, FieldCell):
        raise InputError("same_fields needs a cell with Gaussian fields, as plant_cells builds them.")
    return replace(cell, centres_cm=cell.centres_cm + step_cm)


def with_outer_fields(planted: PlantedCell, reach_cm: Floats) -> Cell:
    """Add fields of the mean height out to +-`reach_cm`, since a displacement brings them into view."""
    cell, lattice = planted.cell, planted.lattice
    if isinstance(cell, DirectionalCell):
        return replace(cell, cell=with_outer_fields(replace(planted, cell=cell.cell), reach_cm))
    if lattice is None or not isinstance(cell, FieldCell) or not len(cell.centres_cm):
        return cell
    limits_cm = reach_cm + 4 * cell.field_sd_cm
    all_cm = lattice.points_cm(np.hypot(*limits_cm) + lattice.scale_cm) + lattice.wrap(cell.centres_cm[0])
    nearest_cm = np.linalg.norm(all_cm[:, None] - cell.centres_cm, axis=2).min(axis=1)
    outer_cm = all_cm[
        np.all(np.abs(all_cm) <= limits_cm, axis=1) & (nearest_cm > lattice.inscribed_radius_cm)
    ]
    return replace(
        cell,
        centres_cm=np.vstack([cell.centres_cm, outer_cm]),
        peaks_hz=np.append(cell.peaks_hz, np.full(len(outer_cm), np.mean(cell.peaks_hz))),
    )


def _dynamics(rng: np.random.Generator) -> Dynamics:
    return Dynamics(theta_depth=rng.uniform(0, 0.8), theta_phase_rad=rng.normal(0, 0.7))


def _phases(plan: ModulePlan, sites: Sequence[Site], rng: np.random.Generator) -> Floats:
    lattice = plan.lattice
    if plan.tissue_sd is None:
        phases_cm = clustered_phases(lattice, len(sites), rng, share=plan.cluster_share, sd=plan.cluster_sd)
        return rng.permutation(phases_cm)
    # The patches' edges fall anywhere, as an analysis cannot know them.
    offset_um = rng.uniform(0, _PATCH_UM)
    patches = [site.tetrode or f"{site.shank} {(site.depth_um + offset_um) // _PATCH_UM}" for site in sites]
    names, patch_of = np.unique(patches, return_inverse=True)
    scatter_cm = rng.normal(0, plan.tissue_sd * lattice.scale_cm, (len(sites), 2))
    return lattice.wrap(uniform_phases(lattice, len(names), rng)[patch_of] + scatter_cm)


def _grid_cell(
    arena: Arena, mean: Lattice, phase_cm: Floats, site: Site, module: int, rng: np.random.Generator
) -> PlantedCell:
    lattice = Lattice(mean.basis_cm @ (np.eye(2) + rng.normal(0, _LATTICE_SD, (2, 2))))
    cell: Cell = grid_cell(
        lattice,
        phase_cm,
        arena,
        rng,
        peak_hz=rng.uniform(4, 16),
        field_sd=rng.uniform(0.12, 0.16),
        background_hz=rng.uniform(0.1, 0.6),
    )
    kind = "conjunctive" if rng.random() < _CONJUNCTIVE_SHARE else "grid"
    if kind == "conjunctive":
        cell = DirectionalCell(cell, rng.uniform(0, 360), rng.uniform(0.5, 2))
    return PlantedCell(kind, cell, _dynamics(rng), site, module, lattice, phase_cm)


def _other_cell(kind: str, arena: Arena, rng: np.random.Generator) -> Cell:
    peak_hz = rng.uniform(4, 16)
    background_hz = rng.uniform(0.1, 0.6)
    if kind == "patchy":
        return patchy_cell(arena, rng, peak_hz=peak_hz, background_hz=background_hz)
    if kind == "place":
        centre_cm = random_places(arena, 1, rng)[0]
        return place_cell(
            centre_cm, peak_hz=peak_hz, field_sd_cm=rng.uniform(8, 20), background_hz=background_hz
        )
    if kind == "border":
        return BorderCell(arena, 90.0 * rng.integers(4), peak_hz, rng.uniform(6, 14), background_hz)
    if kind == "band":
        spacing_cm = rng.uniform(35, 100)
        return BandCell(
            spacing_cm, rng.uniform(0, 180), rng.uniform(0, spacing_cm), peak_hz / 2, background_hz
        )
    flat = untuned_cell(rng.lognormal(0.5, 0.9))
    return DirectionalCell(flat, rng.uniform(0, 360), rng.uniform(1, 4)) if kind == "direction" else flat

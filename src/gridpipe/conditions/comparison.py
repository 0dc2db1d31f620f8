"""How a module turned, stretched and shifted between two conditions, and whether its cells moved as one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, require_count
from gridpipe._numerics.montecarlo import generator
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.conditions._common_lattice import CommonLattice, Pattern, refine, search
from gridpipe.conditions._errors import Estimate, Jackknife, error_draws, frame_draws, jackknife, times_at
from gridpipe.conditions._matching import match_phases, rotation_deg
from gridpipe.errors import AnalysisError, InputError
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support, from_observed

__all__ = ["Condition", "ModuleChange", "compare_module"]

_MIN_CELLS = 2
_MIN_HALF_SPIKES = 25
#: A cell has lost its grid if it keeps less than this share of its match with three waves.
_KEPT_MATCH = 0.6
#: Below this, the squared match times the fields in the arena is what scattered fields give.
_MIN_EVIDENCE = 0.6


@dataclass(frozen=True, eq=False)
class Condition:
    """Some cells in one session, or in a part of one.

    Attributes
    ----------
    occupancy : Occupancy
        The session.
    spike_times_s : sequence of array_like
        Each cell's spikes, in s. Cells come in the same order in every condition.
    observed_s : sequence of array_like, optional
        For each cell its `Support`, or the (n, 2) intervals in which it was recorded, or none for all
        the time.
    """

    occupancy: Occupancy
    spike_times_s: Sequence[ArrayLike]
    observed_s: Sequence[Floats | Support] | None = None

    @cached_property
    def rate_maps(self) -> Floats:
        """Shape (cells, ny, nx), in Hz."""
        maps = [_occupancy_of(self, cell).rate_map(each) for cell, each in enumerate(self.spike_times_s)]
        return np.reshape(maps, (-1, *self.occupancy.time_s.shape))

    def halves(self) -> tuple["Condition", "Condition"]:
        """Cut the session where half of its usable time has passed.

        Returns
        -------
        first, second : Condition
            The cells that have at least 25 usable spikes in each half.
        """
        (middle_s,) = times_at(self.occupancy.trajectory, np.array([0.5]))
        halves = [
            Condition(self.occupancy.during([each]), self.spike_times_s, self.observed_s)
            for each in ((-np.inf, middle_s), (middle_s, np.inf))
        ]
        # An empty map has no phase, and would pass for a cell that moved.
        cells = [
            cell
            for cell, times_s in enumerate(self.spike_times_s)
            if all(
                _occupancy_of(each, cell).spike_counts(times_s).sum() >= _MIN_HALF_SPIKES for each in halves
            )
        ]
        trains_s = [self.spike_times_s[cell] for cell in cells]
        observed_s = None if self.observed_s is None else [self.observed_s[cell] for cell in cells]
        first, second = (Condition(each.occupancy, trains_s, observed_s) for each in halves)
        return first, second


def _occupancy_of(condition: Condition, cell: int) -> Occupancy:
    observed_s = None if condition.observed_s is None else condition.observed_s[cell]
    return condition.occupancy.during(from_observed(observed_s))


@dataclass(frozen=True, eq=False)
class ModuleChange:
    """A module's pattern in a second condition, as its pattern in the first under x -> M x + c.

    Attributes
    ----------
    transform : ndarray
        M, of shape (2, 2), for column vectors. Its determinant is negative if a mirror image fits best.
    shift_cm : ndarray
        c, of shape (2,), inside the Voronoi cell of the new lattice.
    transform_draws, shift_draws_cm : ndarray
        Shapes (draws, 2, 2) and (draws, 2): plausible values of both, whose quantiles give intervals.
    coherence : float
        Up to 1: the resultant length of the cells' residual phases. 1 means that all moved as one.
    coherence_p : float
        Its p-value among permutations of the cells' identities.
    rival_rotation_deg, rival_coherence : float
        The next best way to lay the old lattice on the new.
    is_settled : bool
        Whether the phases rule that rival out. If not, `transform` is the least change that they allow.
    old_lattice, new_lattice : Lattice
        The cells' common lattice in each condition.
    old_phases_cm, new_phases_cm : ndarray
        Shape (cells, 2), in cm, each inside its Voronoi cell.
    residuals_cm : ndarray
        Shape (cells, 2): each new phase less M times the old and c, inside the new Voronoi cell.
    lost : ndarray
        Shape (cells,): whether a cell has lost its grid. Such cells stay in.
    """

    transform: Floats
    shift_cm: Floats
    transform_draws: Floats
    shift_draws_cm: Floats
    coherence: float
    coherence_p: float
    rival_rotation_deg: float
    rival_coherence: float
    is_settled: bool
    old_lattice: Lattice
    new_lattice: Lattice
    old_phases_cm: Floats
    new_phases_cm: Floats
    residuals_cm: Floats
    lost: Bools

    @property
    def is_mirrored(self) -> bool:
        """Whether a mirror image fits best, which points to a wrong `flip_y`."""
        return bool(np.linalg.det(self.transform) < 0)

    @property
    def rotation_deg(self) -> float:
        """The rotation in M's polar decomposition, anticlockwise, in (-180, 180]. NaN for a mirror image."""
        return np.nan if self.is_mirrored else float(rotation_deg(self.transform))

    @property
    def rotation_draws_deg(self) -> Floats:
        """Shape (draws,), within 180 degrees of `rotation_deg`."""
        return self.rotation_deg + (rotation_deg(self.transform_draws) - self.rotation_deg + 180) % 360 - 180

    @property
    def scale_ratio(self) -> float:
        """The square root of M's determinant: the new scale over the old."""
        return float(np.sqrt(abs(np.linalg.det(self.transform))))

    @property
    def scale_ratio_draws(self) -> Floats:
        """Shape (draws,)."""
        return np.sqrt(np.abs(np.linalg.det(self.transform_draws)))

    @property
    def stretch(self) -> tuple[float, float, float]:
        """M's largest and smallest stretch, and the first's direction in the new frame, in degrees."""
        directions, factors, _ = np.linalg.svd(self.transform)
        direction_deg = np.degrees(np.arctan2(directions[1, 0], directions[0, 0])) % 180
        return float(factors[0]), float(factors[1]), float(direction_deg)


def compare_module(
    old: Condition, new: Condition, lattice: Lattice, *, permutations: int = 999, seed: int = 0
) -> ModuleChange:
    """Fit how a module's pattern changed, and test whether its cells kept their relative phases.

    Cells are paired by their order, never by their maps. The two lattices fix M up to the lattice's own
    symmetries, and the cells' relative phases choose among those. The arenas may differ.

    The errors include what the cells share, such as a wander of the whole module. They come from leaving out
    blocks of time, from the scatter between cells and, unless both paths have one alignment, from that.

    Parameters
    ----------
    old, new : Condition
        The module's cells in the reference condition, and in the other.
    lattice : Lattice
        The module's lattice in the reference, to within a few percent.
    permutations : int, default 999
        Of the cells' identities, for `coherence_p`.
    seed : int, default 0
        Seeds the permutations and the draws of the errors.

    Returns
    -------
    ModuleChange
        The map, its uncertainty and the test.

    Raises
    ------
    InputError
        If the conditions hold different numbers of cells.
    AnalysisError
        If there are fewer than two cells, or they have no common lattice in `new`.
    """
    change, estimate = _fit(old, new, lattice, permutations, seed)
    rng = generator(seed, "draws")
    errors = error_draws(estimate, _jackknife(old, estimate.before), _jackknife(new, estimate.after), rng)
    transforms = change.transform + errors[:, :4].reshape(-1, 2, 2)
    shifts_cm = change.shift_cm + errors[:, 4:]
    if old.occupancy.trajectory.alignment != new.occupancy.trajectory.alignment:
        old_maps, old_offsets_cm = frame_draws(old.occupancy, rng)
        new_maps, new_offsets_cm = frame_draws(new.occupancy, rng)
        transforms = new_maps @ transforms @ old_maps
        shifts_cm = shifts_cm + old_offsets_cm @ change.transform.T + new_offsets_cm
    return replace(change, transform_draws=transforms, shift_draws_cm=shifts_cm)


def compare_halves(whole: Condition, lattice: Lattice, *, permutations: int, seed: int) -> ModuleChange:
    """The change between a session's halves. Its errors are not measured, so it has no draws."""
    return _fit(*whole.halves(), lattice, permutations, seed)[0]


def _jackknife(condition: Condition, fit: CommonLattice) -> Jackknife:
    units = ((_occupancy_of(condition, cell), each) for cell, each in enumerate(condition.spike_times_s))
    return jackknife(condition.occupancy, units, fit)


def _fit(
    old: Condition, new: Condition, lattice: Lattice, permutations: int, seed: int
) -> tuple[ModuleChange, Estimate]:
    require_count("permutations", permutations, 1)
    n_cells = len(old.spike_times_s)
    if n_cells != len(new.spike_times_s):
        raise InputError(
            f"Both conditions must hold the same cells; got {n_cells} and {len(new.spike_times_s)}."
        )
    if n_cells < _MIN_CELLS:
        raise AnalysisError(f"too few cells in both sessions ({n_cells}, {_MIN_CELLS} needed)")
    if any(np.isnan(each.rate_maps).all(axis=(1, 2)).any() for each in (old, new)):
        raise AnalysisError("a cell was not recorded in both conditions")
    old_pattern, new_pattern = (Pattern(each.occupancy, each.rate_maps) for each in (old, new))
    before = refine(old_pattern, lattice)
    after = search(new_pattern, Lattice(before.basis_cm))
    lost = after.matches < _KEPT_MATCH * before.matches
    new_lattice = Lattice(after.basis_cm)
    kept_evidence = after.matches[~lost] ** 2 * new_pattern.area_cm2 / new_lattice.area_cm2
    if lost.mean() > 0.5 or np.median(kept_evidence) < _MIN_EVIDENCE:
        raise AnalysisError("its cells share no lattice")

    matching = match_phases(
        before.fractions, after.fractions, before.basis_cm, after.basis_cm, permutations, seed
    )
    way = matching.chosen
    residuals_cm = new_lattice.wrap(
        (after.fractions - before.fractions @ way.relabelling - way.shift) @ after.basis_cm
    )
    shift_cm = new_lattice.wrap(way.shift @ after.basis_cm)
    shift = shift_cm @ np.linalg.inv(after.basis_cm)
    old_lattice = Lattice(before.basis_cm)
    change = ModuleChange(
        transform=way.transform,
        shift_cm=shift_cm,
        transform_draws=np.empty((0, 2, 2)),
        shift_draws_cm=np.empty((0, 2)),
        coherence=way.coherence,
        coherence_p=matching.p,
        rival_rotation_deg=float(rotation_deg(matching.rival.transform)),
        rival_coherence=matching.rival.coherence,
        is_settled=matching.is_settled,
        old_lattice=old_lattice,
        new_lattice=new_lattice,
        old_phases_cm=old_lattice.wrap(before.fractions @ before.basis_cm),
        new_phases_cm=new_lattice.wrap(after.fractions @ after.basis_cm),
        residuals_cm=residuals_cm,
        lost=lost,
    )
    return change, Estimate(before, after, replace(way, shift=shift))

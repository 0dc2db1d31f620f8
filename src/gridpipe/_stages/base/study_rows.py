"""The rows of the tables about a whole study."""

from __future__ import annotations

from gridpipe._store.records import count, number, record, text

_MEDIAN = "The median of that column among its distinct grid cells"
_RATIO = "The geometric mean of the ratios between neighbouring scales, with its 95 % interval"
_ACROSS = "The mean across animals, with its 95 % interval"
_GROUPS = "The two groups, in alphabetical order"
_NULL = "Its 2.5 % and 97.5 % points under the controlled null"
_BANDS = "The mean angle from the strongest bands to the {}, from 0 to 90, and its p-value"

#: The measures on which groups are compared, each with its name in a sentence.
MEASURES = {
    "grid_share": "share of grid cells",
    "member_share": "share of module members",
    "smallest_scale_cm": "smallest scale (cm)",
    "scale_ratio": "ratio of scales",
    "wall_offset_deg": "offset from the walls (°)",
    "ellipticity": "ellipticity",
    "gridness": "gridness",
    "stability": "stability",
    "information_bits_spike": "information (bits a spike)",
}


@record
class InStudy:
    arena: str = text("As in the sheet. Arenas are never pooled, as the same cells may have been in several")
    group: str = text("The value in the column that study.group_by names; null for all animals, or for none")


@record
class OfAnimal:
    animal: str = text("As in the sheet")


@record
class Animal(InStudy, OfAnimal):
    status: str = text("ok, or why measures or the group are null")
    n_sessions: int | None = count("Its sessions in the arena")
    n_units: int | None = count(
        "Units, without those that are excluded or duplicate another of their session"
    )
    n_modules: int | None = count("Its modules")
    n_cells: int | None = count("Distinct cells in them")
    grid_share: float = number("The share of the tested units that are grid cells")
    member_share: float = number("The share of the units with a rate map that are in a module")
    smallest_scale_cm: float = number("The scale of its first module. It depends on where the electrodes lay")
    largest_scale_cm: float = number("The scale of its last module")
    scale_ratio: float = number(_RATIO)
    scale_ratio_low: float = number(_RATIO)
    scale_ratio_high: float = number(_RATIO)
    scale_ratios: str = text("Each of those ratios with its interval")
    wall_offset_deg: float = number("The mean of that column over its modules")
    ellipticity: float = number("The mean of that column over its modules")
    gridness: float = number(_MEDIAN)
    stability: float = number(_MEDIAN)
    information_bits_spike: float = number(_MEDIAN)


@record
class GroupEffect:
    arena: str = text("As in the sheet")
    measure: str = text("A column of the table of animals")
    group_a: str = text(_GROUPS)
    group_b: str = text(_GROUPS)
    difference: float = number("The mean of group_b less that of group_a, with Welch's 95 % interval")
    low: float = number("The mean of group_b less that of group_a, with Welch's 95 % interval")
    high: float = number("The mean of group_b less that of group_a, with Welch's 95 % interval")
    p: float = number(
        "By permuting animals, corrected across the measures and the pairs of groups in the arena"
    )
    p_uncorrected: float = number("The same for this measure and pair alone")
    least_p: float = number("The smallest p that so many animals can give")
    n_a: int | None = count("Animals that have the measure")
    n_b: int | None = count("Animals that have the measure")
    mean_a: float = number("The groups' means")
    mean_b: float = number("The groups' means")
    status: str = text("ok, or why there is no test")


@record
class PooledPhases(InStudy):
    n_animals: int | None = count("Animals with a module that adds evidence")
    n_modules: int | None = count("Modules with at least three distinct cells")
    n_cells: int | None = count("Their distinct cells")
    p: float = number("P-value for clustered phases, allowing for anatomy, repeats and selection")
    power: float = number(
        "How often p would be significant if every module had the cluster stated under controls"
    )
    verdict: str = text("robust, explained, no_evidence or too_few")
    verdict_text: str = text("The same in sentences")
    p_plain: float = number("p without those controls")
    p_sessions: float = number("p against rigid shifts of each session's phases")
    strongest_animal: str = text("The animal without which p is largest")
    p_without_it: float = number("That p")
    band_ellipse_deg: float = number(_BANDS.format("long axis of the lattice's ellipse"))
    band_ellipse_p: float = number(_BANDS.format("long axis of the lattice's ellipse"))
    band_wall_deg: float = number(_BANDS.format("wall that is closest to a grid axis"))
    band_wall_p: float = number(_BANDS.format("wall that is closest to a grid axis"))


@record
class PooledLattices(InStudy):
    n_animals: int | None = count("Animals with a module")
    scale_ratio: float = number(_ACROSS)
    scale_ratio_low: float = number(_ACROSS)
    scale_ratio_high: float = number(_ACROSS)
    wall_offset_deg: float = number(_ACROSS)
    wall_offset_low: float = number(_ACROSS)
    wall_offset_high: float = number(_ACROSS)
    wall_offset_p: float = number(
        "P-value for the animals' offsets being more alike than if each were turned at random"
    )


@record
class ModuleEvidence(InStudy, OfAnimal):
    module: int | None = count("As in the table of modules")
    n_cells: int | None = count("Its distinct cells")
    excess: float = number(
        "Its structure factor beyond the mean of the controlled null. A cluster makes it positive"
    )
    null_low: float = number(_NULL)
    null_high: float = number(_NULL)
    p: float = number("P-value of the excess, for this module alone")


@record
class CommonStructure(InStudy):
    r: float = number("A distance in phase, in scales")
    l_minus_r: float = number("The modules' mean of L(r) - r, in scales")
    l_low: float = number(_NULL)
    l_high: float = number(_NULL)
    g: float = number("The modules' mean pair correlation in the ring that ends at r; 1 for uniform phases")
    g_low: float = number(f"{_NULL}, likewise")
    g_high: float = number(f"{_NULL}, likewise")

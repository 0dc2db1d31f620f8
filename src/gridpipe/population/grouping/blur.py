"""Find the grids that wide smoothing or large bins hide.

Blur weakens the waves of a small grid, and spares the slow changes of rate from field to field. A larger
lattice then fits the map better, so the cell drops out of its module or pulls the module's scale up.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from gridpipe.cells.lattice_fit import fit_lattice
from gridpipe.cells.ratemaps import Occupancy, map_occupancy
from gridpipe.cells.session import per_occupancy
from gridpipe.cells.unit import UnitId
from gridpipe.errors import AnalysisError
from gridpipe.population.grouping.candidates import Candidate
from gridpipe.population.grouping.fitted_maps import NEAR, FittedMaps
from gridpipe.population.grouping.labels import is_near_any
from gridpipe.population.members import PROOF, Module
from gridpipe.space.lattice import Lattice

#: The default maps, on which membership was calibrated.
_SHARP_BIN_CM, _SHARP_SMOOTHING_CM = 150 / 42, 3.3
#: Rounding the defaults, as to bins of 3.6 cm, makes no map blurred.
_TOLERANCE = 1.05
_ADVICE = "lower ratemaps.smoothing_cm or ratemaps.bin_cm"


def _half_power_scale_cm(bin_cm: float, smoothing_cm: float) -> float:
    """The scale of the grid whose waves keep half of their variance in such a map."""
    blur_cm = math.sqrt(smoothing_cm**2 + bin_cm**2 / 12)
    return 4 * math.pi / math.sqrt(3) * blur_cm / math.sqrt(math.log(2))


def _blurred_below_cm(occupancy: Occupancy) -> float:
    """The scale under which these maps blur a grid, or 0 if they are as sharp as the default ones."""
    limit_cm = _half_power_scale_cm(occupancy.bin_cm, occupancy.smoothing_cm)
    return limit_cm if limit_cm > _TOLERANCE * _half_power_scale_cm(_SHARP_BIN_CM, _SHARP_SMOOTHING_CM) else 0


def _shows(unit: Candidate, lattice: Lattice) -> bool:
    """Whether the unit's own map proves this lattice too, so that blur is not why it has no module."""
    own = unit.lattice
    return bool(own and unit.lattice_evidence >= PROOF and is_near_any(own, [lattice], 1.2, NEAR))


def hidden_grids(units: Sequence[Candidate]) -> dict[UnitId, float]:
    """The scales of those units that are clear grids on a sharp map, but not on their own maps."""
    if not units or not (limit_cm := _blurred_below_cm(units[0].session.occupancy)):
        return {}
    arena = units[0].session.arena
    sharpened = per_occupancy(
        lambda own: map_occupancy(
            own.trajectory, arena, bin_cm=_SHARP_BIN_CM, smoothing_cm=_SHARP_SMOOTHING_CM
        )
    )
    scales_cm = {}
    for each in units:
        if not np.isfinite(each.session.rate_map(each.unit).rate_hz).any():
            continue
        sharp = sharpened(each.session.occupancy_of(each.unit))
        rate_hz = sharp.rate_map(each.unit.spikes_s)
        with suppress(AnalysisError):
            lattice = fit_lattice(rate_hz, sharp.bin_cm, time_s=sharp.time_s).lattice
            (evidence,) = FittedMaps([rate_hz], sharp.bin_cm, [lattice]).evidence
            if evidence >= PROOF and lattice.scale_cm < limit_cm and not _shows(each, lattice):
                scales_cm[each.id] = lattice.scale_cm
    return scales_cm


def hidden_status(scale_cm: float) -> str:
    return f"a sharper map shows a grid of {scale_cm:.0f} cm, which this map blurs; {_ADVICE}"


def hidden_warnings(scales_cm: Mapping[UnitId, float]) -> Iterator[str]:
    """This also speaks when a whole module has vanished, and so cannot carry a warning of its own."""
    if not scales_cm:
        return
    first = next(iter(scales_cm))
    count = f"{len(scales_cm)} unit{'s' * (len(scales_cm) > 1)}"
    yield (
        f"The rate maps are too blurred for small grids. Sharper maps show a clear grid in {count} without "
        f"a module, such as {first.name} of {first.session} at {scales_cm[first]:.0f} cm. "
        f"A module may be incomplete or missing, so {_ADVICE}."
    )


def blur_warning(module: Module) -> str:
    """Say if a module's maps have lost most of its pattern."""
    limit_cm = _blurred_below_cm(module.units[0].session.occupancy)
    if module.lattice.scale_cm >= limit_cm:
        return ""
    return (
        f"its maps keep less than half of the pattern of a grid under {limit_cm:.0f} cm, so it may have lost "
        f"cells and its scale may be too large; {_ADVICE}"
    )

"""Apply coverage theory to a recorded module.

Only distinct cells count. A cell that was recorded twice would pass for crowding, and its change in between
for spread.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.outcome import Outcome, outcome_of
from gridpipe.cells.bootstrap import MapResampler
from gridpipe.cells.lattice_fit import refitted_bases_cm
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.cells.session import per_occupancy
from gridpipe.errors import AnalysisError
from gridpipe.models.field_size import field_sd_cm
from gridpipe.models.module_coverage import ModuleRange, deformations_of_maps, module_range, uncovered_share
from gridpipe.models.own_coverage import OwnFieldsRange, OwnPhasesRange, own_fields_range, own_phases_range
from gridpipe.population.members import Member, Module
from gridpipe.space.lattice import Lattice

_RESAMPLES = 20
#: Fields are measured in at most this many cells of a module, which is enough for their median.
_MAX_MEASURED = 40


def fitting_variances(resampled_maps: Floats, occupancy: Occupancy, lattice: Lattice) -> Floats:
    """How much fitting alone varies a cell's four `deformations`, over (resamples, ny, nx) maps."""
    linear_maps = np.linalg.inv(lattice.basis_cm) @ refitted_bases_cm(resampled_maps, occupancy, lattice)
    return deformations_of_maps(linear_maps).var(axis=0, ddof=1)


def uncovered_arena_share(module: Module) -> float:
    lattices = [cell.lattice for cell in module.cells]
    return uncovered_share(lattices, module.phases_cm, module.cells[0].session.arena)


def _field_sd_cm(cell: Member) -> float:
    rate_map = cell.rate_map
    bins = rate_map.occupancy
    try:
        return field_sd_cm(
            rate_map.rate_hz, bins.bin_cm, cell.lattice, cell.phase_cm, smoothing_cm=bins.smoothing_cm
        )
    except AnalysisError:
        return math.nan


@dataclass(frozen=True, eq=False, kw_only=True)
class ModuleCoverage:
    #: With the theory's uniform phases and size of field, and with the module's own in their place.
    uniform: ModuleRange
    own_phases: Outcome[OwnPhasesRange]
    own_fields: Outcome[OwnFieldsRange]


@dataclass(frozen=True, eq=False, kw_only=True)
class CoverageModel:
    """Most fields are the arguments of `module_range`."""

    cells: int
    range_m: float
    probability: float
    trials: int
    seed: int
    threads: int = 1
    mapper: Callable[..., Iterable[Floats]] = map

    def __call__(self, module: Module) -> ModuleCoverage:
        uniform = self._range(module)
        sample = module.cells[:: math.ceil(len(module.cells) / _MAX_MEASURED)]
        sds_cm = [_field_sd_cm(cell) for cell in sample]
        return ModuleCoverage(
            uniform=uniform,
            own_phases=outcome_of(
                own_phases_range, uniform, module.phases_cm, module.lattice, threads=self.threads
            ),
            own_fields=outcome_of(own_fields_range, uniform, sds_cm, module.lattice, threads=self.threads),
        )

    def _range(self, module: Module) -> ModuleRange:
        # A borrowed lattice is the module's own, so it would pass for a cell that does not deviate at all.
        measured = [cell for cell in module.cells if cell.lattice_source != "borrowed"]
        resampler_on = per_occupancy(partial(MapResampler, resamples=_RESAMPLES, seed=self.seed))

        def variances(cell: Member) -> Floats:
            occupancy = cell.occupancy
            return fitting_variances(resampler_on(occupancy)(cell.unit.spikes_s), occupancy, cell.lattice)

        return module_range(
            [cell.lattice for cell in measured],
            np.array(list(self.mapper(variances, measured))),
            sessions=[cell.id.session for cell in measured],
            cells=self.cells,
            range_m=self.range_m,
            probability=self.probability,
            trials=self.trials,
            seed=self.seed,
            threads=self.threads,
        )

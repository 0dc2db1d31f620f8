"""Fit parallel slices to a module's distinct cells, and compare their phases with the open field's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import OK, AnalysisError, Attempt
from gridpipe.tracks.drifting import ModuleDrift, module_drift
from gridpipe.tracks.information import PhaseInformation, phase_information
from gridpipe.tracks.observed import laps_of
from gridpipe.tracks.open_field import OpenFieldUnit
from gridpipe.tracks.parallel import ParallelTest, common_block, parallel_test
from gridpipe.tracks.relative import PhaseAgreement, compare_phases
from gridpipe.tracks.responses import LapOptions, Response
from gridpipe.tracks.slice_analysis import SliceOptions, require_inside_search


@dataclass(frozen=True, eq=False, kw_only=True)
class ModuleFit:
    """The joint fit of one module in one direction."""

    module: str
    direction: int
    #: One unit for each cell. The arrays list the cells in this order.
    units: list[str]
    #: ok, or why there is no fit.
    status: str = OK
    #: The common block, counted from 1.
    first_lap: int | None = None
    last_lap: int | None = None
    angle_deg: float = math.nan
    period_cm: float = math.nan
    phases_cm: Floats | None = None
    parallel: ParallelTest | None = None
    drift: ModuleDrift | None = None

    #: ok, or why `agreement` or `information` is missing.
    comparison_status: str = ""
    #: The units that are compared with the open field.
    tied_units: list[str] | None = None
    #: The period over the cells' mean scale in the open field, and the module's orientation there.
    scale_factor: float = math.nan
    orientation_deg: float = math.nan
    agreement: PhaseAgreement | None = None
    information: PhaseInformation | None = None


def fit_module(
    label: str,
    cells: Sequence[Response],
    open_field: Mapping[str, OpenFieldUnit],
    lap_options: LapOptions,
    options: SliceOptions,
) -> ModuleFit:
    """Fit a module in one direction. `cells` must hold one response for each distinct cell."""
    found = ModuleFit(module=label, direction=cells[0].direction, units=[each.unit.name for each in cells])
    with Attempt() as attempt:
        block, cells = _in_common_block(cells, lap_options)
        rates_hz = np.array([each.counts.rate_hz(block) for each in cells])
        found = _with_parallel_slices(found, cells, block, rates_hz, options)
        found = _with_comparison(found, rates_hz, open_field, options.seed)
    return replace(found, status=attempt.status)


def _in_common_block(cells: Sequence[Response], options: LapOptions) -> tuple[slice, list[Response]]:
    """Find the module's block, and the cells that were recorded through it and have enough spikes in it."""
    if len(cells) < 2:
        raise AnalysisError("only one cell has a fit")
    block, places = common_block(
        [each.counts for each in cells], options.block, [each.observed for each in cells]
    )
    recorded = [cells[place] for place in places]
    active = [each for each in recorded if len(each.spikes_in(block)) >= options.min_spikes]
    if len(active) < 2:
        raise AnalysisError("fewer than two cells have enough spikes in the module's block of laps")
    return block, active


def _with_parallel_slices(
    found: ModuleFit, cells: Sequence[Response], block: slice, rates_hz: Floats, options: SliceOptions
) -> ModuleFit:
    counts = [each.counts for each in cells]
    fitter = options.fitter(counts[0].x_cm)
    fits = fitter.joint(rates_hz)
    require_inside_search(fits[0])
    slices = [fit.slice for fit in fits]
    in_block = [laps_of(each, block) for each in counts]
    found = replace(
        found,
        units=[each.unit.name for each in cells],
        first_lap=block.start + 1,
        last_lap=block.stop,
        angle_deg=slices[0].angle_deg,
        period_cm=slices[0].period_cm,
        phases_cm=np.array([each.phase_cm for each in slices]),
        parallel=parallel_test(fitter, in_block, resamples=options.resamples, seed=options.seed),
    )
    if not options.drift_laps:
        return found
    shared = slice(max(each.observed.start for each in cells), min(each.observed.stop for each in cells))
    return replace(found, drift=module_drift(fitter, counts, slices, options.drift_laps, laps=shared))


def _with_comparison(
    found: ModuleFit, rates_hz: Floats, open_field: Mapping[str, OpenFieldUnit], seed: int
) -> ModuleFit:
    places = [place for place, unit in enumerate(found.units) if unit in open_field]
    tied = [open_field[found.units[place]] for place in places]
    with Attempt() as attempt:
        if len(tied) < 2 or found.phases_cm is None:
            raise AnalysisError("fewer than two cells are in a module of a tied open field")
        if len({each.label for each in tied}) > 1:
            raise AnalysisError("its cells are in several modules of the open field")
        # The open field's phases were measured against the template.
        lattice = tied[0].module.template.lattice
        phases = (found.phases_cm[places], found.period_cm, [each.member.phase_cm for each in tied], lattice)
        found = replace(
            found,
            tied_units=[each.member.unit.name for each in tied],
            scale_factor=found.period_cm / float(np.mean([each.member.lattice.scale_cm for each in tied])),
            orientation_deg=lattice.orientation_deg,
            agreement=compare_phases(*phases, seed=seed),
        )
        found = replace(found, information=phase_information(*phases, rates_hz[places], seed=seed))
    return replace(found, comparison_status=attempt.status)

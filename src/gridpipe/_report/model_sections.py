"""The sections on coverage and on the Fourier model, for one animal and arena."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridpipe._numerics.arrays import Floats
from gridpipe._report.sections import Section
from gridpipe._report.text import shown, with_error
from gridpipe.errors import OK
from gridpipe.plots import maps, models
from gridpipe.plots.style import module_style

if TYPE_CHECKING:
    from gridpipe._stages.coverage import Coverage, CoveringModule
    from gridpipe._stages.fourier import DescribedModule, Fourier
    from gridpipe._stages.modules import Modules

_COVERAGE_HEADER = (
    "module",
    "SD of period (%)",
    "SD of orientation (°)",
    "correlation length (cm)",
    "radius, simulated (m)",
    "radius, formula (m)",
    "cells needed",
    "recorded cells cover the arena",
)
_OWN_HEADER = (
    "module",
    "radius, as Sanzeni et al. (m)",
    "cells in phase clusters (%)",
    "radius, own phases (m)",
    "field diameter (periods)",
    "radius, own fields (m)",
    "height at their diameter (%)",
)
_FOURIER_HEADER = (
    *("module", "session", "unit", "frequency points"),
    *("amplitudes (Hz)", "phases (rad)", "R²", "from template (cm)"),
)


def coverage(stored: Coverage, clustered: Modules) -> Iterator[Section]:
    modules = [each for each in stored.modules if each.is_primary]
    if not modules:
        return
    settings = stored.parameters
    section = Section("Coverage", "coverage")
    section.text(
        "Cells of one module drift apart with distance, because their lattices differ. "
        f"The table gives the radius that {settings.cells} cells with each "
        f"module's spread cover with no gap in {settings.probability:.0%} of cases, "
        f"and the cells needed for a radius of {settings.range_m:g} m, "
        "with standard errors. Uneven fields add to the measured spread, so take the radius as a lower bound."
    )
    section.table(_COVERAGE_HEADER, map(_coverage_row, modules))
    if any(module.range for module in modules):
        section.text(
            "Sanzeni et al. (2016) assume uniform phases, and fields of 0.613 periods. Below, each is "
            "replaced in turn by the module's own. Crowded phases leave gaps in every unit cell, so "
            "the radius "
            "then depends on where the arena's centre lies among the fields, and can be 0. Crowding "
            "that is too "
            "weak to be found counts as none, and crowding in a sample from a few tetrodes need not be the "
            "module's. The field diameter is taken at a fifth of a field's height, less the map's smoothing."
        )
        section.table(_OWN_HEADER, [_own_row(module) for module in modules if module.range])
    for module in modules:
        warnings = "; ".join(filter(None, [module.coverage_warning, module.coverage_own_warning]))
        reason = warnings if module.coverage_status == OK else module.coverage_status
        if reason:
            section.text(f"Module {module.module}: {reason}.", "remark")
    if any(module.range for module in modules):
        scales_cm = {each.module: each.scale_cm for each in clustered.modules if each.is_primary}
        _coverage_figure(section, modules, scales_cm, settings.cells)
    yield section


def _coverage_figure(
    section: Section, modules: list[CoveringModule], scales_cm: dict[int, float], cells: int
) -> None:
    caption = "Points are simulations, and lines on the right are Eq. 8 of Sanzeni et al. (2016)."
    titles = ("Correlation along an axis", f"Coverage by {cells} cells")
    with section.figure(caption, *titles, columns=2, height_in=3, quick=True) as axes:
        for module in modules:
            if not module.range:
                continue
            scale_cm = scales_cm[module.module]
            length = module.correlation_length_cm / scale_cm
            style = module_style(module.module)
            models.plot_correlation(axes[0], module.range.variability, int(2 * length + 2), **style)
            models.plot_covering(
                axes[1],
                module.range.gaps,
                module.range.searched,
                cells,
                length,
                period_m=scale_cm / 100,
                **style,
            )
        axes[0].legend(title="module")


def _coverage_row(module: CoveringModule) -> tuple[object, ...]:
    left = f"no, {shown(100 * (1 - module.arena_covered_share), 2)}% is left"
    return (
        module.module,
        100 * module.sd_period,
        module.sd_orientation_deg,
        with_error(module.correlation_length_cm, module.correlation_length_se_cm),
        with_error(module.covered_radius_m, module.covered_radius_se_m),
        module.covered_radius_formula_m,
        with_error(module.cells_needed, module.cells_needed_se),
        "yes" if module.covers_arena else left,
    )


def _own_row(module: CoveringModule) -> tuple[object, ...]:
    return (
        module.module,
        with_error(module.covered_radius_m, module.covered_radius_se_m),
        100 * module.crowded_share,
        with_error(module.covered_radius_own_phases_m, module.covered_radius_own_phases_se_m),
        with_error(module.field_diameter, module.field_diameter_se),
        with_error(module.covered_radius_own_fields_m, module.covered_radius_own_fields_se_m),
        100 * module.field_paper_threshold,
    )


def fourier(stored: Fourier) -> Iterator[Section]:
    if stored.place_field is None:
        return
    section = Section("Hexagonal Fourier model", "fourier")
    section.text(
        "A grid is close to a sum of three waves, which are six points in the spectrum of its map. Where "
        "the waves have their crests gives a second measure of the phase, which needs no template."
    )
    caption = (
        "The place field is the mean of one grid from each module, all with a field at the centre, "
        "kept above 2/3 of its peak. Few modules leave side fields."
    )
    with section.figure(
        caption, "Frequency points", "Fit and phase", "The modules' place field", quick=True
    ) as axes:
        models.plot_frequency_points(
            axes[0], {module.module: module.frequency_points for module in stored.modules}
        )
        models.plot_fourier_fits(
            axes[1], {each.module: (each.r2, each.difference_cm) for each in stored.modules}
        )
        above_threshold = stored.place_field * (stored.place_field >= 2 / 3)
        maps.plot_map(axes[2], above_threshold, stored.bin_cm, "activity", vmin=0, vmax=1)
    rows = (row for module in stored.modules for row in _fourier_rows(module))
    section.table(_FOURIER_HEADER, rows, "Each cell's description")
    yield section


def _listed(values: Floats) -> str:
    return ", ".join(f"{each:.2f}" for each in values)


def _fourier_rows(module: DescribedModule) -> Iterator[tuple[object, ...]]:
    for place, unit in enumerate(module.units):
        yield (
            module.module,
            module.sessions[place],
            unit,
            " ".join(f"({_listed(each)})" for each in module.frequency_points[place]),
            _listed(module.amplitudes_hz[place]),
            _listed(module.phases_rad[place]),
            module.r2[place],
            module.difference_cm[place],
        )

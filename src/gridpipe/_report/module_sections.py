"""One section for each module: its phases, their tests and its spikes' scores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._report.module_spikes import add_spike_maps
from gridpipe._report.sections import Section
from gridpipe._report.text import cells_and_units, plural, shown
from gridpipe._stages.base.rows import by_key
from gridpipe.errors import OK
from gridpipe.plots import maps
from gridpipe.plots import phases as plots
from gridpipe.plots.style import note
from gridpipe.population.uniformity.anatomy import TissueProfile
from gridpipe.space.arena import Arena

if TYPE_CHECKING:
    from gridpipe._stages.controls import ControlledModule, Controls
    from gridpipe._stages.ltests import Ltests, TestedModule
    from gridpipe._stages.modules import Modules, StoredModule
    from gridpipe._stages.phase_errors import PhaseErrors
    from gridpipe._stages.phases import ModulePhases, Phases
    from gridpipe._stages.selection import Selection, SurvivingCells
    from gridpipe._stages.spike_maps import SpikeMaps
    from gridpipe.population.uniformity.pointprocess import LTest


@dataclass(frozen=True, eq=False)
class _Findings:
    module: StoredModule
    phases: ModulePhases
    tested: TestedModule
    survivors: SurvivingCells
    controls: ControlledModule


def each_module(
    modules: Modules,
    phases: Phases,
    ltests: Ltests,
    selection: Selection,
    controls: Controls,
    errors: PhaseErrors,
    spike_maps: SpikeMaps,
    arena: Arena,
    verdict_texts: Mapping[tuple[str, int], str],
) -> Iterator[Callable[[], Section]]:
    """For each module a function that draws its section."""
    pooled = {each.module: each for each in spike_maps.modules}
    errors_cm = {(cell.session, cell.unit): cell.phase_error_cm for cell in errors.cells}

    def draw(found: _Findings) -> Section:
        module = found.module
        kind = "Module" if module.is_primary else "Mean-shift module"
        size = cells_and_units(found.controls.n_unique or 0, len(module.units))
        title = f"{kind} {module.module}: {shown(module.scale_cm)} cm, {size}"
        section = Section(title, f"{module.method}-{module.module}", folded=not module.is_primary)
        section.text(
            verdict_texts.get(module.key, found.controls.verdict_text), f"verdict {found.controls.verdict}"
        )
        own_errors_cm = np.array([errors_cm.get(each, np.nan) for each in module.names])
        _phase_panels(section, found.phases, found.tested.unique_test, own_errors_cm)
        if found.tested.test:
            _controls(section, found)
        if module.is_primary:
            _control_panels(section, found)
            add_spike_maps(section, spike_maps, pooled[module.module], arena)
        section.add("cells", members=module.names)
        return section

    seen = []
    phased, tested = by_key(phases.modules), by_key(ltests.modules)
    survivors, controlled = by_key(selection.modules), by_key(controls.modules)
    for key, module in by_key(modules.modules).items():
        found = _Findings(module, phased[key], tested[key], survivors[key], controlled[key])
        # Where mean shift found the very same cells, its figures would be the same too.
        if found.module.names not in seen:
            seen.append(found.module.names)
            yield partial(draw, found)


def _phase_panels(section: Section, module: ModulePhases, test: LTest | None, errors_cm: Floats) -> None:
    test_titles = ("The L-test's statistic", "L function", "Pair correlation") if test else ()
    caption = (
        "Phases lie in the Voronoi cell; grey points are their periodic copies, "
        "and circles their bootstrap errors. The L-test's panels count each cell once. "
        "Where the L function lies above the grey band, more pairs are that close than chance gives. "
        "The pair correlation shows the same for each distance alone. The stacked rate is flat if the cells "
        "cover the arena evenly, and the template is the pattern from which the phases are measured."
    )
    with section.figure(caption, "Phases", *test_titles, "Stacked rate", "Template", quick=True) as axes:
        plots.plot_phases(axes[0], module.phases_cm, module.lattice, errors_cm)
        section.cells_at(axes[0], module.phases_cm, module.names)
        if test:
            plots.plot_null(axes[1], test)
            plots.plot_l(axes[2], test)
            plots.plot_pair_correlation(axes[3], test)
        maps.plot_map(axes[-2], module.stacked_rate, module.bin_cm, "rate over its mean", vmin=0)
        plots.plot_template(axes[-1], module.template)


def _controls(section: Section, found: _Findings) -> None:
    tested, controls = found.tested, found.controls
    unique_status = controls.unique_status
    notes = {
        "l_p_selection": f"{found.survivors.kept_share:.0%} of the simulated cells passed",
        "l_p_unique": f"{controls.n_unique} of {len(found.module.units)} units are distinct cells",
        "l_p_other_tetrodes": plural(controls.n_tetrodes or 0, "tetrode"),
        "l_p_probe": plural(controls.n_probe_blocks or 0, "block"),
        "band_p": (
            f"the strongest lie at {controls.band_deg:.0f}°, the ellipse at {found.module.ellipse_deg:.0f}°"
        ),
    }
    questions = (
        ("Are the cells' phases uniform? The verdict rests on this.", controls, "l_p_unique", unique_status),
        ("The same, corrected for the number of modules", controls, "l_p_unique_holm", unique_status),
        ("With every unit counted, also the parts and repeats of a cell", tested, "l_p", tested.l_status),
        ("The same, corrected for the number of modules", controls, "l_p_holm", tested.l_status),
        (
            "Against cells that passed the same selection",
            controls,
            "l_p_selection",
            controls.selection_status,
        ),
        ("On pairs from the same session only", controls, "l_p_same_session", controls.same_session_status),
        ("Is there a cluster within sessions?", controls, "session_cluster_p", controls.same_session_status),
        ("Against shifts of whole sessions", controls, "l_p_other_sessions", controls.other_sessions_status),
        ("Against shifts of whole tetrodes", controls, "l_p_other_tetrodes", controls.tetrode_status),
        ("Against shifts of shanks or stretches of depth", controls, "l_p_probe", controls.probe_status),
        ("Are cells of one tetrode closer in phase?", controls, "tetrode_p", controls.tetrode_status),
        ("Are neighbours on a shank closer in phase?", controls, "probe_p", controls.probe_status),
        ("Are cells of one session closer in phase?", controls, "session_p", controls.other_sessions_status),
        ("Does L leave its global envelope?", tested, "rank_p", unique_status),
        ("Does the J-test agree?", controls, "j_p", controls.second_tests_status),
        ("Do the phases lie in bands along an axis?", controls, "band_p", controls.second_tests_status),
    )
    rows = []
    for question, row, column, status in questions:
        p = getattr(row, column)
        why_missing = "too few pairs for a test" if status == OK else status
        rows.append((question, p, column, why_missing if np.isnan(p) else notes.get(column, " ")))
    section.add("heading", text="Controls")
    section.text(
        "Phases can seem to cluster because of how the cells were recorded and chosen. Each control repeats "
        "the L-test in a way that rules out one such cause, or tests for the cause itself. The null of a "
        "test is what chance alone would give."
    )
    section.table(("question", "p", "column", "note"), rows)


def _control_panels(section: Section, found: _Findings) -> None:
    controls, survivors = found.controls, found.survivors
    if not (found.tested.test and controls.j_test and controls.band_test):
        return
    caption = (
        "Selection can fake a cluster only where the chance of being kept varies over the unit "
        "cell. White points are the measured phases. The J function and the structure factor of bands are "
        "second tests of uniformity."
    )
    titles = ["Detection", "J function", "Bands"]
    if controls.tissue:
        titles.append("Phase against tissue")
        caption += " Where neighbours in tissue share their phase, their mean distance lies below its bar."
    with section.figure(caption, *titles, quick=True) as axes:
        if survivors.detection is None or survivors.axis_cm is None:
            note(axes[0], "Not simulated; see the table.")
        else:
            plots.plot_detection(
                axes[0], survivors.axis_cm, survivors.detection, found.phases.lattice, found.phases.phases_cm
            )
            section.cells_at(axes[0], found.phases.phases_cm, found.phases.names)
        plots.plot_j(axes[1], controls.j_test)
        plots.plot_bands(axes[2], controls.band_test)
        if controls.tissue:
            plots.plot_tissue(axes[3], TissueProfile(**vars(controls.tissue)))

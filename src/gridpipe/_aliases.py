"""Other import paths of public modules: short ones, such as `gridpipe.lattice`, and released ones.

The table serves Python through the finder below, and type checkers through `hatch_build.py`.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

ALIASES = {
    "gridpipe.arena": "gridpipe.space.arena",
    "gridpipe.lattice": "gridpipe.space.lattice",
    "gridpipe.tracking": "gridpipe.space.tracking",
    "gridpipe.bootstrap": "gridpipe.cells.bootstrap",
    "gridpipe.correlograms": "gridpipe.cells.correlograms",
    "gridpipe.gridness": "gridpipe.cells.grid_score",
    "gridpipe.lattice_fit": "gridpipe.cells.lattice_fit",
    "gridpipe.local_scores": "gridpipe.cells.local_scores",
    "gridpipe.ratemaps": "gridpipe.cells.ratemaps",
    "gridpipe.screening": "gridpipe.cells.screening",
    "gridpipe.spike_scores": "gridpipe.cells.spike_scores",
    "gridpipe.controls": "gridpipe.population.uniformity.controls",
    "gridpipe.modules": "gridpipe.population.grouping.clustering",
    "gridpipe.plots.shapes": "gridpipe.plots.cell_panels",
    "gridpipe.phases": "gridpipe.population.phases",
    "gridpipe.pointprocess": "gridpipe.population.uniformity.pointprocess",
    "gridpipe.repeats": "gridpipe.population.identity.repeats",
    "gridpipe.selection": "gridpipe.population.uniformity.selection",
    "gridpipe.coverage": "gridpipe.models.coverage",
    "gridpipe.fourier": "gridpipe.models.fourier",
    "gridpipe.fourier_cells": "gridpipe.models.fourier_cells",
    "gridpipe.module_coverage": "gridpipe.models.module_coverage",
    "gridpipe.models.fitting_error": "gridpipe.models.recorded_module",
    "gridpipe.space.intervals": "gridpipe.space.support",
    "gridpipe.population.anatomy": "gridpipe.population.uniformity.anatomy",
    "gridpipe.population.blocks": "gridpipe.population.uniformity.blocks",
    "gridpipe.population.controls": "gridpipe.population.uniformity.controls",
    "gridpipe.population.curation": "gridpipe.population.grouping.curation",
    "gridpipe.population.duplicates": "gridpipe.population.identity.duplicates",
    "gridpipe.population.dynamics": "gridpipe.population.uniformity.dynamics",
    "gridpipe.population.firing_style": "gridpipe.population.identity.firing_style",
    "gridpipe.population.membership": "gridpipe.population.grouping.membership",
    "gridpipe.population.modules": "gridpipe.population.grouping.clustering",
    "gridpipe.population.pointprocess": "gridpipe.population.uniformity.pointprocess",
    "gridpipe.population.repeats": "gridpipe.population.identity.repeats",
    "gridpipe.population.selection": "gridpipe.population.uniformity.selection",
    "gridpipe.population.shared_spikes": "gridpipe.population.identity.shared_spikes",
    "gridpipe.population.splits": "gridpipe.population.identity.splits",
    "gridpipe.population.verdict": "gridpipe.population.uniformity.verdict",
}


class AliasFinder:
    """Gives the module itself and not a copy, so that `isinstance` and old pickles work under both paths."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in ALIASES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = importlib.import_module(ALIASES[placeholder.__name__])

"""A simulated stand-in for the rat of Wennberg (2015), taken from spikes to L-tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.montecarlo import generator
from gridpipe._papers.thesis_reported import BOX_CM, KMEANS, SESSION_S, SESSIONS
from gridpipe.cells.lattice_fit import LatticeFit, fit_lattice
from gridpipe.cells.ratemaps import Occupancy, map_occupancy
from gridpipe.errors import AnalysisError
from gridpipe.population.phases import PhaseMatcher, Template, module_template, stacked_rate
from gridpipe.population.uniformity.pointprocess import LTest, l_test
from gridpipe.simulate.paths import foraging_path
from gridpipe.simulate.population import ModulePlan, PlantedCell, plant_cells
from gridpipe.simulate.spiking import bursty_spike_times
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.space.tracking import clean_positions

ARENA = Arena.rectangle(BOX_CM, BOX_CM)
SIMULATIONS = 1000
CLUSTER_SHARE = 0.5
CLUSTER_SD = 0.1
ELLIPTICITY = 1.15
#: The thesis tabulates no orientations and no strength of clustering, so these are our choice.
#: Its verdicts only say which modules get a cluster.
PLANS = tuple(
    ModulePlan(
        Lattice.hexagonal(reported.scale_cm, orientation_deg, ELLIPTICITY, ellipse_deg=45),
        reported.n_cells,
        cluster_share=CLUSTER_SHARE if float(reported.p) < 0.05 else 0.0,
        cluster_sd=CLUSTER_SD,
    )
    for reported, orientation_deg in zip(KMEANS, (7.5, -7.5, 7.5, -7.5), strict=True)
)


@dataclass(frozen=True, eq=False)
class RecordedCell:
    truth: PlantedCell
    occupancy: Occupancy
    spikes_s: Floats
    rate_map: Floats
    fit: LatticeFit


@dataclass(frozen=True, eq=False)
class FoundModule:
    cells: list[RecordedCell]
    #: The planted module, from 1, that most of the cells come from.
    planted: int
    template: Template
    phases_cm: Floats
    test: LTest
    stacked: Floats

    @property
    def phase_error_cm(self) -> float:
        """The median distance on the torus between measured and planted phases."""
        planted_cm = np.array([cell.truth.phase_cm for cell in self.cells])
        errors_cm = self.template.lattice.wrap(self.phases_cm - planted_cm)
        return float(np.median(np.linalg.norm(errors_cm, axis=1)))


def record_animal(
    seed: int, plans: Sequence[ModulePlan] = PLANS, sessions: int = SESSIONS
) -> list[RecordedCell]:
    """Record each cell in one session. A cell that no lattice fits is left out."""
    rng = generator(seed, "thesis animal")
    planted = plant_cells(ARENA, plans, 0, rng, tetrodes=12)
    recorded = []
    for session in range(sessions):
        time_s, xy_cm = foraging_path(ARENA, rng.uniform(*SESSION_S), rng)
        occupancy = map_occupancy(clean_positions(time_s, xy_cm, ARENA, align="none"), ARENA)
        for truth in planted[session::sessions]:
            spikes_s = bursty_spike_times(truth.cell, time_s, xy_cm, rng, truth.dynamics)
            rate_map = occupancy.rate_map(spikes_s)
            try:
                fit = fit_lattice(
                    rate_map, occupancy.bin_cm, smoothing_cm=occupancy.smoothing_cm, time_s=occupancy.time_s
                )
            except AnalysisError:
                continue
            recorded.append(RecordedCell(truth, occupancy, spikes_s, rate_map, fit))
    return recorded


def analyse_modules(
    cells: Sequence[RecordedCell], labels: Ints, seed: int, threads: int
) -> list[FoundModule]:
    """Analyse each labelled module, by rising scale. One with too few cells for an L-test is left out."""
    modules = []
    for label in np.unique(labels[labels > 0]):
        members = [cell for cell, own in zip(cells, labels, strict=True) if own == label]
        try:
            modules.append(_analyse(members, seed, threads))
        except AnalysisError:
            continue
    return modules


def _analyse(cells: list[RecordedCell], seed: int, threads: int) -> FoundModule:
    template = module_template(
        [cell.fit.lattice for cell in cells], [cell.fit.peak_covariance_cm2 for cell in cells]
    )
    phases_cm = np.array([_phase_cm(cell, template) for cell in cells])
    return FoundModule(
        cells=cells,
        planted=int(np.bincount([cell.truth.module for cell in cells]).argmax()),
        template=template,
        phases_cm=phases_cm,
        test=l_test(phases_cm, template.lattice, simulations=SIMULATIONS, seed=seed, threads=threads),
        stacked=stacked_rate([cell.rate_map for cell in cells]),
    )


def _phase_cm(cell: RecordedCell, template: Template) -> Floats:
    matcher = PhaseMatcher(template, cell.occupancy.defined, cell.occupancy.bin_cm)
    phases_cm, _ = matcher([cell.rate_map])
    return phases_cm[0]

"""The demo of a study: two groups of small animals. One has wider grids, and clustered phases."""

from collections.abc import Iterator

from gridpipe._cli.demo import position_lines, spike_lines
from gridpipe._numerics.montecarlo import generator
from gridpipe.simulate.paths import foraging_path
from gridpipe.simulate.population import ModulePlan, plant_cells
from gridpipe.simulate.sorting import record_units
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

STUDY_FOLDER = "data/study"
_BOX = Arena.rectangle(150, 150)
#: For each group: its smallest scale, and the share of each module's cells that lie in a cluster.
_GROUPS = {"control": (40.0, 0.0), "mutant": (48.0, 0.5)}
_ANIMALS_A_GROUP, _CELLS_A_MODULE, _OTHER_CELLS = 5, 8, 6
_RATIO, _SCATTER, _OFFSET_DEG = 1.42, 0.04, 7.5
_DURATION_S = 900


def study_files() -> Iterator[tuple[str, list[str]]]:
    """The names and the lines of the recordings that templates/study.tsv lists."""
    for group, (smallest_cm, cluster_share) in _GROUPS.items():
        for number in range(1, _ANIMALS_A_GROUP + 1):
            rng = generator(0, "study", group, number)
            scale_cm = smallest_cm * rng.lognormal(0, _SCATTER)
            lattices = [
                Lattice.hexagonal(scale_cm * factor, rng.normal(_OFFSET_DEG, 1), 1.05, rng.uniform(0, 180))
                for factor in (1, _RATIO * rng.lognormal(0, _SCATTER))
            ]
            plans = [ModulePlan(lattice, _CELLS_A_MODULE, cluster_share) for lattice in lattices]
            time_s, xy_cm = foraging_path(_BOX, _DURATION_S, rng)
            units = record_units(plant_cells(_BOX, plans, _OTHER_CELLS, rng, tetrodes=16), time_s, xy_cm, rng)
            tracked_cm = xy_cm + rng.normal(0, 0.03, xy_cm.shape)
            yield (
                f"{group}{number}_spikes.csv",
                list(spike_lines({each.name: each.spike_times_s for each in units})),
            )
            yield f"{group}{number}_positions.csv", position_lines("time_s,x_cm,y_cm", [time_s, tracked_cm])

"""Simulated modules in two conditions, with the change planted."""

from dataclasses import dataclass, replace

import numpy as np
from planted import BOX, session

from gridpipe import simulate
from gridpipe.conditions.comparison import Condition
from gridpipe.space import Arena, Lattice, Support

#: Cells are planted beyond the box, so that fields can move in from outside.
WORLD = Arena.rectangle(420, 420)


def turn(angle_deg):
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array([[cos, -sin], [sin, cos]])


@dataclass
class Moved:
    """A cell whose pattern went through x -> M x + c."""

    cell: simulate.Cell
    transform: np.ndarray
    shift_cm: np.ndarray

    def rate_hz(self, xy_cm):
        return self.cell.rate_hz((xy_cm - self.shift_cm) @ np.linalg.inv(self.transform).T)


def record(cells, day, rng):
    trains = [
        simulate.bursty_spike_times(each.cell, day.time_s, day.xy_cm, rng, each.dynamics) for each in cells
    ]
    return Condition(day.occupancy, trains)


def wandering(cells, time_s, xy_cm, scales_cm, share, rng, warps=None):
    """Each cell's spikes, while every module wanders on its own by this share of its scale."""
    displacements_cm = {
        module: simulate.wander(time_s, share * scale_cm, rng) + (warps[module - 1](xy_cm) if warps else 0)
        for module, scale_cm in enumerate(scales_cm, 1)
    }
    units = simulate.record_units(cells, time_s, xy_cm, rng, displacements_cm=displacements_cm)
    return [each.spike_times_s for each in sorted(units, key=lambda each: each.identity)]


def dealt(time_s, n_blocks, rng):
    """Equal blocks of time, dealt at random into two supports."""
    edges_s = np.linspace(time_s[0], time_s[-1], n_blocks + 1)
    blocks_s = rng.permutation(np.column_stack([edges_s[:-1], edges_s[1:]]))
    return [Support(each) for each in np.array_split(blocks_s, 2)]


def named(description):
    """The changes that a sentence names. An uneven stretch counts as a rescaling."""
    return {word for word in ("turned", "scaled", "shifted") if f"{word} by" in description}


def random_change(rng):
    """A lattice of 40 to 80 cm; any rotation and shift; a stretch of 0.7 to 1.4 along one axis or all."""
    lattice = Lattice.hexagonal(
        rng.uniform(40, 80), rng.uniform(0, 60), rng.uniform(1, 1.15), rng.uniform(0, 180)
    )
    factor, axis = rng.uniform(0.7, 1.4), turn(rng.uniform(0, 180))
    stretch = axis @ np.diag([factor, rng.choice([1, factor])]) @ axis.T
    transform = turn(rng.uniform(-180, 180)) @ stretch
    return lattice, transform, simulate.uniform_phases(Lattice(lattice.basis_cm @ transform.T), 1, rng)[0]


def two_conditions(
    lattice, transform, shift_cm, rng, n_cells=20, cluster_share=0.0, remap=False, arena=BOX, days=None
):
    """With `remap`, the second condition has other cells, whose phases are drawn in the same way."""
    plan = simulate.ModulePlan(lattice, n_cells, cluster_share=cluster_share)
    cells = simulate.plant_cells(WORLD, [plan], 0, rng)
    later = simulate.plant_cells(WORLD, [plan], 0, rng) if remap else cells
    moved = [replace(each, cell=Moved(each.cell, transform, shift_cm)) for each in later]
    first, second = days or rng.choice(12, 2, replace=False).tolist()
    return record(cells, session(first), rng), record(moved, session(second, arena), rng)

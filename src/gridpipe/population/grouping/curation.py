"""A lab's choices about single cells, and what they do to the other cells."""

import math
from collections.abc import Sequence

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.space.lattice import Lattice

#: A module answers to a scale and an orientation within about 10 % or 6 degrees.
_TOLERANCE = 0.1


def module_at(modules: Sequence[Lattice], scale_cm: float, orientation_deg: float | None) -> int:
    """The module, from 1, that has this scale and orientation; 0 if none has.

    Unlike a module's number, these still name it after others have come or gone.
    """

    def distance(module: Lattice) -> float:
        turn_deg = 0 if orientation_deg is None else (module.orientation_deg - orientation_deg + 30) % 60 - 30
        return math.hypot(math.log(module.scale_cm / scale_cm), math.radians(turn_deg))

    distances = [distance(module) for module in modules]
    return int(np.argmin(distances)) + 1 if min(distances, default=math.inf) <= _TOLERANCE else 0


def by_rising_scale(labels: Ints, scales_cm: Floats) -> dict[int, int]:
    """The new number for each label in use. 0 stays 0."""
    used = sorted(set(labels.tolist()) - {0}, key=lambda label: scales_cm[labels == label].mean())
    return {0: 0} | {label: number for number, label in enumerate(used, 1)}


def regrouped(before: Ints, after: Ints) -> Bools:
    """The cells that changed their module, or gained or lost one. Renumbering is no change."""
    pairs, counts = np.unique(np.column_stack([before, after]), axis=0, return_counts=True)
    successors = {0: 0}
    for old, new in pairs[np.argsort(-counts, kind="stable")].tolist():
        if old not in successors and new not in successors.values():
            successors[old] = new
    return np.array([successors.get(old) != new for old, new in zip(before, after, strict=True)], bool)

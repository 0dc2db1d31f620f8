"""Recognise a module in another analysis of the same recordings, by its lattice."""

from collections.abc import Mapping

import numpy as np

from gridpipe.space.lattice import Lattice

__all__: list[str] = []

#: This is 16 % in scale, or 8.6 degrees. Neighbouring modules, with scales 1.4 times apart, are at 0.34.
MAX_DISTANCE = 0.15


def lattice_distance(first: Lattice, second: Lattice) -> float:
    """The root mean square distance between corresponding lattice vectors, as a share of the scale."""
    # Which of the six vectors comes first is a convention, so try each.
    offsets_cm = [np.roll(first.vectors_cm, turn, axis=0) - second.vectors_cm for turn in range(6)]
    least_cm2 = np.square(offsets_cm).sum(axis=2).mean(axis=1).min()
    return float(np.sqrt(least_cm2 / (first.scale_cm * second.scale_cm)))


def match_lattices(known: Mapping[int, Lattice], found: Mapping[int, Lattice]) -> dict[int, int]:
    """For each known module that is found again, its number among the found. The closest pairs go first."""
    pairs = sorted((lattice_distance(known[old], found[new]), old, new) for old in known for new in found)
    matches: dict[int, int] = {}
    for distance, old, new in pairs:
        if distance <= MAX_DISTANCE and old not in matches and new not in matches.values():
            matches[old] = new
    return matches

"""Compare lattices with modules, and honour a lab's own names for the modules."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.population.features import lattice_features
from gridpipe.space.lattice import Lattice

_SCORE_BINS = 40


def is_near_any(
    lattice: Lattice, others: Sequence[Lattice], scale_weight: float, max_distance: float
) -> bool:
    centre, *rest = lattice_features([lattice, *others], scale_weight)
    return any(np.linalg.norm(each - centre) <= max_distance for each in rest)


def nearest(lattice: Lattice, others: Sequence[Lattice]) -> int:
    """The index of the most similar lattice."""
    return int(np.linalg.norm(lattice_features(others) - lattice_features([lattice]), axis=1).argmin())


def join_nearest(labels: Ints, lattices: Sequence[Lattice], scale_weight: float, max_distance: float) -> Ints:
    """Put each cell of label 0 in the nearest module, if it is near enough, and close gaps in the labels."""
    used = np.unique(labels[labels > 0])
    if not used.size:
        return labels
    features = lattice_features(lattices, scale_weight)
    centres = np.array([features[labels == label].mean(axis=0) for label in used])
    distances = np.linalg.norm(features[:, None] - centres, axis=2)
    by_distance = np.where(distances.min(axis=1) <= max_distance, distances.argmin(axis=1) + 1, 0)
    return np.where(labels > 0, np.searchsorted(used, labels) + 1, by_distance)


def score_counts(scores: Floats, decoy_scores: Floats, members: Sequence[int]) -> Floats:
    """(3, bins) from 0 to 1: the scores of members, of other counted units, and on the average decoy."""
    is_counted = np.isfinite(decoy_scores[:, 0])
    is_member = np.isin(np.arange(len(scores)), members)
    groups = (scores[is_member], scores[is_counted & ~is_member], decoy_scores[is_counted])
    counts = np.array([np.histogram(each, _SCORE_BINS, (0, 1))[0] for each in groups], float)
    counts[2] /= decoy_scores.shape[1]
    return counts


def impose(found: Ints, names: Sequence[str | None], features: Floats) -> tuple[Ints, dict[int, str]]:
    """Return labels by rising scale, and the lab's name for each module that has one.

    A cluster takes the name that over half of its cells carry, or else its own number if that is used as a
    name. Its unnamed cells stay together either way.
    """
    given = np.array([name or "" for name in names], dtype=object)
    if not any(given):
        return found, {}
    clusters = {int(label): Counter(given[found == label]).most_common(1)[0] for label in set(found) - {0}}
    taken = {
        label: name
        for label, (name, count) in clusters.items()
        if name and 2 * count > np.sum(found == label)
    }
    taken |= {
        label: str(label)
        for label in clusters
        if label not in taken and str(label) in set(given) - set(taken.values())
    }
    keys = [name or taken.get(label, int(label)) for name, label in zip(given, found, strict=True)]
    ranked = sorted(
        set(keys) - {0}, key=lambda key: (features[[each == key for each in keys], 0].mean(), str(key))
    )
    labels = np.array([ranked.index(key) + 1 if key else 0 for key in keys])
    return labels, {number: key for number, key in enumerate(ranked, 1) if isinstance(key, str)}

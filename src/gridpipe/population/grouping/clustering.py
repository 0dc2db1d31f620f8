"""Group cells into modules by their lattices (Wennberg 2015, section 4.3)."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints, require_positive
from gridpipe._numerics.montecarlo import generator
from gridpipe.errors import AnalysisError, InputError
from gridpipe.population.features import lattice_features
from gridpipe.population.grouping.curation import by_rising_scale
from gridpipe.space.lattice import Lattice

# scikit-learn and SciPy take seconds to load, and later stages need only `KMeansModules`.
if TYPE_CHECKING:
    from sklearn.cluster import KMeans

__all__ = ["KMeansModules", "kmeans_modules", "lattice_features", "meanshift_modules"]

_MAX_MODULES = 10
_RUNS = 10
_REPEATS = 10
_RESAMPLES = 20
#: Two groups are distinct if their centres lie this far apart (14 % in scale), beyond their own error...
_MIN_DISTANCE = 0.16
#: ...and this many standard deviations apart. Halving one Gaussian gives 2.7, and a flat spread 3.5.
_MIN_SEPARATION = 3.7
#: Small groups understate their spread, so it is pooled with this value, typical of real modules.
_TYPICAL_SD = 0.04
#: Lattices are finite, and on so few numbers the checks of scikit-learn are much of its work.
_UNCHECKED = {"assume_finite": True, "skip_parameter_validation": True}


@dataclass(frozen=True, eq=False)
class KMeansModules:
    """The result of `kmeans_modules`.

    Attributes
    ----------
    labels : Ints
        (n,): for each cell 1, 2, ... by rising scale, or 0 for a cell that is like no module.
    stable : bool
        Whether the best of 10 runs was the same 10 times in a row.
    silhouettes : Floats
        For k = 1, 2, ...: the silhouette, NaN for 1.
    distinct : Bools
        For k = 1, 2, ...: whether all pairs of the k groups are distinct.
    support : Floats
        For k = 1, 2, ...: the share of subsamples, of 80 % of the cells, in which k was chosen.
    """

    labels: Ints
    stable: bool
    silhouettes: Floats
    distinct: Bools
    support: Floats


def kmeans_modules(
    lattices: Sequence[Lattice],
    *,
    n_modules: int | str = "auto",
    scale_weight: float = 1.2,
    max_distance: float = 0.4,
    seed: int = 0,
) -> KMeansModules:
    """Group cells into modules by k-means++ on their `lattice_features`.

    Strays, such as false positives of the gridness test, must not found a module or bend one. So the centres
    come from cells in dense groups.

    Parameters
    ----------
    lattices : Sequence[Lattice]
        One lattice for each of n cells.
    n_modules : int | str, default "auto"
        The number of modules. `auto` takes the largest number, up to 10, at which all are distinct, or one.
    scale_weight : float, default 1.2
        The weight of the log of the scale, against orientation and shape.
    max_distance : float, default 0.4
        A cell further than this from every centre, in the features' space, is left unassigned.
    seed : int, default 0
        Seeds the random draws.

    Returns
    -------
    KMeansModules
        The labels, and the evidence for each number of modules.

    Raises
    ------
    InputError
        If `n_modules`, `max_distance` or `seed` is out of range.
    AnalysisError
        If there are fewer different lattices than modules.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, section 4.3.
    """
    from sklearn.metrics import silhouette_score

    require_positive("max_distance", max_distance)
    if n_modules != "auto" and not (isinstance(n_modules, int | np.integer) and n_modules >= 1):
        raise InputError(f"n_modules must be auto or a whole number of at least 1; got {n_modules!r}.")
    features = lattice_features(lattices, scale_weight)
    needed = 1 if n_modules == "auto" else int(n_modules)
    if len(np.unique(features, axis=0)) < needed:
        raise AnalysisError(f"{len(features)} cells cannot form {needed} modules")
    rng = generator(seed, "kmeans")
    # Sorting makes the result independent of the order of the cells.
    ordered = features[np.lexsort(features.T[::-1])]
    core = ordered[_in_dense_group(ordered, max_distance)]
    if len(np.unique(core, axis=0)) < needed:
        core = ordered

    partitions = _partitions(core, rng, _RUNS)
    distinct = np.array([all_distinct(core, labels) for labels in partitions])
    most_distinct = int(np.flatnonzero(distinct)[-1]) + 1
    k = most_distinct if n_modules == "auto" else needed
    repeats = [_kmeans(core, k, rng, _RUNS) for _ in range(_REPEATS)]
    best = min(repeats, key=lambda fit: fit.inertia_)
    labels = _nearest_centre(features, best.cluster_centers_, max_distance)
    return KMeansModules(
        labels=_by_rising_scale(labels, lattices),
        stable=all(fit.inertia_ <= best.inertia_ * (1 + 1e-9) + 1e-12 for fit in repeats),
        silhouettes=np.array([silhouette_score(core, each) if each.any() else np.nan for each in partitions]),
        distinct=distinct,
        support=_support(core, rng, len(partitions), most_distinct + 2),
    )


def _nearest_centre(features: Floats, centres: Floats, max_distance: float) -> Ints:
    """The index of each cell's nearest centre, or -1 if that is beyond `max_distance`."""
    from scipy.spatial.distance import cdist

    distances = cdist(features, centres)
    return np.where(distances.min(axis=1) <= max_distance, distances.argmin(axis=1), -1)


def _in_dense_group(features: Floats, max_distance: float) -> Bools:
    """Keep cells with close neighbours. The bar rises with the sample, because chance neighbours do."""
    from scipy.spatial.distance import cdist

    distances = cdist(features, features)
    neighbours = np.sum(distances <= max_distance / 2, axis=1) - 1
    return neighbours >= min(1 + len(features) // 50, neighbours.max())


def _kmeans(features: Floats, k: int, rng: np.random.Generator, runs: int) -> "KMeans":
    from sklearn import config_context
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(), config_context(**_UNCHECKED):
        warnings.simplefilter("ignore", ConvergenceWarning)
        return KMeans(k, n_init=runs, tol=0, random_state=int(rng.integers(2**31))).fit(features)


def _partitions(
    features: Floats, rng: np.random.Generator, runs: int, most: int = _MAX_MODULES
) -> list[Ints]:
    most = min(most, len(np.unique(features, axis=0)) // 2)
    whole = np.zeros(len(features), int)
    return [whole] + [_kmeans(features, k, rng, runs).labels_ for k in range(2, most + 1)]


def all_distinct(features: Floats, labels: Ints) -> bool:
    groups = [features[labels == label] for label in np.unique(labels)]
    for a, b in itertools.combinations(groups, 2):
        gap = b.mean(axis=0) - a.mean(axis=0)
        distance = np.linalg.norm(gap)
        residuals = np.concatenate([a - a.mean(axis=0), b - b.mean(axis=0)])
        # The split itself narrows both groups along the gap, so their spread across it is a floor.
        squares = max(np.sum((residuals @ gap / distance) ** 2), np.sum(residuals**2) / 4)
        sd = np.sqrt((squares + 2 * _TYPICAL_SD**2) / len(residuals))
        error = sd * np.sqrt(1 / len(a) + 1 / len(b))
        if distance - 2 * error < max(_MIN_DISTANCE, _MIN_SEPARATION * sd) or min(len(a), len(b)) < 2:
            return False
    return True


def _support(features: Floats, rng: np.random.Generator, n_candidates: int, most: int) -> Floats:
    sample_size = int(np.ceil(0.8 * len(features)))
    chosen = []
    for _ in range(_RESAMPLES):
        sample = features[rng.permutation(len(features))[:sample_size]]
        partitions = _partitions(sample, rng, 3, min(most, n_candidates))
        distinct = [all_distinct(sample, each) for each in partitions]
        chosen.append(np.flatnonzero(distinct)[-1])
    return np.bincount(chosen, minlength=n_candidates) / _RESAMPLES


def meanshift_modules(
    lattices: Sequence[Lattice], *, scale_weight: float = 1.2, bandwidth: float = 0.16, min_cells: int = 4
) -> Ints:
    """Group cells into modules by mean shift on their `lattice_features`.

    Parameters
    ----------
    lattices : Sequence[Lattice]
        One lattice for each of n cells.
    scale_weight : float, default 1.2
        The weight of the log of the scale, against orientation and shape.
    bandwidth : float, default 0.16
        The kernel's radius in the features' space. Cells further than this from every mode get 0.
    min_cells : int, default 4
        The cells of a smaller group get 0.

    Returns
    -------
    Ints
        (n,) labels 1, 2, ... by rising scale, or 0.

    Raises
    ------
    InputError
        If `bandwidth` is not positive.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, section 4.3.
    """
    from sklearn import config_context
    from sklearn.cluster import MeanShift

    require_positive("bandwidth", bandwidth)
    if not lattices:
        return np.zeros(0, int)
    features = lattice_features(lattices, scale_weight)
    ordered = features[np.lexsort(features.T[::-1])]
    # Starts in one mode all end at the same place, so a few hundred find every mode that matters.
    seeds = ordered[:: 1 + len(ordered) // 400]
    with config_context(**_UNCHECKED):
        modes = MeanShift(bandwidth=bandwidth, seeds=seeds).fit(ordered).cluster_centers_
    labels = _nearest_centre(features, modes, bandwidth)
    sizes = np.bincount(labels + 1)
    return _by_rising_scale(np.where(sizes[labels + 1] >= min_cells, labels, -1), lattices)


def _by_rising_scale(labels: Ints, lattices: Sequence[Lattice]) -> Ints:
    """Renumber labels from 1, and turn -1 into 0."""
    numbers = by_rising_scale(labels + 1, np.array([lattice.scale_cm for lattice in lattices]))
    return np.array([numbers[label + 1] for label in labels], dtype=int)

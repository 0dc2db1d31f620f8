"""Where a module's cells lie in the tissue, and what that does to their phases."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, as_points
from gridpipe._numerics.montecarlo import generator
from gridpipe.errors import AnalysisError, InputError
from gridpipe.population.phases import relative_phases
from gridpipe.population.uniformity.blocks import BlockTest, block_test, probe_test
from gridpipe.space.lattice import Lattice

__all__ = ["Anatomy", "AnatomyTests", "TissueProfile", "anatomy_tests", "tissue_profile"]

_EDGES_UM = (0, 50, 100, 200, 400, 800)
_PERMUTATIONS = 200


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Where each of n cells was recorded. A name means the same place in every session.

    Attributes
    ----------
    tetrodes, shanks : Sequence[str]
        (n,) names; empty where unknown.
    depths_um : Sequence[float]
        (n,) places along the shank, in micrometres; NaN where unknown.
    """

    tetrodes: Sequence[str]
    shanks: Sequence[str]
    depths_um: Sequence[float]


@dataclass(frozen=True)
class AnatomyTests:
    """The result of `anatomy_tests`. By default, nothing is known.

    Attributes
    ----------
    tetrodes, probe : BlockTest
        The tests with tetrodes as blocks, and with shanks and stretches of depth.
    tetrodes_are_shanks : bool
        Whether the tetrodes only name the shanks again, so that `probe` says all there is to say.
    n_located : int
        The number of cells that either test could place.
    """

    tetrodes: BlockTest = field(default_factory=BlockTest)
    probe: BlockTest = field(default_factory=BlockTest)
    tetrodes_are_shanks: bool = False
    n_located: int = 0


def _arrays(anatomy: Anatomy, n: int) -> tuple[np.ndarray, np.ndarray, Floats]:
    tetrodes, shanks = np.array(anatomy.tetrodes, dtype=str), np.array(anatomy.shanks, dtype=str)
    depths_um = np.array(anatomy.depths_um, dtype=float)
    if not tetrodes.shape == shanks.shape == depths_um.shape == (n,):
        raise InputError(f"anatomy must hold a tetrode, a shank and a depth for each of the {n} phases.")
    # Separate tetrodes share no axis of depth.
    if len(set(tetrodes) - {""}) > 1:
        depths_um[(tetrodes != "") & (shanks == "")] = np.nan
    return tetrodes, shanks, depths_um


def anatomy_tests(
    phases_cm: ArrayLike, lattice: Lattice, anatomy: Anatomy, *, simulations: int = 999, seed: int = 0
) -> AnatomyTests:
    """Run `block_test` on the cells with a tetrode, and `probe_test` on those with a shank or a depth.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases of distinct cells, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    anatomy : Anatomy
        Where they were recorded. Among several tetrodes, a depth without a shank is not used.
    simulations : int, default 999
        The number of patterns drawn under each null.
    seed : int, default 0
        Seeds the random draws.

    Returns
    -------
    AnatomyTests
        Both tests. One that the data cannot support says why.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), a length differs, or a setting is out of range.
    """
    points_cm = as_points("phases_cm", phases_cm)
    tetrodes, shanks, depths_um = _arrays(anatomy, len(points_cm))
    by_tetrode = block_test(points_cm, lattice, list(tetrodes), simulations=simulations, seed=seed)
    if by_tetrode.n_blocks < 2:
        why = "all cells are on one tetrode" if by_tetrode.n_blocks else "the tetrodes are not known"
        by_tetrode = replace(by_tetrode, status=why)
    probe = probe_test(points_cm, lattice, list(shanks), depths_um, simulations=simulations, seed=seed)
    named = tetrodes != ""
    on_probe = (shanks != "") | np.isfinite(depths_um)
    n_pairings = len(set(zip(tetrodes[named], shanks[named], strict=True)))
    are_shanks = bool(on_probe[named].all()) and n_pairings == len(set(shanks[named])) == by_tetrode.n_blocks
    n_located = probe.n_cells if are_shanks else max(probe.n_cells + np.sum(named & ~on_probe), named.sum())
    return AnatomyTests(by_tetrode, probe, are_shanks, int(n_located))


@dataclass(frozen=True, eq=False)
class TissueProfile:
    """The result of `tissue_profile`, for k classes of pairs from near to far.

    Attributes
    ----------
    labels : list[str]
        (k,): the classes, such as `50-100` in micrometres, or `same tetrode`.
    n_pairs : Ints
        (k,): the pairs in each.
    mean_cm : Floats
        (k,): their mean distance in phase.
    envelope_cm : Floats
        (2, k): its pointwise 2.5 % and 97.5 % points when the phases are dealt to the sites at random.
    """

    labels: list[str]
    n_pairs: Ints
    mean_cm: Floats
    envelope_cm: Floats


def _classes(anatomy: Anatomy, n: int, first: Ints, second: Ints) -> dict[str, Bools]:
    tetrodes, shanks, depths_um = _arrays(anatomy, n)
    apart_um = np.abs(depths_um[first] - depths_um[second])
    one_shank = shanks[first] == shanks[second]
    on_shanks = (shanks[first] != "") & (shanks[second] != "")
    on_tetrodes = (tetrodes[first] != "") & (tetrodes[second] != "") & ~on_shanks & np.isnan(apart_um)
    one_tetrode = tetrodes[first] == tetrodes[second]
    classes = {"same tetrode": on_tetrodes & one_tetrode}
    for low, high in pairwise(_EDGES_UM):
        classes[f"{low}-{high}"] = one_shank & (low <= apart_um) & (apart_um < high)
    classes[f"{_EDGES_UM[-1]}+"] = one_shank & (apart_um >= _EDGES_UM[-1])
    classes["same shank"] = on_shanks & one_shank & np.isnan(apart_um)
    classes["other shank"] = on_shanks & ~one_shank
    classes["other tetrode"] = on_tetrodes & ~one_tetrode
    return {label: chosen for label, chosen in classes.items() if chosen.any()}


def tissue_profile(
    phases_cm: ArrayLike, lattice: Lattice, anatomy: Anatomy, *, seed: int = 0
) -> TissueProfile:
    """Average the distance in phase over pairs of cells, by their distance in the tissue.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases of distinct cells, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    anatomy : Anatomy
        Where they were recorded.
    seed : int, default 0
        Seeds the 200 permutations.

    Returns
    -------
    TissueProfile
        The classes that hold a pair.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), or a length differs.
    AnalysisError
        If the pairs fall into fewer than two classes.
    """
    points_cm = as_points("phases_cm", phases_cm)
    n = len(points_cm)
    first, second = np.triu_indices(n, 1)
    classes = _classes(anatomy, n, first, second)
    if len(classes) < 2:
        raise AnalysisError("no pairs at different distances in the tissue are known")
    pairs = [(first[chosen], second[chosen]) for chosen in classes.values()]
    distances_cm = np.linalg.norm(relative_phases(points_cm, lattice), axis=2)

    def means_cm(order: Ints) -> Floats:
        return np.array([distances_cm[order[one], order[other]].mean() for one, other in pairs])

    rng = generator(seed, "sites")
    null_cm = [means_cm(rng.permutation(n)) for _ in range(_PERMUTATIONS)]
    return TissueProfile(
        labels=list(classes),
        n_pairs=np.array([one.size for one, _ in pairs]),
        mean_cm=means_cm(np.arange(n)),
        envelope_cm=np.quantile(null_cm, [0.025, 0.975], axis=0),
    )

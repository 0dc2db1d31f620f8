"""Which of the ways to lay one lattice on another carries the cells' phases along."""

import itertools
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints, closed_phases
from gridpipe._numerics.montecarlo import generator, p_value

WAVES = np.array([(1, 0), (0, 1), (1, 1)])
#: Every relabelling of a lattice's basis by its neighbouring vectors.
_RELABELLINGS = np.array(
    [
        each
        for each in np.reshape(list(itertools.product((-1, 0, 1), repeat=4)), (-1, 2, 2))
        if round(abs(np.linalg.det(each))) == 1
    ]
)
#: A way counts if it distorts by no more than this many times the least.
_MORE_DISTORTION = 1.25
#: Another way stays open unless the best is this many times likelier.
_DECISIVE_ODDS = 50
#: Measured phases are never more coherent than this.
_MAX_COHERENCE = 0.98
#: With fewer cells, no permutation test can reach 5 %.
MIN_TESTABLE = 4
_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Correspondence:
    """New fractions = old fractions @ relabelling + shift."""

    relabelling: Ints
    shift: Floats
    coherence: float
    #: M, for column vectors.
    transform: Floats

    @property
    def is_mirror(self) -> bool:
        return bool(np.linalg.det(self.transform) < 0)


@dataclass(frozen=True, eq=False)
class Matching:
    chosen: Correspondence
    #: The most coherent of the other ways.
    rival: Correspondence
    #: Whether the phases rule the rival out.
    is_settled: bool
    p: float


def transform_of(old_basis_cm: Floats, new_basis_cm: Floats, relabelling: Ints) -> Floats:
    return np.swapaxes(np.linalg.inv(old_basis_cm) @ relabelling @ new_basis_cm, -1, -2)


def rotation_deg(transform: Floats) -> Floats:
    """The rotation in the polar decomposition of (..., 2, 2) matrices."""
    sine = transform[..., 1, 0] - transform[..., 0, 1]
    return np.degrees(np.arctan2(sine, transform[..., 0, 0] + transform[..., 1, 1]))


def _phasors(fractions: Floats) -> Floats:
    return np.exp(2j * np.pi * fractions @ WAVES.T)


def _common_shift(mean_phasors: Floats) -> tuple[Floats, Floats]:
    """For (..., 3) means of the residuals' phasors, their mean on the torus and the resultant length."""
    shift = closed_phases(mean_phasors) / (2 * np.pi)
    return shift, np.mean((mean_phasors * _phasors(shift).conj()).real, axis=-1)


def match_phases(
    old: Floats, new: Floats, old_basis_cm: Floats, new_basis_cm: Floats, permutations: int, seed: int
) -> Matching:
    """`old` and `new` are the same cells' (n, 2) fractions in the two bases."""
    transforms = transform_of(old_basis_cm, new_basis_cm, _RELABELLINGS)
    distortions = np.linalg.cond(transforms)
    allowed = np.flatnonzero(distortions <= _MORE_DISTORTION * distortions.min())
    # Rotations and mirror images can differ in distortion, and each needs its rivals.
    for sign in (1, -1):
        alike = np.flatnonzero(np.sign(np.linalg.det(transforms)) == sign)
        allowed = np.union1d(allowed, alike[np.argsort(distortions[alike], kind="stable")[:6]])
    carried = _phasors(old @ _RELABELLINGS[allowed]).conj()
    found = _phasors(new)

    def fits(order: Ints) -> tuple[Floats, Floats]:
        return _common_shift(np.einsum("wcj,cj->wj", carried, found[order]) / len(order))

    shifts, coherences = fits(np.arange(len(new)))
    rng = generator(seed, "identities")
    null = [fits(rng.permutation(len(new)))[1].max() for _ in range(permutations)]
    p = p_value(coherences.max(), null)
    ways = [
        Correspondence(_RELABELLINGS[index], shift, float(coherence), transforms[index])
        for index, shift, coherence in zip(allowed, shifts, coherences, strict=True)
    ]

    # For Gaussian residuals of unknown size, the likelihood goes as this power of their variance.
    scatter = 1 - np.minimum(coherences, _MAX_COHERENCE)
    is_open = (len(new) - 1) * np.log(scatter / scatter.min()) < np.log(_DECISIVE_ODDS)
    if p > _LEVEL and len(new) > MIN_TESTABLE:
        is_open[:] = True
    # Where the phases leave a choice, it falls on the least change.
    chosen = min(
        itertools.compress(ways, is_open),
        key=lambda way: (way.is_mirror, np.linalg.norm(way.transform - np.eye(2))),
    )
    rivals = [way for way in ways if way is not chosen and not way.is_mirror]
    rival = max(rivals, key=lambda way: way.coherence)
    return Matching(chosen, rival, not is_open[ways.index(rival)], p)

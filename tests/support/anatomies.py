"""Phases that depend on tetrodes, depth or sessions, and the verdict on them. Lengths are in scales."""

from dataclasses import dataclass, replace

import numpy as np

from gridpipe import simulate
from gridpipe._stages import controls
from gridpipe._store.records import taken_from
from gridpipe.cells.unit import Unit, UnitId
from gridpipe.population import Member, Module
from gridpipe.population.uniformity.anatomy import Anatomy
from gridpipe.population.uniformity.assessment import Standards, assess, l_tests
from gridpipe.population.uniformity.survivors import Survivors
from gridpipe.space import Site, Support
from gridpipe.space.lattice import Lattice

LATTICE = Lattice.hexagonal(1, 10, 1.15, 40)
MEASUREMENT_SD = 0.025


@dataclass
class Sample:
    phases: np.ndarray
    anatomy: Anatomy
    sessions: np.ndarray


def sites(rng, n=50, tetrodes=0, shanks=0, length_um=2000, sessions=1):
    """Uniform phases at random sites. The tetrodes' yields are uneven."""
    anatomy = Anatomy([""] * n, [""] * n, np.full(n, np.nan))
    if tetrodes:
        chosen = rng.choice(tetrodes, n, p=rng.dirichlet(np.full(tetrodes, 3)))
        anatomy = replace(anatomy, tetrodes=chosen.astype(str))
    if shanks:
        on = rng.integers(shanks, size=n).astype(str)
        anatomy = replace(anatomy, shanks=on, depths_um=rng.uniform(0, length_um, n))
    return Sample(simulate.uniform_phases(LATTICE, n, rng), anatomy, rng.integers(sessions, size=n))


def _around(rng, sample, centres, sd):
    return replace(sample, phases=centres + rng.normal(0, sd, centres.shape))


def _shared(rng, labels):
    codes = np.unique(labels, return_inverse=True)[1]
    return simulate.uniform_phases(LATTICE, codes.max() + 1, rng)[codes]


def by_tetrode(rng, sd, **layout):
    sample = sites(rng, **layout)
    return _around(rng, sample, _shared(rng, sample.anatomy.tetrodes), sd)


def patches(rng, size_um, sd, across_shanks=False, **layout):
    """Patches of random lengths, whose edges fall anywhere."""
    sample = sites(rng, **layout)
    shanks = np.array(sample.anatomy.shanks, int) * (not across_shanks)
    edges_um = np.cumsum(rng.gamma(4, size_um / 4, 2000)) - 10 * size_um
    patch = np.searchsorted(edges_um, sample.anatomy.depths_um + 10_000 * shanks)
    return _around(rng, sample, _shared(rng, patch), sd)


def _along_depth(rng, sample, moved):
    centres = _shared(rng, sample.anatomy.shanks)
    for shank in np.unique(sample.anatomy.shanks):
        own = sample.anatomy.shanks == shank
        centres[own] += moved(sample.anatomy.depths_um[own])
    return _around(rng, sample, centres, 0.05)


def wandering(rng, length_scale_um, **layout):
    """Phase is a random walk in depth, whose SD is a quarter of the scale after `length_scale_um`."""

    def moved(depths_um):
        walk = np.cumsum(
            rng.normal(0, 0.25 / np.sqrt(length_scale_um), (int(depths_um.max()) + 1, 2)), axis=0
        )
        return walk[depths_um.astype(int)]

    return _along_depth(rng, sites(rng, **layout), moved)


def gradient(rng, period_um, **layout):
    """Phase moves steadily with depth, by one scale in `period_um`."""

    def moved(depths_um):
        angle = rng.uniform(0, 2 * np.pi)
        return np.outer(depths_um / period_um, [np.cos(angle), np.sin(angle)])

    return _along_depth(rng, sites(rng, **layout), moved)


def cluster(rng, **layout):
    """Half of the cells lie in one cluster, wherever and whenever they were recorded."""
    sample = sites(rng, **layout)
    phases = simulate.clustered_phases(LATTICE, len(sample.phases), rng, share=0.5, sd=0.1)
    return replace(sample, phases=rng.permutation(phases))


def by_session(rng, sd, **layout):
    sample = sites(rng, **layout)
    return _around(rng, sample, _shared(rng, sample.sessions), sd)


def shifted_cluster(rng, **layout):
    """Each session has a cluster, at a phase of its own."""
    sample = cluster(rng, **layout)
    return replace(sample, phases=sample.phases + _shared(rng, sample.sessions))


def assessment_of(sample, rng, simulations=99):
    """Measure the phases with noise, and assess them as the workflow does, but without selection."""
    phases = sample.phases + rng.normal(0, MEASUREMENT_SD, sample.phases.shape)
    anatomy = sample.anatomy
    sites = map(Site, anatomy.tetrodes, anatomy.shanks, anatomy.depths_um)
    members = []
    for number, (day, site, phase) in enumerate(zip(sample.sessions, sites, phases, strict=True)):
        name = UnitId(str(day), str(number))
        unit = Unit(id=name, support=Support.everything(), site=site, _read_spikes=list)
        members.append(Member(session=None, unit=unit, lattice=LATTICE, phase_cm=phase, cell=name))
    module = Module(units=tuple(members), lattice=LATTICE)
    draws = {"simulations": simulations, "seed": int(rng.integers(2**31))}
    (found,) = assess(
        [module],
        {module.key: l_tests(module, **draws)},
        {module.key: Survivors(status="no spikes")},
        taken_from(controls.Settings(), Standards, **draws),
    )
    return found

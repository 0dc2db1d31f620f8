"""Each cell's rate over the module's unit cell, and what its spikes say about where the pattern lies.

The log of a rate is a constant plus nine waves of the lattice, with free amplitudes and phases. Spikes are
weighed against those that this rate predicts along the actual path, so neither the path nor the distribution
of the cells' phases pulls the estimate any way.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.population.displacement.steps import Steps, grouping
from gridpipe.space.lattice import WAVE_ORDERS, Lattice

#: The unit cell is cut into this many nodes along each lattice vector.
SIDE = 24
N_NODES = SIDE**2
#: (nodes, 2), as fractions of the lattice vectors.
NODES = np.mgrid[:SIDE, :SIDE].reshape(2, -1).T / SIDE
#: Beyond the three shortest, the waves shape the fields, whose misfit would pass for a warp.
_ANGLES_RAD = 2 * np.pi * NODES @ WAVE_ORDERS.T
_WAVES = np.column_stack([np.cos(_ANGLES_RAD), np.sin(_ANGLES_RAD)])
_DESIGN = np.insert(_WAVES, 0, 1, axis=1)
_DESIGN_PRODUCTS = (_DESIGN[:, :, None] * _DESIGN[:, None]).reshape(N_NODES, -1)
#: The prior's precision for the constant and for each wave. It keeps a cell with few spikes flat.
_RIDGE = np.append(1e-6, np.tile(np.repeat([4.0, 50.0, 50.0], 3), 2))
_MAX_CHANGE = 0.6
#: Until it is measured, a cell's spikes are taken to vary this many times as much as Poisson counts.
_USUAL_DISPERSION = 4.0


def nodes_at(xy_cm: Floats, lattice: Lattice) -> Ints:
    """The node nearest to each of (n, 2) positions within the pattern."""
    along = np.rint(xy_cm @ np.linalg.inv(lattice.basis_cm) * SIDE).astype(np.intp) % SIDE
    return along[:, 0] * SIDE + along[:, 1]


@dataclass(frozen=True, eq=False)
class Tuning:
    """In the methods, `nodes` says where in the pattern the animal is at each step."""

    steps: Steps
    lattice: Lattice
    #: (cells, 19): the constant, and then the waves' cosines and sines.
    coefficients: Floats
    #: (cells,): one over each cell's dispersion.
    weights: Floats
    #: (steps,): the factor by which all cells fire more than usual. A step with a gain of 0 does not count.
    gains: Floats

    @classmethod
    def flat(cls, steps: Steps, lattice: Lattice) -> Tuning:
        coefficients = np.zeros((steps.n_cells, _DESIGN.shape[1]))
        return cls(
            steps, lattice, coefficients, np.full(steps.n_cells, 1 / _USUAL_DISPERSION), np.ones(len(steps))
        )

    def counting(self, is_counted: Bools) -> Tuning:
        return replace(self, gains=is_counted.astype(float))

    @property
    def _n_spikes(self) -> Floats:
        """For each entry, those that count."""
        return self.steps.n_spikes * (self.gains > 0)[self.steps.step]

    @cached_property
    def _rate_hz(self) -> Floats:
        """(cells, nodes)."""
        return np.exp(self.coefficients @ _DESIGN.T)

    @cached_property
    def _slopes(self) -> Floats:
        """(2, cells, nodes): how the log of the rate changes as the pattern moves along x and y, per cm."""
        wave_vectors = WAVE_ORDERS @ self.lattice.wave_vectors_rad_cm[:2]
        turned = np.column_stack([np.sin(_ANGLES_RAD), -np.cos(_ANGLES_RAD)])
        return self.coefficients[:, 1:] * np.tile(wave_vectors.T, 2)[:, None] @ turned.T

    @cached_property
    def _pulls(self) -> Floats:
        """(2, cells, nodes): the weighted slope that a second of expected spikes would add up to."""
        return self._slopes * (self._rate_hz * self.weights[:, None])

    @cached_property
    def _information(self) -> Floats:
        """(2, 2, cells, nodes): Fisher's information about the displacement, per second."""
        return self._pulls[:, None] * self._slopes

    def refitted(self, nodes: Ints, rounds: int) -> Tuning:
        """Take Newton steps towards the best rates."""
        steps = self.steps
        entries = steps.cell * N_NODES + nodes[steps.step]
        counts = np.bincount(entries, self._n_spikes, steps.n_cells * N_NODES).reshape(-1, N_NODES)
        by_batch_s = [np.bincount(nodes, each, N_NODES) for each in steps.exposure_s * self.gains]
        time_s = np.array(by_batch_s)[steps.batch]
        coefficients = self.coefficients.copy()
        for _ in range(rounds):
            shape_s = np.exp(coefficients[:, 1:] @ _WAVES.T) * time_s
            mean_hz = (counts.sum(axis=1) + 1e-3) / (shape_s.sum(axis=1) + 1)
            coefficients[:, 0] = np.log(mean_hz)
            expected = shape_s * mean_hz[:, None]
            curvature = (expected @ _DESIGN_PRODUCTS).reshape(-1, _RIDGE.size, _RIDGE.size) + np.diag(_RIDGE)
            gradient = (counts - expected) @ _DESIGN - _RIDGE * coefficients
            change = np.linalg.solve(curvature, gradient[..., None])[..., 0]
            coefficients += change / np.maximum(np.abs(change).max(axis=1, keepdims=True) / _MAX_CHANGE, 1)
        return replace(self, coefficients=coefficients)

    def regained(self, nodes: Ints) -> Tuning:
        """Fit the gain in each block. Cells of like phase would pass a shared gain off as a movement."""
        steps = self.steps
        expected = self.counting(self.gains > 0).expected_spikes(nodes)
        fired = np.bincount(steps.step, self._n_spikes * self.weights[steps.cell], len(steps))
        gains = (np.bincount(steps.block, fired) + 1) / (np.bincount(steps.block, expected) + 1)
        return replace(self, gains=gains[steps.block] * (self.gains > 0))

    def reweighted(self, nodes: Ints, windows: Any) -> Tuning:
        """Weigh each cell by how much its say scatters between windows, against what Poisson spikes give."""
        scatter = np.sum(self.cell_scores(nodes, windows) ** 2, axis=(1, 2))
        promised = np.einsum("cwii->c", self.cell_information(nodes, windows))
        dispersion = np.maximum(scatter / np.maximum(promised * self.weights, 1e-12), 1)
        # A cell that outweighs the others is fitted closely, so its own figure alone would flatter it.
        return replace(self, weights=2 / (dispersion + np.median(dispersion)))

    def sharpness(self) -> float:
        """How deep the cells' patterns are: the sum of each one's weakest wave."""
        cosines, sines = np.split(self.coefficients[:, 1:], 2, axis=1)
        return float(np.hypot(cosines, sines)[:, :3].min(axis=1).sum())

    def _summed(self, table: Floats, nodes: Ints) -> Floats:
        """(steps, ...): a (..., cells, nodes) table of rates, summed over the cells and a step's time."""
        parts = (
            table[..., cells, :].sum(axis=-2)[..., nodes] * time_s
            for cells, time_s in self.steps.batches(self.gains)
        )
        return np.moveaxis(reduce(np.add, parts), -1, 0)

    def expected_spikes(self, nodes: Ints) -> Floats:
        """(steps,): of all cells together, each with its weight."""
        return self._summed(self._rate_hz * self.weights[:, None], nodes)

    def _integrated(self, table: Floats, nodes: Ints, features: Any) -> Floats:
        """(cells, features, ...): such a table for each cell, summed along the path with each feature."""
        total = np.empty((*table.shape[:-1], features.shape[1]))
        for cells, time_s in self.steps.batches(self.gains):
            total[..., cells, :] = table[..., cells, :] @ _dense(
                (grouping(nodes, N_NODES).T * time_s) @ features
            )
        return np.moveaxis(total, (-2, -1), (0, 1))

    def _spike_slopes(self, nodes: Ints) -> Floats:
        """(2, entries)."""
        steps = self.steps
        slopes = self._slopes.reshape(2, -1).take(steps.cell * N_NODES + nodes[steps.step], axis=1)
        return slopes * (self._n_spikes * self.weights[steps.cell])

    def step_scores(self, nodes: Ints) -> tuple[Floats, Floats]:
        """For each step, the (2,) gradient of the log likelihood by the displacement, and its information."""
        fired = np.column_stack(
            [np.bincount(self.steps.step, each, len(nodes)) for each in self._spike_slopes(nodes)]
        )
        return fired - self._summed(self._pulls, nodes), self._summed(self._information, nodes)

    def cell_scores(self, nodes: Ints, features: Any) -> Floats:
        """(cells, features, 2): each cell's part of that gradient, summed with (steps, features) weights."""
        fired = np.stack(
            [_dense(self.steps.by_cell(each) @ features) for each in self._spike_slopes(nodes)], axis=-1
        )
        return fired - self._integrated(self._pulls, nodes, features)

    def cell_information(self, nodes: Ints, features: Any) -> Floats:
        """(cells, features, 2, 2), likewise."""
        return self._integrated(self._information, nodes, features)

    @cached_property
    def _spike_waves(self) -> Floats:
        """(steps, 18): the waves of the cells that fired in each step, summed."""
        return self.steps.by_cell(self.steps.n_spikes).T @ (self.coefficients[:, 1:] * self.weights[:, None])

    def step_likelihood(self, nodes: Ints) -> Floats:
        """(steps,): the weighted log likelihood, but for a term that no displacement changes."""
        expected = self.expected_spikes(nodes)
        return np.sum(self._spike_waves * _WAVES[nodes], axis=1) - expected

    def shift_likelihood(self, nodes: Ints) -> Floats:
        """(blocks, nodes): how much better than flat rates the pattern fits, if it lay further off by a node.

        Every step counts here, and each block has the gain that suits it best.
        """
        steps, blocks = self.steps, grouping(self.steps.block, self.steps.block[-1] + 1)
        cosines, sines = np.split(self._spike_waves, 2, axis=1)
        amplitudes = blocks.T @ ((cosines - 1j * sines) * np.exp(1j * _ANGLES_RAD)[nodes])
        in_pattern = (amplitudes @ np.exp(-1j * _ANGLES_RAD).T).real
        expected = np.zeros(in_pattern.shape)
        for cells, time_s in steps.batches():
            visits_s = np.bincount(steps.block * N_NODES + nodes, time_s, expected.size).reshape(
                -1, SIDE, SIDE
            )
            total_hz = (self.weights[cells] @ self._rate_hz[cells]).reshape(SIDE, SIDE)
            expected += np.fft.irfft2(np.fft.rfft2(visits_s) * np.fft.rfft2(total_hz).conj()).reshape(
                -1, N_NODES
            )
        fired = (steps.by_cell(steps.n_spikes) @ blocks).toarray().T * self.weights
        if_flat = fired @ (np.log(self._rate_hz.mean(axis=1)) - self.coefficients[:, 0])
        gains = expected / expected.mean(axis=1, keepdims=True)
        return in_pattern - if_flat[:, None] - fired.sum(axis=1, keepdims=True) * np.log(gains)


def _dense(matrix: Any) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()

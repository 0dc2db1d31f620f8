"""A displacement that is one vector for each window of time, plus a smooth field over the arena."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.population.displacement.steps import Steps, grouping
from gridpipe.population.displacement.tuning import Tuning, nodes_at

#: The first modes are linear. They correct the lattice, and are no part of the warp.
N_LINEAR = 2
_N_BENT = 18
#: The modes are the smoothest mixes of Gaussians on a square grid, whose SD is this share of the arena.
_GRID, _WIDTH = 7, 0.2
#: The SDs of the priors, as shares of the scale: for a window's vector, and for the strongest mode.
_WINDOW_SD, _MODE_SD = 0.2, 0.1


@dataclass(frozen=True, eq=False)
class Modes:
    """Smooth patterns over the arena, orthonormal over the bins that have a rate, and with a mean of 0."""

    #: (flat bins, modes).
    values: Floats
    #: (modes,): the SD of each one's prior, as a share of the scale.
    sd: Floats

    @property
    def linear(self) -> Modes:
        return Modes(self.values[:, :N_LINEAR], self.sd[:N_LINEAR])


def modes_of(occupancy: Occupancy) -> Modes:
    xy = occupancy.centres_cm.reshape(-1, 2)
    defined = occupancy.defined.ravel()
    xy = xy / max(np.ptp(xy, axis=0).max(), occupancy.bin_cm)
    centres = np.stack(np.meshgrid(*np.linspace(xy.min(axis=0), xy.max(axis=0), _GRID).T), axis=-1).reshape(
        -1, 2
    )
    bumps = np.exp(-np.sum((xy[:, None] - centres) ** 2, axis=2) / (2 * _WIDTH**2))
    affine = np.insert(xy, 0, 1, axis=1)
    bent = bumps - affine @ np.linalg.lstsq(affine[defined], bumps[defined], rcond=None)[0]

    def principal(patterns: Floats, n: int) -> tuple[Floats, Floats]:
        variances, axes = np.linalg.eigh(patterns[defined].T @ patterns[defined] / defined.sum())
        sds = np.sqrt(np.maximum(variances[::-1][:n], 1e-12))
        return patterns @ axes[:, ::-1][:, :n] / sds, sds / sds[0]

    linear, bent_modes = principal(xy - xy[defined].mean(axis=0), N_LINEAR), principal(bent, _N_BENT)
    return Modes(np.hstack([linear[0], bent_modes[0]]), _MODE_SD * np.append(linear[1], bent_modes[1]))


@dataclass(frozen=True, eq=False)
class Equations:
    """The Newton equations of a `Displacement`, window by window. The modes count as 2 m numbers."""

    #: (windows, 2) and (windows, 2 m).
    shift_scores: Floats
    mode_scores: Floats
    #: (windows, 2, 2), without the prior, and the inverse with it.
    shift_information: Floats
    shift_covariance: Floats
    #: (windows, 2, 2 m): how much of a change of the modes a window's vector can make up for.
    coupling: Floats
    #: (2 m, 2 m): the covariance of the modes, with the windows' vectors free.
    mode_covariance: Floats
    #: The prior's gradient for the modes.
    mode_pull: Floats

    def mode_change(self, mode_scores: Floats, shift_scores: Floats) -> Floats:
        """The change of the modes that (..., 2 m) scores ask for, with their (..., windows, 2) scores."""
        return (mode_scores - np.tensordot(shift_scores, self.coupling, 2)) @ self.mode_covariance


@dataclass(frozen=True, eq=False)
class Displacement:
    """At a step, the pattern lies at the sum of `start_cm`, its window's vector and the field."""

    steps: Steps
    modes: Modes
    #: (steps,): each one's window, from 0 with none left out.
    window: Ints
    #: (steps, 2), (windows, 2) and (modes, 2).
    start_cm: Floats
    shifts_cm: Floats
    amplitudes_cm: Floats

    @classmethod
    def none(cls, steps: Steps, modes: Modes) -> Displacement:
        window = np.zeros(len(steps), int)
        return cls(steps, modes, window, 0 * steps.xy_cm, np.zeros((1, 2)), np.zeros((modes.sd.size, 2)))

    @cached_property
    def windows(self) -> Any:
        return grouping(self.window, len(self.shifts_cm))

    @property
    def field_cm(self) -> Floats:
        """(flat bins, 2)."""
        return self.modes.values @ self.amplitudes_cm

    @property
    def in_time_cm(self) -> Floats:
        """(steps, 2): the displacement without the field."""
        return self.start_cm + self.shifts_cm[self.window]

    @cached_property
    def unwarped_cm(self) -> Floats:
        """(steps, 2): the animal's path with the field undone."""
        return self.steps.xy_cm - self.field_cm[self.steps.bins]

    def nodes(self, tuning: Tuning) -> Ints:
        return nodes_at(self.unwarped_cm - self.in_time_cm, tuning.lattice)

    def restarted(self, window: Ints, start_cm: Floats) -> Displacement:
        return replace(self, window=window, start_cm=start_cm, shifts_cm=np.zeros((window.max() + 1, 2)))

    def with_modes(self, modes: Modes) -> Displacement:
        """With more modes or fewer. New ones start at 0."""
        amplitudes_cm = np.zeros((modes.sd.size, 2))
        amplitudes_cm[: len(self.amplitudes_cm)] = self.amplitudes_cm[: modes.sd.size]
        return replace(self, modes=modes, amplitudes_cm=amplitudes_cm)

    def equations(self, tuning: Tuning) -> Equations:
        scores, information = tuning.step_scores(self.nodes(tuning))
        scale_cm, values = tuning.lattice.scale_cm, self.modes.values
        n_windows, size = len(self.shifts_cm), self.amplitudes_cm.size
        by_step = values[self.steps.bins]
        summing = self.windows.T

        def with_modes(weights: Floats) -> Floats:
            """(windows, k, modes), for (steps, k) weights."""
            return np.stack([(summing * each) @ by_step for each in weights.T], axis=1)

        flat = information.reshape(-1, 4)
        own = (summing @ flat).reshape(-1, 2, 2)
        across = with_modes(flat).reshape(n_windows, 2, 2, -1).swapaxes(2, 3).reshape(n_windows, 2, size)
        by_bin = (grouping(self.steps.bins, len(values)).T @ flat).T
        of_modes = (values.T * by_bin[:, None] @ values).reshape(2, 2, size // 2, -1).transpose(2, 0, 3, 1)

        shift_precision = 1 / (_WINDOW_SD * scale_cm) ** 2
        mode_precision = np.repeat(1 / (self.modes.sd * scale_cm) ** 2, 2)
        covariance = np.linalg.inv(own + shift_precision * np.eye(2))
        coupling = covariance @ across
        left = of_modes.reshape(size, size) - across.reshape(-1, size).T @ coupling.reshape(-1, size)
        return Equations(
            shift_scores=summing @ scores - shift_precision * self.shifts_cm,
            mode_scores=with_modes(scores).swapaxes(1, 2).reshape(n_windows, size),
            shift_information=own,
            shift_covariance=covariance,
            coupling=coupling,
            mode_covariance=np.linalg.inv(left + np.diag(mode_precision)),
            mode_pull=-mode_precision * self.amplitudes_cm.ravel(),
        )

    def improved(self, tuning: Tuning) -> Displacement:
        """One Newton step for all windows and modes together, so that neither takes the other's part."""
        found = self.equations(tuning)
        modes_cm = found.mode_change(found.mode_scores.sum(axis=0) + found.mode_pull, found.shift_scores)
        shifts_cm = (found.shift_covariance @ found.shift_scores[..., None])[
            ..., 0
        ] - found.coupling @ modes_cm
        return replace(
            self,
            shifts_cm=self.shifts_cm + shifts_cm,
            amplitudes_cm=self.amplitudes_cm + modes_cm.reshape(-1, 2),
        )

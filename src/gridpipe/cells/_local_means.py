"""Sums of per-spike scores over parts, from which means follow and which cells can pool."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class LocalMeans:
    """Sums over the spikes of each part, and the means that follow.

    The arrays share one shape, with an entry for each part.

    Attributes
    ----------
    n_spikes : ndarray
        The number of spikes.
    score_sum : ndarray
        The sum of their scores.
    turn_sum : ndarray of complex
        The sum of exp(i symmetry orientation).
    symmetry : int, default 6
        The order of symmetry: orientations repeat every 360 / `symmetry` degrees.
    """

    n_spikes: Floats
    score_sum: Floats
    turn_sum: np.ndarray
    symmetry: int = 6

    @property
    def psi(self) -> Floats:
        """The mean score of each part, from 0 to 1; NaN for a part with no spikes."""
        return self.score_sum / np.where(self.n_spikes > 0, self.n_spikes, np.nan)

    @property
    def orientation_deg(self) -> Floats:
        """The circular mean orientation of each part, in degrees; NaN where no spike has one."""
        return np.where(self.turn_sum != 0, np.degrees(np.angle(self.turn_sum)) / self.symmetry, np.nan)

    @classmethod
    def pool(cls, parts: Sequence["LocalMeans"]) -> "LocalMeans":
        """Pool the spikes of several cells.

        Parameters
        ----------
        parts : sequence of LocalMeans
            At least one, all of one symmetry. Shapes may differ in the last axis only, where shorter runs of
            blocks are filled up with empty ones.

        Returns
        -------
        LocalMeans
            The sums over all cells, in which each spike counts once.
        """
        width = max(part.n_spikes.shape[-1] for part in parts)

        def padded(values: np.ndarray) -> np.ndarray:
            missing = width - values.shape[-1]
            return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, missing)]) if missing else values

        def total(name: str) -> np.ndarray:
            return np.sum([padded(getattr(part, name)) for part in parts], axis=0)

        return cls(total("n_spikes"), total("score_sum"), total("turn_sum"), parts[0].symmetry)


def spike_terms(scores: ArrayLike, orientations_deg: ArrayLike, symmetry: int) -> np.ndarray:
    given = np.asarray(orientations_deg)
    # Sines are many times faster in single precision, which is all that stored orientations have.
    angles = given.astype(np.float32 if given.dtype == np.float32 else float) * (symmetry * np.pi / 180)
    # A spike with no score, as against an empty reference, must not blank the sums that it is pooled with.
    values = np.asarray(scores, dtype=float)
    terms = np.array([np.isfinite(values), values, np.cos(angles), np.sin(angles)])
    np.copyto(terms, 0, where=np.isnan(terms))
    return terms


def means_of(sums: Floats, symmetry: int) -> LocalMeans:
    return LocalMeans(sums[0], sums[1], sums[2] + 1j * sums[3], symmetry)


def sums_by_label(terms: Floats, labels: Ints, n_parts: int) -> Floats:
    # Spikes in a row mostly share their label, and adding them to one count would be slow.
    firsts = np.flatnonzero(np.diff(labels, prepend=-1))
    runs = np.add.reduceat(terms, firsts, axis=1)
    return np.array([np.bincount(labels[firsts], each, n_parts) for each in runs])


def sums_by_mask(terms: Floats, masks: Sequence[Bools]) -> Floats:
    return terms @ np.reshape(masks, (len(masks), terms.shape[1])).T


def sums_by_tile(terms: Floats, xy_cm: Floats, size_cm: Floats, tiles: tuple[int, int]) -> Floats:
    columns, rows = tiles[0], tiles[1]
    ix, iy = (
        np.clip((axis_cm.astype(float) / side_cm + 0.5) * count, 0, count - 1).astype(int)
        for axis_cm, side_cm, count in zip(xy_cm.T, size_cm, tiles, strict=True)
    )
    return sums_by_label(terms, iy * columns + ix, columns * rows).reshape(4, rows, columns)


def sums_by_window(terms: Floats, times_s: Floats, at_s: ArrayLike, window_s: float) -> Floats:
    if not np.all(times_s[1:] >= times_s[:-1]):
        order = np.argsort(times_s, kind="stable")
        times_s, terms = times_s[order], terms.take(order, axis=1)
    first, last = (np.searchsorted(times_s, np.add(at_s, side * window_s / 2)) for side in (-1, 1))
    # The running sums are needed only where a window starts or ends.
    cuts = np.unique(np.append([first, last], times_s.size))
    running = np.zeros((4, cuts.size))
    np.cumsum(np.add.reduceat(terms, cuts[:-1], axis=1), axis=1, out=running[:, 1:])
    return running[:, np.searchsorted(cuts, last)] - running[:, np.searchsorted(cuts, first)]

"""Means of per-spike scores by labelled epoch, and in blocks from each epoch's onset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, as_times, require_positive
from gridpipe.cells._local_means import LocalMeans, means_of, spike_terms, sums_by_label, sums_by_mask
from gridpipe.errors import InputError


@dataclass(frozen=True)
class Epoch:
    """A labelled interval that includes its start and not its end.

    Attributes
    ----------
    label : str
        Its condition. Several epochs may share a label.
    start_s : float
        Its start, in seconds on the spikes' clock.
    end_s : float
        Its end, in seconds.

    Raises
    ------
    InputError
        If the end is not after the start.
    """

    label: str
    start_s: float
    end_s: float

    def __post_init__(self) -> None:
        if not self.start_s < self.end_s:
            raise InputError(
                f"the epoch {self.label} ends at {self.end_s:g} s, "
                f"not after its start at {self.start_s:g} s. Swap or correct them."
            )


def in_epochs(times_s: ArrayLike, epochs: Sequence[Epoch], labels: Sequence[str]) -> Bools:
    """Mark the times that fall in epochs with certain labels.

    Parameters
    ----------
    times_s : array_like, shape (n,)
        The spikes' times, in seconds.
    epochs : sequence of Epoch
        The labelled intervals.
    labels : sequence of str
        The labels that count.

    Returns
    -------
    ndarray of bool, shape (n,)
        Whether each time lies in any such epoch.
    """
    times = as_times(times_s)
    inside = np.zeros(np.shape(times_s), bool)
    for epoch in epochs:
        if epoch.label in labels:
            inside |= (times >= epoch.start_s) & (times < epoch.end_s)
    return inside


def _labels(epochs: Sequence[Epoch]) -> list[str]:
    return sorted({epoch.label for epoch in epochs})


def epoch_means(
    times_s: ArrayLike,
    scores: ArrayLike,
    orientations_deg: ArrayLike,
    epochs: Sequence[Epoch],
    symmetry: int = 6,
) -> LocalMeans:
    """Average the spikes' scores over the epochs of each label.

    Parameters
    ----------
    times_s : array_like, shape (n,)
        The spikes' times, in seconds.
    scores : array_like, shape (n,)
        Each spike's score, as `score_spikes` gives it.
    orientations_deg : array_like, shape (n,)
        Each spike's orientation, in degrees. NaN is skipped.
    epochs : sequence of Epoch
        The labelled intervals.
    symmetry : int, default 6
        The order of symmetry: orientations repeat every 360 / `symmetry` degrees.

    Returns
    -------
    LocalMeans
        Of shape (labels,), with the labels in sorted order.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    masks = [in_epochs(times_s, epochs, [label]) for label in _labels(epochs)]
    return means_of(sums_by_mask(spike_terms(scores, orientations_deg, symmetry), masks), symmetry)


def onset_means(
    times_s: ArrayLike,
    scores: ArrayLike,
    orientations_deg: ArrayLike,
    epochs: Sequence[Epoch],
    block_s: float = 10.0,
    symmetry: int = 6,
) -> LocalMeans:
    """Average the spikes' scores in blocks from each epoch's onset, pooled over a label's epochs.

    Parameters
    ----------
    times_s : array_like, shape (n,)
        The spikes' times, in seconds.
    scores : array_like, shape (n,)
        Each spike's score, as `score_spikes` gives it.
    orientations_deg : array_like, shape (n,)
        Each spike's orientation, in degrees. NaN is skipped.
    epochs : sequence of Epoch
        The labelled intervals.
    block_s : float, default 10.0
        The length of a block, in seconds.
    symmetry : int, default 6
        The order of symmetry: orientations repeat every 360 / `symmetry` degrees.

    Returns
    -------
    LocalMeans
        Of shape (labels, blocks), with the labels in sorted order and blocks enough for the longest epoch.

    Raises
    ------
    InputError
        If `block_s` is not positive.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    require_positive("block_s", block_s)
    times = as_times(times_s)
    terms = spike_terms(scores, orientations_deg, symmetry)
    labels = _labels(epochs)
    longest_s = max((each.end_s - each.start_s for each in epochs), default=0)
    n_blocks = int(np.ceil(longest_s / block_s))
    sums = np.zeros((4, len(labels), n_blocks))
    for epoch in epochs:
        inside = in_epochs(times, [epoch], labels)
        blocks = np.minimum((times[inside] - epoch.start_s) // block_s, n_blocks - 1).astype(int)
        sums[:, labels.index(epoch.label)] += sums_by_label(terms[:, inside], blocks, n_blocks)
    return means_of(sums, symmetry)

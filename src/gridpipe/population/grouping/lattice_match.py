"""How well rate maps match three waves on a given lattice, at whichever phase suits each map."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.space.lattice import Lattice, rotation_matrix

#: A cell's lattice may differ from its module's by one such turn, and by these factors.
TURN_STEP_DEG = 20 / 9
_STRETCHES = (0.96, 0.98, 1.0, 1.02, 1.04)
_AT_ONCE = 16
_MAPS_AT_ONCE = 256


def _gram(waves: Floats, defined: Bools) -> Floats:
    """(lattices, 6, 6): the products of the centred waves, over the defined bins."""
    inside = waves * defined
    sums = inside.sum(axis=-1, keepdims=True)
    return inside @ waves.transpose(0, 2, 1) - sums * sums.transpose(0, 2, 1) / int(defined.sum())


def _match(real: Floats, imag: Floats, gram: Floats) -> Floats:
    """The (lattices, maps) scores, from the (lattices, 3, maps) projections on the cosines and the sines.

    The score is the correlation with three equal waves, but with the geometric mean of the three
    projections in place of their mean. So a band or a border, which matches one wave only, scores 0.
    The waves' phases are those of `closed_phases`, found here with far fewer angles.
    """
    lengths = np.sqrt(real**2 + imag**2)
    yields = 1 / (lengths + 1e-12)
    cos, sin = real * yields, imag * yields
    (c1, c2, c3), (s1, s2, s3) = cos.swapaxes(0, 1), sin.swapaxes(0, 1)
    sum_cos, sum_sin = c1 * c2 - s1 * s2, s1 * c2 + c1 * s2
    slack_rad = np.arctan2(s3 * sum_cos - c3 * sum_sin, c3 * sum_cos + s3 * sum_sin)
    moves_rad = yields * (slack_rad / yields.sum(axis=1))[:, None]
    moves_rad[:, 2] *= -1
    kept, turned = np.cos(moves_rad), np.sin(moves_rad)
    mixes = np.concatenate([cos * kept - sin * turned, sin * kept + cos * turned], axis=1)
    squared_norms = np.sum(gram @ mixes * mixes, axis=1)
    along = np.maximum(lengths * kept, 0)
    return 3 * np.cbrt(along.prod(axis=1)) / np.sqrt(np.maximum(squared_norms, 1e-12))


class Maps:
    """Square roots of (n, ny, nx) rate maps, centred and scaled to unit length over their defined bins."""

    def __init__(self, rate_maps: ArrayLike, bin_cm: float) -> None:
        rate_hz = np.asarray(rate_maps)
        ny, nx = rate_hz.shape[1:]
        rows, columns = np.divmod(np.arange(ny * nx), nx)
        self.xy_cm = np.column_stack([columns - (nx - 1) / 2, rows - (ny - 1) / 2]) * bin_cm
        self.values = np.zeros((len(rate_hz), ny * nx), np.float32)
        self._defined = np.isfinite(rate_hz).reshape(self.values.shape)
        self.area_cm2 = self._defined.sum(axis=1) * bin_cm**2
        for values, defined, each in zip(self.values, self._defined, rate_hz, strict=True):
            # The square root evens out field heights and counting noise.
            root = np.sqrt(np.maximum(each.ravel()[defined], 0, dtype=float))
            if root.size and root.max() > root.min():
                root -= root.mean()
                values[defined] = root / np.sqrt(root @ root)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def _alike(self) -> list[Ints]:
        """The maps that share their defined bins, as a session's do."""
        by_mask: dict[bytes, list[int]] = {}
        for index in np.flatnonzero(self.area_cm2 > 0).tolist():
            by_mask.setdefault(self._defined[index].tobytes(), []).append(index)
        return [np.array(each) for each in by_mask.values()]

    def _waves(self, wave_vectors: Floats) -> Floats:
        """(lattices, 6, bins): three cosines and three sines for each of (lattices, 3, 2) wave vectors."""
        angles = (wave_vectors @ self.xy_cm.T).astype(np.float32)
        return np.concatenate([np.cos(angles), np.sin(angles)], axis=1)

    @cached_property
    def _folded(self) -> list[tuple[Floats, Floats]]:
        """For each set of `_alike`, the (half of the bins, maps) even and odd parts about the centre.

        A cosine sees only the even part and a sine only the odd one, which halves the work.
        """
        n_bins = self.values.shape[1]
        folded = []
        for rows in self._alike:
            values = self.values[rows]
            half, opposite = values[:, : (n_bins + 1) // 2], values[:, ::-1][:, : (n_bins + 1) // 2]
            even, odd = half + opposite, half - opposite
            # A bin at the very centre is its own opposite.
            even[:, n_bins // 2 :] /= 2
            folded.append((even.T, odd.T))
        return folded

    def turned_scores(self, lattice: Lattice, turns_deg: ArrayLike) -> Floats:
        """(n, turns): each map's best score on the lattice under each turn, over slight changes of scale."""
        turned = [lattice.wave_vectors_rad_cm @ rotation_matrix(each) for each in np.radians(turns_deg)]
        waves = self._waves(np.array([each * stretch for each in turned for stretch in _STRETCHES]))
        n_half = (waves.shape[-1] + 1) // 2
        cos, sin = waves[:, :3, :n_half].reshape(-1, n_half), waves[:, 3:, :n_half].reshape(-1, n_half)
        scores = np.zeros((len(self), len(turned)))
        for rows, (even, odd) in zip(self._alike, self._folded, strict=True):
            gram = _gram(waves, self._defined[rows[0]])
            # The steps of a few hundred maps stay in the processor's cache.
            for start in range(0, len(rows), _MAPS_AT_ONCE):
                part = slice(start, start + _MAPS_AT_ONCE)
                real, imag = (
                    each.reshape(len(waves), 3, -1) for each in (cos @ even[:, part], sin @ odd[:, part])
                )
                matches = _match(real, imag, gram).reshape(len(turned), len(_STRETCHES), -1)
                scores[rows[part]] = matches.max(axis=1).T
        return scores

    def wave_fit(self, wave_vectors: Floats, rows: Ints) -> tuple[float, Floats]:
        """The share of these maps' variance that (waves, 2) wave vectors explain, and each wave's power."""
        waves = self._waves(wave_vectors[None])
        explained, powers = 0.0, np.zeros(len(wave_vectors))
        for alike in self._alike:
            projections = waves[0] @ self.values[np.intersect1d(alike, rows)].T
            amplitudes = np.linalg.pinv(_gram(waves, self._defined[alike[0]])[0]) @ projections
            explained += np.sum(amplitudes * projections)
            powers += np.sum(amplitudes**2, axis=1).reshape(2, -1).sum(axis=0)
        return explained / len(rows), powers

    def evidence(self, scores: Floats, lattices: Sequence[Lattice | None]) -> Floats:
        """(n,): each map's squared score on its lattice, times that lattice's fields in view."""
        areas_cm2 = np.array([each.area_cm2 if each else np.inf for each in lattices])
        return scores**2 * self.area_cm2 / areas_cm2

    def score_at(self, evidence: float, lattice: Lattice) -> float:
        """The score that gives this evidence for a lattice, in the map that shows most of the arena."""
        return float(np.sqrt(evidence * lattice.area_cm2 / self.area_cm2.max(initial=1)))

    def near_scores(self, lattice: Lattice) -> Floats:
        """(n,): each map's best score on the lattice and those close to it."""
        return self.turned_scores(lattice, [-TURN_STEP_DEG, 0, TURN_STEP_DEG]).max(axis=1)

    def own_scores(self, lattices: Sequence[Lattice | None]) -> Floats:
        """(n,): each map's score on its own lattice, and 0 without one."""
        scores = np.zeros(len(self))
        fitted = {row: lattice for row, lattice in enumerate(lattices) if lattice}
        for alike in self._alike:
            chosen = [row for row in alike.tolist() if row in fitted]
            for start in range(0, len(chosen), _AT_ONCE):
                rows = chosen[start : start + _AT_ONCE]
                waves = self._waves(np.array([fitted[row].wave_vectors_rad_cm for row in rows]))
                projections = (waves @ self.values[rows, :, None]).astype(float)
                gram = _gram(waves, self._defined[rows[0]])
                scores[rows] = _match(projections[:, :3], projections[:, 3:], gram)[:, 0]
        return scores

"""Where the fit of three plane waves starts: triplets of wave vectors that are strong in a map's spectrum."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.cells._plane_waves import MAX_LENGTH_RATIO

_N_PEAKS = 8


def spectral_starts(
    centred: Floats, x_cm: Floats, y_cm: Floats, k_range: tuple[float, float]
) -> list[Floats]:
    """Propose (k1, k2) from the spectrum of a map that is 0 where undefined.

    The axes are those of square bins, centred on zero. The proposals are the two best triplets of spectral
    peaks, and the best regular hexagon. The peaks of a large grid merge in the spectrum, and only the hexagon
    finds them.
    """
    step_rad_cm = 2 * np.pi / (4 * max(x_cm[-1] - x_cm[0], y_cm[-1] - y_cm[0]))
    low, high = (each / step_rad_cm for each in k_range)
    grid = _grid(x_cm.size, y_cm.size, math.ceil((0.8 * low) ** 2), math.floor(high**2))
    spectrum = grid.spectrum(centred)
    triplets = _Triplets.among(_peaks(spectrum, grid), grid.reach)
    starts = [*triplets.strongest(spectrum, 2), *grid.hexagons.strongest(spectrum, 1)]
    return [start * step_rad_cm for start in starts]


@dataclass(frozen=True, eq=False)
class _Triplets:
    #: (n, 2, 2): k1 and k2, in steps of the grid.
    vectors: Floats
    #: (3, n): the flat places of k1, k2 and -k1 - k2 in the spectrum.
    places: Ints

    @classmethod
    def of(cls, first: Floats, second: Floats, reach: int) -> "_Triplets":
        """Keep those that are regular enough and lie within the spectrum."""
        # NumPy reduces a short last axis slowly, so x and y are kept apart.
        x, y = np.array([first.T, second.T, -first.T - second.T]).swapaxes(0, 1)
        squared = x**2 + y**2
        is_regular = squared.max(axis=0) <= MAX_LENGTH_RATIO**2 * squared.min(axis=0)
        kept = is_regular & (np.maximum(np.abs(x), np.abs(y)).max(axis=0) <= reach)
        places = (np.rint(y) + reach) * (2 * reach + 1) + np.rint(x) + reach
        vectors = np.stack([first, second], axis=1)
        return cls(vectors.compress(kept, axis=0), places.compress(kept, axis=1).astype(int))

    @classmethod
    def among(cls, peaks: Floats, reach: int) -> "_Triplets":
        """Each pair of peaks, and each with the other's opposite."""
        later, earlier = np.nonzero(np.tri(len(peaks), k=-1))
        return cls.of(np.tile(peaks[later], (2, 1)), np.vstack([-peaks[earlier], peaks[earlier]]), reach)

    def strongest(self, spectrum: np.ndarray, count: int) -> list[Floats]:
        # The real part is large only if the three crests meet, as they do at a firing field.
        strength = spectrum.take(self.places).prod(axis=0).real
        chosen: list[Floats] = []
        while len(chosen) < count and strength.max(initial=0) > 0:
            # Several triplets can share their places, and rounding must not choose among them.
            first = np.argmax(strength >= strength.max() * (1 - 1e-9))
            chosen.append(self.vectors[first])
            strength[first] = 0
        return chosen


@dataclass(frozen=True, eq=False)
class _Grid:
    """Wave vectors from -`reach` to `reach` steps each way. Maps of one shape share them."""

    reach: int
    #: exp(-i k y) for ky >= 0, and exp(-i k x) as pairs of real numbers.
    along_y: np.ndarray
    along_x: Floats
    #: Of ky >= 0, without the rim: one of each opposite pair whose length is in range.
    searched: Bools
    hexagons: _Triplets

    def spectrum(self, centred: Floats) -> np.ndarray:
        upper = self.along_y @ (centred @ self.along_x).view(complex)
        return np.vstack([upper[:0:-1, ::-1].conj(), upper])


@lru_cache(32)
def _grid(nx: int, ny: int, least_squared: int, most_squared: int) -> _Grid:
    """The bounds are on the squared length of a wave vector, in steps."""
    x_bins, y_bins = (np.arange(n) - (n - 1) / 2 for n in (nx, ny))
    reach = math.isqrt(most_squared) + 2
    k = np.arange(-reach, reach + 1) * 2 * np.pi / (4 * (max(nx, ny) - 1))
    y, x = np.mgrid[:reach, 1 - reach : reach]
    squared = x**2 + y**2
    searched = (squared >= least_squared) & (squared <= most_squared) & ((y > 0) | (x >= 0))
    first = np.column_stack([x[searched], y[searched]]).astype(float)
    third_of_a_turn = np.array([[-1, np.sqrt(3)], [-np.sqrt(3), -1]]) / 2
    return _Grid(
        reach=reach,
        along_y=np.exp(-1j * np.outer(k[reach:], y_bins)),
        along_x=np.exp(-1j * np.outer(x_bins, k)).view(float),
        searched=searched,
        hexagons=_Triplets.of(first, first @ third_of_a_turn, reach),
    )


def _peaks(spectrum: np.ndarray, grid: _Grid) -> Floats:
    """(n, 2): the highest local maxima of the power, in steps."""
    upper = spectrum[grid.reach - 1 :]
    power = upper.real**2 + upper.imag**2
    in_column = np.maximum(np.maximum(power[:-2], power[2:]), power[1:-1])
    around = np.maximum(np.maximum(in_column[:, :-2], in_column[:, 2:]), in_column[:, 1:-1])
    rows, columns = np.nonzero(grid.searched & (power[1:-1, 1:-1] >= around))
    highest = np.argsort(-around[rows, columns], kind="stable")[:_N_PEAKS]
    return np.column_stack([columns[highest] + 1 - grid.reach, rows[highest]]).astype(float)

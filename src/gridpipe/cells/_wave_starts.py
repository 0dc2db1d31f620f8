"""Where the fit of three plane waves starts: triplets of wave vectors that are strong in a map's spectrum."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.jit import inner_kernel, lane_kernel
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
    peaks = np.zeros((_N_PEAKS + 1, 3))
    n_peaks = _find_peaks(spectrum, grid.searched, peaks)
    # Each pair of peaks, and each with the other's opposite.
    rows, signs = _pairs(n_peaks)
    starts = [*_strongest(peaks[rows, :2] * signs, spectrum, 2), *_strongest(grid.hexagons, spectrum, 1)]
    return [start * step_rad_cm for start in starts]


@cache
def _pairs(n_peaks: int) -> tuple[Ints, Floats]:
    """The (pairs, 2) rows of two peaks, and their (pairs, 2, 1) signs."""
    rows = np.argwhere(np.tri(n_peaks, k=-1))
    return np.tile(rows, (2, 1)), np.repeat([[[1.0], [-1.0]], [[1.0], [1.0]]], len(rows), axis=0)


def _strongest(vectors: Floats, spectrum: np.ndarray, count: int) -> list[Floats]:
    """Choose among (n, 2, 2) pairs k1 and k2, in steps of the grid."""
    strengths = np.zeros(len(vectors))
    chosen: list[Floats] = []
    most = _weigh_triplets(vectors, spectrum, MAX_LENGTH_RATIO**2, strengths)
    while most > 0:
        # Several triplets can share their places, and rounding must not choose among them.
        first = (strengths >= most * (1 - 1e-9)).argmax()
        chosen.append(vectors[first])
        strengths[first] = 0
        most = strengths.max() if len(chosen) < count else 0
    return chosen


@inner_kernel
def _wave_at(spectrum: np.ndarray, x: float, y: float) -> complex:
    """The nearest value of the spectrum, or 0 beyond it."""
    reach = len(spectrum) - 1
    if abs(x) > reach or abs(y) > reach:
        return 0j
    column, row = round(x), round(y)
    value: complex = spectrum[abs(row), reach + (column if row >= 0 else -column)]
    return value if row >= 0 else value.conjugate()


@lane_kernel
def _weigh_triplets(vectors: Floats, spectrum: np.ndarray, max_ratio: float, strengths: Floats) -> float:
    """Fill in the strength of each k1, k2 and -k1 - k2 of like lengths. Return the greatest."""
    most = 0.0
    for at in range(len(vectors)):
        x1, y1, x2, y2 = vectors[at, 0, 0], vectors[at, 0, 1], vectors[at, 1, 0], vectors[at, 1, 1]
        x3, y3 = -x1 - x2, -y1 - y2
        a, b, c = x1 * x1 + y1 * y1, x2 * x2 + y2 * y2, x3 * x3 + y3 * y3
        if max(a, b, c) <= max_ratio * min(a, b, c):
            # The real part is large only if the three crests meet, as they do at a firing field.
            strengths[at] = (
                _wave_at(spectrum, x1, y1) * _wave_at(spectrum, x2, y2) * _wave_at(spectrum, x3, y3)
            ).real
            most = max(most, strengths[at])
    return most


@dataclass(frozen=True, eq=False)
class _Grid:
    """Wave vectors from -`reach` to `reach` steps each way. Maps of one shape share them."""

    reach: int
    #: exp(-i k y) for ky >= 0, and exp(-i k x) as pairs of real numbers.
    along_y: np.ndarray
    along_x: Floats
    #: Of ky >= 0, without the rim: one of each opposite pair whose length is in range.
    searched: Bools
    #: (n, 2, 2): k1 and k2 of a regular hexagon through each of them.
    hexagons: Floats

    def spectrum(self, centred: Floats) -> np.ndarray:
        """The half with ky >= 0. The other half is its conjugate, turned about the origin."""
        return self.along_y @ (centred @ self.along_x).view(complex)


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
        hexagons=np.stack([first, first @ third_of_a_turn], axis=1),
    )


@inner_kernel
def _power(spectrum: np.ndarray, x: int, y: int) -> float:
    value = spectrum[abs(y), len(spectrum) - 1 + (x if y >= 0 else -x)]
    power: float = value.real * value.real + value.imag * value.imag
    return power


@lane_kernel
def _find_peaks(spectrum: np.ndarray, searched: Bools, peaks: Floats) -> int:
    """Fill `peaks` with x, y and power of the highest local maxima, and count them. Its last row is spare."""
    count = 0
    for y in range(searched.shape[0]):
        for column in range(searched.shape[1]):
            x = column + 1 - searched.shape[0]
            power = _power(spectrum, x, y)
            is_peak = searched[y, column] and (count < _N_PEAKS or power > peaks[_N_PEAKS - 1, 2])
            around = 0
            while is_peak and around < 9:
                is_peak = power >= _power(spectrum, x + around % 3 - 1, y + around // 3 - 1)
                around += 1
            if is_peak:
                place = count
                while place and peaks[place - 1, 2] < power:
                    for part in range(3):
                        peaks[place, part] = peaks[place - 1, part]
                    place -= 1
                peaks[place, 0], peaks[place, 1], peaks[place, 2] = x, y, power
                count = min(count + 1, _N_PEAKS)
    return count

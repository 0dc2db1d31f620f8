"""Fit three plane waves, with wave vectors k1, k2 and k1 + k2, to a map."""

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.jit import fast_inner_kernel, inner_kernel, lane_kernel

#: Of the longest wave vector to the shortest, in a lattice that counts as hexagonal.
MAX_LENGTH_RATIO = 1.45
#: The mean, a cosine and a sine for each wave, then k1 and k2.
_N_LINEAR, _N_PARAMETERS = 7, 11
#: With three fields or fewer, the residual is inflated by 0.2 % at an ellipticity of 1.15 and by 8 % at 1.4,
#: so that a weak grid cannot buy a small gain with an extreme shape. More fields make the prior weaker.
_SHAPE_PRIOR = 5.0
#: The rows of so many bins fit the fastest cache.
_BINS_AT_ONCE = 256


def fit_waves(
    centred: Floats, x_cm: Floats, y_cm: Floats, area_cm2: float, start: Floats, steps: int
) -> tuple[Floats, float, float]:
    """Return (k1, k2) after up to `steps` refinements, the share of variance explained, and the cost.

    The arrays are flat: a value, and where it was measured, for each bin that has one.
    """
    n_fields = area_cm2 * abs(start[0, 0] * start[1, 1] - start[0, 1] * start[1, 0]) / (2 * np.pi) ** 2
    prior = _SHAPE_PRIOR * np.sqrt(min(1, 3 / n_fields))
    parameters = np.zeros((2, _N_PARAMETERS))
    parameters[:, _N_LINEAR:] = start.ravel()
    rows = np.empty((_N_PARAMETERS + 1, centred.size))
    systems = np.zeros((2, _N_PARAMETERS + 1, _N_PARAMETERS + 1))
    residual, cost = _least_squares(centred, x_cm, y_cm, parameters, float(prior), steps, rows, systems)
    return parameters[0, _N_LINEAR:].reshape(2, 2), float(1 - residual / (centred @ centred)), cost


@inner_kernel
def _shape(p: Floats) -> tuple[float, bool]:
    """The relative variance of the three squared lengths, and whether the lattice counts as hexagonal.

    That variance is half the squared log ellipticity.
    """
    x1, y1, x2, y2 = p[7], p[8], p[9], p[10]
    a, b, c = x1 * x1 + y1 * y1, x2 * x2 + y2 * y2, (x1 + x2) * (x1 + x2) + (y1 + y2) * (y1 + y2)
    most = MAX_LENGTH_RATIO * MAX_LENGTH_RATIO * min(a, b, c)
    return 3 * (a * a + b * b + c * c) / (
        (a + b + c) * (a + b + c)
    ) - 1, a <= most and b <= most and c <= most


@fast_inner_kernel
def _wave(kx: float, ky: float, x_cm: Floats, y_cm: Floats, cos: Floats, sin: Floats) -> None:
    """Fill in a plane wave, to 1e-8. Unlike the library's cosine, a series runs in vector lanes."""
    for at in range(len(x_cm)):
        turns = (kx * x_cm[at] + ky * y_cm[at]) / (2 * np.pi)
        quarter = (turns - np.floor(turns + 0.5)) * (np.pi / 2)
        q2 = quarter * quarter
        s = quarter * (1 - q2 / 6 * (1 - q2 / 20 * (1 - q2 / 42 * (1 - q2 / 72))))
        c = 1 - q2 / 2 * (1 - q2 / 12 * (1 - q2 / 30 * (1 - q2 / 56 * (1 - q2 / 90))))
        half_cos, half_sin = c * c - s * s, 2 * c * s
        cos[at] = half_cos * half_cos - half_sin * half_sin
        sin[at] = 2 * half_cos * half_sin


@fast_inner_kernel
def _linearise(values: Floats, x_cm: Floats, y_cm: Floats, p: Floats, rows: Floats) -> float:
    """Fill `rows` with the Jacobian and, last, the residuals. Return their sum of squares."""
    for wave in range(2):
        _wave(p[7 + 2 * wave], p[8 + 2 * wave], x_cm, y_cm, rows[1 + 2 * wave], rows[2 + 2 * wave])
    ones, c1, s1, c2, s2, c3, s3 = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6]
    mean, a1, b1, a2, b2, a3, b3 = p[0], p[1], p[2], p[3], p[4], p[5], p[6]
    # Each loop writes few arrays, or the compiler would not use vector lanes.
    for at in range(len(values)):
        c3[at], s3[at] = c1[at] * c2[at] - s1[at] * s2[at], s1[at] * c2[at] + c1[at] * s2[at]
    for wave in range(2):
        a, b, cos, sin = p[1 + 2 * wave], p[2 + 2 * wave], rows[1 + 2 * wave], rows[2 + 2 * wave]
        along_x, along_y = rows[7 + 2 * wave], rows[8 + 2 * wave]
        for at in range(len(values)):
            slope = b * cos[at] - a * sin[at] + b3 * c3[at] - a3 * s3[at]
            along_x[at], along_y[at] = slope * x_cm[at], slope * y_cm[at]
    residuals, total = rows[11], 0.0
    for at in range(len(values)):
        waves = a1 * c1[at] + b1 * s1[at] + a2 * c2[at] + b2 * s2[at] + a3 * c3[at] + b3 * s3[at]
        residual = values[at] - mean - waves
        ones[at], residuals[at] = 1.0, residual
        total += residual * residual
    return total


@fast_inner_kernel
def _multiply(rows: Floats, products: Floats) -> None:
    """The upper triangle of `rows @ rows.T`, in blocks of two by three so that each load serves several."""
    for start in range(0, rows.shape[1], _BINS_AT_ONCE):
        part = slice(start, start + _BINS_AT_ONCE)
        for i in range(0, _N_PARAMETERS + 1, 2):
            for j in range(i // 3 * 3, _N_PARAMETERS + 1, 3):
                a, b, x, y, z = (
                    rows[i][part],
                    rows[i + 1][part],
                    rows[j][part],
                    rows[j + 1][part],
                    rows[j + 2][part],
                )
                ax = ay = az = bx = by = bz = 0.0
                if start:
                    ax, ay, az = products[i, j], products[i, j + 1], products[i, j + 2]
                    bx, by, bz = products[i + 1, j], products[i + 1, j + 1], products[i + 1, j + 2]
                for at in range(len(a)):
                    ax, ay, az = ax + a[at] * x[at], ay + a[at] * y[at], az + a[at] * z[at]
                    bx, by, bz = bx + b[at] * x[at], by + b[at] * y[at], bz + b[at] * z[at]
                products[i, j], products[i, j + 1], products[i, j + 2] = ax, ay, az
                products[i + 1, j], products[i + 1, j + 1], products[i + 1, j + 2] = bx, by, bz


@inner_kernel
def _prior_row(p: Floats, weight: float, row: Floats) -> None:
    """The prior is one more observation, whose slopes are taken by differences."""
    irregularity = _shape(p)[0]
    for i in range(_N_LINEAR, _N_PARAMETERS):
        unmoved = p[i]
        p[i] += 1e-8
        row[i] = weight * (_shape(p)[0] - irregularity) / 1e-8
        p[i] = unmoved
    row[_N_PARAMETERS] = -weight * irregularity


@inner_kernel
def _damped_step(p: Floats, products: Floats, system: Floats, damping: float, trial: Floats) -> None:
    """Solve the normal equations of `products` and of one more observation, the last row of `system`."""
    n = _N_PARAMETERS
    for i in range(n):
        for j in range(n + 1):
            system[i, j] = (products[i, j] if i < j else products[j, i]) + system[n, i] * system[n, j]
        system[i, i] = system[i, i] * (1 + damping) + 1e-12
    # Gauss-Jordan elimination; the system is positive definite, so it needs no pivoting.
    for i in range(n):
        for j in range(n):
            factor = system[j, i] / system[i, i] if j != i else 0.0
            for column in range(n + 1):
                system[j, column] -= factor * system[i, column]
    for i in range(n):
        trial[i] = p[i] + system[i, n] / system[i, i]


@lane_kernel
def _least_squares(
    values: Floats,
    x_cm: Floats,
    y_cm: Floats,
    parameters: Floats,
    prior: float,
    steps: int,
    rows: Floats,
    systems: Floats,
) -> tuple[float, float]:
    """Levenberg-Marquardt on `parameters[0]`. Return the residual sum of squares, and it with the prior."""
    p, trial, products, system = parameters[0], parameters[1], systems[0], systems[1]
    residual = cost = damping = 0.0
    # From zero amplitudes, step -1 is the exact linear fit and leaves k where it is.
    for step in range(-1, steps + 1):
        trial_residual = _linearise(values, x_cm, y_cm, trial, rows)
        irregularity, is_regular = _shape(trial)
        trial_cost = trial_residual * (1 + prior * irregularity * prior * irregularity)
        gain = 1 - trial_cost / cost if step > 0 else 1.0
        if step <= 0 or (gain >= 0 and is_regular):
            for i in range(_N_PARAMETERS):
                p[i] = trial[i]
            residual, cost = trial_residual, trial_cost
            if gain < 1e-6 or step == steps:
                break
            damping = 1e-3 if step == 0 else damping / 10
            _multiply(rows, products)
            _prior_row(p, prior * np.sqrt(residual) if step >= 0 else 0.0, system[_N_PARAMETERS])
        elif damping > 10:
            break
        else:
            damping = max(10 * damping, 0.1)
        _damped_step(p, products, system, damping, trial)
    return residual, cost

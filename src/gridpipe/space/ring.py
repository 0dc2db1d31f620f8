"""Find a circular track in tracked positions, choose where to cut it, and unroll it."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints

_SECTORS = 36
_MAX_POINTS = 5000
# A ring is entered in this share of its sectors, and is no wider than this share of its radius.
_MIN_ROUND = 0.75
_MAX_WIDTH = 0.5
# An arc that the animal never enters is a barrier from this angle on.
_MIN_BARRIER_DEG = 5.0
# One that it crosses on this share of its laps is a blind spot of the camera.
_MAX_BARRIER_CROSSINGS = 0.25
# A stop is the stretch of this angle that holds most time, and it must hold this much more than any other.
_STOP_DEG = 20.0
_MIN_STOP_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class Ring:
    """The circle that fits a path best, in the path's unit.

    `width` holds 90 % of the way travelled, and `wobble` is the range of the sectors' median radii. Both are
    shares of the radius. `entered` is the share of the sectors that the path enters.
    """

    centre: Floats
    radius: float
    width: float
    wobble: float
    entered: float

    @property
    def holds_path(self) -> bool:
        return self.entered >= _MIN_ROUND and self.width <= _MAX_WIDTH


def _evenly_along(xy: Floats) -> Ints:
    """Choose samples by the way travelled, so that a long rest does not pull the circle."""
    steps = np.linalg.norm(np.diff(xy, axis=0), axis=1)
    travelled = np.cumsum(np.minimum(steps, np.quantile(steps[steps > 0], 0.95)))
    return np.searchsorted(travelled, (np.arange(_MAX_POINTS) + 0.5) / _MAX_POINTS * travelled[-1])


def fit_ring(xy: Floats) -> Ring:
    """Fit a circle to finite positions that are not all the same."""
    from scipy.optimize import least_squares

    chosen = xy[_evenly_along(xy)]
    origin = chosen.mean(axis=0)
    size = float(np.linalg.norm(chosen.std(axis=0))) or 1.0
    points = (chosen - origin) / size
    # |p|^2 = 2 p.c + constant is linear in the centre. It starts a fit that stray points move less.
    start = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), np.sum(points**2, axis=1))[0]
    fitted = least_squares(
        lambda circle: np.linalg.norm(points - circle[:2], axis=1) - circle[2],
        [*start[:2], 1.0],
        loss="soft_l1",
        f_scale=0.1,
        max_nfev=30,
    ).x
    offsets = (points - fitted[:2]) @ [1, 1j]
    radii = np.abs(offsets) / fitted[2]
    sectors = np.floor(np.angle(offsets) / (2 * np.pi) * _SECTORS) % _SECTORS
    medians = [np.median(radii[sectors == each]) for each in np.unique(sectors)]
    return Ring(
        centre=origin + size * fitted[:2],
        radius=float(size * fitted[2]),
        width=float(np.ptp(np.quantile(radii, [0.05, 0.95]))),
        wobble=float(np.ptp(medians)),
        entered=len(medians) / _SECTORS,
    )


def _crossings_per_lap(angles_deg: Floats, at_deg: float) -> float:
    """How often a path steps over an angle, against how often it goes the long way round."""
    from_there_deg = (angles_deg - at_deg) % 360
    crossings = int(np.sum(np.abs(np.diff(from_there_deg)) > 180))
    # Only the outer thirds count, so that jitter about the middle is no lap.
    sides = from_there_deg[np.abs(from_there_deg - 180) > 60] > 180
    return crossings / max(int(np.diff(sides).sum()) - crossings, 1)


def find_seam_deg(centred: Floats) -> tuple[float, bool]:
    """Return the angle at which laps begin, and whether the path marks it.

    It is the middle of an arc that is never entered or crossed, or else the one place where the animal
    stops. Without either it is where the path begins.
    """
    angles_deg = np.degrees(np.arctan2(centred[:, 1], centred[:, 0]))
    ordered = np.sort(angles_deg)
    twice = np.concatenate([ordered, ordered + 360])
    gaps_deg = np.diff(twice)[: ordered.size]
    for gap in np.argsort(-gaps_deg)[: np.sum(gaps_deg >= _MIN_BARRIER_DEG)]:
        middle_deg = float(ordered[gap] + gaps_deg[gap] / 2)
        if _crossings_per_lap(angles_deg, middle_deg) < _MAX_BARRIER_CROSSINGS:
            return middle_deg, True

    held = np.searchsorted(twice, ordered + _STOP_DEG) - np.arange(ordered.size)
    first = int(held.argmax())
    elsewhere = np.abs((ordered - ordered[first] + 180) % 360 - 180) > 1.5 * _STOP_DEG
    if held[first] >= _MIN_STOP_RATIO * held[elsewhere].max():
        return float(np.median(twice[first : first + held[first]])), True
    return float(angles_deg[0]), False


def unroll(xy_cm: Floats, radius_cm: float) -> Floats:
    """Return the distance along the ring, anticlockwise from +x, and the distance inwards from it."""
    along_cm = radius_cm * np.arctan2(xy_cm[:, 1], xy_cm[:, 0])
    return np.column_stack([along_cm, radius_cm - np.linalg.norm(xy_cm, axis=1)])

"""One class for each unit, from scores that are both significant and large enough to matter."""

import math
from dataclasses import dataclass

from gridpipe.errors import OK

ALPHA = 0.05
#: With many spikes even a tiny tuning is significant, so a score must also reach its floor.
MIN_BORDER, MIN_DIRECTION, MIN_SPEED = 0.5, 0.2, 0.1


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """A unit's screening scores, under the names of their columns."""

    information_p: float
    border_score: float
    border_p: float
    direction_length: float
    direction_p: float
    speed_score: float
    speed_p: float


def can_be_significant(shuffles: int) -> bool:
    return 1 / (1 + shuffles) <= ALPHA


def classify(is_grid: bool | None, tuning: Tuning, shuffles: int) -> tuple[str, str]:
    """The class, which is empty if the unit is untested, and ok or what could not be tested.

    `is_grid` includes the floor on gridness, and `shuffles` is the number behind the tuning's p-values.
    """
    if is_grid is None:
        return "", "it was not tested as a grid cell"
    if not can_be_significant(shuffles):
        return "", f"screening.shuffles is too low for a p-value of {ALPHA:g}"
    if math.isnan(tuning.information_p):
        return "", "its screening scores have no p-values"
    return _first_class(is_grid, tuning), _untested(tuning)


def _first_class(is_grid: bool, tuning: Tuning) -> str:
    is_directional = tuning.direction_p <= ALPHA and tuning.direction_length >= MIN_DIRECTION
    is_spatial = tuning.information_p <= ALPHA
    # Place comes first, as the path along a wall alone gives a border cell a direction and a speed.
    fits = {
        "conjunctive": is_grid and is_directional,
        "grid": is_grid,
        "border": is_spatial and tuning.border_p <= ALPHA and tuning.border_score >= MIN_BORDER,
        "direction": is_directional,
        "speed": tuning.speed_p <= ALPHA and abs(tuning.speed_score) >= MIN_SPEED,
    }
    return next((name for name, does_fit in fits.items() if does_fit), "other")


def _untested(tuning: Tuning) -> str:
    reasons = []
    if math.isnan(tuning.direction_p):
        reasons.append("head direction was not tested, so the class cannot be conjunctive or direction")
    if math.isnan(tuning.speed_p):
        reasons.append("speed was not tested, so the class cannot be speed")
    return "; ".join(reasons) or OK

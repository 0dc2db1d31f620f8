"""The usual criteria for a grid cell, and the verdict that a lab's choice among them gives."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats

#: What a criterion is shown at when the lab has not set it.
USUAL_GRIDNESS, USUAL_PERCENTILE, USUAL_STABILITY = 0.3, 95.0, 0.5


def pooled_threshold(shuffled: Iterable[Floats], percentile: float) -> float:
    """A percentile of the units' shuffled scores, or NaN if there are none.

    Each unit gives only the first draws, as many as every unit got. A unit with more draws would otherwise
    weigh more. A draw without a score is NaN, and a unit without any score is left out.
    """
    tested = [draws for draws in shuffled if np.isfinite(draws).any()]
    shared = min(map(len, tested), default=0)
    pool = np.array([draws[:shared] for draws in tested], float)
    pool = pool[np.isfinite(pool)]
    return float(np.percentile(pool, percentile)) if pool.size else math.nan


@dataclass(frozen=True, kw_only=True)
class Met:
    """Whether a unit meets each criterion, or None where that could not be tested."""

    meets_shuffles: bool | None = None
    meets_gridness: bool | None = None
    meets_pooled: bool | None = None
    meets_stability: bool | None = None


@dataclass(frozen=True, kw_only=True)
class GridCriteria:
    """The config's section `scores`. A criterion that is None has no say in the verdict."""

    shuffles: int
    alpha: float
    own_shuffles: bool
    min_gridness: float | None
    pooled_percentile: float | None
    min_stability: float | None

    @property
    def shown_gridness(self) -> float:
        return USUAL_GRIDNESS if self.min_gridness is None else self.min_gridness

    @property
    def shown_percentile(self) -> float:
        return USUAL_PERCENTILE if self.pooled_percentile is None else self.pooled_percentile

    @property
    def shown_stability(self) -> float:
        return USUAL_STABILITY if self.min_stability is None else self.min_stability

    @property
    def required(self) -> list[str]:
        """The fields of `Met` that decide the verdict."""
        is_required = {
            "meets_shuffles": self.own_shuffles,
            "meets_gridness": self.min_gridness is not None,
            "meets_pooled": self.pooled_percentile is not None,
            "meets_stability": self.min_stability is not None,
        }
        return [name for name, needed in is_required.items() if needed]

    def met(self, *, gridness: float, p: float, pooled: float, stability: float) -> Met:
        """Judge a unit that has a map. If the map has no gridness or no stability, it fails on that."""
        is_shuffled = self.shuffles and (math.isfinite(p) or math.isnan(gridness))
        return Met(
            meets_shuffles=bool(p <= self.alpha) if is_shuffled else None,
            meets_gridness=bool(gridness >= self.shown_gridness),
            meets_pooled=bool(gridness > pooled) if math.isfinite(pooled) else None,
            meets_stability=bool(stability >= self.shown_stability),
        )

    def is_grid(self, met: Met) -> bool | None:
        """One failure settles it. Short of that, one untested criterion leaves it unknown."""
        answers = [getattr(met, name) for name in self.required]
        if False in answers:
            return False
        return None if None in answers else True

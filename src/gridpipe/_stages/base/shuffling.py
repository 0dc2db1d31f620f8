"""The settings under `scores`, which other stages follow too without waiting for the scores."""

import math
from typing import Annotated

from annotated_types import Interval

from gridpipe._settings.values import NUMBER, Count, Flag, Level, NonNegative
from gridpipe._store.records import record


@record
class Shuffling:
    """The settings that decide the shuffled scores."""

    #: Circular time shifts. 0 skips them, and also classification unless own_shuffles is false.
    shuffles: Count = 1000
    #: The smallest shift, either way.
    min_shift_s: NonNegative = 20.0
    #: A unit's shifts, here and in screening, stop when this many score as high as it does, such as 20.
    #: 0 never stops. With pooled_percentile, the shifts for gridness never stop.
    stop_after: Count = 0


@record
class Judging(Shuffling):
    """All settings that can change a result. The parts do not get these, and so do not rerun for them."""

    #: A unit beats its own shuffles with a p-value of at most this.
    alpha: Level = 0.05
    #: Whether a grid cell must beat its own shuffles, beside any criteria that are set below.
    own_shuffles: Flag = True
    #: If set, a grid cell has at least this gridness.
    min_gridness: Annotated[float, Interval(ge=-2, le=2), NUMBER] | None = None
    #: If set, a grid cell's gridness exceeds this percentile, such as 95, of all shuffles of its session.
    pooled_percentile: Annotated[float, Interval(ge=50, lt=100), NUMBER] | None = None
    #: If set, a grid cell has at least this correlation between the maps of the session's two halves.
    min_stability: Annotated[float, Interval(ge=-1, le=1), NUMBER] | None = None

    def __post_init__(self) -> None:
        if self.shuffles and 1 / (1 + self.shuffles) > self.alpha:
            raise ValueError(
                f"with {self.shuffles} shuffles no p-value can reach alpha = "
                f"{self.alpha:g}; use more, or 0 for none"
            )
        if not self.shuffles and self.pooled_percentile is not None:
            raise ValueError(
                "with shuffles: 0 there is nothing to pool; set shuffles, or remove pooled_percentile"
            )
        if not self.own_shuffles and self.min_gridness is None and self.pooled_percentile is None:
            raise ValueError(
                "with own_shuffles: false nothing tests the gridness; set min_gridness or pooled_percentile"
            )
        has_threshold = self.min_gridness is not None or self.min_stability is not None
        if has_threshold and self.own_shuffles and not self.shuffles:
            raise ValueError(
                "with shuffles: 0 no unit can beat its own shuffles; "
                "set own_shuffles: false to judge by the thresholds alone"
            )

    @property
    def gridness_stop_after(self) -> int:
        """A pool has only the draws that every unit got, so where it decides, all units get all."""
        return self.stop_after if self.pooled_percentile is None else 0

    @property
    def deciding_shuffles(self) -> int:
        """A test with only the first so many shifts, and no stop, gives the same verdict at alpha.

        A unit passes if its stop comes at a draw n with stop_after / n <= alpha, and so not before that draw.
        """
        if not (stop_after := self.gridness_stop_after):
            return self.shuffles
        # The quotient may be rounded either way.
        near = max(1, math.floor(stop_after / self.alpha))
        first_passing = near if stop_after / near <= self.alpha else near + 1
        return min(self.shuffles, first_passing - 1)

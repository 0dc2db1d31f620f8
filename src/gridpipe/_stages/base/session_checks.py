"""What the workflow and `gridpipe check` both ask of a recording, beyond its being readable."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._settings.words import suggestion
from gridpipe.errors import InputError
from gridpipe.space.support import Support
from gridpipe.space.tracking import Trajectory

if TYPE_CHECKING:
    from gridpipe.cells.covariates import Covariate
    from gridpipe.cells.local_scores import Epoch


def require_units(session: str, named: Iterable[str], units: list[str]) -> None:
    for unit in sorted(set(named) - set(units)):
        raise InputError(
            f"the table of units names {unit}, which session {session} does not have. "
            f"{suggestion(unit, units[:200])}"
        )


def require_common_units(reference: str, theirs: Collection[str], session: str, own: Collection[str]) -> None:
    if theirs and own and set(theirs).isdisjoint(own):
        raise InputError(
            f"{session} is compared with {reference}, but they have no unit's name in common "
            f"({next(iter(own))}, ... against {next(iter(theirs))}, ...). Cells are paired by name, so sort "
            "the two together, or give them different values in the column that comparisons.by names."
        )


def require_epochs_inside(
    session: str, epochs: Iterable["Epoch"], time: Trajectory | Support, reader: Collection[str]
) -> None:
    """`time` is the session's path, or the recorded time of a rest session."""
    if isinstance(time, Trajectory):
        start_s, end_s = time.start_s, time.start_s + time.repairs["duration_s"]
    elif time:
        start_s, end_s = time.intervals_s[0, 0], time.intervals_s[-1, 1]
    else:
        return
    # Epochs are often written in round numbers that overshoot the last frame a little.
    slack_s = max(2.0, 0.02 * (end_s - start_s))
    if {"start_s", "end_s", "keep_intervals_s"} & set(reader):
        # A time window may well cut through an epoch.
        slack_s = np.inf
    for epoch in epochs:
        first_s, last_s = epoch.start_s, epoch.end_s
        if (
            first_s < start_s - slack_s
            or last_s > end_s + slack_s
            or np.minimum(last_s, end_s) <= np.maximum(first_s, start_s)
        ):
            raise InputError(
                f"the table of epochs puts {epoch.label} at {first_s:g} to {last_s:g} s, "
                f"outside session {session}, "
                f"which runs from {start_s:g} to {end_s:g} s. Give epochs in seconds on the spikes' clock."
            )


def require_covariate_inside(path: str, covariate: "Covariate", trajectory: Trajectory) -> None:
    time_s = covariate.time_s
    start_s, end_s = trajectory.start_s, trajectory.start_s + trajectory.repairs["duration_s"]
    shared_s = min(end_s, time_s[-1]) - max(start_s, time_s[0])
    inside = np.sum((time_s >= start_s) & (time_s <= end_s))
    span_s, duration_s = time_s[-1] - time_s[0], end_s - start_s
    # The last step holds to the session's end.
    is_covered = shared_s >= 0.5 * min(span_s, duration_s) or (
        covariate.is_stepped and start_s < time_s[-1] <= end_s and time_s[0] <= start_s
    )
    if not is_covered or (span_s > 15 * duration_s and inside < 100):
        raise InputError(
            f"{path} runs from {time_s[0]:g} to {time_s[-1]:g} s and its session from {start_s:g} "
            f"to {end_s:g} s, so they barely overlap. "
            "Give the covariate's times in seconds on the spikes' clock, "
            "and cut a much longer log to the session."
        )

"""Count each unit's spikes by lap and direction, within the time in which it was recorded."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.cells.session import Session
from gridpipe.cells.unit import Unit
from gridpipe.errors import OK, Attempt
from gridpipe.space.arena import Arena
from gridpipe.tracks.laps import LapCounts, Laps, find_runs
from gridpipe.tracks.observed import laps_of, observed_laps, stable_block_within

_RING_WARNING = (
    "The ring is unrolled, and each lap is fitted as a straight slice that starts anew at the seam. If the "
    "cells keep their lattice in the room, the slice is a circle, and these angles and periods are not the "
    "lattice's."
)


@dataclass(frozen=True, kw_only=True)
class LapOptions:
    """The settings of the config's section `laps`."""

    bin_cm: float
    smoothing_cm: float
    block: int
    min_spikes: int
    part_cm: tuple[float, float] | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Response:
    """One unit's firing in one direction of a track. Laps are counted from 0."""

    unit: Unit
    direction: int
    #: ok, or why no slice is fitted to it.
    status: str
    #: Of all laps in this direction. `spikes` has the rows of `Laps.spikes`.
    counts: LapCounts
    spikes: Floats
    #: The laps through which the unit was recorded, and the most stable block of them.
    observed: slice
    block: slice
    #: The mean correlation between the laps of that block.
    stability: float

    @property
    def key(self) -> tuple[str, int]:
        """The unit's name and the direction, which tell it from the session's other responses."""
        return self.unit.name, self.direction

    @property
    def block_counts(self) -> LapCounts:
        return laps_of(self.counts, self.block)

    @cached_property
    def rate_hz(self) -> Floats:
        """Shape (bins,): the rate along the track in the stable block."""
        return self.block_counts.rate_hz()

    def spikes_in(self, laps: slice) -> Floats:
        lap = self.spikes[:, 0]
        return self.spikes[(lap >= laps.start) & (lap < laps.stop)]


class CountedLaps(NamedTuple):
    #: The rows of `find_runs`.
    runs: Ints
    #: Those towards +x come first.
    responses: list[Response]
    #: ok, or why there are no responses.
    status: str
    warnings: list[str]


def count_laps(session: Session, statuses: Mapping[str, str], options: LapOptions) -> CountedLaps:
    """Find a session's runs, and each unit's responses. `statuses` holds each unit's from the reader."""
    runs = np.empty((0, 3), int)
    responses: list[Response] = []
    with Attempt() as attempt:
        runs = find_runs(session.trajectory, _lap_length_cm(session.arena))
        for direction in sorted(set(runs[:, 2].tolist()), reverse=True):
            responses += _count_direction(session, direction, statuses, options)
    if attempt.status != OK:
        return CountedLaps(runs, [], attempt.status, [f"No slices were fitted ({attempt.status})."])
    is_ring = session.arena.shape == "circular_track"
    return CountedLaps(runs, responses, OK, [_RING_WARNING] if is_ring else [])


def laps_in_support(session: Session, unit: Unit, runs: Ints, direction: int) -> slice:
    """Find the laps of one direction through which a unit was recorded. `runs` comes from `find_runs`."""
    return observed_laps(runs[runs[:, 2] == direction, :2], session.trajectory, unit.support)


def _lap_length_cm(arena: Arena) -> float:
    width_cm = float(arena.size_cm[0])
    return math.pi * width_cm if arena.shape == "circular_track" else width_cm


def _count_direction(
    session: Session, direction: int, statuses: Mapping[str, str], options: LapOptions
) -> list[Response]:
    laps = Laps(
        session.trajectory,
        _lap_length_cm(session.arena),
        direction,
        bin_cm=options.bin_cm,
        smoothing_cm=options.smoothing_cm,
        part_cm=options.part_cm,
    )
    responses = []
    for unit in session.units.values():
        spikes_s = unit.spikes_s
        counts = laps.counts(spikes_s)
        observed = observed_laps(laps.samples, session.trajectory, unit.support)
        block, stability = stable_block_within(counts, observed, options.block)
        response = Response(
            unit=unit,
            direction=direction,
            status=statuses[unit.name],
            counts=counts,
            spikes=laps.spikes(spikes_s),
            observed=observed,
            block=block,
            stability=stability,
        )
        responses.append(_require_spikes(response, options.min_spikes))
    return responses


def _require_spikes(response: Response, min_spikes: int) -> Response:
    """Give a response a status that says so if its block has too few spikes."""
    n_spikes = len(response.spikes_in(response.block))
    status = response.status
    if status == OK and response.block.start == response.block.stop:
        status = "it was not recorded through any whole lap"
    if status == OK and n_spikes < min_spikes:
        status = f"too few spikes ({n_spikes} usable, {min_spikes} needed)"
    return replace(response, status=status, stability=response.stability if n_spikes else math.nan)

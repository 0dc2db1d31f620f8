"""Pair any spike format with any position format."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridpipe._settings.section import describe
from gridpipe.errors import InputError
from gridpipe.readers._clocks import timing
from gridpipe.readers._clocks.observation import apply_observation, keep_intervals
from gridpipe.readers._clocks.spans import compare_spans
from gridpipe.readers._clocks.sync import synchronise
from gridpipe.readers._parts import (
    ClockFit,
    Positions,
    Recording,
    Spikes,
)
from gridpipe.readers._position_reading import positions_in
from gridpipe.readers._sense import doubts
from gridpipe.readers._spike_reading import spikes_in
from gridpipe.readers.files import OR_REST, Source, find_source
from gridpipe.readers.settings import ReaderSettings, pulse_problem

Location = str | os.PathLike[str]


def checked_settings(given: dict[str, Any]) -> ReaderSettings:
    try:
        return ReaderSettings.model_validate(given)
    except ValidationError as error:
        raise InputError(" ".join(describe(error, ReaderSettings))) from None


def on_spike_clock(source: Source, settings: ReaderSettings, root: Path) -> tuple[Positions, ClockFit | None]:
    problem = pulse_problem(settings)
    if problem:
        raise InputError(problem)
    if not settings.spike_pulses:
        positions = positions_in(source, settings, root)
        timing.apply_drift(positions, settings.clock_drift_ppm)
        return positions, None
    positions = positions_in(source, settings.model_copy(update={"clock_offset_s": 0.0}), root)
    return positions, synchronise(positions, source, settings, root)


def read_spikes(spikes: Location, *, root: Location = ".", **settings: Any) -> Spikes:
    """Read spike trains, in a format that is detected from the files.

    Parameters
    ----------
    spikes : str or path-like
        A file, folder or glob of spikes: tables, MATLAB, NWB, Axona or a sorter's output.
    root : str or path-like, default "."
        The folder from which relative paths start.
    **settings
        Keys of the config's `ingest` section, such as `spike_time_unit` or `keep_labels`. By default
        everything is taken from the files. Only `read_recording` applies `start_s` and `end_s`.

    Returns
    -------
    Spikes
        Each unit's sorted times, in seconds.

    Raises
    ------
    InputError
        If a file is missing, damaged or ambiguous, or a setting is invalid. The message names the file, the
        cause and the remedy.
    """
    source = find_source(os.fspath(spikes), Path(root), "spikes")
    return spikes_in(source, checked_settings(settings), skip=())


def read_positions(positions: Location, *, root: Location = ".", **settings: Any) -> Positions:
    """Read tracked positions, uncleaned, in a format that is detected from the files.

    Parameters
    ----------
    positions : str or path-like
        A file, folder or glob of positions: tables, MATLAB, NWB, Axona or a tracker's output.
    root : str or path-like, default "."
        The folder from which relative paths start.
    **settings
        Keys of the config's `ingest` section, such as `position_unit` or `body_part`. By default everything
        is taken from the files. Only `read_recording` cuts at `start_s` and `end_s`, but pulses after `end_s`
        are left out here too.

    Returns
    -------
    Positions
        The times in seconds, and the positions in the files' own unit.

    Raises
    ------
    InputError
        If a file is missing, damaged or ambiguous, or a setting is invalid. The message names the file, the
        cause and the remedy.
    """
    source = find_source(os.fspath(positions), Path(root), "positions")
    tracking, _ = on_spike_clock(source, checked_settings(settings), Path(root))
    return tracking


def read_recording(
    spikes: Location, positions: Location | None = None, *, root: Location = ".", **settings: Any
) -> Recording:
    """Read the spikes and positions of one session, and check that they share a clock.

    Parameters
    ----------
    spikes : str or path-like
        A file, folder or glob of spikes: tables, MATLAB, NWB, Axona or a sorter's output.
    positions : str or path-like, optional
        A file, folder or glob of positions, as for `read_positions`. Leave it out when `spikes` holds both.
    root : str or path-like, default "."
        The folder from which relative paths start.
    **settings
        Keys of the config's `ingest` section, such as `spike_pulses` or `start_s`. By default everything
        is taken from the files.

    Returns
    -------
    Recording
        The spikes and the uncleaned positions, with any warnings.

    Raises
    ------
    InputError
        If a file is missing, damaged or ambiguous, or a setting is invalid, or if spikes and positions
        barely overlap in time. The message names the file, the cause and the remedy.
    """
    options = checked_settings(settings)
    spike_source = find_source(os.fspath(spikes), Path(root), "spikes")
    position_source = find_source(os.fspath(positions or spikes), Path(root), "positions")
    is_table = position_source.format == "table"
    if is_table and position_source == spike_source and position_source.files[0].suffix != ".npz":
        raise InputError(
            f"{spikes} is a table, which holds spikes or positions but not both. "
            f"Fill in the positions column. {OR_REST}"
        )
    tracking, clock = on_spike_clock(position_source, options, Path(root))
    skip = position_source.files if is_table and positions else ()
    units = spikes_in(spike_source, options, skip)
    return paired(units, tracking, options, spikes, clock)


def paired(
    units: Spikes,
    tracking: Positions,
    options: ReaderSettings,
    source: Location,
    clock: ClockFit | None = None,
) -> Recording:
    """Check that spikes and positions cover the same time, cut both to it, and test them for sense.

    Errors name the `source`.
    """
    options = timing.within_intervals(options)
    try:
        covered = timing.check_overlap(units, tracking, options)
        timing.cut_to_window(units, tracking, options)
        keep_intervals(units, tracking, options.keep_intervals_s)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    unusable = apply_observation(units, tracking)
    warnings = [*units.warnings, *tracking.warnings, *compare_spans(units, tracking, options, covered)]
    warnings += doubts(units, tracking, options)
    if not units.times_s:
        warnings.append("The session has no units.")
    return Recording(units, tracking, unusable, tuple(warnings), clock)

"""Sleep or rest, in which the animal lies still and each module roams its torus."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridpipe._numerics.arrays import Floats, require_positive, require_range
from gridpipe.simulate.cells import DirectionalCell
from gridpipe.simulate.population import PlantedCell, with_outer_fields
from gridpipe.simulate.sorting import SortedUnit
from gridpipe.simulate.spiking import Dynamics, autoregress, bursty_times, wandering_gain
from gridpipe.space.lattice import mean_lattice

__all__ = ["record_rest"]

_STEP_S = 0.04
#: A module keeps its heading for about this long.
_HEADING_S = 1.0
#: The rates of the cells that follow nothing at rest lie in this range.
_IDLE_HZ = (0.5, 3.0)


def roaming_path(n_samples: int, speed: float, rng: np.random.Generator) -> Floats:
    """An (n, 2) path without walls, whose mean speed is `speed` a second."""
    keep = np.exp(-_STEP_S / _HEADING_S)
    velocity = np.column_stack([autoregress(rng.standard_normal(n_samples), keep) for _ in range(2)])
    return np.cumsum(velocity, axis=0) * _STEP_S * speed / np.sqrt(np.pi / 2)


def record_rest(
    units: Sequence[SortedUnit],
    duration_s: float,
    rng: np.random.Generator,
    *,
    scales_per_s: float = 0.4,
    gain_sd: float = 0.3,
) -> dict[str, Floats]:
    """Record the units of a session again while the animal rests.

    Each module roams its torus on a path of its own. Cells that are tuned to direction follow one imagined
    heading. All other cells fire at a steady rate. One gain, which wanders, scales the rates of all.

    Parameters
    ----------
    units : sequence of SortedUnit
        From `record_units`. The parts of a split cell share out its spikes at random.
    duration_s : float
        The length of the session, in s.
    rng : numpy.random.Generator
        The source of random draws.
    scales_per_s : float, default 0.4
        The modules' mean speed, in their own scales a second.
    gain_sd : float, default 0.3
        The SD of the log of the shared gain. Its time constant is 4 s.

    Returns
    -------
    dict of str to ndarray
        Each unit's sorted spike times in s from 0, by its name.

    Raises
    ------
    InputError
        If `duration_s` or `scales_per_s` is not positive, or `gain_sd` is negative.
    """
    require_positive("duration_s", duration_s)
    require_positive("scales_per_s", scales_per_s)
    require_range("gain_sd", gain_sd, 0)
    time_s = np.arange(0, duration_s + _STEP_S / 2, _STEP_S)
    cells = {unit.identity: unit.truth for unit in units}
    gain = wandering_gain(time_s, rng, Dynamics(gain_sd=gain_sd))
    imagined_cm = roaming_path(time_s.size, 1.0, rng)
    paths_cm = {}
    for module in sorted({cell.module for cell in cells.values()} - {0}):
        lattice = mean_lattice(
            [each.lattice for each in cells.values() if each.module == module and each.lattice]
        )
        paths_cm[module] = lattice.wrap(roaming_path(time_s.size, scales_per_s * lattice.scale_cm, rng))

    spikes_s: dict[str, Floats] = {}
    for identity, cell in sorted(cells.items()):
        rate_hz = _resting_rate_hz(cell, paths_cm.get(cell.module), imagined_cm, rng)
        times_s = bursty_times(rate_hz[:-1] * gain, time_s, rng, cell.dynamics)
        parts = [unit.name for unit in units if unit.identity == identity]
        dealt = rng.integers(len(parts), size=times_s.size)
        spikes_s |= {name: times_s[dealt == part] for part, name in enumerate(parts)}
    return {unit.name: spikes_s[unit.name] for unit in units}


def _resting_rate_hz(
    planted: PlantedCell, path_cm: Floats | None, imagined_cm: Floats, rng: np.random.Generator
) -> Floats:
    tuning = np.ones(len(imagined_cm))
    if isinstance(planted.cell, DirectionalCell):
        heading_rad = np.arctan2(*np.gradient(imagined_cm, axis=0).T[::-1])
        turn_rad = heading_rad - np.radians(planted.cell.preferred_deg)
        tuning = np.exp(planted.cell.concentration * np.cos(turn_rad)) / np.i0(planted.cell.concentration)
        planted = replace(planted, cell=planted.cell.cell)
    if path_cm is None:
        return tuning * rng.uniform(*_IDLE_HZ)
    return tuning * with_outer_fields(planted, np.abs(path_cm).max(axis=0)).rate_hz(path_cm)

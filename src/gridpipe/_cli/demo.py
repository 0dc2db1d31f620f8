"""The demo's simulated animal: three days in a box; the first day's cells also sleep and run elsewhere."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.montecarlo import generator
from gridpipe._store.atomic import atomic_file
from gridpipe.simulate.cells import grid_cell, patchy_cell, slice_cell, untuned_cell
from gridpipe.simulate.paths import foraging_path, track_path
from gridpipe.simulate.phases import uniform_phases
from gridpipe.simulate.population import ModulePlan, PlantedCell, Site, plant_cells
from gridpipe.simulate.rest import record_rest
from gridpipe.simulate.sorting import SortedUnit, record_units, split_spikes
from gridpipe.simulate.spiking import Dynamics, bursty_spike_times
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice, rotation_matrix

_BOX = Arena.rectangle(150, 150)
_DAYS = ("day1", "day2", "day3")
#: Scale, orientation, ellipticity and its direction.
_MODULES = ((40, 8, 1.08, 20), (56, -6, 1.12, 60), (77, 0, 1.05, 0), (105, 14, 1.1, -30))
_CLUSTERED = 2
#: Each day has this many new cells of each module, and this many other cells.
_CELLS_A_DAY, _OTHERS_A_DAY = 8, 26
_TETRODES = 8
#: The first day has this many more cells of the first module, and is followed by a sleep of this length.
_TORUS_CELLS, _SLEEP_S = 16, 600
_DURATION_S = 1200
#: Each day the sorter splits one cell of this module, in this way.
_SPLITS = ((3, "amplitude"), (1, "drift"), (1, "amplitude"))
_TRACK_CM, _TRACK_STRETCH = 800, 1.8
_ROOM_TURN_DEG = 31
#: In truth.csv, a conjunctive cell is a grid cell that is also directional.
_KINDS = {"conjunctive": "grid", "flat": "untuned"}


@dataclass(frozen=True, eq=False)
class _Day:
    name: str
    time_s: Floats
    xy_cm: Floats
    units: list[SortedUnit]
    #: The way in which a cell was split, by its identity.
    splits: dict[int, str]


def _lattice(module: int) -> Lattice:
    return Lattice.hexagonal(*_MODULES[module - 1])


def _cells(rng: np.random.Generator) -> list[PlantedCell]:
    plans = [
        ModulePlan(_lattice(module), _CELLS_A_DAY * len(_DAYS), cluster_share=0.7 * (module == _CLUSTERED))
        for module in range(1, len(_MODULES) + 1)
    ]
    cells = plant_cells(_BOX, plans, _OTHERS_A_DAY * len(_DAYS), rng, tetrodes=_TETRODES)
    # One unit a day has too few spikes to be scored.
    silent = PlantedCell("flat", untuned_cell(0.01), Dynamics(), Site(tetrode="T1"))
    return cells + [silent] * len(_DAYS)


def _split(
    units: list[SortedUnit], whole: SortedUnit, how: str, rng: np.random.Generator
) -> list[SortedUnit]:
    """The second part becomes the last unit of its tetrode."""
    first_s, second_s = split_spikes(whole.spike_times_s, how, rng)
    tetrode = whole.site.tetrode
    number = 1 + sum(unit.site.tetrode == tetrode for unit in units)
    kept = [replace(unit, spike_times_s=first_s) if unit is whole else unit for unit in units]
    return [*kept, replace(whole, name=f"{tetrode}C{number}", spike_times_s=second_s)]


def _days(rng: np.random.Generator) -> Iterator[_Day]:
    cells = _cells(rng)
    for index, (name, (module, how)) in enumerate(zip(_DAYS, _SPLITS, strict=True)):
        time_s, xy_cm = foraging_path(_BOX, _DURATION_S, rng)
        units = record_units(cells[index :: len(_DAYS)], time_s, xy_cm, rng)
        whole = next(unit for unit in units if unit.truth.module == module)
        yield _Day(name, time_s, xy_cm, _split(units, whole, how, rng), {whole.identity: how})


def _with_more_cells(day: _Day) -> _Day:
    """A torus takes more cells than a day has, so further tetrodes each hold two of the first module."""
    rng = generator(0, "torus")
    cells = plant_cells(_BOX, [ModulePlan(_lattice(1), _TORUS_CELLS)], 0, rng)
    cells = [
        replace(cell, site=Site(tetrode=f"T{_TETRODES + 1 + place // 2}")) for place, cell in enumerate(cells)
    ]
    units = record_units(cells, day.time_s, day.xy_cm, rng)
    return replace(
        day, units=day.units + [replace(each, identity=each.identity + len(day.units)) for each in units]
    )


def _track_trains(day: _Day, time_s: Floats, x_cm: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    """The track cuts each module's enlarged lattice at one angle, so the cells keep their relative phases."""
    xy_cm = np.column_stack([x_cm, np.zeros_like(x_cm)])
    trains = {}
    for unit in day.units:
        truth = unit.truth
        if truth.module in (1, 2):
            mean = _lattice(truth.module)
            fractions = np.asarray(truth.phase_cm) @ np.linalg.inv(mean.basis_cm)
            stretched = Lattice.hexagonal(_TRACK_STRETCH * mean.scale_cm)
            angle_deg = 25 - 7 * truth.module
            phase_cm = -fractions @ stretched.basis_cm
            cell = slice_cell(stretched.scale_cm, angle_deg, phase_cm, _TRACK_CM, rng, height_cv=0.15)
            trains[unit.name] = bursty_spike_times(cell, time_s, xy_cm, rng, truth.dynamics)
    return trains


def _second_room(day: _Day) -> _Day:
    """All modules turn alike, and each shifts by its own vector. The patchy cells remap."""
    rng = generator(0, "second room")
    turn = rotation_matrix(np.radians(_ROOM_TURN_DEG))
    shifts_cm = [uniform_phases(_lattice(module), 1, rng)[0] for module in range(1, len(_MODULES) + 1)]
    time_s, xy_cm = foraging_path(_BOX, _DURATION_S, rng)
    parts_s: dict[int, list[Floats]] = {}
    units = []
    for unit in day.units:
        truth = unit.truth
        if truth.lattice and truth.phase_cm is not None:
            lattice = Lattice(truth.lattice.basis_cm @ turn)
            phase_cm = lattice.wrap(truth.phase_cm @ turn + shifts_cm[truth.module - 1])
            cell = grid_cell(lattice, phase_cm, _BOX, rng, peak_hz=rng.uniform(6, 14))
            truth = replace(truth, kind="grid", cell=cell, lattice=lattice, phase_cm=phase_cm)
        elif truth.kind == "patchy":
            truth = replace(truth, cell=patchy_cell(_BOX, rng))
        if unit.identity not in parts_s:
            times_s = bursty_spike_times(truth.cell, time_s, xy_cm, rng, truth.dynamics)
            how = day.splits.get(unit.identity)
            parts_s[unit.identity] = list(split_spikes(times_s, how, rng)) if how else [times_s]
        units.append(replace(unit, truth=truth, spike_times_s=parts_s[unit.identity].pop()))
    return _Day("room2", time_s, xy_cm, units, day.splits)


def _truth_lines(days: list[_Day]) -> Iterator[str]:
    """The two parts of a split cell have the same `cell`."""
    yield "session,unit,kind,module,scale_cm,phase_x_cm,phase_y_cm,directional,tetrode,cell,split"
    for day in days:
        for unit in day.units:
            truth = unit.truth
            grid = ",,,"
            if truth.lattice and truth.phase_cm is not None:
                x_cm, y_cm = truth.phase_cm
                grid = f"{truth.module},{truth.lattice.scale_cm:.2f},{x_cm:.2f},{y_cm:.2f}"
            kind = _KINDS.get(truth.kind, truth.kind)
            directional = truth.kind in ("conjunctive", "direction")
            sorting = f"{unit.site.tetrode},{day.name}-{unit.identity},{day.splits.get(unit.identity, 'no')}"
            yield f"{day.name},{unit.name},{kind},{grid},{directional},{sorting}"


def spike_lines(trains: dict[str, Floats]) -> Iterator[str]:
    yield "unit,time_s"
    for unit, times_s in trains.items():
        yield from (f"{unit},{time_s:.4f}" for time_s in times_s)


def position_lines(header: str, columns: list[Floats]) -> list[str]:
    return [header, *(",".join(f"{value:.2f}" for value in row) for row in np.column_stack(columns))]


def _files() -> Iterator[tuple[str, Iterable[str]]]:
    rng = generator(0, "demo")
    days = list(_days(rng))
    on_track = days[0]
    days[0] = _with_more_cells(days[0])
    days.append(_second_room(days[0]))
    for day in days:
        yield f"{day.name}_spikes.csv", spike_lines({unit.name: unit.spike_times_s for unit in day.units})
        heading_deg = np.degrees(np.arctan2(*np.gradient(day.xy_cm, axis=0).T[::-1]))
        tracked_cm = day.xy_cm + generator(0, "tracker", day.name).normal(0, 0.03, day.xy_cm.shape)
        columns = [day.time_s, tracked_cm, heading_deg]
        yield f"{day.name}_positions.csv", position_lines("time_s,x_cm,y_cm,direction_deg", columns)
    time_s, x_cm = track_path(_TRACK_CM, 30, rng)
    yield "run1_spikes.csv", spike_lines(_track_trains(on_track, time_s, x_cm, rng))
    yield "run1_positions.csv", position_lines("time_s,x_cm", [time_s, x_cm])
    yield "sleep1_spikes.csv", spike_lines(record_rest(days[0].units, _SLEEP_S, generator(0, "sleep")))
    yield "truth.csv", _truth_lines(days)


def write_demo(folder: Path, files: Iterable[tuple[str, Iterable[str]]] | None = None) -> None:
    """Write the files that are missing, by default the animal's. Its truth.csv lists what was planted."""
    for name, lines in files or _files():
        if not (folder / name).exists():
            with atomic_file(folder / name) as partial:
                partial.write_text("\n".join(lines) + "\n")

from .cells import (
    BandCell,
    BorderCell,
    Cell,
    DirectionalCell,
    FieldCell,
    grid_cell,
    patchy_cell,
    place_cell,
    slice_cell,
    untuned_cell,
)
from .coupling import Coupling
from .displacements import compartment_warp, daily_shift, jump, smooth_warp, trapezoid_warp, wander
from .paths import circular_track_path, foraging_path, track_path
from .phases import clustered_phases, uniform_phases
from .population import (
    ModulePlan,
    PlantedCell,
    Site,
    coupled_pair,
    landmark_cells,
    plant_cells,
    square_lattice,
)
from .rest import record_rest
from .sorting import SortedUnit, record_units, split_spikes
from .spiking import Dynamics, bursty_spike_times, spike_times

__all__ = [
    "BandCell",
    "BorderCell",
    "Cell",
    "Coupling",
    "DirectionalCell",
    "Dynamics",
    "FieldCell",
    "ModulePlan",
    "PlantedCell",
    "Site",
    "SortedUnit",
    "bursty_spike_times",
    "circular_track_path",
    "clustered_phases",
    "compartment_warp",
    "coupled_pair",
    "daily_shift",
    "foraging_path",
    "grid_cell",
    "jump",
    "landmark_cells",
    "patchy_cell",
    "place_cell",
    "plant_cells",
    "record_rest",
    "record_units",
    "slice_cell",
    "smooth_warp",
    "spike_times",
    "split_spikes",
    "square_lattice",
    "track_path",
    "trapezoid_warp",
    "uniform_phases",
    "untuned_cell",
    "wander",
]

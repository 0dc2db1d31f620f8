"""A `Session` whose spikes, path and maps are read from artifacts."""

from collections.abc import Callable

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.binning import SmoothedRates
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.cells.session import Session
from gridpipe.cells.unit import Unit
from gridpipe.cells.unit_map import RateMap


class MappedSession(Session):
    """A session whose rate maps have been made. A unit that could not be mapped has NaN in every bin."""

    def __init__(self, session: Session, occupancy: Occupancy, read_map: Callable[[str], Floats]) -> None:
        super().__init__(session.name, session.animal, session.arena, session.units.values())
        self.trajectory = session.trajectory
        self.occupancy = occupancy
        self._read_map = read_map

    def rate_map(self, unit: Unit | str) -> RateMap:
        rate_hz, occupancy = self._read_map(self._own(unit).name), self.occupancy_of(unit)
        return RateMap(SmoothedRates.of(rate_hz, occupancy.smoothing_cm, occupancy.bin_cm), occupancy)

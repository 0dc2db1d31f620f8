"""Take a session that was built from arrays through the same checks as one that was read from files."""

import math

from gridpipe.cells.session import Session, given_tracking
from gridpipe.readers._clocks.timing import drop_stray_stamps
from gridpipe.readers._parts import Positions, Recording, Spikes
from gridpipe.readers._session import paired
from gridpipe.readers._spike_reading import sort_trains
from gridpipe.readers.settings import ReaderSettings


def recording_of(session: Session) -> Recording:
    given, units = given_tracking(session), session.units.values()
    # Later steps blank positions in place, and the session must stay as it is.
    positions = Positions(
        "arrays", given.time_s, given.xy_cm.copy(), "cm", direction_deg=given.direction_deg, has_y=given.has_y
    )
    spikes = Spikes(
        "arrays",
        {unit.name: unit.spikes_s for unit in units},
        observed_s={unit.name: unit.support.intervals_s for unit in units if not unit.support.is_everything},
        tetrodes={unit.name: unit.site.tetrode for unit in units if unit.site.tetrode},
        shanks={unit.name: unit.site.shank for unit in units if unit.site.shank},
        depths_um={unit.name: unit.site.depth_um for unit in units if not math.isnan(unit.site.depth_um)},
    )
    sort_trains(spikes)
    drop_stray_stamps(positions)
    return paired(spikes, positions, ReaderSettings(), f"spikes of session {session.name}")

"""Take a session that was built from arrays through the same checks as one that was read from files."""

import math

from gridpipe.cells.session import Session, given_tracking
from gridpipe.readers._clocks.timing import drop_stray_stamps
from gridpipe.readers._parts import Positions, Recording, Spikes
from gridpipe.readers._session import paired
from gridpipe.readers._spike_reading import sort_trains
from gridpipe.readers.rest import RestRecording, at_rest
from gridpipe.readers.settings import ReaderSettings


def recording_of(session: Session) -> Recording | RestRecording:
    given, units = given_tracking(session), session.units.values()
    spikes = Spikes(
        "arrays",
        {unit.name: unit.spikes_s for unit in units},
        observed_s={unit.name: unit.support.intervals_s for unit in units if not unit.support.is_everything},
        tetrodes={unit.name: unit.site.tetrode for unit in units if unit.site.tetrode},
        shanks={unit.name: unit.site.shank for unit in units if unit.site.shank},
        depths_um={unit.name: unit.site.depth_um for unit in units if not math.isnan(unit.site.depth_um)},
    )
    sort_trains(spikes)
    source = f"spikes of session {session.name}"
    if given is None:
        return at_rest(spikes, None, ReaderSettings(), source)
    # Later steps blank positions in place, and the session must stay as it is.
    positions = Positions(
        "arrays", given.time_s, given.xy_cm.copy(), "cm", direction_deg=given.direction_deg, has_y=given.has_y
    )
    drop_stray_stamps(positions)
    if session.arena.shape == "rest":
        return at_rest(spikes, positions, ReaderSettings(), source)
    return paired(spikes, positions, ReaderSettings(), source)

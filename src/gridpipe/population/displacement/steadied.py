"""A session as a module that jumped saw it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gridpipe.cells.ratemaps import map_occupancy
from gridpipe.cells.session import Session
from gridpipe.population.displacement.course import Jumps
from gridpipe.population.members import Member


class SteadiedSession(Session):
    """The path is moved back by a module's jumps, so that its cells' maps are as sharp as without them."""

    def __init__(self, recorded: Session, jumps: Jumps) -> None:
        super().__init__(recorded.name, recorded.animal, recorded.arena, recorded.units.values())
        self.original = recorded
        self.jumps = jumps
        path, bins = recorded.trajectory, recorded.occupancy
        stretch = jumps.stretch_at(path.start_s + path.time_s)
        xy_cm = path.xy_cm - jumps.offsets_cm[stretch]
        self.trajectory = replace(
            path,
            xy_cm=xy_cm,
            joined=path.joined & (np.diff(stretch) == 0),
            kept=path.kept & self.arena.contains(xy_cm, bins.bin_cm / 2),
        )
        self.occupancy = map_occupancy(
            self.trajectory, self.arena, bin_cm=bins.bin_cm, smoothing_cm=bins.smoothing_cm
        )


def sessions_with_jumps(members: Iterable[Member]) -> list[str]:
    return sorted({each.id.session for each in members if isinstance(each.session, SteadiedSession)})


def as_recorded(session: Session) -> Session:
    return session.original if isinstance(session, SteadiedSession) else session

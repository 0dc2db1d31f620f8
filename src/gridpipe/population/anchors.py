"""Where a module lay in each session, as the cells that were recorded in several of them show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.space.lattice import Lattice

#: Cells agree on a shift if most of them lie within this share of the scale from it.
_AGREEMENT = 0.08
_MIN_CELLS = 2
#: A smaller shift than this share of the scale is as likely to be noise, and the phases are left as they are.
_MIN_SHIFT = 0.05


@dataclass(frozen=True, eq=False)
class Anchor:
    #: The session that repeated cells tie this one to, directly or through others. It may be this one itself.
    frame: str
    #: (2,): how far the module's pattern lay from where it did in that session.
    shift_cm: Floats

    def undone_cm(self, lattice: Lattice) -> Floats:
        """The part of the shift that is taken off the phases."""
        return self.shift_cm * (np.linalg.norm(self.shift_cm) >= _MIN_SHIFT * lattice.scale_cm)


def common_shift_cm(moves_cm: Floats, lattice: Lattice) -> Floats | None:
    """The shift on which most of (cells, 2) changes of phase agree, if they do."""
    if len(moves_cm) < _MIN_CELLS:
        return None
    apart_cm = lattice.wrap(moves_cm - moves_cm[:, None])
    is_near = np.linalg.norm(apart_cm, axis=2) <= _AGREEMENT * lattice.scale_cm
    central = is_near.sum(axis=1).argmax()
    if 2 * is_near[central].sum() <= len(moves_cm):
        return None
    return lattice.wrap(moves_cm[central] + apart_cm[central, is_near[central]].mean(axis=0))


def find_anchors(phases_cm: Mapping[str, Mapping[Any, Floats]], lattice: Lattice) -> dict[str, Anchor]:
    """Tie sessions together, given each one's phases by cell."""
    anchors: dict[str, Anchor] = {}
    while waiting := [session for session in phases_cm if session not in anchors]:
        frame = waiting[0]
        anchors[frame] = Anchor(frame, np.zeros(2))
        known_cm = dict(phases_cm[frame])
        while tied := _next_tied(
            {each: phases_cm[each] for each in waiting if each not in anchors}, known_cm, lattice
        ):
            session, shift_cm = tied
            anchors[session] = Anchor(frame, shift_cm)
            known_cm = {cell: phase_cm - shift_cm for cell, phase_cm in phases_cm[session].items()} | known_cm
    return anchors


def _next_tied(
    phases_cm: Mapping[str, Mapping[Any, Floats]], known_cm: Mapping[Any, Floats], lattice: Lattice
) -> tuple[str, Floats] | None:
    for session, own_cm in phases_cm.items():
        moves_cm = np.array([own_cm[cell] - known_cm[cell] for cell in own_cm if cell in known_cm])
        if (shift_cm := common_shift_cm(moves_cm, lattice)) is not None:
            return session, shift_cm
    return None

"""Where in the tissue a unit was recorded."""

import math
import re
from dataclasses import dataclass

__all__ = ["Site"]


@dataclass(frozen=True)
class Site:
    """Where a unit was recorded: on a tetrode, or at a depth on a shank of a probe.

    Attributes
    ----------
    tetrode : str, default ""
        The tetrode's name; empty if it is unknown.
    shank : str, default ""
        The shank's name; empty if it is unknown.
    depth_um : float, default nan
        The place along the shank, in micrometres; NaN if it is unknown.
    """

    tetrode: str = ""
    shank: str = ""
    depth_um: float = math.nan


def tetrode_name(text: str) -> str:
    """Spell a tetrode's name so that TT03, 3.0 and 3 are the same."""
    return re.sub(r"(?i)^(?:tetrode|tet|tt|t)?[ _]?0*(\d+)(?:\.0+)?$", r"\1", text)


def tetrode_in(unit: str) -> str:
    """The tetrode that a unit's name such as T03C5 states, or empty text."""
    match = re.search(r"(?:^|[^a-z])(?:tetrode|tet|tt|t)0*(\d+)(?:_?c(?:ell|luster)?_?|_)\d+$", unit.lower())
    return match[1] if match else ""

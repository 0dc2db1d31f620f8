from .arena import Arena
from .lattice import Lattice, mean_lattice
from .site import Site
from .support import Support
from .tracking import Alignment, Trajectory, clean_positions

__all__ = [
    "Alignment",
    "Arena",
    "Lattice",
    "Site",
    "Support",
    "Trajectory",
    "clean_positions",
    "mean_lattice",
]

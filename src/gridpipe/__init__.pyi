from .analysis import Analysis, analyze
from .cells.session import Session
from .space.arena import Arena
from .space.site import Site
from .space.support import Support

__version__: str

__all__ = ["Analysis", "Arena", "Session", "Site", "Support", "analyze"]

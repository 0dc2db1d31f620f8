"""From spike times and positions to grid cells, modules, phases and tests of their uniformity."""

# Every job and every Snakefile parse imports this file, so it loads nothing heavy.
import sys as _sys

import lazy_loader as _lazy_loader

from gridpipe._aliases import AliasFinder as _AliasFinder

__version__ = "0.1.0"

_sys.meta_path.append(_AliasFinder())

# __init__.pyi lists the names. Each is imported at its first use.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

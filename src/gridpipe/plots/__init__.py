"""Figures. Each `plot_` function draws on the axes that it is given, and each `_figure` makes its own."""

import lazy_loader

# __init__.pyi lists the names. Each is imported at its first use, so a job loads only what it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

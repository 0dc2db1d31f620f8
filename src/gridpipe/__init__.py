"""From spike times and positions to grid cells, modules, phases and tests of their uniformity."""

# Every job and every Snakefile parse imports this file, so it imports nothing.
__version__ = "0.1.0"

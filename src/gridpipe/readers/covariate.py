"""A table of times and one measured value, such as running speed or light level."""

from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._settings.words import ROW_NUMBERS, key_of
from gridpipe.errors import InputError
from gridpipe.readers._parts import blaming
from gridpipe.readers._tables.containers import open_container
from gridpipe.readers._tables.named import find_name
from gridpipe.readers._tables.named_positions import position_times_s
from gridpipe.readers.settings import ReaderSettings
from gridpipe.readers.text import REMARKS


def read_covariate(path: Path) -> tuple[Floats, Floats, list[str]]:
    """Return the times in seconds, sorted, the values, and warnings."""
    settings = ReaderSettings()
    with blaming(path):
        table = open_container(path)
        time = find_name(table, "time", settings)
        names = [name for name in table.names if key_of(name) not in REMARKS]
        # Row numbers come first, under no name or one that pandas or R gave them.
        while len(names) > 2 and (names[0] == "(1)" or ROW_NUMBERS.fullmatch(names[0])):
            names.pop(0)
        if time is None or len(names) != 2:
            raise InputError(
                f"{path} has the columns {', '.join(table.names)}. A covariate takes time_s and one more."
            )
        table.load(names, [])
        time_s = position_times_s(table, settings, time, 0, [])
        values = table.numbers(next(name for name in names if name != time))
        # A step may be written as two rows with one time, whose order counts.
        order = np.argsort(time_s, kind="stable")[: np.isfinite(time_s).sum()]
        if order.size < 2:
            raise InputError(f"{path} holds fewer than two times. Check that it is the right file.")
        dated = (
            f"The covariate {path.name} has dates, and its first was taken as 0 s on the spikes' clock. "
            "Unless both began together, give its times in seconds on that clock."
        )
        warnings = [dated] if time in table.dated else []
        if n_lost := np.count_nonzero(~np.isfinite(time_s) & np.isfinite(values)):
            warnings.append(
                f"In the covariate {path.name}, {n_lost} of {values.size} rows have a value but no time, and "
                "were left out. Fill in their times, or remove them."
            )
        return time_s[order], values[order], warnings

"""All that `open_results` returns for a project, as one flat dictionary."""

import hashlib
from collections.abc import Mapping

import numpy as np
import pandas as pd
from gridpipe.lattice import Lattice

from gridpipe.errors import AnalysisError
from gridpipe.results import open_results

TABLES = ("cells", "modules", "slices", "sessions")
UNIT_METHODS = ("spike_times_s", "rate_map", "autocorrelogram", "spike_scores", "lattice")


def calls(project):
    """Each way to ask the project for something, as [attribute, *arguments]."""
    results = open_results(project)
    found = [[name] for name in TABLES if (results.folder / f"{name}.parquet").exists()]
    for scope, pattern in (("session", "sessions/*/*.h5"), ("group", "groups/*/*/*.h5")):
        for path in sorted(results.folder.glob(pattern)):
            found.append([scope, *path.relative_to(results.folder).with_suffix("").parts[1:]])
    for session, units in results.cells.groupby("session").unit:
        found += [["bin_centres_cm", session], ["epoch_scores", session]]
        found += [[method, session, unit] for unit in units for method in UNIT_METHODS]
    for row in results.modules.itertuples():
        found.append(["module_phases", row.animal, row.arena, int(row.module), row.method])
    return found


def flatten(name, value):
    """Containers are entries too, so that an empty one, or a list that became a tuple, is seen."""
    if isinstance(value, pd.DataFrame):
        parts = dict(value.items())
    elif isinstance(value, Mapping):
        parts = value
    elif isinstance(value, Lattice):
        parts = {"basis_cm": value.basis_cm}
    elif isinstance(value, list | tuple) and not all(isinstance(each, str) for each in value):
        parts = dict(enumerate(value))
    else:
        yield name, value
        return
    yield name, Mapping if isinstance(value, Mapping) else type(value)
    for key, part in parts.items():
        yield from flatten(f"{name}/{key}", part)


def entries(project, asked):
    results, found = open_results(project), {}
    for attribute, *arguments in asked:
        value = getattr(results, attribute)
        try:
            value = value(*arguments) if arguments else value
        except AnalysisError:
            value = AnalysisError
        found.update(flatten("/".join(map(str, [attribute, *arguments])), value))
    return found


def is_number(value):
    if isinstance(value, pd.Series | np.ndarray):
        return value.dtype.kind in "biuf"
    return isinstance(value, int | float)


def plain(value):
    """Numbers as an array of floats, and text as built-in objects."""
    if isinstance(value, pd.Series):
        if is_number(value):
            return value.to_numpy(float, na_value=np.nan)
        return [None if pd.isna(each) else each for each in value]
    if is_number(value):
        return np.asarray(value, float)
    return value.tolist() if isinstance(value, np.ndarray) else value


def kind(value):
    if isinstance(value, type):
        return value.__name__
    if isinstance(value, np.ndarray):
        return f"{value.ndim}-d array of {value.dtype.name}"
    if isinstance(value, pd.Series):
        return f"column of {value.dtype if is_number(value) else 'text'}"
    return type(value).__name__


def summary(value):
    """The kind and a digest of the content, which spares the record a second copy of the project."""
    if isinstance(value, type):
        return kind(value)
    content = plain(value)
    if isinstance(content, np.ndarray):
        content = content.shape, content.tolist()
    return f"{kind(value)} {hashlib.sha256(repr(content).encode()).hexdigest()[:8]}"

"""Open a results folder from a notebook."""

import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.given_names import as_name
from gridpipe._project.result_checks import ResultChecks
from gridpipe._settings.words import suggestion
from gridpipe._store.codec import decode
from gridpipe._store.hdf5 import StoredFile, unreadable
from gridpipe._store.keys import stored_tag
from gridpipe._store.names import folder_name
from gridpipe._store.tables import as_frame, read_table
from gridpipe.cells.binning import SmoothedRates
from gridpipe.errors import AnalysisError, InputError
from gridpipe.population.uniformity.pointprocess import LTest
from gridpipe.space.lattice import Lattice
from gridpipe.space.tracking import Trajectory

__all__ = ["Results", "open_results"]


class Results:
    """Tables, maps and lattices of one project. Each is read when it is asked for.

    A result is stale if its settings, its recording or an earlier stage's result has changed since it was
    made. A stale result comes with a `UserWarning`, and a damaged one raises `InputError`.

    Parameters
    ----------
    folder : str or path
        A project folder, or its results folder.
    check : bool, default True
        False skips the search for stale and damaged results, which can take a while in a large project.

    Raises
    ------
    InputError
        If the folder holds no results.
    """

    def __init__(self, folder: str | os.PathLike[str], *, check: bool = True) -> None:
        self.folder = Path(folder) / "results" if (Path(folder) / "results").is_dir() else Path(folder)
        if not any((self.folder / name).exists() for name in ("sessions", "cells.parquet")):
            raise InputError(
                f"{folder} holds no results. Name a project folder on which the workflow has run."
            )
        self._checks = ResultChecks(self.folder) if check else None
        #: The key of each table that has been read, and is kept.
        self._kept: dict[Path, object] = {}
        if self._checks and (summary := self._checks.summary()):
            warnings.warn(summary, stacklevel=3)

    def _check(self, path: Path) -> None:
        """Call it once the file has opened, since a newer format must not be called damage."""
        if self._checks is None:
            return
        if path.stat().st_ctime > self._checks.made_s:
            self._checks = ResultChecks(self.folder)
        if self._checks.is_damaged(path):
            raise unreadable(path)
        if doubt := self._checks.doubt(path):
            warnings.warn(doubt, stacklevel=4)
        if any(stored_tag(table) != key for table, key in self._kept.items()):
            warnings.warn(
                f"The tables that were read from {self.folder} are stale, because the project has been run "
                "since. Call open_results again.",
                stacklevel=4,
            )

    def _artifact(self, *folders: str, stage: str) -> StoredFile:
        names = (folder_name(as_name(each)) for each in folders)
        artifact = StoredFile(self.folder.joinpath(*names, f"{stage}.h5"))
        self._check(artifact.path)
        return artifact

    def _table(self, name: str) -> pd.DataFrame:
        path = self.folder / f"{name}.parquet"
        table = as_frame(read_table(path))
        self._check(path)
        self._kept[path] = stored_tag(path)
        return table

    @cached_property
    def cells(self) -> pd.DataFrame:
        """One row for each open-field unit."""
        return self._table("cells")

    @cached_property
    def modules(self) -> pd.DataFrame:
        """One row for each module and clustering method."""
        return self._table("modules")

    @cached_property
    def slices(self) -> pd.DataFrame:
        """One row for each track unit and direction."""
        return self._table("slices")

    @cached_property
    def sessions(self) -> pd.DataFrame:
        """One row for each session: its quality, its counts of units and its warnings."""
        return self._later_table("sessions")

    @cached_property
    def displacements(self) -> pd.DataFrame:
        """One row for each session, module and window of time: where the module's pattern lies then."""
        return self._later_table("displacements")

    @cached_property
    def drifts(self) -> pd.DataFrame:
        """Wander, jumps and warp: one row for each session and module, and one for each label of epochs."""
        return self._later_table("drifts")

    @cached_property
    def animals(self) -> pd.DataFrame:
        """One row for each animal and arena: its shares of grid cells, its scales and other measures."""
        return self._later_table("animals")

    @cached_property
    def study(self) -> pd.DataFrame:
        """One row for each arena, measure and pair of groups: their difference and its test."""
        return self._later_table("study")

    @cached_property
    def pooled_phases(self) -> pd.DataFrame:
        """The pooled verdict on phases: one row for each arena and group, and one for all animals."""
        return self._later_table("pooled_phases")

    @cached_property
    def pooled_modules(self) -> pd.DataFrame:
        """One row for each module: what it adds to the pooled verdict."""
        return self._later_table("pooled_modules")

    @cached_property
    def pooled_structure(self) -> pd.DataFrame:
        """The modules' mean L function and pair correlation, for each arena, group and distance."""
        return self._later_table("pooled_structure")

    @cached_property
    def pooled_lattices(self) -> pd.DataFrame:
        """The ratio of scales and the offset from the walls across animals, for each arena and group."""
        return self._later_table("pooled_lattices")

    @cached_property
    def coactivity(self) -> pd.DataFrame:
        """One row for each session, module and state: the tests of its pairs and of its torus."""
        return self._later_table("coactivity")

    @cached_property
    def coactivity_phases(self) -> pd.DataFrame:
        """One row for each session, module, state and cell: its phase from co-activity alone."""
        return self._later_table("coactivity_phases")

    @cached_property
    def barcodes(self) -> pd.DataFrame:
        """One row for each session, module and state, after `gridpipe run DIR barcodes`."""
        return self._optional_table("barcodes", "Build it with `gridpipe run DIR barcodes`.")

    @cached_property
    def robustness(self) -> pd.DataFrame:
        """One row for each variant of the settings and module, after `gridpipe run DIR robustness`."""
        return self._optional_table("robustness", "Build it with `gridpipe run DIR robustness`.")

    def _later_table(self, name: str) -> pd.DataFrame:
        remedy = (
            "Since earlier releases did not write it, build it with `gridpipe run` on the project folder."
        )
        return self._optional_table(name, remedy)

    def _optional_table(self, name: str, remedy: str) -> pd.DataFrame:
        path = self.folder / f"{name}.parquet"
        if not path.exists():
            raise InputError(f"{path} does not exist. {remedy}")
        return self._table(name)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """One row for each compared session and module, if `comparisons.by` is set."""
        return self._comparison_table("comparisons")

    @cached_property
    def compared_cells(self) -> pd.DataFrame:
        """One row for each compared session and unit, if `comparisons.by` is set."""
        return self._comparison_table("compared_cells")

    def _comparison_table(self, name: str) -> pd.DataFrame:
        return self._optional_table(name, "Set comparisons.by in the config, and run the workflow.")

    def with_numbers(self, table: str) -> pd.DataFrame:
        """Read a table, with those of your own columns as numbers that hold nothing else.

        The sheet's own columns, such as an age, are stored as text.

        Parameters
        ----------
        table : str
            A table's name, such as `cells` or `animals`.

        Returns
        -------
        DataFrame
            A copy of the table. An empty cell in a column of numbers is NaN.

        Raises
        ------
        InputError
            If there is no such table.

        Examples
        --------
        >>> animals = results.with_numbers("animals")
        """
        from gridpipe._engine.registry import result_tables
        from gridpipe._stages.base.column_names import with_own_numbers

        declared = result_tables()
        if table not in declared:
            raise InputError(
                f"table must name a result table; got {table!r}. {suggestion(str(table), declared)}"
            )
        return with_own_numbers(getattr(self, table), declared[table])

    def session(self, session: str, stage: str) -> Mapping[str, Any]:
        """Open all that a stage stored for a session.

        Parameters
        ----------
        session : str
            As in the sheet.
        stage : str
            A rule's name, such as `scores`.

        Returns
        -------
        Mapping
            Nested dictionaries of arrays. Each entry is read at its first use.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        """
        return self._artifact("sessions", session, stage=stage)

    def group(self, animal: str, arena: str, stage: str) -> Mapping[str, Any]:
        """Open all that a stage stored for an animal in an arena.

        Parameters
        ----------
        animal : str
            As in the sheet.
        arena : str
            As in the sheet.
        stage : str
            A rule's name, such as `scores`.

        Returns
        -------
        Mapping
            Nested dictionaries of arrays. Each entry is read at its first use.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        """
        return self._artifact("groups", animal, arena, stage=stage)

    def _row(self, session: str, unit: str, stage: str, name: str) -> Floats:
        artifact = self._artifact("sessions", session, stage=stage)
        units, unit = artifact["cells"].get("unit", []), as_name(unit)
        if unit not in units:
            raise InputError(f"session {session} has no unit {unit!r}. {suggestion(str(unit), units)}")
        return artifact.row(name, units.index(unit))

    def spike_times_s(self, session: str, unit: str) -> Floats:
        """Read a unit's spikes.

        Parameters
        ----------
        session : str
            As in the sheet.
        unit : str
            As in the table of cells.

        Returns
        -------
        ndarray
            Shape (spikes,), sorted, in s on the spikes' clock.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        """
        return self._row(session, unit, "ingest", "spike_times_s")

    def trajectory(self, session: str) -> Trajectory:
        """Read the animal's cleaned path.

        Parameters
        ----------
        session : str
            As in the sheet.

        Returns
        -------
        Trajectory
            Its `xy_cm` is the path, and its `spike_positions` tells where spikes were fired.

        Raises
        ------
        InputError
            If the stage has not run, the name is unknown, or the session was not tracked.

        Examples
        --------
        >>> path = results.trajectory("day1")
        >>> times_s, spikes_cm = path.spike_positions(results.spike_times_s("day1", "T1C1"))
        """
        stored = self.session(session, "positions").get("trajectory")
        if stored is None:
            raise InputError(f"session {session} is a rest session without tracking, so it has no path.")
        return decode(stored, Trajectory)

    def rate_map(self, session: str, unit: str) -> Floats:
        """Read a unit's rate map.

        Parameters
        ----------
        session : str
            As in the sheet.
        unit : str
            As in the table of cells.

        Returns
        -------
        ndarray
            Shape (ny, nx), in Hz, with y rising; see `bin_centres_cm`. NaN where undefined.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        """
        rate_hz = self._row(session, unit, "ratemaps", "rate_hz")
        settings = self.session(session, "ratemaps")["parameters"]
        return SmoothedRates.of(rate_hz, settings["smoothing_cm"], settings["bin_cm"])

    def autocorrelogram(self, session: str, unit: str) -> Floats:
        """Read the autocorrelogram of a unit's rate map.

        Parameters
        ----------
        session : str
            As in the sheet.
        unit : str
            As in the table of cells.

        Returns
        -------
        ndarray
            Shape (2 ny - 1, 2 nx - 1), with no lag at the centre.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        """
        return self._row(session, unit, "ratemaps", "autocorrelogram")

    def bin_centres_cm(self, session: str) -> tuple[Floats, Floats]:
        """Read where the bins of a session's maps lie.

        Parameters
        ----------
        session : str
            As in the sheet.

        Returns
        -------
        x_cm, y_cm : ndarray
            Shapes (nx,) and (ny,), in cm from the arena's centre.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        """
        occupancy = self.session(session, "ratemaps")["occupancy"]
        return occupancy["x_cm"], occupancy["y_cm"]

    def spike_scores(self, session: str, unit: str) -> pd.DataFrame:
        """Read a unit's per-spike symmetry scores.

        Parameters
        ----------
        session : str
            As in the sheet.
        unit : str
            As in the table of cells.

        Returns
        -------
        DataFrame
            One row for each spike that was scored: its time, place, score and orientation.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        """
        values = self._row(session, unit, "spike_scores", "spikes")
        names = ("x_cm", "y_cm", "score", "orientation_deg", "reference_score", "reference_orientation_deg")
        return pd.DataFrame(
            {
                "time_s": self._row(session, unit, "spike_scores", "times_s"),
                **dict(zip(names, values.T, strict=False)),
            }
        )

    def epoch_scores(self, session: str) -> pd.DataFrame:
        """Read the mean per-spike scores in the labelled epochs.

        Parameters
        ----------
        session : str
            As in the sheet.

        Returns
        -------
        DataFrame
            One row for each unit and label: its spikes, mean score and orientation.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        """
        stored = self.session(session, "spike_scores")
        index = pd.MultiIndex.from_product(
            [stored["cells"].get("unit", []), stored["epoch_labels"]], names=["unit", "epoch"]
        )
        columns = {name: stored["epochs"][name].ravel() for name in ("n_spikes", "psi", "orientation_deg")}
        if "reference_epochs" in stored:
            columns["reference_psi"] = stored["reference_epochs"]["psi"].ravel()
        return pd.DataFrame(columns, index).reset_index()

    def lattice(self, session: str, unit: str) -> Lattice:
        """Read a unit's own lattice.

        Parameters
        ----------
        session : str
            As in the sheet.
        unit : str
            As in the table of cells.

        Returns
        -------
        Lattice
            The free fit to its rate map.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        AnalysisError
            If the unit has no lattice.
        """
        basis_cm = self._row(session, unit, "lattices", "basis_cm")
        if np.isnan(basis_cm).any():
            raise AnalysisError(f"unit {unit} of {session} has no lattice; the cell table's status says why")
        return Lattice(basis_cm)

    def warp_map(self, animal: str, arena: str, module: int, session: str) -> Floats:
        """Read how a module's pattern is bent over the arena, beyond any change of its lattice.

        Parameters
        ----------
        animal, arena : str
            As in the sheet.
        module : int
            1, 2, ... by rising scale.
        session : str
            As in the sheet.

        Returns
        -------
        ndarray
            Shape (ny, nx, 2): the displacement along x and y in cm, on the bins of the rate maps. It is NaN
            where they are.

        Raises
        ------
        InputError
            If the stage has not run, a name is unknown, or the module was not followed in that session.
        """
        for each in self.group(animal, arena, "displacements")["courses"]:
            if (each["session"], each["module"]) == (as_name(session), module):
                return each["warp_cm"]
        raise InputError(
            f"module {module!r} was not followed in session {session!r}. See the table of drifts."
        )

    def _decoded(self, session: str, module: int) -> Mapping[str, Any]:
        session = as_name(session)
        rows = self.coactivity[self.coactivity["session"] == session].dropna(subset="module")
        for animal, arena in rows[["animal", "arena"]].drop_duplicates().to_numpy():
            for each in self.group(animal, arena, "coactivity")["drawings"]:
                if (each["session"], each["module"]) == (session, module) and each["phases_from"]:
                    return each
        raise InputError(
            f"module {module!r} was not decoded in session {session!r}. See torus_status in the table of "
            "co-activity."
        )

    def torus_path(self, session: str, module: int) -> pd.DataFrame:
        """Read where on its torus a module's activity lay throughout a session, in every state.

        Parameters
        ----------
        session : str
            As in the sheet.
        module : int
            As in the table of co-activity.

        Returns
        -------
        DataFrame
            One row for each bin of time: its middle `time_s`, the place `u` and `v` in turns along the
            lattice's vectors, a `certainty` from 0 to 1, and `phases_from`, which is `coactivity` or `maps`.

        Raises
        ------
        InputError
            If the stage has not run, or the module was not decoded in that session.
        """
        decoded = self._decoded(session, module)
        u, v = decoded["places"].T
        columns = {"time_s": decoded["time_s"], "u": u, "v": v, "certainty": decoded["certainty"]}
        return pd.DataFrame(columns).assign(phases_from=decoded["phases_from"])

    def torus_tuning(self, session: str, module: int) -> dict[str, Floats]:
        """Read each cell's rate over its module's torus.

        Parameters
        ----------
        session : str
            As in the sheet.
        module : int
            As in the table of co-activity.

        Returns
        -------
        dict of str to ndarray
            By unit: shape (16, 16), in Hz, with `u` along the first axis. `plots.plot_torus_tuning` draws
            one.

        Raises
        ------
        InputError
            If the stage has not run, or the module was not decoded in that session.
        """
        decoded = self._decoded(session, module)
        return dict(zip(decoded["units"], decoded["tuning_hz"], strict=True))

    def module_phases(
        self, animal: str, arena: str, module: int, method: str = "kmeans"
    ) -> tuple[Floats, Lattice]:
        """Read a module's phases and lattice, as `l_test` takes them.

        Parameters
        ----------
        animal : str
            As in the sheet.
        arena : str
            As in the sheet.
        module : int
            1, 2, ... by rising scale.
        method : {"kmeans", "meanshift"}, default "kmeans"
            The primary clustering, or the check.

        Returns
        -------
        phases_cm : ndarray
            Shape (cells, 2), in cm, inside the Voronoi cell.
        lattice : Lattice
            The module's mean lattice.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.

        Examples
        --------
        >>> phases_cm, lattice = results.module_phases("simrat", "box", 2)
        >>> phases_cm.shape[1], round(lattice.scale_cm)
        (2, 56)
        """
        stored = self._module(animal, arena, "phases", method, module)
        return stored["phases_cm"], Lattice(stored["basis_cm"])

    def _module(self, animal: str, arena: str, stage: str, method: str, module: int) -> Mapping[str, Any]:
        for each in self.group(animal, arena, stage)["modules"]:
            if (each["method"], each["module"]) == (method, module):
                return each
        raise InputError(f"{animal} in {arena} has no {method} module {module!r}. See the table of modules.")

    def l_test(self, animal: str, arena: str, module: int, method: str = "kmeans") -> LTest:
        """Read the L-test on which a module's verdict rests. It counts each cell once.

        Parameters
        ----------
        animal, arena : str
            As in the sheet.
        module : int
            1, 2, ... by rising scale.
        method : {"kmeans", "meanshift"}, default "kmeans"
            The primary clustering, or the check.

        Returns
        -------
        LTest
            The test with its curves, as `plots.plot_l` takes it. Results that an earlier release wrote hold
            only the test of all units, and give that.

        Raises
        ------
        InputError
            If the stage has not run, or a name is unknown.
        AnalysisError
            If the module has too few cells for the test.

        Examples
        --------
        >>> results.l_test("simrat", "box", 2).clustered
        True
        """
        stored = self._module(animal, arena, "ltests", method, module)
        test = stored.get("unique_test" if "unique_status" in stored else "test")
        if test is None:
            reason = stored.get("unique_status", stored["l_status"])
            raise AnalysisError(f"module {module} of {animal} in {arena} has no L-test: {reason}")
        return decode(test, LTest)

    def to_pynapple(self, session: str) -> dict[str, Any]:
        """Hand a session to pynapple, which must be installed.

        Parameters
        ----------
        session : str
            As in the sheet.

        Returns
        -------
        dict
            `units` is a `TsGroup`, with the units' results as metadata and their names under `unit`.
            `observed` has an `IntervalSet` for each of its keys: the time in which that unit was recorded.
            A tracked session also has `position`, a `TsdFrame` of the cleaned `x_cm`, `y_cm`, `speed_cm_s`
            and `direction_deg`, and `running`, an `IntervalSet` of the time that passes the speed filter.
            All times are in s on the spikes' clock.

        Raises
        ------
        InputError
            If pynapple is missing, the session has not been read and cleaned, or its name is unknown.
        """
        from gridpipe._export.pynapple_session import pynapple_session

        ingest = self._artifact("sessions", session, stage="ingest")
        positions = self._artifact("sessions", session, stage="positions")
        path = self.folder / "cells.parquet"
        cells = read_table(path) if path.exists() else None
        if cells is not None:
            self._check(path)
        return pynapple_session(ingest, positions, cells)


def open_results(folder: str | os.PathLike[str] = ".", *, check: bool = True) -> Results:
    """Open the results of a project.

    Parameters
    ----------
    folder : str or path, default "."
        A project folder, or its results folder.
    check : bool, default True
        Whether to warn of stale results and refuse damaged ones; see `Results`.

    Returns
    -------
    Results
        Its tables, maps and lattices.

    Raises
    ------
    InputError
        If the folder holds no results.

    Examples
    --------
    >>> from gridpipe.results import open_results
    >>> results = open_results("my-project")
    >>> grid_cells = results.cells.query("is_grid")
    """
    return Results(folder, check=check)

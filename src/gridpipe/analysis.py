"""Analyse sessions in memory, from their arrays to the verdicts."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from gridpipe._engine.job import Job
from gridpipe._engine.registry import TABLE_KEYS, all_stages, declared_columns, table_columns
from gridpipe._project.in_memory import MemoryRun, project_of
from gridpipe._project.summary import summary_lines
from gridpipe._settings.words import key_of, suggestion
from gridpipe._stages.modules import Modules
from gridpipe._stages.ratemaps import Ratemaps, mapped_sessions
from gridpipe._stages.repeats import identified_modules
from gridpipe._store.records import ResultTable
from gridpipe._store.tables import as_frame, as_table, as_texts
from gridpipe.cells.session import Session
from gridpipe.cells.unit_map import RateMap
from gridpipe.errors import InputError
from gridpipe.population.members import PRIMARY, Module

__all__ = ["Analysis", "analyze"]

#: These always run, with all that they need, where the sessions and the settings call for them.
_MAIN_STAGES = ("clock_check", "scores", "controls", "coactivity", "joint_slices", "comparisons")
_TABLE_STAGES = ("tables", "module_tables", "study", "comparison_tables")


class Analysis:
    """What `analyze` found. Printing it gives a summary.

    The tables have the columns and the numbers of the workflow's tables, for the stages that ran.

    Attributes
    ----------
    cells : DataFrame
        One row for each open-field unit.
    modules : DataFrame
        One row for each module and clustering method. The verdict is in `verdict` and `verdict_text`.
    sessions : DataFrame
        One row for each session: its quality, its counts of units and its warnings.
    slices : DataFrame
        One row for each track unit and direction.
    displacements : DataFrame
        One row for each session, module and window of time: where the module's pattern lies then.
    drifts : DataFrame
        One row for each session and module, and one for each label of its epochs: wander, jumps and warp.
        Both tables are empty unless `also` names `displacements`.
    coactivity, coactivity_phases : DataFrame
        One row for each session, module and state, and one for each of their cells: the pairs, the torus and
        the phases from co-activity.
    animals, study : DataFrame
        One row for each animal and arena, and one for each arena, measure and pair of groups. The measures of
        a further stage, such as stability, are null unless `also` names it.
    pooled_phases, pooled_modules, pooled_structure, pooled_lattices : DataFrame
        The verdict on the phases of all modules together, and what the modules have in common.
    comparisons, compared_cells : DataFrame
        One row for each compared session and module, and for each compared session and unit. They are empty
        unless `comparisons.by` is set.
    """

    def __init__(self, _tables: Mapping[str, ResultTable], _groups: Iterable[Job[Any]]) -> None:
        tables = {name: as_table(table) for name, table in _tables.items()}
        frames = {name: as_frame(table) for name, table in tables.items()}
        self.cells: pd.DataFrame = frames["cells"]
        self.modules: pd.DataFrame = frames["modules"]
        self.sessions: pd.DataFrame = frames["sessions"]
        self.slices: pd.DataFrame = frames["slices"]
        self.displacements: pd.DataFrame = frames["displacements"]
        self.drifts: pd.DataFrame = frames["drifts"]
        self.coactivity: pd.DataFrame = frames["coactivity"]
        self.coactivity_phases: pd.DataFrame = frames["coactivity_phases"]
        self.animals: pd.DataFrame = frames["animals"]
        self.study: pd.DataFrame = frames["study"]
        self.pooled_phases: pd.DataFrame = frames["pooled_phases"]
        self.pooled_modules: pd.DataFrame = frames["pooled_modules"]
        self.pooled_structure: pd.DataFrame = frames["pooled_structure"]
        self.pooled_lattices: pd.DataFrame = frames["pooled_lattices"]
        self.comparisons: pd.DataFrame = frames.get("comparisons", pd.DataFrame())
        self.compared_cells: pd.DataFrame = frames.get("compared_cells", pd.DataFrame())
        self._groups = {job.of: job for job in _groups}
        lines = summary_lines(lambda name: as_texts(tables[name]), "in the tables")
        self._summary = "\n".join([*lines, *self._group_warnings()])

    def _group_warnings(self) -> Iterable[str]:
        for (animal, arena), job in self._groups.items():
            found = _afresh(job).one(Modules)
            if not any(module.is_primary for module in found.modules):
                yield f"{animal} in {arena} has no module: {found.status}."
            yield from found.table_warnings

    def module(
        self, number: int, *, animal: str | None = None, arena: str | None = None, method: str = PRIMARY
    ) -> Module:
        """Give one module as an object, with its cells, their maps and their phases.

        Parameters
        ----------
        number : int
            As in the column `module`: 1, 2, ... by rising scale.
        animal, arena : str, optional
            As in the table of modules. They are needed only if the analysis has several.
        method : {"kmeans", "meanshift"}, default "kmeans"
            The modules that the results rest on, or those of mean shift.

        Returns
        -------
        Module
            The module. Its `cells` and `phases_cm` count each cell once.

        Raises
        ------
        InputError
            If there is no such module, or the animal or the arena must be named.
        """
        groups = [of for of in self._groups if animal in (None, of[0]) and arena in (None, of[1])]
        if len(groups) != 1:
            known = ", ".join(" in ".join(of) for of in self._groups) or "no open field"
            raise InputError(f"animal and arena must name one group of sessions. The analysis has {known}.")
        for module in identified_modules(_afresh(self._groups[groups[0]])):
            if module.key == (method, number):
                return module
        raise InputError(f"number: {' in '.join(groups[0])} has no {method} module {number!r}. See .modules.")

    def rate_map(self, session: str, unit: str) -> RateMap:
        """Give a unit's rate map, as the analysis made it.

        Parameters
        ----------
        session, unit : str
            As in the table of cells.

        Returns
        -------
        RateMap
            The rates, with the occupancy that made them. All are NaN if the unit could not be mapped.

        Raises
        ------
        InputError
            If there is no such open-field session, or it has no such unit.
        """
        for job in self._groups.values():
            if session in _afresh(job).by_session(Ratemaps):
                return mapped_sessions(_afresh(job))[session].rate_map(unit)
        raise InputError(f"session must name an open-field session of the analysis; got {session!r}.")

    def __repr__(self) -> str:
        return self._summary


def _afresh(job: Job[Any]) -> Job[Any]:
    """A job remembers all that it loads. A copy lets that go after use, and keeps the result picklable."""
    return replace(job, _opened={}, _loaded={})


def _as_list(sessions: Session | Iterable[Session]) -> list[Session]:
    listed = list(sessions) if isinstance(sessions, Iterable) else [sessions]
    if not listed or not all(isinstance(each, Session) for each in listed):
        raise InputError("sessions must be one or more sessions from gridpipe.Session.from_arrays.")
    return listed


def _further_stages(also: str | Collection[str], sections: Collection[str]) -> list[str]:
    """The stages beyond the main ones that were asked for, by name or by giving their settings."""
    offered = [
        name
        for name, stage in all_stages().items()
        if name not in _TABLE_STAGES and any(declared_columns(stage, table) for table in TABLE_KEYS)
    ]
    if isinstance(also, str) and also == "all":
        return offered
    named = [also] if isinstance(also, str) else also
    if not isinstance(named, Collection):
        raise InputError(f'also must list names of stages, or be "all"; got {also!r}.')
    for name in named:
        if name not in offered:
            raise InputError(f"also names {name!r}, which adds no column. {suggestion(str(name), offered)}")
    return [*named, *(name for name in map(key_of, sections) if name in offered)]


def _of_stages(name: str, table: ResultTable, stages: Collection[str]) -> ResultTable:
    """Leave out the columns of the stages that did not run, whose nulls would pass for results."""
    if name not in TABLE_KEYS:
        return table
    made = {column for stage in (*stages, "tables") for column in declared_columns(all_stages()[stage], name)}
    if "psi_is_grid" not in made:
        made.discard("psi_agrees")
    absent = table_columns(name).keys() - made - TABLE_KEYS[name].keys()
    absent = {table.renamed.get(column, column) for column in absent}
    return replace(
        table, kinds={column: kind for column, kind in table.kinds.items() if column not in absent}
    )


def analyze(
    sessions: Session | Iterable[Session],
    *,
    also: str | Collection[str] = (),
    cores: int = 1,
    **sections: Any,
) -> Analysis:
    """Find the grid cells, their modules and their phases, and test whether the phases are uniform.

    This runs the workflow's own stages in memory, so it gives the same numbers, and it writes no results.
    Cells are pooled within one animal and one arena. Tracks are fitted as slices through a lattice.

    Parameters
    ----------
    sessions : Session or list of Session
        From `Session.from_arrays`, in the order in which they were recorded.
    also : list of str or "all", default ()
        Further stages to run, such as `["screening", "distortions"]`.
    cores : int, default 1
        The number of processor cores to use. The result does not depend on it.
    **sections
        Sections of the config, such as `scores={"shuffles": 0}`, and its `seed`. Giving the section of a
        further stage also runs that stage. `units` and `epochs` take those tables as a DataFrame, or as a
        list of dictionaries.

    Returns
    -------
    Analysis
        The result tables. Data that cannot give an answer give a row with the reason.

    Raises
    ------
    InputError
        If an argument or a setting is wrong, or if the positions do not fit the arena or the spikes' clock.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells.

    Examples
    --------
    >>> rng, box = np.random.default_rng(0), space.Arena.rectangle(100, 100)
    >>> time_s, xy_cm = simulate.foraging_path(box, 600, rng)
    >>> cell = simulate.grid_cell(space.Lattice.hexagonal(40), (0, 0), box, rng)
    >>> spikes = {"unit1": simulate.spike_times(cell, time_s, xy_cm, rng)}
    >>> session = gridpipe.Session.from_arrays(time_s, xy_cm, spikes, box)
    >>> gridpipe.analyze([session], scores={"shuffles": 200}).cells["is_grid"].tolist()
    [True]
    """
    listed = _as_list(sessions)
    if not isinstance(cores, Integral) or cores < 1:
        raise InputError(f"cores must be a whole number of at least 1; got {cores!r}.")
    project = project_of(listed, sections)
    stages = [*_MAIN_STAGES, *_further_stages(also, sections)]
    run = MemoryRun(project, listed, cores)
    # The limit reaches only libraries that are loaded. As in the workflow, it keeps sums in one order.
    import sklearn.cluster  # noqa: F401

    with threadpool_limits(1):
        run.build(stages)
        made = {name: table for stage in _TABLE_STAGES for name, table in run.tables(stage).items()}
    tables = {name: _of_stages(name, table, run.stages) for name, table in made.items()}
    return Analysis(tables, [run.job(job) for job in run.graph.jobs("controls")])

"""Join the tables and the parts that other stages drew into the report's pages."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gridpipe import __version__
from gridpipe._report.coactivity_section import coactivity_sections
from gridpipe._report.displacement_section import displacement_sections
from gridpipe._report.methods import Methods
from gridpipe._report.module_cards import ModuleCard, module_card
from gridpipe._report.packing import to_json
from gridpipe._report.remarks import group_warnings
from gridpipe._report.sections import StoredSection
from gridpipe._report.spike_dots import spikes_a_unit
from gridpipe._report.study_page import arena_studies
from gridpipe._report.text import cells_and_units, holds_p, plural, shown, shown_p, with_plain_p
from gridpipe._report.unit_files import (
    SCORES,
    UNITS_A_FILE,
    index_entry,
    without_idle_fits,
    write_data,
    write_units,
)
from gridpipe._store.session_warnings import unit_warnings
from gridpipe._store.tables import Row
from gridpipe.population.grouping.doubts import is_lone_grid_cell

if TYPE_CHECKING:
    from gridpipe._report.artifacts import Drawn, Pictures
    from gridpipe._report.unit_table import UnitTable
    from gridpipe._stages.coactivity import Coactivity
    from gridpipe._stages.displacements import Displacements
    from gridpipe._stages.joint_slices import JointSlices
    from gridpipe._stages.modules import Modules
    from gridpipe._stages.spike_scores import SpikeScores
    from gridpipe._stages.study import Study
    from gridpipe._stages.tables import Tables

_TEMPLATES = Path(__file__).with_name("templates")
#: Pages on disk cannot import modules, so these are joined into one script.
_SCRIPTS = ("data", "painters", "charts", "units", "tables", "curation", "gallery", "report")


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources:
    #: The report's key, for the next run to find.
    tag: str
    sheet: list[dict[str, str]]
    #: By session, for those that have any.
    sheet_warnings: Mapping[str, list[str]]
    unit_table: UnitTable
    tables: Tables
    #: Of the columns of cells and slices.
    meanings: Mapping[str, str]
    pictures: Iterable[Pictures]
    drawn: Sequence[Drawn[Any]]
    study: Study
    modules: Sequence[Modules]
    displacements: Sequence[Displacements]
    coactivity: Sequence[Coactivity]
    spike_scores: Mapping[str, SpikeScores]
    joint_slices: Mapping[str, JointSlices]
    comparisons: list[Row]
    comparison_pages: Sequence[Drawn[Any]]
    methods: Methods


@dataclass(frozen=True)
class _Warning:
    where: str
    href: str
    text: str


@dataclass(frozen=True)
class _Group:
    title: str
    href: str
    number: int
    modules: list[ModuleCard]
    status: str
    #: The grid cells that have too few like them for a module.
    lone_cells: list[Row]
    warnings: list[_Warning]


@dataclass(frozen=True)
class _Comparison:
    title: str
    href: str
    modules: list[Row]


class Site:
    """Folders are numbered, not named, so that any name is safe in any link."""

    def __init__(self, sources: Sources, folder: Path) -> None:
        self._sources = sources
        self._folder = folder
        self._cells = without_idle_fits(sources.tables.rows("cells"), sources.modules)
        self._modules = sources.tables.rows("modules")
        self._slices = sources.tables.rows("slices")
        self._drawn = {each.of: each for each in sources.drawn}
        quality = {row["session"]: row for row in sources.tables.rows("sessions")}
        self._left_out = [row for row in quality.values() if row["failure"]]
        self._sessions: dict[str, Row] = {
            row["session"]: {
                **row,
                "quality": quality[row["session"]],
                "number": number,
                "href": f"session-{number}/index.html",
            }
            for number, row in enumerate(sources.sheet, 1)
        }
        #: As in `3-17`, for the 17th unit of the third session.
        self._unit_ids: dict[tuple[str, str], str] = {}
        self._studies = arena_studies(sources.study)
        self._index: list[dict[str, object]] = []
        self._pages = Environment(
            loader=PackageLoader("gridpipe._report"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._pages.filters |= {"shown": shown, "shown_p": shown_p, "plural": plural, "plain_p": with_plain_p}
        self._pages.filters["cells_and_units"] = cells_and_units
        self._pages.tests |= {"p_value": holds_p}
        self._pages.globals |= {
            "sessions": self._sessions,
            "unit_ids": self._unit_ids,
            "has_gallery": bool(self._cells),
            "version": __version__,
            "studies": self._studies,
            "has_papers": () in self._drawn,
        }

    def _write(self, href: str, template: str, **content: object) -> None:
        path = self._folder / href
        path.parent.mkdir(exist_ok=True)
        # The page's template hands its charts to `keep`, and they go into a file beside it.
        charts: list[object] = []

        def keep(group: object) -> int:
            charts.append(group)
            return len(charts) - 1

        stem = href.removesuffix(".html")
        page = self._pages.get_template(template).render(
            root="../" * href.count("/"), stem=stem, keep=keep, **content
        )
        path.write_text(page, encoding="utf-8")
        if charts:
            write_data(self._folder, f"{stem}-charts", to_json(charts))

    def _take_figures(self, drawn: Drawn[Any] | None, href: str) -> list[StoredSection]:
        """Copy a stage's figures beside the page that shows its sections."""
        (self._folder / href).parent.mkdir(exist_ok=True)
        if drawn is None:
            return []
        for figure in drawn.figures:
            shutil.copyfile(figure, (self._folder / href).with_name(figure.name))
        return drawn.sections

    def _comparisons(self) -> list[_Comparison]:
        pages = {each.of[0]: each for each in self._sources.comparison_pages}
        by_session: dict[str, list[Row]] = {}
        for row in self._sources.comparisons:
            by_session.setdefault(row["session"], []).append(row)
        found = []
        for number, (session, rows) in enumerate(by_session.items(), 1):
            if session not in pages:
                found.append(_Comparison(f"Session {session}", self._sessions[session]["href"], rows))
                continue
            title = f"{session} against {rows[0]['reference']}"
            href = f"comparison-{number}/index.html"
            self._write(href, "sections.html", title=title, sections=self._take_figures(pages[session], href))
            found.append(_Comparison(title, href, rows))
        return found

    def _study(self) -> None:
        sections = [study.section(number) for number, study in enumerate(self._studies, 1)]
        self._write(
            "study/index.html",
            "sections.html",
            title="The study",
            sections=[each.stored for each in sections],
        )
        for section in sections:
            for name, svg in section.files.items():
                (self._folder / "study" / name).write_text(svg, encoding="utf-8")
            for name, pdf in section.pdfs.items():
                (self._folder / "study" / name).write_bytes(pdf)

    def write(self) -> None:
        shutil.copyfile(_TEMPLATES / "report.css", self._folder / "report.css")
        script = "\n".join((_TEMPLATES / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
        (self._folder / "report.js").write_text(script, encoding="utf-8")
        warnings = [warning for pictures in self._sources.pictures for warning in self._session(pictures)]
        groups = [self._group(number, stored) for number, stored in enumerate(self._sources.modules, 1)]
        warnings += [warning for group in groups for warning in group.warnings]
        if () in self._drawn:
            sections = self._take_figures(self._drawn[()], "papers/index.html")
            self._write("papers/index.html", "sections.html", title="The papers' figures", sections=sections)
        if self._studies:
            self._study()
        write_data(self._folder, "units", to_json(self._catalogue(groups)))
        self._write("gallery.html", "gallery.html", scores=SCORES)
        self._write("unit.html", "unit.html")
        self._write("cells.html", "cells.html", cells=self._cells, slices=self._slices)
        self._write(
            "index.html",
            "index.html",
            key=self._sources.tag,
            groups=groups,
            cells=self._cells,
            n_units=len(self._index),
            comparisons=self._comparisons(),
            tracks=[session for name, session in self._sessions.items() if (name,) in self._drawn],
            warnings=warnings,
            left_out=self._left_out,
            methods=self._sources.methods,
        )

    def _catalogue(self, groups: list[_Group]) -> dict[str, object]:
        """What the scripts know of the project."""
        sources = self._sources
        described = [
            {
                "title": group.title,
                "sessions": [
                    name
                    for name, each in self._sessions.items()
                    if (each["animal"], each["arena"]) == stored.group
                ],
                "isByKmeans": stored.parameters.is_by_kmeans,
                "modules": [
                    {name: card.row[name] for name in ("module", "label", "scale_cm", "orientation_deg")}
                    for card in group.modules
                ],
            }
            for group, stored in zip(groups, sources.modules, strict=True)
        ]
        columns = {
            table: [(name, sources.meanings.get(name, "")) for name in (rows[0] if rows else ())]
            for table, rows in (("cells", self._cells), ("slices", self._slices))
        }
        place = {name: number for number, name in enumerate(self._sessions)}
        return {
            "units": sorted(self._index, key=lambda entry: place[str(entry["session"])]),
            "unitsAFile": UNITS_A_FILE,
            "groups": described,
            "columns": columns,
            "table": {"file": sources.unit_table.units_file, "rows": sources.unit_table.unit_rows},
        }

    def _session(self, pictures: Pictures) -> list[_Warning]:
        name = pictures.session
        session = self._sessions[name]
        cells = [row for row in self._cells if row["session"] == name]
        slices = [row for row in self._slices if row["session"] == name]
        sections = json.loads(pictures.sections) + self._take_figures(
            self._drawn.get((name,)), session["href"]
        )
        for found in self._sources.displacements:
            if found.group == (session["animal"], session["arena"]):
                sections += [each.stored for each in displacement_sections(found, name)]
        for coactive in self._sources.coactivity:
            if coactive.group[0] == session["animal"]:
                sections += [each.stored for each in coactivity_sections(coactive, name)]
        n_units = self._units(pictures, cells + slices, session["number"])
        if pictures.parameters.arena.kind == "rest":
            # Its units have no rows and no pages of their own.
            n_units = session["quality"]["n_units"]
        session |= {"cells": cells, "slices": slices, "n_units": n_units}
        joint = self._sources.joint_slices.get(name)
        texts = [*pictures.warnings, *(joint.warnings if joint else []), *unit_warnings(cells)]
        scores = self._sources.spike_scores.get(name)
        texts += scores.warnings if scores else []
        texts += self._sources.sheet_warnings.get(name, [])
        self._write(session["href"], "session.html", session=session, sections=sections, warnings=texts)
        return [_Warning(f"Session {name}", session["href"], text) for text in texts]

    def _units(self, pictures: Pictures, rows: list[Row], number: int) -> int:
        """Return the number of units. One on a track has a row for each direction."""
        session = pictures.session
        by_unit = {row["unit"]: row for row in rows}
        for place, (unit, row) in enumerate(by_unit.items(), 1):
            self._unit_ids[session, unit] = f"{number}-{place}"
            self._index.append(index_entry(self._unit_ids[session, unit], row, on_track=not pictures.spikes))
        scores = self._sources.spike_scores.get(session)
        write_units(
            self._folder, f"session-{number}", pictures, rows, scores, spikes_a_unit(len(self._cells))
        )
        return len(by_unit)

    def _group(self, number: int, stored: Modules) -> _Group:
        animal, arena = stored.group
        href = f"animal-{number}/index.html"
        title = f"Animal {animal} in {arena}"
        self._write(
            href,
            "sections.html",
            title=title,
            sections=self._take_figures(self._drawn[stored.group], href),
            group=number,
        )
        modules = [row for row in self._modules if (row["animal"], row["arena"]) == stored.group]
        cells = [row for row in self._cells if (row["animal"], row["arena"]) == stored.group]
        warnings = [_Warning(title, href, text) for text in group_warnings(stored, cells)]
        cards = [module_card(row, cells, self._unit_ids) for row in modules if row["method"] == "kmeans"]
        lone_cells = [row for row in cells if is_lone_grid_cell(row["module_status"])]
        return _Group(title, href, number, cards, stored.status, lone_cells, warnings)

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
from gridpipe._report import conclusions
from gridpipe._report.coactivity_section import coactivity_sections
from gridpipe._report.displacement_section import displacement_sections
from gridpipe._report.glossary import Glossary, terms
from gridpipe._report.methods import Methods
from gridpipe._report.module_cards import ModuleCard, module_card
from gridpipe._report.packing import to_json
from gridpipe._report.remarks import Rank, Remark, group_remarks
from gridpipe._report.sections import StoredSection
from gridpipe._report.spike_dots import spikes_a_unit
from gridpipe._report.study_page import arena_studies
from gridpipe._report.text import (
    cells_and_units,
    holds_p,
    plural,
    shown,
    shown_p,
    split_verdict,
    with_plain_p,
)
from gridpipe._report.unit_files import (
    SCORES,
    UNITS_A_FILE,
    index_entry,
    without_idle_fits,
    write_data,
    write_units,
)
from gridpipe._report.unit_stories import Stories
from gridpipe._store.records import Column
from gridpipe._store.session_warnings import unit_notes, unit_warnings
from gridpipe._store.tables import Row
from gridpipe.plots.chart import STYLES
from gridpipe.population.grouping.doubts import is_lone_grid_cell

if TYPE_CHECKING:
    from gridpipe._report.artifacts import Drawn, Pictures
    from gridpipe._report.unit_table import UnitTable
    from gridpipe._stages.coactivity import CoactiveState, Coactivity
    from gridpipe._stages.displacements import Displacements
    from gridpipe._stages.joint_slices import JointSlices
    from gridpipe._stages.modules import Modules
    from gridpipe._stages.repeats import Repeats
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
    #: Of every result table.
    columns: Mapping[str, Mapping[str, Column]]
    pictures: Iterable[Pictures]
    drawn: Sequence[Drawn[Any]]
    study: Study
    modules: Sequence[Modules]
    repeats: Sequence[Repeats]
    displacements: Sequence[Displacements]
    coactivity: Sequence[Coactivity]
    spike_scores: Mapping[str, SpikeScores]
    joint_slices: Mapping[str, JointSlices]
    comparisons: list[Row]
    comparison_pages: Sequence[Drawn[Any]]
    methods: Methods


@dataclass(frozen=True)
class _Group:
    title: str
    href: str
    number: int
    modules: list[ModuleCard]
    status: str
    #: The grid cells that have too few like them for a module.
    lone_cells: list[Row]
    remarks: list[Remark]


@dataclass(frozen=True)
class _Comparison:
    title: str
    href: str
    modules: list[Row]


def _of_group(rows: list[Row], group: tuple[str, ...]) -> list[Row]:
    return [row for row in rows if (row["animal"], row["arena"]) == group]


class Site:
    """Folders are numbered, not named, so that any name is safe in any link."""

    def __init__(self, sources: Sources, folder: Path) -> None:
        self._sources = sources
        self._folder = folder
        cells = sources.tables.rows("cells")
        self._cells = without_idle_fits(cells)
        self._modules = [row for row in sources.tables.rows("modules") if row["method"] == "kmeans"]
        repeats = {each.group: each for each in sources.repeats}
        self._stories = {
            each.group: Stories(each, repeats[each.group], _of_group(cells, each.group))
            for each in sources.modules
        }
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
        self._pages.filters |= {"cells_and_units": cells_and_units, "split_verdict": split_verdict}
        glossary = Glossary(sources.columns)
        self._pages.filters |= {"explained": glossary.explained, "column_link": glossary.column_link}
        self._pages.tests |= {"p_value": holds_p}
        self._pages.globals |= {
            "sessions": self._sessions,
            "unit_ids": self._unit_ids,
            "has_gallery": bool(self._cells),
            "version": __version__,
            "declared_columns": sources.columns,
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
        (self._folder / "report.js").write_text(
            f"{script}\nconst STYLES = {to_json(STYLES)};\nstart();\n", "utf-8"
        )
        remarks = [remark for pictures in self._sources.pictures for remark in self._session(pictures)]
        groups = [self._group(number, stored) for number, stored in enumerate(self._sources.modules, 1)]
        remarks += [remark for group in groups for remark in group.remarks]
        if () in self._drawn:
            sections = self._take_figures(self._drawn[()], "papers/index.html")
            self._write("papers/index.html", "sections.html", title="The papers' figures", sections=sections)
        if self._studies:
            self._study()
        write_data(self._folder, "units", to_json(self._catalogue(groups)))
        # An open gallery reads this file again, to learn whether the report has been rebuilt.
        table = self._sources.unit_table
        in_use = {"build": self._sources.tag, "file": table.units_file, "rows": table.unit_rows}
        write_data(self._folder, "table", to_json(in_use))
        self._write("glossary.html", "glossary.html", terms=terms())
        self._write("gallery.html", "gallery.html", scores=SCORES)
        self._write("unit.html", "unit.html")
        units = [*conclusions.of_units(self._cells), *conclusions.of_track_units(self._slices)]
        units = units or ["The sessions have no units."]
        self._write("cells.html", "cells.html", cells=self._cells, slices=self._slices, conclusion=units)
        modules = [*conclusions.of_modules(self._modules), *conclusions.of_verdicts(self._modules)]
        self._write(
            "index.html",
            "index.html",
            key=self._sources.tag,
            groups=groups,
            conclusion=[*(modules if self._cells else []), " ".join(units)],
            turns=conclusions.TURNS,
            comparisons=self._comparisons(),
            tracks=[session for name, session in self._sessions.items() if (name,) in self._drawn],
            warnings=[remark for remark in remarks if remark.rank is not Rank.NOTE],
            notes=[remark for remark in remarks if remark.rank is Rank.NOTE],
            left_out=self._left_out,
            methods=self._sources.methods,
        )

    def _catalogue(self, groups: list[_Group]) -> dict[str, object]:
        """What the scripts know of the project."""
        sources = self._sources
        described = [
            {
                "title": group.title,
                "href": group.href,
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
            table: [(name, getattr(sources.columns[table].get(name), "meaning", "")) for name in rows[0]]
            for table, rows in (("cells", self._cells), ("slices", self._slices))
            if rows
        }
        place = {name: number for number, name in enumerate(self._sessions)}
        return {
            "units": sorted(self._index, key=lambda entry: place[str(entry["session"])]),
            "unitsAFile": UNITS_A_FILE,
            "groups": described,
            "columns": columns,
            "build": sources.tag,
        }

    def _session(self, pictures: Pictures) -> list[Remark]:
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
        n_units = self._units(pictures, cells + slices, session)
        joint = self._sources.joint_slices.get(name)
        if pictures.parameters.arena.kind == "rest":
            # Its units have no rows and no pages of their own.
            n_units = session["quality"]["n_units"]
            conclusion = list(conclusions.of_rest(n_units, self._coactivity_of(name)))
        else:
            conclusion = list(conclusions.of_track(slices, joint) if joint else conclusions.of_units(cells))
        conclusion = conclusion or ["The session has no units."]
        session |= {"cells": cells, "slices": slices, "n_units": n_units, "conclusion": conclusion}
        remarks = self._session_remarks(pictures, cells)
        self._write(
            session["href"],
            "session.html",
            session=session,
            sections=sections,
            conclusion=conclusion,
            remarks=remarks,
        )
        return remarks

    def _coactivity_of(self, session: str) -> list[CoactiveState]:
        return [row for each in self._sources.coactivity for row in each.states if row.session == session]

    def _session_remarks(self, pictures: Pictures, cells: list[Row]) -> list[Remark]:
        name, sources = pictures.session, self._sources
        session = self._sessions[name]
        analyses = (sources.joint_slices.get(name), sources.spike_scores.get(name))
        ranked = {
            Rank.SERIOUS: [*pictures.warnings, *sources.sheet_warnings.get(name, [])],
            Rank.CHECK: [
                *unit_warnings(cells),
                *(text for each in analyses if each for text in each.warnings),
            ],
            Rank.NOTE: list(unit_notes(cells)),
        }
        anchors = {session["quality"]["clock_warning"]: "#clocks"} | dict.fromkeys(
            unit_notes(cells), "#cells"
        )
        return [
            Remark(rank, f"Session {name}", session["href"] + anchors.get(text, ""), text)
            for rank, texts in ranked.items()
            for text in texts
        ]

    def _units(self, pictures: Pictures, rows: list[Row], session: Row) -> int:
        """Return the number of units. One on a track has a row for each direction."""
        name, number = pictures.session, session["number"]
        stories = self._stories.get((session["animal"], session["arena"]))
        by_unit = {row["unit"]: row for row in rows}
        for place, (unit, row) in enumerate(by_unit.items(), 1):
            self._unit_ids[name, unit] = f"{number}-{place}"
            self._index.append(index_entry(self._unit_ids[name, unit], row, stories))
        scores, most_spikes = self._sources.spike_scores.get(name), spikes_a_unit(len(self._cells))
        write_units(self._folder, f"session-{number}", pictures, rows, scores, stories, most_spikes)
        return len(by_unit)

    def _group(self, number: int, stored: Modules) -> _Group:
        animal, arena = stored.group
        href = f"animal-{number}/index.html"
        title = f"Animal {animal} in {arena}"
        modules, cells = _of_group(self._modules, stored.group), _of_group(self._cells, stored.group)
        remarks = group_remarks(stored, cells, title, href)
        cards = [module_card(row, cells, self._unit_ids) for row in modules]
        self._write(
            href,
            "sections.html",
            title=title,
            conclusion=[" ".join([*conclusions.of_modules(modules), *conclusions.of_units(cells)])],
            cards=cards,
            remarks=remarks,
            sections=self._take_figures(self._drawn[stored.group], href),
            group=number,
        )
        lone_cells = [row for row in cells if is_lone_grid_cell(row["module_status"])]
        return _Group(title, href, number, cards, stored.status, lone_cells, remarks)

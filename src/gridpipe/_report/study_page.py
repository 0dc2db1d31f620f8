"""The page of the whole study: its findings in sentences, and their figures."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gridpipe._report.sections import Section
from gridpipe._report.text import LEVEL, p_clause, plural, shown, with_plain_p
from gridpipe._stages.base.study_rows import MEASURES
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._stages.study import Study
    from gridpipe._store.tables import Row

_EFFECT_COLUMNS = ("group_a", "group_b", "n_a", "n_b", "difference", "low", "high", "p", "p_uncorrected")
_EFFECT_HEADER = (
    "measure",
    "from",
    "to",
    "animals",
    "and",
    "difference",
    "low",
    "high",
    "corrected p",
    "own p",
)


@dataclass(frozen=True)
class Finding:
    text: str
    style: str = ""


@dataclass(frozen=True, eq=False)
class ArenaStudy:
    """The study's rows for one arena."""

    arena: str
    tables: dict[str, list[Row]]

    @cached_property
    def findings(self) -> list[Finding]:
        return [*self._phases(), *map(Finding, self._lattices()), *map(Finding, self._groups())]

    @property
    def n_cells(self) -> int:
        """Those that add to the pooled verdict."""
        return self.tables["pooled_phases"][0]["n_cells"] or 0

    @property
    def title(self) -> str:
        return f"{plural(len(self.tables['animals']), 'animal')} in {self.arena}"

    def _phases(self) -> Iterator[Finding]:
        everyone, *groups = self.tables["pooled_phases"]
        # A group that holds all the animals would only repeat their verdict.
        for row in (everyone, *(each for each in groups if each["n_cells"] != everyone["n_cells"])):
            who = f"Group {row['group']}" if row["group"] else "All animals"
            yield Finding(with_plain_p(f"{who}: {row['verdict_text']}"), f"verdict {row['verdict']}")

    def _lattices(self) -> Iterator[str]:
        lattices, phases = self.tables["pooled_lattices"][0], self.tables["pooled_phases"][0]
        if lattices["scale_ratio_low"] is not None:
            ratio = _estimate(lattices, "scale_ratio", "")
            yield f"Neighbouring modules differ in scale by a factor of {ratio}."
        if (p := lattices["wall_offset_p"]) is not None:
            alike = "are more alike than chance" if p <= LEVEL else "are not clearly more alike than chance"
            offset = _estimate(lattices, "wall_offset", "_deg")
            yield f"The grids lie {offset} degrees off the walls. The offsets {alike} ({p_clause(p)})."
        for name, reference in (("ellipse", "long axis of the lattice"), ("wall", "walls")):
            # Two references are tried.
            if (p := phases[f"band_{name}_p"]) is not None and p <= LEVEL / 2:
                angle = f"{phases[f'band_{name}_deg']:.0f} degrees"
                yield f"Bands of phases tend to lie at {angle} to the {reference} ({p_clause(p)})."

    def _groups(self) -> Iterator[str]:
        by_status: dict[str, list[str]] = {}
        for row in (each for each in self.tables["animals"] if each["status"] != OK):
            by_status.setdefault(row["status"], []).append(row["animal"])
        for status, animals in by_status.items():
            yield f"{'Each of the animals' if len(animals) > 1 else 'Animal'} {', '.join(animals)}: {status}."
        by_pair: dict[tuple[str, str], list[Row]] = {}
        for row in (each for each in self.tables["study"] if each["measure"]):
            by_pair.setdefault((row["group_a"], row["group_b"]), []).append(row)
        for (first, second), rows in by_pair.items():
            groups = f"Groups {first} and {second}"
            tested = [row for row in rows if row["p"] is not None]
            differing = [row for row in tested if row["p"] <= LEVEL]
            yield from map(_difference, differing)
            if not tested:
                yield f"{groups} were not compared: {rows[0]['status']}."
            elif (least_p := min(row["least_p"] for row in tested)) > LEVEL:
                yield f"{groups} have too few animals: p cannot fall under {least_p:.2g}."
            else:
                other = "other " * bool(differing)
                yield f"{groups} do not clearly differ in any {other}measure."

    def _frame(self, table: str) -> Any:
        import pandas as pd

        return pd.DataFrame(self.tables[table])

    def _phase_figures(self, section: Section) -> None:
        from gridpipe.plots.study import plot_common_structure, plot_forest

        n_modules = len(self.tables["pooled_modules"])
        caption = (
            "Each dot is one module's evidence for a cluster of phases. The structure factor measures how "
            "unevenly the phases lie along the grid's three axes. The grey bar is what chance gives in 95 % "
            "of cases. M is the module, and n its cells. The pooled test adds the dots up."
        )
        with section.figure(caption, "", columns=1, height_in=min(1.2 + 0.19 * n_modules, 13)) as (ax,):
            plot_forest(ax, self._frame("pooled_modules"))
        if not self.tables["pooled_structure"]:
            return
        caption = (
            "What the modules have in common. L(r) \N{MINUS SIGN} r is positive if more pairs of cells lie "
            "within a distance r in phase than chance gives. The pair correlation is above 1 if more lie at "
            "that very distance. Grey is the range of chance at each distance, and is not a test."
        )
        with section.figure(caption, "Pairs within a distance", "Pairs at a distance", quick=True) as axes:
            for ax, curve in zip(axes, "lg", strict=True):
                plot_common_structure(ax, self._frame("pooled_structure"), curve)

    def _animal_figure(self, section: Section) -> None:
        from gridpipe.plots.study import plot_animals

        animals = self._frame("animals")
        known = {name: words for name, words in MEASURES.items() if animals[name].count() > 1}
        if not known:
            return
        titles = [words[0].upper() + words[1:] for words in known.values()]
        caption = "Each dot is one animal, and each line is the mean of a group."
        with section.figure(caption, *titles, height_in=2.2, quick=True) as axes:
            for ax, measure in zip(axes, known, strict=True):
                plot_animals(ax, animals, measure)
                ax.set_ylabel("")

    def section(self, number: int) -> Section:
        section = Section(self.title, f"arena-{number}")
        for finding in self.findings:
            section.text(finding.text, finding.style)
        if self.n_cells:
            self._phase_figures(section)
        self._animal_figure(section)
        if effects := [row for row in self.tables["study"] if row["measure"]]:
            section.text("Low and high are the ends of the difference's 95 % interval.")
            lines = ([MEASURES[row["measure"]], *(row[name] for name in _EFFECT_COLUMNS)] for row in effects)
            section.table(_EFFECT_HEADER, lines)
        names = ("animal", "group", "n_units", "n_modules", *MEASURES)
        header = ("animal", "group", "units", "modules", *MEASURES.values())
        section.table(
            header, ([row[name] for name in names] for row in self.tables["animals"]), "Each animal"
        )
        return section


def _estimate(row: Row, stem: str, unit: str) -> str:
    low, high = (shown(row[f"{stem}_{end}"]) for end in ("low", "high"))
    return f"{shown(row[stem + unit])} (95 % interval {low} to {high})"


def _difference(row: Row) -> str:
    direction = "higher" if row["difference"] > 0 else "lower"
    low, high = sorted((abs(row["low"]), abs(row["high"])))
    interval = f"95 % interval {shown(low)} to {shown(high)}, " * (row["low"] * row["high"] > 0)
    sentence = (
        f"The {MEASURES[row['measure']]} is {direction} in group {row['group_b']} than in {row['group_a']}, "
        f"by {shown(abs(row['difference']))} ({interval}corrected {p_clause(row['p'])})."
    )
    if row["measure"] == "smallest_scale_cm":
        sentence += " Which modules an electrode meets depends on where it lay, so check that this was alike."
    return sentence


def arena_studies(study: Study) -> list[ArenaStudy]:
    """One for each arena, if the project has several animals in open fields. The richest comes first."""
    animals = study.rows("animals")
    if len({row["animal"] for row in animals}) < 2:
        return []
    names = ("animals", "study", "pooled_phases", "pooled_modules", "pooled_structure", "pooled_lattices")
    tables = {name: study.rows(name) for name in names}
    arenas = Counter(row["arena"] for row in animals)
    studies = [
        ArenaStudy(
            arena, {name: [row for row in rows if row["arena"] == arena] for name, rows in tables.items()}
        )
        for arena, _ in arenas.most_common()
    ]
    return sorted(studies, key=lambda each: -each.n_cells)

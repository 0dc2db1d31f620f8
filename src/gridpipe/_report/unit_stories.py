"""What became of each unit, and why, in the words of its page."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.duplicates_section import LISTED_SHARE, pair_anchor
from gridpipe._report.text import p_clause, shown
from gridpipe._store.tables import Row
from gridpipe.errors import OK
from gridpipe.plots.wording import p_number
from gridpipe.population.grouping.labels import join_nearest
from gridpipe.space.lattice import Lattice

if TYPE_CHECKING:
    from gridpipe._stages.modules import Modules
    from gridpipe._stages.repeats import Repeats

_EVIDENCE = {
    "split": "The two have one phase and the same field heights, and avoid firing at the same instant, as "
    "when the sorter splits a cell.",
    "drift": "One takes over as the other falls silent, at the same phase, as when an electrode drifts.",
    "double_counted": "Many of their spikes are the same spikes, counted twice.",
    "repeat": "They are from different sessions, and are taken for one cell that was recorded again.",
}


@dataclass(frozen=True)
class Twin:
    """Another unit that is the same cell, or shares spikes with this one."""

    session: str
    name: str
    #: Follows the other unit's name.
    text: str
    #: Of the evidence on the animal's page.
    anchor: str


@dataclass(frozen=True)
class Story:
    lead: str
    reasons: list[str] = field(default_factory=list)
    twins: list[Twin] = field(default_factory=list)


def track_story(directions: list[Row]) -> Story:
    """`directions` are a unit's rows in the table of slices."""
    fitted = [row for row in directions if row["status"] == OK]
    if not fitted:
        return Story("No slice through a lattice could be fitted to this unit.")
    reasons = [
        f"In direction {row['direction']:+d}, the best slice has a period of {row['period_cm']:.0f} cm"
        + ("." if (p := row["p_gap_randomized"]) is None else f" ({p_clause(p)} against random fields).")
        for row in fitted
    ]
    return Story("The fields of this unit were fitted as a straight slice through a lattice.", reasons)


class Stories:
    """Of the units of one animal in one arena. `cells` are its rows, with every unit's own fit."""

    def __init__(self, stored: Modules, repeats: Repeats, cells: list[Row]) -> None:
        self._settings = stored.parameters
        self._modules = {each.module: each for each in stored.modules if each.is_primary}
        self._by_hand = {
            name
            for module in self._modules.values()
            for name, way in zip(module.names, module.admitted_by, strict=True)
            if way == "hand"
        }
        self._cells = {f"{row['session']}/{row['unit']}": row for row in cells}
        self._copies: dict[str, list[Row]] = {}
        for row in (each for each in cells if each["duplicate_of"]):
            self._copies.setdefault(row["duplicate_of"], []).append(row)
        self._anchors = {
            name: pair_anchor(number)
            for number, pair in reversed(list(enumerate(repeats.pairs, 1)))
            for name in zip(pair.sessions, pair.units, strict=True)
        }
        self.would_join = self._modules_if_included(cells)

    def _modules_if_included(self, cells: list[Row]) -> dict[tuple[str, str], int | str]:
        """By unit, the module that it is in or that would take it, or 0. It follows the grouping's rule."""
        members = [
            (number, each) for number, module in self._modules.items() for each in module.cell_lattices
        ]
        others = [row for row in cells if not row["module"] and row["a1_x_cm"] is not None]
        own = [
            Lattice(np.array([[row["a1_x_cm"], row["a1_y_cm"]], [row["a2_x_cm"], row["a2_y_cm"]]]))
            for row in others
        ]
        labels = np.array([number for number, _ in members] + [0] * len(others), int)
        lattices = [lattice for _, lattice in members] + own
        nearest = join_nearest(labels, lattices, self._settings.scale_weight, self._settings.max_distance)
        joins = {(row["session"], row["unit"]): row["module"] or 0 for row in cells}
        for row, number in zip(others, nearest[len(members) :].tolist(), strict=True):
            # A unit that is excluded now, but passes the test of membership, would be refitted to its module.
            passes = self._settings.select == "members" and (row["member_q"] or 1) <= self._settings.fdr
            automatic = (passes and row["closest_module"]) or number
            joins[row["session"], row["unit"]] = self._labelled_module(row) or automatic
        return joins

    def _labelled_module(self, cell: Row) -> int | str | None:
        """A label in the table of units comes before the lattice. One that no module has starts a new one."""
        label = self._settings.module.get(cell["session"], {}).get(cell["unit"])
        by_name = {each.label or str(number): number for number, each in self._modules.items()}
        return by_name.get(label, label) if label else None

    def of(self, cell: Row) -> Story:
        lead = f"This unit is in module {cell['module']}." if cell["module"] else "This unit is in no module."
        reasons = [*self._placement(cell), *self._membership(cell), *_gridness(cell)]
        return Story(lead, reasons, list(self._twins(cell)))

    def _placement(self, cell: Row) -> Iterator[str]:
        if not cell["module"]:
            reasons = dict.fromkeys(each for each in (cell["status"], cell["module_status"]) if each != OK)
            yield f"The reason: {'; '.join(filter(None, reasons))}."
        elif (cell["session"], cell["unit"]) in self._by_hand:
            yield "It was placed by hand, through the table of units."
        if cell["lattice_source"] in ("refitted", "borrowed"):
            how = "fitted again from" if cell["lattice_source"] == "refitted" else "replaced by"
            yield (
                f"Its free fit of {shown(cell['scale_cm'])} cm is unlike the module's lattice, so it was "
                f"{how} that lattice. It counts with {shown(cell['member_scale_cm'])} cm."
            )

    def _membership(self, cell: Row) -> Iterator[str]:
        module, settings = self._modules.get(cell["closest_module"]), self._settings
        if not module or cell["member_score"] is None:
            return
        which = "its module" if cell["module"] else f"the module that it fits best, module {module.module}"
        match = f"Its map scores {cell['member_score']:.3f} on {which} ({module.scale_cm:.0f} cm)"
        if settings.select != "members":
            yield f"{match}. This decides nothing, since modules.select is {settings.select}."
        elif cell["member_score"] < settings.min_score:
            yield f"{match}, and a member needs {settings.min_score:g} (modules.min_score)."
        elif cell["member_q"] < 1:
            rate = p_number(cell["member_q"]).replace("<", "under")
            yield f"{match}. Its false discovery rate is {rate}, and modules.fdr allows {settings.fdr:g}."
        else:
            yield f"{match}."

    def _twins(self, cell: Row) -> Iterator[Twin]:
        def same_cell(other: Row, copy: Row) -> Twin:
            stands = "That unit" if copy is cell else "This unit"
            chance = copy["duplicate_probability"]
            text = "seems to be the same cell" + (f", with probability {chance:.2f}." if chance else ".")
            text += f" {_EVIDENCE[copy['duplicate_kind']]} {stands} stands for the cell in the verdict."
            anchor = self._anchors.get((copy["session"], copy["unit"]), "duplicates")
            return Twin(other["session"], other["unit"], text, anchor)

        if original := self._cells.get(cell["duplicate_of"]):
            yield same_cell(original, cell)
        for copy in self._copies.get(f"{cell['session']}/{cell['unit']}", []):
            yield same_cell(copy, copy)
        if (cell["shared_spikes"] or 0) >= LISTED_SHARE:
            text = f"has {cell['shared_spikes']:.0%} of this unit's spikes too, beyond what chance gives."
            yield Twin(cell["session"], cell["shared_with"], text, "shared-spikes")


def _gridness(cell: Row) -> Iterator[str]:
    if cell["gridness"] is None:
        return
    test = "" if cell["gridness_p"] is None else f" ({p_clause(cell['gridness_p'])} among time shifts)"
    verdict = {
        True: ", and it counts as a grid cell",
        False: ", and it does not count as a grid cell",
        None: "",
    }
    yield f"Its gridness is {cell['gridness']:.2f}{test}{verdict[cell['is_grid']]}."

"""Two ways to say the same thing give the same results, in every column of every table.

A relation has two sides, each of which changes the study. They are tried singly and in pairs. The tables come
from all stages that declare a column, so a new column is covered as soon as it is declared.
"""

import fnmatch
import re
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from studies import LATTICE, small_study

from gridpipe._engine.registry import TABLE_KEYS, table_columns
from gridpipe._report.text import holds_p
from gridpipe._stages.comparison_tables import TABLES
from gridpipe.space import Site

DECLARED = {table: table_columns(table) for table in TABLE_KEYS} | TABLES
KEYS = {
    "cells": ["session", "unit"],
    "modules": ["method", "module"],
    "slices": ["session", "unit", "direction"],
    "sessions": ["session"],
    "comparisons": ["session", "module"],
    "compared_cells": ["session", "unit"],
}
#: Units get this in front of their names, and the results lose it again before they are compared.
RENAMED = r"\bunit\d+_"


@dataclass(frozen=True)
class Tolerance:
    #: For a p-value.
    p: float = 1e-9
    #: For another number, as a share of its size, and in its own unit, or twice that in cm.
    #: Scores are in single precision.
    share: float = 1e-6
    amount: float = 1e-6
    #: The same two for an error or an end of an interval, which come from few resamples.
    error_share: float = 0.0
    error_amount: float = 0.0

    def __add__(self, other):
        return Tolerance(*np.add(astuple(self), astuple(other)))


#: A copy moves its module's mean lattice a little, and a cut changes the speed at the last positions.
SLIGHTLY_OTHER_DATA = Tolerance(p=0.1, share=0.03, amount=0.05)
OTHER_DRAWS = Tolerance(p=0.1, error_share=0.5, error_amount=0.1)


def unchanged(study):
    return study


@dataclass(frozen=True)
class Relation:
    name: str
    one_way: Callable
    other_way: Callable = unchanged
    tolerance: Tolerance = field(default_factory=Tolerance)
    #: Units whose own rows are not compared, as (session, unit).
    apart: tuple = ()
    #: For each reason, the columns that it exempts, as patterns of table/column.
    exempt: dict = field(default_factory=dict)


def with_copies(study, source, target, names):
    given, taking = study.recordings[source], study.recordings[target]
    copies = {f"{name}copy": name for name in names}
    return study.changing(
        target,
        spikes=taking.spikes | {copy: given.spikes[name] for copy, name in copies.items()},
        sites=taking.sites | {copy: given.sites[name] for copy, name in copies.items()},
    )


def copy_within(study):
    for session in ("a", "b", "t"):
        study = with_copies(study, session, session, ("g0", "g1", "g2"))
    return study


def copy_across(study):
    return with_copies(study, "a", "c", ("g3", "g4", "g6", "g7"))


#: One in the reference, one in the compared session, one in a session of its own and one on the track.
STRUCK = (("a", "g5"), ("b", "g6"), ("c", "h0"), ("t", "g4"))


def exclude(study):
    for session, unit in STRUCK:
        study = study.deciding(session, unit, include=False)
    return study


def delete(study):
    for session, unit in STRUCK:
        recording = study.recordings[session]
        spikes, sites = (
            {name: each[name] for name in each if name != unit}
            for each in (recording.spikes, recording.sites)
        )
        study = study.changing(session, spikes=spikes, sites=sites)
    return study


def label(study):
    return study.deciding("a", "weak", module="1")


def move(study):
    return study.deciding("a", "weak", move_to_cm=LATTICE.scale_cm)


def end_s(recording):
    """On a track it lies between two laps, since a lap that is cut short may or may not count."""
    last = int(0.8 * recording.time_s.size)
    if recording.xy_cm.ndim == 1:
        last += np.argmin(np.diff(recording.xy_cm[last:]) > -100) + 1
    return recording.time_s[last]


def restrict(study):
    """One unit goes on to the end, so that the session itself is not cut."""
    for session, recording in study.recordings.items():
        support = {name: [[0, end_s(recording)]] for name in recording.spikes}
        spikes = recording.spikes | {"lasting": np.arange(1.0, recording.time_s[-1], 30)}
        study = study.changing(session, spikes=spikes, support=support)
    return study


def cut(study):
    for session, recording in study.recordings.items():
        kept = recording.time_s <= end_s(recording)
        spikes = {name: each[each <= end_s(recording)] for name, each in recording.spikes.items()}
        spikes["lasting"] = np.arange(1.0, end_s(recording), 30)
        study = study.changing(
            session,
            spikes=spikes,
            **{part: getattr(recording, part)[kept] for part in ("time_s", "xy_cm", "direction_deg")},
        )
    return study


def rename(study):
    """The new names sort in another order. A copy still follows its original, which it equals."""
    names = sorted({name.removesuffix("copy") for each in study.recordings.values() for name in each.spikes})
    numbers = dict(zip(names, np.random.default_rng(0).permutation(len(names)), strict=True))

    def new(name):
        return f"unit{numbers[name.removesuffix('copy')]}_{name}"

    for session, recording in study.recordings.items():
        by_unit = {part: getattr(recording, part) for part in ("spikes", "sites", "support")}
        study = study.changing(
            session,
            **{part: {new(name): each[name] for name in reversed(each)} for part, each in by_unit.items()},
        )
    return replace(study, units=tuple(row | {"unit": new(row["unit"])} for row in study.units))


COUNTS_UNITS = {
    "these describe the units, or count them": (
        *("modules/n_cells", "modules/l_p", "modules/l_p_holm", "modules/l_tau", "modules/l_clustered"),
        *("modules/verdict_text", "cells/duplicate_probability", "cells/member_q", "sessions/n_units"),
        *("sessions/n_scored", "sessions/n_grid", "sessions/n_in_modules", "modules/membership_warning"),
    ),
    "a field at the wall counts or not, as the module's mean lattice moves": ("cells/n_lattice_fields",),
    "it quotes intervals": ("comparisons/description",),
}
OF_THE_RECORDING = {"the clocks are judged from all spikes of the file": ("sessions/clock_*",)}
OF_THE_POOL = {"they rest on the shuffles of all units": ("sessions/pooled_gridness", "cells/meets_pooled")}
RELATIONS = (
    Relation(
        "copy_within",
        copy_within,
        tolerance=SLIGHTLY_OTHER_DATA,
        apart=tuple((session, f"g{number}copy") for session in "abt" for number in range(3)),
        exempt=COUNTS_UNITS | OF_THE_RECORDING | OF_THE_POOL | {"these find the copy": ("cells/shared_*",)},
    ),
    Relation(
        "copy_across",
        copy_across,
        tolerance=SLIGHTLY_OTHER_DATA,
        apart=tuple(("c", f"g{number}copy") for number in (3, 4, 6, 7)),
        exempt=COUNTS_UNITS
        | OF_THE_RECORDING
        | OF_THE_POOL
        | {
            "cells in two sessions show that the module stayed in place": ("modules/power",),
            "that session has more cells to follow the module with": ("modules/wander_cm", "modules/warp_cm"),
        },
    ),
    Relation(
        "exclude",
        exclude,
        delete,
        apart=STRUCK,
        exempt=OF_THE_RECORDING
        | OF_THE_POOL
        | {
            "these say what was excluded": (
                "modules/n_excluded",
                "modules/verdict_text",
                "compared_cells/status",
            ),
            "an excluded unit keeps its row": ("sessions/n_units", "sessions/n_scored", "sessions/n_grid"),
        },
    ),
    Relation("label", label, move, exempt={"only a label names the module": ("modules/label",)}),
    Relation(
        "restrict",
        restrict,
        cut,
        tolerance=SLIGHTLY_OTHER_DATA,
        apart=tuple((session, "lasting") for session in "abct"),
        exempt={"the session itself is longer": ("sessions/*", "cells/observed_share", "slices/n_laps")},
    ),
    Relation(
        "rename",
        rename,
        tolerance=OTHER_DRAWS,
        exempt={
            "it quotes intervals": ("comparisons/description",),
            "it comes from five resamples here": ("slices/parallel_p",),
        },
    ),
)


@cache
def tables_after(changes):
    study = small_study()
    for change in changes:
        study = change(study)
    found = study.analyze()
    return {table: getattr(found, table).replace(RENAMED, "", regex=True) for table in DECLARED}


def rows_of(tables, table, apart):
    rows = tables[table]
    if "unit" in rows:
        rows = rows[[each not in apart for each in zip(rows["session"], rows["unit"], strict=True)]]
    return rows.set_index(KEYS[table]).sort_index()


def agree(one, other, tolerance):
    if one.dtype.kind != "f":
        return one.astype(object).fillna("").tolist() == other.astype(object).fillna("").tolist()
    if holds_p(one.name):
        return np.allclose(one, other, rtol=0, atol=tolerance.p, equal_nan=True)
    is_error = bool(re.search("_(se|error|low|high|floor)(_|$)", one.name))
    share = tolerance.share + is_error * tolerance.error_share
    amount = tolerance.amount * (2 if one.name.endswith("_cm") else 1) + is_error * tolerance.error_amount
    return np.allclose(one, other, rtol=share, atol=amount, equal_nan=True)


def differences(*relations):
    """The columns in which the two sides differ, with their values."""
    sides = [
        tables_after(tuple(change for each in relations if (change := getattr(each, side)) is not unchanged))
        for side in ("one_way", "other_way")
    ]
    tolerance = sum((each.tolerance for each in relations[1:]), relations[0].tolerance)
    apart = {unit for each in relations for unit in each.apart}
    found = {}
    for table in DECLARED:
        one, other = (rows_of(side, table, apart) for side in sides)
        pd.testing.assert_index_equal(one.index, other.index)
        for column in one:
            if not agree(one[column], other[column], tolerance):
                found[f"{table}/{column}"] = one[column].compare(other[column]).to_numpy()[:3].tolist()
    return found


def exemptions(*relations):
    return [pattern for each in relations for patterns in each.exempt.values() for pattern in patterns]


@pytest.mark.parametrize(
    "relations",
    [*combinations(RELATIONS, 1), *combinations(RELATIONS, 2)],
    ids=lambda relations: "+".join(each.name for each in relations),
)
def test_both_ways_agree(relations):
    exempt = exemptions(*relations)
    found = differences(*relations)
    assert {
        name: found[name] for name in found if not any(fnmatch.fnmatchcase(name, each) for each in exempt)
    } == {}


@pytest.mark.parametrize("relation", RELATIONS, ids=lambda each: each.name)
def test_every_exemption_names_a_declared_column(relation):
    declared = [f"{table}/{column}" for table, columns in DECLARED.items() for column in columns]
    assert [each for each in exemptions(relation) if not fnmatch.filter(declared, each)] == []


def test_the_study_has_every_declared_column_and_fills_nearly_all():
    tables = tables_after(())
    assert [name for table, names in DECLARED.items() for name in names if name not in tables[table]] == []
    empty = [name for table, names in DECLARED.items() for name in names if tables[table][name].isna().all()]
    # Its modules are too small for a torus, so test_coactivity_stage.py covers those columns.
    empty = [name for name in empty if not name.startswith("coactivity_")]
    # The study has no sorter's labels, no covariate, no failed session and nothing to warn of.
    assert len(empty) <= 15, empty


def test_a_change_that_matters_is_seen():
    """Copies that no search can find are what the first two relations guard against."""

    def copy_unseen(study):
        recording = study.recordings["c"]
        spikes = {f"{name}again": each[1::2] + 0.02 for name, each in recording.spikes.items()}
        return study.changing(
            "c", spikes=recording.spikes | spikes, sites=dict.fromkeys(spikes, Site("9")) | recording.sites
        )

    apart = tuple(("c", f"{name}again") for name in small_study().recordings["c"].spikes)
    found = differences(Relation("unseen", copy_unseen, tolerance=SLIGHTLY_OTHER_DATA, apart=apart))
    assert {"modules/n_unique", "modules/j_p", "modules/l_p_unique"} <= set(found)

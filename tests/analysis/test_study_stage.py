"""The study's tables, from spikes."""

from functools import cache

import numpy as np
import pytest
from projects import QUICK, grid_session

import gridpipe
from gridpipe.errors import InputError
from gridpipe.space import Arena

#: For each session: its animal, its genotype and the scale of its cells.
SHEET = {
    "a": ("a", "wild", 36),
    "b": ("b", "Wild", 38),
    "c": ("c", "knockout", 46),
    "d": ("d", "knockout", 48),
    "e1": ("e", "wild", 40),
    "e2": ("e", "knockout", 40),
    "f": ("f", "lone", 40),
}


def recording(seed, animal, scale_cm):
    time_s, xy_cm, trains = grid_session(seed, 6, scale_cm=scale_cm)
    return time_s, xy_cm, {"flat": np.arange(1, 399, 0.5)} if animal == "f" else trains


@cache
def sessions():
    return [
        gridpipe.Session.from_arrays(
            *recording(seed, animal, scale_cm),
            Arena.rectangle(100, 100),
            name=name,
            animal=animal,
            columns={"genotype": genotype, "age": "90"},
        )
        for seed, (name, (animal, genotype, scale_cm)) in enumerate(SHEET.items())
    ]


@pytest.fixture(scope="module")
def found():
    settings = {name: QUICK[name] for name in ("scores", "ltests", "selection")}
    return gridpipe.analyze(
        sessions(), study={"group_by": "genotype"}, coactivity={"enabled": False}, **settings
    )


def test_each_animal_has_its_measures_or_the_reason(found):
    animals = found.animals.set_index("animal")
    assert animals["smallest_scale_cm"][:5].to_numpy() == pytest.approx([36, 38, 46, 48, 40], rel=0.04)
    assert list(animals["group"].fillna("")) == ["wild", "wild", "knockout", "knockout", "", "lone"]
    assert "knockout and wild" in animals.loc["e", "status"]
    assert "no module" in animals.loc["f", "status"]
    assert set(animals["age"]) == set(found.modules["age"]) == {"90"}


def test_groups_are_compared_by_animal(found):
    scales = found.study.query("measure == 'smallest_scale_cm'").set_index(["group_a", "group_b"])
    effect = scales.loc["knockout", "wild"]
    assert (effect["n_a"], effect["n_b"], effect["difference"]) == pytest.approx((2, 2, -10), abs=1)
    assert effect["p_uncorrected"] == pytest.approx(1 / 3)
    # The two pairs with the lone animal were not tested, so they cost no correction.
    assert effect["least_p"] == pytest.approx(1 / 3)
    assert "two animals" in scales.loc[("knockout", "lone"), "status"]


def test_the_pooled_rows_count_each_groups_distinct_cells(found):
    rows = found.pooled_phases.fillna({"group": "all"}).set_index("group")
    assert dict(rows["n_animals"]) == {"all": 5, "knockout": 2, "lone": 0, "wild": 2}
    assert rows.loc["all", "n_cells"] == found.modules.query("method == 'kmeans'")["n_unique"].sum()
    assert np.isnan(rows.loc["lone", "p"]) and rows.loc["lone", "verdict"] == "too_few"
    assert rows.loc["all", "verdict_text"] in str(found)


def test_a_wrong_column_is_refused_before_any_work():
    with pytest.raises(InputError, match=r"study\.group_by names genotyp.*genotype"):
        gridpipe.analyze(sessions(), study={"group_by": "genotyp"})

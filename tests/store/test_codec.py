"""Records come back from a file as they went in."""

from __future__ import annotations

import json
import math
from typing import Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridpipe._engine.artifact import Artifact
from gridpipe._numerics.arrays import Floats
from gridpipe._store.codec import decode, encode, encode_parameters
from gridpipe._store.hdf5 import write_hdf5
from gridpipe._store.records import ByRow, Ragged, Table, count, flag, number, record, stored_as, text


@record
class Parameters:
    method: Literal["a", "b"] = "a"
    limit_cm: float | None = 3.0
    sizes_cm: tuple[float, ...] = ()
    by_unit: dict[str, dict[str, float]] | None = None


@record
class Row:
    unit: str
    score: float = number("A number")
    n_fields: int | None = count("A count")
    is_grid: bool | None = flag("A flag")
    status: str = text("A text")


@record
class Nested:
    row: Row
    names: list[str]
    phases_cm: Floats
    extra: Row | None = None


@record
class Example(Artifact[Parameters]):
    stage = "example"

    cells: Table[Row]
    modules: list[Nested]
    spikes_s: ByRow
    renamed: float | None = stored_as("no name")


WORDS = st.text(st.characters(codec="utf-8", exclude_characters="\0"))
ROWS = st.builds(
    Row,
    unit=WORDS,
    score=st.floats(),
    n_fields=st.none() | st.integers(-(2**53), 2**53),
    is_grid=st.none() | st.booleans(),
    status=WORDS,
)


def through_a_file(folder, parameters=None, **fields):
    artifact = Example(**{"cells": [], "modules": [], "spikes_s": Ragged([])} | fields)
    write_hdf5(
        folder / "example.h5", encode(artifact), encode_parameters(parameters or Parameters()), "0" * 32
    )
    return Example.open(folder / "example.h5")


@given(st.lists(ROWS, max_size=4))
def test_rows_keep_their_values_and_types(tmp_path_factory, rows):
    modules = [Nested(row=row, names=[row.unit], phases_cm=np.zeros(1)) for row in rows]
    opened = through_a_file(tmp_path_factory.mktemp("rows"), cells=rows, modules=modules)
    # A repr tells 1 from 1.0 and True, and equates NaNs.
    assert repr(opened.cells) == repr(rows)
    assert repr([each.row for each in opened.modules]) == repr(rows)
    assert [each.names for each in opened.modules] == [[row.unit] for row in rows]


def test_long_lists_keep_their_order_arrays_and_optional_parts(tmp_path, rng):
    modules = [
        Nested(
            row=Row(unit=str(index)),
            names=[],
            phases_cm=rng.random((index, 2), dtype=np.float32),
            extra=Row(unit="extra", n_fields=0, is_grid=False) if index % 2 else None,
        )
        for index in range(12)
    ]
    for opened, module in zip(through_a_file(tmp_path, modules=modules).modules, modules, strict=True):
        assert (repr(opened.row), repr(opened.extra), opened.names) == (
            repr(module.row),
            repr(module.extra),
            [],
        )
        np.testing.assert_array_equal(opened.phases_cm, module.phases_cm, strict=True)


def test_ragged_rows_come_back_one_at_a_time(tmp_path):
    parts = [[1.5, 2.5], [], [math.pi]]
    spikes_s = through_a_file(tmp_path, spikes_s=Ragged(list(map(np.array, parts)))).spikes_s
    assert [spikes_s[row].tolist() for row in range(len(spikes_s))] == parts


@pytest.mark.parametrize("value", [None, 0.0, 2.5])
def test_a_field_may_have_another_name_in_the_file(tmp_path, value):
    opened = through_a_file(tmp_path, renamed=value)
    assert opened.renamed == opened.file.get("no name") == value


@pytest.mark.parametrize(
    "parameters",
    [Parameters(), Parameters(method="b", limit_cm=None, sizes_cm=(1.0, 2.5), by_unit={"s": {"T1/C1": 0.0}})],
)
def test_parameters_survive_a_recipe_and_a_file(tmp_path, parameters):
    recipe = json.loads(json.dumps(encode_parameters(parameters)))
    assert repr(decode(recipe, Parameters)) == repr(parameters)
    assert repr(through_a_file(tmp_path, parameters).parameters) == repr(parameters)

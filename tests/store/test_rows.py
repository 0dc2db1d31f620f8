"""Rows equal what was written, and reading them leaves no file open."""

import numpy as np
import psutil
import pytest

from gridpipe._numerics.montecarlo import thread_map
from gridpipe._numerics.processes import process_map
from gridpipe._store import hdf5
from gridpipe._store.records import Ragged
from gridpipe.errors import InputError


def stored(path, content):
    hdf5.write_hdf5(path, content, {}, "0" * 64)
    return hdf5.StoredFile(path)


def n_open(folder):
    return sum(each.path.startswith(str(folder)) for each in psutil.Process().open_files())


def test_rows_of_arrays_and_ragged_lists(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(hdf5, "_VALUES_PER_WRITE", 7)
    parts = [rng.random((n, 2)) for n in (0, 3, 0, 20, 1, 2, 0)]
    content = {"maps": rng.random((4, 3, 5), np.float32), "flat": np.arange(3), "flags": np.eye(2) > 0}
    file = stored(tmp_path / "a.h5", content | {"parts": Ragged(parts), "none": Ragged([np.empty(0)] * 2)})
    for name, expected in (content | {"parts": parts, "none": [np.empty(0)] * 2}).items():
        rows = hdf5.StoredRows(file, name)
        assert len(rows) == len(expected)
        for row, each in enumerate(expected):
            np.testing.assert_array_equal(rows[row], each, strict=True)
        np.testing.assert_array_equal(rows[-2], expected[-2], strict=True)
        with pytest.raises(IndexError):
            rows[len(expected)]


def test_a_file_that_was_written_again_is_not_read_at_its_old_places(tmp_path):
    rows = hdf5.StoredRows(stored(tmp_path / "a.h5", {"maps": np.zeros((2, 3))}), "maps")
    assert rows[1].tolist() == [0, 0, 0]
    stored(tmp_path / "a.h5", {"before": np.ones(999), "maps": np.array([[1.0, 2], [3, 4]])})
    assert rows[1].tolist() == [3, 4]


def test_a_file_that_was_deleted_is_named(tmp_path):
    rows = hdf5.StoredRows(stored(tmp_path / "a.h5", {"maps": np.eye(2)}), "maps")
    assert len(rows) == 2
    (tmp_path / "a.h5").unlink()
    with pytest.raises(InputError, match=r"a\.h5 does not exist"):
        rows[0]


def test_the_file_is_open_only_while_its_rows_live(tmp_path):
    file = stored(tmp_path / "a.h5", {"maps": np.eye(2), "other": np.ones(1)})
    rows = hdf5.StoredRows(file, "maps")
    assert rows[0].tolist() == [1, 0]
    assert file["other"].tolist() == [1]
    assert n_open(tmp_path) == 1
    assert rows[1].tolist() == file.row("maps", 1).tolist() == [0, 1]
    del rows
    assert n_open(tmp_path) == 0


@pytest.mark.parametrize("mapper", [thread_map, process_map])
def test_workers_read_more_files_than_stay_open(tmp_path, rng, monkeypatch, mapper):
    monkeypatch.setattr(hdf5, "_MAX_OPEN_ENTRIES", 3)
    parts = [[rng.random(n) for n in range(100)] for _ in range(8)]
    files = [stored(tmp_path / f"{index}.h5", {"parts": Ragged(each)}) for index, each in enumerate(parts)]
    rows = [hdf5.StoredRows(each, "parts") for each in files]
    read = mapper(lambda row: [each[row].tolist() for each in rows], range(100), 2)
    assert list(read) == [[each[row].tolist() for each in parts] for row in range(100)]
    # Two threads may each add one at the same moment.
    assert n_open(tmp_path) <= 4

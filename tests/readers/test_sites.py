import pytest

from gridpipe.errors import InputError
from gridpipe.readers import read_spikes


def read(tmp_path, text):
    path = tmp_path / "spikes.csv"
    path.write_text(text, encoding="utf-8")
    return read_spikes(path)


@pytest.mark.parametrize(("name", "factor"), [("depth_um", 1), ("Depth (\u00b5m)", 1), ("depth_mm", 1000)])
def test_a_unit_has_its_shank_and_the_median_depth_of_its_spikes(tmp_path, name, factor):
    rows = "a,1,01,10\na,2,01,12\na,3,01,90\nb,4,,\nc,5,2.0,0\n"
    spikes = read(tmp_path, f"unit,time_s,shank,{name}\n{rows}")
    assert spikes.shanks == {"a": "01", "c": "2"}
    assert spikes.depths_um == {"a": 12 * factor, "c": 0}


def test_units_numbered_anew_on_each_shank_stay_apart(tmp_path):
    spikes = read(tmp_path, "unit,time_s,shank,depth_um\n1,1,A,10\n1,2,B,500\n")
    assert spikes.depths_um == {"A_1": 10, "B_1": 500}
    assert (spikes.tetrodes, spikes.shanks) == ({}, {"A_1": "A", "B_1": "B"})


def test_a_depth_without_a_unit_is_not_guessed(tmp_path):
    spikes = read(tmp_path, "unit,time_s,depth\na,1,1.5\n")
    assert not spikes.depths_um
    assert "Name it depth_um" in spikes.notes[0]


def test_a_unit_on_two_shanks_is_refused(tmp_path):
    with pytest.raises(InputError, match="unit a is on the shanks 1 and 2"):
        read(tmp_path, "unit,time_s,tetrode,shank\na,1,1,1\na,2,1,2\n")

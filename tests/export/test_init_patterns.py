import csv
import sys

import pytest
import yaml

from gridpipe._cli.main import main
from gridpipe._project.project import load_project


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    """Make the files in the current folder, and run the command."""
    monkeypatch.chdir(tmp_path)

    def run(files, *arguments, folder=".", code=0):
        for name in files.split():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch()
        monkeypatch.setattr(sys, "argv", ["gridpipe", "init", folder, *arguments])
        assert main() == code
        return "".join(capsys.readouterr())

    return run


def rows(root):
    return list(csv.DictReader((root / "config/sessions.tsv").read_text().splitlines(), delimiter="\t"))


def loaded(root):
    config = root / "config/config.yaml"
    config.write_text(config.read_text().replace("_cm:\n", "_cm: 100\n"))
    project = load_project(root)
    assert project.problems == []
    return project.sessions


def test_a_tree_becomes_a_sheet_and_all_else_is_named(init, tmp_path):
    said = init(
        "d/007/day1/ks/spike_times.npy d/007/day1/p.csv d/007/day10/ks/spike_times.npy d/007/day10/p.csv "
        "d/007/day2/ks/spike_times.npy d/007/day2/p.csv d/7/Day1/ks/spike_times.npy "
        "d/7/day3/kilosort/spike_times.npy d/7/day4/p.csv d/7/day5/ks/notes.doc",
        *("--spikes", "d/{animal}/{session}/ks", "--positions", "d/{animal}/{session}/*.csv"),
    )
    assert [(row["session"], row["animal"], row["positions"]) for row in rows(tmp_path)] == [
        ("007_day1", "007", "d/007/day1/p.csv"),
        ("day2", "007", "d/007/day2/p.csv"),
        ("day10", "007", "d/007/day10/p.csv"),
        ("7_Day1", "7", ""),
    ]
    missed, doubts = said.split("Missed:")[1].split("Please check:")
    assert all(f"d/7/day{day}" in missed for day in (3, 4, 5))
    assert "d/7/Day1/ks has no positions" in doubts


def test_placeholders_become_columns_and_globs_stay_with_their_session(init, tmp_path):
    init(
        "d/wt/r[1]/no/a_T1.mat d/wt/r[1]/no/a_T2.mat d/wt/r[1]/01/a_T1.mat d/wt/r1/no/b_T1.mat",
        *("--spikes", "d/{genotype}/{Animal}/{arena}/{session}_T[0-9]*.mat"),
        folder="new/project",
    )
    root = tmp_path / "new/project"
    assert yaml.safe_load((root / "config/config.yaml").read_text())["arenas"].keys() == {"no", "01"}
    sessions = loaded(root)
    assert {name: len(each.files) for name, each in sessions.items()} == {"b": 1, "a_01": 1, "a_no": 2}
    assert sessions["a_no"].own_columns == {"genotype": "wt"}


def test_names_that_the_sheet_reads_alike_are_told_apart(init, tmp_path):
    init(
        "a/1.nwb a/1.0.nwb a/1_2.nwb b/x.nwb a/x.nwb a/b_x.nwb",
        "--spikes",
        f"{tmp_path}/{{animal}}/{{session}}.nwb",
    )
    assert len(loaded(tmp_path)) == 6


def test_doubtful_matches_are_pointed_out(init):
    assert "several ways" in init("rat_1_day1.nwb", "--spikes", "{animal}_{session}.nwb")
    trees = "d/a/1/ks/spike_times.npy d/a/2/ks/spike_times.npy"
    assert "covers 2 folders" in init(trees, "--spikes", "d/{animal}/*/ks")


def test_nothing_is_overwritten(init, tmp_path):
    init("")
    before = {path: path.read_bytes() for path in (tmp_path / "config").iterdir()}
    for _ in range(2):
        assert "sessions_2.tsv" in init("d/a/x.nwb", "--spikes", "d/{animal}/{session}.nwb")
    assert all(path.read_bytes() == content for path, content in before.items())
    assert len(list((tmp_path / "config").iterdir())) == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--spikes e/{animal}/{session}.nwb", "matches nothing"),
        ("--spikes d/{animal/x.nwb", "braces"),
        ("--spikes d/a/x.nwb", "no placeholder"),
        ("--spikes d/{spikes}/x.nwb", "Rename the placeholder"),
        ("--spikes d/{animal}/x.nwb --positions d/{rat}/x.nwb", "cannot be paired"),
        ("--positions d/{animal}/x.nwb", "needs --spikes"),
    ],
)
def test_a_bad_pattern_is_refused_and_leaves_nothing(init, tmp_path, arguments, cause):
    assert cause in init("d/a/x.nwb", *arguments.split(), folder="project", code=1)
    assert not (tmp_path / "project").exists()

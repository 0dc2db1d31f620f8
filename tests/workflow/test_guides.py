"""Follow the tutorial and the guides block by block, as a reader would, but with fewer draws."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import writers
import yaml
from projects import QUICK, REPOSITORY, Project, grid_session, gridpipe

import gridpipe as package
from gridpipe.space import Arena

FEWER = QUICK | {
    "slices": {"controls": 0, "resamples": 0},
    "variants": {"fewer": {"ltests": {"simulations": 49}}},
}


@pytest.fixture(scope="module")
def fewer(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "fewer.yaml"
    path.write_text(yaml.safe_dump(FEWER))
    return path


@pytest.fixture(scope="module")
def demo(tmp_path_factory, fewer):
    root = tmp_path_factory.mktemp("demo") / "my-project"
    gridpipe("demo", root)
    gridpipe("run", root, "--configfile", fewer)
    return Project(root)


@pytest.fixture
def follow(tmp_path, monkeypatch, fewer, request):
    """Gives what the page's commands printed, and the names that its Python made."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "profiles").symlink_to(REPOSITORY / "profiles")

    def command(line):
        program, *arguments = shlex.split(line, comments=True)
        if program == "cp":
            return str(shutil.copytree(*arguments[1:]))
        if arguments == ["demo", "my-project"]:
            return str(shutil.copytree(request.getfixturevalue("demo").root, "my-project"))
        # tests/cluster/run.sh submits to a real scheduler.
        if "--profile" in arguments and "-n" not in arguments:
            return ""
        return gridpipe(*arguments, *(["--configfile", fewer] if arguments[0] == "run" else []))

    def follow(page):
        said, names = [], {}
        blocks = re.findall(
            r'```(\w+)(?: title="(.*?)")?\n(.*?)```', (REPOSITORY / "docs" / page).read_text(), re.DOTALL
        )
        for language, title, text in blocks:
            if title:
                with Path(title.split()[-1]).open("a" if title.startswith("Add to") else "w") as file:
                    file.write(text)
            elif language == "sh":
                said += map(command, text.splitlines())
            elif language == "python":
                exec(text, names)
        return "\n".join(said), names

    return follow


def test_the_demo_recovers_what_was_planted(demo):
    truth, results = pd.read_csv(demo.root / "data/demo/truth.csv"), demo.results
    truth = truth.query("session != 'room2'")  # Another arena, with modules of its own.
    found = pd.DataFrame(results.group("simrat", "box", "modules")["cells"])
    units = truth.merge(found, on=["session", "unit"], how="left", suffixes=("", "_found"))
    grid_cells = units[units["kind"] == "grid"]
    members = units[units["module_found"] > 0]
    assert np.mean(grid_cells["module_found"] == grid_cells["module"]) >= 0.9
    assert np.mean(members["module_found"] != members["module"]) <= 0.08
    assert [each["l_p"] <= 0.05 for each in results.group("simrat", "box", "ltests")["modules"][:4]] == [
        False,
        True,
        False,
        False,
    ]
    for group in results.session("run1", "joint_slices")["groups"]:
        assert group["scale_factor"] == pytest.approx(1.8, rel=0.03)
        assert np.median(group["agreement"]["errors"][1]) <= 0.05
    assert results.comparisons["rotation_deg"].tolist() == pytest.approx([31] * 4, abs=2)


def test_the_tutorial(follow, monkeypatch):
    copy = shutil.copytree

    def with_the_gallerys_download(source, target, *arguments, **options):
        copy(source, target, *arguments, **options)
        if target == "my-project":
            Path(target, "config/units.tsv").write_text("session\tunit\tinclude\nday1\tT1C1\tfalse\n")

    monkeypatch.setattr(shutil, "copytree", with_the_gallerys_download)
    said, names = follow("tutorial.md")
    assert "No problems, 0 warnings" in said
    assert "No warnings about the sessions" in said
    assert "1 excluded by hand" in said
    assert list(names["modules"]["verdict"] == "robust") == [False, True, False, False]


def test_a_neuropixels_session(follow, monkeypatch):
    time_s, xy_cm, trains = grid_session(0, 8, Arena.rectangle(150, 150), 50, 600)
    (folder := Path("my-project/data/day1")).mkdir(parents=True)
    late_s = 12.5
    writers.phy(folder, {name: times_s + late_s for name, times_s in trains.items()})[0].rename(
        folder / "kilosort"
    )
    tracked, _ = writers.deeplabcut(folder, time_s + late_s, xy_cm * 400 / writers.PIXELS_PER_M)
    tracked.rename(folder / "dlc.csv")
    said, names = follow("guides/neuropixels.md")
    assert "No problems, 0 warnings" in said
    assert names["members"]["scale_cm"].to_numpy() == pytest.approx([50] * 8, rel=0.06)


def test_a_tetrode_study(follow):
    time_s, xy_cm, trains = grid_session(0, 8, duration_s=1200)
    for day, start_s in (("day1", 0), ("day2", 600)):
        (folder := Path("my-project/data/rat1", day)).mkdir(parents=True)
        during = (start_s <= time_s) & (time_s < start_s + 600)
        writers.neuralynx(folder, time_s[during], xy_cm[during] * 400 / writers.PIXELS_PER_M)
        own = {name: each[(start_s <= each) & (each < start_s + 600)] + 4000 for name, each in trains.items()}
        writers.mclust(folder, own)
    said, names = follow("guides/tetrodes.md")
    assert "No problems" in said
    assert set(names["results"].cells["tetrode"].dropna()) != set()
    assert (names["modules"]["n_cells"].item(), names["modules"]["n_unique"].item()) == (16, 8)


def test_two_conditions(follow):
    assert len(follow("guides/conditions.md")[1]["modules"]) == 4


def test_sleep(follow):
    first = follow("guides/sleep.md")[1]["asleep"].iloc[0]
    assert (first["phase_r"] < -0.4, first["torus_p"] <= 0.05) == (True, True)


def test_many_animals(follow):
    verdicts = follow("guides/study.md")[1]["results"].pooled_phases.set_index("group")["p"]
    assert verdicts["mutant"] <= 0.05 < verdicts["control"]
    assert "The study: 10 animals in box" in Path("my-study/results/report/index.html").read_text()


def test_a_cluster(follow):
    assert "Nothing to be done" in follow("guides/cluster.md")[0]


def test_figures(follow):
    follow("guides/figures.md")
    assert all(
        b"/FontFile2" in Path(f"{name}.pdf").read_bytes() for name in ("cell", "module", "study", "own")
    )


def test_answering_a_referee(follow):
    names = follow("guides/referee.md")[1]
    assert names["module"]["l_p_selection"] <= 0.05
    assert len(names["variants"]) == 2
    assert len(list(Path("my-deposit/nwb").iterdir())) == 6


@pytest.mark.filterwarnings("error:.*stale")
def test_the_docstrings_examples(demo, tmp_path, monkeypatch):
    (tmp_path / "my-project").symlink_to(demo.root)
    monkeypatch.chdir(tmp_path)
    wings = ("cells", "plots", "population", "simulate", "space")
    names = {wing: importlib.import_module(f"gridpipe.{wing}") for wing in wings}
    names |= {"np": np, "gridpipe": package, "results": demo.results}
    runner = doctest.DocTestRunner()
    for each in pkgutil.walk_packages(package.__path__, "gridpipe."):
        if "._" not in each.name:
            for example in doctest.DocTestFinder().find(importlib.import_module(each.name), extraglobs=names):
                runner.run(example)
    assert (runner.failures, runner.tries > 30) == (0, True)

import numpy as np
import pandas as pd
import pytest
from projects import REPOSITORY, Project, examples, gridpipe

from gridpipe._cli.demo import write_demo


def test_the_demo_recovers_what_was_planted(tmp_path, monkeypatch):
    root = tmp_path / "my-project"
    gridpipe("demo", root)
    project = Project(root).set(slices={"controls": 0, "resamples": 0})
    project.run("ltests", "joint_slices", "comparison_tables")
    truth, results = pd.read_csv(root / "data/demo/truth.csv"), project.results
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
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(examples("methods/conditions.md")[0], names)
    assert len(names["modules"]) == 4


def test_the_demo_is_a_realistic_population(tmp_path):
    write_demo(tmp_path)
    truth = pd.read_csv(tmp_path / "truth.csv")
    assert not truth.duplicated(["session", "unit"]).any()
    truth = truth.query("session != 'room2'")  # It holds the first day's units again.
    assert truth.groupby("module")["cell"].nunique().to_dict() == {1: 40, 2: 24, 3: 24, 4: 24}
    assert 0.4 < truth["module"].isna().mean() < 0.6
    assert np.sum(truth["kind"] == "patchy") >= 20
    assert (truth["unit"].str.split("C").str[0] == truth["tetrode"]).all()
    assert truth["tetrode"].nunique() == 8
    parts = truth[truth["cell"].duplicated(keep=False)]
    assert (len(parts), set(parts["kind"]), set(parts["split"])) == (6, {"grid"}, {"amplitude", "drift"})
    first_day = set(truth.query("session == 'day1'")["unit"])
    for session in ("day1", "run1"):
        spikes = pd.read_csv(tmp_path / f"{session}_spikes.csv")
        assert set(spikes["unit"]) <= first_day
        intervals_s = spikes.groupby("unit")["time_s"].diff().dropna()
        assert intervals_s.min() > 0.0018
        assert intervals_s.between(0.003, 0.012).mean() > 0.2


@pytest.mark.parametrize(
    ("own", "template"),
    [("config.yaml", "demo.yaml"), ("sessions.tsv", "demo.tsv"), ("epochs.tsv", "demo_epochs.tsv")],
)
def test_the_checkout_holds_the_demo(own, template):
    assert (REPOSITORY / "config" / own).read_text() == (
        REPOSITORY / "src/gridpipe/_cli/templates" / template
    ).read_text()

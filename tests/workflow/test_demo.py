import numpy as np
import pandas as pd
import pytest
from projects import REPOSITORY

from gridpipe._cli.demo import write_demo


def test_the_demo_is_a_realistic_population(tmp_path):
    write_demo(tmp_path)
    truth = pd.read_csv(tmp_path / "truth.csv")
    assert not truth.duplicated(["session", "unit"]).any()
    truth = truth.query("session != 'room2'")  # It holds the first day's units again.
    assert truth.groupby("module")["cell"].nunique().to_dict() == {1: 40, 2: 24, 3: 24, 4: 24}
    assert 0.4 < truth["module"].isna().mean() < 0.6
    assert np.sum(truth["kind"] == "patchy") >= 20
    assert (truth["unit"].str.split("C").str[0] == truth["tetrode"]).all()
    assert truth.groupby("session")["tetrode"].nunique().min() == 8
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

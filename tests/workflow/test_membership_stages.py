"""The choice of cells, from files to the modules' artifact."""

import numpy as np
import pytest
from animals import assignments, write_animal
from in_process import run_stages
from projects import grid_session

from gridpipe import Arena, Session, analyze, simulate
from gridpipe.space import Lattice

PLANS = [
    simulate.ModulePlan(Lattice.hexagonal(45, 5), 12),
    simulate.ModulePlan(Lattice.hexagonal(65, 20), 12),
]


def modules_of(project, stage="modules"):
    return [
        each for each in project.results.group("rat", "box", stage)["modules"] if each["method"] == "kmeans"
    ]


def test_members_have_their_rate_and_the_selection_null_admits_their_like(tmp_path, rng):
    project, truth = write_animal(tmp_path, PLANS, 60, rng)
    run_stages(project.set(scores={"shuffles": 0}, selection={"cells": 100}).root, "selection")
    cells = assignments(project, truth)
    assert (cells["module"] == cells["planted"]).mean() > 0.97
    assert ((cells["member_q"] <= 0.05) == (cells["module"] > 0)).all()
    assert [each["membership_warning"] for each in modules_of(project)] == ["", ""]
    assert all(each["kept_share"] > 0.9 for each in modules_of(project, "selection"))


def test_a_refitted_member_allows_for_the_smoothing_of_its_map():
    session = Session.from_arrays(*grid_session(0, 10), Arena.rectangle(100, 100))
    module = analyze(
        session, ratemaps={"smoothing_cm": 7}, scores={"shuffles": 0}, selection={"cells": 0}
    ).module(1)
    for member in module.units:
        refitted = member.rate_map.refit(module.lattice)
        assert refitted.scale_cm == pytest.approx(member.lattice.scale_cm, rel=0.003)


@pytest.mark.parametrize("select", ["members", "grid"])
def test_other_cells_give_no_module_or_a_warning(select, tmp_path):
    project, _ = write_animal(tmp_path, [], 150, np.random.default_rng(1))
    run_stages(project.set(scores={"shuffles": 100}, modules={"select": select}).root, "modules")
    warnings = [each["membership_warning"] for each in modules_of(project)]
    if select == "members":
        assert not warnings
        assert (
            "among 150 units, no lattice is shared"
            in project.results.group("rat", "box", "modules")["status"]
        )
    else:
        assert warnings
        assert all("may be no module" in each for each in warnings)


def test_the_table_of_units_and_a_given_number_overrule_membership(tmp_path, rng):
    project, truth = write_animal(tmp_path, PLANS, 10, rng)
    struck, forced = (truth.query(f"planted == {planted}").index[0] for planted in (1, 0))
    (tmp_path / "units.csv").write_text(f"session,unit,include,module\nday,{struck},no,\nday,{forced},,1\n")
    run_stages(project.set(units="units.csv", scores={"shuffles": 0}).root, "modules")
    assert assignments(project, truth).loc[[struck, forced], "module"].tolist() == [0, 1]
    assert [each["by_lab"] for each in modules_of(project)] == [True, False]
    (tmp_path / "results/groups/rat/box/modules.h5").unlink()
    run_stages(project.set(modules={"n_modules": 1, "max_distance": 5}).root, "modules")
    assert [each["n_cells"] for each in modules_of(project)] == [24]

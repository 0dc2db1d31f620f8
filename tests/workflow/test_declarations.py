"""The stages' declarations, and the plan that is made of them."""

import re
import subprocess
import sys
from types import SimpleNamespace

import pytest
from projects import REPOSITORY

from gridpipe._engine.registry import all_stages
from gridpipe._project.plan import Plan

STAGES = all_stages()


def test_every_stage_has_a_rule_that_asks_the_plan_about_it_alone():
    included = re.findall(r'(?m)^include: "(.*)"', (REPOSITORY / "workflow/Snakefile").read_text())
    text = "".join((REPOSITORY / "workflow" / path).read_text() for path in included)
    rules = dict(re.findall(r"(?m)^rule (\w+):\n((?: .*\n)+)", text))
    assert {name for name, body in rules.items() if "RUN_STAGE" in body} == set(STAGES)
    for name in STAGES:
        asked = re.findall(r'plan\.(\w+)\(\s*"(\w+)"', rules[name])
        assert {stage for _, stage in asked} == {name}
        assert {question for question, _ in asked} >= {"inputs", "output", "log", "params"}


def test_every_file_among_the_stages_declares_one():
    files = (REPOSITORY / "src/gridpipe").glob("*_stages/[!_]*.py")
    declared = {stage.module for stage in STAGES.values()}
    assert {f"gridpipe.{path.parent.name}.{path.stem}" for path in files} == declared


def test_a_snakemake_without_the_wrapped_method_gets_a_remedy(finished, monkeypatch, capsys):
    monkeypatch.chdir(finished.root)
    modifier = SimpleNamespace(
        modify_rulename=str, path_modifier=SimpleNamespace(replace_prefix=str), skip_configfile=False
    )
    plan = Plan(SimpleNamespace(modifier=modifier, is_main_process=False), {})
    with pytest.raises(SystemExit, match="1"):
        plan.allow_stages_as_targets()
    assert re.search("lacks Workflow._prepare_dag.*Install a tested version", capsys.readouterr().err)


def test_the_plan_and_the_declarations_load_nothing_heavy(finished):
    code = (
        "import sys, pathlib\n"
        "from gridpipe._project.plan import Graph, load_project\n"
        "graph = Graph(load_project(pathlib.Path(), {}, read_file=True))\n"
        "assert [graph.recipe(job) for job, _ in graph.in_order()]\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=finished.root, text=True).split()
    assert {stage.module for stage in STAGES.values()} <= set(loaded)
    assert not {"numpy", "numba", "scipy", "pandas", "h5py", "pyarrow", "matplotlib"} & set(loaded)

"""Configs that would take hours or gigabytes."""

import pytest
import yaml
from projects import SQUARE, Project

from gridpipe._project.config import read_config
from gridpipe._project.project import load_project


def aliases(holder):
    lines = [f"a{level + 1}: &a{level + 1} {holder % ', '.join([f'*a{level}'] * 10)}" for level in range(10)]
    return "\n".join(["a0: &a0 {x: 1}", *lines, ""])


BOMBS = {
    "aliases": (aliases("[%s]"), "50,000 values"),
    "merges": (aliases("{<<: [%s]}"), "limit"),
    "alias as a key": (aliases("[%s]") + "? *a10\n: 1", "50,000 values"),
    "long text": (f"a: &a {'x' * 50_000}\nb: [{'*a, ' * 100}]", "1,000,000 characters"),
    "cycle": ("a: &a [*a, *a]", "20 levels"),
    "brackets": ("a: " + "[" * 100 + "]" * 100, "20 levels"),
    "indents": ("- " * 5000, "20 levels"),
    "keys": ("".join(f"k{index}: 1\n" for index in range(1001)), "limit is 1000"),
    "size": ("#" * 200_001, "200,000"),
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_is_refused_with_the_limit(tmp_path, name):
    text, limit = BOMBS[name]
    Project(tmp_path).config.write_text(text)
    (problem,) = load_project(tmp_path).problems
    assert "config.yaml" in problem
    assert limit in problem


def test_merges_are_read_as_yaml_defines_them(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("a: &a {x: p, y: q}\nb: &b {y: r, z: s}\nc: {<<: [*a, *b], x: t}\nd: {<<: [*a]}")
    assert read_config(path) == yaml.safe_load(path.read_text())


@pytest.mark.parametrize("value", ["abc", "[xy]", "", "[[a, b]]"])
def test_a_merge_of_no_section_is_refused(tmp_path, value):
    Project(tmp_path).config.write_text(f"ingest:\n  <<: {value}\n")
    (problem,) = load_project(tmp_path).problems
    assert "line 2: << merges sections only" in problem


def test_ordinary_aliases_are_read(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\nc: *a")
    assert read_config(path) == {
        "a": {"x": "1", "y": "2"},
        "b": {"x": "1", "y": "3"},
        "c": {"x": "1", "y": "2"},
    }


@pytest.mark.parametrize(("section", "limit_cm"), [("ratemaps", 100), ("field_shuffles", 100), ("laps", 300)])
def test_smoothing_is_limited_to_the_arena(tmp_path, section, limit_cm):
    project = Project(tmp_path).set(arenas={"box": SQUARE, "rail": {"shape": "track", "length_cm": 300}})

    def problems(width_cm):
        project.set({section: {"smoothing_cm": width_cm}})
        return [each for each in load_project(tmp_path).problems if ".smoothing_cm" in each]

    assert not problems(limit_cm)
    (problem,) = problems(1e9)
    assert f"{section}.smoothing_cm is 1e+09" in problem
    assert f"{limit_cm} cm" in problem

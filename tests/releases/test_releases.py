"""What was released keeps working: its public surface, and the projects that it wrote. See record.py."""

import importlib
import json
import tarfile
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import release_corrections
import release_results
import release_surface
import yaml
from projects import REPOSITORY, gridpipe, jobs_in
from release_bounds import same
from release_corrections import CORRECTED_AFTER, PINNED, corrected, departures, patterns_of
from release_project import LATTICE

from gridpipe._aliases import ALIASES

HERE = Path(__file__).parent
RELEASES = list(CORRECTED_AFTER)
FIRST, NEWEST = RELEASES[0], RELEASES[-1]

#: These say how an artifact was made or hold drawings, so a rerun changes them.
NOT_RESULTS = ["*/key", "*/format_version", "*/gridpipe_version", "*/parameters/*", "session/*/pictures/*"]


def matches(name, patterns):
    return any(fnmatchcase(name, each) for each in patterns)


def unpack(release, folder):
    with tarfile.open(HERE / release / "project.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    # The archive holds no dates, and Snakemake takes a date of zero for none.
    for path in folder.rglob("*"):
        path.touch()
    return folder


@cache
def entries_of(project):
    return release_results.entries(project, release_results.calls(project))


def results_of(project):
    entries = entries_of(project).items()
    return {name: release_results.plain(value) for name, value in entries if not matches(name, NOT_RESULTS)}


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def surface(release):
    return yaml.safe_load((HERE / release / "surface.yaml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def old_projects(tmp_path_factory):
    return {release: unpack(release, tmp_path_factory.mktemp("old")) for release in RELEASES}


@pytest.fixture(scope="module")
def records(old_projects):
    return {release: results_of(project) for release, project in old_projects.items()}


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """Gives a release's folder after today's command has run on it, which happens once."""

    @cache
    def folder(release):
        project = unpack(release, tmp_path_factory.mktemp("rerun"))
        jobs = jobs_in(gridpipe("run", project, "--verbose"))
        # A later release may share code with today's, and then rightly keeps its artifacts.
        assert release != FIRST or {"ingest", "slices", "controls", "tables", "report"} <= set(jobs)
        return project

    return folder


@pytest.fixture(scope="module")
def today(rerun):
    """From the first release's folder, in which today's code computes everything anew."""
    return results_of(rerun(FIRST))


@pytest.fixture(scope="module")
def rules():
    return release_surface.rules()


def test_every_recorded_release_is_listed():
    assert FIRST == "fe90271"
    assert {path.parent.name for path in HERE.glob("*/surface.yaml")} == set(CORRECTED_AFTER)


def test_all_releases_ran_the_same_project(old_projects):
    def inputs(project):
        paths = [*project.glob("config/*"), *project.glob("data/*")]
        return {path.relative_to(project): path.read_bytes() for path in paths}

    first = inputs(old_projects[FIRST])
    assert first
    assert [release for release, project in old_projects.items() if inputs(project) != first] == []


@pytest.mark.parametrize(
    ("today", "broken"),
    [
        ("a b=1 * c=2", False),
        ("a=0 b=1 c=2 d=3 * e=4", False),
        ("a * b=1 c=2", True),
        ("a d=0 b=1 * c=2", True),
        ("x b=1 * c=2", True),
        ("a b=5 * c=2", True),
        ("a b=1 * c", True),
        ("a b=1", True),
        ("a b=1 * c=2 d", True),
        ("a / b=1 * c=2", True),
    ],
)
def test_only_additions_to_a_signature_are_compatible(today, broken):
    assert release_surface.broken_parameters(["a", "b=1", "*", "c=2"], today.split()) == broken


def test_paths_names_and_parameters_remain(surface):
    broken = []
    for path, names in surface["library"].items():
        module = importlib.import_module(path)
        for name, released in names.items():
            assert name in module.__all__, f"{path}.{name}"
            today = release_surface.describe(getattr(module, name))
            broken += [f"{path}.{name}: {each}" for each in release_surface.broken_parts(released, today)]
    assert broken == []


def test_the_next_record_holds_the_aliases_and_the_top_level_names(monkeypatch):
    package = importlib.import_module("gridpipe")
    monkeypatch.setattr(package, "__all__", ["__version__"], raising=False)
    library = release_surface.library()
    assert library["gridpipe"] == {"__version__": "value"}
    assert [alias for alias, target in ALIASES.items() if library.get(alias) != library[target]] == []


def test_settings_keep_their_defaults_and_choices(surface):
    today = release_surface.settings(REPOSITORY)
    assert set(surface["settings"]) <= set(today)
    for key, (default, *choices) in surface["settings"].items():
        assert today[key][0] == default or key in release_corrections.CORRECTED_DEFAULTS, key
        assert set(choices) <= set(today[key][1:]), key


def test_commands_remain(surface):
    assert set(surface["commands"]) <= set(release_surface.commands())


def test_the_examples_run(release, old_projects, tmp_path, monkeypatch):
    (tmp_path / "my-project").symlink_to(old_projects[release])
    monkeypatch.chdir(tmp_path)
    names = {}
    exec((HERE / release / "examples.txt").read_text(encoding="utf-8"), names)
    assert names["lattice"].scale_cm == pytest.approx(40, rel=0.05)


def test_the_old_project_opens_whole(release, old_projects):
    project = old_projects[release]
    released = json.loads((project / "opened.json").read_text())["entries"]
    today = {name: release_results.summary(value) for name, value in entries_of(project).items()}
    assert [name for name, summary in released.items() if today.get(name) != summary] == []


def test_rules_remain(surface, rules):
    assert set(surface["rules"]) <= set(rules)


def test_a_rerun_keeps_every_column_and_its_type(release, surface, rerun):
    today = release_surface.columns(rerun(release))
    for table, columns in surface["columns"].items():
        assert {name: today[table].get(name) for name in columns} == columns


def test_a_rerun_keeps_every_entry_and_its_kind(release, old_projects, rerun):
    released, today = (
        {name: release_results.kind(value) for name, value in entries_of(project).items()}
        for project in (old_projects[release], rerun(release))
    )
    assert [(name, kind, today.get(name)) for name, kind in released.items() if today.get(name) != kind] == []


def test_a_rerun_gives_the_released_numbers(records, today):
    assert departures(records, today) == []


@pytest.mark.parametrize("later", RELEASES[1:])
def test_every_folder_reruns_to_the_same_numbers(later, rerun, today):
    results = results_of(rerun(later))
    assert [name for name, value in today.items() if not same(value, results.get(name))] == []


def test_a_rerun_finds_what_was_planted(today):
    np.testing.assert_allclose(today["modules/scale_cm"], LATTICE.scale_cm, rtol=0.003)
    np.testing.assert_allclose(today["modules/orientation_deg"], LATTICE.orientation_deg, atol=0.1)
    np.testing.assert_allclose(today["modules/ellipticity"], 1, atol=0.01)


def test_coverage_simulates_the_measured_ellipse(today):
    first_axis_rad = np.arctan2(today["modules/a1_y_cm"][0], today["modules/a1_x_cm"][0])
    minor_axis_rad = np.radians(today["modules/ellipse_deg"][0] + 90)
    simulated_rad = today["group/rat/box/coverage/modules/0/range/variability/ellipse_direction"]
    assert abs(np.sin(first_axis_rad + simulated_rad - minor_axis_rad)) < 0.01


def test_every_correction_is_needed(release, records, today):
    old, new = records[release], [*records.values(), today][RELEASES.index(release) + 1]
    needed = {
        pattern for name, (pattern, _) in corrected(release, old).items() if not same(old[name], new[name])
    }
    patterns = [pattern for pattern, _ in patterns_of(release)]
    assert sorted(patterns) == sorted(needed)


def wrong(value):
    """300 % more, and something else where that would change nothing."""
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value) & (value != 0), 4 * value, 1)
    if isinstance(value, list):
        return [wrong(each) for each in value] or ["wrong"]
    return 4 * value + 1 if isinstance(value, complex) else "wrong"


def test_no_bound_accepts_a_wrong_value(release, records, today):
    old, new = records[release], [*records.values(), today][RELEASES.index(release) + 1]
    bounds = {name: bound for name, (_, bound) in corrected(release, old).items() if bound is not PINNED}
    assert [name for name, bound in bounds.items() if bound(old[name], wrong(new[name]))] == []


def test_no_corrected_entry_is_free(records, today):
    changed = {name: wrong(today[name]) for each in RELEASES for name in corrected(each, records[each])}
    assert {name for _, name in departures(records, today | changed)} == set(changed)


def test_the_newest_corrections_hold_every_element(records, today):
    """No later record pins them."""
    for name, (_, bound) in corrected(NEWEST, records[NEWEST]).items():
        assert bound is not PINNED, name
        new = today[name]
        for index in np.ndindex(new.shape) if isinstance(new, np.ndarray) else ():
            changed = new.copy()
            changed[index] = wrong(np.asarray(new[index]))
            assert not bound(records[NEWEST][name], changed), (name, index)

"""gridpipe deletes only what it wrote, never serves a stale result in silence, and outlives one failure."""

import os
import shutil
import tarfile
import warnings

import pytest
from projects import REPOSITORY, SQUARE, Project, grid_session, gridpipe

from gridpipe._cli.status import status
from gridpipe._project.left_out import without
from gridpipe._project.leftovers import remove_leftovers, write_missing_receipts
from gridpipe._project.project import load_project
from gridpipe.errors import InputError
from gridpipe.results import open_results

refusing_stale = pytest.mark.filterwarnings("error:.*stale")


def files_in(*folders):
    return {path for folder in folders for path in folder.rglob("*") if path.is_file()}


def plant_own_files(root):
    """In every folder of the results, and a copy of a session's folder and of the report."""
    results = root / "results"
    before = files_in(root)
    for folder in [results, *(path for path in results.rglob("*") if path.is_dir())]:
        for name in ("notes.txt", "my_figure.svg", "mine.h5"):
            (folder / name).write_text("mine")
    session = next((results / "sessions").glob("*/ingest.h5")).parent
    shutil.copytree(session, session.with_name("backup"))
    shutil.copytree(results / "report", results / "report_for_the_paper")
    shutil.copy(session / "ingest.h5", session / "ingest_old.h5")
    return {path: path.read_bytes() for path in files_in(root) - before}


def released(name, folder):
    with tarfile.open(REPOSITORY / "tests/releases" / name / "project.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Project(folder)


def test_what_is_gone_is_removed_and_a_users_files_stay(project):
    own = plant_own_files(project.root)
    edited = project.root / "results/report/animal-2/modules.svg"
    edited.write_text("<svg>edited</svg>")
    page = edited.with_name("index.html")
    page.write_text("My own, shorter page")
    own |= {path: path.read_bytes() for path in (edited, page)}
    animal = project.rows()[2]["animal"]
    project.write_rows(project.rows()[:2])
    with pytest.warns(UserWarning, match="stale") as said:
        project.results.module_phases(animal, "box", 1)
    assert "no longer part of the project" in str(said[-1].message)
    project.run("-n")
    project.run("--until", "ingest")
    assert (project.root / "results/sessions/b1/ingest.h5").exists()

    assert "were removed, for b1" in project.run()

    assert {path: path.read_bytes() for path in own} == own
    gone = ("results/sessions/b1", f"results/groups/{animal}", "results/report/animal-2")
    assert files_in(*(project.root / each for each in (*gone, "logs/sessions/b1"))) <= own.keys()
    with pytest.raises(InputError, match="does not exist"):
        project.results.module_phases(animal, "box", 1)

    project.run("--delete-all-output")
    assert files_in(project.root / "results") == own.keys()


@pytest.mark.parametrize("release", ["fe90271", "3045933"])
@refusing_stale
def test_a_released_project_is_not_stale_and_its_files_are_known(release, tmp_path):
    project = released(release, tmp_path)
    results = project.results
    assert results.rate_map("day1", results.cells["unit"][0]).ndim == 2
    own = plant_own_files(project.root)
    write_missing_receipts(project.root)
    assert len(project.results.cells)
    remove_leftovers(project.root, lambda output: True)
    # The receipts of the copies list files that nobody asks for.
    assert {path for path in files_in(project.root / "results") if path.suffix != ".files"} == own.keys()


def test_a_released_project_that_was_partly_rerun_is_stale(tmp_path):
    project = released("3045933", tmp_path)
    project.run("ingest")
    with pytest.warns(UserWarning, match="stale"):
        open_results(project.root)


@refusing_stale
def test_old_tables_beside_new_maps_are_named(project):
    opened = project.results
    unit = opened.cells["unit"][0]
    project.set(ratemaps={"smoothing_cm": 6}).run("ratemaps")
    with pytest.warns(UserWarning, match=r"Some results .* are stale, .*a1/ratemaps\.h5 changed"):
        results = project.results
    results.rate_map("a1", unit)
    with pytest.warns(UserWarning, match=r"cells\.parquet is stale"):
        assert len(results.cells)
    assert len(open_results(project.root, check=False).cells)

    # The tables tell by themselves, as on a machine that has only the results.
    shutil.rmtree(project.root / "config")
    with pytest.warns(UserWarning, match="older than sessions/a1/ratemaps.h5"):
        open_results(project.root)


@refusing_stale
def test_a_project_that_is_done_is_not_stale_from_any_folder(project, monkeypatch):
    for here, folder in ((project.root, "."), (project.root, "results"), (project.root / "results", ".")):
        monkeypatch.chdir(here)
        assert len(open_results(folder).modules)


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def zero_the_middle(path):
    content = path.read_bytes()
    middle = len(content) // 2
    path.write_bytes(
        content[:middle] + bytes(each ^ 255 for each in content[middle:][:8]) + content[middle + 8 :]
    )


@refusing_stale
def test_damage_is_noticed_whatever_the_date_and_is_rebuilt(finished, project):
    results = project.root / "results"
    harms = {
        "sessions/a1/screening.h5": cut_short,
        "sessions/a2/screening.h5": zero_the_middle,
        "modules.parquet": zero_the_middle,
        "report/gallery.html": os.unlink,
        next(results.glob("groups/*/box/figures/modules.svg")).relative_to(results): cut_short,
    }
    for name, harm in harms.items():
        dates = (results / name).stat()
        harm(results / name)
        if harm is not os.unlink:
            os.utime(results / name, ns=(dates.st_atime_ns, dates.st_mtime_ns))

    said = "\n".join(status(project.root))
    for part in ("a1, a2: its file is damaged", "modules.parquet is damaged", "gallery.html is missing"):
        assert part in said
    assert "modules.svg is damaged" in said
    with warnings.catch_warnings(action="ignore"):
        opened = project.results
        for read in (lambda: opened.modules, lambda: opened.session("a2", "screening")):
            with pytest.raises(InputError, match="is damaged"):
                read()

    project.run()
    assert "jobs are done" in status(project.root)[-1]
    project.assert_same_tables(finished)


@pytest.mark.filterwarnings("ignore:.*stale")
def test_with_keep_going_the_good_sessions_get_their_tables_and_report(finished, project):
    spikes = project.root / project.rows()[1]["spikes"]
    whole = spikes.read_bytes()
    animal = project.rows()[1]["animal"]
    spikes.write_text("not,a\nspike,table\n")

    said = gridpipe("run", project.root, "--keep-going", ok=False)

    assert "These sessions failed: a2" in said
    assert "Error in ingest of a2" in said
    with pytest.warns(UserWarning, match="Error in ingest of a2"):
        results = project.results
    assert set(results.cells["session"]) == {"a1", "b1"}
    sessions = results.sessions.set_index("session")
    assert sessions["failure"].dropna().index.tolist() == ["a2"]
    assert "is incomplete, because a2 failed" in sessions.loc["a1", "warnings"]
    assert set(results.modules.dropna(subset="missing_sessions")["animal"]) == {animal}
    page = (project.root / "results/report/index.html").read_text()
    assert "Session a2 failed" in page
    assert "This group is incomplete" in page

    # A file that is missing stops a plain run before it starts.
    spikes.unlink()
    only_session = project.root / project.rows()[2]["spikes"]
    only_session.rename(aside := only_session.with_suffix(".aside"))
    assert "cannot start" in project.run(ok=False)
    assert "does not exist" in gridpipe("run", project.root, "--keep-going", ok=False)
    assert all("does not exist" in each for each in project.results.sessions["failure"].dropna())
    assert list(project.results.animals["status"]) == [
        "its failed sessions are left out (a2)",
        "all of its sessions failed (b1)",
    ]

    aside.rename(only_session)
    spikes.write_bytes(whole)
    project.run()
    project.assert_same_tables(finished)


def test_the_next_session_takes_a_failed_ones_place_and_says_so(tmp_path):
    project = Project(tmp_path).set(
        arenas={"box": SQUARE}, positions={"shared_frame": "animal"}, comparisons={"by": "animal"}
    )
    for name in ("a", "b", "c"):
        project.add(name, "ann", recording=grid_session(0, n_cells=1, duration_s=10))
    rest = without(load_project(tmp_path), {"a": "It broke."})
    assert rest.frames == rest.references == {"b": "b", "c": "b"}
    assert [each.name for each, _ in rest.left_out] == ["a"]
    assert [any(word in each for each in rest.sheet_warnings["c"]) for word in ("frame", "reference")] == [
        True
    ] * 2


def test_a_job_that_cannot_be_planned_stops_the_run_although_it_has_old_results(project):
    project.write_rows([row | {"tilt": "5x"} for row in project.rows()])
    said = project.set(positions={"tilt_column": "tilt"}).run("-n", ok=False)
    assert "has 5x in the sheet's column tilt" in said
    with pytest.warns(UserWarning, match="may be stale.*has 5x"):
        assert len(project.results.cells)


@refusing_stale
def test_settings_for_one_run_cost_no_results_and_are_not_stale(project):
    rows = project.sheet.read_text().splitlines(keepends=True)
    project.sheet.with_name("few.tsv").write_text("".join(rows[:3]))
    project.run("tables", "--config", "sessions=config/few.tsv")
    assert (project.root / "results/sessions/b1/ingest.h5").exists()
    with pytest.warns(UserWarning, match=r"config \(module_tables: [^;]*; study: [^;]*\)"):
        results = project.results
    assert set(results.cells["session"]) == {"a1", "a2"}
    assert "command line set sessions" in status(project.root)[-2]
    project.set(sessions="config/sessions.tsv")
    assert "command line" not in status(project.root)[-2]


@pytest.mark.parametrize("release", [None, "fe90271", "3045933"])
@refusing_stale
def test_settings_are_compared_even_where_keys_cannot_be(release, project, tmp_path):
    if release:
        project = released(release, tmp_path / release)
    else:
        shutil.rmtree(project.root / "data")
    assert len(project.results.cells)
    project.set(ratemaps={"smoothing_cm": 7})
    with pytest.warns(UserWarning, match="are stale.*smoothing_cm changed"):
        open_results(project.root)
    project.set(ratemaps={"smothing_cm": 7})
    with pytest.warns(UserWarning, match="may be stale.*smothing_cm"):
        open_results(project.root)

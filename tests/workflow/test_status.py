"""`gridpipe status` against Snakemake's own decisions."""

import os
import re
from collections import Counter

from gridpipe._cli.status import status
from gridpipe._project import graph


def to_run(lines):
    counts = Counter()
    for line in lines:
        for count in re.findall(r"(\d+) (?:stale|missing|failed)", line.partition("(")[0]):
            counts[line.split()[0]] += int(count)
    return counts


def line_of(stage, lines):
    return next(" ".join(line.split()[1:]) for line in lines if line.startswith(f"{stage} "))


def test_a_finished_project_is_done_and_is_left_as_it_was(project):
    before = {path: path.stat().st_mtime_ns for path in project.root.rglob("*")}
    lines = status(project.root)
    assert not to_run(lines)
    assert lines[-1].endswith(f"jobs are done. Open {project.root / 'results/report/index.html'}")
    assert {path: path.stat().st_mtime_ns for path in project.root.rglob("*")} == before


def test_each_change_is_named_and_snakemake_agrees(finished, tmp_path):
    project = finished.copy(tmp_path / "copy")
    project.set(ltests={"simulations": 199})
    (project.root / "results/sessions/a1/screening.h5").unlink()
    (project.root / "results/sessions/a2/clock_check.h5").write_text("damaged")
    spikes = project.root / project.rows()[2]["spikes"]
    spikes.write_text(spikes.read_text().replace("T1C1", "T1C9"))
    os.utime(spikes, (1e9, 1e9))

    lines = status(project.root)

    assert line_of("ltests", lines) == "2 stale (simulations changed from 99 to 199)"
    assert line_of("positions", lines) == "2 done, 1 stale (b1: it follows ingest)"
    assert line_of("screening", lines).startswith("1 done, 1 stale, 1 missing")
    assert "  - a2: its file is damaged" in lines
    assert line_of("ingest", lines).startswith(f"2 done, 1 stale (b1: {project.rows()[2]['spikes']} ")
    assert to_run(lines) == project.pending()


def test_a_change_of_code_is_told_from_a_change_of_data(project, monkeypatch):
    (project.root / "results/sessions/b1/ingest.h5").unlink()
    project.run("ingest")
    spikes = project.rows()[2]["spikes"]
    with monkeypatch.context() as patch:
        patch.setattr(graph, "fingerprint", lambda module: "edited")
        assert line_of("ingest", status(project.root)) == "3 stale (gridpipe's code changed)"
    with (project.root / spikes).open("a") as file:
        file.write("T1C1,399\n")
    assert line_of("ingest", status(project.root)) == f"2 done, 1 stale (b1: {spikes} changed)"


def test_a_lost_twin_of_a_table_is_rebuilt(project):
    (project.root / "results/modules.tsv").unlink()
    assert line_of("tables", status(project.root)) == "1 stale (results/modules.tsv is missing)"
    assert project.pending() == {"tables": 1, "report": 1}


def test_a_stage_that_the_project_does_not_need_is_nothing_to_do(project):
    assert "Nothing to be done" in project.run("slices")

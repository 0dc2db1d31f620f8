"""What `gridpipe run` shows. Toy workflows give jobs that behave in any way, at little cost."""

import csv
import os
import pty
import re
import signal
import subprocess
import sys
import termios
from contextlib import suppress

import pytest
from projects import SQUARE, Project, grid_session, gridpipe

from gridpipe._project.summary import summary

RUN_TOY = (
    "import sys, pathlib; from gridpipe._cli import run; run._workflow_folder = pathlib.Path.cwd\n"
    "sys.exit(run.run(pathlib.Path(), ['made', '--workflow-profile', 'none', *sys.argv[1:]]))"
)


def start_toy(root, sessions, command, *arguments, hook="", **options):
    (root / "Snakefile").write_text(
        f"rule made:\n    input: expand('{{session}}.out', session={list(sessions)})\n"
        "rule work:\n    output: '{session}.out'\n    log: 'logs/{session}.log'\n"
        f"    shell: {command!r}\n{hook}"
    )
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [sys.executable, "-c", RUN_TOY, "--scheduler", "greedy", *arguments]
    return subprocess.Popen(command, cwd=root, **streams | options)


def test_a_pipe_gets_a_few_lines_whatever_the_jobs_print(tmp_path):
    # Far more than a pipe holds, and each job fails once before it succeeds.
    command = "seq 30000; seq 9 >&2; mkdir {output}.tried && exit 1; touch {output}"
    run = start_toy(tmp_path, map(str, range(9)), command, "--retries", "1")
    lines = run.communicate()[0].splitlines()
    assert run.returncode == 0
    assert lines[0] == f"Running 10 jobs in {tmp_path}"
    assert [line.split(" jobs done")[0] for line in lines[1:-1]] == [f"{n} of 10" for n in (2, 4, 6, 8)]
    assert lines[-1].startswith("Finished 10 jobs in ")
    assert "30000" in (tmp_path / "logs/other_output.txt").read_text()
    assert "Job stats" in next((tmp_path / ".snakemake/log").iterdir()).read_text()


def test_each_failure_is_told_once_even_with_no_log_or_no_message(tmp_path):
    command = """case {wildcards.session} in
        logged) echo 'Error in work of logged: mend it.' | tee {log} >&2;;
        printed) echo 'Error in work of printed: the disk is full.' >&2;;
        killed) kill -9 $$;;
        *) touch {output}; exit;;
    esac; exit 1"""
    run = start_toy(tmp_path, ["logged", "printed", "killed", "good"], command, "--keep-going")
    output = run.communicate()[0]
    assert run.returncode == 1
    assert "gridpipe stopped after 1 of 5 jobs" in output
    for message in ("mend it.", "the disk is full.", "work of killed ended without a message"):
        assert output.count(message) == 1
    assert output.count("  - ") == 3


def test_a_disk_that_fills_under_snakemake_itself_is_named(tmp_path):
    hook = "onsuccess:\n    import errno\n    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))\n"
    run = start_toy(tmp_path, ["a"], "touch {output}", hook=hook)
    output = run.communicate()[0]
    assert run.returncode == 1
    assert "the disk is full. Free some space." in output


def test_a_terminal_gets_a_bar_and_an_interrupt_ends_the_run(tmp_path):
    terminal, screen = pty.openpty()
    termios.tcsetwinsize(screen, (24, 120))
    run = start_toy(
        tmp_path,
        ["[red]a"],
        "echo 'work of [red]a: 3 of 7 units'; sleep 100",
        stdout=screen,
        stdin=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        # A shell's background jobs inherit an ignored interrupt.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(screen)
    shown = b""
    while b"work of [red]a (3 of 7 units)" not in shown:
        shown += os.read(terminal, 4096) or pytest.fail(shown.decode())
    os.killpg(run.pid, signal.SIGINT)
    # At the end, Linux raises an error and macOS returns nothing.
    with suppress(OSError):
        while chunk := os.read(terminal, 4096):
            shown += chunk
    os.close(terminal)
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert run.wait() == 1
    assert re.search(r"0/2 \d:\d\d:\d\d work of", text)
    assert text.splitlines()[-1].startswith("Interrupted after 0 of 2 jobs.")
    assert "Error" not in text


def test_a_bad_file_is_named_once_with_its_session(tmp_path):
    project = Project(tmp_path).set(arenas={"box": SQUARE})
    project.add("day 1", "ann", recording=grid_session(0, n_cells=1, duration_s=20))
    (project.root / project.rows()[0]["spikes"]).write_text("unit,time_s\na,1\na,soon\na,3\n")
    output = gridpipe("run", tmp_path, "--until", "positions", ok=False)
    assert output.count("'soon' in column time_s is not a number") == 1
    assert "  - Error in ingest of day 1: " in output
    assert len(output.splitlines()) == 4
    assert re.search(r"ingest +1 failed \(Error in ingest of day 1: .*'soon'", gridpipe("status", tmp_path))


def test_what_stops_a_run_before_any_job_is_shown_as_ever(project):
    assert "No rule to produce nonsense" in gridpipe("run", project.root, "nonsense", ok=False)
    output = gridpipe("run", project.root, "--config", "scores={shufles: 1}", ok=False)
    assert "Did you mean shuffles?" in output


def test_snakemakes_listings_are_whole(project):
    assert gridpipe("run", project.root, "--dag").count('label = "ingest') == 3


def test_a_run_ends_with_what_the_tables_hold(project):
    output = gridpipe("run", project.root)
    cells, modules = project.results.cells, project.results.modules.query("method == 'kmeans'")
    assert output.startswith("Nothing to be done")
    assert (
        f"{len(cells)} units in 3 open-field sessions: {cells['is_grid'].sum()} grid cells, "
        f"{cells['module'].notna().sum()} in modules ({len(cells)} are both)."
    ) in output
    for each in modules.itertuples():
        facts = f"{each.n_cells} cells, {each.scale_cm:.0f} cm, L-test p = {each.l_p:.3f}"
        assert f"{each.animal} in box, module {each.module} ({facts}): too few cells" in output
    assert f"Open {project.root / 'results/report/index.html'}" in output


def module_lines(text):
    return [line for line in text.splitlines() if " in box, module " in line]


def test_the_target_controls_gives_the_verdicts_without_the_tables(project):
    expected = module_lines("\n".join(summary(project.root)))
    for path in (*project.root.glob("results/*.tsv"), *project.root.glob("results/sessions/*/scores.h5")):
        path.unlink()
    output = gridpipe("run", project.root, "controls")
    assert output.startswith("Nothing to be done")
    assert module_lines(output) == expected != []


def test_a_whole_run_shows_the_verdicts_early_and_once(project):
    output = gridpipe("run", project.root, "--cores", "1", "-R", "controls", "screening")
    assert module_lines(output) == module_lines("\n".join(summary(project.root))) != []
    assert output.index("module 1") < output.index("jobs done") < output.index("as shown above")


@pytest.mark.parametrize("n_copies", [4, 100])
def test_the_summary_stays_short_and_takes_no_column_of_the_labs(project, n_copies):
    def rewrite(name, change):
        path = project.root / f"results/{name}.tsv"
        with path.open(newline="") as file:
            rows = [change(row) for row in csv.DictReader(file, delimiter="\t")] * n_copies
        with path.open("w", newline="") as file:
            csv.writer(file, delimiter="\t").writerows([rows[0], *(row.values() for row in rows)])

    def with_a_labs_column(row):
        del row["warnings"]
        return row | {"result_warnings": "One.\nLine. | Two.", "warnings": "the lab's note"}

    rewrite("modules", lambda row: row | {"verdict": "robust"})
    rewrite("sessions", with_a_labs_column)
    text = "\n".join(summary(project.root))
    assert len(text.splitlines()) <= 18
    assert f"{2 * n_copies} modules:" in text
    assert "clustered phases" in text
    assert f"{6 * n_copies} warnings about the sessions:\n  - a1: One. Line.\n  - a1: Two." in text

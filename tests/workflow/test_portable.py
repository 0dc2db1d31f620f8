"""A run whose jobs have no fork, no /proc/self and no CPU affinity, as on a Mac."""

import os
import shutil

FORKING_STAGES = ("lattices", "spike_scores", "screening", "selection", "coverage", "distortions", "figures")
WITHOUT_LINUX = """
import os
import sys
from types import SimpleNamespace


def refuse(event, arguments):
    if event == "os.fork":
        raise RuntimeError("A job forked.")
    # scikit-learn finds its libraries in "maps", and has another way on a Mac.
    if event == "open" and str(arguments[0]).startswith("/proc/self/") and arguments[0] != "/proc/self/maps":
        raise FileNotFoundError(arguments[0])


if "gridpipe._engine.worker" in sys.orig_argv:
    # The worker sets this before it loads NumPy, which here comes too late.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    vars(os).pop("sched_getaffinity", None)
    sys.addaudithook(refuse)
    from gridpipe._numerics import processes

    # Other libraries must still know the true system.
    processes.sys = SimpleNamespace(platform="darwin")
"""


def figures_of(project):
    paths = project.root.glob("results/groups/*/*/figures/*.svg")
    return {path.relative_to(project.root): path.read_text() for path in paths}


def test_threads_in_place_of_forks_give_the_same_tables_and_figures(project, finished, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_LINUX)
    search_path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    shutil.rmtree(project.root / "results")
    threads = [f"{stage}=2" for stage in FORKING_STAGES]
    project.run("--cores", "2", "--set-threads", *threads, env=os.environ | {"PYTHONPATH": search_path})

    project.assert_same_tables(finished)
    assert figures_of(finished)
    assert figures_of(project) == figures_of(finished)
    log = (project.root / "logs/sessions/a1/lattices.log").read_text()
    assert "done in" in log
    assert "peak" not in log

"""Which jobs a local run starts, and with how many threads. Snakemake itself runs toy jobs here."""

import subprocess
import sys

import pytest

from gridpipe._project.plan import VERDICT_PRIORITY
from gridpipe._project.scheduling import Turns, threads_for

#: Gives toy rules the real plan's threads and priorities, and the real scheduling.
SNAKEFILE = """
from gridpipe._project.plan import Plan
from gridpipe._project.runs import watch_over_runs

plan = Plan(workflow, config)
watch_over_runs(plan)

rule toy:
    input: expand("{stage}/{session}", stage=least, session=plan.project.sessions)

for stage in least:
    rule:
        name: stage
        output: stage + "/{session}"
        priority: plan.priority(stage)
        threads: plan.threads(stage, least=least[stage])
        shell: "echo {rule} {threads} >> started; touch {output}"
"""


@pytest.mark.parametrize(
    ("wanted", "share", "cores", "spare", "threads"),
    [
        (8, 1, 2, 1, 1),  # A wide job takes the one free core.
        (8, 1, 2, 2, 2),
        (8, 1, 8, 1, 4),  # A large session does not shrink to one thread of many.
        (4, 0.01, 8, 0, 1),  # Many animals run side by side.
        (4, 0.01, 8, 8, 4),  # The last of them gets all that it asks for.
        (8, 1, 1, 0, 1),
    ],
)
def test_a_jobs_threads(wanted, share, cores, spare, threads):
    assert threads_for(wanted, share=share, cores=cores, spare=spare) == threads


def started(project, least, cores):
    """Each job's rule and threads, in the order in which they began."""
    (project.root / "Snakefile").write_text(f"least = {least}\n{SNAKEFILE}")
    command = [sys.executable, "-m", "snakemake", "--scheduler", "greedy", "--cores", str(cores)]
    done = subprocess.run(command, cwd=project.root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return (project.root / "started").read_text().splitlines()


def test_wide_jobs_run_side_by_side(project):
    project.write_rows(project.rows()[:2])
    assert started(project, {"lattices": 4}, cores=2) == ["lattices 1"] * 2


def test_a_job_alone_gets_every_core_and_narrow_ones_wait_for_it(project):
    project.write_rows(project.rows()[:1])
    assert started(project, {"screening": 1, "lattices": 4}, cores=2) == ["lattices 2", "screening 1"]


class Waiting:
    def __init__(self, priority, threads):
        self.priority, self.threads, self.scheduler_resources = priority, threads, {"_cores": threads}

    def is_group(self):
        return True


def test_no_job_overtakes_one_on_the_way_to_the_verdicts():
    def fitting(jobs, waiting, free, sizes):
        return [job for job in jobs if job.threads <= free["_cores"]]

    jobs = [Waiting(VERDICT_PRIORITY, 4), Waiting(0, 1)]
    select = Turns(None, fitting, cores=8).select_jobs
    assert [select(jobs, jobs, {"_cores": free}, {}) for free in (3, 4, 5)] == [[], jobs[:1], jobs]

"""Assemble the report's folder."""

from gridpipe._atomic import atomic_folder
from gridpipe._job import Job, run_job
from gridpipe._report.site import Site


def main(job: Job) -> None:
    with atomic_folder(job.output.parent) as folder:
        Site(job, folder).write()


run_job(main)

"""Run a project's stages in this process: the workflow's own jobs, without the cost of starting each."""

import os
from contextlib import chdir
from pathlib import Path

from gridpipe._engine import runner
from gridpipe._engine.registry import all_stages
from gridpipe._project.graph import Graph, path_of
from gridpipe._project.project import load_project


def run_stages(root, *targets):
    """Build what is missing for these stages. Stale files are not noticed."""
    with chdir(root):
        project = load_project(Path())
        assert not project.problems, project.problems
        graph = Graph(project)
        for name in targets:
            for job in graph.jobs(name):
                _build(graph, job)


def _build(graph, job):
    if Path(path_of(job)).exists():
        return
    needs = graph.needs(job)
    for each in (each for jobs in needs.values() for each in jobs):
        _build(graph, each)
    inputs = {name: [Path(path_of(each)) for each in jobs] for name, jobs in needs.items()}
    order = runner.Order(graph.recipe(job), inputs, Path(path_of(job)), Path(os.devnull), threads=1)
    stage = all_stages()[job.stage]
    running = runner._job_of(order, stage.artifact)
    if artifact := stage.run(running):
        runner._store(running, artifact)

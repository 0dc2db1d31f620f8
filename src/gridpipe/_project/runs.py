"""What gridpipe does before and after Snakemake's own run, for which Snakemake has no public hooks.

Its `onerror` and `onsuccess` cannot start jobs, and are not called in a module or when nothing is to do.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_common.exceptions import ApiError, WorkflowError

from gridpipe._engine.project import Project
from gridpipe._project.config import CONFIG
from gridpipe._project.failures import causes_in
from gridpipe._project.graph import FINAL_STAGES, Graph, JobId, log_of, path_of
from gridpipe._project.left_out import note_for_jobs
from gridpipe._project.leftovers import remove_leftovers, write_missing_receipts
from gridpipe._project.overrides import note_overrides
from gridpipe._project.plan import Plan
from gridpipe._project.project import load_project
from gridpipe._project.wording import some
from gridpipe._store.seals import remove_empty

_JOBS_FAILED = "At least one job did not complete successfully."


def watch_over_runs(plan: Plan) -> None:
    workflow = plan.workflow
    execute, delete_output = workflow.execute, workflow.delete_output

    def execute_and_tidy(**options: Any) -> Any:
        executor = options["executor_plugin"].common_settings
        if not workflow.is_main_process or executor.dryrun_exec or executor.touch_exec:
            return execute(**options)
        return _run(plan, lambda: execute(**options))

    def delete_all(only_temp: bool = False, dryrun: bool = False) -> None:
        if only_temp or dryrun:
            delete_output(only_temp=only_temp, dryrun=dryrun)
            return
        write_missing_receipts(plan.root)
        delete_output()
        note_overrides(plan.root, {})
        planned = _outputs(plan.root, plan.whole_project)
        remove_leftovers(plan.root, lambda output: output not in planned or not output.exists())
        for output in planned:
            remove_empty(output.parent, up_to=plan.root / "results")

    workflow.execute, workflow.delete_output = execute_and_tidy, delete_all


def _outputs(root: Path, project: Project) -> set[Path]:
    return {root / path_of(job) for job, _ in Graph(project).in_order()}


def _run(plan: Plan, execute: Callable[[], Any]) -> Any:
    write_missing_receipts(plan.root)
    note_overrides(plan.root, plan.overrides, plan.workflow.configfiles)
    if plan.left_out and plan.workflow.execution_settings.keep_going:
        logger.warning(f"These sessions lack a file, and are left out: {some(list(plan.left_out))}.")
    while True:
        note_for_jobs(plan.left_out)
        try:
            outcome = execute()
            break
        except WorkflowError as error:
            if _JOBS_FAILED not in str(error):
                raise
            if not _prepare_the_rest(plan):
                raise
    # Until the tables are made anew they still list what is gone, and the sheet may only have a typo.
    if JobId("tables") in map(plan.job_of, plan.workflow.dag.jobs):
        _tidy(plan)
    if not plan.left_out:
        return outcome
    for reason in plan.whole_project.unreadable.values():
        logger.error(reason)
    logger.warning(
        f"These sessions failed: {some(list(plan.left_out))}. The tables and the report leave them out, "
        "and name the groups that are incomplete."
    )
    # Snakemake prints this kind without a traceback.
    raise ApiError(_JOBS_FAILED)


def _tidy(plan: Plan) -> None:
    planned, failed = _outputs(plan.root, plan.whole_project), [*plan.left_out]
    if plan.overrides and Path(CONFIG).exists():
        # Settings for one run must not cost the results that the config asks for.
        usual = load_project(Path(), keep_going=True)
        if usual.problems:
            return
        planned |= _outputs(plan.root, usual)
        failed += usual.unreadable
    # What a failed session has stays. Without its files, not even the number of its jobs is known.
    spared = {(plan.root / path_of(JobId("ingest", (name,)))).parent for name in failed}
    gone = remove_leftovers(
        plan.root, lambda output: output not in planned and spared.isdisjoint(output.parents)
    )
    if titles := list(dict.fromkeys(" in ".join(job.of) or job.stage for job in gone)):
        logger.warning(f"Results that the project no longer asks for were removed, for {some(titles)}.")


def _members(jobs: Any) -> Iterator[Any]:
    return (member for job in jobs for member in (job if job.is_group() else [job]))


def _failed_sessions(plan: Plan) -> dict[str, str]:
    """A group's failure is that of all its sessions."""
    failed = [plan.job_of(each) for each in _members(plan.workflow.scheduler.failed)]
    reasons: dict[str, str] = {}
    causes = {job: causes_in([plan.root / log_of(job)], plan.started_s) for job in failed if job and job.of}
    for job in sorted(causes, key=lambda job: (not causes[job], job)):
        cause = causes[job][-1] if causes[job] else f"The job {job.title} ended without a message."
        for session in plan.graph.sessions(job.of):
            reasons.setdefault(session.name, cause)
    return reasons


def _prepare_the_rest(plan: Plan) -> bool:
    """Leave out the sessions that failed, if the others can then have their tables."""
    workflow = plan.workflow
    scheduler = workflow.scheduler
    is_interrupted = scheduler.running or any(scheduler.open_jobs) or getattr(scheduler, "_user_kill", None)
    if not workflow.execution_settings.keep_going or is_interrupted:
        return False
    undone = [job for job in map(plan.job_of, workflow.dag.needrun_jobs()) if job]
    reasons = _failed_sessions(plan)
    if JobId("tables") not in undone or not reasons or reasons.keys() >= plan.project.sessions.keys():
        return False
    plan.leave_out(plan.left_out | reasons)
    settings = workflow.dag_settings
    settings.targets = frozenset(str(plan.root / path_of(job)) for job in undone if job.stage in FINAL_STAGES)
    settings.forceall = settings.forcetargets = False
    settings.forcerun = settings.until = settings.omit_from = frozenset()
    return True

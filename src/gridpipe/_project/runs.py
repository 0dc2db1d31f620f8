"""What gridpipe does before and after Snakemake's own run, for which Snakemake has no public hooks.

Its `onerror` and `onsuccess` cannot start jobs, and are not called in a module or when nothing is to do.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_common.exceptions import ApiError, WorkflowError

from gridpipe._engine.project import FailedVariant, Project
from gridpipe._project.config import CONFIG
from gridpipe._project.failures import causes_in
from gridpipe._project.graph import FINAL_STAGES, ROBUSTNESS, Graph, JobId, log_of, path_of
from gridpipe._project.left_out import note_for_jobs
from gridpipe._project.leftovers import remove_leftovers, remove_variant_leftovers, write_missing_receipts
from gridpipe._project.overrides import note_overrides
from gridpipe._project.plan import Plan
from gridpipe._project.project import load_project
from gridpipe._project.scheduling import TakingTurns, lift_default_rate_limit
from gridpipe._project.variants import VERDICTS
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
        if executor.local_exec:
            lift_default_rate_limit(workflow.scheduling_settings)
            options["scheduler_plugin"] = TakingTurns(options["scheduler_plugin"], plan)
        return _run(plan, lambda: execute(**options))

    def delete_all(only_temp: bool = False, dryrun: bool = False) -> None:
        if only_temp or dryrun:
            delete_output(only_temp=only_temp, dryrun=dryrun)
            return
        write_missing_receipts(plan.root)
        targets = set(workflow.dag_settings.targets)
        delete_output()
        note_overrides(plan.root, {})
        planned = _outputs(plan.root, plan.whole_project)
        if not targets or targets & {"all", ROBUSTNESS}:
            planned.remove(plan.root / path_of(JobId(ROBUSTNESS)))
            remove_variant_leftovers(plan.root, lambda output: True)
        remove_leftovers(plan.root, lambda output: output not in planned or not output.exists())
        for output in planned:
            remove_empty(output.parent, up_to=plan.root / "results")

    workflow.execute, workflow.delete_output = execute_and_tidy, delete_all


def _outputs(root: Path, project: Project) -> set[Path]:
    jobs = [job for job, _ in Graph(project).in_order()]
    return {root / path_of(job) for job in (*jobs, JobId(ROBUSTNESS))}


def _variant_outputs(root: Path, project: Project) -> set[Path]:
    return {root / path_of(job) for job, _ in Graph(project).in_order([ROBUSTNESS]) if job.variant}


def _run(plan: Plan, execute: Callable[[], Any]) -> Any:
    write_missing_receipts(plan.root)
    note_overrides(plan.root, plan.overrides, plan.workflow.configfiles)
    if plan.left_out and plan.workflow.execution_settings.keep_going:
        logger.warning(f"These sessions lack a file, and are left out: {some(list(plan.left_out))}.")
    finished: set[JobId | None] = set()
    while True:
        note_for_jobs(plan.left_out, plan.project.failed_variants)
        try:
            outcome = execute()
            break
        except WorkflowError as error:
            if _JOBS_FAILED not in str(error):
                raise
            # The next round plans only what is still undone.
            finished |= {plan.job_of(each) for each in plan.workflow.dag.finished_jobs}
            if not _prepare_the_rest(plan):
                raise
    # Until the tables are made anew they still list what is gone, and the sheet may only have a typo.
    finished |= set(map(plan.job_of, plan.workflow.dag.jobs))
    if JobId("tables") in finished:
        _tidy(plan)
    if JobId(ROBUSTNESS) in finished:
        _tidy_variants(plan)
    if not plan.left_out and not plan.project.failed_variants:
        return outcome
    for reason in plan.whole_project.unreadable.values():
        logger.error(reason)
    if plan.left_out:
        logger.warning(
            f"These sessions failed: {some(list(plan.left_out))}. The tables and the report leave them out, "
            "and name the groups that are incomplete."
        )
    if names := list(dict.fromkeys(each.variant for each in plan.project.failed_variants)):
        logger.warning(f"These variants failed: {some(names)}. The table of robustness says where and why.")
    # Snakemake prints this kind without a traceback.
    raise ApiError(_JOBS_FAILED)


def _test_of_leftovers(plan: Plan, outputs: Callable[[Path, Project], set[Path]]) -> Callable[[Path], bool]:
    """Tells whether an output is no longer asked for."""
    projects, failed = [plan.whole_project], [*plan.left_out]
    if plan.overrides and Path(CONFIG).exists():
        # Settings for one run must not cost the results that the config asks for.
        usual = load_project(Path(), keep_going=True)
        if usual.problems:
            return lambda output: False
        projects.append(usual)
        failed += usual.unreadable
    planned = {output for project in projects for output in outputs(plan.root, project)}
    variants = {"", *(name for project in projects for name in project.variants)}
    # What a failed session has stays. Without its files, not even the number of its jobs is known.
    first_jobs = [JobId("ingest", (name,), variant=variant) for name in failed for variant in variants]
    spared = {(plan.root / path_of(job)).parent for job in first_jobs}
    return lambda output: output not in planned and spared.isdisjoint(output.parents)


def _tidy_variants(plan: Plan) -> None:
    is_gone = _test_of_leftovers(plan, _variant_outputs)
    # Without a failed session, a variant may change a job that it would otherwise share with the project.
    in_use = _variant_outputs(plan.root, plan.project) if plan.left_out else set()
    gone = remove_variant_leftovers(plan.root, lambda output: output not in in_use and is_gone(output))
    if names := list(dict.fromkeys(job.variant for job in gone)):
        logger.warning(
            f"Results that are no longer asked for were removed from these variants: {some(names)}."
        )


def _tidy(plan: Plan) -> None:
    gone = remove_leftovers(plan.root, _test_of_leftovers(plan, _outputs))
    if titles := list(dict.fromkeys(" in ".join(job.of) or job.stage for job in gone)):
        logger.warning(f"Results that the project no longer asks for were removed, for {some(titles)}.")


def _members(jobs: Any) -> Iterator[Any]:
    return (member for job in jobs for member in (job if job.is_group() else [job]))


def _failed_jobs(plan: Plan) -> dict[JobId, str]:
    """Each with its cause. Those that left a message come first."""
    failed = [plan.job_of(each) for each in _members(plan.workflow.scheduler.failed)]
    causes = {job: causes_in([plan.root / log_of(job)], plan.started_s) for job in failed if job}
    return {
        job: causes[job][-1] if causes[job] else f"The job {job.title} ended without a message."
        for job in sorted(causes, key=lambda job: (not causes[job], job))
    }


def _failed_sessions(plan: Plan) -> dict[str, str]:
    """A group's failure is that of all its sessions. A variant's failure must not change the main results."""
    reasons: dict[str, str] = {}
    for job, cause in _failed_jobs(plan).items():
        for session in plan.graph.sessions(job.of) if job.of and not job.variant else ():
            reasons.setdefault(session.name, cause)
    return reasons


def _failed_variants(plan: Plan) -> list[FailedVariant]:
    """The groups whose verdicts under a variant depend on a job of that variant that failed."""
    causes = {job: cause for job, cause in _failed_jobs(plan).items() if job.variant}
    for job, needed in plan.graph.in_order([ROBUSTNESS]) if causes else ():
        if earlier := [causes[each] for each in needed if each in causes]:
            causes[job] = earlier[0]
    return [
        FailedVariant(job.variant, job.of[0], job.of[1], cause)
        for job, cause in sorted(causes.items())
        if job.stage == VERDICTS
    ]


def _prepare_the_rest(plan: Plan) -> bool:
    """Leave out the sessions or variants that failed, if the others can then have their tables."""
    workflow = plan.workflow
    scheduler = workflow.scheduler
    is_interrupted = scheduler.running or any(scheduler.open_jobs) or getattr(scheduler, "_user_kill", None)
    if not workflow.execution_settings.keep_going or is_interrupted:
        return False
    undone = [job for job in map(plan.job_of, workflow.dag.needrun_jobs()) if job]
    reasons = _failed_sessions(plan)
    # A variant gets another try once the failed sessions are left out, as they may have been its trouble too.
    failed_variants = [] if reasons else _failed_variants(plan)
    awaits_tables = JobId("tables") in undone or JobId(ROBUSTNESS) in undone
    if (
        not awaits_tables
        or not (reasons or failed_variants)
        or reasons.keys() >= plan.project.sessions.keys()
    ):
        return False
    plan.leave_out(plan.left_out | reasons, [*plan.project.failed_variants, *failed_variants])
    final = (*FINAL_STAGES, ROBUSTNESS)
    settings = workflow.dag_settings
    settings.targets = frozenset(str(plan.root / path_of(job)) for job in undone if job.stage in final)
    settings.forceall = settings.forcetargets = False
    settings.forcerun = settings.until = settings.omit_from = frozenset()
    return True

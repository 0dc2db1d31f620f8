"""What the rules ask of a project: each job's paths, parameters and size."""

import json
import math
import re
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from snakemake.io import ancient, local

from gridpipe._engine.pool import shell_command, start_pool
from gridpipe._engine.project import FailedVariant
from gridpipe._engine.registry import all_stages
from gridpipe._project.failures import causes_in, written_since
from gridpipe._project.freshness import MARKER, Freshness, order_dates
from gridpipe._project.graph import (
    ROBUSTNESS,
    VARIANT_RULE,
    VARIANTS,
    Graph,
    JobId,
    log_pattern,
    other_outputs,
    output_pattern,
    path_of,
)
from gridpipe._project.left_out import noted, noted_variants, without
from gridpipe._project.project import load_project
from gridpipe._project.sheet import DEMO_FOLDER
from gridpipe._project.variants import VARIED_STAGES, VERDICTS
from gridpipe._store.keys import FORMAT_VERSION
from gridpipe._store.names import folder_name
from gridpipe.errors import InputError

#: What the jobs on the way to the verdicts have on top of their rule's own priority.
VERDICT_PRIORITY = 100
_MAX_THREADS = 8
_MB_PER_THREAD = 8
_PREPARE_DAG = "_prepare_dag"


def _stop(*problems: str) -> NoReturn:
    lines = "".join(f"\n  - {problem}" for problem in problems)
    print(f"gridpipe cannot start. Nothing was computed.{lines}", file=sys.stderr)
    sys.exit(1)


class Plan:
    output = staticmethod(output_pattern)
    log = staticmethod(log_pattern)
    also = staticmethod(other_outputs)

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self.workflow = workflow
        self.started_s = time.time()
        #: What `scheduling.py` gives the jobs of a local run in place of the threads that they ask for.
        self.granted_threads: dict[JobId, int] = {}
        # A module's `prefix:` moves the results, and its `config:` replaces the config file.
        self._prefixed: Callable[[str], str] = workflow.modifier.path_modifier.replace_prefix
        self.root = Path(self._prefixed("results/")).parent
        #: What the command line lays over the config file.
        self.overrides = {} if workflow.modifier.skip_configfile else config
        whole = self.whole_project = load_project(
            Path(), config, read_file=not workflow.modifier.skip_configfile, keep_going=True
        )
        if whole.problems or len(whole.unreadable) == len(whole.sessions):
            _stop(*whole.problems, *whole.unreadable.values())
        # Once drawn, the papers' figures stay in the report until their folder is deleted.
        whole.wants_papers |= Path(self._placed(JobId("papers"))).exists()
        if workflow.is_main_process:
            self.leave_out(whole.unreadable)
        else:
            self.leave_out(noted(), noted_variants())
        rule_name = workflow.modifier.modify_rulename
        self._stages = {rule_name(stage): stage for stage in all_stages()}
        self._variant_stages = {rule_name(VARIANT_RULE + stage): stage for stage in VARIED_STAGES}
        self._names = {
            folder_name(name): name
            for session in self.project.sessions.values()
            for name in (session.name, session.animal, session.arena)
        }
        if self._freshness.moved and workflow.is_main_process:
            has_variants = any(
                path.exists()
                for path in (self.root / "results" / VARIANTS, Path(self._placed(JobId(ROBUSTNESS))))
            )
            for job, needed in self.graph.in_order(all_stages() if has_variants else None):
                outputs = [self._placed(job), *map(self._prefixed, other_outputs(job.stage))]
                order_dates(outputs, [self._placed(each) for each in needed])

    def leave_out(self, reasons: dict[str, str], failed_variants: Sequence[FailedVariant] = ()) -> None:
        """Plan anew, without these sessions. The values say why each failed."""
        self.left_out = reasons
        self.project = without(self.whole_project, reasons)
        if failed_variants:
            self.project = replace(self.project, failed_variants=list(failed_variants))
        self.graph = Graph(self.project)
        self._freshness = Freshness()
        self._input_mb = cache(self._measure_mb)
        self._before_verdicts = cache(lambda: {job for job, _ in self.graph.in_order([VERDICTS])})

    def job_of(self, running: Any) -> JobId | None:
        """One of Snakemake's jobs, unless it is no stage's."""
        stage = self._stages.get(running.rule.name) or self._variant_stages.get(running.rule.name)
        return self._job(stage, running.wildcards) if stage else None

    def _placed(self, job: JobId) -> str:
        return self._prefixed(path_of(job))

    def _job(self, stage: str, wildcards: Any) -> JobId:
        given = dict(wildcards.items())
        folders = [given[key] for key in ("session", "animal", "arena") if key in given]
        of = tuple(self._names.get(folder, folder) for folder in folders)
        listed = of[0] in self.project.sessions if len(of) == 1 else of in self.project.groups
        if of and not listed:
            _stop(
                f"{self.project.settings.sessions} does not list {' in '.join(of)}. Check the target's path."
            )
        variant = given.get("variant", "")
        if variant and variant not in self.project.variants:
            _stop(f"{self.project.config_source} has no variant {variant}. Check the target's path.")
        return JobId(stage, of, int(given.get("part", 0)), variant)

    def _is_stale(self, job: JobId, needed: list[JobId]) -> bool:
        output = self._placed(job)
        stored = self._freshness.keys.stored_tag(output)
        if stored and stored[0] > FORMAT_VERSION:
            _stop(
                f"{output} has format version {stored[0]}, from a newer gridpipe. "
                "Upgrade gridpipe, or delete the file."
            )
        if not self.workflow.is_main_process:
            return False
        return self._freshness.is_stale(
            output, self.graph.recipe(job), [self._placed(each) for each in needed]
        )

    def _inputs(self, job: JobId) -> dict[str, Any]:
        needs = self.graph.needs(job)
        stale = self._is_stale(job, [each for jobs in needs.values() for each in jobs])
        # Data count by their content, not their date. Snakemake would misread some names as patterns.
        data = [
            ancient(each if self._is_demo(each) else local(each))
            for each in self.graph.recipe(job)["files"]
            if not re.search("[{}<>]", each)
        ]
        return {
            **{f"from_{name}": [path_of(each) for each in jobs] for name, jobs in needs.items()},
            "data": data,
            "marker": local(MARKER) if stale else ancient(local(MARKER)),
        }

    def inputs(self, stage: str) -> Callable[[Any], dict[str, Any]]:
        def inputs(wildcards: Any) -> dict[str, Any]:
            job = self._job(stage, wildcards)
            try:
                return self._inputs(job)
            # Snakemake would pass over any error here if the job's old output exists, and use that.
            except InputError as error:
                _stop(str(error))
            except Exception as error:
                _stop(f"{job.title} cannot be planned ({error!r}). Please report this fault in gridpipe.")

        return inputs

    def params(self, stage: str) -> Callable[[Any], str]:
        """The recipe, and how many of the inputs come from each earlier stage, as JSON."""

        def recipe(wildcards: Any) -> str:
            job = self._job(stage, wildcards)
            counts = {name: len(jobs) for name, jobs in self.graph.needs(job).items()}
            return json.dumps([self.graph.recipe(job), counts])

        return recipe

    def command(self, script: str) -> str:
        methods = self.workflow.deployment_settings.deployment_method
        return shell_command(script, [method.name.lower() for method in methods])

    def targets(self, stage: str) -> list[str]:
        return [path_of(job) for job in self.graph.jobs(stage)]

    def _is_demo(self, path: str) -> bool:
        return self.project.settings.demo and path.startswith(DEMO_FOLDER)

    @property
    def demo_files(self) -> list[str]:
        files = {each for session in self.project.sessions.values() for each in session.files}
        return sorted(filter(self._is_demo, files))

    def _measure_mb(self, of: tuple[str, ...]) -> float:
        return sum(map(self.project.input_mb, self.graph.sessions(of)))

    def threads(self, stage: str, least: int = 1) -> Callable[[Any], int]:
        def threads(wildcards: Any) -> int:
            job = self._job(stage, wildcards)
            wanted = min(_MAX_THREADS, least + int(self._input_mb(job.of) / _MB_PER_THREAD))
            return self.granted_threads.get(job, wanted)

        return threads

    def share(self, job: JobId) -> float:
        """The part of the project's data that a job covers."""
        return self._input_mb(job.of) / (self._input_mb(()) or 1)

    def priority(self, stage: str, own: int = 0) -> Callable[[Any], int]:
        """The way to the verdicts comes first. Beyond that, `own` starts long jobs before short ones."""

        def priority(wildcards: Any) -> int:
            return own + VERDICT_PRIORITY * (self._job(stage, wildcards) in self._before_verdicts())

        return priority

    def grows(self, stage: str, base: float, per_input_mb: float) -> Callable[[Any, int], int]:
        """A resource that follows the size of the job's raw inputs, and doubles when the job is retried."""

        def amount(wildcards: Any, attempt: int) -> int:
            input_mb = self._input_mb(self._job(stage, wildcards).of)
            return math.ceil(2 ** (attempt - 1) * (base + per_input_mb * input_mb))

        return amount

    def allow_stages_as_targets(self) -> None:
        """Snakemake refuses a rule with wildcards as a target, so put its files in its place.

        The targets are not known while the Snakefile is read, and there is no public hook for later.
        Nor is the executor, so the workers of a local run start here too.
        """
        workflow = self.workflow
        prepare = getattr(workflow, _PREPARE_DAG, None)
        if prepare is None:
            _stop(
                f"this Snakemake lacks Workflow.{_PREPARE_DAG}, which makes a stage's name a target. "
                "Install a tested version: pip install 'snakemake==9.27.*'."
            )
        stages = self._stages

        def prepare_with_files(*arguments: Any, **options: Any) -> Any:
            # Whether the run keeps going is not known while the Snakefile is read.
            keeps_going = getattr(workflow.execution_settings, "keep_going", False)
            if self.whole_project.unreadable and workflow.is_main_process and not keeps_going:
                _stop(*self.whole_project.unreadable.values())
            targets = set(workflow.dag_settings.targets)
            named = [stages[each] for each in targets if each in stages]
            if "papers" in named:
                self.project.wants_papers = self.whole_project.wants_papers = True
                named.append("report")
            if named:
                files = {self._placed(job) for stage in named for job in self.graph.jobs(stage)}
                workflow.dag_settings.targets = frozenset((targets - set(stages)) | files)
                # With no files, as for a stage that the project does not need, there is nothing to do.
                workflow.default_target = None
            if workflow.is_main_process and not workflow.non_local_exec_or_dryrun:
                start_pool(spare=workflow.cores > 1)
            return prepare(*arguments, **options)

        setattr(workflow, _PREPARE_DAG, prepare_with_files)

    def show_failures(self) -> None:
        """Repeat each failed job's cause at the end, where it is seen, also when it ran on a cluster."""
        causes = causes_in(Path(self._prefixed("logs/")).rglob("*.log"), self.started_s)
        if causes:
            print("\ngridpipe stopped:" + "".join(f"\n  - {cause}" for cause in causes), file=sys.stderr)

    def show_results(self) -> None:
        report = Path(self._prefixed(self.output("report")))
        if written_since(report, self.started_s):
            print(
                f"\nOpen {report.absolute()}\nThe tables are in {report.absolute().parents[1]}",
                file=sys.stderr,
            )

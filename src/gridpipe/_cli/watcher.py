"""Follow a run through the events in Snakemake's log, in place of printing them.

A logger plugin would get the same events, but later, on a thread of its own. By then the first job may have
inherited the screen. It would also replace the output of --list-rules and the like, which run nothing.
"""

import logging
import re
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from gridpipe._cli.displays import Display, display_for, duration
from gridpipe._cli.diversion import Diversion
from gridpipe._engine.job import title_of
from gridpipe._project.failures import causes_among, causes_in
from gridpipe._project.graph import VARIANT_RULE
from gridpipe._project.variants import VERDICTS
from gridpipe._project.wording import bullets
from gridpipe._report.text import plural
from gridpipe._store.atomic import tells_of_full_disk
from gridpipe.errors import InputError

#: What jobs printed beside their own messages, such as a library's warnings.
_OTHER_OUTPUT = "logs/other_output.txt"
_KEPT_LINES = 1000
_MAX_NOTICES = 3
_MAX_CAUSES = 10
_LAST_WORDS = 5
_DEFAULT_RULE = "all"
_EARLY_HEADING = "The verdicts are ready. The other analyses and the warnings about the sessions will follow."
_BANNER = "Assuming unrestricted shared filesystem"
_STOP_REQUESTS = ("Terminating processes on user request", "Will exit after finishing currently running")
#: Snakemake's last words after any failure.
_STOCK_ERRORS = ("At least one job did not complete", "Exiting because a job execution failed")
#: The Snakefile's own closing lines, which `outcome` and the summary replace.
_HOOK_LINES = ("gridpipe stopped:", "  - Error in ", "Open ", "The tables are in ")
#: How the executors for clusters begin the message of a job that never entered the queue.
_REFUSED = ("SLURM sbatch failed", "Job submission failed", "Error submitting jobscript")
_AFTER_REASON = re.compile(r"sbatch call:|For further error details")
_JOB_PROGRESS = re.compile(r"(.+): (\d+ of \d+ [\w ]+)")


@dataclass(frozen=True)
class _Failure:
    """One job, or a group that a cluster ran as one."""

    job_ids: list[int]
    title: str
    logs: list[str]
    #: What the executor knows, such as a scheduler's reason.
    detail: str


def _n_jobs(n_by_rule: dict[str, int]) -> int:
    return sum(n for rule, n in n_by_rule.items() if rule not in (_DEFAULT_RULE, "total"))


def _with_remedy(error: str) -> str:
    """Snakemake blames the permissions when its own records find no room."""
    if tells_of_full_disk(error):
        return "Snakemake cannot keep its records, because the disk is full. Free some space."
    return error


class Watcher(logging.Handler):
    """Inside `with`, it takes the place of Snakemake's log on the screen once a run begins."""

    def __init__(self, root: Path, *, colour: bool, verdicts: Callable[[Path], list[str]] | None) -> None:
        """`verdicts` gives the lines to show once the last verdict is known."""
        super().__init__()
        self.saw_a_run = False
        self.shown_verdicts: list[str] = []
        self._verdicts = verdicts
        self._n_verdicts_due = 0
        self._verdict_jobs: set[int] = set()
        self._root = root
        self._colour = colour
        self._started_s = time.time()
        self._diversion: Diversion | None = None
        self._display: Display | None = None
        self._n_jobs = self._n_done = 0
        self._titles: dict[int, str] = {}
        self._running: dict[int, str] = {}
        self._job_progress: dict[str, str] = {}
        self._failures: list[_Failure] = []
        self._notices: set[str] = set()
        self._errors: list[str] = []
        self._printed_causes: list[str] = []
        self._printed: deque[str] = deque(maxlen=_KEPT_LINES)
        self._is_interrupted = False

    def __enter__(self) -> Self:
        # Snakemake clears the logger's handlers as it starts, but not its filters.
        logger.addFilter(self._await_run)
        return self

    def __exit__(self, *exception: object) -> None:
        logger.removeFilter(self._await_run)
        logger.removeHandler(self)
        if self._display:
            self._display.close()
        if self._diversion:
            self._diversion.end()
            with suppress(OSError):
                (self._root / _OTHER_OUTPUT).unlink(missing_ok=True)
                if self._printed:
                    (self._root / _OTHER_OUTPUT).write_text("\n".join(self._printed) + "\n", "utf-8")

    def _await_run(self, record: logging.LogRecord) -> bool:
        if getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED and not self.saw_a_run:
            self.saw_a_run = True
            for handler in logger.handlers:
                if not isinstance(handler, logging.FileHandler):
                    handler.addFilter(self._is_early_problem)
            logger.addHandler(self)
        return not str(record.msg).startswith(_BANNER)

    def _is_early_problem(self, record: logging.LogRecord) -> bool:
        """Until jobs begin, Snakemake itself tells what is wrong, such as a lock or an unknown target."""
        return self._display is None and record.levelno >= logging.WARNING

    def emit(self, record: logging.LogRecord) -> None:
        fields, event = vars(record), getattr(record, "event", None)
        if event == LogEvent.RUN_INFO:
            self._n_verdicts_due, self._verdict_jobs = fields["stats"].get(VERDICTS, 0), set()
        if self._display is None:
            if event == LogEvent.RUN_INFO:
                self._begin(fields["stats"])
            return
        if event == LogEvent.RUN_INFO:
            # After a failure, `--keep-going` plans anew for the other sessions.
            self._n_jobs = self._n_done + len(self._failures) + _n_jobs(fields["stats"])
            self._titles.clear()
            self._failures = [replace(each, job_ids=[]) for each in self._failures]
        elif event == LogEvent.JOB_INFO:
            self._start_job(fields)
        elif event == LogEvent.JOB_FINISHED:
            self._finish_job(fields["job_id"])
        elif event == LogEvent.GROUP_ERROR:
            self._fail(fields["job_error_info"], fields["aux_logs"])
        elif event == LogEvent.JOB_ERROR:
            # An indented one repeats a member of a failed group.
            if not fields["indent"]:
                self._fail([fields], [])
        else:
            self._note(record, self._display)
            return
        self._show()

    def _begin(self, n_by_rule: dict[str, int]) -> None:
        self._n_jobs = _n_jobs(n_by_rule)
        self._diversion = Diversion(self._hear)
        self._display = display_for(self._diversion.screen, self._n_jobs, colour=self._colour)
        self._display.say(f"Running {plural(self._n_jobs, 'job')} in {self._root}")

    def _start_job(self, job: dict[str, Any]) -> None:
        if job["rule_name"] != _DEFAULT_RULE:
            wildcards = dict(job["wildcards"].items())
            names = [unquote(value) for key, value in wildcards.items() if key not in ("part", "variant")]
            title = title_of(job["rule_name"].removeprefix(VARIANT_RULE), names, wildcards.get("variant", ""))
            self._titles[job["jobid"]] = self._running[job["jobid"]] = title
            self._job_progress.pop(title, None)
            if job["rule_name"] == VERDICTS:
                self._verdict_jobs.add(job["jobid"])
            # A retry is no failure, unless it fails too.
            self._failures = [each for each in self._failures if job["jobid"] not in each.job_ids]

    def _finish_job(self, job_id: int) -> None:
        self._running.pop(job_id, None)
        self._n_done += job_id in self._titles
        if job_id in self._verdict_jobs:
            self._n_verdicts_due -= 1
            if not self._n_verdicts_due:
                self._show_verdicts()

    def _show_verdicts(self) -> None:
        if not self._verdicts or not self._display:
            return
        # The run must go on whatever has happened to the files, and its summary then gives the verdicts.
        with suppress(InputError, OSError):
            self.shown_verdicts = self._verdicts(self._root)
            self._display.say("\n".join([_EARLY_HEADING, *self.shown_verdicts]))

    def _fail(self, jobs: list[dict[str, Any]], more_logs: list[str]) -> None:
        job_ids = [job["jobid"] for job in jobs]
        for job_id in job_ids:
            self._running.pop(job_id, None)
        title = " or ".join(self._titles.get(job["jobid"], job["rule_name"]) for job in jobs)
        logs = [*(log for job in jobs for log in job["log"]), *more_logs]
        detail = jobs[0]["rule_msg"] or jobs[0]["aux"].get("executor_said", "")
        self._failures.append(_Failure(job_ids, title, logs, detail))

    def _note(self, record: logging.LogRecord, display: Display) -> None:
        text = record.getMessage().strip()
        if text.startswith(_STOP_REQUESTS):
            if not self._is_interrupted:
                display.say("Stopping, once the jobs that are running have ended.")
            self._is_interrupted = True
        elif record.levelno >= logging.ERROR:
            if not any(stock in text for stock in _STOCK_ERRORS):
                self._errors.append(text)
        elif record.levelno >= logging.WARNING and text not in self._notices:
            self._notices.add(text)
            if len(self._notices) <= _MAX_NOTICES:
                display.say(" ".join(text.split()))

    def _hear(self, line: str) -> None:
        """A line that a job printed. This runs on the diversion's thread."""
        if progress := _JOB_PROGRESS.fullmatch(line):
            self._job_progress[progress[1]] = progress[2]
            self._show()
        elif causes_among([line]):
            self._printed_causes.append(line)
        elif not line.startswith(_HOOK_LINES):
            self._printed.append(line)

    def _show(self) -> None:
        if self._display:
            running = [
                f"{title} ({self._job_progress[title]})" if title in self._job_progress else title
                for title in list(self._running.values())
            ]
            self._display.show(self._n_done, len(self._failures), running)

    def outcome(self, *, succeeded: bool) -> list[str]:
        """The closing lines. None if Snakemake has said why no job began."""
        if self._display is None:
            return ["Nothing to be done: all that was asked for is up to date."] if succeeded else []
        if succeeded:
            return [f"Finished {plural(self._n_done, 'job')} in {duration(time.time() - self._started_s)}."]
        done = f"{self._n_done} of {plural(self._n_jobs, 'job')}"
        again = "What is done is kept, and the same command goes on from there."
        if self._is_interrupted:
            return [f"Interrupted after {done}. {again}"]
        causes = bullets(self._causes(), _MAX_CAUSES, f"in {self._root / 'logs'}")
        return [f"gridpipe stopped after {done}:", *causes, f"{again} --verbose shows Snakemake's log."]

    def _causes(self) -> list[str]:
        causes = causes_in((self._root / "logs").rglob("*.log"), self._started_s)
        silent = [
            failure
            for failure in self._failures
            if not causes_in((self._root / log for log in failure.logs), self._started_s)
        ]
        # On a full disk, a job can print its message but not log it.
        unlogged = [each for each in dict.fromkeys(self._printed_causes) if each not in causes]
        for failure in silent:
            printed = [each for each in unlogged if failure.title + ":" in each]
            causes += printed[-1:] or [self._without_message(failure)]
        return list(dict.fromkeys(causes or map(_with_remedy, self._errors)))

    def _without_message(self, failure: _Failure) -> str:
        if failure.detail.startswith(_REFUSED):
            # sbatch's reason is in the detail, and qsub prints its own.
            said = [*_AFTER_REASON.split(failure.detail)[0].splitlines(), *list(self._printed)[-_LAST_WORDS:]]
            return (
                "The scheduler refused a job. Correct the account, the queue or the limits in a copy of the "
                "profile, as its reason suggests:"
            ) + "".join(f"\n    {line}" for line in dict.fromkeys(map(str.strip, said)) if line)
        last_words = [failure.detail, *list(self._printed)[-_LAST_WORDS:]]
        return (
            f"{failure.title} ended without a message, as when a job is killed for lack of memory or time. "
            f"Run fewer jobs at once, or raise the rule's mem_mb or runtime. See {', '.join(failure.logs)}."
        ) + "".join(f"\n    {line}" for line in last_words if line)

"""Share the cores of a local run among the jobs that are ready.

Snakemake gives a job all the threads that its rule asks for, and fills any gap with whatever fits. Cores then
idle while a wide job waits, and narrow jobs of low priority can overtake it without end.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gridpipe._project.plan import VERDICT_PRIORITY, Plan

_CORES = "_cores"
_DEFAULT_JOBS_PER_S = 100
#: A scheduler's `select_jobs`: from the ready jobs, all waiting ones, the free resources and file sizes.
_Select = Callable[[Sequence[Any], Sequence[Any], Mapping[str, Any], Any], Sequence[Any] | None]


def lift_default_rate_limit(settings: Any) -> None:
    """Under a limit, each finished job leaves a timer that wakes the scheduler every second from then on."""
    limit = settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == (_DEFAULT_JOBS_PER_S, 1):
        settings.max_jobs_per_timespan = None


def threads_for(wanted: int, *, share: float, cores: int, spare: int) -> int:
    """A job's threads, from its `share` of the project's data and the `spare` cores that it could have now.

    Jobs side by side waste less than threads within one job, so a job waits for at most half of the cores.
    """
    least = min(math.ceil(share * cores), cores // 2)
    return min(wanted, max(1, least, spare))


def _is_urgent(job: Any) -> bool:
    return bool(job.priority >= VERDICT_PRIORITY)


class Turns:
    """Offers a scheduler the jobs on the way to the verdicts first, and the others once those have begun."""

    def __init__(self, plan: Plan, select: _Select, cores: int) -> None:
        self._plan = plan
        self._select = select
        self._cores = cores
        #: By job, the threads that its rule asks for.
        self._wanted: dict[Any, int] = {}

    def select_jobs(
        self, ready: Sequence[Any], waiting: Sequence[Any], resources: Mapping[str, Any], sizes: Any
    ) -> Sequence[Any] | None:
        free = dict(resources)
        urgent = [job for job in ready if _is_urgent(job)]
        self._divide(urgent, free[_CORES])
        first = self._select(urgent, waiting, free, sizes) if urgent else []
        others = [job for job in ready if not _is_urgent(job)]
        if first is None or len(first) < len(urgent) or not others:
            return first
        for name in free:
            free[name] -= sum(job.scheduler_resources.get(name, 0) for job in first)
        if not free[_CORES]:
            return first
        # Cores that are spare now may be wanted by the next job on the way to the verdicts.
        self._divide(others, 0 if any(map(_is_urgent, waiting)) else free[_CORES])
        rest = self._select(others, waiting, free, sizes)
        return None if rest is None else [*first, *rest]

    def _divide(self, jobs: Sequence[Any], spare: int) -> None:
        wide = [job for job in jobs if self._wanted.setdefault(job, job.threads) > 1]
        # A rule's own priority marks the longest jobs. Beside a short one, such a job would end on one core.
        highest = max((job.priority for job in wide), default=0)
        longest = {job for job in wide if job.priority == highest}
        for job in wide:
            if job.is_group() or not (own := self._plan.job_of(job)):
                continue
            offered = spare // len(longest if job in longest and _is_urgent(job) else wide)
            threads = threads_for(
                self._wanted[job], share=self._plan.share(own), cores=self._cores, spare=offered
            )
            if self._plan.granted_threads.get(own, self._wanted[job]) != threads:
                self._plan.granted_threads[own] = threads
                # Snakemake asks the rule again only once it has forgotten the answer.
                job._resources = job._scheduler_resources = None  # noqa: SLF001


@dataclass(frozen=True)
class TakingTurns:
    """Stands in for a scheduler plugin, whose scheduler it makes go through `Turns`."""

    plugin: Any
    plan: Plan

    def scheduler(self, *arguments: Any) -> Any:
        scheduler = self.plugin.scheduler(*arguments)
        self.plan.granted_threads.clear()
        scheduler.select_jobs = Turns(self.plan, scheduler.select_jobs, self.plan.workflow.cores).select_jobs
        return scheduler

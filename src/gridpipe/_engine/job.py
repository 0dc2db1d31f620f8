"""What a running stage gets: its parameters, its inputs and its threads."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from gridpipe._engine.artifact import Artifact
from gridpipe._store.memory import HeldFile
from gridpipe._store.seals import Receipt, keys_of, written_together

A = TypeVar("A", bound=Artifact[Any])
P = TypeVar("P")
T = TypeVar("T")
R = TypeVar("R")

_PROGRESS_S = 10


def title_of(stage: str, of: Sequence[str], variant: str = "") -> str:
    title = f"{stage} of {', '.join(of)}" if of else stage
    return f"{title} in variant {variant}" if variant else title


def input_name(stage: str, variant: str) -> str:
    """The name under which a job that compares variants finds one variant's artifacts."""
    return f"{stage}/{variant}" if variant else stage


@dataclass(frozen=True, eq=False)
class Job(Generic[P]):
    stage: str
    #: The session, or the animal and the arena, or nothing.
    of: tuple[str, ...]
    parameters: P
    #: Each earlier stage's files, in order of session or group.
    inputs: Mapping[str, Sequence[Path | HeldFile]]
    output: Path
    log: Path
    threads: int
    #: What the output stores to prove that it is fresh.
    key: str
    #: The fingerprint of the stage's code.
    code: str = ""
    #: The variant whose settings it runs under. It is empty for the project's own.
    variant: str = ""
    _opened: dict[str, list[Any]] = field(default_factory=dict)
    _loaded: dict[object, Any] = field(default_factory=dict)

    @property
    def session(self) -> str:
        (name,) = self.of
        return name

    @property
    def title(self) -> str:
        return title_of(self.stage, self.of, self.variant)

    def under(self, variant: str) -> Self:
        """This job, with a variant's artifacts in place of the project's own."""
        inputs = {stage: self.inputs.get(input_name(stage, variant), []) for stage in self.inputs}
        return replace(self, inputs=inputs, _opened={}, _loaded={})

    def in_turn(self, artifact: type[A]) -> Iterator[A]:
        """An earlier stage's artifacts, without keeping any in memory."""
        return (artifact.open(path) for path in self.inputs.get(artifact.stage, []))

    def each(self, artifact: type[A]) -> list[A]:
        if artifact.stage not in self._opened:
            self._opened[artifact.stage] = list(self.in_turn(artifact))
        return self._opened[artifact.stage]

    def one(self, artifact: type[A]) -> A:
        (only,) = self.each(artifact)
        return only

    def by_session(self, artifact: type[A]) -> dict[str, A]:
        return {each.session: each for each in self.each(artifact)}

    def loaded(self, load: Callable[[Self], R]) -> R:
        """Call `load` once for this job, so that all who ask share what it made."""
        if load not in self._loaded:
            self._loaded[load] = load(self)
        return self._loaded[load]

    def writing_files(self) -> AbstractContextManager[Path]:
        """A folder for the output and the files that go with it. They are put in place at the end."""
        paths = [path for each in self.inputs.values() for path in each if isinstance(path, Path)]
        inputs = keys_of(paths, self.output.parent)
        return written_together(
            self.output, Receipt(self.stage, list(self.of), self.key, self.code, inputs, {})
        )

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)
        with suppress(OSError), self.log.open("a", encoding="utf-8") as log:
            print(message, file=log)

    def map(
        self, function: Callable[[T], R], items: Iterable[T], what: str = "units", *, fork: bool = False
    ) -> list[R]:
        """Map over the job's threads, or as many processes, and show progress when it takes long."""
        from gridpipe._numerics.montecarlo import thread_map

        todo = list(items)
        results = []
        shown = time.monotonic()
        mapper: Callable[..., Iterator[R]] = thread_map
        if fork and self.threads > 1:
            from gridpipe._numerics.processes import process_map as mapper
        for result in mapper(function, todo, self.threads):
            results.append(result)
            if time.monotonic() - shown > _PROGRESS_S:
                self.say(f"{self.title}: {len(results)} of {len(todo)} {what}")
                shown = time.monotonic()
        return results

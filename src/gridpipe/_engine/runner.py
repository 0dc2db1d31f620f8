"""Run one job, and bring its failures to the user."""

import json
import os
import time
import traceback
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Self

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.registry import stages_in
from gridpipe._store.atomic import tells_of_full_disk
from gridpipe._store.codec import decode, encode, encode_parameters
from gridpipe._store.hdf5 import write_hdf5
from gridpipe._store.keys import content_stamp, key_of_job, stored_tag
from gridpipe._store.records import ResultTable
from gridpipe.errors import InputError


@dataclass(frozen=True)
class Order:
    """A job as its rule gives it."""

    recipe: dict[str, Any]
    #: Each earlier stage's files, by the stage's name and in order of it.
    inputs: dict[str, list[Path]]
    output: Path
    log: Path
    threads: int

    @classmethod
    def parse(cls, text: bytes) -> Self:
        """Read the words that `_engine/pool.py` prints. The first says how many files each stage has."""
        first, log, threads, output, *rest = map(os.fsdecode, text.split(b"\0"))
        recipe, counts = json.loads(first)
        paths = map(Path, rest[rest.index("") + 1 :])  # An empty word ends the outputs.
        inputs = {name: list(islice(paths, count)) for name, count in counts.items()}
        return cls(recipe, inputs, Path(output), Path(log), int(threads))


def _job_of(order: Order, artifact: type[Artifact[Any]]) -> Job[Any]:
    # Taken from the inputs as they are now, so the key is true even if settings change during a run.
    tags = [stored_tag(path) for paths in order.inputs.values() for path in paths]
    stamps = [content_stamp(path) for path in order.recipe["files"]]
    return Job(
        stage=artifact.stage,
        of=tuple(order.recipe["of"]),
        parameters=decode(order.recipe["settings"], artifact.parameters_type()),
        inputs=order.inputs,
        output=order.output,
        log=order.log,
        threads=order.threads,
        key=key_of_job(order.recipe, [*tags, *stamps]),
        code=order.recipe["code"],
        variant=order.recipe.get("variant", ""),
    )


def origin_of(job: Job[Any]) -> dict[str, str]:
    """What an artifact records of the job that made it."""
    names = ("session",) if len(job.of) == 1 else ("animal", "arena")
    origin = {"stage": job.stage, **dict(zip(names, job.of, strict=False))}
    return origin | {"variant": job.variant} if job.variant else origin


def _store(job: Job[Any], made: Artifact[Any] | Mapping[str, ResultTable | bytes]) -> None:
    parameters = encode_parameters(job.parameters)
    if not isinstance(made, Mapping):
        write_hdf5(job.output, origin_of(job) | encode(made), parameters, job.key, job.code)
        return
    from gridpipe._store.tables import write_table

    with job.writing_files() as folder:
        for name, table in made.items():
            if isinstance(table, bytes):
                (folder / name).write_bytes(table)
                continue
            write_table(folder / f"{name}.parquet", table, parameters, job.key)


def run_job(order: Order) -> bool:
    """Return whether the job succeeded.

    A user's mistake ends the job with one plain line. A bug also leaves its traceback in the log.
    """
    usage = _Usage()
    stage = stages_in(order.recipe["module"])[order.recipe["stage"]]
    job = _job_of(order, stage.artifact)
    with suppress(OSError):
        job.log.write_text("")
    try:
        if artifact := stage.run(job):
            _store(job, artifact)
    except Exception as error:
        job.say(f"Error in {job.title}: {_cause(job, error)}")
        return False
    with suppress(OSError), job.log.open("a", encoding="utf-8") as log:
        print(f"{job.title}: {usage}", file=log)
    return True


class _Usage:
    """A job's time and memory, for sizing a cluster's requests. Linux alone can tell the peak of one job."""

    def __init__(self) -> None:
        self._started_s = time.monotonic()
        self._cpu_s = sum(os.times()[:4])
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")

    def __str__(self) -> str:
        peak = ""
        with suppress(OSError, IndexError):
            peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
            peak = f"; peak {int(peak_kb) / 1000:.0f} MB"
        cpu_s = sum(os.times()[:4]) - self._cpu_s
        return f"done in {time.monotonic() - self._started_s:.1f} s; CPU {cpu_s:.2f} s{peak}"


def _cause(job: Job[Any], error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory. Run fewer jobs at once, or raise the rule's mem_mb."
    if tells_of_full_disk(traceback.format_exc()):
        return (
            f"{job.output} cannot be written, because the disk is full. "
            "Free some space and run the same command again."
        )
    if isinstance(error, PermissionError):
        return f"{error.filename} may not be accessed. Check its permissions."
    with suppress(OSError):
        job.log.write_text(traceback.format_exc())
    return f"{type(error).__name__}: {error}. This is a fault in gridpipe; please report it with {job.log}."

"""`gridpipe run`: Snakemake in this process, so that signals and the exit code are its own."""

import io
import os
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Any, TextIO

from gridpipe.errors import InputError

_VERBOSE = "--verbose"
#: With any of these options of Snakemake's, its own log is what the user is after.
_ASK_FOR_THE_LOG = (
    *("verbose", "dryrun", "touch", "logger", "printshellcmds", "show_failed_logs"),
    *("debug", "debug_dag", "immediate_submit"),
)
_AS_ABOVE = "The modules and their verdicts are as shown above."
_ONLY_VERDICTS = (
    "The warnings about the sessions, the tables and the report come with a run without a target."
)
_PROFILE_NOTICE = "for setting default command line arguments."


def _workflow_folder() -> Path:
    packaged = Path(__file__).parents[1] / "_packaged"
    return packaged if packaged.is_dir() else Path(__file__).parents[3]


def _snakemake_arguments(folder: Path, arguments: list[str]) -> list[str]:
    home, given = _workflow_folder(), []
    for argument in arguments:
        given += argument.split("=", 1) if argument.startswith("--profile=") else [argument]
    for index, argument in enumerate(given[:-1]):
        if argument == "--profile":
            # Snakemake runs in the project folder, where a relative path would mean something else.
            name = given[index + 1]
            options = (Path(name), folder / name, home / "profiles" / name, home / name)
            given[index + 1] = next((str(each.absolute()) for each in options if each.is_dir()), name)
    added = ["--snakefile", str(home / "Snakefile")]
    if not any(each.startswith("--workflow-profile") for each in given):
        own = folder / "profiles" / "default"
        profile = own if own.is_dir() else home / "profiles" / "default"
        added += ["--workflow-profile", str(profile.absolute())]
    sized = any(each.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for each in given)
    if not sized and "SNAKEMAKE_PROFILE" not in os.environ:
        added += ["--cores", "all"]
    end = given.index("--") if "--" in given else len(given)
    return [*given[:end], *added, *given[end:]]


def _parse(arguments: list[str], *, verbose: bool) -> tuple[ArgumentParser, Namespace]:
    from snakemake.cli import parse_args

    # Profiles and Snakemake's own header read the command from here.
    sys.argv = ["snakemake", *arguments]
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            return parse_args(arguments)
    finally:
        lines = said.getvalue().splitlines(keepends=True)
        sys.stderr.writelines(line for line in lines if verbose or _PROFILE_NOTICE not in line)


def _is_cut(options: Namespace) -> bool:
    return bool(options.until or options.omit_from or options.batch or options.allowed_rules)


def _is_whole_run(options: Namespace) -> bool:
    """Whether success means that the tables and the report are current."""
    return not _is_cut(options) and (
        not options.targets or bool({"all", "report", "papers"} & set(options.targets))
    )


def _tell(lines: list[str], stream: TextIO) -> None:
    try:
        stream.writelines(f"{line}\n" for line in lines)
        stream.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would otherwise fail on its own last flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _is_one_screen() -> bool:
    """Whether the summary goes where the progress went."""
    with suppress(OSError):
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    return False


def _without_repeat(lines: list[str], shown: list[str]) -> list[str]:
    if not shown or not set(shown) <= set(lines) or not _is_one_screen():
        return lines
    start = lines.index(shown[0])
    rest, due = [], list(shown)
    # In order, since a line such as "and 2 more" can recur in a later list.
    for line in lines[start:]:
        if due and line == due[0]:
            due.pop(0)
        else:
            rest.append(line)
    return [*lines[:start], _AS_ABOVE, *rest]


def _with_progress(parser: ArgumentParser, options: Namespace) -> bool:
    from snakemake.cli import args_to_api

    from gridpipe._cli.watcher import Watcher
    from gridpipe._project.graph import ROBUSTNESS
    from gridpipe._project.robustness_summary import robustness_summary
    from gridpipe._project.summary import summary
    from gridpipe._project.variants import VERDICTS
    from gridpipe._project.verdicts import reasons_for_no_module, verdict_lines

    root = Path(options.directory or "").absolute()
    early = verdict_lines if _is_whole_run(options) else None
    with Watcher(root, colour=not options.nocolor, verdicts=early) as watcher:
        succeeded = bool(args_to_api(options, parser))
    if watcher.saw_a_run:
        _tell(watcher.outcome(succeeded=succeeded), sys.stderr)
        if succeeded and _is_whole_run(options):
            _tell(_without_repeat(summary(root), watcher.shown_verdicts), sys.stdout)
        elif succeeded and VERDICTS in (options.targets or ()) and not _is_cut(options):
            _tell([*verdict_lines(root), *reasons_for_no_module(root), _ONLY_VERDICTS], sys.stdout)
        if succeeded and ROBUSTNESS in (options.targets or ()) and not _is_cut(options):
            _tell(robustness_summary(root), sys.stdout)
    return succeeded


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _find_room_for_caches() -> None:
    """Without a home to write in, use the project's folder, which a cluster's nodes see too."""
    from platformdirs import user_cache_path

    def sources() -> Path:
        return user_cache_path("snakemake") / "snakemake/source-cache/snakemake-runtime-cache"

    if _can_write(sources()):
        return
    cache = Path(".snakemake/cache").absolute()
    os.environ["XDG_CACHE_HOME"] = str(cache)
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
    if not _can_write(sources()):
        raise InputError(
            f"Snakemake cannot write its cache in {sources()}. Check that you may write in the project's "
            "folder and that the disk has room, or set HOME to a folder in which you may write."
        )


def _keep_reasons_of_groups() -> None:
    """Snakemake drops the executor's message if a group fails, and with it the reason for a refusal."""
    from snakemake.jobs import GroupJob

    log_error = GroupJob.log_error

    def with_reason(job: GroupJob, msg: str | None = None, *arguments: Any, **details: Any) -> None:
        log_error(job, msg, *arguments, **details, **({"executor_said": msg} if msg else {}))

    GroupJob.log_error = with_reason


def run(folder: Path, arguments: list[str]) -> int:
    if not folder.is_dir():
        raise InputError(
            f"{folder} does not exist. Create a project there with `gridpipe init` or `gridpipe demo`."
        )
    from snakemake.cli import args_to_api
    from snakemake.exceptions import print_exception

    arguments = _snakemake_arguments(folder, arguments)
    if verbose := _VERBOSE in arguments:
        # A second one reaches Snakemake, and adds its debugging output.
        arguments.remove(_VERBOSE)
    os.chdir(folder)
    _find_room_for_caches()
    _keep_reasons_of_groups()
    try:
        parser, options = _parse(arguments, verbose=verbose)
        asked = options.quiet is not None or any(getattr(options, name, None) for name in _ASK_FOR_THE_LOG)
        succeeded = args_to_api(options, parser) if verbose or asked else _with_progress(parser, options)
    except Exception as error:
        print_exception(error)
        return 1
    return 0 if succeeded else 1

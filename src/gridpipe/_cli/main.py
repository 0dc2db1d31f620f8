"""The gridpipe command."""

import argparse
import io
import sys
from collections.abc import Iterable
from pathlib import Path

from gridpipe import __version__
from gridpipe._cli.run import run
from gridpipe.errors import InputError

_COMMANDS = {
    "init": "create a project folder with a commented config and a session sheet",
    "demo": "create a project folder that holds a simulated animal",
    "check": "validate the settings and open every input, without computing",
    "run": "run the workflow; further arguments go to snakemake",
    "status": "say what is done, what is stale, and why, without changing anything",
    "export": "write a deposit: NWB files, the tables with their columns' meanings, and the settings",
}


def _check(folder: Path) -> int:
    from gridpipe._cli.check import check
    from gridpipe._report.text import plural

    found = check(folder)
    warnings = plural(found.n_warnings, "warning")
    if found.problems:
        problems = plural(len(found.problems), "problem")
        lines = "".join(f"\n  - {problem}" for problem in found.problems)
        print(f"{problems}:{lines}\nIn all, {problems} and {warnings}.", file=sys.stderr)
        return 1
    if found.n_warnings:
        print(f"{warnings} to read above; nothing stops a run. Next: gridpipe run {folder}")
    else:
        print(f"No problems, 0 warnings. Next: gridpipe run {folder}")
    return 0


def _lines(options: argparse.Namespace) -> Iterable[str]:
    command, folder = options.command, options.folder
    if command == "export":
        from gridpipe._export.deposit import export

        return export(folder, options.out)
    if command == "status":
        from gridpipe._cli.status import status

        return status(folder)
    from gridpipe._cli.create import create_from_patterns, create_project

    if command == "init" and options.spikes is not None:
        return create_from_patterns(folder, options.spikes, options.positions)
    if command == "init" and options.positions is not None:
        raise InputError("--positions needs --spikes, since each session starts from its spikes. Add it.")
    return create_project(folder, "study" if command == "demo" and options.study else command)


def main() -> int:
    parser = argparse.ArgumentParser(
        "gridpipe", description="From spikes and positions to grid cells, modules and phases."
    )
    parser.add_argument("--version", action="version", version=f"gridpipe {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.add_argument("folder", metavar="DIR", type=Path)
        if name == "init":
            command.add_argument(
                "--spikes",
                metavar="PATTERN",
                help="build the sheet from the paths that fit, such as 'data/{animal}/{session}/ks'",
            )
            command.add_argument(
                "--positions",
                metavar="PATTERN",
                help="the positions of those sessions, such as 'data/{animal}/{session}/*.csv'",
            )
        if name == "demo":
            command.add_argument("--study", action="store_true", help="simulate two groups of small animals")
        if name == "export":
            command.add_argument("out", metavar="OUT", type=Path, help="a new folder for the deposit")
        if name == "run":
            command.add_argument(
                "arguments",
                nargs=argparse.REMAINDER,
                help="such as --cores 8, -n or --profile slurm; --verbose shows snakemake's log",
            )
    options = parser.parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if options.command == "run":
            return run(options.folder, options.arguments)
        if options.command == "check":
            return _check(options.folder)
        for line in _lines(options):
            print(line)
    except InputError as error:
        print(f"gridpipe: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(
            f"gridpipe: {error.filename or options.folder}: {error.strerror}. Check the path, "
            "its permissions and the free space.",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        return 130
    return 0

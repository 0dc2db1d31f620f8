"""Which command the slurm profile asks about its jobs."""

import subprocess
from functools import cache

_TIMEOUT_S = 30


@cache
def status_command() -> str:
    """squeue soon forgets a finished job, which the plugin then awaits without end. sacct does not.

    The plugin's own choice goes by whether sacct is installed, which it is even with no database to ask.
    """
    # The plugin passes --clusters too, and that needs the database.
    question = ["sacct", "-X", "--noheader", "--clusters", "all", "--format=JobIdRaw", "--name", "gridpipe"]
    try:
        subprocess.run(question, capture_output=True, check=True, timeout=_TIMEOUT_S)
    except (OSError, subprocess.SubprocessError):
        return "squeue"
    return "sacct"

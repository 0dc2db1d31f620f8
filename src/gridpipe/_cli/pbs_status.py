"""The cluster-generic profile's status command: is a PBS or Torque job running, a success or failed?

Snakemake stops at any other answer, so a qstat that fails must still lead to one of the three.
"""

import re
import subprocess
import sys
import time
from pathlib import Path

#: Where the profile's job script leaves exit codes, from the project folder.
_NOTES = Path(".snakemake/pbs")
_QSTAT_TIMEOUT_S = 60
# A shared file system may show the exit code late.
_FORGOTTEN_WAIT_S = 60
_OUTAGE_WAIT_S = 3600
_ENDED_STATES = ("C", "F", "X")
#: The first server keeps a moved job in this state for good. Only its substate tells that it has ended.
_MOVED = "M"
_ENDED_SUBSTATES = ("91", "92", "93")
_FORGOTTEN = re.compile("unknown job|job has finished", re.IGNORECASE)


def _qstat(*arguments: str) -> str:
    try:
        done = subprocess.run(
            ["qstat", *arguments], capture_output=True, text=True, errors="replace", timeout=_QSTAT_TIMEOUT_S
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"qstat: {error}"
    return done.stdout + done.stderr


def _attribute(answer: str, name: str) -> str | None:
    found = re.search(rf"^ *{name} = (\S+)", answer, re.IGNORECASE | re.MULTILINE)
    return found[1] if found else None


def _ask(job_id: str) -> str:
    answer = _qstat("-f", job_id)
    if _attribute(answer, "job_state") or "job has finished" not in answer.lower():
        return answer
    # PBS keeps finished jobs behind -x. To Torque, which never says this, -x means XML.
    return _qstat("-x", "-f", job_id)


def _noted_code(note: Path) -> str | None:
    return (note.read_text().strip() or None) if note.exists() else None


def _waited_s(since: Path) -> float:
    """The time since the first call, as each question is a process of its own."""
    if not since.exists():
        since.parent.mkdir(parents=True, exist_ok=True)
        since.write_text(str(time.time()))
    return time.time() - float(since.read_text())


def status(job_id: str) -> str:
    number = re.split(r"[./]", job_id)[0]
    note, forgotten, outage = (_NOTES / f"{number}.{kind}" for kind in ("exit", "forgotten", "outage"))
    answer = _ask(job_id)
    state = _attribute(answer, "job_state")
    is_moved = state == _MOVED
    if is_moved:
        has_ended = bool(_noted_code(note)) or _attribute(answer, "substate") in _ENDED_SUBSTATES
    else:
        has_ended = state in _ENDED_STATES
    if state and not has_ended:
        forgotten.unlink(missing_ok=True)
        outage.unlink(missing_ok=True)
        return "running"

    code = _attribute(answer, "exit_status") or _noted_code(note)
    if code is not None:
        cause = f"ended with exit status {code}"
    elif state and not is_moved:
        cause = "ended with no exit status, as when it is deleted from the queue"
    elif is_moved or _FORGOTTEN.search(answer):
        if _waited_s(forgotten) < _FORGOTTEN_WAIT_S:
            return "running"
        cause = "left the queue without finishing"
    else:
        if not outage.exists():
            print(f"No state for job {job_id}; will ask again. {answer.strip()[:200]}", file=sys.stderr)
        if _waited_s(outage) < _OUTAGE_WAIT_S:
            return "running"
        cause = f"is given up, as qstat has not answered for {_OUTAGE_WAIT_S // 60} minutes"

    for path in (note, forgotten, outage):
        path.unlink(missing_ok=True)
    if code == "0":
        return "success"
    print(f"Job {job_id} {cause}.", file=sys.stderr)
    return "failed"


if __name__ == "__main__":
    print(status(sys.argv[1]))

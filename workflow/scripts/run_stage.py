"""Hand the job on standard input to a warm worker, or else run it in a process of its own.

It starts for every job, so it loads nothing that it can do without. The stages are in src/gridpipe/_stages/.
"""

import os
import socket
import sys


def connect() -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(os.environ["GRIDPIPE_WORKERS"])
    except (KeyError, OSError):
        os.execv(sys.executable, [sys.executable, "-P", "-m", "gridpipe._engine.worker"])
    return connection


def main() -> int:
    with connect() as connection:
        order = sys.stdin.buffer.read()
        try:
            connection.sendall(len(order).to_bytes(8) + order)
            answer = connection.recv(1)
        except OSError:
            answer = b""
    if not answer:
        log = order.split(b"\0")[1]
        message = (
            f"Error in the job of {os.fsdecode(log)}: its process was killed, perhaps for lack of memory. "
            "Run the same command again, if need be with fewer cores."
        )
        print(message, file=sys.stderr)
        with open(log, "a", encoding="utf-8") as file:  # noqa: PTH123
            print(message, file=file)
    return answer[0] if answer else 1


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(130)

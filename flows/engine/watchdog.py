"""A script that runs a command, and ends it and all that it started once standard input closes.

The system closes that pipe however its holder ends, so not even SIGKILL leaves a process behind.
"""

import contextlib
import os
import select
import signal
import subprocess
import sys

GRACE = 6  # seconds between asking and killing


def watch(command: list[str]) -> int:
    asked: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, frame: asked.append(number))
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    while child.poll() is None and not asked and not select.select([sys.stdin], [], [], 0.1)[0]:
        pass
    for number in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS gives the second for an ended group
            os.killpg(child.pid, number)
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(GRACE)
    status = child.wait()
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(watch(sys.argv[1:]))

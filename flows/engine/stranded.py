"""Ending a process whose Prefect server is gone. On the way out, Prefect would try for minutes to send it its logs."""

import os
import sys
import threading

server_is_lost = threading.Event()


def end_if_stranded(status: int) -> None:
    if server_is_lost.is_set():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)

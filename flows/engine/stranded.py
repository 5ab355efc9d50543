"""Ending a process whose Prefect server is gone. On the way out, Prefect would try for minutes to send it its logs."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator

AGAIN_AFTER = 0.5  # seconds; on its way out, Prefect makes several more calls
server_is_lost = threading.Event()


def end_if_stranded(status: int) -> None:
    if server_is_lost.is_set():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


class OutOfPatience(BaseException):
    """A wait has lasted too long. Not an Exception, or Prefect would catch it and try again."""


@contextlib.contextmanager
def patience() -> Iterator[Callable[[float], None]]:
    """Limit how long a block may wait.

    Gives a function to call with some seconds. After those, whatever the block waits for is interrupted.

    Only on POSIX and in the main thread; elsewhere each request waits out its own timeout.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield lambda seconds: None
        return

    def interrupt(*signalled: object) -> None:
        raise OutOfPatience

    def start(seconds: float) -> None:
        signal.setitimer(signal.ITIMER_REAL, seconds, AGAIN_AFTER)

    before = signal.signal(signal.SIGALRM, interrupt)
    try:
        yield start
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)

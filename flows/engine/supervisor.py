"""Keeping the Prefect server and the schedule's process running for as long as a workspace is served."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from flows.engine.processes import Child, PrefectServer

LONGEST_PAUSE = 300  # seconds between attempts


class Supervisor:
    """`arguments` make Python serve the schedule, and `home` gets the logs and Prefect's database.

    `problem` says why the schedule is not being served, if it is not.
    """

    def __init__(self, home: Path, arguments: Sequence[str], say: Callable[[str], None]) -> None:
        self.home, self.arguments, self.say = home, arguments, say
        self.problem = ""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_running, daemon=True)

    def __enter__(self) -> "Supervisor":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _keep_running(self) -> None:
        pause = 2
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                cause = self._serve()
            except OSError as error:
                cause = str(error)
            if self._stopping.is_set():
                return
            pause = 2 if time.monotonic() - began > LONGEST_PAUSE else min(2 * pause, LONGEST_PAUSE)
            self.problem = f"The schedule has stopped, and is being started again: {cause}"
            self.say(self.problem)
            self._stopping.wait(pause)

    def _serve(self) -> str:
        """Run until asked to stop or until a process ends, and say which did."""
        logs, children, env = self.home / "logs", list[Child](), {}
        with ExitStack() as running:  # stops the schedule first, which needs the server to pause itself
            if not os.environ.get("PREFECT_API_URL"):
                server = PrefectServer(self.home / "prefect", logs / "prefect.log")
                running.callback(server.stop)
                if not server.wait_until_up(self._stopping):
                    return f"the Prefect server did not start. See {server.log}."
                self.say(f"Prefect's dashboard: {server.address}")
                children, env = [server], server.env
            children.append(Child(self.arguments, logs / "schedule.log", env))
            running.callback(children[-1].stop)
            self.problem = ""
            while not self._stopping.wait(0.5):
                for child in children:
                    if child.status is not None:
                        return f"{child.last_words()} (see {child.log})"
        return ""

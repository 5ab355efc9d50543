"""Keeping the Prefect server and the schedule's process running for as long as a workspace is served."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import httpx

from flows.engine.processes import Child, PrefectServer

LONGEST_PAUSE = 300  # seconds between attempts


class Supervisor:
    """`arguments` gives those that make Python serve the schedule, which starts again when they change and no
    run `is_busy`.

    `home` gets the logs and Prefect's database. `problem` says why the schedule is not being served, if it is not.
    While there is a server, `client_env` points a process at it, and `dashboard` is its address.
    """

    def __init__(
        self,
        home: Path,
        arguments: Callable[[], Sequence[str]],
        is_busy: Callable[[], bool],
        say: Callable[[str], None],
    ) -> None:
        self.home, self.arguments, self.is_busy, self.say = home, arguments, is_busy, say
        self.problem = self.dashboard = ""
        self.client_env: dict[str, str] | None = None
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
        logs, servers = self.home / "logs", list[Child]()
        with ExitStack() as running:
            if url := os.environ.get("PREFECT_API_URL"):
                address = str(httpx.URL(url).copy_with(userinfo=b"")).rstrip("/").removesuffix("/api")
                self.client_env, self.dashboard = {}, os.environ.get("PREFECT_UI_URL") or address
            else:
                server = PrefectServer(self.home / "prefect", logs / "prefect.log")
                running.callback(server.stop)
                if not server.wait_until_up(self._stopping):
                    return f"the Prefect server did not start. See {server.log}."
                self.say(f"Prefect's dashboard: {server.address}")
                servers, self.client_env, self.dashboard = [server], server.env, server.address
                running.callback(setattr, self, "client_env", None)
            while not self._stopping.is_set():
                if cause := self._serve_schedule(servers):
                    return cause
        return ""

    def _serve_schedule(self, servers: list[Child]) -> str:
        """Until it changes too. It is stopped before the server, which it needs in order to pause itself."""
        arguments = self.arguments()
        schedule = Child(arguments, self.home / "logs" / "schedule.log", self.client_env)
        self.problem = ""
        try:
            while not self._stopping.wait(0.5) and (self.arguments() == arguments or self.is_busy()):
                for child in (*servers, schedule):
                    if child.status is not None:
                        return f"{child.last_words()} (see {child.log})"
        finally:
            schedule.stop()
        return ""

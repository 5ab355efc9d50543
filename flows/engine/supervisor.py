"""Keeping the Prefect server and the schedule's process running for as long as a workspace is served."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from flows.engine.processes import Child, PrefectServer
from flows.text.messages import Message, say

LONGEST_PAUSE = 300  # seconds between attempts


class Supervisor:
    """Keeps the Prefect server and the schedule's process running.

    `arguments` gives those that make Python serve the schedule, which starts again when they change and no run
    `is_busy`.

    `home` gets the logs and Prefect's database. `problem` says why the schedule is not being served, if it is not.
    While there is a server, `client_env` points a process at it, and `dashboard` is its address.
    """

    def __init__(
        self,
        home: Path,
        arguments: Callable[[], Sequence[str]],
        is_busy: Callable[[], bool],
        tell: Callable[[str], None],
    ) -> None:
        self.home, self.arguments, self.is_busy, self.tell = home, arguments, is_busy, tell
        self.problem: Message | None = None
        self.dashboard = ""
        self.client_env: dict[str, str] | None = None
        self._named: tuple[dict[str, str], str] | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_running, daemon=True)

    def start(self, named: tuple[dict[str, str], str] | None) -> None:
        """Start serving, with the `client_env` and `dashboard` of the user's server, if there is one."""
        self._named = named
        self._thread.start()

    def stop(self) -> None:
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
            self.problem = say(
                "Prefect's schedule has stopped, so plans are made directly until it is back: {cause}", cause=cause
            )
            self.tell(str(self.problem))
            self._stopping.wait(pause)

    def _serve(self) -> str:
        """Run until asked to stop or until a process ends, and say which did."""
        logs, servers = self.home / "logs", list[PrefectServer]()
        with ExitStack() as running:
            if self._named:
                self.client_env, self.dashboard = self._named
            else:
                server = PrefectServer(self.home / "prefect", logs / "prefect.log")
                running.callback(server.stop)
                if not server.wait_until_up(self._stopping):
                    return f"the Prefect server did not start. See {server.log}."
                self.tell(f"Prefect's dashboard: {server.address} (its password is in {server.password_file})")
                servers, self.client_env, self.dashboard = [server], server.env, server.address
                running.callback(setattr, self, "client_env", None)
            while not self._stopping.is_set():
                if cause := self._serve_schedule(servers):
                    return cause
        return ""

    def _serve_schedule(self, servers: list[PrefectServer]) -> str:
        """Serve the schedule until it stops or changes. A run is left to finish first, which it can without the server.

        It is stopped before the server, which it needs in order to pause itself.
        """
        arguments = self.arguments()
        schedule = Child(arguments, self.home / "logs" / "schedule.log", self.client_env)
        self.problem = None
        try:
            while not self._stopping.wait(0.5):
                ended = next((child for child in (*servers, schedule) if child.status is not None), None)
                if ended in servers:
                    self.client_env = None
                if (ended or self.arguments() != arguments) and (schedule.status is not None or not self.is_busy()):
                    return f"{ended.last_words()} (see {ended.log})" if ended else ""
        finally:
            schedule.stop()
        return ""

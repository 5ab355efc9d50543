"""Child processes that cannot outlive this one, and a Prefect server as one of them."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import httpx

import flows.engine.prefect_env  # noqa: F401

LOOPBACK = "127.0.0.1"
STARTUP_SECONDS = 300


class Child:
    """Python run with `arguments`, under a watchdog. Its output replaces `log`; the one before is kept beside it."""

    def __init__(self, arguments: Sequence[str], log: Path, env: Mapping[str, str] | None = None) -> None:
        self.log = log
        log.parent.mkdir(parents=True, exist_ok=True)
        if log.exists():
            log.replace(log.with_suffix(".previous.log"))
        watchdog = [sys.executable, "-I", "-S", str(Path(__file__).with_name("watchdog.py"))]
        with log.open("wb") as output:
            # Started in the user's folder, Python and Prefect would pick up its packages, .env and prefect.toml.
            self._watchdog = subprocess.Popen(
                [*watchdog, sys.executable, "-P", *arguments],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=log.parent,
                env={**os.environ, **(env or {})},
                start_new_session=True,
            )

    @property
    def status(self) -> int | None:
        """The exit status, or None while it runs."""
        return self._watchdog.poll()

    def last_words(self) -> str:
        """Why it ended, as far as can be told."""
        if (self.status or 0) > 128:
            return f"a process was ended by signal {(self.status or 0) - 128}"
        lines = self.log.read_text(errors="replace").strip().splitlines()
        return lines[-1][:300] if lines else f"exit status {self.status}"

    def stop(self) -> None:
        assert self._watchdog.stdin
        self._watchdog.stdin.close()
        self._watchdog.wait()


class PrefectServer(Child):
    """A real server, which unlike the embedded one fires schedules. `env` points a client at it."""

    def __init__(self, home: Path, log: Path, env: Mapping[str, str] | None = None) -> None:
        with socket.create_server((LOOPBACK, 0)) as probe:
            port = probe.getsockname()[1]
        self.address = f"http://{LOOPBACK}:{port}"
        self.url = f"{self.address}/api"
        home.mkdir(parents=True, exist_ok=True)
        unproxied = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))
        self.env = {
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": self.url,
            "NO_PROXY": unproxied,
            "no_proxy": unproxied,
        }
        own = {
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": self.address,
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            # At the default of a minute, a slot just after start-up can pass before it is scheduled.
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10",
            "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        }
        start = ["-m", "prefect", "server", "start", "--host", LOOPBACK, "--port", str(port), "--analytics-off"]
        super().__init__(start, log, self.env | own | dict(env or {}))

    def wait_until_up(self, stopping: threading.Event | None = None) -> bool:
        """False if it ends, takes too long, or `stopping` is set first."""
        stopping, deadline = stopping or threading.Event(), time.monotonic() + STARTUP_SECONDS
        with httpx.Client(trust_env=False, timeout=2) as client:
            while self.status is None and time.monotonic() < deadline and not stopping.wait(0.25):
                try:
                    if client.get(f"{self.url}/health").is_success:
                        return True
                except httpx.TransportError:
                    continue
        return False

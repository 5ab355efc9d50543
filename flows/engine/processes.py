"""Child processes that cannot outlive this one, and the Prefect servers among them."""

import atexit
import contextlib
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path

import httpx

import flows.engine.prefect_env  # noqa: F401
from flows.engine.prefect_home import note_ready, own_settings, password_file

LOOPBACK = "127.0.0.1"
STARTUP_SECONDS, STOPPING_SECONDS = 300, 5
FLOW_RUNS_KEPT = timedelta(60)  # the workspace has its own record of all runs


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


def unproxied() -> dict[str, str]:
    """The environment variables that keep requests to loopback away from a proxy."""
    hosts = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))
    return {"NO_PROXY": hosts, "no_proxy": hosts}


class EmbeddedServer:
    """Started at once, and ended when this process is. `settings` point a client at it."""

    def __init__(self, home: Path, env: Mapping[str, str]) -> None:
        self._home, self.log, own = home, home / "server.log", own_settings(home)
        os.environ.update(unproxied())
        with self.log.open("wb") as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("embedded.py")), LOOPBACK],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env={**os.environ, **env, **own},
                start_new_session=True,  # so that after Ctrl-C it can still record that the run was stopped
            )
        self._is_up = False
        atexit.register(self._stop)
        assert self._process.stdout
        self.url = f"http://{LOOPBACK}:{self._process.stdout.readline().decode().strip()}/api"
        self.settings = {"PREFECT_API_URL": self.url, "PREFECT_API_AUTH_STRING": own["PREFECT_API_AUTH_STRING"]}

    def wait_until_up(self) -> bool:
        """Wait for the server to answer. False if it ends first, or takes too long."""
        try:
            httpx.get(f"{self.url}/health", trust_env=False, timeout=STARTUP_SECONDS).raise_for_status()
        except httpx.HTTPError:
            self._process.kill()
            return False
        note_ready(self._home)
        self._is_up = True
        return True

    def _stop(self) -> None:
        """One that is still starting ends by itself once it has, so there is no waiting for it."""
        assert self._process.stdin
        self._process.stdin.close()
        if self._is_up:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(STOPPING_SECONDS)
            self._process.kill()


class PrefectServer(Child):
    """A real server, which unlike the embedded one fires schedules. `env` points a client at it."""

    def __init__(self, home: Path, log: Path, env: Mapping[str, str] | None = None) -> None:
        with socket.create_server((LOOPBACK, 0)) as probe:
            port = probe.getsockname()[1]
        self.address = f"http://{LOOPBACK}:{port}"
        self.url = f"{self.address}/api"
        self._home, self.password_file = home, password_file(home)
        home.mkdir(parents=True, exist_ok=True)
        self.env = own_settings(home) | {
            "PREFECT_HOME": str(home),
            "PREFECT_PROFILES_PATH": str(home / "profiles.toml"),  # there is none, so no profile of the user's applies
            "PREFECT_PROFILE": "ephemeral",
            "PREFECT_API_URL": self.url,
            **unproxied(),
        }
        own = {
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": self.address,
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            # At the default of a minute, a slot just after start-up can pass before it is scheduled.
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10",
            "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
            "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(int(FLOW_RUNS_KEPT.total_seconds())),
            "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        }
        start = ["-m", "prefect", "server", "start", "--host", LOOPBACK, "--port", str(port), "--analytics-off"]
        super().__init__(start, log, self.env | own | dict(env or {}))

    def wait_until_up(self, stopping: threading.Event | None = None) -> bool:
        """Wait for the server to answer. False if it ends, takes too long, or `stopping` is set first."""
        stopping, deadline = stopping or threading.Event(), time.monotonic() + STARTUP_SECONDS
        with httpx.Client(trust_env=False, timeout=2) as client:
            while self.status is None and time.monotonic() < deadline and not stopping.wait(0.25):
                try:
                    if client.get(f"{self.url}/health").is_success:
                        note_ready(self._home)
                        return True
                except httpx.TransportError:
                    continue
        return False

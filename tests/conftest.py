import csv
import io
import json
import os
import shutil
import threading
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from playwright.sync_api import sync_playwright

from flows.engine.processes import PrefectServer
from flows.engine.runner import collect_rarely
from flows.terms.settings import Settings
from flows.workspace.create import create
from flows.workspace.sales.catalogue import current_catalogue
from flows.workspace.sales.intake import keep
from tests import servers

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def pytest_configure():
    collect_rarely()


@pytest.fixture
def page():
    """A page in real Chromium."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        yield page
        browser.close()


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API URL of one real Prefect server on loopback, as a user might run it: with no password."""
    home = tmp_path_factory.mktemp("prefect")
    quick = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "1"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flows.engine.processes.own_settings", lambda home: {})
        server = PrefectServer(home, home / "server.log", quick)
    try:
        assert server.wait_until_up(), server.log.read_text()
        yield server.url
    finally:
        server.stop()


def _real(server):
    try:
        with server() as running:
            yield running
    except servers.Absent as reason:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(reason))


@pytest.fixture(scope="session")
def mail():
    yield from _real(servers.dovecot)


@pytest.fixture(scope="session")
def database():
    yield from _real(servers.postgres)


@pytest.fixture
def outbox():
    yield from _real(servers.smtp)


@pytest.fixture(autouse=True)
def no_secrets(monkeypatch):
    """A developer's own notice URL must not be sent the tests' order sheets."""
    monkeypatch.delenv("SELLBY_NOTIFY", raising=False)
    monkeypatch.delenv("SELLBY_PASSWORD", raising=False)
    monkeypatch.delenv("SELLBY_MAIL_PASSWORD", raising=False)
    monkeypatch.delenv("SELLBY_NOW", raising=False)


@pytest.fixture
def till():
    """Makes a till's export, in which each item sells the same every day at 08:00, 11:00 and 14:00."""

    def export(first="2024-01-01", days=14, sold=None, header="date,time,item,quantity,price", form="%Y-%m-%d"):
        start = datetime.fromisoformat(first)
        rows = [
            f"{start + timedelta(day):{form}},{clock},{item},{units},2.00"
            for day in range(days)
            for item, by_period in (sold or {"Bun": (10, 6, 4), "Tart": (3, 2, 1)}).items()
            for clock, units in zip(("08:00", "11:00", "14:00"), by_period, strict=True)
        ]
        return "\n".join([header, *rows, ""]).encode()

    return export


@pytest.fixture
def shop(tmp_path, till):
    """A workspace that is ready to plan Monday 15 January 2024."""
    values = {"cost_ratio": 0.4, "periods": "10:00,13:00", "runs": 100, "demand": "stationary", "timezone": "UTC"}
    workspace = create(tmp_path / "shop", Settings().changed(values), values)
    keep(workspace, io.BytesIO(till()), "january.csv", workspace.settings())
    current_catalogue(workspace)
    return workspace


@pytest.fixture
def until():
    """Waits for something to become true, and gives it."""

    def wait(check, seconds=120):
        deadline = datetime.now(UTC) + timedelta(seconds=seconds)
        while not (found := check()):
            assert datetime.now(UTC) < deadline, "it never happened"
            time.sleep(0.1)
        return found

    return wait


@pytest.fixture
def receiver():
    """A local web hook: `url` is its Apprise URL, `got` the notices, and `status` its answer."""

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            server.got.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *line):
            pass

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.got, server.status, server.url = [], 200, f"json://me:hunter2@127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def drop(shop):
    """Put a file in the inbox as if some seconds ago."""

    def put(name, content, age=60):
        path = shop.inbox / name
        path.write_bytes(content)
        os.utime(path, (time.time() - age,) * 2)
        return path

    return put


@pytest.fixture
def table():
    return lambda path: list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))

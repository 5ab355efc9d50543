"""A Prefect server that wants a password, stops, or is not sellby's to touch."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest

from flows.engine.processes import PrefectServer
from flows.workspace.runs import folders

pytestmark = pytest.mark.journey

# The run waits at its first step until it is told to go on.
HELD = """
import sys, flows.nightly as nightly, sellby.cli as cli
take_in = nightly.take_in
nightly.take_in = lambda *given: (print("held", flush=True), input(), take_in(*given))[-1]
sys.exit(cli.main())
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """As `serve` starts it. The last test stops it."""
    home = tmp_path_factory.mktemp("own")
    server = PrefectServer(home, home / "server.log")
    assert server.wait_until_up(), server.log.read_text()
    yield server
    server.stop()


@pytest.fixture
def sellby(tmp_path):
    (tmp_path / "home").mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}

    def start(*arguments, code=None):
        command = [sys.executable, *(["-c", code] if code else ["-m", "sellby"]), *arguments]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(command, env=environment | {"PREFECT_HOME": str(tmp_path / "home")}, text=True, **pipes)

    return start


def profile(tmp_path, **settings):
    lines = "".join(f'{name} = "{value}"\n' for name, value in settings.items())
    (tmp_path / "home" / "profiles.toml").write_text(f'active = "mine"\n[profiles.mine]\n{lines}')


def test_the_server_that_serve_starts_has_a_password_and_no_foreign_origins(server):
    assert httpx.post(f"{server.url}/flow_runs/filter", trust_env=False).status_code == 401
    asking = {"Origin": "http://other.example", "Access-Control-Request-Method": "POST"}
    assert (
        "access-control-allow-origin"
        not in httpx.options(f"{server.url}/flow_runs/filter", headers=asking, trust_env=False).headers
    )
    assert server.password_file.stat().st_mode & 0o077 == 0
    assert (
        server.password_file.read_text().strip() not in httpx.get(f"{server.address}/ui-settings", trust_env=False).text
    )


@pytest.mark.parametrize("command", [["plan"], ["serve", "--port", "0"]])
def test_a_profiles_server_is_used_and_its_missing_password_is_one_line(server, sellby, shop, tmp_path, command):
    profile(tmp_path, PREFECT_API_URL=server.url)
    process = sellby(*command, shop.root)
    (line,) = [line for line in process.communicate(timeout=120)[1].splitlines() if not line.startswith("...")]
    assert process.returncode == 2 and "PREFECT_API_AUTH_STRING" in line


def test_the_embedded_server_leaves_the_users_newer_database_alone(sellby, shop, tmp_path):
    theirs = tmp_path / "home" / "prefect.db"
    with closing(sqlite3.connect(theirs)) as database, database:
        database.execute("CREATE TABLE alembic_version AS SELECT 'from the future' AS version_num")
    before = theirs.read_bytes()
    process = sellby("plan", shop.root)
    assert "Bun" in process.communicate(timeout=170)[0] and theirs.read_bytes() == before
    assert next(iter(folders.plans(shop))).flow_run


def api_of(server):
    password = tuple(server.env["PREFECT_API_AUTH_STRING"].split(":"))
    return httpx.Client(base_url=server.url, auth=password, trust_env=False, timeout=30)


def test_old_flow_runs_are_forgotten(server, until, tmp_path):
    """The API cannot make a run that ended long ago, so a second server is started on an aged copy of the database."""
    with api_of(server) as api:
        flow, ages = api.post("/flows/", json={"name": "old"}).json()["id"], {}
        for days in (59, 61, 100):
            run = api.post("/flow_runs/", json={"flow_id": flow, "state": {"type": "COMPLETED"}}).json()["id"]
            api.post("/artifacts/", json={"key": "orders", "data": "x", "flow_run_id": run}).raise_for_status()
            ages[run] = f"{datetime.now(UTC) - timedelta(days):%Y-%m-%d %H:%M:%S.%f}"
    with (
        closing(sqlite3.connect(server.log.with_name("prefect.db"), 30)) as live,
        closing(sqlite3.connect(tmp_path / "prefect.db")) as copy,
    ):
        live.backup(copy)
        with copy:
            copy.executemany("UPDATE flow_run SET end_time = ? WHERE id = ?", [each[::-1] for each in ages.items()])
    later = PrefectServer(tmp_path, tmp_path / "server.log", {"PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": "2"})
    try:
        assert later.wait_until_up(), later.log.read_text()
        with api_of(later) as api:
            until(lambda: [api.post(f"/{kind}/count", json={}).json() for kind in ("flow_runs", "artifacts")] == [1, 1])
            assert api.get(f"/flow_runs/{next(iter(ages))}").is_success
    finally:
        later.stop()


def test_a_server_that_stops_in_mid_run_costs_only_a_warning(server, sellby, shop, tmp_path):
    profile(tmp_path, PREFECT_API_URL=server.url, PREFECT_API_AUTH_STRING=server.env["PREFECT_API_AUTH_STRING"])
    process = sellby("plan", shop.root, code=HELD)
    assert process.stdout.readline() == "held\n"
    frozen = psutil.Process(server._watchdog.pid).children(recursive=True)
    for each in frozen:
        each.suspend()  # which is worse than gone, since each request then waits
    try:
        sheet, said = process.communicate("\n", timeout=120)
    finally:
        for each in frozen:
            each.kill()
    assert "stopped" in str(next(iter(folders.plans(shop))).remark)
    assert process.returncode == 0 and "Bun" in sheet and "Prefect server stopped" in said and "Traceback" not in said

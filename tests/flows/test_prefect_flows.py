"""The Prefect flow, on a real server and on a real Dask cluster."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest
from distributed import Client

from sellby.cli import main
from tests.synthetic import lines

pytestmark = pytest.mark.journey

SAMPLES = Path(__file__).parents[2] / "sample_data"
TABLES = ("orders.csv", "profits.csv", "fits.csv", "additivity.csv", "sensitivity.csv", "schedule.csv", "plan.json")
SMALL_CHUNKS = "import flows.engine.runner as r; r.CHUNK = 20"
SMALL_GROUPS = "from flows.chain import groups as g, reading as r; g.FEWEST_SERIES = g.FEWEST_STORES = 2; r.LARGE = 0"


def start(prefect_server, tmp_path, *arguments, patience=30, first="pass"):
    environment = os.environ | {"PREFECT_HOME": str(tmp_path / "prefect")}
    environment |= {"PREFECT_API_URL": prefect_server} if prefect_server else {}
    setup = f"import flows.engine.cluster as c, sellby.cli; c.PATIENCE = {patience}; {first}"
    code = f"{setup}; raise SystemExit(sellby.cli.main())"
    command = [sys.executable, "-c", code, "plan", *map(str, arguments), "--out", tmp_path / "flow"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def assert_same_as_direct(tmp_path, *arguments, tables=TABLES):
    assert main(["plan", *map(str, arguments), "--direct", "--workers", "1", "--out", str(tmp_path / "direct")]) == 0
    for name in tables:
        assert (tmp_path / "flow" / name).read_text("utf-8") == (tmp_path / "direct" / name).read_text("utf-8"), name


def test_the_flow_has_a_task_per_step_and_leaves_the_orders(prefect_server, tmp_path):
    arguments = SAMPLES / "bakery_sales.csv", "--items", SAMPLES / "bakery_items.xlsx"
    run = start(prefect_server, tmp_path, *arguments)
    assert "Baguette" in run.communicate(timeout=120)[0]
    assert_same_as_direct(tmp_path, *arguments)

    artifact = httpx.get(f"{prefect_server}/artifacts/sellby-orders/latest", trust_env=False).json()
    assert "Baguette" in artifact["data"]
    wanted, found = {"ingest", "terms", "history", "fit", "additivity", "plan", "report"}, set()
    for _ in range(100):  # the server records task runs a moment after they end
        query = {"flow_runs": {"id": {"any_": [artifact["flow_run_id"]]}}}
        found = {
            task["name"].split("-")[0]
            for task in httpx.post(f"{prefect_server}/task_runs/filter", json=query, trust_env=False).json()
        }
        if found == wanted:
            break
        time.sleep(0.2)
    assert found == wanted


def test_bad_input_in_the_flow_is_one_message(prefect_server, tmp_path):
    run = start(prefect_server, tmp_path, SAMPLES / "bakery_sales.csv")
    errors = [line for line in run.communicate(timeout=120)[1].splitlines() if not line.startswith("...")]
    assert (run.returncode, len(errors)) == (2, 2)  # a line for each of two reasons
    assert errors[0].startswith("sellby: No item can be planned")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback. The workers' folder is their own, and nothing restarts them."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *local]] + [
        [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local]
    ] * 2
    (tmp_path / "workers").mkdir()
    environment = os.environ | {"PREFECT_HOME": str(tmp_path / "workers"), "DO_NOT_TRACK": "1"}
    processes = [
        subprocess.Popen(each, cwd=tmp_path / "workers", env=environment, stderr=subprocess.DEVNULL)
        for each in commands
    ]
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield address, client, {process.pid: process for process in processes}
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(prefect_server, cluster, tmp_path):
    address, client, processes = cluster
    pids, rng = client.run(os.getpid), np.random.default_rng(0)
    lines(rng.poisson(rng.uniform(3, 20, (60, 1, 1)), (60, 30, 3))).to_csv(tmp_path / "sales.csv", index=False)
    (tmp_path / "items.csv").write_text("item,shelf_life,lead_days\nitem 0001,3,1\nitem 0002,5,0\n")
    arguments = tmp_path / "sales.csv", "--items", tmp_path / "items.csv", "--days", 2
    arguments += "--price", 2, "--cost", 1, "--order-cost", 1, "--runs", 500

    run = start(prefect_server, tmp_path, *arguments, "--scheduler", address, first=SMALL_CHUNKS)
    while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
        assert run.poll() is None, run.communicate()
        time.sleep(0.05)
    processes[pids[busy[0]]].kill()
    output = run.communicate(timeout=240)
    assert run.returncode == 0, output
    assert len(client.nthreads()) == 1
    assert_same_as_direct(tmp_path, *arguments)


def test_a_chains_stores_are_read_planned_and_reported_on_the_workers(cluster, tmp_path, monkeypatch):
    address, _, processes = cluster
    (tmp_path / "sales").mkdir()
    for number in range(4):
        sales = lines(np.random.default_rng(number).poisson(9, (2, 30, 3))).assign(store=f"Shop {number}")
        sales.to_csv(tmp_path / "sales" / f"{number}.csv", index=False)
    arguments = tmp_path / "sales", "--price", 2, "--cost", 1, "--runs", 100
    # Were any of it done in the main process, this would stop it.
    barred = "import flows.chain.work as w, flows.ingest.by_store as b; "
    barred += "w.next_cycle = w.write_part = b.read_source = None"
    run = start(None, tmp_path, *arguments, "--scheduler", address, first=f"{SMALL_GROUPS}; {barred}")
    output = run.communicate(timeout=120)
    assert run.returncode == 0 and len(list((tmp_path / "flow" / "store_reports").iterdir())) == 4, output
    assert not any(psutil.Process(pid).children() for pid in processes)  # such as a Prefect server of a worker's own
    monkeypatch.setattr("flows.chain.groups.FEWEST_SERIES", 2)
    monkeypatch.setattr("flows.chain.groups.FEWEST_STORES", 2)
    assert_same_as_direct(tmp_path, *arguments)


@pytest.mark.parametrize(("lost", "flags"), [("workers", []), ("scheduler", ["--direct"])])
def test_a_cluster_that_is_lost_leaves_the_work_to_this_machine(prefect_server, cluster, tmp_path, lost, flags):
    address, client, processes = cluster
    rng = np.random.default_rng(0)
    lines(rng.poisson(rng.uniform(3, 20, (30, 1, 1)), (30, 30, 3))).to_csv(tmp_path / "sales.csv", index=False)
    arguments = tmp_path / "sales.csv", "--price", 2, "--cost", 1, "--runs", 100, "--days", 2
    run = start(prefect_server, tmp_path, *arguments, "--scheduler", address, *flags, patience=2)
    while not any(client.processing().values()):
        assert run.poll() is None, run.communicate()
        time.sleep(0.02)
    for process in list(processes.values())[1 if lost == "workers" else 0 :]:
        process.kill()
    said = run.communicate(timeout=120)[1]
    assert run.returncode == 0 and "finished on this machine" in said and "Traceback" not in said, said
    assert_same_as_direct(tmp_path, *arguments, tables=TABLES[:-1])


@pytest.mark.parametrize("module", ["flows.engine.prefect_runner", "flows.prefect_flows"])
def test_telemetry_is_off_before_prefect_loads(module):
    stop_at_prefect = "event == 'import' and args[0] == 'prefect' and os._exit('DO_NOT_TRACK' not in os.environ)"
    code = f"import sys, os; sys.addaudithook(lambda event, args: {stop_at_prefect}); import {module}; sys.exit(3)"
    environment = {name: value for name, value in os.environ.items() if name != "DO_NOT_TRACK"}
    assert subprocess.run([sys.executable, "-c", code], env=environment).returncode == 0

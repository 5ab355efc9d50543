"""A large chain in one command, on a real Dask scheduler with two workers on loopback: cluster.py [SERIES]"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from measure import SELLBY, chain_sales, moments

ITEMS, STORES_A_FILE, DAYS = 100, 10, 365
MOST_SHARE, MOST_MEGABYTES = 0.15, 1000  # the main process's targets


def write_folder(folder: Path, series: int) -> None:
    """Synthetic sales, in a Parquet file for every ten stores."""
    folder.mkdir()
    size, stamps = ITEMS * STORES_A_FILE, np.array(moments(DAYS), "datetime64[s]")
    store, item = np.divmod(np.tile(np.arange(size), len(stamps)), ITEMS)
    for number in range(series // size):
        stores = [f"store {number * STORES_A_FILE + each:05}" for each in range(STORES_A_FILE)]
        columns = {
            "timestamp": stamps.repeat(size),
            "store": pd.Categorical.from_codes(store, stores),
            "item": pd.Categorical.from_codes(item, [f"item {each}" for each in range(ITEMS)]),
            "quantity": chain_sales(size, DAYS, number).ravel(),
        }
        pd.DataFrame(columns).to_parquet(folder / f"region {number}.parquet")


def start_cluster(running: contextlib.ExitStack, folder: Path) -> tuple[str, list[psutil.Popen]]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local]
    processes = []
    for command in ([*dask, "scheduler", "--port", str(port), *local], worker, worker):
        processes.append(running.enter_context(psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)))
        running.callback(processes[-1].kill)
    time.sleep(8)
    return address, processes


def main(series: int) -> int:
    with contextlib.ExitStack() as running:
        folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
        os.environ |= {"OPENBLAS_NUM_THREADS": "1", "PREFECT_HOME": str(folder / "prefect"), "DO_NOT_TRACK": "1"}
        write_folder(folder / "sales", series)
        address, cluster = start_cluster(running, folder)
        costs, began = ["--price", "2", "--cost", "0.8", "--order-cost", "1"], time.perf_counter()
        plan = psutil.Popen(
            [SELLBY, "plan", "sales", *costs, "--scheduler", address], cwd=folder, stdout=subprocess.DEVNULL
        )
        seconds, peaks = {}, {}
        while plan.poll() is None:
            with contextlib.suppress(psutil.Error):
                for process in (plan, *cluster, *plan.children(recursive=True)):
                    seconds[process.pid] = sum(process.cpu_times()[:2])
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss / 1e6)
            time.sleep(0.1)
        took, planned = time.perf_counter() - began, len(pd.read_csv(folder / "out" / "schedule.csv"))
        share, files = seconds[plan.pid] / sum(seconds.values()), (folder / "out").rglob("*.*")
        print(
            f"{planned:,} series in {took:.0f} s; {sum(path.stat().st_size for path in files) / 1e6:,.0f} MB written."
        )
        print("| Process | Processor time | Peak memory |\n|---|---|---|")
        names = {plan.pid: "Main", cluster[0].pid: "Scheduler"} | {each.pid: "Worker" for each in cluster[1:]}
        for pid, used in seconds.items():
            if used >= 1:
                print(f"| {names.get(pid, 'Prefect server')} | {used:.0f} s | {peaks[pid]:,.0f} MB |")
        print(f"The main process took {share:.1%} of the processor time.")
        return int(planned < series or share > MOST_SHARE or peaks[plan.pid] > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 100_000))

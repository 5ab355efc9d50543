import os
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest

from flows.workspace.runs import folders
from sellby.web import schedule

pytestmark = pytest.mark.journey


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def alive(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(lives, processes))


def test_one_run_catches_up_and_then_the_schedule_fires(shop, serve, prefect_server, receiver, until, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    monkeypatch.setenv("SELLBY_NOTIFY", receiver.url)
    os.utime(shop.config, (time.time() - 3 * 86400,) * 2)
    began = datetime.now(UTC)
    process = serve(shop, "--cron", "* * * * * */5", "--timezone", "Asia/Tokyo")

    def completed():
        wanted = {"flows": {"name": {"any_": ["sellby-nightly"]}}, "sort": "EXPECTED_START_TIME_ASC"}
        found = httpx.post(f"{prefect_server}/flow_runs/filter", json=wanted, trust_env=False).json()
        found = [run for run in found if run["parameters"] == {"folder": str(shop.root)}]
        done = [run for run in found if run["state_name"] == "Completed"]
        return any(run["auto_scheduled"] for run in done) and found

    flow_runs = until(completed)
    missed = [run for run in flow_runs if not run["auto_scheduled"]]
    assert len(missed) == 1 and datetime.fromisoformat(missed[0]["expected_start_time"]) > began - timedelta(seconds=5)
    assert {(run.trigger, run.first_day, run.started[-6:]) for run in folders.plans(shop)} == {
        ("schedule", "2024-01-15", "+09:00")
    }
    assert (shop.latest / "orders.csv").exists() and receiver.got[0]["title"] == "shop: order sheet for 2024-01-15"
    children = descendants(process)
    process.kill()
    until(lambda: not alive(children))
    assert not [log for log in [process.log, *shop.private.rglob("*.log")] if "hunter2" in log.read_text()]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_leaves_no_process_behind(shop, serve, until, number):
    process = serve(shop)
    with shop.lock("run"):  # holds the page's run back, so that it is there to be stopped
        httpx.post(f"{process.url}/run", trust_env=False, timeout=60)
        children = until(lambda: len(found := descendants(process)) >= 4 and found)
        assert any("prefect server start --host 127.0.0.1" in " ".join(child.cmdline()) for child in children)
        process.send_signal(number)
        assert process.wait(60) == (-number if number == signal.SIGKILL else 0)
        until(lambda: not alive(children), 30 if number == signal.SIGKILL else 0)
    assert "Traceback" not in process.log.read_text()


def test_a_workspace_is_served_once(shop):
    with shop.lock("serve"):
        second = subprocess.run([sys.executable, "-m", "sellby", "serve", shop.root], capture_output=True, text=True)
    assert second.returncode == 2 and "served already" in second.stderr


def test_a_new_time_needs_no_restart(shop, serve, prefect_server, until, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    process = serve(shop)

    def schedules():
        found = httpx.post(f"{prefect_server}/deployments/filter", trust_env=False).json()
        own = [each for each in found if each["parameters"] == {"folder": str(shop.root)}]
        return [each["schedule"]["cron"] for deployment in own for each in deployment["schedules"] if each["active"]]

    until(lambda: schedules() == ["0 3 * * *"])
    httpx.post(f"{process.url}/settings", data={"cron": "04:15"}, trust_env=False, timeout=60)
    until(lambda: schedules() == ["15 4 * * *"])


def test_a_run_from_the_page_without_the_server_is_direct_and_says_so(web, until):
    web.post("/run")
    assert "was made directly" in until(lambda: (page := web.get("/run")).url.path == "/" and page.text)


def test_a_slot_that_prefect_lets_pass_is_planned_directly(shop, until, monkeypatch):
    monkeypatch.setattr(schedule, "GRACE", 0.2)
    os.utime(shop.config, (time.time() - 3 * 86400,) * 2)
    with schedule.standing_in(shop, schedule.Schedule(shop, shop.settings())):
        run = until(lambda: next(iter(folders.plans(shop)), None))
    assert run.trigger == "schedule" and "made directly" in str(run.remark)

"""Many nights on a fast clock, with feeds, edits and uploads, killed at random moments.

    python -m tests.soak NIGHTS [--seed N] [--prefect]

Each day's pages and each night's run have a process of their own, which SIGKILL may end. What is then done is what
people and `serve` would do: send again whatever got no answer, and catch up with the missed slot. The sales are
synthetic. With --prefect, each run is a flow run on a server like the one that `serve` starts.
"""

import argparse
import contextlib
import gc
import json
import multiprocessing
import os
import random
import tempfile
import time
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from unittest import mock

import psutil
from fastapi.testclient import TestClient

from flows.engine import retries
from flows.engine.processes import PrefectServer
from flows.nightly import run_workspace
from flows.terms.settings import Settings
from flows.workspace.backup import back_up, recover
from flows.workspace.config import save_feed
from flows.workspace.create import create
from flows.workspace.ledger.counts import counts_between
from flows.workspace.ledger.database import reading
from flows.workspace.runs import folders
from flows.workspace.sales.reading import read_all
from sellby.web.app import create_app
from sellby.web.forms import field_of
from sellby.web.shop import Shop
from tests import servers
from tests.ledgers import read_changes, read_terms

FIRST_DAY, HISTORY = date(2024, 1, 1), 14
TOKEN = "a token for the soak"
KILLED, BROKEN = 0.4, 0.06  # the shares of processes that are killed, and of nights on which something is out of order
PRELOADED = ["tests.soak", "flows.workspace.feeds.database", "apprise"]


def pages_of(workspace):
    return TestClient(create_app(Shop(workspace, workspace.settings())), "http://127.0.0.1:8000")


def a_day(workspace, day, export, left, told):
    """Each thing that the pages say is saved is `told`, a line each."""
    os.environ["SELLBY_NOW"] = f"{day}T19:00"
    web, bun = pages_of(workspace), field_of("Bun")
    posts = {
        "upload": ("/upload", {"content": export, "headers": {"Authorization": f"Bearer {TOKEN}"}}),
        "close": ("/close", {"data": {"of": "Script", "day": str(day), f"left_over-{bun}": str(left)}}),
        "change": ("/week", {"data": {"of": "Script", f"q-{bun}-{day + timedelta(2)}": str(100 + left)}}),
        "item": ("/items/edit?item=Bun", {"data": {"supplier": f"Mill {day}"}}),
    }
    for name, (path, request) in posts.items():
        if web.post(path, **request, follow_redirects=False).status_code in (200, 303):
            with told.open("a") as file:
                file.write(f"{name} {day} {left}\n")


def a_night(workspace, slot, prefect_env):
    os.environ["SELLBY_NOW"], retries.PAUSES = slot.isoformat(), (0, 0)
    with contextlib.suppress(ValueError):  # it has been recorded and sent
        if prefect_env is None:
            run_workspace(workspace, "schedule", scheduled=slot)
        elif folders.met_until(workspace, slot + timedelta(hours=1)) < slot:
            from flows.prefect_flows import run_as_flow

            run_as_flow(workspace, "schedule", lambda settings: settings, lambda progress: None)


class Soak:
    def __init__(self, root, seed, mail, database, outbox, server):
        self.rng, self.mail, self.outbox, self.server = random.Random(seed), mail, outbox, server
        self.user, self.told = f"soak{seed}", root / "told"
        self.sold, self.late, self.counts, self.seconds = Counter(), [], Counter(), {}
        values = {"cost_ratio": 0.4, "runs": 100, "timezone": "UTC", "keep_runs": 30, "notify": [outbox.url]}
        self.workspace = create(root / "shop", Settings().changed(values), values)
        self.connection, query = database.with_sales(self.user)
        script = {"name": "Script", "kind": "upload", "token": TOKEN, "store": "Script"}
        for feed in (mail.feed(self.user, store="Mail"), query | {"store": "Office"}, script):
            save_feed(self.workspace, feed["name"], feed)
        self.told.touch()
        self.processes = multiprocessing.get_context("forkserver")
        self.processes.set_forkserver_preload([*PRELOADED, *(["flows.prefect_flows"] if server else [])])
        self.web = pages_of(self.workspace)

    def lines(self, store, days):
        for day in days:
            for item, hour in ((item, hour) for item in ("Bun", "Tart") for hour in (8, 11, 14)):
                self.sold[store, day] += (units := self.rng.randint(1, 12))
                yield f"{day} {hour:02}:00", item, units

    def export(self, store, days):
        return "".join(
            [
                "date,item,quantity,price\n",
                *(f"{when},{item},{units},2\n" for when, item, units in self.lines(store, days)),
            ]
        ).encode()

    def trade(self, days, *, all_in):
        """A tenth of the office's sales come up to three days late."""
        self.mail.deliver(self.user, {f"sales {days[-1]}.csv": self.export("Mail", days)})
        for line in self.lines("Office", days):
            delay = timedelta(self.rng.randint(1, 3) if self.rng.random() < 0.1 else 0)
            self.late.append((date.fromisoformat(line[0][:10]) + delay, line))
        for entry in [entry for entry in self.late if entry[0] <= days[-1] or all_in]:
            self.connection.execute("INSERT INTO sales VALUES (%s, %s, %s, 2)", entry[1])
            self.late.remove(entry)
        return self.export("Script", days)

    def until_whole(self, work, *arguments):
        """A kill may come at any moment of the time that this work last took."""
        while True:
            process, began = self.processes.Process(target=work, args=arguments), time.monotonic()
            process.start()
            kills = work in self.seconds and self.rng.random() < KILLED
            process.join(self.rng.random() * self.seconds[work] if kills else 600)
            if process.exitcode is not None:
                assert process.exitcode == 0
                self.seconds[work] = time.monotonic() - began
                return
            assert kills, "it hung"
            process.kill()
            process.join()
            self.counts["kills"] += 1
            self.check_entries()

    def check_entries(self):
        told, changes = [line.split() for line in self.told.read_text().splitlines()], read_changes(self.workspace)
        with reading(self.workspace) as ledger:
            for name, day, left in ((name, date.fromisoformat(day), int(left)) for name, day, left in told):
                if name == "close":
                    assert counts_between(ledger, day, day)[("Script", "Bun"), day].left_over == left
                elif name == "change":
                    assert changes["Script", "Bun", day + timedelta(2)] == 100 + left
        if items := [day for name, day, _ in told if name == "item"]:
            assert read_terms(self.workspace)["", "bun"]["supplier"] >= f"Mill {items[-1]}"
        self.counts["entries"] = len({(name, day) for name, day, _ in told if name != "upload"})

    def night(self, number, is_last):
        day, workspace = FIRST_DAY + timedelta(HISTORY + number), self.workspace
        days = [day] if number else [FIRST_DAY + timedelta(each) for each in range(HISTORY + 1)]
        os.environ["SELLBY_NOW"] = f"{day}T19:00"
        self.until_whole(a_day, workspace, day, self.trade(days, all_in=is_last), self.rng.randint(0, 5), self.told)
        assert f"upload {day}" in self.told.read_text()
        settings, notices = workspace.config.read_text(), len(self.outbox.got)
        fault = self.rng.choice(["feed", "settings"]) if number and not is_last and self.rng.random() < BROKEN else ""
        broken = {"feed": settings.replace("hunter2", "hunter3"), "settings": f'calendar = "lost.csv"\n{settings}'}
        workspace.config.write_text(broken.get(fault, settings))
        os.utime(workspace.config, (0, 0))  # no slot counts as missed from before the settings were written
        slot = datetime(day.year, day.month, day.day, 3, tzinfo=UTC) + timedelta(1)
        os.environ["SELLBY_NOW"] = slot.isoformat()
        self.until_whole(a_night, workspace, slot, self.server and self.server.env)
        workspace.config.write_text(settings)
        run = folders.last_run(workspace)
        assert timedelta() <= run.start - slot < timedelta(minutes=10) and run.state == (
            "failed" if fault == "settings" else "done"
        ), run
        assert len(self.outbox.got) > notices and run.notice == folders.SENT
        if run.state == "done":
            assert workspace.latest.resolve().name == run.name and run.first_day == str(slot.date())
            assert ("failed" in " ".join(map(str, run.warnings))) == (fault == "feed"), run.warnings
        self.counts[f"{fault} faults" if fault else "plain nights"] += 1
        del self.outbox.got[:]
        assert all(self.web.get(path).status_code == 200 for path in ("/", "/counter", "/close", "/savings", "/sales"))

    def check_sales(self, workspace):
        lines = read_all(workspace, workspace.settings()).lines
        found = lines.groupby(["store", lines["day"].dt.date], observed=True)["quantity"].sum()
        wrong = set(found.to_dict().items()) ^ set(self.sold.items())
        assert not wrong, wrong

    def sizes(self, number):
        gc.collect()
        sizes = {"night": number + 1, "run seconds": round(self.seconds[a_night], 1)}
        sizes["pages MB"] = psutil.Process().memory_info().rss // 10**6
        if self.server:
            family = psutil.Process(self.server._watchdog.pid).children(recursive=True)
            sizes["Prefect MB"] = sum(each.memory_info().rss for each in family) // 10**6
            sizes["its database MB"] = round(
                (self.workspace.private / "prefect" / "prefect.db").stat().st_size / 1e6, 1
            )
        return sizes


def soak(nights, seed, with_prefect):
    with contextlib.ExitStack() as running:
        running.enter_context(mock.patch.dict(os.environ))
        root, server = Path(running.enter_context(tempfile.TemporaryDirectory())), None
        real = [running.enter_context(each()) for each in (servers.dovecot, servers.postgres, servers.smtp)]
        if with_prefect:
            # Events are kept for a week of real time, which on this clock is about a minute.
            fast = {
                "PREFECT_SERVER_EVENTS_RETENTION_PERIOD": "PT60S",
                "PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": "20",
            }
            server = PrefectServer(root / "shop" / ".sellby" / "prefect", root / "prefect.log", fast)
            running.callback(server.stop)
            assert server.wait_until_up()
            os.environ.update(server.env)
        shop = Soak(root, seed, *real, server)
        for number in range(nights):
            shop.night(number, is_last=number == nights - 1)
            if (number + 1) % 25 == 0:
                print(json.dumps(shop.sizes(number)), flush=True)
        shop.check_entries()
        shop.check_sales(shop.workspace)
        back_up(shop.workspace, root / "backup.zip", print)
        shop.check_sales(recover(root / "backup.zip", root / "again"))
        print(json.dumps(shop.counts))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("nights", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--prefect", action="store_true")
    options = parser.parse_args()
    from tests import soak as importable  # the processes must find its functions by name

    importable.soak(options.nights, options.seed, options.prefect)

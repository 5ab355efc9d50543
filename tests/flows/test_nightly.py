import base64
import errno
import itertools
import os
import shutil
import subprocess
import sys
import threading
from datetime import UTC, date, datetime, timedelta

import pytest

from flows.engine.progress import PlainLines
from flows.history.daily import DailySales
from flows.history.records import read_records
from flows.nightly import run_workspace
from flows.reports.saved_plan import SavedPlan
from flows.text.errors import InputError
from flows.workspace.folder import Workspace
from flows.workspace.runs import folders
from flows.workspace.runs.freshness import freshness
from flows.workspace.sales.reading import read_all


def configure(shop, line):
    shop.config.write_text(f"{shop.config.read_text()}{line}\n")


def test_a_run_takes_in_the_inbox_plans_the_next_day_and_moves_latest(shop, till, drop, table):
    first = run_workspace(shop, "command")
    drop("monday.csv", till("2024-01-15", 1))
    second = run_workspace(shop, "command")
    assert (first.run.first_day, second.run.first_day) == ("2024-01-15", "2024-01-16")
    assert shop.latest.resolve() == second.folder and not os.path.isabs(os.readlink(shop.latest))
    assert table(first.folder / "orders.csv")[0]["cycle_start"] == "2024-01-15"
    assert str(second.plan.warnings[0]).startswith("Stale sales: the last is from Monday 15 January 2024")
    assert "Stale sales" in (shop.latest / "report.html").read_text()
    assert not list(shop.inbox.iterdir())


def test_the_previous_plan_is_scored_against_the_sales_since(shop, till, drop, table):
    configure(shop, "max_orders = 1")
    first = run_workspace(shop, "command")
    assert first.run.score is None
    stocked = SavedPlan(first.folder).find("Bun").rule.first_order
    drop("monday.csv", till("2024-01-15", 1, {"Bun": (5, 5, 5), "Tart": (3, 2, 50)}))
    second = run_workspace(shop, "command")
    bun, tart = table(second.folder / "score.csv")
    assert (bun["run"], bun["demand"], float(bun["wasted"])) == (first.run.name, "15", stocked - 15)
    assert float(bun["profit"]) == pytest.approx(2 * 15 - 0.8 * stocked)
    assert float(tart["lost"]) == 55 - float(tart["first_order"])
    assert second.run.score["profit"] == pytest.approx(float(bun["profit"]) + float(tart["profit"]))


def test_a_weekly_plan_is_scored_once_its_week_is_over_and_answers_until_then(shop, till, drop, table):
    shop.config.write_text(shop.config.read_text().replace('periods = "10:00,13:00"', 'cycle = "week"'))
    drop("december.csv", till("2023-12-04", 28))
    first = run_workspace(shop, "command")
    drop("part.csv", till("2024-01-15", 3))
    midweek = run_workspace(shop, "command")
    assert (midweek.run.first_day, midweek.run.score) == ("2024-01-22", None)
    assert folders.plan_for(shop, date(2024, 1, 18), "Bun").path.parent == first.folder
    drop("rest.csv", till("2024-01-18", 4))
    bun, _ = table(run_workspace(shop, "command").folder / "score.csv")
    assert (bun["run"], bun["cycle_start"], bun["demand"]) == (first.run.name, "2024-01-15", "140")


@pytest.mark.parametrize(
    ("moment", "not_before", "warning"),
    [
        ("2024-01-14 22:00", date(2024, 1, 15), None),
        ("2024-01-15 03:00", date(2024, 1, 15), None),
        ("2024-01-15 22:00", date(2024, 1, 16), None),  # the shop has closed, so today's plan is no use
        ("2024-01-18 03:00", date(2024, 1, 18), "4 days ago. This plan knows nothing of the days since"),
        ("2024-03-01 03:00", None, "47 days ago. This plan follows on from then and is not for today"),
        ("2024-01-10 03:00", None, "4 days from now"),
    ],
)
def test_which_day_is_planned(shop, moment, not_before, warning):
    settings = shop.settings()
    found = freshness(
        read_records(DailySales.of(read_all(shop, settings)), settings), settings, datetime.fromisoformat(moment)
    )
    assert found.not_before == not_before
    assert warning in str(found.warnings[0]) if warning else not found.warnings


def test_a_slot_is_dated_in_the_shops_time_zone_and_slots_already_met_are_skipped(shop, till, drop):
    shop.config.write_text(shop.config.read_text().replace('"UTC"', '"Pacific/Kiritimati"'))
    slot = datetime.now(UTC) + timedelta(seconds=30)
    there = slot + timedelta(hours=14)
    drop("recent.csv", till(str(there.date() - timedelta(16)), 14))
    run = run_workspace(shop, "schedule", scheduled=slot).run
    assert run.first_day == str(there.date() + timedelta(there.hour >= 14))
    assert run_workspace(shop, "schedule", scheduled=slot - timedelta(days=1)) is None
    assert run_workspace(shop, "schedule", scheduled=slot) is None


def test_runs_take_turns(shop, until):
    said = []
    second = threading.Thread(target=lambda: run_workspace(shop, "page", listener=PlainLines(said.append)))

    def start_second(step):
        if step == "ingest":
            second.start()
            until(lambda: said)
        if step == "report":
            assert said == ["waiting for another run to finish"]

    run_workspace(shop, "command", listener=PlainLines(start_second))
    second.join()
    assert [(run.trigger, run.state) for run in folders.past_runs(shop)] == [("page", "done"), ("command", "done")]


def test_only_so_many_runs_are_kept_if_asked(shop):
    configure(shop, "keep_runs = 1")
    run_workspace(shop, "command")
    assert [run_workspace(shop, "command").run.name] == os.listdir(shop.runs)


def check_intact_and_recovers(shop):
    assert len(SavedPlan(shop.latest).names) == 2 and (shop.latest / "report.html").exists()
    assert run_workspace(shop, "command").run.first_day == "2024-01-16"
    assert read_all(shop, shop.settings()).lines["quantity"].sum() == 15 * 26
    assert not [path for path in shop.root.rglob(".*") if path.name.startswith((".running", ".latest"))]


KILLER = """
import itertools, os, shutil, signal, sys
from pathlib import Path
from flows.workspace.folder import Workspace
from flows.nightly import run_workspace

for nth in itertools.count():
    root, moves = Path(shutil.copytree(sys.argv[1], f"{sys.argv[1]}-{nth}", symlinks=True)), itertools.count()

    def die(event, arguments):
        lasting = event == "os.rename" and (".running" not in str(arguments[1]) or "orders.csv" in str(arguments[1]))
        if (lasting or (event == "os.remove" and "inbox" in str(arguments[0]))) and next(moves) == nth:
            os.kill(os.getpid(), signal.SIGKILL)

    if not os.fork():
        sys.addaudithook(die)
        run_workspace(Workspace(root), "command")
        os._exit(0)
    if os.wait()[1] != signal.SIGKILL:
        break
"""


@pytest.mark.journey
def test_a_kill_before_any_change_to_the_folder_loses_nothing(shop, till, drop):
    run_workspace(shop, "command")
    drop("monday.csv", till("2024-01-15", 1))
    subprocess.run([sys.executable, "-c", KILLER, shop.root], check=True)
    copies = [Workspace(root) for root in sorted(shop.root.parent.glob("shop-*"))]
    assert len(copies) >= 7
    for copy in copies:
        check_intact_and_recovers(copy)
    assert [run.state for run in folders.past_runs(copies[0])] == ["done", "interrupted", "done"]


def test_a_disk_that_fills_at_any_point_loses_nothing(shop, till, drop, monkeypatch, receiver):
    configure(shop, f'notify = "{receiver.url}"')
    good = run_workspace(shop, "command").run.name
    drop("monday.csv", till("2024-01-15", 1))
    for room in (0, 2, 4, 12, 26):
        copy, writes = Workspace(shutil.copytree(shop.root, shop.root.with_name(str(room)), True)), itertools.count()

        def fsync(descriptor, writes=writes, room=room):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with monkeypatch.context() as full, pytest.raises(OSError, match="No space left"):
            full.setattr(os, "fsync", fsync)
            run_workspace(copy, "command")
        assert copy.latest.resolve().name == good
        assert "No space left" in receiver.got[-1]["message"]
        check_intact_and_recovers(copy)


def test_the_notice_carries_the_order_sheet_and_no_file_holds_its_password(shop, receiver):
    configure(shop, f'notify = ["{receiver.url}"]\npassword = "hunter2"')
    finished = run_workspace(shop, "command")
    (notice,) = receiver.got
    assert notice["title"] == "shop: order sheet for 2024-01-15"
    assert notice["message"].startswith("Warning: Stale sales") and "Bun" in notice["message"]
    assert base64.b64decode(notice["attachments"][0]["base64"]) == (shop.latest / "orders.xlsx").read_bytes()
    assert not [path for path in finished.folder.iterdir() if b"hunter2" in path.read_bytes()]
    assert "hunter2" not in repr(shop.settings())


def test_a_refused_notice_is_recorded_and_costs_no_plan(shop, receiver):
    configure(shop, f'notify = "{receiver.url}"')
    receiver.status = 500
    run_workspace(shop, "command")
    run = folders.last_run(shop)
    assert run.state == "done" and "not sent" in str(run.notice) and "hunter2" not in str(run.notice)


def test_even_broken_settings_are_sent_as_a_failure(shop, receiver):
    configure(shop, f'notify = "{receiver.url}"\ncycle = week')
    with pytest.raises(InputError, match="not valid TOML"):
        run_workspace(shop, "command")
    assert (receiver.got[0]["type"], receiver.got[0]["title"]) == ("failure", "shop: no new order sheet")
    assert "not valid TOML" in str(folders.last_run(shop).error)

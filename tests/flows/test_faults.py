"""What an unattended shop will meet, short of Prefect and Dask."""

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from flows.nightly import run_workspace
from flows.reports.files import Table
from flows.reports.spreadsheet import Book
from flows.workspace.runs import folders, notices
from sellby.cli import main


@pytest.mark.parametrize(
    ("url", "limit"),
    [
        (f"discord://{'1' * 18}/{'a' * 64}", 2000),
        ("tgram://123456789:abcdefg_hijklmnop/12345", 4096),
        (f"twilio://AC{'a' * 32}:{'b' * 32}@+15550000001/+15550000002", 1600),
    ],
)
@pytest.mark.parametrize("items", [14, 2000])
def test_a_notice_is_split_by_the_services_limit_into_a_few_messages(shop, monkeypatch, url, limit, items):
    sent = []

    def send(service, body, title="", **rest):
        sent.append(f"{title}{body}")
        return True

    for service in notices._sender(url):
        monkeypatch.setattr(type(service), "send", send)
    monkeypatch.setenv("SELLBY_NOTIFY", url)
    text = "\n".join(
        f"Loaf-{number}: stock 72. {'At 10:00, with 40 or fewer left, top up to 54. ' * 4}" for number in range(items)
    )
    assert notices.send_failure(shop, text) == notices.SENT
    assert max(map(len, sent)) <= limit and len(sent) <= 3 * notices.MOST_MESSAGES
    assert "intact" in sent[-1] or "The rest is" in "".join(sent).replace("&nbsp;", " ")
    assert limit < 2000 or all(f"Loaf-{number}:" in "".join(sent) for number in range(14))


@pytest.mark.parametrize("held", ["orders.xlsx", "schedule.csv"])
def test_a_file_that_windows_holds_open_leaves_the_earlier_plan_whole(tmp_path, till, monkeypatch, capsys, held):
    def plan(days):
        (tmp_path / "sales.csv").write_bytes(till(days=days))
        return main(
            [
                "plan",
                str(tmp_path / "sales.csv"),
                "--cost",
                "1",
                "--direct",
                "--runs",
                "10",
                "--out",
                str(tmp_path / "out"),
            ]
        )

    def refuse(source, target, replace=Path.replace):
        if Path(target).name == held:
            raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    plan(14)
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    monkeypatch.setattr(Path, "replace", refuse)
    assert plan(15) == 2 and f"close {held}" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_without_links_latest_is_a_copy_and_old_runs_are_pruned(shop, monkeypatch):
    def refuse(*given, **named):
        raise OSError(1314, "A required privilege is not held by the client")

    shop.config.write_text(f"{shop.config.read_text()}keep_runs = 2\n")
    run_workspace(shop, "command")
    with monkeypatch.context() as windows:
        windows.setattr(os, "symlink", refuse)
        last = [run_workspace(shop, "command") for _ in range(3)][-1]
    assert (
        folders.read_run(shop.latest).name == last.run.name
        and not shop.latest.is_symlink()
        and len(folders.run_names(shop)) == 2
    )
    assert run_workspace(shop, "command").folder == shop.latest.resolve()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.text(st.characters(), max_size=50))
@example("Bun\uffff\ufffe\ud800\x0b")
@example("🥐" * 40)
def test_any_name_gives_a_valid_workbook(name):
    book = Book()
    book.add_suppliers({name: Table([name], [[name]])})
    with zipfile.ZipFile(io.BytesIO(book.as_bytes())) as archive:
        parts = {part: ElementTree.fromstring(archive.read(part)) for part in archive.namelist()}
    assert len(parts["xl/workbook.xml"].find(".//{*}sheet").get("name").encode("utf-16-le")) <= 62


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "<r><t>x</t></r>", "https://example.com", " a & b ", "007"])
def test_a_text_in_a_workbook_stays_that_text(text):
    book = Book()
    book.add("Items", Table([text], [[text]]))
    cells = [cell for (cell,) in load_workbook(io.BytesIO(book.as_bytes()))["Items"].rows]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(text, "s", None)] * 2


@pytest.mark.journey
def test_a_run_that_is_stuck_is_stopped_reported_and_frees_the_lock(shop, receiver):
    shop.config.write_text(f'{shop.config.read_text()}run_minutes = 0.02\nnotify = "{receiver.url}"\n')
    stuck = (
        "import time, flows.nightly as n, sellby.cli as c; n.read_records = lambda *given: time.sleep(600); c.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", stuck, "plan", shop.root, "--direct"], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 1 and "run_minutes" in done.stderr and "run_minutes" in receiver.got[0]["message"]
    assert folders.last_run(shop).state == "failed" and not folders.is_running(shop)


def test_a_run_killed_before_its_notice_does_not_count_as_having_met_its_slot(shop, monkeypatch):
    slot = run_workspace(shop, "schedule").run.start
    with monkeypatch.context() as killed:
        killed.setattr("flows.workspace.runs.record.RunRecord.publish", lambda *given: None)
        later = run_workspace(shop, "schedule").run.start
    assert folders.met_until(shop, later) == slot and run_workspace(shop, "schedule", scheduled=later) is not None

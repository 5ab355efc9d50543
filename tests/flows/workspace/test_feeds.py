import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date, timedelta

import httpx
import pytest

from flows.engine import retries
from flows.engine.runner import Runner
from flows.nightly import run_workspace
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace.config import save_feed
from flows.workspace.feeds.fetching import fetch_all, silence, try_feed
from flows.workspace.sales.files import sales_files
from flows.workspace.sales.reading import read_all
from tests import servers

JANUARY = 14 * 26  # units in the workspace to begin with


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(retries, "PAUSES", (0, 0))


@pytest.fixture
def fetch(shop, monkeypatch):
    """Fetches at a time in January 2024. Gives the warnings, and the units that have come."""

    def at(day=16, hour=3):
        monkeypatch.setenv("SELLBY_NOW", f"2024-01-{day:02}T{hour:02}:00+00:00")
        intake = fetch_all(shop, shop.settings(), Runner(), date(2024, 1, day), only_check=False)
        sales = read_all(shop, shop.settings())
        return " ".join(map(str, [*intake.warnings, *sales.warnings])), sales.lines["quantity"].sum() - JANUARY

    return at


def add(shop, feed):
    save_feed(shop, feed["name"], feed)
    return shop.settings().feed[-1]


def test_attachments_come_from_named_senders_only_and_each_once(shop, mail, till, fetch):
    monday, other = till("2024-01-15", 1), till("2024-01-16", 1)
    mail.deliver("once", {"monday.csv": monday, "logo.png": b"PNG"}, f"The Till <{servers.TILL.upper()}>")
    mail.deliver("once", {"again.csv": monday})
    mail.deliver("once", {"a.csv": other}, f'"{servers.TILL}" <someone@other.example>')
    mail.deliver("once", {"b.csv": other}, f"{servers.TILL}.other.example")
    mail.deliver("once", {"c.csv": other}, Authentication_Results="mx.example; dmarc=fail")
    feed = add(shop, mail.feed("once"))
    assert "again.csv" in str(try_feed(shop, feed, shop.settings())) and len(sales_files(shop)) == 1
    warnings, units = fetch()
    assert "forged" in warnings and units == 26
    assert fetch() == ("", 26)
    shop.mail_read.unlink()
    assert fetch()[1] == 26 and [(file.name, file.feed) for file in sales_files(shop)[1:]] == [
        ("monday.csv", "Till mail")
    ]
    with mail.signed_in("once") as imap:
        imap.select(readonly=True)
        assert len(imap.search(None, "UNSEEN")[1][0].split()) == 5


def test_a_bad_attachment_stops_no_other_and_rolling_exports_count_once(shop, mail, till, fetch):
    for files in ({"bad.csv": b"\0\1"}, {"a.csv": till("2024-01-15", 2)}, {"b.csv": till("2024-01-15", 3)}):
        mail.deliver("rolling", files, folder="Ums&AOQ-tze")
    add(shop, mail.feed("rolling", folder="Umsätze", senders=["@till.example"]))
    warnings, units = fetch(18)
    assert units == 3 * 26 and "bad.csv" in warnings and "overlap" not in warnings


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({"password": "hunter3"}, "refused the user or the password"),
        ({"ca_file": None}, "not trusted"),
        ({"folder": "Nowhere"}, "no folder"),
        ({"password": None, "password_env": "NOT_SET_ANYWHERE"}, "NOT_SET_ANYWHERE"),
    ],
)
def test_a_mailboxs_fault_is_named(shop, mail, fetch, changed, said):
    add(shop, mail.feed("faulty", **changed))
    assert 'The feed "Till mail" failed' in (warnings := fetch()[0]) and said in warnings and "hunter" not in warnings


def test_late_sales_count_once_voided_ones_go_and_a_day_under_way_waits(shop, database, fetch):
    connection, feed = database.with_sales("late")
    add(shop, feed)

    def sell(day, clock, item, units):
        connection.execute("INSERT INTO sales VALUES (%s, %s, %s, 2)", [f"2024-01-{day} {clock}+00", item, units])

    for day in range(15, 22):
        sell(day, "09:00", "Bun", 10)
        sell(day, "16:00", "Bun", 1.5)
    sell(21, "12:00", "Cake", 100)
    assert fetch(22) == ("", 7 * 11.5 + 100)
    sell(19, "08:00", "Bun", 7)  # it comes 72 hours late
    connection.execute("DELETE FROM sales WHERE item = 'Cake'")
    sell(22, "09:00", "Bun", 3)
    assert fetch(22, 12) == ("", 7 * 11.5 + 7)
    assert fetch(22, 22) == fetch(23) == ("", 7 * 11.5 + 10)
    for day in range(23, 31):  # while sellby is down
        sell(day, "09:00", "Bun", 1)
    assert fetch(31) == ("", 7 * 11.5 + 18)
    assert "3 rows" not in (str(said := try_feed(shop, shop.settings().feed[0], shop.settings()))) and "4 units" in str(
        said
    )


@pytest.mark.parametrize(
    ("query", "password", "said"),
    [
        ("DELETE FROM sales WHERE sold_at >= :since RETURNING *", "hunter2", "read-only"),
        ("SELECT nothing FROM sales WHERE sold_at >= :since", "hunter2", "refused the query"),
        (None, "hunter3", "authentication failed"),
        (None, "hunter@hunter2", "%40"),
    ],
)
def test_a_databases_fault_is_named_without_its_password(shop, database, fetch, query, password, said):
    name = f"fault{abs(hash(said))}"
    feed = database.with_sales(name)[1]
    add(shop, feed | {"query": query or feed["query"], "url": database.url(name, password)})
    assert said in (warnings := fetch()[0]) and "hunter" not in warnings


def test_late_sales_in_a_mailed_export_do_not_replace_their_day_and_another_shops_export_is_queried(
    shop, mail, till, fetch
):
    late = b"2024-01-15,10:05,Bun,2,2.00\n2024-01-15,08:00,Bun,10,2.00\n"  # the second is known already
    mail.deliver("late", {"a.csv": till("2024-01-15", 1)})
    mail.deliver("late", {"b.csv": till("2024-01-16", 1) + late})
    mail.deliver("late", {"d.csv": till("2024-01-17", 1) + b"2024-01-15,09:00,Bun,3,2.00\n"})
    add(shop, mail.feed("late"))
    assert fetch(18) == ("", 3 * 26 + 5)
    mail.deliver("late", {"c.csv": till("2024-01-16", 1, {"Bun": (9, 5, 3), "Tart": (2, 2, 1)})})
    warnings, units = fetch(18)
    assert "a feed of its own" in warnings and units == 3 * 26 + 5


def test_with_no_times_late_lines_are_left_out_and_named(shop, mail, fetch):
    mail.deliver("untimed", {"a.csv": b"date,item,quantity\n2024-01-15,Bun,80\n"})
    mail.deliver("untimed", {"b.csv": b"date,item,quantity\n2024-01-15,Bun,2\n2024-01-16,Bun,70\n"})
    add(shop, mail.feed("untimed"))
    warnings, units = fetch(17)
    assert "were left out" in warnings and units == 150


def test_a_query_catches_up_with_each_store_and_starts_again_when_it_changes(shop, database, fetch):
    connection, feed = database.with_sales("stores")
    query = "SELECT sold_at AS date, item AS store, 'Bun' AS item, units AS quantity FROM sales WHERE sold_at >= :since"
    add(shop, feed | {"query": query})

    def sell(store, days):
        for day in days:
            connection.execute("INSERT INTO sales VALUES (%s, %s, 1, 2)", [f"2024-01-{day:02} 09:00+00", store])

    sell("North", range(1, 20))
    sell("South", [*range(1, 11), 31])  # the last is a slip
    assert 'silent for "South"' in fetch(20)[0]
    sell("South", range(11, 20))
    assert fetch(20, 4)[1] == 2 * 19
    sell("West", range(1, 20))
    assert fetch(20, 5)[1] == 3 * 19
    add(shop, feed | {"query": query.replace("units", "price")})
    assert fetch(20, 6)[1] == 6 * 19


def test_sqlite_works_with_its_dates_as_text(shop, fetch):
    with closing(sqlite3.connect(shop.root / "till.db")) as connection, connection:
        connection.execute("CREATE TABLE sales AS SELECT '2024-01-15' AS date, '=Bun' AS item, 5 AS quantity")
    add(
        shop,
        {"name": "Own", "kind": "sql", "url": "sqlite:///till.db", "query": "SELECT * FROM sales WHERE date >= :since"},
    )
    assert fetch() == ("", 5)


def test_a_feed_is_silent_after_its_quiet_days(shop, mail, till, fetch):
    feed = add(shop, mail.feed("quiet"))
    assert "no sales yet" in fetch()[0]
    mail.deliver("quiet", {"monday.csv": till("2024-01-15", 1)})
    fetch()
    assert [bool(silence(shop, feed, date(2024, 1, 15) + timedelta(days))) for days in (1, 3, 4)] == [
        False,
        False,
        True,
    ]


def test_a_passing_fault_is_tried_again():
    outcomes = [retries.TransientError("down"), retries.TransientError("down"), "up"]

    def work():
        if isinstance(outcome := outcomes.pop(0), Exception):
            raise outcome
        return outcome

    assert Runner().retried("feed", work) == "up"


def test_a_failed_feed_is_named_in_the_plan_and_the_mailed_notice(shop, mail, outbox, till, monkeypatch):
    monkeypatch.setenv("SELLBY_NOTIFY", outbox.url)
    mail.deliver("named", {"monday.csv": till("2024-01-15", 1)})
    add(shop, mail.feed("named", name="Old server", port=servers.free_port()))
    add(shop, mail.feed("named"))
    finished = run_workspace(shop, "schedule")
    (notice,) = outbox.got
    assert finished.run.first_day == "2024-01-16" and [each.get_filename() for each in notice.iter_attachments()] == [
        "orders.xlsx"
    ]
    assert (
        "Old server" in notice.get_body().get_content()
        and "Old server" in (finished.folder / "report.html").read_text()
    )


@pytest.mark.journey
def test_in_a_flow_a_feed_is_a_task_with_retries_and_no_secret_gets_out(
    shop, database, prefect_server, tmp_path, until
):
    nobody = f"postgresql://till:hunter2@127.0.0.1:{servers.free_port()}/shop"
    add(shop, database.with_sales("flow")[1] | {"url": nobody})
    quick = "import flows.engine.retries as r, sellby.cli; r.PAUSES = (0, 0); raise SystemExit(sellby.cli.main())"
    environment = os.environ | {"PREFECT_API_URL": prefect_server, "PREFECT_HOME": str(tmp_path / "prefect")}
    done = subprocess.run(
        [sys.executable, "-c", quick, "plan", shop.root], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and '"Head office" failed' in done.stderr

    def ask(kind, **query):
        return httpx.post(f"{prefect_server}/{kind}/filter", json=query, trust_env=False)

    failed = {"name": {"like_": "Head office"}, "state": {"type": {"any_": ["FAILED"]}}}
    assert until(lambda: ask("task_runs", task_runs=failed).json())[0]["run_count"] == 3
    seen = [done.stdout, done.stderr, *(ask(kind).text for kind in ("logs", "task_runs", "flow_runs", "artifacts"))]
    seen += [path.read_text("latin-1") for path in shop.root.rglob("*") if path.is_file() and path != shop.config]
    assert not [text for text in seen if "hunter2" in text] and "hunter2" not in repr(shop.settings())


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"kind": "ftp"}, "kind must be one of"),
        ({"kind": "sql", "url": "hunter2", "query": "SELECT 1"}, ":since"),
        ({"kind": "upload", "token_env": "hunter2"}, "not its value"),
        ({"kind": "upload", "token": "hunter2"}, "16 characters"),
        ({"kind": "upload", "token": "hunter2" * 3, "cost": 1}, "above the first"),
        ({"kind": "mail", "host": "h", "user": "u", "password": "hunter2", "senders": []}, "senders must be"),
    ],
)
def test_a_fault_in_a_table_is_named_without_its_secret(table, said):
    with pytest.raises(InputError, match=said) as raised:
        Settings().changed({"feed": [table | {"name": "Mine"}]})
    assert "Mine" in str(raised.value) and "hunter2" not in str(raised.value)

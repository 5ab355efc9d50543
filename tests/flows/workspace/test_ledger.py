import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date

import pytest

from flows.text.errors import InputError
from flows.workspace.ledger import database
from flows.workspace.ledger.changes import store_change
from tests.ledgers import read_changes

DAY = date(2024, 1, 15)
WRITER = """
import itertools, sys
from datetime import date
from pathlib import Path
from flows.workspace.ledger.changes import store_change
from flows.workspace.ledger.database import writing
from flows.workspace.folder import Workspace
for number in itertools.count(int(sys.argv[2])):
    with writing(Workspace(Path(sys.argv[1]))) as opened:
        for store in "ab":
            store_change(opened, (store, str(number)), date(2024, 1, 15), number)
    print(number, flush=True)
"""


def save(shop, item):
    with database.writing(shop) as opened:
        store_change(opened, ("", item), DAY, 1)


def test_a_kill_loses_no_saved_entry_and_leaves_no_half_one(shop):
    saved = []
    for turn in range(1, 6):
        with subprocess.Popen(
            [sys.executable, "-c", WRITER, shop.root, str(1000 * turn)], stdout=subprocess.PIPE
        ) as writer:
            saved += [writer.stdout.readline().decode().strip() for _ in range(turn)]
            writer.kill()
    in_a, in_b = ({item for store, item, _ in read_changes(shop) if store == wanted} for wanted in "ab")
    assert set(saved) <= in_a == in_b


def test_many_can_write_at_once(shop):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda number: save(shop, f"Bun {number}"), range(24)))
    assert len(read_changes(shop)) == 24


def test_a_migration_keeps_the_entries_and_is_all_or_nothing(shop, monkeypatch):
    save(shop, "Bun")
    released, step = list(database.MIGRATIONS), "ALTER TABLE changes ADD COLUMN reason TEXT"
    monkeypatch.setattr(database, "MIGRATIONS", [*released, f"{step};\nnonsense"])
    with pytest.raises(OSError, match="nonsense"):
        read_changes(shop)
    monkeypatch.setattr(database, "MIGRATIONS", [*released, step])
    with database.reading(shop) as opened:
        assert opened.execute("SELECT units, reason FROM changes").fetchall() == [(1, None)]


def test_a_later_releases_store_is_refused_and_so_is_a_damaged_one(shop):
    with closing(sqlite3.connect(shop.ledger)) as opened:
        opened.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="Upgrade sellby"):
        read_changes(shop)
    shop.ledger.write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="is damaged"):
        read_changes(shop)

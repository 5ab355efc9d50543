"""Into the ledger from the release before it: whole or not at all, and with a copy set aside."""

import hashlib
import json
import shutil
import zipfile
from pathlib import Path

import pytest

from tests.releases import record

RELEASE = Path(__file__).parent / "6070e3e"
STORES = ("entries.sqlite", "ordered.parquet", "recommended.parquet", "outcomes.json", "savings.json")
SHOWN = json.loads((RELEASE / "promises.json").read_text("utf-8"))["answers"]["shown"]


@pytest.fixture
def stored(tmp_path):
    with record.clock_at(record.NOW):
        yield shutil.copytree(RELEASE / "workspace", tmp_path / "shop", symlinks=True)


def is_whole(folder):
    now = record.entries_and_week(folder)
    return all(now[name] == SHOWN[name] for name in (*record.TYPED_SHEETS, "totals", "savings"))


def test_the_old_stores_are_set_aside_and_the_earlier_release_is_turned_away(stored):
    record.run("files", stored)
    for name in (*STORES, "sales/index.json"):
        assert (stored / "before-ledger" / name).read_bytes() == (RELEASE / "workspace" / name).read_bytes()
    assert not any((stored / name).exists() for name in STORES)
    assert json.loads((stored / "sales" / "index.json").read_text())["format_version"] == 2


@pytest.mark.parametrize("step", ["_take_in_outcomes", "write_index"])
def test_an_upgrade_that_is_cut_short_loses_nothing_and_carries_on(stored, monkeypatch, step):
    def full_disk(*given):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as failing:
        failing.setattr(f"flows.workspace.upgrade.stores.{step}", full_disk)
        record.run("files", stored, status=1)
    assert all((stored / name).exists() for name in STORES)
    assert is_whole(stored) and [path.name for path in stored.glob("before-ledger*")] == ["before-ledger"]


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(b""), Path.unlink])
def test_lost_entries_are_refused_and_nothing_is_changed(stored, damage):
    damage(stored / "entries.sqlite")
    record.run("plan", stored, "--direct", status=2)
    assert not (stored / "ledger.sqlite").exists() and (stored / "ordered.parquet").exists()


def test_the_earlier_releases_backup_is_recovered_into_a_ledger(stored, tmp_path):
    files = {path.relative_to(stored).as_posix(): path for path in stored.rglob("*") if path.is_file()}
    with zipfile.ZipFile(tmp_path / "old.zip", "w") as archive:
        for name, path in files.items():
            archive.write(path, name)
        listed = {name: [hashlib.sha256(path.read_bytes()).hexdigest(), 0] for name, path in files.items()}
        archive.writestr("sellby-backup.json", json.dumps({"format_version": 1, "files": listed}))
    record.run("recover", tmp_path / "old.zip", tmp_path / "again")
    assert is_whole(tmp_path / "again")


def test_the_next_plan_has_the_stock_and_the_orders_that_the_last_one_had(stored):
    before = (stored / "latest" / "on_hand.csv").read_text().splitlines()
    record.run("plan", stored, "--direct")
    after = (stored / "latest" / "on_hand.csv").read_text().splitlines()
    assert [line.split(",")[5:7] for line in after] == [line.split(",")[5:7] for line in before]
    savings = zip(SHOWN["savings"], record.entries_and_week(stored)["savings"], strict=True)
    assert [pair for pair in savings if len(set(pair)) > 1] == [("608", "613")]  # that release left 5 pre-orders out

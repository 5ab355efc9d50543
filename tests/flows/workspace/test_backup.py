import threading
import zipfile
from datetime import date

import pytest

from flows.nightly import run_workspace
from flows.workspace.folder import Workspace
from flows.workspace.ledger.changes import store_change
from flows.workspace.ledger.database import writing
from sellby.cli import main
from tests.ledgers import read_changes, read_terms, save_terms


def files(root):
    paths = (path for path in root.rglob("*") if path.is_file() and ".sellby" not in path.parts)
    return {path.relative_to(root): path.read_bytes() for path in paths if path.suffix not in (".sqlite", ".zip")}


def test_a_recovered_workspace_has_every_file_and_makes_the_same_plan(shop, tmp_path, drop, till):
    with writing(shop) as ledger:
        store_change(ledger, ("", "Bun"), date(2024, 1, 17), 40)
    run_workspace(shop, "command")
    drop("waiting.csv", till("2024-01-15", 1))
    for name in ("first.zip", "second.zip"):
        assert main(["backup", str(shop.root), "--out", str(shop.root / name)]) == 0
    assert "first.zip" not in zipfile.ZipFile(shop.root / "second.zip").namelist()
    assert (shop.root / "second.zip").stat().st_mode & 0o077 == 0
    assert main(["recover", str(shop.root / "second.zip"), str(tmp_path / "again")]) == 0
    again = Workspace(tmp_path / "again")
    assert files(again.root) == files(shop.root) and again.latest.resolve().parent == again.runs
    one, other = ((run_workspace(each, "command").folder / "schedule.csv").read_text() for each in (shop, again))
    assert one == other and "40,0,true" in one


def test_a_backup_made_amid_edits_and_runs_is_whole(shop, tmp_path):
    stop, saved = threading.Event(), []

    def edit():
        while not stop.is_set():
            with writing(shop) as ledger:
                for store in "ab":
                    store_change(ledger, (store, str(len(saved))), date(2024, 1, 17), 1)
            save_terms(shop, {("", "bun"): {"item": "Bun", "capacity": 100 + len(saved)}})
            saved.append(len(saved))
            stop.wait(0.06)

    workers = [threading.Thread(target=edit), threading.Thread(target=run_workspace, args=(shop, "command"))]
    for worker in workers:
        worker.start()
    try:
        for turn in range(4):
            stop.wait(0.1)
            before = len(saved)
            assert main(["backup", str(shop.root), "--out", str(tmp_path / "backup.zip")]) == 0
            assert main(["recover", str(tmp_path / "backup.zip"), str(tmp_path / str(turn))]) == 0
            again = Workspace(tmp_path / str(turn))
            assert len(read_changes(again)) % 2 == 0 and len(read_changes(again)) >= 2 * before
            assert not before or read_terms(again)["", "bun"]["capacity"] >= 99 + before
    finally:
        stop.set()
        for worker in workers:
            worker.join()


@pytest.mark.parametrize("damage", [lambda whole: whole[:-50], lambda whole: whole[:200] + b"x" + whole[201:]])
def test_a_damaged_backup_leaves_nothing_and_a_workspace_is_never_overwritten(shop, tmp_path, capsys, damage):
    path = tmp_path / "backup.zip"
    main(["backup", str(shop.root), "--out", str(path)])
    assert main(["recover", str(path), str(shop.root)]) == 2 and "not empty" in capsys.readouterr().err
    path.write_bytes(damage(path.read_bytes()))
    assert main(["recover", str(path), str(tmp_path / "again")]) == 2 and "damaged" in capsys.readouterr().err
    assert sorted(each.name for each in tmp_path.iterdir()) == ["backup.zip", "shop"]

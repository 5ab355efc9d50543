"""The stores of the releases before the ledger, read into one in a single transaction, after a copy is set aside."""

import json
import shutil
import sqlite3
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from flows.text.errors import InputError, unknown_format
from flows.text.stored import from_record
from flows.workspace.folder import Workspace, sync
from flows.workspace.ledger.database import PATIENCE, damaged, transaction, version_of
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.terms import take_in_sheet
from flows.workspace.runs import folders
from flows.workspace.runs.savings import SAVINGS
from flows.workspace.runs.sell_outs import store_shelves
from flows.workspace.sales.files import INDEX_VERSION, SalesFile, store_file, write_index
from flows.workspace.upgrade.plans import take_in_plans
from flows.workspace.week.orders import settle

OLD_VERSION = 1  # of each of these
ENTRIES = "entries.sqlite"
REPLACED = (ENTRIES, f"{ENTRIES}-journal", "ordered.parquet", "recommended.parquet", "outcomes.json", "savings.json")
ENTRY_TABLES = ("changes", "rounds", "closings", "calendar", "preorders", "recipes", "revision")


def _index(workspace: Workspace) -> dict[str, Any]:
    try:
        index = json.loads(workspace.index.read_bytes())
        if index["format_version"] in (OLD_VERSION, INDEX_VERSION):
            return index | {"files": [from_record(SalesFile, record) for record in index["files"]]}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise InputError(
            "{index} is missing or damaged, and there is no {ledger}. Go back to a backup, with `sellby recover`; or"
            " make a new workspace, and add the files in {sales} to it.",
            index=workspace.index,
            ledger=workspace.ledger.name,
            sales=workspace.sales,
        ) from None
    raise unknown_format(workspace.index, index["format_version"], INDEX_VERSION)


def is_lost(workspace: Workspace) -> bool:
    """Whether the workspace has had a ledger, and has none now."""
    return (
        not workspace.ledger.exists()
        and workspace.index.exists()
        and _index(workspace)["format_version"] == INDEX_VERSION
    )


def _stored(path: Path) -> Any:
    """A JSON file or a Parquet table of the earlier release; None if it has none."""
    if not path.exists():
        return None
    try:
        found = json.loads(path.read_bytes()) if path.suffix == ".json" else pd.read_parquet(path)
        version = (found if isinstance(found, dict) else found.attrs)["format_version"]
    except (ValueError, KeyError, AttributeError):
        raise InputError(
            "{path} is damaged. Put it back from a backup; or move it away, to go on without it.", path=path
        ) from None
    if version != OLD_VERSION:
        raise unknown_format(path, version, OLD_VERSION)
    return found


def _entries(workspace: Workspace, *, is_expected: bool) -> dict[str, list[tuple]]:
    """The rows of each table. The file was made only once something had been typed."""
    if not (path := workspace.root / ENTRIES).exists():
        if is_expected:
            raise damaged(workspace, path, "missing")
        return {table: [] for table in ENTRY_TABLES}
    try:
        with closing(sqlite3.connect(path, timeout=PATIENCE)) as database:
            if (version := version_of(database)) != OLD_VERSION:
                raise unknown_format(path, version, OLD_VERSION) if version else damaged(workspace, path, "empty")
            return {
                table: database.execute(f"SELECT * FROM {table} ORDER BY rowid").fetchall() for table in ENTRY_TABLES
            }
    except sqlite3.DatabaseError as error:
        raise damaged(workspace, path, f"damaged ({error})") from None


def _take_in_diary(ledger: Ledger, old: dict[str, list[tuple]]) -> None:
    """Take in the calendar and the pre-orders, before the lines are settled, since their quantities rest on these."""
    insert, store_id, item_id = ledger.database.executemany, ledger.stores.id_of, ledger.items.id_of

    def ids(store: str | None, item: str | None) -> tuple[int | None, int | None]:
        return store_id(store) if store else None, item_id(item) if item else None

    insert(
        "INSERT INTO calendar VALUES (?, ?, ?, ?, ?, ?, ?, ?)", [(*row[:6], *ids(*row[6:])) for row in old["calendar"]]
    )
    only = min(ledger.stores.with_sales) if len(ledger.stores.with_sales) == 1 else None
    orders = [(*row[:3], store_id(row[3]) if row[3] else only, item_id(row[4]), *row[5:]) for row in old["preorders"]]
    insert("INSERT INTO preorders VALUES (?, ?, ?, ?, ?, ?, ?)", orders)
    recipes = [(item_id(item), item_id(part), *rest) for _, _, item, part, *rest in old["recipes"]]
    insert("INSERT INTO recipes (item, ingredient, amount, unit) VALUES (?, ?, ?, ?)", recipes)
    changes = [(day, *ledger.ids((store, item)), units) for _, _, day, store, item, units, _ in old["changes"]]
    insert("REPLACE INTO changes VALUES (?, ?, ?, ?, 0)", changes)


def _take_in_counts(ledger: Ledger, old: dict[str, list[tuple]]) -> None:
    """A round knew what its day opened with, which is what was placed, unless a change has said otherwise since."""
    for _, _, day, store, item, left_over, wasted in old["closings"]:
        if (left_over, wasted) != (None, None):
            row = day, *ledger.ids((store, item)), left_over, wasted
            ledger.execute("REPLACE INTO counts (day, store, item, left_over, wasted) VALUES (?, ?, ?, ?, ?)", row)
    changed = {
        (day, *ledger.ids((store, item))): units + preordered
        for _, _, day, store, item, units, preordered in old["changes"]
    }
    for _, _, start, period, store, item, day, minute, opening, left, baked in old["rounds"]:
        place = start, *ledger.ids((store, item))
        ledger.execute(
            "REPLACE INTO rounds VALUES (?, ?, ?, ?, ?, ?, ?, ?, 1, NULL)", (*place, period, day, minute, left, baked)
        )
        ledger.execute(
            "INSERT INTO lines (day, store, item, last_day, order_day, recommended, placed)"
            " VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET placed = excluded.placed",
            (*place, start, start, opening, changed.get(place, opening)),
        )


def _take_in_outcomes(ledger: Ledger) -> None:
    root = ledger.workspace.root
    for store, day, *figures in (_stored(root / "outcomes.json") or {}).get("rows", ()):
        row = day, ledger.stores.id_of(store), None, day, *figures, *[None] * 5
        ledger.execute(f"INSERT INTO outcomes VALUES ({', '.join('?' * len(row))})", row)
    if (shelves := _stored(root / "recommended.parquet")) is not None:
        store_shelves(ledger, shelves)
    if savings := _stored(root / "savings.json"):
        ledger.set_fact(SAVINGS, savings)


def _fill(ledger: Ledger, files: list[SalesFile], runs: list[folders.Run], old: dict[str, list[tuple]]) -> None:
    workspace = ledger.workspace
    for file in files:
        store_file(ledger, file)
    for run in runs:
        folders.store_run(workspace, run)
    with suppress(InputError):  # it is taken in once it can be read
        take_in_sheet(ledger)
    ledger.execute("DELETE FROM history")
    ledger.execute("DELETE FROM outdated")
    take_in_plans(ledger, runs, _stored(workspace.root / "ordered.parquet"))
    planned = [ledger.stores.by_id[id] for (id,) in ledger.execute("SELECT DISTINCT store FROM lines")]
    ledger.stores.note_sold(planned)
    _take_in_diary(ledger, old)
    ledger.look_again()
    settle(ledger)
    _take_in_counts(ledger, old)
    _take_in_outcomes(ledger)
    ledger.note("ledger", None, f"made from the earlier stores, which are in {workspace.before_ledger.name}/")
    if (plan := folders.current_plan(workspace)) and _changed_since(workspace, plan, old):
        ledger.outdate()


def _changed_since(workspace: Workspace, plan: folders.Run, old: dict[str, list[tuple]]) -> bool:
    """Whether a plan was out of date, as the earlier release judged that."""
    made = (workspace.runs / plan.name / "run.json").stat().st_mtime
    edited = (
        path.exists() and path.stat().st_mtime > made for path in (workspace.index, workspace.items, workspace.config)
    )
    return any(number != plan.revision for (number,) in old["revision"]) or any(edited)


def _set_aside(workspace: Workspace) -> None:
    """The copy of an earlier upgrade, which someone has gone back from, gets a number and is never overwritten."""
    if workspace.before_ledger.exists() and not workspace.before_ledger_unfinished.exists():
        numbered = (workspace.root / f"{workspace.before_ledger.name}-{number}" for number in count(1))
        workspace.before_ledger.rename(next(path for path in numbered if not path.exists()))
    for path in (workspace.config, workspace.items, workspace.index, *(workspace.root / name for name in REPLACED)):
        copy = workspace.before_ledger / path.relative_to(workspace.root)
        if path.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, copy)
            sync(copy)
    workspace.before_ledger_unfinished.touch()


def _make_ledger(workspace: Workspace, *, despite_loss: bool) -> None:
    index = _index(workspace)
    if index["format_version"] == INDEX_VERSION and not despite_loss:
        raise damaged(workspace, workspace.ledger, "missing")
    runs = [run for name in folders.folder_names(workspace) if (run := folders.read_run(workspace.runs / name))]
    old = _entries(workspace, is_expected=any(run.revision for run in runs) and not despite_loss)
    _set_aside(workspace)
    (scratch := workspace.private / "new-ledger.sqlite").unlink(missing_ok=True)
    with transaction(workspace, scratch, can_write=True, is_new=True) as ledger:
        _fill(ledger, index["files"], runs, old)
    scratch.replace(workspace.ledger)
    sync(workspace.root)


def upgrade(workspace: Workspace, *, despite_loss: bool = False) -> None:
    """Make the ledger, whole or not at all, and then remove the stores that it replaces. If cut short, it carries on.

    `despite_loss` makes one from what is left, where the ledger or the entries are gone.
    """
    with workspace.lock("upgrade"):
        if not workspace.ledger.exists():
            _make_ledger(workspace, despite_loss=despite_loss)
        if workspace.before_ledger_unfinished.exists():
            with transaction(workspace, workspace.ledger, can_write=True) as ledger:
                write_index(ledger)
            for name in REPLACED:
                (workspace.root / name).unlink(missing_ok=True)
            workspace.before_ledger_unfinished.unlink()

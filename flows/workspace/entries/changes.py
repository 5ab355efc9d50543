"""The quantities that a manager has changed. Loads neither numpy nor pandas."""

import sqlite3
from dataclasses import replace
from datetime import date
from typing import NamedTuple, TypeAlias

from flows.reports.saved_plan import SavedItem
from flows.text.names import name_key
from flows.workspace.entries.database import reading
from flows.workspace.folder import Workspace


class Change(NamedTuple):
    """`units` leave out the pre-orders, so that one taken later goes on top."""

    store: str
    item: str
    day: date
    units: float
    preordered: float  # when the change was made


Changes: TypeAlias = dict[tuple[str, str, date], Change]


def key_of(store: str, item: str, day: date) -> tuple[str, str, date]:
    return name_key(store), name_key(item), day


def changes_in(database: sqlite3.Connection, since: date = date.min) -> Changes:
    rows = database.execute(
        "SELECT store_key, item_key, store, item, day, units, preordered FROM changes WHERE day >= ?", [str(since)]
    )
    return {
        (store_key, item_key, date.fromisoformat(day)): Change(store, item, date.fromisoformat(day), *figures)
        for store_key, item_key, store, item, day, *figures in rows
    }


def read_changes(workspace: Workspace, since: date = date.min) -> Changes:
    with reading(workspace) as database:
        return changes_in(database, since)


def save_change(database: sqlite3.Connection, change: Change) -> None:
    store, item, day, *figures = change
    row = name_key(store), name_key(item), str(day), store, item, *figures
    database.execute("REPLACE INTO changes VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def undo_change(database: sqlite3.Connection, store: str, item: str, day: date) -> None:
    place = name_key(store), name_key(item), str(day)
    database.execute("DELETE FROM changes WHERE store_key = ? AND item_key = ? AND day = ?", place)


def as_followed(item: SavedItem, changes: Changes) -> SavedItem:
    """With the change that now stands, which may have been made or undone since the plan was."""
    change = changes.get(key_of(item.store, item.item, item.cycle_start)) if changes else None
    units = change.units if change else None
    return item if units == item.rule.changed_to else replace(item, rule=replace(item.rule, changed_to=units))

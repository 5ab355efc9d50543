"""What was counted at the counter and at closing, and the stock record that it makes."""

import sqlite3
from datetime import date
from typing import NamedTuple

import pandas as pd

from flows.ingest.sales import STOCK_COLUMNS, STOCK_KEYS
from flows.text.names import name_key


class Round(NamedTuple):
    """One item at one top-up time. `minute` is that of the trading day, and None where periods are days."""

    store: str
    item: str
    cycle_start: date
    period: int
    day: date
    minute: int | None
    opening: float  # the cycle's first order
    left: float
    ordered: float


class Closing(NamedTuple):
    left_over: float | None = None
    wasted: float | None = None


def rounds_since(database: sqlite3.Connection, store: str, since: date) -> dict[tuple[str, date, int], Round]:
    """By the item's key, its cycle's start and the period."""
    rows = database.execute(
        "SELECT item_key, item, cycle_start, period, day, minute, opening, left, ordered FROM rounds"
        " WHERE store_key = ? AND cycle_start >= ?",
        [name_key(store), str(since)],
    )
    found = {}
    for key, item, start, period, day, *figures in rows:
        each = Round(store, item, date.fromisoformat(start), period, date.fromisoformat(day), *figures)
        found[key, each.cycle_start, period] = each
    return found


def save_round(database: sqlite3.Connection, entry: Round) -> None:
    store, item, start, period, day, *figures = entry
    row = name_key(store), name_key(item), str(start), period, store, item, str(day), *figures
    database.execute("REPLACE INTO rounds VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)


def clear_round(database: sqlite3.Connection, store: str, item: str, cycle_start: date, period: int) -> None:
    database.execute(
        "DELETE FROM rounds WHERE store_key = ? AND item_key = ? AND cycle_start = ? AND period = ?",
        [name_key(store), name_key(item), str(cycle_start), period],
    )


def closings_on(database: sqlite3.Connection, store: str, day: date) -> dict[str, Closing]:
    """By the item's key."""
    rows = database.execute(
        "SELECT item_key, left_over, wasted FROM closings WHERE store_key = ? AND day = ?", [name_key(store), str(day)]
    )
    return {key: Closing(*figures) for key, *figures in rows}


def save_closing(database: sqlite3.Connection, store: str, item: str, day: date, closing: Closing) -> None:
    row = name_key(store), name_key(item), str(day), store, item, *closing
    database.execute("REPLACE INTO closings VALUES (?, ?, ?, ?, ?, ?, ?)", row)


# A cycle's first order counts on its first day, and each top-up on its own. A shelf found empty is a sell-out.
_STOCK_RECORD = """
    SELECT max(store) AS store, max(item) AS item, day, sum(stocked) AS stocked, max(left_over) AS left_over,
        max(wasted) AS wasted, max(sold_out) AS sold_out, min(empty_at) AS empty_at
    FROM (
        SELECT store_key, item_key, store, item, day, NULL AS stocked, left_over, wasted, NULL AS sold_out,
            NULL AS empty_at
        FROM closings WHERE coalesce(left_over, wasted) IS NOT NULL
        UNION ALL
        SELECT store_key, item_key, store, item, cycle_start, max(opening), NULL, NULL, NULL, NULL
        FROM rounds GROUP BY store_key, cycle_start, item_key
        UNION ALL
        SELECT store_key, item_key, store, item, day, ordered, NULL, NULL,
            CASE WHEN left = 0 AND minute IS NOT NULL THEN 1 END, CASE WHEN left = 0 THEN minute END
        FROM rounds)
    GROUP BY day, store_key, item_key
"""


def stock_record(database: sqlite3.Connection) -> pd.DataFrame:
    """As the reader gives one."""
    rows = pd.DataFrame(database.execute(_STOCK_RECORD).fetchall(), columns=[*STOCK_KEYS, *STOCK_COLUMNS])
    return rows.astype(dict.fromkeys(STOCK_COLUMNS, float)).assign(day=pd.to_datetime(rows["day"]).dt.as_unit("s"))

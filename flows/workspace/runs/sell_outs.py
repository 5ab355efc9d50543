"""What each plan would have had on the shelf, beside what was sold.

Sales that stopped there are a sell-out, if the shop follows its plans. The table keeps its verdicts on older cycles, so
that a night weighs only the latest.
"""

import io
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
import pandas as pd

from fitting.samples import resolution_of
from fitting.sell_outs.following import Recommended, sell_out_chances
from flows.history.daily import DailySales
from flows.history.past_cycles import moments
from flows.history.sell_outs.marks import AT_CLOSING, NO_MARKS, Marks, Source
from flows.history.sell_outs.slots import LATEST
from flows.reports.saved_plan import SavedItem
from flows.terms.cycles import day_number
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.runs.followed import Followed
from flows.workspace.runs.planned_cycles import PlannedCycles

KEPT_DAYS = 800  # two years, for a season to be compared with the last
WEIGHED_CYCLES = 56  # an item's latest, which are judged anew each night
FAINTEST = 0.05  # a lower chance of a sell-out is dropped
# `start` and `end` bound the period, as `moments` counts them from 1970. `chance` is that it sold out.
COLUMNS = ["store", "item", "cycle_start", "period", "start", "end", "expected", "shelf", "bought", "sold", "chance"]


def read_shelves(ledger: Ledger) -> pd.DataFrame:
    """The table of past shelves, under today's names."""
    tables = []
    for store, periods in ledger.execute("SELECT store, periods FROM shelves"):
        table = pd.read_parquet(io.BytesIO(periods))
        tables.append(table.assign(store=ledger.stores.by_id[store], item=table["item"].map(ledger.items.by_id)))
    return pd.concat(tables, ignore_index=True)[COLUMNS] if tables else pd.DataFrame(columns=COLUMNS)


def store_shelves(ledger: Ledger, table: pd.DataFrame) -> None:
    ledger.execute("DELETE FROM shelves")
    ids = {item: ledger.items.id_of(item) for item in table["item"].unique()}
    for store, rows in table[COLUMNS].groupby("store"):
        periods = rows.drop(columns="store").assign(item=rows["item"].map(ids)).to_parquet(index=False)
        ledger.execute("REPLACE INTO shelves VALUES (?, ?)", [ledger.stores.id_of(str(store)), periods])


def _series_in(table: pd.DataFrame, daily: DailySales) -> np.ndarray:
    """The series of each row's store and item; -1 where the sales no longer have it."""
    codes, names = pd.MultiIndex.from_frame(table[["store", "item"]]).factorize()
    found = [daily.series_of(*name) for name in names]
    return np.array([-1 if series is None else series for series in found], int)[codes]


def _sold_now(table: pd.DataFrame, daily: DailySales) -> np.ndarray:
    """Each row's sales as they now stand, which a correction may have changed."""
    series, lines = _series_in(table, daily), np.flatnonzero(daily.day + daily.origin >= table["start"].min() // LATEST)
    span = (daily.origin + daily.days + 400) * LATEST
    keys = daily.series[lines].astype(np.int64) * span + moments(daily.day[lines] + daily.origin, daily.minute[lines])
    order = keys.argsort(kind="stable")
    running = np.append(0, np.nan_to_num(daily.quantity[lines][order]).cumsum())
    start, end = (keys[order].searchsorted(series * span + table[edge].to_numpy()) for edge in ("start", "end"))
    return running[end] - running[start]


def _still_true(table: pd.DataFrame, daily: DailySales) -> pd.DataFrame:
    """The table, without the cycles whose sales have changed since."""
    if table.empty:
        return table
    change = table.assign(change=_sold_now(table, daily) - table["sold"])
    return table[change.groupby(["store", "item", "cycle_start"])["change"].transform("sum").abs() < 1e-3]


def _rows(item: SavedItem, sales: list[float], cycles: PlannedCycles) -> Iterator[tuple[object, ...]]:
    first, after = (
        cycles.records.daily.day_of(day) + cycles.records.daily.origin for day in (item.cycle_start, item.cycle_end)
    )
    shelf_life = cycles.shelf_life(item)
    assert isinstance(shelf_life.periods, tuple)
    cuts = [cut * (1 if shelf_life.cycle.days == 1 else LATEST) for cut in shelf_life.periods]
    edges = [first * LATEST + cut for cut in (0, *cuts)] + [(after + 1) * LATEST]
    orders, shelves = zip(*item.rule.walk(sales), strict=True)
    # A plan that does not say what it expected is taken to have expected about what it stocked.
    expected = item.expected_demand or [sum(orders) / len(orders)] * len(orders)
    for period, row in enumerate(zip(edges, edges[1:], expected, shelves, accumulate(orders), sales, strict=False), 1):
        yield item.store, item.item, first, period, *row, np.nan


def _new_rows(table: pd.DataFrame, followed: Sequence[Followed], cycles: PlannedCycles) -> pd.DataFrame:
    """New rows, for each cycle that the table lacks.

    An estimate has no rule for top-ups, and so says nothing of sell-outs.
    """
    planned, daily = [each for each in followed if each.line.rule], cycles.records.daily
    recent = table[table["cycle_start"] >= min((day_number(each.line.day) for each in planned), default=0)]
    have = set(zip(_series_in(recent, daily), recent["cycle_start"], strict=True)) if len(recent) else set()
    new = (each for each in planned if (daily.series_of(*each.line.name), day_number(each.line.day)) not in have)
    return pd.DataFrame([row for each in new for row in _rows(each.plan, each.sales, cycles)], columns=COLUMNS)


def _weigh(table: pd.DataFrame) -> pd.Series:
    """The chance that each row of one store sold out."""
    series = pd.factorize(table["item"])[0]
    age = table.groupby("item")["cycle_start"].rank(method="dense", ascending=False).to_numpy(int)
    at = series, age.max() - age, table["period"].to_numpy(int) - 1
    values = np.full((4, *(index.max() + 1 for index in at)), np.nan)
    values[:, *at] = table[["sold", "expected", "shelf", "bought"]].to_numpy(float).T
    unit = resolution_of(np.nan_to_num(values[0]).reshape(values.shape[1], -1))[..., None].clip(0.001)
    return pd.Series(sell_out_chances(Recommended(*(values / unit)))[at], table.index)


def sell_out_marks(table: pd.DataFrame, daily: DailySales) -> Marks:
    table = table[table["chance"] >= FAINTEST]
    if table.empty:
        return NO_MARKS
    series, first, last = (
        _series_in(table, daily),
        *(edge.to_numpy(int) // LATEST - daily.origin for edge in (table["start"], table["end"] - 1)),
    )
    minute = np.where(table["end"] % LATEST == 0, AT_CLOSING, table["end"] % LATEST - 1)
    known = (series >= 0) & (first >= 0) & (first < daily.days)
    series, first, last = series[known], first[known], last[known].clip(0, daily.days - 1)
    # In a period of several days, the shelf ran out on the last that had a sale.
    last_sale = np.maximum.accumulate(np.where(daily.gross > 0, np.arange(daily.days, dtype=np.int32), -1), axis=1)
    day = np.maximum(last_sale[series, last], first)
    return Marks.of(Source.PLAN, (series, day), minute[known], table["chance"].to_numpy(float)[known])


def weighed(table: pd.DataFrame, followed: Sequence[Followed], cycles: PlannedCycles) -> pd.DataFrame:
    """The table brought up to date, with the chance that each period sold out."""
    table = _still_true(table, cycles.records.daily)
    if not (parts := [part for part in (table, _new_rows(table, followed, cycles)) if not part.empty]):
        return table
    table = pd.concat(parts, ignore_index=True)
    table = table[table["cycle_start"] > table["cycle_start"].max() - KEPT_DAYS].copy()
    age = table.groupby(["store", "item"])["cycle_start"].rank(method="dense", ascending=False)
    unjudged = table["chance"].isna()
    for _, rows in table[(age <= WEIGHED_CYCLES) | unjudged].groupby("store"):
        table.loc[rows.index, "chance"] = _weigh(rows)
    return table

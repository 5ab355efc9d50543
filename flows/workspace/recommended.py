"""recommended.parquet: what each plan would have had on the shelf, beside what was sold.

Sales that stopped there are a sell-out, if the shop follows its plans. The table outlives the runs that it came from,
and keeps its verdicts on older cycles, so that a night reads only the latest plans.
"""

from collections.abc import Iterator
from datetime import date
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
from flows.workspace.folder import Workspace
from flows.workspace.followed import LATE_SALES, followed_cycles
from flows.workspace.planned_cycles import PlannedCycles
from flows.workspace.stored_tables import KEPT_DAYS, read_table, series_in, write_table

FORMAT_VERSION = 1
WEIGHED_CYCLES = 56  # an item's latest, which are judged anew each night
FAINTEST = 0.05  # a lower chance of a sell-out is dropped
# `start` and `end` bound the period, as `moments` counts them from 1970. `chance` is that it sold out.
COLUMNS = ["store", "item", "cycle_start", "period", "start", "end", "expected", "shelf", "bought", "sold", "chance"]


def _sold_now(table: pd.DataFrame, daily: DailySales) -> np.ndarray:
    """Each row's sales as they now stand, which a correction may have changed."""
    series, lines = series_in(table, daily), np.flatnonzero(daily.day + daily.origin >= table["start"].min() // LATEST)
    span = (daily.origin + daily.days + 400) * LATEST
    keys = daily.series[lines].astype(np.int64) * span + moments(daily.day[lines] + daily.origin, daily.minute[lines])
    order = keys.argsort(kind="stable")
    running = np.append(0, np.nan_to_num(daily.quantity[lines][order]).cumsum())
    start, end = (keys[order].searchsorted(series * span + table[edge].to_numpy()) for edge in ("start", "end"))
    return running[end] - running[start]


def _still_true(table: pd.DataFrame, daily: DailySales) -> pd.DataFrame:
    """Without the cycles whose sales have changed since."""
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


def _new_rows(workspace: Workspace, cycles: PlannedCycles, table: pd.DataFrame) -> pd.DataFrame:
    """For each cycle that the table lacks."""
    daily = cycles.records.daily
    since = date.min if table.empty else daily.date_of(int(table["cycle_start"].max()) - daily.origin) - LATE_SALES
    recent = table[table["cycle_start"] >= daily.day_of(since) + daily.origin]
    have = set(zip(recent["store"], recent["item"], recent["cycle_start"], strict=True))
    rows = [row for each in followed_cycles(workspace, cycles, since, have) for row in _rows(*each, cycles)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _weigh(table: pd.DataFrame) -> pd.Series:
    """The chance that each row of one store sold out."""
    series = pd.factorize(table["item"])[0]
    age = table.groupby("item")["cycle_start"].rank(method="dense", ascending=False).to_numpy(int)
    at = series, age.max() - age, table["period"].to_numpy(int) - 1
    values = np.full((4, *(index.max() + 1 for index in at)), np.nan)
    values[:, *at] = table[["sold", "expected", "shelf", "bought"]].to_numpy(float).T
    unit = resolution_of(np.nan_to_num(values[0]).reshape(values.shape[1], -1))[..., None].clip(0.001)
    return pd.Series(sell_out_chances(Recommended(*(values / unit)))[at], table.index)


def _marks(table: pd.DataFrame, daily: DailySales) -> Marks:
    table = table[table["chance"] >= FAINTEST]
    if table.empty:
        return NO_MARKS
    series, first, last = (
        series_in(table, daily),
        *(edge.to_numpy(int) // LATEST - daily.origin for edge in (table["start"], table["end"] - 1)),
    )
    minute = np.where(table["end"] % LATEST == 0, AT_CLOSING, table["end"] % LATEST - 1)
    known = (series >= 0) & (first >= 0) & (first < daily.days)
    series, first, last = series[known], first[known], last[known].clip(0, daily.days - 1)
    # In a period of several days, the shelf ran out on the last that had a sale.
    last_sale = np.maximum.accumulate(np.where(daily.gross > 0, np.arange(daily.days, dtype=np.int32), -1), axis=1)
    day = np.maximum(last_sale[series, last], first)
    return Marks.of(Source.PLAN, (series, day), minute[known], table["chance"].to_numpy(float)[known])


def plan_sell_outs(workspace: Workspace, cycles: PlannedCycles) -> Marks:
    """Bring the table up to date, and give the sell-outs in it."""
    daily = cycles.records.daily
    table = _still_true(read_table(workspace.recommended, COLUMNS, FORMAT_VERSION), daily)
    parts = [part for part in (table, _new_rows(workspace, cycles, table)) if not part.empty]
    if not parts:
        return NO_MARKS
    table = pd.concat(parts, ignore_index=True)
    table = table[table["cycle_start"] > table["cycle_start"].max() - KEPT_DAYS].copy()
    age = table.groupby(["store", "item"])["cycle_start"].rank(method="dense", ascending=False)
    unjudged = table["chance"].isna()
    for _, rows in table[(age <= WEIGHED_CYCLES) | unjudged].groupby("store"):
        table.loc[rows.index, "chance"] = _weigh(rows)
    write_table(workspace.recommended, table, FORMAT_VERSION)
    return _marks(table, daily)

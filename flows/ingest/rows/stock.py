"""The rows of a stock record: for each store, item and day, what was put on sale, left or thrown away."""

import numpy as np
import pandas as pd

from flows.ingest import size_limits
from flows.ingest.formats.grid import Array, Column
from flows.ingest.layout.text_table import TextTable
from flows.ingest.rows.account import RowAccount
from flows.ingest.rows.lines import item_carried_down, settle_names, store_column, yes_or_no
from flows.ingest.rows.non_sales import settle_dated_rows
from flows.ingest.rows.timing import NO_DAY, Timing, day_number, trading_days
from flows.ingest.sales import STOCK_COLUMNS, STOCK_KEYS, Batch
from flows.ingest.values.clocks import DAY_SECONDS, clock_seconds, split_stamp
from flows.ingest.values.kinds import is_nothing, is_unknown
from flows.text.names import tidy_name
from flows.text.phrases import quoted


def _counts(table: TextTable, column: int) -> Array:
    cells = table.body.singles[column]
    return cells.spread(table.numbers(cells, table.layout.stock[column][0].replace("_", " ")))


def _reject_counts(table: TextTable, account: RowAccount, column: int, counts: Array) -> None:
    cells, header = table.body.singles[column], quoted(table.position.headers[column])
    unknown = cells.each(lambda text: is_nothing(text) or is_unknown(text))
    bad = ~((counts >= 0) & (counts <= size_limits.QUANTITY)) & ~unknown
    account.reject(bad, lambda row: f"under {header}, {quoted(cells.at(row))} is not a number of 0 or more")


def _sold_out(table: TextTable, account: RowAccount, cells: Column, counted: Array) -> dict[str, Array]:
    """Yes, no or a time. A blank is a no only in a row that counts nothing: otherwise the counts decide."""
    answers = cells.each(yes_or_no, np.int8)
    seconds = np.where(answers < 0, cells.each(clock_seconds, np.int32), -1)
    account.reject(
        (answers < 0) & (seconds < 0), lambda row: f"sold out {quoted(cells.at(row))} is not yes, no or a time"
    )
    starts = table.options.day_starts.hour * 3600 + table.options.day_starts.minute * 60
    minute = np.where(seconds < starts, seconds + DAY_SECONDS, seconds) // 60
    unsaid = cells.each(is_unknown) | (cells.blank() & counted)
    return {"sold_out": np.where(unsaid, np.nan, answers != 0), "empty_at": np.where(seconds >= 0, minute, np.nan)}


def _last_days(table: TextTable, timing: Timing, account: RowAccount) -> Array:
    """Each row's `expires` as a day from 1970, or NaN. It is written as the record's own dates are."""
    if (cells := table.column("expires")) is None:
        return np.full(table.body.length, np.nan)
    days = cells.each(lambda text: day_number(split_stamp(text)[0], timing.order), np.int32)
    unread = (days == NO_DAY) & account.live & ~cells.each(lambda text: is_nothing(text) or is_unknown(text))
    if unread.any():
        first = quoted(cells.at(int(unread.argmax())))
        table.warn(
            f"a batch's last day is not used where it is no date, such as {first}. Write it as the other dates are."
        )
    return np.where(days == NO_DAY, np.nan, days)


def _names(column: Column, rows: Array) -> Array:
    return np.array([tidy_name(name) for name in column.values], dtype=object)[column.codes[rows]]


def read_stock(table: TextTable, timing: Timing, account: RowAccount) -> pd.DataFrame:
    """A row for each store, item and day, with STOCK_COLUMNS. A blank is unknown."""
    length, flags, item = table.body.length, table.column("sold_out"), table.column("item")
    counts = {column: _counts(table, column) for column in table.layout.stock}
    numbers = np.column_stack(list(counts.values())) if counts else None
    filled = np.any([~table.body.singles[column].blank() for column in counts], axis=0) & np.ones(length, bool)
    settle_dated_rows(table, timing, account, numbers if counts and not item else None, filled)
    for column, values in counts.items():
        _reject_counts(table, account, column, values)
    if item:
        item = item_carried_down(table, item, account)
        settle_names(table, item, account)
    by_item: dict[str, dict[str, Array]] = {"": _sold_out(table, account, flags, filled)} if flags else {}
    for column, (measure, name) in table.layout.stock.items():
        by_item.setdefault(name, {})[measure] = counts[column]

    expires = _last_days(table, timing, account)
    store, rows = store_column(table, account), np.flatnonzero(account.live)
    day = trading_days(table, timing.days[rows], timing.seconds[rows])[0].astype("datetime64[D]")
    parts = [
        pd.DataFrame(
            {"store": _names(store, rows), "item": _names(item, rows) if item else tidy_name(name), "day": day}
        ).assign(expires=expires[rows], **{measure: values[rows] for measure, values in measures.items()})
        for name, measures in by_item.items()
    ]
    found = (
        pd.concat(parts)
        .reindex(columns=[*STOCK_KEYS, *STOCK_COLUMNS, "expires"])
        .dropna(subset=STOCK_COLUMNS, how="all")
    )
    return _one_row_a_day(found)


def _one_row_a_day(found: pd.DataFrame) -> pd.DataFrame:
    """Bakes and waste add up. Of several counts the last is the closing one, unless some are of a dated batch."""
    days = found.groupby(list(STOCK_KEYS), sort=False)
    joined = days[["stocked", "left_over", "wasted"]].sum(min_count=1)
    in_batches = found.assign(dated=found["expires"].notna() & found["left_over"].notna()).groupby(list(STOCK_KEYS))
    joined["left_over"] = joined["left_over"].where(in_batches["dated"].any(), days["left_over"].last())
    joined = joined.assign(sold_out=days["sold_out"].max(), empty_at=days["empty_at"].min())
    dated = found[found["expires"].notna() & found[["stocked", "left_over"]].notna().any(axis=1)]
    if not dated.empty:
        units = zip(
            dated["expires"].astype(int),
            dated["left_over"].fillna(dated["stocked"]),
            dated["left_over"].notna(),
            strict=True,
        )
        each = dated.assign(batches=[Batch(*row) for row in units])
        joined["batches"] = each.groupby(list(STOCK_KEYS))["batches"].agg(tuple)
    return joined.reset_index()

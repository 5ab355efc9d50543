"""The rows of a stock record: for each store, item and day, what was put on sale, left or thrown away."""

import numpy as np
import pandas as pd

from flows.ingest import size_limits
from flows.ingest.formats.grid import Array, Column
from flows.ingest.layout.evidence import STOCK
from flows.ingest.layout.text_table import TextTable
from flows.ingest.rows.account import RowAccount
from flows.ingest.rows.lines import is_nameless, item_carried_down, product_name, read_money, settle_names, store_column
from flows.ingest.rows.non_sales import settle_dated_rows
from flows.ingest.rows.sales_lines import Lines, joined
from flows.ingest.rows.timing import NO_DAY, Timing, day_number, trading_days
from flows.ingest.sales import STOCK_COLUMNS, STOCK_KEYS, DatedBatch
from flows.ingest.values import numerals
from flows.ingest.values.clocks import DAY_SECONDS, UNTIMED, clock_seconds, split_stamp
from flows.ingest.values.kinds import is_nothing, is_unknown, yes_or_no
from flows.ingest.values.measures import conversions, known_unit
from flows.text.messages import Message, how_many, say
from flows.text.names import tidy_name
from flows.text.phrases import quoted

_CARRIED_OVER = 0.05  # if more is left than was stocked on this share of days, it is no miscount: the goods keep


def _counts(table: TextTable, account: RowAccount, column: int) -> Array:
    """A column's numbers, in the units that the sales are converted to. Beside sales, a bad one is only unknown."""
    cells, header = table.body.singles[column], quoted(table.position.headers[column])
    numbers, own_units = table.measured(cells, table.layout.stock[column].replace("_", " "))
    counts = cells.spread(numbers)
    if units := own_units or table.column("unit"):
        changes = conversions(known_unit(text) or "" for text in units.values if text.strip() or not own_units)
        counts = counts * units.each(lambda text: changes.get(known_unit(text) or "", ("", 1))[1], float)
    if table.layout.derives_sales:
        counts[cells.each(lambda text: bool(text.strip()) and is_nothing(text))] = 0
    bad = ~((counts >= 0) & (counts <= size_limits.QUANTITY)) & ~cells.each(
        lambda text: is_nothing(text) or is_unknown(text)
    )

    def problem(row: int) -> Message:
        return say("under {header}, {at:quoted} is not a number of 0 or more", header=header, at=cells.at(row))

    if table.layout.shape == STOCK:
        account.reject(bad, problem)
    elif len(rows := np.flatnonzero(bad & account.live)):
        table.warn(
            say(
                "{counts} of stock could not be used, first in row {row_number}: {problem}.",
                counts=how_many(len(rows), "count", "counts"),
                row_number=table.row_number(rows[0]),
                problem=problem(rows[0]),
            )
        )
    return np.where(bad, np.nan, counts)


def _sold_out(table: TextTable, account: RowAccount, cells: Column, has_counts: Array) -> dict[str, Array]:
    """Yes, no or a time. A blank is a no only in a row that counts nothing: otherwise the counts decide."""
    answers = cells.each(yes_or_no, np.int8)
    seconds = np.where(answers < 0, cells.each(clock_seconds, np.int32), -1)
    account.reject(
        (answers < 0) & (seconds < 0),
        lambda row: say("sold out {at:quoted} is not yes, no or a time", at=cells.at(row)),
    )
    starts = table.options.day_starts.hour * 3600 + table.options.day_starts.minute * 60
    minute = np.where(seconds < starts, seconds + DAY_SECONDS, seconds) // 60
    unsaid = cells.each(is_unknown) | (cells.blank() & has_counts)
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
            say(
                "a batch's last day is not used where it is no date, such as {first}. Write it as the other dates are.",
                first=first,
            )
        )
    return np.where(days == NO_DAY, np.nan, days)


def _names(column: Column, rows: Array) -> Array:
    return np.array([tidy_name(name) for name in column.values], dtype=object)[column.codes[rows]]


def read_stock(table: TextTable, timing: Timing, account: RowAccount) -> pd.DataFrame:
    """A row for each store, item and day, with STOCK_COLUMNS. A blank is unknown. Any sales have been read already."""
    layout, item, warnings = table.layout, table.column("item"), len(table.warnings)
    filled = np.any([~table.body.singles[column].blank() for column in layout.stock], axis=0) & np.ones(
        table.body.length, bool
    )
    if layout.shape == STOCK:
        cells = [table.body.singles[column].each(numerals.rough, float) for column in layout.stock]
        settle_dated_rows(table, timing, account, np.column_stack(cells) if cells and not item else None, filled)
    if item:
        item = item_carried_down(table, item, account)
        settle_names(table, item, account)
    store = store_column(table, account)
    if layout.shape != STOCK:
        del table.warnings[warnings:]  # they were given for the sales
    counts = pd.DataFrame(
        {column: _counts(table, account, column) for column in layout.stock}, index=range(table.body.length)
    )
    found = counts.T.groupby(layout.stock).sum(min_count=1).T.assign(expires=_last_days(table, timing, account))
    if layout.shape == STOCK and (flags := table.column("sold_out")):
        found = found.assign(**_sold_out(table, account, flags, filled))
    if layout.shape == STOCK and layout.derives_sales and (prices := table.column("price")):
        found["price"] = read_money(table, prices, account.live)
    rows = np.flatnonzero(account.live)
    found = found.iloc[rows].assign(
        store=_names(store, rows),
        item=_names(item, rows) if item else "" if layout.shape == STOCK else tidy_name(product_name(table)),
        day=trading_days(table, timing.days[rows], timing.seconds[rows])[0].astype("datetime64[D]"),
    )
    found = found.reindex(columns=list(dict.fromkeys([*STOCK_KEYS, *STOCK_COLUMNS, *found])))
    return _one_row_a_day(found.dropna(subset=STOCK_COLUMNS, how="all"))


def _sold(table: TextTable, stock: pd.DataFrame) -> pd.Series:
    """What was stocked, less what was left and wasted. Where those two are always equal, they are the same units."""
    left, wasted = stock["left_over"], stock["wasted"]
    same = (left == wasted)[left.notna() & wasted.notna()].all()
    sold = stock["stocked"] - (left.fillna(wasted) if same else left + wasted.fillna(0))
    if (sold < 0).mean() > _CARRIED_OVER:
        if table.layout.shape == STOCK:
            table.warn(say("more is often left than was stocked that day, so the sales cannot be worked out from it."))
        return sold * np.nan
    return sold.where(sold >= 0)


def with_derived_sales(table: TextTable, lines: Lines, stock: pd.DataFrame) -> Lines:
    """Adds what the stock shows to have been sold, where no figure says. Days not counted yet are dropped."""
    known = np.flatnonzero(~np.isnan(lines.quantity))
    if table.layout.derives_sales and not stock.empty:
        days, items = (
            stock["day"].to_numpy().astype("datetime64[D]").astype(np.int32),
            stock["item"].replace("", product_name(table) if is_nameless(table) else ""),
        )
        said = set(zip(_names(lines.store, known), _names(lines.item, known), lines.day[known].tolist(), strict=True))
        new = np.array([key not in said for key in zip(stock["store"], items, days.tolist(), strict=True)])
        sold, names = (
            _sold(table, stock).to_numpy(),
            (Column.of(*pd.factorize(each)) for each in (stock["store"], items)),
        )
        price = stock["price"].to_numpy(np.float32) if "price" in stock else None
        derived = Lines(next(names), next(names), days, np.full(len(days), UNTIMED, np.int32), sold, price).take(new)
        if table.layout.shape != STOCK and (count := int(np.isfinite(derived.quantity).sum())):
            table.warn(
                say(
                    "{blanks} among the units sold came from what was stocked, less what was left.",
                    blanks=how_many(count, "blank", "blanks"),
                )
            )
        lines = joined([lines, derived]) if len(lines.day) else derived
    last = lines.day[~np.isnan(lines.quantity)].max(initial=NO_DAY)
    return lines.take(lines.day <= last)


def _one_row_a_day(found: pd.DataFrame) -> pd.DataFrame:
    """Bakes and waste add up. Of several counts the last is the closing one, unless some are of a dated batch."""
    days = found.groupby(list(STOCK_KEYS), sort=False)
    daily = days[["stocked", "left_over", "wasted"]].sum(min_count=1)
    in_batches = found.assign(dated=found["expires"].notna() & found["left_over"].notna()).groupby(list(STOCK_KEYS))
    daily["left_over"] = daily["left_over"].where(in_batches["dated"].any(), days["left_over"].last())
    if "price" in found:
        daily["price"] = days["price"].last()
    daily = daily.assign(sold_out=days["sold_out"].max(), empty_at=days["empty_at"].min())
    dated = found[found["expires"].notna() & found[["stocked", "left_over"]].notna().any(axis=1)]
    if not dated.empty:
        units = zip(
            dated["expires"].astype(int),
            dated["left_over"].fillna(dated["stocked"]),
            dated["left_over"].notna(),
            strict=True,
        )
        each = dated.assign(batches=[DatedBatch(*row) for row in units])
        daily["batches"] = each.groupby(list(STOCK_KEYS))["batches"].agg(tuple)
    return daily.reset_index()

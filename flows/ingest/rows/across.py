"""Sales lines from a table with items or dates across the top. A blank cell is no sale."""

import numpy as np

from flows.ingest import size_limits
from flows.ingest.formats.grid import Array, Column, Mask
from flows.ingest.layout.text_table import TextTable
from flows.ingest.rows.account import RowAccount
from flows.ingest.rows.lines import item_carried_down, quantity_problem, read_money, settle_names, store_column
from flows.ingest.rows.non_sales import (
    NOTE,
    TOTAL,
    leave_out_labelled_totals,
    reject_broken,
    settle_dated_rows,
)
from flows.ingest.rows.sales_lines import Lines
from flows.ingest.rows.timing import NO_DAY, Timing, find_strays, trading_days
from flows.ingest.values.dates import is_whole_month, looks_like_date
from flows.ingest.values.kinds import is_nothing, is_unknown
from flows.ingest.values.sums import adds_up
from flows.ingest.vocabulary import calendar_names, meanings, words
from flows.text.errors import InputError
from flows.text.messages import Message, how_many, say


def _reject_cells(table: TextTable, account: RowAccount, quantities: Array, filled: Mask) -> None:
    block = table.body.block
    unknown = block.each(is_unknown)
    bad = filled & ~(np.abs(quantities) <= size_limits.QUANTITY) & ~unknown

    def problem(row: int) -> Message:
        place = int(bad[row].argmax())
        header = table.position.headers[table.layout.across[place]]
        return say(
            "under {header:quoted}, {problem}",
            header=header,
            problem=quantity_problem(block.values[block.codes[row, place]]),
        )

    account.reject(np.any(bad, axis=1), problem)
    if count := int(np.count_nonzero(unknown[account.live])):
        table.warn(
            say(
                'a missing value such as "n/a" was taken for no sale in {cells}.',
                cells=how_many(count, "cell", "cells"),
            )
        )


def _cells(table: TextTable) -> tuple[Array, Mask, Column | None]:
    block = table.body.block
    numbers, units = table.measured(block, "quantity")
    return block.spread(numbers), ~block.each(is_nothing), units


def read_items_across(table: TextTable, timing: Timing, account: RowAccount) -> Lines:
    """Interpret a table with a row per day or per order, and a column per item."""
    quantities, filled, units = _cells(table)
    refunds = settle_dated_rows(table, timing, account, quantities, np.any(filled, axis=1))
    quantities[refunds] = -np.abs(quantities[refunds])
    _reject_cells(table, account, quantities, filled)
    store = store_column(table, account)
    filled &= account.live[:, None]
    empty = ~np.any(filled, axis=1)
    # An empty day among the others is a day without sales; after them, it is a date filled in ahead.
    sold = timing.days[~empty]
    outside = (timing.days > sold.max(initial=NO_DAY)) | (timing.days < sold.min(initial=-NO_DAY - 1))
    account.leave_out(empty & (outside | (timing.seconds > 0)), "no quantities")
    names = [table.position.headers[column] for column in table.layout.across]
    if unsold := [name for name, sells in zip(names, np.any(filled, axis=0), strict=True) if not sells]:
        table.warn(say("nothing is entered under {unsold:listed}.", unsold=unsold))
    for code in np.unique(store.codes[empty & account.live]):
        own = store.codes == code
        cell = (np.flatnonzero(own & empty & account.live), filled[own].sum(axis=0).argmax())
        filled[cell], quantities[cell] = True, 0
    rows, columns = np.nonzero(filled)
    day, second = trading_days(table, timing.days[rows], timing.seconds[rows])
    return Lines(
        store.take(rows),
        Column.of(columns, names),
        day,
        second,
        quantities[filled],
        row=rows.astype(np.int32),
        unit=units and units.take(filled),
    )


def read_dates_across(table: TextTable, timing: Timing, account: RowAccount) -> Lines:
    """Interpret a table with a row per item, and a column per date."""
    quantities, filled, units = _cells(table)
    item = table.body.singles[table.layout.roles["item"]]
    named, numbered = ~item.blank(), ~np.isnan(quantities).all(axis=1)
    account.leave_out(~named & ~np.any(filled, axis=1), "blank")
    _leave_out_headers(table, account)
    leave_out_labelled_totals(table, account)
    unsure = (~named | item.each(meanings.mentions_total)) & account.live
    account.leave_out(adds_up(quantities, unsure & numbered, account.live & ~unsure), TOTAL)
    account.leave_out(
        adds_up(quantities, _may_be_totals(quantities) & account.live, account.live, fewest_parts=2), TOTAL
    )
    weekdays = table.body.block.each(
        lambda text: not text.strip() or (text.strip()[0].isalpha() and words.fold(text) in calendar_names.weekdays())
    ).all(axis=1)
    account.leave_out(~np.any(filled, axis=1), "no quantities")
    account.leave_out(~numbered & (~named | weekdays | (filled.sum(axis=1) == 1)), NOTE)
    measures = item.each(_is_other_measure) & account.live
    if account.leave_out(measures, "not an item"):
        table.warn(
            say(
                "these rows were not taken for items: {tolist:listed}.",
                tolist=map(item.at, np.flatnonzero(measures).tolist()),
            )
        )
    reject_broken(table, account, account.live)
    _reject_cells(table, account, quantities, filled)
    if table.column("store") is not None:
        item = item_carried_down(table, item, account)
    settle_names(table, item, account)
    store = store_column(table, account)
    filled &= account.live[:, None]
    series = (store.codes.astype(np.int64) * len(item.values) + item.codes)[account.live]
    if len(np.unique(series)) < len(series):
        table.warn(
            say("some items have several rows, which were added up. If they are stores, {pass --column store=HEADER}.")
        )
    usable = _usable_dates(table, timing, np.any(filled, axis=0))
    filled &= usable
    if filled.any():
        sold = timing.days[np.any(filled, axis=0)]
        between = usable & (timing.days > sold.min()) & (timing.days < sold.max())
        for code in np.unique(store.codes[account.live]):
            own = np.flatnonzero((store.codes == code) & account.live)
            cell = (own[filled[own].sum(axis=1).argmax()], between & ~filled[own].any(axis=0))
            filled[cell], quantities[cell] = True, 0
    rows, columns = np.nonzero(filled)
    day, second = trading_days(table, timing.days[columns], timing.seconds[columns])
    prices = table.column("price")
    price = None if prices is None else read_money(table, prices, account.live)[rows]
    return Lines(
        store.take(rows),
        item.take(rows),
        day,
        second,
        quantities[filled],
        price,
        row=rows.astype(np.int32),
        unit=units and units.take(filled),
    )


def _is_other_measure(label: str) -> bool:
    """Whether a row's label is takings or weather. Stricter than for headers, since these are mostly item names."""
    return len(words.tokens(label)) <= 3 and meanings.is_measure(label) and not any(map(str.isdecimal, label))


def _may_be_totals(quantities: Array) -> Mask:
    """Rows that are never below the row above, and vary enough for their adding up to be more than chance."""
    found = np.append(False, (np.nan_to_num(quantities[1:]) >= np.nan_to_num(quantities[:-1])).all(axis=1))[
        : len(quantities)
    ]
    found[found] = [len(np.unique(row[row > 0])) >= 4 for row in quantities[found]]
    return found


def _leave_out_headers(table: TextTable, account: RowAccount) -> None:
    block = table.body.block
    dated = block.each(looks_like_date)
    for row in np.flatnonzero(dated.sum(axis=1) > 1).tolist():
        if [block.values[code] for code in block.codes[row]] != [
            table.position.headers[c] for c in table.layout.across
        ]:
            raise InputError(
                "{place}, row {row_number}: another table starts here, with different dates. Move it to a sheet or"
                " file of its own.",
                place=account.place,
                row_number=account.row_number(row),
            )
    account.leave_out(dated.sum(axis=1) > 1, "title or header")


def _usable_dates(table: TextTable, timing: Timing, has_sales: Mask) -> Mask:
    """Which columns have a date to believe. One that does not is treated like a bad row."""
    usable = np.ones(len(has_sales), bool)
    unreadable = timing.days == NO_DAY
    months = unreadable & timing.dates.each(is_whole_month)
    if months.any():
        usable &= ~months
        table.warn(
            say(
                "taken for monthly totals and not used: {tolist:listed}.",
                tolist=map(timing.dates.at, np.flatnonzero(months).tolist()),
            )
        )
    for bad, problem in (
        (unreadable & ~months, timing.date_problem),
        (timing.unreadable_times, timing.time_problem),
        (find_strays(table, timing.days, has_sales & ~unreadable), timing.stray_problem),
    ):
        usable &= ~bad
        for place in np.flatnonzero(bad & has_sales).tolist():
            where = f"row {table.position.start}, column {table.layout.across[place] + 1}: {problem(place)}"
            if not table.options.skip_bad_rows:
                raise InputError(
                    "{place}, {where}. Correct it, or {pass --skip-bad-rows}.", place=table.origin.place, where=where
                )
            table.warn(say("skipped a bad column ({where}).", where=where))
    return usable

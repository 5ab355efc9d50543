"""Telling sales from the other rows of a table: blanks, repeated headers, totals, footers, voids and bad rows."""

import re

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Array, Column, Mask
from flows.ingest.layout.text_table import TextTable
from flows.ingest.rows.account import RowAccount
from flows.ingest.rows.statuses import settle_statuses
from flows.ingest.rows.timing import NO_DAY, Timing, find_strays
from flows.ingest.values.sums import JUDGED_ROWS, adds_up
from flows.ingest.vocabulary import calendar_names, meanings, words
from flows.text.errors import InputError
from flows.text.messages import how_many, say

TOTAL, NOTE = "total or subtotal", "note or footer"
_FEWEST_TOTALS = 3  # different figures that add up, before that is more than chance


def carried_down(filled: Mask) -> Array:
    """For each row, the nearest row at or above it that is filled."""
    return np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))


def reject_broken(table: TextTable, account: RowAccount, candidates: Mask) -> None:
    """Reject those of the candidate rows that did not split into the right cells."""
    for problem, rows in table.body.broken.items():
        broken = np.zeros(len(candidates), bool)
        broken[rows] = True
        account.reject(broken & candidates, lambda _, problem=problem: problem)  # type: ignore[misc]


def total_rows(names: Column, *others: Column | None) -> Mask:
    """Rows labelled as a total: "Total", or "Bun total" beside "Bun", but not a yoghurt called "Total Greek"."""
    totals = {text: subject for text in names.values if (subject := meanings.total_of(text)) is not None}
    if not totals:
        return np.zeros(len(names.codes), bool)
    known = {"", *(words.fold(text) for column in (names, *others) if column for text in column.values)}
    return names.each(lambda text: totals.get(text) in known)


def leave_out_labelled_totals(table: TextTable, account: RowAccount) -> None:
    """Set aside rows whose item or store says that they add up other rows."""
    item, store = table.column("item"), table.column("store")
    for names in filter(None, (item, store)):
        account.leave_out(total_rows(names, item, store), TOTAL)


def _halves_of_their_day(days: Array, labels: Array, units: Array) -> list[int]:
    """The labels whose every row is half of its day's units, and so the sum of the other rows, which are several."""
    is_half = np.isclose(2 * units, np.bincount(days, np.nan_to_num(units))[days])
    others = np.bincount(days)[days] - 1
    return [
        label
        for label in np.setdiff1d(labels, labels[~is_half]).tolist()
        if len(np.unique(units[labels == label])) >= _FEWEST_TOTALS and np.median(others[labels == label]) > 1
    ]


def _leave_out_group_totals(table: TextTable, days: Array, quantities: Array, account: RowAccount) -> None:
    """Set aside labels whose rows always add up others: "Total Bakery", or a word of any language for a day's total."""
    item, store = table.body.singles[table.layout.roles["item"]], table.column("store")
    codes, live, units = item.codes[:JUDGED_ROWS], account.live[:JUDGED_ROWS], quantities[:JUDGED_ROWS]
    rows = np.isin(codes, [code for code, text in enumerate(item.values) if meanings.mentions_total(text)]) & live
    adding = adds_up(units, rows, live & ~rows)
    # Being equal to the one row above proves nothing.
    if adding.any() and np.count_nonzero((live & ~rows)[: np.flatnonzero(adding)[-1]]) > adding.sum():
        account.leave_out(np.isin(item.codes, np.setdiff1d(codes[adding], codes[rows & ~adding])), TOTAL)
    days = days[: len(codes)]
    whole = account.live[:JUDGED_ROWS] & (days != NO_DAY) & ((len(item.codes) <= JUDGED_ROWS) | (days != days[-1]))
    places = days.astype(np.int64) * len(store.values) + store.codes[: len(codes)] if store else days
    found = _halves_of_their_day(pd.factorize(places[whole])[0], codes[whole], units[whole])
    if len(found) and account.leave_out(np.isin(item.codes, found), TOTAL):
        table.warn(
            say(
                "{item:quoted} is always the sum of its day's other rows, so it was taken for a total.",
                item=item.values[found[0]],
            )
        )


def settle_dated_rows(
    table: TextTable, timing: Timing, account: RowAccount, quantities: Array | None, has_text: Mask
) -> Mask:
    """Settle every row that has no usable date or is no sale. Returns the rows marked as refunds.

    ``quantities`` has a row for each of the table's, NaN where there is no number; ``has_text`` says where a
    quantity cell is filled. Where a date is written once for several rows, ``timing.days`` is filled in.
    """
    item = table.column("item")
    named = ~item.blank() if item else np.zeros(len(has_text), bool)
    for column, value in table.layout.only.items():
        kinds = table.body.singles[column].each(words.fold, object)
        account.leave_out(kinds != words.fold(value), "not a line of goods")
    undated = timing.days == NO_DAY
    if undated.any():
        numbered = named if quantities is None else ~np.isnan(quantities.reshape(len(named), -1)).all(axis=1)
        no_date = timing.dates.blank()
        account.leave_out(no_date & ~named & ~has_text, "blank")
        _leave_out_headers(table, timing, account)
        account.leave_out(undated & timing.dates.each(meanings.mentions_total), TOTAL)
        leave_out_labelled_totals(table, account)
        if table.layout.across:  # a row of prices or costs, under the items' names
            account.leave_out(undated & timing.dates.each(_names_prices), NOTE)
        if item:
            account.leave_out(no_date & item.each(meanings.mentions_total), TOTAL)
            account.leave_out(no_date & ~named & numbered, TOTAL)
        if quantities is not None:
            account.leave_out(adds_up(quantities, undated & numbered & ~named & account.live, ~undated), TOTAL)
        # A label such as "Printed by" has no digits; a mistyped date, or one that was cut off, starts with some.
        datelike = timing.dates.each(lambda text: bool(re.match(r"\s*[0-9]+([-/.][0-9]*|$)", text)))
        reject_broken(table, account, datelike)
        after_last = np.arange(len(named)) > np.flatnonzero(~undated).max(initial=-1)
        label = after_last & timing.dates.each(_is_label)
        footer = label & (~named if item and quantities is not None else timing.dates.each(_is_caption))
        account.leave_out(undated & ((~numbered & ~(datelike & (named | has_text))) | footer), NOTE)
        _fill_dates_down(table, timing, account, no_date)
        if quantities is not None:
            undated = timing.days == NO_DAY
            account.leave_out(adds_up(quantities, undated & ~datelike & account.live, ~undated, fewest_parts=2), TOTAL)
    else:
        leave_out_labelled_totals(table, account)
    if item and quantities is not None and table.layout.till is None and account.live.any():
        _leave_out_group_totals(table, timing.days, quantities, account)
    reject_broken(table, account, account.live)
    refunds = settle_statuses(table, account, quantities)
    account.reject(timing.days == NO_DAY, timing.date_problem)
    if (time := table.column("time")) is not None and timing.unreadable_times.any():
        account.leave_out(time.each(meanings.mentions_total), TOTAL)
    account.reject(timing.unreadable_times, timing.time_problem)
    account.reject(find_strays(table, timing.days, account.live), timing.stray_problem)
    return refunds


def _names_prices(text: str) -> bool:
    return meanings.MONEY.within(text)


def _is_label(text: str) -> bool:
    return bool(re.match(r"\W*[^\W\d]{3}", text)) and words.tokens(text)[0] not in calendar_names.months()


def _is_caption(text: str) -> bool:
    return text.rstrip().endswith(":") or len(text.split()) > 1


def _leave_out_headers(table: TextTable, timing: Timing, account: RowAccount) -> None:
    """Set aside repeats of the header, as where exports were pasted together, provided the columns have not moved."""
    date_header = words.fold(table.header("date"))
    repeats = timing.dates.each(lambda text: words.fold(text) == date_header != "")
    headers, block = table.position.headers, table.body.block
    for row in np.flatnonzero(repeats)[:1000].tolist():
        cells = {index: column.at(row) for index, column in table.body.singles.items()}
        cells |= {index: block.values[code] for index, code in zip(table.layout.across, block.codes[row], strict=True)}
        if any(text.strip() and words.fold(text) != words.fold(headers[index]) for index, text in cells.items()):
            raise InputError(
                "{place}, row {row_number}: another table starts here, with different columns. Move it to a sheet or"
                " file of its own.",
                place=account.place,
                row_number=account.row_number(row),
            )
    account.leave_out(repeats, "title or header")


def _fill_dates_down(table: TextTable, timing: Timing, account: RowAccount, no_date: Mask) -> None:
    """Where each date is written once, above its rows (or in a merged cell), give it to those rows."""
    waiting = no_date & account.live
    written = timing.days[~no_date & (timing.days != NO_DAY)]
    grouped = table.column("item") or table.column("store") or table.column("time")
    if not grouped or waiting.sum() < max(2, 0.25 * account.live.sum()) or (np.diff(written) == 0).any():
        return
    timing.days[waiting] = timing.days[carried_down(~no_date)][waiting]
    table.warn(say("{rows} with no date took the date above.", rows=how_many(int(waiting.sum()), "row", "rows")))

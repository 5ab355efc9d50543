"""Telling sales from the other rows of a table: blanks, repeated headers, totals, footers, voids and bad rows."""

import re

import numpy as np

from flows.errors import InputError
from flows.ingest import tills, words
from flows.ingest.draft import Draft
from flows.ingest.grid import Array, Column, Mask
from flows.ingest.ledger import Ledger
from flows.ingest.problems import counted
from flows.ingest.timing import NO_DAY, Timing, find_strays

TOTAL, NOTE = "total or subtotal", "note or footer"
_JUDGED_ROWS = 5000


def carried_down(filled: Mask) -> Array:
    """For each row, the nearest row at or above it that is filled."""
    return np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))


def reject_broken(draft: Draft, ledger: Ledger, candidates: Mask) -> None:
    """Reject those of the candidate rows that did not split into the right cells."""
    for problem, rows in draft.body.broken.items():
        broken = np.zeros(len(candidates), bool)
        broken[rows] = True
        ledger.reject(broken & candidates, lambda _, problem=problem: problem)  # type: ignore[misc]


def total_rows(names: Column, *others: Column | None) -> Mask:
    """Rows labelled as a total: "Total", or "Bun total" beside "Bun", but not a yoghurt called "Total Greek"."""
    totals = {text: subject for text in names.values if (subject := words.total_of(text)) is not None}
    if not totals:
        return np.zeros(len(names.codes), bool)
    known = {"", *(words.fold(text) for column in (names, *others) if column for text in column.values)}
    return names.each(lambda text: totals.get(text) in known)


def leave_out_labelled_totals(draft: Draft, ledger: Ledger) -> None:
    """Set aside rows whose item or store says that they add up other rows."""
    item, store = draft.column("item"), draft.column("store")
    for names in filter(None, (item, store)):
        ledger.leave_out(total_rows(names, item, store), TOTAL)


def adds_up(quantities: Array, rows: Mask, parts: Mask) -> Mask:
    """Those of ``rows`` that equal the sum of all the ``parts`` above them, or of those since the last such row."""
    found = np.zeros(len(rows), bool)
    if rows.any():
        table = np.nan_to_num(quantities.reshape(len(rows), -1))
        running = np.cumsum(table * parts[:, None], axis=0)
        since = np.zeros(table.shape[1])
        for row in np.flatnonzero(rows)[:_JUDGED_ROWS]:
            if np.allclose(table[row], running[row]) or np.allclose(table[row], running[row] - since):
                found[row], since = True, running[row]
    return found


def _leave_out_group_totals(item: Column, quantities: Array, ledger: Ledger) -> None:
    """Set aside labels such as "Total Bakery" if, unlike a yoghurt called "Total Greek", they always add up."""
    labelled = [code for code, text in enumerate(item.values) if words.mentions_total(text)]
    if not labelled:
        return
    codes, live = item.codes[:_JUDGED_ROWS], ledger.live[:_JUDGED_ROWS]
    rows = np.isin(codes, labelled) & live
    adding = adds_up(quantities[:_JUDGED_ROWS], rows, live & ~rows)
    # Being equal to the one row above proves nothing.
    if adding.any() and np.count_nonzero((live & ~rows)[: np.flatnonzero(adding)[-1]]) > adding.sum():
        ledger.leave_out(np.isin(item.codes, np.setdiff1d(codes[adding], codes[rows & ~adding])), TOTAL)


def sift_dated_rows(draft: Draft, timing: Timing, ledger: Ledger, quantities: Array | None, has_text: Mask) -> Mask:
    """Settle every row that has no usable date or is no sale. Returns the rows marked as refunds.

    ``quantities`` has a row for each of the table's, NaN where there is no number; ``has_text`` says where a
    quantity cell is filled. Where a date is written once for several rows, ``timing.days`` is filled in.
    """
    item = draft.column("item")
    named = ~item.blank() if item else np.zeros(len(has_text), bool)
    undated = timing.days == NO_DAY
    if undated.any():
        numbered = named if quantities is None else ~np.isnan(quantities.reshape(len(named), -1)).all(axis=1)
        no_date = timing.dates.blank()
        ledger.leave_out(no_date & ~named & ~has_text, "blank")
        _leave_out_headers(draft, timing, ledger)
        ledger.leave_out(undated & timing.dates.each(words.mentions_total), TOTAL)
        leave_out_labelled_totals(draft, ledger)
        if draft.layout.across:  # a row of prices or costs, under the items' names
            ledger.leave_out(undated & timing.dates.each(_names_prices), NOTE)
        if item:
            ledger.leave_out(no_date & item.each(words.mentions_total), TOTAL)
            ledger.leave_out(no_date & ~named & numbered, TOTAL)
        if quantities is not None:
            ledger.leave_out(adds_up(quantities, undated & numbered & ~named & ledger.live, ~undated), TOTAL)
        # A label such as "Printed by" has no digits; a mistyped date, or one that was cut off, starts with some.
        datelike = timing.dates.each(lambda text: bool(re.match(r"\s*[0-9]+([-/.][0-9]*|$)", text)))
        reject_broken(draft, ledger, datelike)
        after_last = np.arange(len(named)) > np.flatnonzero(~undated).max(initial=-1)
        label = after_last & timing.dates.each(_is_label)
        footer = label & (~named if item and quantities is not None else timing.dates.each(_is_caption))
        ledger.leave_out(undated & ((~numbered & ~(datelike & (named | has_text))) | footer), NOTE)
        _fill_dates_down(draft, timing, ledger, no_date)
    else:
        leave_out_labelled_totals(draft, ledger)
    if item and quantities is not None:
        _leave_out_group_totals(item, quantities, ledger)
    reject_broken(draft, ledger, ledger.live)
    refunds = _apply_markers(draft, ledger, quantities)
    ledger.reject(timing.days == NO_DAY, timing.date_problem)
    if (time := draft.column("time")) is not None and timing.unreadable_times.any():
        ledger.leave_out(time.each(words.mentions_total), TOTAL)
    ledger.reject(timing.unreadable_times, timing.time_problem)
    ledger.reject(find_strays(draft, timing.days, ledger.live), timing.stray_problem)
    return refunds


def _names_prices(text: str) -> bool:
    return not set(words.header_keys(text)).isdisjoint((*words.HEADERS["price"], "cost", "unitcost"))


def _is_label(text: str) -> bool:
    return bool(re.match(r"\W*[^\W\d]{3}", text)) and words.tokens(text)[0] not in words.MONTHS


def _is_caption(text: str) -> bool:
    return text.rstrip().endswith(":") or len(text.split()) > 1


def _leave_out_headers(draft: Draft, timing: Timing, ledger: Ledger) -> None:
    """Set aside repeats of the header, as where exports were pasted together, provided the columns have not moved."""
    date_header = words.fold(draft.header("date"))
    repeats = timing.dates.each(lambda text: words.fold(text) == date_header != "")
    headers, block = draft.table.headers, draft.body.block
    for row in np.flatnonzero(repeats)[:1000].tolist():
        cells = {index: column.at(row) for index, column in draft.body.singles.items()}
        cells |= {index: block.values[code] for index, code in zip(draft.layout.across, block.codes[row], strict=True)}
        if any(text.strip() and words.fold(text) != words.fold(headers[index]) for index, text in cells.items()):
            raise InputError(
                f"{ledger.place}, row {ledger.row_number(row)}: another table starts here, with different columns. "
                "Move it to a sheet or file of its own."
            )
    ledger.leave_out(repeats, "title or header")


def _fill_dates_down(draft: Draft, timing: Timing, ledger: Ledger, no_date: Mask) -> None:
    """Where each date is written once, above its rows (or in a merged cell), give it to those rows."""
    waiting = no_date & ledger.live
    written = timing.days[~no_date & (timing.days != NO_DAY)]
    grouped = draft.column("item") or draft.column("store") or draft.column("time")
    if not grouped or waiting.sum() < max(2, 0.25 * ledger.live.sum()) or (np.diff(written) == 0).any():
        return
    timing.days[waiting] = timing.days[carried_down(~no_date)][waiting]
    draft.warn(f"{counted(int(waiting.sum()), 'row')} with no date took the date above.")


def by_order(draft: Draft, column: Column) -> Column:
    """The column with blanks filled from the same order, for tills that write some cells on its first line only."""
    if draft.layout.order is None:
        return column
    orders = draft.body.singles[draft.layout.order]
    blank = column.blank()
    source = np.full(len(orders.values), -1)
    rows = np.flatnonzero(~blank & ~orders.blank())
    source[orders.codes[rows]] = rows
    own = source[orders.codes]
    return column.take(np.where(blank & (own >= 0), own, np.arange(len(own))))


def _apply_markers(draft: Draft, ledger: Ledger, quantities: Array | None) -> Mask:
    refunds = np.zeros(len(ledger.live), bool)
    for index, marker in draft.layout.markers:
        marked = by_order(draft, draft.body.singles[index]).each(marker.marks)
        if marker.effect == tills.REFUND:
            refunds |= marked
            continue
        if marker.effect == tills.REFUNDED and quantities is not None and quantities.ndim == 1:
            marked &= ~(quantities < 0)  # the refund's own line, which nets out against a sale elsewhere
        ledger.leave_out(marked, marker.effect)
    return refunds

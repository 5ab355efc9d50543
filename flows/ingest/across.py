"""Sales lines from a table with items or dates across the top. A blank cell is no sale."""

import numpy as np

from flows.errors import InputError
from flows.ingest import limits, words
from flows.ingest.dates import is_whole_month, looks_like_date
from flows.ingest.draft import Draft
from flows.ingest.grid import Array, Column, Mask
from flows.ingest.ledger import Ledger
from flows.ingest.lines import Lines, item_carried_down, quantity_problem, read_money, sift_names, store_column
from flows.ingest.problems import counted, listed, quoted
from flows.ingest.profiles import is_nothing, is_unknown
from flows.ingest.sifting import NOTE, TOTAL, adds_up, leave_out_labelled_totals, reject_broken, sift_dated_rows
from flows.ingest.timing import NO_DAY, Timing, find_strays, trading_days


def _reject_cells(draft: Draft, ledger: Ledger, quantities: Array, filled: Mask) -> None:
    block = draft.body.block
    unknown = block.each(is_unknown)
    bad = filled & ~(np.abs(quantities) <= limits.QUANTITY) & ~unknown

    def problem(row: int) -> str:
        place = int(bad[row].argmax())
        header = draft.table.headers[draft.layout.across[place]]
        return f"under {quoted(header)}, {quantity_problem(block.values[block.codes[row, place]])}"

    ledger.reject(np.any(bad, axis=1), problem)
    if count := int(np.count_nonzero(unknown[ledger.live])):
        draft.warn(f'a missing value such as "n/a" was taken for no sale in {counted(count, "cell")}.')


def _cells(draft: Draft) -> tuple[Array, Mask]:
    block = draft.body.block
    return block.spread(draft.numbers(block, "quantity")), ~block.each(is_nothing)


def read_items_across(draft: Draft, timing: Timing, ledger: Ledger) -> Lines:
    """Interpret a table with a row per day or per order, and a column per item."""
    quantities, filled = _cells(draft)
    refunds = sift_dated_rows(draft, timing, ledger, quantities, np.any(filled, axis=1))
    quantities[refunds] = -np.abs(quantities[refunds])
    _reject_cells(draft, ledger, quantities, filled)
    store = store_column(draft, ledger)
    filled &= ledger.live[:, None]
    empty = ~np.any(filled, axis=1)
    # An empty day among the others is a day without sales; after them, it is a date filled in ahead.
    sold = timing.days[~empty]
    outside = (timing.days > sold.max(initial=NO_DAY)) | (timing.days < sold.min(initial=-NO_DAY - 1))
    ledger.leave_out(empty & (outside | (timing.seconds > 0)), "no quantities")
    names = [draft.table.headers[column] for column in draft.layout.across]
    if unsold := [name for name, sells in zip(names, np.any(filled, axis=0), strict=True) if not sells]:
        draft.warn(f"nothing is entered under {listed(unsold)}.")
    for code in np.unique(store.codes[empty & ledger.live]):
        own = store.codes == code
        cell = (np.flatnonzero(own & empty & ledger.live), filled[own].sum(axis=0).argmax())
        filled[cell], quantities[cell] = True, 0
    rows, columns = np.nonzero(filled)
    day, second = trading_days(draft, timing.days[rows], timing.seconds[rows])
    return Lines(
        store.take(rows), Column.of(columns, names), day, second, quantities[filled], row=rows.astype(np.int32)
    )


def read_dates_across(draft: Draft, timing: Timing, ledger: Ledger) -> Lines:
    """Interpret a table with a row per item, and a column per date."""
    quantities, filled = _cells(draft)
    item = draft.body.singles[draft.layout.roles["item"]]
    named, numbered = ~item.blank(), ~np.isnan(quantities).all(axis=1)
    ledger.leave_out(~named & ~np.any(filled, axis=1), "blank")
    _leave_out_headers(draft, ledger)
    leave_out_labelled_totals(draft, ledger)
    unsure = (~named | item.each(words.mentions_total)) & ledger.live
    ledger.leave_out(adds_up(quantities, unsure & numbered, ledger.live & ~unsure), TOTAL)
    weekdays = draft.body.block.each(lambda text: not text.strip() or words.fold(text) in words.WEEKDAYS).all(axis=1)
    ledger.leave_out(~np.any(filled, axis=1), "no quantities")
    ledger.leave_out(~numbered & (~named | weekdays | (filled.sum(axis=1) == 1)), NOTE)
    measures = item.each(_is_other_measure) & ledger.live
    if ledger.leave_out(measures, "not an item"):
        draft.warn(f"these rows were not taken for items: {listed(map(item.at, np.flatnonzero(measures).tolist()))}.")
    reject_broken(draft, ledger, ledger.live)
    _reject_cells(draft, ledger, quantities, filled)
    if draft.column("store") is not None:
        item = item_carried_down(draft, item, ledger)
    sift_names(draft, item, ledger)
    store = store_column(draft, ledger)
    filled &= ledger.live[:, None]
    series = (store.codes.astype(np.int64) * len(item.values) + item.codes)[ledger.live]
    if len(np.unique(series)) < len(series):
        draft.warn("some items have several rows, which were added up. If they are stores, pass --column store=HEADER.")
    usable = _usable_dates(draft, timing, np.any(filled, axis=0))
    filled &= usable
    if filled.any():
        sold = timing.days[np.any(filled, axis=0)]
        between = usable & (timing.days > sold.min()) & (timing.days < sold.max())
        for code in np.unique(store.codes[ledger.live]):
            own = np.flatnonzero((store.codes == code) & ledger.live)
            cell = (own[filled[own].sum(axis=1).argmax()], between & ~filled[own].any(axis=0))
            filled[cell], quantities[cell] = True, 0
    rows, columns = np.nonzero(filled)
    day, second = trading_days(draft, timing.days[columns], timing.seconds[columns])
    prices = draft.column("price")
    price = None if prices is None else read_money(draft, prices, ledger.live)[rows]
    return Lines(store.take(rows), item.take(rows), day, second, quantities[filled], price, row=rows.astype(np.int32))


def _is_other_measure(label: str) -> bool:
    """Whether a row's label is takings or weather. Stricter than for headers, since these are mostly item names."""
    found = words.tokens(label)
    return words.is_not_product(label) and 0 < len(found) <= 3 and all(map(words.is_measure_word, found))


def _leave_out_headers(draft: Draft, ledger: Ledger) -> None:
    block = draft.body.block
    dated = block.each(looks_like_date)
    for row in np.flatnonzero(dated.sum(axis=1) > 1).tolist():
        if [block.values[code] for code in block.codes[row]] != [draft.table.headers[c] for c in draft.layout.across]:
            raise InputError(
                f"{ledger.place}, row {ledger.row_number(row)}: another table starts here, with different dates. "
                "Move it to a sheet or file of its own."
            )
    ledger.leave_out(dated.sum(axis=1) > 1, "title or header")


def _usable_dates(draft: Draft, timing: Timing, has_sales: Mask) -> Mask:
    """Which columns have a date to believe. One that does not is treated like a bad row."""
    usable = np.ones(len(has_sales), bool)
    unreadable = timing.days == NO_DAY
    months = unreadable & timing.dates.each(is_whole_month)
    if months.any():
        usable &= ~months
        draft.warn(
            f"taken for monthly totals and not used: {listed(map(timing.dates.at, np.flatnonzero(months).tolist()))}."
        )
    for bad, problem in (
        (unreadable & ~months, timing.date_problem),
        (timing.unreadable_times, timing.time_problem),
        (find_strays(draft, timing.days, has_sales & ~unreadable), timing.stray_problem),
    ):
        usable &= ~bad
        for place in np.flatnonzero(bad & has_sales).tolist():
            where = f"row {draft.table.start}, column {draft.layout.across[place] + 1}: {problem(place)}"
            if not draft.options.skip_bad_rows:
                raise InputError(f"{draft.origin.place}, {where}. Correct it, or pass --skip-bad-rows.")
            draft.warn(f"skipped a bad column ({where}).")
    return usable

"""Sales lines from a table with a row per sale, or per day of one product."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from flows.ingest import limits, numerals, words
from flows.ingest.draft import Draft
from flows.ingest.grid import Array, Column, Mask
from flows.ingest.ledger import Ledger
from flows.ingest.problems import NeedsOption, counted, quoted
from flows.ingest.profiles import is_nothing, is_unknown
from flows.ingest.sifting import by_order, carried_down, sift_dated_rows
from flows.ingest.timing import Timing, trading_days


@dataclass(frozen=True)
class Lines:
    """One table's sales, with names as written. Days count from 1970; seconds from the trading day's midnight."""

    store: Column
    item: Column
    day: Array
    second: Array
    quantity: Array
    price: Array | None = None
    sold_out: Array | None = None
    row: Array | None = None  # the table's row for each line, where a row gives several

    def take(self, rows: Mask) -> "Lines":
        """The chosen lines."""
        if rows.all():
            return self
        optional = (None if column is None else column[rows] for column in (self.price, self.sold_out, self.row))
        store, item = self.store.take(rows), self.item.take(rows)
        return Lines(store, item, self.day[rows], self.second[rows], self.quantity[rows], *optional)


def quantity_problem(text: str) -> str:
    """Why a cell is not accepted as a quantity."""
    if not text.strip():
        return "the quantity is empty"
    number = numerals.rough(text)
    if number is not None and abs(number) > limits.QUANTITY:
        return f"quantity {quoted(text)} is past the limit of {limits.QUANTITY:,}"
    return f"quantity {quoted(text)} is not a number" + ("" if number is None else " under the --decimal given")


def store_column(draft: Draft, ledger: Ledger) -> Column:
    """Each row's store: "" if there is none, and the one above where each is written once over its rows."""
    store = draft.column("store")
    if store is None:
        return Column.constant("", len(ledger.live))
    store = by_order(draft, store)
    blank = store.blank()
    waiting = int((blank & ledger.live).sum())
    if waiting and len(written := store.codes[~blank & ledger.live]):
        once_each = len(np.unique(written)) == len(written) and not blank[ledger.live][0]
        if once_each and draft.layout.till is None and waiting >= len(written):
            draft.warn(f"{counted(waiting, 'row')} with no store took the store above.")
            return store.take(carried_down(~blank))
        draft.warn(f"the store is empty in {counted(waiting, 'row')}; those sales are kept apart, under no store.")
    return store


def item_carried_down(draft: Draft, item: Column, ledger: Ledger) -> Column:
    """Each row's item: the one above where each is written once over its rows, as in a pivot table."""
    blank = item.blank()
    waiting = int(np.count_nonzero(blank & ledger.live))
    if not waiting or draft.layout.till is not None or blank[ledger.live][0]:
        return item
    rows = ~blank & ledger.live
    written = item.codes[rows].astype(np.int64)
    if (store := draft.column("store")) is not None:
        written += store.codes[carried_down(~store.blank())][rows].astype(np.int64) * len(item.values)
    if waiting < max(len(written), 2) or len(np.unique(written)) < len(written):
        return item
    draft.warn(f"{counted(waiting, 'row')} with no item took the item above.")
    return item.take(carried_down(rows))


def sift_names(draft: Draft, item: Column, ledger: Ledger) -> None:
    """Settle rows whose item is missing, or is a code that a spreadsheet has ruined."""
    blank = item.blank()
    if ledger.live.any() and blank[ledger.live].all():
        raise NeedsOption(
            f"{ledger.place}: the item column, {quoted(draft.header('item'))}, is empty. "
            "Fill it in, or pass --column item=HEADER.",
            "columns",
            "item",
        )
    if count := ledger.leave_out(blank, "no item name"):
        draft.warn(f"left out {counted(count, 'row')} with no item name.")
    rounded = item.each(lambda text: bool(re.fullmatch(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}", text)))
    ledger.reject(rounded, lambda row: f"item code {quoted(item.at(row))} has lost its digits in a spreadsheet")


def read_lines(draft: Draft, timing: Timing, ledger: Ledger) -> Lines:
    """Interpret a table of the shape LINES or ONE_PRODUCT."""
    length = draft.body.length
    item, cells = draft.column("item"), draft.column("quantity")
    if cells is None:
        quantity = np.ones(length)
        refunds = sift_dated_rows(draft, timing, ledger, None, np.zeros(length, bool))
    else:
        numbers = draft.numbers(cells, "quantity")
        quantity = cells.spread(numbers)
        filled = ~cells.blank()
        refunds = sift_dated_rows(draft, timing, ledger, quantity, filled)
        excused = cells.each(lambda text: bool(text.strip()) and is_nothing(text))  # a dash, or "closed"
        quantity[excused] = 0
        if item:
            ledger.leave_out(item.blank() & ~filled, "no quantities")
        else:
            excused |= ~filled | cells.each(is_unknown)
        bad = cells.spread(~(np.abs(numbers) <= limits.QUANTITY)) & ~excused
        ledger.reject(bad, lambda row: quantity_problem(cells.at(row)))
    if item:
        item = item_carried_down(draft, item, ledger)
        sift_names(draft, item, ledger)
    money = _money(draft, ledger)
    if cells is None and money is not None:
        refunds |= money < 0
    quantity[refunds] = -np.abs(quantity[refunds])
    sold_out = _sold_out(draft, ledger)
    lines = Lines(
        store_column(draft, ledger),
        item or Column.constant(_product_name(draft), length),
        timing.days,
        timing.seconds,
        quantity,
        None if money is None else _unit_price(money, quantity, per_unit="price" in draft.layout.roles),
        sold_out,
    ).take(ledger.live)
    day, second = trading_days(draft, lines.day, lines.second)
    if item is None:
        store_days = lines.store.codes.astype(np.int64) * 2**20 + day
        if len(pd.unique(store_days)) < len(store_days):
            draft.warn(
                f"there is no item column, so all rows were taken as one product, {quoted(lines.item.values[0])}."
            )
    return replace(lines, day=day, second=second)


def _money(draft: Draft, ledger: Ledger) -> Array | None:
    role = "price" if "price" in draft.layout.roles else "total"
    cells = draft.column(role)
    if cells is None:
        return None
    return read_money(draft, cells, ledger.live)


def read_money(draft: Draft, cells: Column, live: Mask) -> Array:
    """Amounts of money. One that cannot be read is unknown, since the sale still counts."""
    numbers = draft.numbers(cells, "price")
    numbers[np.abs(numbers) > 1e30] = np.nan
    unreadable = cells.spread(np.isnan(numbers)) & ~cells.each(is_nothing) & live
    if unreadable.any():
        row = draft.table.start + int(unreadable.argmax()) + 1
        draft.warn(f"the price is not a number in {counted(int(unreadable.sum()), 'row')}, first in row {row}.")
    return cells.spread(numbers.astype(np.float32))


def _unit_price(money: Array, quantity: Array, *, per_unit: bool) -> Array:
    if per_unit:
        return np.abs(money)
    return np.abs(np.divide(money, quantity, out=np.full(len(money), np.nan, np.float32), where=quantity != 0))


def _flag(text: str) -> int:
    """1 for yes, 0 for no or blank, -1 for anything else."""
    number = numerals.rough(text)
    if number is not None:
        return int(number) if number in (0, 1) else -1
    if words.fold(text) in words.YES or text.strip() in ("✓", "✔"):
        return 1
    return 0 if words.fold(text) in words.NO or is_nothing(text) or is_unknown(text) else -1


def _sold_out(draft: Draft, ledger: Ledger) -> Array | None:
    flags, left = draft.column("sold_out"), draft.column("left_over")
    if flags is None and left is None:
        return None
    sold_out = np.zeros(draft.body.length, bool)
    if flags is not None:
        states = flags.each(_flag, np.int8)
        ledger.reject(states < 0, lambda row: f"sold out {quoted(flags.at(row))} is not yes or no")
        sold_out |= states > 0
    if left is not None:
        counts = left.spread(draft.numbers(left, "left over"))
        unreadable = np.isnan(counts) & ~left.each(lambda text: is_nothing(text) or is_unknown(text))
        ledger.reject(unreadable, lambda row: f"left over {quoted(left.at(row))} is not a number")
        sold_out |= counts <= 0
    return sold_out


def _product_name(draft: Draft) -> str:
    """The quantity's header, unless that is only a word like "sold"; then the file's name."""
    column = draft.layout.roles.get("quantity")
    if column is not None and column not in draft.table.unnamed:
        header = draft.header("quantity")
        generic = words.SOLD | {"daily", "total", "net", "of", "per", "day", "y", "n"} | words.KNOWN_HEADERS
        if not words.is_known(header) and not generic.issuperset(words.tokens(header)):
            return header
    name = PurePath(draft.origin.name).name
    return re.sub(r"(?i)(?<=.)(\.(csv|tsv|tab|txt|zip|gz|xls[xmb]?|ods))+$", "", name)

"""Sales lines from a table with a row per sale, or per day of one product."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from flows.ingest import size_limits
from flows.ingest.formats.files import SUFFIXES
from flows.ingest.formats.grid import Array, Column, Mask
from flows.ingest.layout.text_table import TextTable
from flows.ingest.problems import NeedsOption
from flows.ingest.rows.account import RowAccount
from flows.ingest.rows.non_sales import by_order, carried_down, settle_dated_rows
from flows.ingest.rows.timing import Timing, trading_days
from flows.ingest.values import numerals
from flows.ingest.values.kinds import is_nothing, is_unknown
from flows.ingest.vocabulary import words
from flows.text.phrases import counted, quoted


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
    marked: Array | None = None  # where only some of the tables joined say what sold out: whether this line's does

    def take(self, rows: Mask) -> "Lines":
        """The chosen lines."""
        if rows.all():
            return self
        optional = (
            None if column is None else column[rows] for column in (self.price, self.sold_out, self.row, self.marked)
        )
        store, item = self.store.take(rows), self.item.take(rows)
        return Lines(store, item, self.day[rows], self.second[rows], self.quantity[rows], *optional)


def quantity_problem(text: str) -> str:
    """Why a cell is not accepted as a quantity."""
    if not text.strip():
        return "the quantity is empty"
    number = numerals.rough(text)
    if number is not None and abs(number) > size_limits.QUANTITY:
        return f"quantity {quoted(text)} is past the limit of {size_limits.QUANTITY:,}"
    return f"quantity {quoted(text)} is not a number" + (
        "" if number is None else " with the decimal mark that was given"
    )


def store_column(table: TextTable, account: RowAccount) -> Column:
    """Each row's store: "" if there is none, and the one above where each is written once over its rows."""
    store = table.column("store")
    if store is None:
        return Column.constant("", len(account.live))
    store = by_order(table, store)
    blank = store.blank()
    waiting = int((blank & account.live).sum())
    if waiting and len(written := store.codes[~blank & account.live]):
        once_each = len(np.unique(written)) == len(written) and not blank[account.live][0]
        if once_each and table.layout.till is None and waiting >= len(written):
            table.warn(f"{counted(waiting, 'row')} with no store took the store above.")
            return store.take(carried_down(~blank))
        table.warn(f"the store is empty in {counted(waiting, 'row')}; those sales are kept apart, under no store.")
    return store


def item_carried_down(table: TextTable, item: Column, account: RowAccount) -> Column:
    """Each row's item: the one above where each is written once over its rows, as in a pivot table."""
    blank = item.blank()
    waiting = int(np.count_nonzero(blank & account.live))
    if not waiting or table.layout.till is not None or blank[account.live][0]:
        return item
    rows = ~blank & account.live
    written = item.codes[rows].astype(np.int64)
    if (store := table.column("store")) is not None:
        written += store.codes[carried_down(~store.blank())][rows].astype(np.int64) * len(item.values)
    if waiting < max(len(written), 2) or len(np.unique(written)) < len(written):
        return item
    table.warn(f"{counted(waiting, 'row')} with no item took the item above.")
    return item.take(carried_down(rows))


def settle_names(table: TextTable, item: Column, account: RowAccount) -> None:
    """Settle rows whose item is missing, or is a code that a spreadsheet has ruined."""
    blank = item.blank()
    if account.live.any() and blank[account.live].all():
        raise NeedsOption(
            f"{account.place}: the item column, {quoted(table.header('item'))}, is empty. "
            "Fill it in, or pass --column item=HEADER.",
            "columns",
            "item",
        )
    if count := account.leave_out(blank, "no item name"):
        table.warn(f"left out {counted(count, 'row')} with no item name.")
    rounded = item.each(lambda text: bool(re.fullmatch(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}", text)))
    account.reject(rounded, lambda row: f"item code {quoted(item.at(row))} has lost its digits in a spreadsheet")


def read_lines(table: TextTable, timing: Timing, account: RowAccount) -> Lines:
    """Interpret a table of the shape LINES or ONE_PRODUCT."""
    length = table.body.length
    item, cells = table.column("item"), table.column("quantity")
    if cells is None:
        quantity = np.ones(length)
        refunds = settle_dated_rows(table, timing, account, None, np.zeros(length, bool))
    else:
        numbers = table.numbers(cells, "quantity")
        quantity = cells.spread(numbers)
        filled = ~cells.blank()
        refunds = settle_dated_rows(table, timing, account, quantity, filled)
        excused = cells.each(lambda text: bool(text.strip()) and is_nothing(text))  # a dash, or "closed"
        quantity[excused] = 0
        if item:
            account.leave_out(item.blank() & ~filled, "no quantities")
        else:
            excused |= ~filled | cells.each(is_unknown)
        bad = cells.spread(~(np.abs(numbers) <= size_limits.QUANTITY)) & ~excused
        account.reject(bad, lambda row: quantity_problem(cells.at(row)))
    if item:
        item = item_carried_down(table, item, account)
        settle_names(table, item, account)
    money = _money(table, account)
    if cells is None and money is not None:
        refunds |= money < 0
    quantity[refunds] = -np.abs(quantity[refunds])
    sold_out = _sold_out(table, account)
    lines = Lines(
        store_column(table, account),
        item or Column.constant(_product_name(table), length),
        timing.days,
        timing.seconds,
        quantity,
        None if money is None else _unit_price(money, quantity, per_unit="price" in table.layout.roles),
        sold_out,
    ).take(account.live)
    day, second = trading_days(table, lines.day, lines.second)
    if item is None:
        store_days = lines.store.codes.astype(np.int64) * 2**20 + day
        if len(pd.unique(store_days)) < len(store_days):
            table.warn(
                f"there is no item column, so all rows were taken as one product, {quoted(lines.item.values[0])}."
            )
    return replace(lines, day=day, second=second)


def _money(table: TextTable, account: RowAccount) -> Array | None:
    role = "price" if "price" in table.layout.roles else "total"
    cells = table.column(role)
    if cells is None:
        return None
    return read_money(table, cells, account.live)


def read_money(table: TextTable, cells: Column, live: Mask) -> Array:
    """Amounts of money. One that cannot be read is unknown, since the sale still counts."""
    numbers = table.numbers(cells, "price")
    numbers[np.abs(numbers) > 1e30] = np.nan
    unreadable = cells.spread(np.isnan(numbers)) & ~cells.each(is_nothing) & live
    if unreadable.any():
        row = table.position.start + int(unreadable.argmax()) + 1
        table.warn(f"the price is not a number in {counted(int(unreadable.sum()), 'row')}, first in row {row}.")
    return cells.spread(numbers.astype(np.float32))


def _unit_price(money: Array, quantity: Array, *, per_unit: bool) -> Array:
    if per_unit:
        return np.abs(money)
    return np.abs(np.divide(money, quantity, out=np.full(len(money), np.nan, np.float32), where=quantity != 0))


def yes_or_no(text: str) -> int:
    """1 for yes, 0 for no or blank, -1 for anything else."""
    number = numerals.rough(text)
    if number is not None:
        return int(number) if number in (0, 1) else -1
    if words.fold(text) in words.YES or text.strip() in ("✓", "✔"):
        return 1
    return 0 if words.fold(text) in words.NO or is_nothing(text) or is_unknown(text) else -1


def _sold_out(table: TextTable, account: RowAccount) -> Array | None:
    flags, left = table.column("sold_out"), table.column("left_over")
    if flags is None and left is None:
        return None
    sold_out = np.zeros(table.body.length, bool)
    if flags is not None:
        states = flags.each(yes_or_no, np.int8)
        account.reject(states < 0, lambda row: f"sold out {quoted(flags.at(row))} is not yes or no")
        sold_out |= states > 0
    if left is not None:
        counts = left.spread(table.numbers(left, "left over"))
        unreadable = np.isnan(counts) & ~left.each(lambda text: is_nothing(text) or is_unknown(text))
        account.reject(unreadable, lambda row: f"left over {quoted(left.at(row))} is not a number")
        sold_out |= counts <= 0
    return sold_out


def _product_name(table: TextTable) -> str:
    """The quantity's header, unless that is only a word like "sold"; then the file's name."""
    column = table.layout.roles.get("quantity")
    if column is not None and column not in table.position.unnamed:
        header = table.header("quantity")
        generic = words.SOLD | {"daily", "total", "net", "of", "per", "day", "y", "n"} | words.KNOWN_HEADERS
        if not words.is_known(header) and not generic.issuperset(words.tokens(header)):
            return header
    name = PurePath(table.origin.name).name
    while PurePath(name).suffix.lower() in SUFFIXES:
        name = PurePath(name).stem
    return name

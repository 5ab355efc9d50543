"""Sales lines from a table with a row per sale, or per day of one product."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from flows.ingest import size_limits
from flows.ingest.formats.files import without_endings
from flows.ingest.formats.grid import Array, Column, Mask
from flows.ingest.layout.text_table import TextTable
from flows.ingest.problems import NeedsOption
from flows.ingest.rows.account import RowAccount
from flows.ingest.rows.baskets import split_baskets
from flows.ingest.rows.non_sales import carried_down, settle_dated_rows
from flows.ingest.rows.sales_lines import Lines
from flows.ingest.rows.timing import Timing, trading_days
from flows.ingest.values import numerals
from flows.ingest.values.kinds import is_nothing, is_unknown, yes_or_no
from flows.ingest.values.measures import in_kilograms
from flows.ingest.vocabulary import meanings, words
from flows.text.messages import Message, how_many, say

_GENERIC = words.Words("sold", "sales", "money_or_units", "beside_sold")


def quantity_problem(text: str) -> Message:
    """Why a cell is not accepted as a quantity."""
    if not text.strip():
        return say("the quantity is empty")
    number = numerals.rough(text)
    if number is not None and abs(number) > size_limits.QUANTITY:
        return say("quantity {text:quoted} is past the limit of {most:amount}", text=text, most=size_limits.QUANTITY)
    if number is None:
        return say("quantity {text:quoted} is not a number", text=text)
    return say("quantity {text:quoted} is not a number with the decimal mark that was given", text=text)


def store_column(table: TextTable, account: RowAccount) -> Column:
    """Each row's store: "" if there is none, and the one above where each is written once over its rows."""
    store = table.column("store")
    if store is None:
        return Column.constant("", len(account.live))
    blank = store.blank()
    waiting = int((blank & account.live).sum())
    if waiting and len(written := store.codes[~blank & account.live]):
        once_each = len(np.unique(written)) == len(written) and not blank[account.live][0]
        if once_each and table.layout.till is None and waiting >= len(written):
            table.warn(say("{rows} with no store took the store above.", rows=how_many(waiting, "row", "rows")))
            return store.take(carried_down(~blank))
        table.warn(
            say(
                "the store is empty in {rows}; those sales are kept apart, under no store.",
                rows=how_many(waiting, "row", "rows"),
            )
        )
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
    table.warn(say("{rows} with no item took the item above.", rows=how_many(waiting, "row", "rows")))
    return item.take(carried_down(rows))


def settle_names(table: TextTable, item: Column, account: RowAccount) -> None:
    """Settle rows whose item is missing, or is a code that a spreadsheet has ruined."""
    blank = item.blank()
    if account.live.any() and blank[account.live].all():
        raise NeedsOption(
            say(
                "{place}: the item column, {header:quoted}, is empty. Fill it in, or {pass --column item=HEADER}.",
                place=account.place,
                header=table.header("item"),
            ),
            "columns",
            "item",
        )
    if count := account.leave_out(blank, "no item name"):
        table.warn(say("left out {rows} with no item name.", rows=how_many(count, "row", "rows")))
    rounded = item.each(lambda text: bool(re.fullmatch(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}", text)))
    account.reject(
        rounded, lambda row: say("item code {at:quoted} has lost its digits in a spreadsheet", at=item.at(row))
    )


def _quantities(table: TextTable, timing: Timing, account: RowAccount) -> tuple[Array, Mask, Column | None]:
    """Each row's quantity, whether it is a refund, and any unit in its cell."""
    item, cells, till = table.column("item"), table.column("quantity"), table.layout.till
    if cells is None:
        quantity = np.ones(table.body.length)
        if "quantity" in table.layout.findings:
            total, price = (
                read_money(table, table.body.singles[table.layout.roles[role]], account.live)
                for role in ("total", "price")
            )
            quantity = np.divide(total, np.abs(price), out=quantity, where=np.abs(price) > 0).round()
        return quantity, settle_dated_rows(table, timing, account, None, np.zeros(len(quantity), bool)), None
    numbers, units = table.measured(cells, "quantity")
    quantity, filled = cells.spread(numbers), ~cells.blank()
    if till and till.blank_is_one:
        quantity[~filled] = 1
    refunds = settle_dated_rows(table, timing, account, quantity, filled)
    nothing = cells.each(lambda text: bool(text.strip()) and is_nothing(text))  # a dash, or "closed"
    quantity[nothing] = 0
    bad = ~(np.abs(quantity) <= size_limits.QUANTITY)
    if item:
        account.leave_out(item.blank() & ~filled, "no quantities")
    if not item or table.layout.stock:  # in a sheet kept by hand, a day may be left unknown
        bad &= filled & ~cells.each(is_unknown)
    account.reject(bad, lambda row: quantity_problem(cells.at(row)))
    return quantity, refunds, units


def read_lines(table: TextTable, timing: Timing, account: RowAccount) -> Lines:
    """Interpret a table of the shape LINES or ONE_PRODUCT."""
    item, roles = table.column("item"), table.layout.roles
    quantity, refunds, units = _quantities(table, timing, account)
    if item:
        item = item_carried_down(table, item, account)
        settle_names(table, item, account)
    cells = table.column("price") or table.column("total")
    money = None if cells is None else read_money(table, cells, account.live)
    if "quantity" not in roles and money is not None:
        refunds |= money < 0
    quantity[refunds] = -np.abs(quantity[refunds])
    price = None if money is None else _unit_price(money, quantity, per_unit="price" in roles)
    if units and price is not None and "price" in roles:  # beside "500 g", a price is that of a kilogram
        price *= units.each(in_kilograms, np.float32)
    sold_out = _sold_out(table, account)
    lines = Lines(
        store_column(table, account),
        item or Column.constant(product_name(table), table.body.length),
        timing.days,
        timing.seconds,
        quantity,
        price,
        sold_out,
        unit=units or table.column("unit"),
        sku=table.column("sku"),
    ).take(account.live)
    day, second = trading_days(table, lines.day, lines.second)
    if item is None:
        store_days = lines.store.codes.astype(np.int64) * 2**20 + day
        if len(pd.unique(store_days)) < len(store_days):
            table.warn(
                say(
                    "there is no item column, so all rows were taken as one product, {item:quoted}.",
                    item=lines.item.values[0],
                )
            )
    lines = replace(lines, day=day, second=second)
    return split_baskets(table, lines) if item and "quantity" not in roles and len(day) else lines


def read_money(table: TextTable, cells: Column, live: Mask) -> Array:
    """Amounts of money. One that cannot be read is unknown, since the sale still counts."""
    numbers = table.numbers(cells, "price")
    numbers[np.abs(numbers) > 1e30] = np.nan
    unreadable = cells.spread(np.isnan(numbers)) & ~cells.each(is_nothing) & live
    if unreadable.any():
        row = table.row_number(int(unreadable.argmax()))
        table.warn(
            say(
                "the price is not a number in {rows}, first in row {row}.",
                rows=how_many(int(unreadable.sum()), "row", "rows"),
                row=row,
            )
        )
    return cells.spread(numbers.astype(np.float32))


def _unit_price(money: Array, quantity: Array, *, per_unit: bool) -> Array:
    if per_unit:
        return np.abs(money)
    return np.abs(np.divide(money, quantity, out=np.full(len(money), np.nan, np.float32), where=quantity != 0))


def _sold_out(table: TextTable, account: RowAccount) -> Array | None:
    flags, left = table.column("sold_out"), table.column("left_over") if table.origin.rows is None else None
    if flags is None and left is None:
        return None
    sold_out = np.zeros(table.body.length, bool)
    if flags is not None:
        states = flags.each(yes_or_no, np.int8)
        account.reject(states < 0, lambda row: say("sold out {at:quoted} is not yes or no", at=flags.at(row)))
        sold_out |= states > 0
    if left is not None:
        counts = left.spread(table.measured(left, "left over")[0])
        unreadable = np.isnan(counts) & ~left.each(lambda text: is_nothing(text) or is_unknown(text))
        account.reject(unreadable, lambda row: say("left over {at:quoted} is not a number", at=left.at(row)))
        sold_out |= counts <= 0
    return sold_out


def is_nameless(table: TextTable) -> bool:
    """Whether the table is of one product, and no header names it."""
    roles = table.layout.roles
    if "item" in roles or table.layout.across:
        return False
    if "quantity" not in roles or roles["quantity"] in table.position.unnamed:
        return True
    header = table.header("quantity")
    plain = (word in _GENERIC or meanings.is_for(word) for word in words.tokens(header))
    return meanings.is_for(header) or all(plain)


def product_name(table: TextTable) -> str:
    """The quantity's header, unless that is only a word like "sold"; then the file's name."""
    return without_endings(table.origin.name) if is_nameless(table) else table.header("quantity")

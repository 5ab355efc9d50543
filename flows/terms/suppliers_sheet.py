"""The suppliers sheet, and the supply sheet: the most that can be had of an item on a day."""

import re
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from flows.ingest.options import ReadOptions
from flows.ingest.sheets import Sheet, read_sheet
from flows.ingest.values.clocks import clock_seconds
from flows.terms import preorders_sheet
from flows.terms.checks import SheetSource
from flows.terms.cycles import clock
from flows.terms.suppliers import TERMS, Supplier
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.names import name_key

COLUMNS = {
    "supplier": ("vendor", "supplier name", "fournisseur", "lieferant", "proveedor"),
    "store": ("shop", "location"),
    "email": ("e-mail", "mail", "email address"),
    "order_days": ("order day",),
    "delivery_days": ("delivery day",),
    "lead_days": ("lead time (days)", "lead time in days"),
    "cutoff": ("cut-off", "cut-off time", "order by"),
    "min_value": ("minimum value", "minimum order value"),
    "delivery_cost": ("delivery fee", "delivery charge"),
    "notes": ("note", "comment"),
}
SUPPLY_COLUMNS = {name: preorders_sheet.COLUMNS[name] for name in ("date", "item", "quantity", "store", "notes")}
BLANKS = ("-", "–", "—")


class SupplyRow(NamedTuple):
    place: str
    day: date
    item: str
    quantity: float


def _term(sheet: Sheet, term: str, written: str) -> object:
    """A cell as its term's check takes it."""
    if term == "cutoff" and (seconds := clock_seconds(written)) >= 0:
        return TERMS[term](clock(seconds // 60))
    is_number = term in ("min_value", "delivery_cost") or (term == "lead_days" and not re.search("[a-z]", written))
    try:
        value = sheet.number(written) if is_number else written
    except ValueError:
        raise ValueError(say("must be a number such as 2 or 12.50")) from None
    return TERMS[term](value)


def _supplier(sheet: Sheet, place: str, cells: dict[str, str | None]) -> Supplier:
    found = Supplier(cells["supplier"] or "", cells["store"])
    for term in TERMS:
        if (written := cells[term]) and written not in BLANKS:
            try:
                found = replace(found, **{term: _term(sheet, term, written)})  # type: ignore[arg-type]
            except ValueError as error:
                fault = say(
                    "{place}: {term} {error}; got {text:quoted}.", place=place, term=term, error=error, text=written
                )
                return replace(found, fault=fault)
    return found


def read_suppliers(source: "SheetSource | None", options: ReadOptions) -> tuple[list[Supplier], list[Message]]:
    """The sheet's rows, and any warnings. A row that is at fault stops only that supplier's items."""
    if source is None:
        return [], []
    sheet = read_sheet(source, known=COLUMNS, required=["supplier"], options=options)
    columns, found = {column: sheet.text(column) for column in COLUMNS}, dict[tuple[str, str], Supplier]()
    for index, number in enumerate(sheet.rows):
        place, cells = f"{sheet.name}, row {number}", {column: texts[index] for column, texts in columns.items()}
        if not cells["supplier"]:
            raise InputError("{place}: the supplier is missing. Fill it in, or remove the row.", place=place)
        row = _supplier(sheet, place, cells)
        if (earlier := found.get(row.key)) and (earlier != row or earlier.fault):
            again = say("{place}: the supplier is listed again with other terms. Keep one row.", place=place)
            row = replace(row, fault=earlier.fault or row.fault or again)
        found[row.key] = row
    return list(found.values()), [*sheet.ignored("a suppliers sheet"), *sheet.warnings]


def read_supply(source: SheetSource, options: ReadOptions) -> tuple[list[SupplyRow], list[Message]]:
    """The sheet's rows, and any warnings."""
    sheet = read_sheet(source, known=SUPPLY_COLUMNS, required=["date", "item", "quantity"], options=options)
    columns = sheet.dates("date"), sheet.text("item"), sheet.numbers("quantity"), sheet.text("store")
    found: dict[tuple[date, str], SupplyRow] = {}
    for number, day, item, quantity, store in zip(sheet.rows, *columns, strict=True):
        place = f"{sheet.name}, row {number}"
        if day is None or item is None or quantity is None or quantity < 0:
            raise InputError(
                "{place}: it needs a date, an item and a quantity of 0 or more. Fill it in, or remove the row.",
                place=place,
            )
        if store:
            raise InputError(
                "{place}: a supply is for all stores together, so it can name none. Give one row with the total.",
                place=place,
            )
        earlier = found.setdefault((day, name_key(item)), SupplyRow(place, day, item, quantity))
        if earlier.quantity != quantity:
            raise InputError(
                "{place}: {earlier} gives {item:quoted} another quantity for that day. Keep one row.",
                place=place,
                earlier=earlier.place,
                item=item,
            )
    return list(found.values()), [*sheet.ignored("a supply sheet"), *sheet.warnings]

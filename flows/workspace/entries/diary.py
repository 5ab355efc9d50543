"""Closures, events, promotions, pre-orders and standing orders."""

import sqlite3
from datetime import date
from typing import NamedTuple

from flows.terms.calendar import CalendarRow
from flows.terms.preorders_sheet import Preorder
from flows.text.names import name_key
from flows.text.phrases import quoted
from flows.workspace.entries.database import revise


class Event(NamedTuple):
    """With no store, or no item, it holds for all."""

    first: date
    last: date
    kind: str
    name: str
    factor: float | None
    store: str | None
    item: str | None

    @property
    def row(self) -> CalendarRow:
        place, key = f"The calendar's entry for {self.first}", name_key(self.name or self.kind)
        return CalendarRow(place, self.first, self.last, self.kind, key, self.factor, self.store, self.item)


class Order(NamedTuple):
    """It comes every seventh day from `first`, up to `last` if it has an end."""

    first: date
    last: date | None
    store: str | None
    item: str
    quantity: float
    customer: str

    @property
    def row(self) -> Preorder:
        place = f"The pre-order of {quoted(self.item)} for {self.first}"
        return Preorder(place, self.store, self.item, self.quantity, self.first, self.last)

    @property
    def stands(self) -> bool:
        return self.last != self.first

    def is_due(self, day: date) -> bool:
        return self.first <= day <= (self.last or day) and (day - self.first).days % 7 == 0


def events_in(database: sqlite3.Connection) -> dict[int, Event]:
    rows = database.execute("SELECT * FROM calendar ORDER BY first, id")
    return {id: Event(date.fromisoformat(first), date.fromisoformat(last), *rest) for id, first, last, *rest in rows}


def orders_in(database: sqlite3.Connection) -> dict[int, Order]:
    rows = database.execute("SELECT * FROM preorders ORDER BY first, id")
    return {
        id: Order(date.fromisoformat(first), last and date.fromisoformat(last), *rest)
        for id, first, last, *rest in rows
    }


def add_event(database: sqlite3.Connection, event: Event) -> None:
    """The same one again, as from a second press of the button, adds nothing."""
    if event not in events_in(database).values():
        row = str(event.first), str(event.last), *event[2:]
        database.execute("INSERT INTO calendar VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row)
        revise(database)


def add_order(database: sqlite3.Connection, order: Order) -> None:
    row = str(order.first), order.last and str(order.last), *order[2:]
    database.execute("INSERT INTO preorders VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
    revise(database)


def remove_event(database: sqlite3.Connection, id: int) -> None:
    database.execute("DELETE FROM calendar WHERE id = ?", [id])
    revise(database)


def cancel_order(database: sqlite3.Connection, id: int, since: date) -> None:
    """From that day on. A standing order's past weeks stay, since they are still no walk-in sales."""
    database.execute("DELETE FROM preorders WHERE id = ? AND (first >= ? OR last = first)", [id, str(since)])
    database.execute(
        "UPDATE preorders SET last = date(:since, '-1 day') WHERE id = :id AND coalesce(last, :since) >= :since",
        {"id": id, "since": str(since)},
    )
    revise(database)

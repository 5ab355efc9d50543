"""Closures, events, promotions, pre-orders and standing orders."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import TYPE_CHECKING, NamedTuple

from flows.text.names import Name, name_key
from flows.text.phrases import amount, quoted
from flows.workspace.ledger.ledger import Ledger

if TYPE_CHECKING:
    from flows.terms.calendar import CalendarRow
    from flows.terms.preorders_sheet import Preorder

WEEK = timedelta(7)


class Event(NamedTuple):
    """An entry of the calendar. With no store, or no item, it holds for all."""

    first: date
    last: date
    kind: str
    name: str
    factor: float | None
    store: str | None
    item: str | None

    @classmethod
    def of(cls, row: "CalendarRow") -> "Event":
        return cls(row.first, row.last, row.kind, row.label, row.factor, row.store, row.item)

    @property
    def row(self) -> "CalendarRow":
        from flows.terms.calendar import CalendarRow

        place, key = f"The calendar's entry for {self.first}", name_key(self.name or self.kind)
        return CalendarRow(place, self.first, self.last, self.kind, key, self.factor, self.store, self.item)

    def __str__(self) -> str:
        parts = f"{self.first} to {self.last}", self.name, f"sales times {self.factor:g}" if self.factor else ""
        return ", ".join(filter(None, parts))


class Order(NamedTuple):
    """A customer's order. It comes every seventh day from `first`, up to `last` if it has an end."""

    first: date
    last: date | None
    store: str | None
    item: str
    quantity: float
    customer: str

    @classmethod
    def of(cls, row: "Preorder") -> "Order":
        return cls(row.first, row.last, row.store, row.item, row.quantity, row.customer)

    @property
    def row(self) -> "Preorder":
        from flows.terms.preorders_sheet import Preorder

        place = f"The pre-order of {quoted(self.item)} for {self.first}"
        return Preorder(place, self.store, self.item, self.quantity, self.first, self.last)

    @property
    def stands(self) -> bool:
        return self.last != self.first

    def days(self, first: date, last: date) -> Iterator[date]:
        """The days on which it is due, from `first` to `last`."""
        if last < first:
            return
        day = self.first + WEEK * max(-((self.first - first) // WEEK), 0)
        while day <= min(last, self.last or last):
            yield day
            day += WEEK

    def is_due(self, day: date) -> bool:
        return any(self.days(day, day))

    def __str__(self) -> str:
        weekly = "every week" if self.last is None else f"every week to {self.last}" if self.stands else ""
        return ", ".join(filter(None, [amount(self.quantity), self.customer and f"for {self.customer}", weekly]))


def events_in(ledger: Ledger) -> dict[int, Event]:
    stores, items = ledger.stores.by_id, ledger.items.by_id
    return {
        id: Event(
            date.fromisoformat(first), date.fromisoformat(last), kind, name, factor, stores.get(store), items.get(item)
        )
        for id, first, last, kind, name, factor, store, item in ledger.execute(
            "SELECT * FROM calendar ORDER BY first, id"
        )
    }


def orders_in(ledger: Ledger) -> dict[int, Order]:
    stores, items = ledger.stores.by_id, ledger.items.by_id
    return {
        id: Order(date.fromisoformat(first), last and date.fromisoformat(last), stores.get(store), items[item], *rest)
        for id, first, last, store, item, *rest in ledger.execute("SELECT * FROM preorders ORDER BY first, id")
    }


def store_meant(ledger: Ledger, store: str | None) -> str | None:
    """The store that an entry means.

    Where the sales have one store, an entry may leave it out; and may name it, if the sales do not.
    """
    stores = ledger.stores
    if len(stores.with_sales) == 1:
        only = stores.by_id[min(stores.with_sales)]
        if not store or not only:
            return only
    return store and stores.current(store)


def _in_longer_cycles(ledger: Ledger, event: Event) -> set[Name]:
    """The series with an order still to place that lasts several days, of which the event covers some."""
    rows = ledger.execute(
        "SELECT store, item FROM lines WHERE look = '' AND last_day >= ? AND day <= ? AND day < last_day"
        " AND shelf_life IS NULL AND placed IS NULL",
        [str(event.first), str(event.last)],
    )
    names = {ledger.series(*ids) for ids in rows}
    return {name for name in names if name == ledger.counted_as(event.store or name[0], event.item or name[1])}


def _note_event(ledger: Ledger, event: Event, *, is_new: bool) -> None:
    before, after = (None, event) if is_new else (event, None)
    ledger.note(event.kind, before, after, event.store, event.item, event.first)
    if event.kind == "closed" and is_new:  # it shows at once, but what would have sold then is still in stock
        ledger.outdate(event.store, event.item, only_kept=True)
        for store, item in _in_longer_cycles(ledger, event):
            ledger.outdate(store, item, event.first, event.last)
    elif event.kind == "closed" or event.first < ledger.today:  # the days need lines again, or the forecast learns
        ledger.outdate(event.store, event.item)
    else:
        ledger.outdate(event.store, event.item, event.first, event.last)
        ledger.outdate(event.store, event.item, only_kept=True)


def add_event(ledger: Ledger, event: Event) -> bool:
    """Add an entry to the calendar.

    Gives whether it is new. The same one again, as from a second press of the button, adds nothing.
    """
    store, item = (
        name and names.current(name) for names, name in zip((ledger.stores, ledger.items), event[5:], strict=True)
    )
    if (event := event._replace(store=store, item=item)) in events_in(ledger).values():
        return False
    ids = ledger.stores.id_of(store) if store else None, ledger.items.id_of(item) if item else None
    ledger.execute("INSERT INTO calendar VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", (*map(str, event[:2]), *event[2:5], *ids))
    _note_event(ledger, event, is_new=True)
    return True


def remove_event(ledger: Ledger, id: int) -> None:
    if event := events_in(ledger).get(id):
        ledger.execute("DELETE FROM calendar WHERE id = ?", [id])
        _note_event(ledger, event, is_new=False)


def as_stored(ledger: Ledger, order: Order) -> Order:
    return order._replace(store=store_meant(ledger, order.store), item=ledger.items.current(order.item))


def _note_order(ledger: Ledger, order: Order, before: Order | None, after: Order | None) -> None:
    ledger.note("pre-order", before, after, order.store, order.item, order.first)
    # A past one that comes or goes changes what the walk-in sales were.
    ledger.outdate(order.store, order.item, only_kept=order.first >= ledger.today or bool(before and after))


def add_order(ledger: Ledger, order: Order) -> None:
    order = as_stored(ledger, order)
    ids = None if order.store is None else ledger.stores.id_of(order.store), ledger.items.id_of(order.item)
    row = str(order.first), order.last and str(order.last), *ids, order.quantity, order.customer
    ledger.execute("INSERT INTO preorders VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
    _note_order(ledger, order, None, order)


def cancel_order(ledger: Ledger, id: int) -> None:
    """Cancel a pre-order from today on. A standing order's past weeks stay, since they are still no walk-in sales."""
    if (order := orders_in(ledger).get(id)) is None:
        return
    if order.first >= ledger.today or not order.stands:
        ledger.execute("DELETE FROM preorders WHERE id = ?", [id])
        _note_order(ledger, order, order, None)
    elif (order.last or ledger.today) >= ledger.today:
        ended = order._replace(last=ledger.today - timedelta(1))
        ledger.execute("UPDATE preorders SET last = ? WHERE id = ?", [str(ended.last), id])
        _note_order(ledger, order, order, ended)

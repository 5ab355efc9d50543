"""A store's orders with its suppliers, and the record of how each was placed."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

from flows.terms.cycles import trading_minute
from flows.terms.suppliers import Article, Supplier
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.names import name_key, natural_key
from flows.text.stored import restored
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.deriving import article_of, order_lines
from flows.workspace.week.lines import DUE, Line
from flows.workspace.week.orders import correct_placed, place, unplace

# How an order stands. A mail is SENDING from before it goes until the server has taken it, so after a kill it stays so.
SENDING, SENT, BY_HAND = "sending", "sent", "placed by hand"
NOT_SENT, TAKEN_BACK, NEVER_PLACED = "not sent", "taken back", "never placed"
MAY_HAVE_GONE = (SENDING, SENT, BY_HAND)


class Placing(NamedTuple):
    """One attempt to place an order. `units` are what it held, by item."""

    number: int
    state: str
    at: datetime
    address: str
    units: dict[str, float]
    was_mailed: bool  # it may have reached the supplier, whatever became of it since
    fault: Message | None
    merged: list[tuple[str, float, str]]  # its lines that now count as another item: the name, the units and that item


class OrderRow(NamedTuple):
    """A line, as its supplier knows it."""

    line: Line
    article: Article

    @property
    def cases(self) -> float | None:
        """None if it has no pack, or is no whole number of them, and so is ordered in single units."""
        cases = self.article.cases(self.line.quantity)
        return None if cases is None or cases % 1 else cases

    @property
    def pack(self) -> float | None:
        return None if self.cases is None else self.article.case_pack

    @property
    def breaks_a_case(self) -> bool:
        return bool(self.article.case_pack) and self.cases is None

    @property
    def value(self) -> float | None:
        return None if self.line.advice.cost is None else self.line.quantity * self.line.advice.cost


class PurchaseOrder(NamedTuple):
    """The lines that one store orders from one supplier on one day, for one delivery. The supplier may have no name."""

    store: str
    supplier: Supplier
    order_date: date
    day: date
    rows: list[OrderRow]
    placings: list[Placing]  # the oldest first
    value_beside: float  # of what comes in the same delivery, and is ordered on another day

    @property
    def placing(self) -> Placing | None:
        return self.placings[-1] if self.placings else None

    @property
    def state(self) -> str:
        return self.placing.state if self.placing else ""

    @property
    def number(self) -> int:
        """That of its last placing, or 0. A form carries it, so that a second press of its button does nothing."""
        return self.placing.number if self.placing else 0

    @property
    def ordered(self) -> list[OrderRow]:
        return [row for row in self.rows if row.line.quantity]

    @property
    def open_lines(self) -> list[Line]:
        return [row.line for row in self.rows if row.line.state == DUE]

    @property
    def to_place(self) -> list[OrderRow]:
        return [row for row in self.ordered if row.line.state == DUE]

    @property
    def value(self) -> float:
        """Its cost, as far as the items' are known."""
        return sum(row.value or 0 for row in self.ordered)

    @property
    def cases(self) -> float:
        return sum(row.cases or 0 for row in self.ordered)

    @property
    def lacking(self) -> float:
        """What its delivery lacks of the supplier's minimum."""
        return max(round((self.supplier.min_value or 0) - self.value - self.value_beside, 2), 0) if self.ordered else 0

    @property
    def is_outdated(self) -> bool:
        return any(row.line.is_outdated for row in self.rows)

    @property
    def reason(self) -> Message | None:
        """What the plan did about the supplier's minimum or delivery cost."""
        return next((restored(row.line.advice.delivery) for row in self.rows if row.line.advice.delivery), None)

    @property
    def is_unconfirmed(self) -> bool:
        """Whether it is only taken to have been placed."""
        is_placed = bool(self.ordered) and all(row.line.is_placed for row in self.ordered)
        return is_placed and self.state not in (*MAY_HAVE_GONE, NEVER_PLACED)

    @property
    def is_left_with_supplier(self) -> bool:
        """Whether it was mailed and taken back, and the supplier has not been told."""
        told = [each for each in self.placings if each.state != NOT_SENT]
        return bool(told) and told[-1].state == TAKEN_BACK and told[-1].was_mailed

    @property
    def is_checked_in(self) -> bool:
        return any(row.line.came is not None for row in self.rows)

    @property
    def came_as_ordered(self) -> bool:
        return all(row.line.came in (None, row.line.quantity) and len(row.line.receipts) < 2 for row in self.rows)

    @property
    def merged(self) -> list[tuple[str, float, str]]:
        return [each for placing in self.placings if placing.state in MAY_HAVE_GONE for each in placing.merged]

    @property
    def differences(self) -> list[tuple[str, float, float]]:
        """Each placed item that is no longer as the supplier was told, with what they were told and what it is."""
        told: dict[str, float] = defaultdict(float)
        for placing in (each for each in self.placings if each.state in MAY_HAVE_GONE):
            for item, units in placing.units.items():
                told[item] += units
        placed = (row.line for row in self.rows if row.line.is_placed and told)
        return [
            (line.item, told.get(line.item, 0), line.quantity)
            for line in placed
            if told.get(line.item, 0) != line.quantity
        ]

    def is_past_cutoff(self, ledger: Ledger) -> bool:
        if (cutoff := self.cutoff_minute(ledger)) is None or self.order_date != ledger.today:
            return False
        return trading_minute(ledger.now.hour * 60 + ledger.now.minute, ledger.settings.day_starts_minute) >= cutoff

    def cutoff_minute(self, ledger: Ledger) -> int | None:
        """The minute of the trading day by which it must be placed."""
        if (cutoff := self.supplier.cutoff) is None:
            return None
        return trading_minute(cutoff.hour * 60 + cutoff.minute, ledger.settings.day_starts_minute)


def _placings(ledger: Ledger, store: str, since: date) -> dict[tuple[str, date, date], list[Placing]]:
    found, own = defaultdict(list), ledger.stores.find(store)
    for number, supplier, order_day, day, state, at, address, held, was_mailed, fault in ledger.execute(
        "SELECT id, supplier, order_day, day, state, at, address, units, was_mailed, fault FROM placings"
        " WHERE store = ? AND day >= ? ORDER BY id",
        [own, str(since)],
    ):
        units: dict[str, float] = defaultdict(float)
        merged = []
        for item, each in json.loads(held).items():
            units[into := ledger.counted_as(store, item)[1]] += each
            merged += [(item, each, into)] * (name_key(ledger.items.current(item)) in ledger.terms.merged)
        fault = fault and restored(json.loads(fault))
        placing = Placing(
            number, state, datetime.fromisoformat(at), address, dict(units), bool(was_mailed), fault, merged
        )
        found[supplier, date.fromisoformat(order_day), date.fromisoformat(day)].append(placing)
    return found


def purchase_orders(ledger: Ledger, store: str, lines: Iterable[Line]) -> list[PurchaseOrder]:
    """The orders that hold some of a store's lines, the soonest to place first."""
    rows: dict[tuple[str, date, date], list[OrderRow]] = defaultdict(list)
    for line in sorted(lines, key=lambda line: natural_key(line.item)):
        if line.is_bought and line.stands and not line.is_unordered:
            rows[name_key(line.supplier), line.order_date, line.day].append(OrderRow(line, article_of(ledger, line)))
    placings = _placings(ledger, store, min((day for _, _, day in rows), default=date.max))
    values = {key: sum(row.value or 0 for row in its) for key, its in rows.items()}
    orders = [
        PurchaseOrder(
            store,
            ledger.terms.terms_with(store, its[0].line.supplier),
            *key[1:],
            its,
            placings.get(key, []),
            sum(value for other, value in values.items() if other[::2] == key[::2] and other != key),
        )
        for key, its in rows.items()
    ]
    return sorted(orders, key=lambda order: (order.order_date, order.day, natural_key(order.supplier.name)))


def has_placings(ledger: Ledger, order: PurchaseOrder) -> bool:
    """Whether its store has ever marked or sent an order to its supplier."""
    place_of = ledger.stores.find(order.store), name_key(order.supplier.name)
    return bool(ledger.execute("SELECT 1 FROM placings WHERE store = ? AND supplier = ?", place_of).fetchone())


def find_order(ledger: Ledger, store: str, supplier: str, order_date: date, day: date) -> PurchaseOrder:
    """Raises InputError if there is no longer such an order."""
    for order in purchase_orders(ledger, store, order_lines(ledger, day, store, until=day)):
        if (name_key(order.supplier.name), order.order_date, order.day) == (name_key(supplier), order_date, day):
            return order
    raise InputError(
        "There is no longer an order to place on {order_date:short} for {day:short}, so nothing was done. The plan, the"
        " calendar or the supplier has changed. See the Orders page for what is due now.",
        order_date=order_date,
        day=day,
    )


def _note(ledger: Ledger, order: PurchaseOrder, state: str, address: str = "") -> None:
    what = f"order from {order.supplier.name}" if order.supplier.name else "order"
    ledger.note(what, order.state or None, f"{state} to {address}" if address else state, order.store, day=order.day)


def _record(ledger: Ledger, order: PurchaseOrder, rows: Sequence[OrderRow], state: str, address: str = "") -> int:
    units = json.dumps({row.line.item: row.line.quantity for row in rows})
    place_of = ledger.stores.id_of(order.store), name_key(order.supplier.name), str(order.order_date), str(order.day)
    (number,) = ledger.execute(
        "INSERT INTO placings VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL) RETURNING id",
        (*place_of, state, ledger.now.isoformat(timespec="seconds"), address, units, state == SENDING),
    ).fetchone()
    _note(ledger, order, state, address)
    return number


def set_state(ledger: Ledger, order: PurchaseOrder, state: str, fault: Message | None = None) -> None:
    """Say what became of an order's last placing."""
    ledger.execute(
        "UPDATE placings SET state = ?, fault = ?, was_mailed = was_mailed AND ? WHERE id = ?",
        [state, fault and json.dumps(fault.to_json()), state != NOT_SENT, order.number],
    )
    if state != order.state:
        _note(ledger, order, state, order.placing.address if order.placing and state == SENT else "")


def place_order(ledger: Ledger, order: PurchaseOrder, state: str = BY_HAND, address: str = "") -> int:
    """Place the lines that are due, those of nothing too, so that no later plan orders them. Gives its number."""
    rows = order.to_place or order.ordered
    place(ledger, order.open_lines)
    return _record(ledger, order, rows, state, address)


def reopen(ledger: Ledger, order: PurchaseOrder, state: str, fault: Message | None = None) -> None:
    """Make the lines of an order's last placing due again. Those that an earlier placing holds stay as they are."""
    held = {item for each in order.placings[:-1] if each.state in MAY_HAVE_GONE for item in each.units}
    for row in order.rows:
        if row.line.item not in held and not row.line.receipts:
            unplace(ledger, row.line)
    set_state(ledger, order, state, fault)


def never_placed(ledger: Ledger, order: PurchaseOrder) -> None:
    """Say that an order whose day has passed did not go out after all, so that the next ones make up for it."""
    if order.state == SENDING:
        set_state(ledger, order, NOT_SENT)
    _record(ledger, order, order.ordered, NEVER_PLACED)
    for row in order.ordered:
        correct_placed(ledger, row.line, 0)


def placed_after_all(ledger: Ledger, order: PurchaseOrder) -> None:
    """Undo `never_placed`."""
    assert order.placing is not None
    for row in order.rows:
        if units := order.placing.units.get(row.line.item):
            correct_placed(ledger, row.line, units)
    set_state(ledger, order, BY_HAND)

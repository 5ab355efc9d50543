"""Checking in a store's deliveries, and the stock that it then has."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

from flows.terms.cycles import day_number
from flows.text.errors import InputError
from flows.text.names import Name, natural_key
from flows.text.phrases import amount
from flows.workspace.ledger.counts import Count, counts_between, save_count
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.receipts import Receipt, first_line_due, store_receipts
from flows.workspace.ledger.waste import waste_totals
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.lines import Line
from flows.workspace.week.orders import place
from planner.rule import tidy

LATEST = timedelta(28)  # by which a delivery can be late; after that it is a new order


class Incoming(NamedTuple):
    """What one line brings on one day: all of it on its own day, or a late part on another."""

    line: Line
    receipt: Receipt

    @property
    def is_late(self) -> bool:
        return self.receipt.on > self.line.day

    @property
    def is_otherwise(self) -> bool:
        """Whether it was checked in, and is not what was expected."""
        return self.receipt.came not in (None, self.receipt.expected)

    @property
    def can_be_late(self) -> bool:
        """Whether it could still be sold if it came on a later day."""
        return not self.line.is_unordered and (self.line.keeps or self.line.last_day > self.receipt.on)

    @property
    def rest(self) -> Receipt | None:
        """The part of it that was put off to a later day."""
        return next((each for each in self.line.receipts if each.on > self.receipt.on), None)


def _incoming(line: Line) -> Iterator[Incoming]:
    if line.receipts:
        yield from (Incoming(line, receipt) for receipt in line.receipts)
    elif line.stands:
        yield Incoming(line, Receipt(line.day, 0 if line.is_unordered else line.quantity, line.came))


def incoming_on(ledger: Ledger, store: str, day: date, lines: Iterable[Line] | None = None) -> list[Incoming]:
    """All that is brought to a store on a day, lines of nothing too. Any `lines` must reach back to the late ones."""
    lines = order_lines(ledger, first_line_due(ledger, day), store, until=day) if lines is None else lines
    bought = (line for line in lines if line.is_bought or line.is_unordered or line.receipts)
    found = [each for line in bought for each in _incoming(line) if each.receipt.on == day]
    return sorted(found, key=lambda each: (natural_key(each.line.supplier), natural_key(each.line.item), each.line.day))


def _in_words(receipts: Iterable[Receipt]) -> str | None:
    said = [
        f"{amount(each.expected)} due on {each.on}"
        if each.came is None
        else f"{amount(each.came)} came on {each.on}" + (f", good until {each.expires}" if each.expires else "")
        for each in receipts
    ]
    return "; ".join(said) or None


def _check_expiry(expires: date | None, came_on: date) -> None:
    if expires and expires < came_on:
        raise InputError("That date is before the delivery. If it came spoilt, say that it did not come.")


def record_unordered(ledger: Ledger, name: Name, day: date, units: float | None, expires: date | None = None) -> None:
    """Put what came on a day into the stock record, where no order line holds it. None takes that back."""
    _check_expiry(expires, day)
    before = counts_between(ledger, day, day, name[0]).get((name, day), Count())
    batches = tuple(batch for batch in before.batches or () if batch[2])
    if units and expires:
        batches += ((day_number(expires), units, False),)
    save_count(ledger, name, day, before, before._replace(stocked=units, batches=batches or None))


def _save(ledger: Ledger, incoming: Incoming, receipts: tuple[Receipt, ...]) -> None:
    line, on = incoming.line, incoming.receipt.on
    if receipts == line.receipts:
        return
    place(ledger, [line])
    store_receipts(ledger, line.name, line.day, receipts)
    ledger.note("delivery", _in_words(line.receipts), _in_words(receipts), *line.name, line.day)

    def as_stock(its: Iterable[Receipt]) -> list[tuple[date, float, date | None]]:
        return [(each.on, each.units, each.expires) for each in its] or [(line.day, line.quantity, None)]

    if as_stock(receipts) != as_stock(line.receipts):
        ledger.outdate(*line.name, only_kept=True)
    if (
        line.received is not None
        and line.received != sum(each.units for each in line.receipts)
        and not incoming.is_late
    ):
        record_unordered(ledger, line.name, on, None)  # an imported figure gives way


def check_in(
    ledger: Ledger, incoming: Incoming, came: float, expires: date | None = None, rest_on: date | None = None
) -> None:
    """Record what came. With `rest_on`, what is lacking is to come on that day; else it is not coming."""
    line, (on, expected, *_) = incoming.line, incoming.receipt
    _check_expiry(expires, on)
    if line.is_unordered:
        return record_unordered(ledger, line.name, on, came or None, expires)
    receipts = (
        *(each for each in line.receipts if each.on < on),
        Receipt(on, expected, came, expires if came else None),
    )
    if rest_on:
        if came >= expected:
            raise InputError(
                "Nothing is lacking, so nothing is late. Type how many came, such as 0, or empty this date."
            )
        if not (on < rest_on <= (on + LATEST if line.keeps else line.last_day)):
            last = on + LATEST if line.keeps else line.last_day
            raise InputError("Choose a day from {first:short} to {last:short}.", first=on + timedelta(1), last=last)
        rest = Receipt(rest_on, tidy(expected - came), None)
        later = tuple(each for each in line.receipts if each.on > on)
        receipts += later if later and later[0][:2] == rest[:2] else (rest,)
    if incoming.rest and incoming.rest.came is not None and incoming.rest not in receipts:
        raise InputError("The rest was checked in on {day:short}. Undo that first.", day=incoming.rest.on)
    return _save(ledger, incoming, receipts)


def undo_check_in(ledger: Ledger, incoming: Incoming) -> None:
    """The delivery is then taken to come as it was ordered."""
    line, on = incoming.line, incoming.receipt.on
    if incoming.rest and incoming.rest.came is not None:
        raise InputError(
            "The rest of {item} was checked in on {day:short}. Undo that first.", item=line.item, day=incoming.rest.on
        )
    if not line.receipts:
        return record_unordered(ledger, line.name, on, None)
    earlier = tuple(each for each in line.receipts if each.on < on)
    return _save(ledger, incoming, (*earlier, Receipt(on, incoming.receipt.expected, None)) if earlier else ())


class InStock(NamedTuple):
    """An item that keeps, on a day, before that day's sales. `coming` has been ordered, and is not checked in."""

    day: date
    units: float | None  # None if it has never been counted or delivered
    coming: float


def in_stock(ledger: Ledger, store: str, lines: Iterable[Line]) -> dict[str, InStock]:
    """By item: the last plan's stock for its morning, with all that has been counted, checked in or wasted since."""
    own, rows = ledger.stores.find(store), {}
    for item, day, units, expired in ledger.execute(
        "SELECT item, day, units, expired FROM stock WHERE store = ?", [own]
    ):
        rows[ledger.series(own or 0, item)] = date.fromisoformat(day), units, expired
    since = min([ledger.today, *(day for day, _, _ in rows.values())]) - timedelta(1)
    counts, waste = counts_between(ledger, since, store_name=store), waste_totals(ledger, since, keeps=True)
    parts: dict[Name, list[Incoming]] = defaultdict(list)
    for line in lines:
        parts[line.name] += _incoming(line) if line.keeps and line.is_placed else ()
    found = {}
    for name, (day, units, expired) in rows.items():
        for morning in (day, ledger.today):  # a count at last night's closing is newer than any plan
            if morning >= day and (left := counts.get((name, morning - timedelta(1)), Count()).left_over) is not None:
                day, units, expired = morning, left, 0
        came = [each.receipt.came for each in parts[name] if each.receipt.on == day and each.receipt.came is not None]
        if units is not None or came:
            wasted = waste.get((name, day), 0) + (counts.get((name, day), Count()).wasted or 0)
            units = tidy(round(max((units or 0) + sum(came) - max(wasted - expired, 0), 0), 3))
        coming = (
            each.receipt
            for each in parts[name]
            if each.receipt.on > day or (each.receipt.on == day and each.receipt.came is None)
        )
        found[name[1]] = InStock(day, units, tidy(sum(each.units for each in coming)))
    return found

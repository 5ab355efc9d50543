"""The one function that turns the ledger and the clock into order lines. Loads neither numpy nor pandas."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from operator import attrgetter
from typing import NamedTuple

from flows.terms.suppliers import ANY_DAY, Article
from flows.text.names import Name, name_key
from flows.workspace.ledger.changes import changes_since
from flows.workspace.ledger.counts import counts_between, rounds_since
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.receipts import receipts_since
from flows.workspace.week.diary import Diary
from flows.workspace.week.lines import (
    CANCELLED,
    DUE,
    ESTIMATE,
    NO_ADVICE,
    PLACED,
    RECEIVED,
    TOO_LATE,
    WAS_MADE,
    WAS_ORDERED,
    Line,
    advice_from,
)
from flows.workspace.week.outdated import PLANNED, Outdated
from planner.rule import tidy
from planner.terms import Constraints

SETTLED = "settled"  # a fact: the day of the last edit. Every order before it is stored as placed or cancelled


class Stored(NamedTuple):
    """A row of the table `lines`."""

    day: date
    last_day: date
    order_day: date
    lead_days: int = 0
    shelf_life: int | None = None
    recommended: float | None = None
    preordered: float = 0
    placed: float | None = None
    is_cancelled: bool = False
    filed: float | None = None
    advice: str | None = None
    forgone: bytes | None = None
    rule: str | None = None
    alone: bytes | None = None
    article: str | None = None


def _sum(*figures: float | None) -> float | None:
    return sum(known) if (known := [each for each in figures if each is not None]) else None


def _merged(own: Stored, other: Stored) -> Stored:
    """The lines of two items that now count as one. If either has been placed, both are taken to have been."""
    placed = _sum(*(each.recommended if each.placed is None else each.placed for each in (own, other)))
    return own._replace(
        recommended=_sum(own.recommended, other.recommended),
        preordered=own.preordered + other.preordered,
        placed=None if own.placed is None and other.placed is None else placed,
        is_cancelled=own.is_cancelled and other.is_cancelled,
    )


def constraints_of(ledger: Ledger, name: Name) -> Constraints:
    try:
        return ledger.terms.constraints(name)
    except ValueError:  # its row is at fault, which a run says; a customer's order must still be made
        return Constraints()


def article_of(ledger: Ledger, line: Line) -> Article:
    return line.ordered_as or ledger.terms.article(line.name)


def _stored(
    ledger: Ledger, since: date, until: date, store: str | None, items: Collection[str] | None, look: str
) -> dict[Name, dict[date, Stored]]:
    """Rows after `until` are among them if they are ordered ahead, or may decide which delivery brings a pre-order."""
    found: dict[Name, dict[date, Stored]] = defaultdict(dict)
    merged = {id for id, item in ledger.items.by_id.items() if name_key(item) in ledger.terms.merged} if items else ()
    ids = [
        id
        for id, item in ledger.items.by_id.items()
        if items and (item in items or id in merged or item in ledger.renamed)
    ]
    rows = ledger.execute(
        "SELECT * FROM lines WHERE look = :look AND last_day >= :since AND (order_day <= :until OR lead_days"
        " OR shelf_life IS NOT NULL)"
        " AND (:all OR store = :store) AND (:items IS NULL OR item IN (SELECT value FROM json_each(:items)))",
        {
            "look": look,
            "since": str(since),
            "until": str(until),
            "all": store is None,
            "store": ledger.stores.find(store or ""),
            "items": None if items is None else json.dumps(ids),
        },
    )
    for _, day, store_id, item_id, last_day, order_day, *rest in rows:
        row, name = (
            Stored._make([*map(date.fromisoformat, (day, last_day, order_day)), *rest]),
            ledger.series(store_id, item_id),
        )
        if items is not None and name[1] not in items:
            continue
        if other := found[name].get(row.day):
            row = _merged(row, other) if ledger.items.by_id[item_id] == name[1] else _merged(other, row)
        found[name][row.day] = row
    return found


class _Deriver:
    def __init__(self, ledger: Ledger, diary: Diary, outdated: Outdated, first: date, store: str | None) -> None:
        self._ledger, self._diary, self._outdated, self.today = ledger, diary, outdated, ledger.today
        self.settled = min(date.fromisoformat(ledger.fact(SETTLED) or str(self.today)), self.today)
        self._changes, self._counts = changes_since(ledger, first), counts_between(ledger, first, store_name=store)
        self._made = {(name, day) for name, day, _ in rounds_since(ledger, first)}
        self._receipts, self._shares = receipts_since(ledger, first), defaultdict[tuple[Name, date], float](float)
        for day, store_id, item, units in ledger.execute("SELECT * FROM shares WHERE day >= ?", [str(first)]):
            self._shares[ledger.series(store_id, item), date.fromisoformat(day)] += units

    def _order_date(self, name: Name, row: Stored) -> tuple[date, bool]:
        """A line's order day. Also whether a closure, entered since the plan, has left no day on which to order it."""
        if row.placed is not None or not row.lead_days:
            return row.order_day, False
        day = self._diary.trading(name[0]).order_day(row.day, row.lead_days)
        return (row.order_day, True) if day < min(self.settled, row.order_day) else (day, False)

    def _state(self, name: Name, row: Stored, received: float | None, is_dropped: bool) -> tuple[date, str, str]:
        """Its order day, its state, and any reason to speak of its being cancelled.

        A line `is_dropped` if its item is hidden and nobody has ordered it.
        """
        order_date, is_too_late = self._order_date(name, row)
        if received is not None:
            is_late = any(
                each.came is None and each.on >= self.today for each in self._receipts.get((name, row.day), ())
            )
            return order_date, RECEIVED if row.day <= self.today and not is_late else PLACED, ""
        later_days = (
            range(1, 1 if row.shelf_life else (row.last_day - row.day).days + 1) if row.last_day > row.day else ()
        )
        is_closed = self._diary.is_closed(name, row.day) and all(
            self._diary.is_closed(name, row.day + timedelta(each)) for each in later_days
        )
        if row.is_cancelled or (is_dropped and row.placed is None):
            return order_date, CANCELLED, ""
        if is_closed and (name, row.day) not in self._made:  # a round shows that it was made before the closure
            was = WAS_ORDERED if order_date < row.day else WAS_MADE
            return order_date, CANCELLED, "" if row.placed is None else was
        if is_too_late:
            return order_date, CANCELLED, TOO_LATE
        if row.day < self.today:
            return order_date, RECEIVED, ""
        if row.placed is not None or order_date < self.today:
            return order_date, PLACED, ""
        return order_date, DUE if order_date == self.today else ESTIMATE, ""

    def line(self, name: Name, row: Stored, preordered: float, is_hidden: bool, supplier: str) -> Line:
        recommended, change = row.recommended, self._changes.get((name, row.day))
        count = self._counts.get((name, row.day))
        receipts, received = self._receipts.get((name, row.day), ()), row.filed
        if count and count.stocked is not None:
            received = count.stocked
        elif receipts:  # a late part counts once it is checked in, or its day has passed
            received = sum(each.units for each in receipts if each.came is not None or each.on < self.today)
        if row.placed is None:
            if is_hidden:  # it has no plan, but a customer's order still stands
                recommended = None
            elif recommended is not None and preordered != row.preordered:
                recommended = constraints_of(self._ledger, name).covering(
                    max(recommended - row.preordered, 0) + preordered
                )
        if row.placed is not None:
            quantity = row.placed
        elif received is not None and row.shelf_life and row.order_day >= self.settled:
            quantity = received  # it was not this plan's to order
        elif recommended is None:
            quantity = constraints_of(self._ledger, name).covering(preordered)
        else:
            quantity = recommended if change is None else change + preordered
        order_date, state, called_off = self._state(name, row, received, is_hidden and not preordered)
        ordered_as = Article(*json.loads(row.article)) if row.article else None
        if ordered_as:
            supplier = self._ledger.terms.supplier_names.get(name_key(ordered_as.supplier), ordered_as.supplier)
        share = self._shares.get((name, row.day))
        return Line(
            *name,
            order_date,
            row.day,
            row.last_day,
            state,
            tidy(quantity if share is None else share),
            tidy(preordered),
            recommended=None if recommended is None else tidy(recommended),
            change=None if change is None or recommended is None else tidy(change),
            is_settled=row.placed is not None,
            received=None if received is None else tidy(received),
            lead_days=row.lead_days,
            shelf_life=row.shelf_life,
            is_hidden=is_hidden and not preordered and not (state == PLACED and order_date < row.day),
            is_outdated=state in (DUE, ESTIMATE)
            and recommended is not None
            and self._outdated.touches(name, row.day, row.last_day, keeps=bool(row.shelf_life)),
            advice=advice_from(row.advice) if row.advice and recommended is not None else NO_ADVICE,
            forgone=row.forgone or b"",
            rule=(row.rule or "") if recommended is not None else "",
            called_off=called_off,
            preordered_late=0 if row.placed is None else preordered - row.preordered,
            supplier=supplier,
            ordered_as=ordered_as,
            receipts=receipts,
            unshared=None if share is None else tidy(quantity),
            alone=row.alone or b"",
        )

    def unordered(self, stored: dict[Name, dict[date, Stored]], since: date, until: date) -> Iterator[Line]:
        """The deliveries of goods that keep that are on record for days with no line."""
        for (name, day), count in self._counts.items():
            rows = stored.get(name, {})
            shelf_life = next((row.shelf_life for row in rows.values() if row.shelf_life), None)
            if count.stocked and shelf_life and since <= day <= until and day not in rows:
                state, units = RECEIVED if day <= self.today else PLACED, tidy(count.stocked)
                yield Line(
                    *name,
                    day,
                    day,
                    day,
                    state,
                    units,
                    0,
                    None,
                    received=units,
                    shelf_life=shelf_life,
                    is_unordered=True,
                    supplier=self._ledger.terms.supplier_name(name),
                )

    def to_order_alone(self, name: Name, day: date) -> Stored:
        """A line for pre-orders that no plan holds. One taken too late for its lead time is to be ordered at once."""
        try:
            timetable = self._ledger.terms.timetable(name)
        except ValueError:
            timetable = ANY_DAY
        order_day = self._diary.trading(name[0]).order_day(day, timetable.notice(day))
        return Stored(day, day, min(max(order_day, self.settled), day))


def _carrier(rows: list[Stored], day: date) -> date | None:
    """The arrival that brings a day's pre-orders: that of its cycle, or the last delivery that is still good."""
    if not any(day <= row.last_day for row in rows):
        return None
    ends = {row.day: row.day + timedelta(row.shelf_life - 1) if row.shelf_life else row.last_day for row in rows}
    return max((arrival for arrival, end in ends.items() if arrival <= day <= end), default=None)


def order_lines(
    ledger: Ledger,
    since: date = date.min,
    store: str | None = None,
    *,
    until: date = date.max,
    ordered_by: date = date.min,
    items: Collection[str] | None = None,
    look: str = "",
    diary: Diary | None = None,
    outdated: Outdated | None = None,
) -> list[Line]:
    """Every line whose cycle reaches the day `since`, cancelled and hidden ones too, in order of store, item and day.

    It can be held to one store, to some items, or to what arrives `until` a day or is `ordered_by` one. Pre-orders
    that no plan holds have lines up to the plan's last day.
    """
    diary, stored, planned = (
        diary or Diary(ledger),
        _stored(ledger, since, until, store, items, look),
        ledger.fact(PLANNED),
    )
    every = [row for rows in stored.values() for row in rows.values()]
    first = min([since, *(row.day for row in every)])
    last_arrival = max([date.fromisoformat(planned["last"]) if planned else date.min, *(row.day for row in every)])
    last = max([last_arrival, *(row.last_day for row in every)])
    deriver = _Deriver(ledger, diary, outdated or Outdated(ledger), first, store)
    preordered: dict[tuple[Name, date], float] = defaultdict(float)
    alone_from = max(since, deriver.settled, date.fromisoformat(look) if look else since)
    for name, day, order in diary.due(first, last):
        if store not in (None, name[0]) or (items is not None and name[1] not in items):
            continue
        rows = stored[name]
        carrier = _carrier(
            [row for row in rows.values() if not (row.shelf_life and diary.is_closed(name, row.day))], day
        )
        if carrier is None and alone_from <= day <= last_arrival and not any(row.shelf_life for row in rows.values()):
            rows[day], carrier = deriver.to_order_alone(name, day), day
        if carrier is not None:
            preordered[name, carrier] += order.quantity
    lines = []
    for name, rows in stored.items():
        is_hidden = ledger.terms.hidden(name) and not ledger.settings.item
        supplier = ledger.terms.supplier_name(name)
        for day, row in rows.items():
            if day > until and (ordered_by == date.min or (row.order_day > ordered_by and not row.lead_days)):
                continue
            # Where a sheet of pre-orders cannot be read, those that the plan knew of must not vanish.
            units = max(preordered.get((name, day), 0), row.preordered if diary.faults else 0)
            lines.append(deriver.line(name, row, units, is_hidden, supplier))
    return sorted(
        [
            *(line for line in lines if line.day <= until or line.order_date <= ordered_by),
            *deriver.unordered(stored, since, until),
        ],
        key=attrgetter("store", "item", "day"),
    )

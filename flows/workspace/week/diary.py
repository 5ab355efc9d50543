"""The shop's calendar and pre-orders as they stand now: the ledger's, and those of the settings' sheets."""

import json
import zlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

from flows.ingest.options import ReadOptions
from flows.terms.settings import SHEETS, Settings
from flows.terms.trading import TradingDays
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.names import Name
from flows.workspace.ledger.diary import Event, Order, events_in, orders_in, store_meant
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.setting_sheets import checksum, rows_in


def inputs_of(settings: Settings) -> str:
    """A digest of what a plan rests on outside the ledger: the settings, and the sheets that they name."""
    sheets = [*(getattr(settings, name) for name in SHEETS if name not in ("items", "recipes")), *settings.stock]
    shaping = (
        replace(settings, items=None, recipes=None, currency=None).shown(),
        [checksum(each) for each in sheets if each],
    )
    return f"{zlib.crc32(json.dumps(shaping).encode(errors='replace')):08x}"


def _events_in(path: Path, options: ReadOptions) -> list[Event]:
    from flows.terms.calendar import read_calendar  # it loads pandas

    return list(map(Event.of, read_calendar(path, options).rows))


def _orders_in(path: Path, options: ReadOptions) -> list[Order]:
    from flows.terms.preorders_sheet import read_preorders

    return list(map(Order.of, read_preorders(path, options).rows))


def note_trading(ledger: Ledger, by_store: dict[str, TradingDays]) -> None:
    """Keep what a run has learned of the stores' days, so that no page need read the sales."""
    ledger.execute("UPDATE stores SET trading = NULL")
    for store, trading in by_store.items():
        learned = json.dumps([sorted(trading.weekdays), sorted(trading.holidays)], default=str)
        ledger.execute("UPDATE stores SET trading = ? WHERE id = ?", [learned, ledger.stores.id_of(store)])


class Diary:
    """Names are today's. A sheet that cannot be read is among the `faults`, and its rows are missing."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.faults = ledger, list[Message]()
        self._learned = {
            ledger.stores.by_id[id]: json.loads(learned)
            for id, learned in ledger.execute("SELECT id, trading FROM stores WHERE trading IS NOT NULL")
        }
        stores, items = ledger.stores, ledger.items
        self.sheet_events = [
            each._replace(store=each.store and stores.current(each.store), item=each.item and items.current(each.item))
            for each in self._from_sheet("calendar", _events_in)
        ]
        self.sheet_orders = [
            each._replace(item=items.current(each.item)) for each in self._from_sheet("preorders", _orders_in)
        ]
        self.events = [*self.sheet_events, *events_in(ledger).values()]
        self.orders = [
            each._replace(store=store_meant(ledger, each.store))
            for each in (*self.sheet_orders, *orders_in(ledger).values())
        ]
        self._closures: dict[str, tuple[TradingDays, dict[str, list[Event]]]] = {}

    def _from_sheet(self, kind: str, read: Callable[[Path, ReadOptions], list]) -> list:
        try:
            return rows_in(kind, self._ledger.settings, read)
        except InputError as error:
            self.faults.append(error.message)
            return []

    def _of_store(self, store: str) -> tuple[TradingDays, dict[str, list[Event]]]:
        if store not in self._closures:
            closed = [each for each in self.events if each.kind == "closed" and each.store in (None, store)]
            trading, by_item = (
                TradingDays(closures=tuple(each[:2] for each in closed if not each.item)),
                defaultdict(list),
            )
            if store in self._learned:
                weekdays, holidays = self._learned[store]
                trading = replace(
                    trading, weekdays=frozenset(weekdays), holidays=frozenset(map(date.fromisoformat, holidays))
                )
            for each in closed:
                if each.item:
                    by_item[self._ledger.counted_as(store, each.item)[1]].append(each)
            self._closures[store] = trading, by_item
        return self._closures[store]

    def trading(self, store: str) -> TradingDays:
        return self._of_store(store)[0]

    def is_closed(self, name: Name, day: date) -> bool:
        """Whether the calendar closes the store, or the item."""
        trading, by_item = self._of_store(name[0])
        if not (trading.closures or by_item):  # as for most of a chain's lines
            return False
        return trading.is_stated_closed(day) or any(each.first <= day <= each.last for each in by_item.get(name[1], ()))

    def due(self, first: date, last: date, *, closed: bool = False) -> list[tuple[Name, date, Order]]:
        """The orders to make from one day to another; or else those that fall on a `closed` day, and are not made."""
        found = []
        for order in self.orders:
            for day in order.days(first, last) if order.store is not None else ():
                name = self._ledger.counted_as(order.store or "", order.item)
                if self.is_closed(name, day) == closed:
                    found.append((name, day, order))
        return found

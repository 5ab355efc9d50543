"""Taking sheets into the ledger, as if they were typed on the pages. Each function gives how many entries were new."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from flows.ingest.options import ReadOptions
from flows.ingest.reader import read_stock
from flows.ingest.sales import STOCK_COLUMNS
from flows.ingest.sheets import read_sheet
from flows.terms import preorders_sheet
from flows.terms.calendar import read_calendar
from flows.terms.recipes import sheet_lines
from flows.terms.suppliers_sheet import read_suppliers, read_supply
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.names import Name, name_key, unescaped
from flows.workspace.folder import Workspace
from flows.workspace.ledger.changes import changes_since, store_change
from flows.workspace.ledger.counts import Count, counts_between, save_count
from flows.workspace.ledger.diary import Event, Order, add_event, add_order, as_stored, orders_in, store_meant
from flows.workspace.ledger.items import Sold, import_sheet, write_sheet
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.recipes import save_recipes
from flows.workspace.ledger.stock_record import stock_record
from flows.workspace.ledger.suppliers import save_supplier
from flows.workspace.ledger.waste import waste_totals
from flows.workspace.sales.catalogue import current_catalogue
from flows.workspace.sheets.exporting import preordered_on
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.diary import Diary
from flows.workspace.week.orders import change, editing
from flows.workspace.week.shortages import set_supply

CHANGE_COLUMNS = {name: preorders_sheet.COLUMNS[name] for name in ("date", "store", "item", "quantity")}


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError("{place}: {error}", place=place, error=error) from None


class _Import:
    def __init__(self, ledger: Ledger, sold: Sequence[Sold]) -> None:
        self.ledger, self.sold, self.warnings = ledger, sold, list[Message]()
        # What the settings say of the till's columns and sheet is not true of these files.
        self.reading = ReadOptions(day_starts=ledger.settings.day_starts, date_order=ledger.settings.date_order)

    def _store(self, store: str | None) -> str:
        stores, meant = self.ledger.stores, store_meant(self.ledger, store) or ""
        if stores.with_sales and (
            stores.find(meant) is None or (not meant and stores.find("") not in stores.with_sales)
        ):
            which = (
                say("the store {store:quoted} is not in the sales", store=store)
                if store
                else say("the store is missing")
            )
            known = sorted(stores.by_id[id] for id in stores.with_sales)
            raise InputError("{which}. Under store, write one of {known:listed}.", which=which, known=known)
        return meant

    def _check_sold(self, item: str) -> None:
        if self.sold and self.ledger.items.find(item) is None:
            near = difflib.get_close_matches(item, [each.name for each in self.sold], 1)
            hint = say("Did you mean {near:quoted}?", near=near[0]) if near else say("Write it as the till does.")
            raise InputError("the sales have no {item:quoted}. {hint}", item=item, hint=hint)

    def _series(self, store: str | None, item: str) -> Name:
        self._check_sold(item)
        return self.ledger.counted_as(self._store(store), item)

    def items(self, path: Path) -> int:
        before = self.ledger.revision
        self.warnings += import_sheet(self.ledger, path, path.name, self.sold, is_part_of_more=True)[1]
        return self.ledger.revision - before

    def calendar(self, path: Path) -> int:
        sheet, new = read_calendar(path, self.reading), 0
        self.warnings += sheet.warnings
        for row in sheet.rows:
            with _at(row.place):
                event = Event.of(row)._replace(store=(row.store and self._store(row.store)) or None)
                new += add_event(self.ledger, event._replace(factor=event.factor or None))
        return new

    def preorders(self, path: Path) -> int:
        """Two like rows are two orders, so only those beyond the ledger's own are new."""
        sheet, orders = preorders_sheet.read_preorders(path, self.reading), Counter[Order]()
        self.warnings += sheet.warnings
        for row in sheet.rows:
            with _at(row.place):
                orders[as_stored(self.ledger, Order.of(row)._replace(store=self._store(row.store)))] += bool(
                    row.quantity
                )
                if self.sold and self.ledger.items.find(row.item) is None:
                    self.warnings.append(
                        say(
                            "{place}: the sales have no {item:quoted}, so it is made only to order.",
                            place=row.place,
                            item=row.item,
                        )
                    )
        new = orders - Counter(as_stored(self.ledger, order) for order in orders_in(self.ledger).values())
        for order in new.elements():
            add_order(self.ledger, order)
        return new.total()

    def recipes(self, path: Path) -> int:
        _, lines, warnings = sheet_lines(path, self.reading)
        self.warnings += warnings
        by_item, spelt = defaultdict(list), dict[str, str]()
        for line in lines:
            by_item[spelt.setdefault(name_key(line.item), line.item)].append(line)
        with _at(path.name):
            return save_recipes(self.ledger, by_item)

    def suppliers(self, path: Path) -> int:
        rows, warnings = read_suppliers(path, self.reading)
        self.warnings += warnings
        if fault := next((row.fault for row in rows if row.fault), None):
            raise InputError(fault)
        with _at(path.name):
            rows = [replace(row, store=(row.store and self._store(row.store)) or None) for row in rows]
        return sum(bool(save_supplier(self.ledger, row)) for row in rows)

    def supply(self, path: Path) -> int:
        rows, warnings = read_supply(path, self.reading)
        self.warnings += warnings
        for row in rows:
            with _at(row.place):
                self._check_sold(row.item)
        return sum(set_supply(self.ledger, row.item, row.day, row.quantity) for row in rows)

    def _counts_in(self, path: Path) -> dict[tuple[Name, date], Count]:
        """The counts in a stock sheet. Within a name a later figure wins, and merged items add up."""
        read, by_name = read_stock([path], self.reading), dict[tuple[str, str, date], Count]()
        self.warnings += read.warnings
        for row in () if read.stock is None else read.stock.to_dict("records"):
            figures = (None if pd.isna(row[column]) else float(row[column]) for column in STOCK_COLUMNS)
            batches = row.get("batches") if isinstance(row.get("batches"), tuple) else None
            count = Count._make([*figures, batches and tuple((int(a), float(b), bool(c)) for a, b, c in batches)])
            key = unescaped(row["store"]), unescaped(row["item"]), row["day"].date()
            by_name[key] = count.over(by_name.get(key, Count()))
        found: dict[tuple[Name, date], Count] = {}
        for (store, item, day), count in by_name.items():
            with _at(f"{path.name}, {day}"):
                place = self._series(store, item or (self.sold[0].name if len(self.sold) == 1 else "")), day
                if day > self.ledger.today and count._replace(stocked=None, batches=None) != Count():
                    raise InputError(
                        "{item:quoted} is counted on a day that has not come yet. Correct the date.", item=item
                    )
            found[place] = found[place].plus(count) if place in found else count
        return found

    def stock(self, path: Path) -> int:
        """A figure that the rounds or deliveries already give is not stored again, so that it still follows them."""
        typed, shown, new = counts_between(self.ledger), stock_record(self.ledger), 0
        noted = waste_totals(self.ledger, keeps=True)
        for place, count in self._counts_in(path).items():
            before, known = typed.get(place, Count()), shown.get(place, Count())
            news = Count._make(None if figure == old else figure for figure, old in zip(count, known, strict=True))
            if news.wasted is not None:  # the figure includes what was noted in the day
                news = news._replace(wasted=max(news.wasted - noted.get(place, 0), 0))
            save_count(self.ledger, *place, before, news.over(before))
            new += news.over(before) != before
        return new

    def _totals_in(self, path: Path) -> dict[tuple[Name, date], tuple[str, float]]:
        sheet = read_sheet(path, known=CHANGE_COLUMNS, required=["date", "item", "quantity"], options=self.reading)
        self.warnings += [*sheet.ignored("a sheet of changes"), *sheet.warnings]
        found: dict[tuple[Name, date], tuple[str, float]] = {}
        columns = sheet.dates("date"), sheet.text("store"), sheet.text("item"), sheet.numbers("quantity")
        for number, day, store, item, total in zip(sheet.rows, *columns, strict=True):
            with _at(place := f"{sheet.name}, row {number}"):
                if day is None or item is None or total is None or total < 0:
                    raise InputError(
                        "it needs a date, an item and a quantity of 0 or more. Fill it in, or remove the row."
                    )
                earlier, other = found.setdefault((self._series(store, item), day), (place, total))
                if other != total:
                    raise InputError(
                        "{earlier} gives {item:quoted} another quantity for that day. Keep one row.",
                        earlier=earlier,
                        item=item,
                    )
        return found

    def changes(self, path: Path) -> int:
        """One for a day that no plan has reached yet waits for the plan that does."""
        ledger, totals, new = self.ledger, self._totals_in(path), 0
        since, diary = min((day for _, day in totals), default=date.max), Diary(ledger)
        lines = {(line.name, line.day): line for line in order_lines(ledger, since, diary=diary)}
        known = changes_since(ledger, since)
        for (name, day), (place, total) in totals.items():
            line = lines.get((name, day))
            with _at(place):
                if line and line.recommended is not None:
                    new += not (line.is_changed and line.wanted == total) and change(ledger, line, total)
                elif (units := total - preordered_on(diary, name, day)) < 0:
                    raise InputError(
                        "more than that is pre-ordered for {day}. The quantity includes the pre-orders.", day=day
                    )
                elif known.get((name, day)) != units:
                    store_change(ledger, name, day, units)
                    ledger.note("quantity", None, total, *name, day)
                    new += 1
        return new


def import_sheets(workspace: Workspace, paths: Mapping[str, Path]) -> tuple[dict[str, int], list[Message]]:
    """Import some sheets, all of them or none. Gives the number of new entries by kind, and any warnings."""
    catalogue = current_catalogue(workspace)
    with editing(workspace) as ledger:
        taking = _Import(ledger, catalogue.sold if catalogue else [])
        # Merges decide what the names mean, and a changed quantity includes its pre-orders.
        in_order: list[Callable[[Path], int]] = [
            taking.items,
            taking.suppliers,
            taking.calendar,
            taking.preorders,
            taking.recipes,
            taking.changes,
            taking.stock,
            taking.supply,
        ]
        new = {take.__name__: take(paths[take.__name__]) for take in in_order if take.__name__ in paths}
        if new.get("items"):
            write_sheet(ledger, taking.sold)
    return new, taking.warnings

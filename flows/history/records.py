"""A shop's sales, matched with what the user states about them."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import compress

import numpy as np
import pandas as pd

from fitting.baseline.cycles import Driver
from flows.history.calendar.entries import CalendarEntry, calendar_entries
from flows.history.calendar.hours import by_store_hours, midnight_warnings
from flows.history.calendar.trading import TradingCalendar
from flows.history.daily import DailySales
from flows.history.drivers import stated_drivers
from flows.history.edges import without_orders_ahead
from flows.history.judgements import cycle_starts, whole_day_flags
from flows.history.keeping.shelves import Shelves
from flows.history.preorders import Preorders, without_closed_days, without_preorders
from flows.history.same_as import merged_sales, merged_stock
from flows.history.sell_outs.marks import NO_MARKS, Marks
from flows.history.sell_outs.stock import (
    Stated,
    StockRecord,
    match_stock,
    nothing_stated,
    shelf_at_closing,
    stated_in_record,
    with_sales_column,
)
from flows.history.supply import Supply, stated_supply
from flows.ingest.reader import read_stock
from flows.terms.calendar import read_calendar
from flows.terms.cycles import Cycle, ShelfLife
from flows.terms.drivers_sheet import read_drivers
from flows.terms.entered import NOTHING_ENTERED, Entered
from flows.terms.item_terms import ItemTerms, Terms
from flows.terms.items_sheet import read_items
from flows.terms.options import Selection
from flows.terms.preorders_sheet import PreordersSheet, read_preorders
from flows.terms.recipes import Recipes, read_recipes
from flows.terms.settings import Settings
from flows.terms.suppliers import Suppliers
from flows.terms.suppliers_sheet import read_suppliers
from flows.text.errors import InputError
from flows.text.messages import Message, message_of, say
from flows.text.names import Name, name_key
from flows.text.notes import nothing_planned
from planner.terms import Keeping


@dataclass(frozen=True, eq=False)
class ShopRecords:
    daily: DailySales
    items: ItemTerms
    selection: Selection
    calendar: list[CalendarEntry]
    warnings: tuple[Message, ...]
    stock: StockRecord | None
    drivers: list[Driver]  # by day
    preorders: Preorders
    recipes: Recipes
    keeping: Mapping[int, Keeping]  # by series, for the goods that keep
    empty_days: str
    supply: Supply
    planned: Marks = NO_MARKS  # where a workspace's sales stopped at what its plans recommended
    ordered: pd.DataFrame | None = None  # the deliveries of its order lines: series, placed, day, quantity and is_late

    @property
    def first_sale(self) -> int:
        """The day of the first sale, in days since 1970."""
        chain = self.daily.chain
        return (
            self.daily.origin + int(self.daily.first_sale.min())
            if not chain or chain.first_day is None
            else chain.first_day
        )

    @cached_property
    def _trading(self) -> dict[int, TradingCalendar]:
        return {}

    def trading(self, before: int) -> TradingCalendar:
        """The trading calendar, as it was known before a day."""
        if (before := min(before, self.daily.days)) not in self._trading:
            self._trading[before] = TradingCalendar(self.daily, self.calendar, self.empty_days, before)
        return self._trading[before]

    def order_day(self, series: int, arrival: int) -> int:
        """When a past or stated arrival is ordered, by the calendar as it was known then."""
        lead_days = self.items.timetable(self.daily.names[series]).notice(self.daily.date_of(arrival))
        return self.trading(arrival - lead_days).order_day(int(self.daily.store[series]), arrival, lead_days)

    def groups(self) -> tuple[np.ndarray, np.ndarray]:
        """By series: its item, the same in every store; and its category, which is the item where it has none."""
        item = pd.factorize(self.daily.keys[:, 1])[0]
        labels = (self.items.label(name, "category") for name in self.daily.names)
        category = pd.factorize(np.array([label and name_key(label) for label in labels], object))[0]
        return item, np.where(category < 0, item, category + len(item))

    def terms(self, series: int, before: int, price: float | None = None) -> Terms:
        """An item's terms, with the till's `price`, or else its price before a day.

        Raises InputError if the costs are at fault.
        """
        return self.items.terms(self.daily.names[series], lambda: price or self.daily.recent_price(series, before))

    def shelves(self, members: Sequence[int] = (), today: int | None = None) -> Shelves:
        """The shelves of those goods that keep, or of all, with the plans' orders placed before `today`."""
        keeping, ordered = {series: self.keeping[series] for series in members or self.keeping}, self.ordered
        if ordered is not None and today is not None:
            ordered = ordered[ordered["placed"] < today]
        return Shelves(self.daily, keeping, self.stock, ordered, self.preorders)

    @cached_property
    def _orders_by_series(self) -> dict:
        return {} if self.ordered is None else dict(list(self.ordered.groupby("series")))

    def days_ordered(self, series: int, today: int) -> np.ndarray:
        """The days whose delivery was ordered before `today`, and so cannot be planned again."""
        own = self._orders_by_series.get(series)
        return (
            np.zeros(0, int) if own is None else own.loc[(own["placed"] < today) & ~own["is_late"], "day"].to_numpy(int)
        )

    def stated(self, cycle: Cycle, before: int) -> Stated:
        """What the stock record and the sales' own column say about sell-outs."""
        daily, stated = self.daily, nothing_stated(self.daily)
        if self.stock is not None:
            sold = self.preorders.with_collected(daily.by_day(np.nan_to_num(daily.quantity)))
            left, doubted = shelf_at_closing(self.stock, sold, cycle_starts(daily, cycle, daily.days))
            if self.keeping:
                left[list(self.keeping)], doubted[list(self.keeping)] = self.shelves().left_at_closing(), False
            stated = stated_in_record(self.stock, left, doubted)
        return with_sales_column(stated, daily, whole_day=whole_day_flags(daily, cycle, before))

    def units_by_item(self, before: int) -> dict[str, float]:
        """By its key: net units before a day."""
        units: dict[str, float] = defaultdict(float)
        for item, total in zip(self.daily.keys[:, 1].tolist(), self.daily.net_units(before).tolist(), strict=True):
            units[item] += total
        return units

    def chosen(self, before: int) -> list[int]:
        """The series to plan. `top` ranks items by their net units before that day, over all stores."""
        items, selection = self.daily.keys[:, 1].tolist(), self.selection
        shown = [bool(selection.only) or not self.items.hidden(name) for name in self.daily.names]
        wanted = set(map(name_key, selection.only)) or set(compress(items, shown))
        wanted -= set(map(name_key, selection.exclude))
        if self.daily.chain and self.daily.chain.best_sellers is not None:
            wanted &= self.daily.chain.best_sellers
        elif selection.top:
            units = self.units_by_item(before)
            wanted = set(best_sellers({item: units.get(item, 0) for item in wanted}, selection.top))
        if not wanted and not self.daily.chain:
            raise nothing_planned([])
        return [series for series, item in enumerate(items) if item in wanted and shown[series]]

    def by_shelf_life(self, chosen: list[int], before: int) -> tuple[dict[ShelfLife, list[int]], list[Message]]:
        """The series that can be prepared together; and those whose shelf life is at fault."""
        groups, skipped, first_sale = defaultdict(list), [], self.first_sale
        for series in chosen:
            name = self.daily.names[series]
            try:
                groups[self.items.shelf_life(name, first_sale)].append(series)
            except ValueError as error:
                skipped.append(message_of(error).about(name))
        by_hours: dict[ShelfLife, list[int]] = defaultdict(list)
        for shelf_life, members in groups.items():
            for own, its in by_store_hours(self.daily, shelf_life, members, before).items():
                by_hours[own] += its
        return by_hours, skipped


def best_sellers(units: Mapping[str, float], count: int) -> list[str]:
    return sorted(units, key=lambda item: (-units[item], item))[:count]


def _not_sold(daily: DailySales, names: tuple[str, ...], flag: Message) -> list[Message]:
    items = {key: item for (_, key), (_, item) in zip(daily.keys.tolist(), daily.names, strict=True)}
    said = []
    for name in names:
        if name_key(name) not in items and not daily.is_elsewhere(None, name):
            near = difflib.get_close_matches(name_key(name), items, 1)
            hint = say('Did you mean "{items}"?', items=items[near[0]]) if near else say("Write it as the till does.")
            said.append(say('"{name}", named in {flag}, is not in the sales. {hint}', name=name, flag=flag, hint=hint))
    return said


def _stock_record(
    daily: DailySales, items: ItemTerms, settings: Settings, typed: pd.DataFrame | None, *, any_keep: bool
) -> tuple[StockRecord | None, list[Message]]:
    """The stock record: any among the sales files, under those that the settings name, under what was `typed`."""
    named = read_stock(settings.stock, settings.reading) if settings.stock else None
    if typed is not None and not any_keep:  # tonight's count is in before tonight's sales
        typed = typed[typed["day"] < pd.Timestamp(daily.date_of(daily.days))]
    rows = [each for each in (daily.stock, named.stock if named else None, typed) if each is not None and len(each)]
    if daily.chain:
        rows = [own for each in rows if len(own := each[~each["store"].map(cache(daily.is_elsewhere)).astype(bool)])]
    if not rows:
        return None, []
    record, warnings = match_stock(merged_stock(pd.concat(rows), items), daily, any_keep=any_keep)
    return record, [*(named.warnings if named else ()), *warnings]


def _drivers(daily: DailySales, settings: Settings) -> tuple[list[Driver], list[Message]]:
    if settings.drivers is None:
        return [], []
    if not settings.history.adaptive:
        return [], [say("The drivers are not used, since demand is set to be stationary.")]
    return stated_drivers(read_drivers(settings.drivers, settings.reading), daily)


def _keeping(daily: DailySales, items: ItemTerms) -> dict[int, Keeping]:
    found = {}
    for series, name in enumerate(daily.names):
        with suppress(InputError):  # its row is at fault, which is said where the item is skipped
            if keeping := items.keeping(name):
                found[series] = keeping
    return found


def _recipes(
    daily: DailySales, sold: Iterable[Name], settings: Settings, entered: Entered
) -> tuple[Recipes, list[Message]]:
    """The recipes, and any warnings. `sold` are the names in the sales, before any merge, and in the pre-orders."""
    recipes = read_recipes(settings.recipes, settings.reading, entered.recipes, daily.latest_item)
    known, warnings = {name_key(item) for _, item in sold}, list(recipes.warnings)
    if unsold := [
        item for item in recipes.products if name_key(item) not in known and not daily.is_elsewhere(None, item)
    ]:
        warnings.append(
            say(
                "No sales match {unsold:listed 5} in the recipes, and no other recipe uses that name, so those"
                " ingredients are not counted. Write items as the till does.",
                unsold=unsold,
            )
        )
    return recipes, warnings


def _preorders(daily: DailySales, settings: Settings, entered: Entered) -> PreordersSheet:
    """One that was typed for a store whose sales have since been withdrawn must not stop the plan."""
    sheet = PreordersSheet("the Calendar page", (), ())
    if settings.preorders is not None:
        sheet = read_preorders(settings.preorders, settings.reading)
    stores = set(map(name_key, daily.stores))
    rows = [row for row in entered.preorders if name_key(daily.store_meant(row.store or "", 1)) in stores]
    lost = [
        say("{place} is for no store in the sales, and was left out.", place=row.place)
        for row in entered.preorders
        if row not in rows
    ]
    rows = [row for row in (*sheet.rows, *rows) if not daily.is_elsewhere(row.store)]
    return replace(sheet, rows=tuple(rows), warnings=(*sheet.warnings, *lost))


def read_records(daily: DailySales, settings: Settings, entered: Entered = NOTHING_ENTERED) -> ShopRecords:
    """Read the sheets that the settings name. Later steps need no more of the settings than their own options."""
    suppliers, supplier_warnings = read_suppliers(settings.suppliers, settings.reading)
    suppliers = [
        replace(row, store=row.store and daily.store_meant(row.store, 1)) for row in (*suppliers, *entered.suppliers)
    ]
    sheet_of_items, sold = entered.items or read_items(settings.items, settings.reading), daily.names
    items = ItemTerms(settings, sheet_of_items, daily.renamed, Suppliers(suppliers))
    stores = {"", *map(name_key, daily.stores)}
    if strange := [row.store for row in suppliers if row.key[0] not in stores and not daily.is_elsewhere(row.store)]:
        supplier_warnings.append(
            say(
                "The suppliers' terms for {stores:listed 5} were not used, since the sales have no such store.",
                stores=strange,
            )
        )
    in_the_till = daily.names
    daily, preorders, preorder_warnings = without_orders_ahead(merged_sales(daily, items)), Preorders(), list[Message]()
    if settings.preorders is not None or entered.preorders:
        sheet = _preorders(daily, settings, entered)
        rows = tuple(replace(row, item=items.counted_as((row.store or "", row.item))) for row in sheet.rows)
        daily, preorders, preorder_warnings = without_preorders(replace(sheet, rows=rows), daily)
    keeping = _keeping(daily, items)
    stated = read_calendar(settings.calendar, settings.reading)
    dated = (
        replace(row, item=row.item and items.counted_as((row.store or "", row.item)))
        for row in (*stated.rows, *entered.calendar)
    )
    calendar, calendar_warnings = calendar_entries(replace(stated, rows=tuple(dated)), settings.country, daily)
    preorders = without_closed_days(preorders, calendar, daily)
    stock, stock_warnings = _stock_record(daily, items, settings, entered.stock, any_keep=bool(keeping))
    drivers, driver_warnings = _drivers(daily, settings)
    recipes, recipe_warnings = _recipes(daily, [*in_the_till, *daily.names, *preorders.units], settings, entered)
    supply, supply_warnings = stated_supply(daily, items, [*daily.names, *preorders.units], settings)
    if unknown := _not_sold(daily, settings.item, say("{--item}")):
        raise InputError(unknown[0])
    warnings = (
        *items.warnings([*sold, *daily.names, *preorders.units], daily.is_elsewhere),
        *_not_sold(daily, settings.exclude, say("{--exclude}")),
        *calendar_warnings,
    )
    warnings = (
        *midnight_warnings(daily),
        *daily.warnings,
        *warnings,
        *stock_warnings,
        *driver_warnings,
        *preorder_warnings,
        *recipe_warnings,
        *supplier_warnings,
        *supply_warnings,
    )
    return ShopRecords(
        daily,
        items,
        settings.selection,
        calendar,
        warnings,
        stock,
        drivers,
        preorders,
        recipes,
        keeping,
        settings.empty_days,
        supply,
    )

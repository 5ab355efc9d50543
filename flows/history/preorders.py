"""Pre-orders laid over the sales. Past ones are no walk-in demand, and coming ones go on top of the plan."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from flows.history.calendar.entries import CalendarEntry, closures, item_closed
from flows.history.daily import DAYS_AHEAD, DailySales
from flows.terms.preorders_sheet import Preorder, PreordersSheet
from flows.text.errors import InputError
from flows.text.messages import Message, how_many, say
from flows.text.names import Name, name_key
from flows.text.phrases import in_store

DUST = 1e-6


@dataclass(frozen=True, eq=False)
class Preorders:
    """The pre-ordered units by name, which is the sales' wherever they have it."""

    units: Mapping[Name, np.ndarray] = field(default_factory=dict)  # [day], from the sales' first
    collected: Mapping[int, np.ndarray] = field(default_factory=dict)  # by series: taken out of each day's sales
    dropped: Mapping[Name, np.ndarray] = field(default_factory=dict)  # [day]: not made, since the store is closed

    def with_collected(self, walk_in: np.ndarray) -> np.ndarray:
        """[series, day]: all that left the shelf."""
        sold = walk_in.copy()
        for series, units in self.collected.items():
            sold[series] += units
        return sold

    def between(self, name: Name, first: int, after: int) -> float:
        return float(self.units[name][max(first, 0) : max(after, 0)].sum()) if name in self.units else 0


def _store(row: Preorder, daily: DailySales, named: set[str]) -> str:
    """The store that a pre-order is for. Raises InputError rather than bake an order in every store, or in none."""
    meant = daily.store_meant(row.store or "", len(named))
    for store in daily.stores:
        if name_key(store) == name_key(meant):
            return store
    if not any(daily.stores):
        raise InputError(
            "{place}: the sheet has several stores, but the sales name none. Keep only this store's rows.",
            place=row.place,
        )
    which = (
        say("the store {store:quoted} is not in the sales", store=row.store)
        if row.store
        else say("the store is missing")
    )
    raise InputError(
        "{place}: {which}. Under store, write one of {stores:listed}.",
        place=row.place,
        which=which,
        stores=daily.stores,
    )


def _by_name(sheet: PreordersSheet, daily: DailySales) -> dict[Name, np.ndarray]:
    spelt = {name_key(item): item for _, item in daily.names}
    named, days = {name_key(row.store) for row in sheet.rows if row.store}, daily.days + DAYS_AHEAD
    units: dict[Name, np.ndarray] = defaultdict(lambda: np.zeros(days))
    for row in sheet.rows:
        last = min(daily.day_of(row.last), days - 1) if row.last else days - 1
        due = np.arange(daily.day_of(row.first), last + 1, 7)
        name = _store(row, daily, named), spelt.setdefault(name_key(row.item), row.item)
        units[name][due[due >= 0]] += row.quantity
    return dict(units)


def _take_out(quantity: np.ndarray, lines: np.ndarray, units: float) -> float:
    """Take pre-ordered units from one day's lines: one of just that size if there is one, or else the largest first.

    Gives what was found.
    """
    sold = quantity[lines]
    lines = lines[np.lexsort((-sold, np.abs(sold - units) > DUST))]
    taken = np.diff(np.minimum(quantity[lines].cumsum(), units), prepend=0)
    quantity[lines] = (quantity[lines] - taken).round(6)
    return float(taken.sum())


def without_preorders(sheet: PreordersSheet, daily: DailySales) -> tuple[DailySales, Preorders, list[Message]]:
    """The walk-in sales, the pre-orders, and any warnings."""
    units, quantity = _by_name(sheet, daily), daily.quantity.copy()
    series_of = {name: series for name in units if (series := daily.series_of(*name)) is not None}
    lines = np.flatnonzero(np.isin(daily.series, list(series_of.values())) & (quantity > 0))
    cells = daily.series[lines].astype(np.int64) * daily.days + daily.day[lines]
    lines, cells = lines[cells.argsort(kind="stable")], np.sort(cells)
    collected, lacking = {}, []
    for name, series in series_of.items():
        collected[series] = np.zeros(daily.days)
        for day in np.flatnonzero(units[name][: daily.days] * daily.store_units[daily.store[series]]).tolist():
            start, end = cells.searchsorted(series * daily.days + np.array([day, day + 1]))
            collected[series][day] = found = _take_out(quantity, lines[start:end], units[name][day])
            if found < units[name][day] - DUST and not daily.unknown[series, day]:
                lacking.append(
                    (
                        day,
                        say(
                            "{item:quoted} sold {found:amount} on {day}",
                            item=in_store(*name),
                            found=found,
                            day=daily.date_of(day),
                        ),
                    )
                )
    if not (quantity > 0).any():
        raise InputError(
            "Every sale is a pre-order in {sheet}, so there is no other demand to plan for.", sheet=sheet.name
        )

    warnings = list(sheet.warnings)
    if unsold := [in_store(*name) for name in units if name not in series_of]:
        warnings.append(
            say(
                "{sheet}: no sales match {unsold:listed 5}, so only the pre-ordered units are in the schedule. If the"
                " till has another name for one, use that.",
                sheet=sheet.name,
                unsold=unsold,
            )
        )
    if lacking:
        warnings.append(
            say(
                "On {item_days}, less was sold than {sheet} says was pre-ordered: {lacking}. Past pre-orders are taken"
                " out of the sales, so if they do not go through the till, start them after the last sale, or other"
                " orders will be too low.",
                item_days=how_many(len(lacking), "item-day", "item-days"),
                sheet=sheet.name,
                lacking=max(lacking)[1],
            )
        )
    return replace(daily, quantity=quantity), Preorders(units, collected), warnings


def without_closed_days(preorders: Preorders, calendar: list[CalendarEntry], daily: DailySales) -> Preorders:
    """The pre-orders, less those of closed days.

    Nothing is made for a day on which the calendar closes the store or the item.
    """
    if not preorders.units or not any(entry.kind == "closed" for entry in calendar):
        return preorders
    days = np.arange(daily.days + DAYS_AHEAD)
    by_store, kept, dropped = closures(calendar, daily, days), {}, {}
    for name, units in preorders.units.items():
        series = daily.series_of(*name)
        closed = by_store[daily.stores.index(name[0])] if series is None else item_closed(calendar, series, days)
        kept[name], dropped[name] = units * ~closed, units * closed
    return replace(preorders, units=kept, dropped=dropped)

"""The calendar laid over the sales: which days and series each entry covers, and when a store next opens."""

from dataclasses import dataclass

import numpy as np

from flows.history.daily import DailySales
from flows.terms.calendar import CalendarSheet, public_holidays

HOLIDAY_YEARS_AHEAD = 2  # a plan may be a year past the last sale, and its cycle a year long
LONGEST_CLOSURE = 400  # days
USUAL_WEEKS = 4  # the trading weeks that show which weekdays a store keeps


@dataclass(frozen=True, eq=False)
class CalendarEntry:
    """Days `first` to `last` of the sales, for the series marked."""

    first: int
    last: int
    kind: str
    name: str
    factor: float | None
    series: np.ndarray
    whole_store: bool = True


def _own_entries(sheet: CalendarSheet, daily: DailySales) -> tuple[list[CalendarEntry], list[str]]:
    entries, warnings = [], list(sheet.warnings)
    for row in sheet.rows:
        series = daily.matching(row.store, row.item)
        if not series.any():
            warnings.append(f"{row.place}: no sales match its store and item, so it has no effect. Check the spelling.")
        days = daily.day_of(row.first), daily.day_of(row.last)
        entries.append(CalendarEntry(*days, row.kind, row.name, row.factor, series, not row.item))
    return entries, warnings


def calendar_entries(
    sheet: CalendarSheet, country: str | None, daily: DailySales
) -> tuple[list[CalendarEntry], list[str]]:
    """The entries, and any warnings."""
    entries, warnings = _own_entries(sheet, daily)
    if country:
        years = range(daily.date_of(0).year, daily.date_of(daily.days).year + HOLIDAY_YEARS_AHEAD + 1)
        for holiday, name in public_holidays(country, years).items():
            day = daily.day_of(holiday)
            entries.append(CalendarEntry(day, day, "holiday", name, None, np.ones(len(daily.names), bool)))
    return entries, warnings


def closures(entries: list[CalendarEntry], daily: DailySales, days: np.ndarray) -> np.ndarray:
    """[store, day]: closed by the calendar."""
    closed = np.zeros((len(daily.stores), len(days)), bool)
    for entry in entries:
        if entry.kind == "closed" and entry.whole_store:
            closed[np.ix_(np.unique(daily.store[entry.series]), (days >= entry.first) & (days <= entry.last))] = True
    return closed


def next_open_day(
    entries: list[CalendarEntry], daily: DailySales, store: int, never_open: tuple[int, ...] | None, start: int
) -> int:
    """The first day from `start` on which the store should open.

    A thin store is open but for `never_open`. Any other opens on the weekdays it has kept in at least half of its
    last four trading weeks, and not on a holiday that it closed for last time.
    """
    days = np.arange(start, start + LONGEST_CLOSURE)
    shut = closures(entries, daily, days)[store]
    if never_open is not None:
        return int(days[(shut | np.isin(daily.weekday(days), never_open)).argmin()])
    sold = np.flatnonzero(daily.store_units[store])
    week = (sold[-1] - sold) // 7
    recent = sold[week <= np.unique(week)[:USUAL_WEEKS].max()]
    counts = np.bincount(daily.weekday(recent), minlength=7)
    kept = counts >= counts.max() / 2
    if sold[-1] - sold[0] >= 7:
        shut |= ~kept[daily.weekday(days)]
    last_time: dict[str, bool] = {}
    for entry in sorted((entry for entry in entries if entry.kind == "holiday"), key=lambda entry: entry.first):
        if sold[0] <= entry.first <= sold[-1] and kept[daily.weekday(np.array(entry.first))]:
            last_time[entry.name] = not daily.store_units[store, entry.first]
        elif last_time.get(entry.name):
            shut |= days == entry.first
    return int(days[shut.argmin()])

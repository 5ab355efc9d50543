"""The calendar laid over the sales: which days and series each entry covers, and which are closed."""

from dataclasses import dataclass

import numpy as np

from flows.history.daily import DailySales
from flows.terms.calendar import CalendarSheet
from flows.terms.holidays import one_name_a_day, public_holidays, region_warnings
from flows.text.messages import Message, say

HOLIDAY_YEARS_AHEAD = 2  # a plan may be a year past the last sale, and its cycle a year long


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


def _own_entries(sheet: CalendarSheet, daily: DailySales) -> tuple[list[CalendarEntry], list[Message]]:
    entries, warnings = [], list(sheet.warnings)
    for row in (row for row in sheet.rows if not daily.is_elsewhere(row.store, row.item)):
        series = daily.matching(row.store, row.item)
        if not series.any():
            warnings.append(
                say(
                    "{place}: no sales match its store and item, so it has no effect. Check the spelling.",
                    place=row.place,
                )
            )
        days = daily.day_of(row.first), daily.day_of(row.last)
        entries.append(CalendarEntry(*days, row.kind, row.name, row.factor, series, not row.item))
    return entries, warnings


def calendar_entries(
    sheet: CalendarSheet, country: str | None, daily: DailySales
) -> tuple[list[CalendarEntry], list[Message]]:
    """The entries, and any warnings."""
    entries, warnings = _own_entries(sheet, daily)
    if country:
        years = range(daily.date_of(0).year, daily.date_of(daily.days).year + HOLIDAY_YEARS_AHEAD + 1)
        warnings += region_warnings(country)
        for holiday, name in one_name_a_day(public_holidays(country, years)).items():
            day = daily.day_of(holiday)
            entries.append(CalendarEntry(day, day, "holiday", name, None, np.ones(len(daily.names), bool)))
    return entries, warnings


def item_closed(entries: list[CalendarEntry], series: int, days: np.ndarray) -> np.ndarray:
    """[day]: closed by the calendar, for this series or its whole store."""
    closed = np.zeros(len(days), bool)
    for entry in entries:
        if entry.kind == "closed" and entry.series[series]:
            closed |= (days >= entry.first) & (days <= entry.last)
    return closed


def closures(entries: list[CalendarEntry], daily: DailySales, days: np.ndarray) -> np.ndarray:
    """[store, day]: closed by the calendar."""
    closed = np.zeros((len(daily.stores), len(days)), bool)
    for entry in entries:
        if entry.kind == "closed" and entry.whole_store:
            closed[np.ix_(np.unique(daily.store[entry.series]), (days >= entry.first) & (days <= entry.last))] = True
    return closed

"""The user's closures, promotions and events, and the country's public holidays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flows.history.daily import DailySales
from flows.ingest.sheets import read_sheet
from flows.terms.cycles import day_number, to_date
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.names import name_key

COLUMNS = {
    "date": ("start", "from", "first day", "start date", "day"),
    "end": ("to", "until", "last day", "end date"),
    "kind": ("type",),
    "name": ("event", "description"),
    "factor": ("multiplier",),
    "store": ("shop", "location"),
    "item": ("product",),
}
KINDS = {"closed": "closed", "closure": "closed", "promotion": "promotion", "promo": "promotion"}
KINDS |= {"event": "event", "holiday": "holiday"}


@dataclass(frozen=True, eq=False)
class CalendarEntry:
    """Days `first` to `last` of the ledger, for the series marked."""

    first: int
    last: int
    kind: str
    name: str
    factor: float | None
    series: np.ndarray
    whole_store: bool = True


def _holidays(country: str, daily: DailySales) -> list[CalendarEntry]:
    import holidays  # slow to import, and most runs name no country

    code, _, region = country.upper().replace("_", "-").partition("-")
    years = range(to_date(daily.origin).year, to_date(daily.origin + daily.days).year + 3)
    try:
        found = holidays.country_holidays(code, subdiv=region or None, years=years, language="en_US")
    except NotImplementedError:
        raise InputError(
            f'country "{country}" is not known. Use an ISO code such as FR, or DE-BY for a region.'
        ) from None
    everything = np.ones(len(daily.names), bool)
    days = {day_number(day) - daily.origin: name for day, name in sorted(found.items())}
    return [CalendarEntry(day, day, "holiday", name, None, everything) for day, name in days.items()]


def _own_entries(source: Any, settings: Settings, daily: DailySales) -> tuple[list[CalendarEntry], list[str]]:
    sheet = read_sheet(source, known=COLUMNS, required=["date"], options=settings.reading)
    stores, items = (np.array([name_key(name) for name in names]) for names in zip(*daily.names, strict=True))
    warnings = [
        f'{sheet.name}: the column "{header}" is not one that a calendar has, and was ignored.'
        for header in sheet.unknown
    ]
    warnings += sheet.warnings
    entries = []
    dates = zip(sheet.dates("date"), sheet.dates("end"), strict=True)
    words = zip(*map(sheet.text, ("kind", "name", "store", "item")), strict=True)
    for row, (first, last), factor, (written, name, store, item) in zip(
        sheet.rows, dates, sheet.numbers("factor"), words, strict=True
    ):
        place = f"{sheet.name}, row {row}"
        kind = KINDS.get(name_key(written)) if written else KINDS.get(name_key(name or ""), "event")
        if first is None or (last and last < first):
            raise InputError(f"{place}: the date is missing, or after the end. Correct it.")
        if kind is None:
            raise InputError(f'{place}: kind "{written}" is not known. Write closed, promotion, event or holiday.')
        if factor is not None and not 0 <= factor <= 100:
            raise InputError(f"{place}: factor must be from 0 to 100 (1.5 is half as much again); got {factor:g}.")
        series = np.ones(len(stores), bool)
        if store:
            series &= stores == name_key(store)
        if item:
            series &= items == name_key(item)
        if not series.any():
            warnings.append(f"{place}: no sales match its store and item, so it has no effect. Check the spelling.")
        days = (day_number(day) - daily.origin for day in (first, last or first))
        kind = "closed" if factor == 0 else kind
        entries.append(CalendarEntry(next(days), next(days), kind, name_key(name or kind), factor, series, not item))
    return entries, warnings


def read_calendar(settings: Settings, daily: DailySales) -> tuple[list[CalendarEntry], list[str]]:
    """The entries, and any warnings. On a day and for items that the user gives a factor, it replaces a holiday's."""
    entries, warnings = ([], []) if settings.calendar is None else _own_entries(settings.calendar, settings, daily)
    given = [entry for entry in entries if entry.factor is not None]
    for holiday in _holidays(settings.country, daily) if settings.country else []:
        covered = [entry.series for entry in given if entry.first <= holiday.first <= entry.last]
        series = holiday.series & ~np.any(covered, axis=0) if covered else holiday.series
        entries.append(CalendarEntry(holiday.first, holiday.last, holiday.kind, holiday.name, None, series))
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
    days = np.arange(start, start + 400)
    shut = closures(entries, daily, days)[store]
    if never_open is not None:
        return int(days[(shut | np.isin(daily.weekday(days), never_open)).argmin()])
    sold = np.flatnonzero(daily.store_units[store])
    week = (sold[-1] - sold) // 7
    recent = sold[week <= np.unique(week)[:4].max()]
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

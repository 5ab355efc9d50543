"""The drivers sheet and the till's prices, laid over the sales' series and cycles."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fitting.baseline.cycles import Driver
from flows.history.calendar.entries import CalendarEntry
from flows.history.daily import DAYS_AHEAD, DailySales
from flows.terms.drivers_sheet import PRICE, DriverColumn, DriversSheet
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.names import name_key


@dataclass(frozen=True, eq=False)
class _Scope:
    """The sheet's rows for one store and item, either of which may be all."""

    series: np.ndarray
    rows: np.ndarray


def _scopes(sheet: DriversSheet, daily: DailySales, warnings: list[Message]) -> list[_Scope]:
    """The widest first, so that a row for one store or item wins over a row for all."""
    names = pd.DataFrame({"store": sheet.stores, "item": sheet.items}, dtype=object).fillna("")
    stores = list({name_key(store): store for store in sheet.stores if store}.values())
    if len(stores) > 1 and not any(daily.stores):
        raise InputError(
            "{sheet} has rows for {stores:listed 5}, but the sales do not say which store they are from. Keep only"
            " this store's rows, or {pass --column store=HEADER} if the sales have such a column.",
            sheet=sheet.name,
            stores=stores,
        )
    found, unmatched = [], []
    for (store, item), rows in names.groupby(["store", "item"]).indices.items():
        series = daily.matching(store if any(daily.stores) else None, item)
        if series.any():
            found.append((2 * bool(item) + bool(store), _Scope(series, rows)))
        elif not daily.is_elsewhere(store, item):
            unmatched.append(": ".join(filter(None, (store, item))))
    if unmatched:
        warnings.append(
            say(
                "{sheet}: no sales match {unmatched:listed 5}, so those rows are not used.",
                sheet=sheet.name,
                unmatched=unmatched,
            )
        )
    return [scope for _, scope in sorted(found, key=lambda each: each[0])]


def _by_day(sheet: DriversSheet, column: DriverColumn, rows: np.ndarray, origin: int, days: int) -> np.ndarray:
    day = sheet.days[rows] - origin
    kept = ~np.isnan(column.values[rows]) & (day >= 0) & (day < days)
    rows, day, values = rows[kept], day[kept], np.full(days, np.nan)
    values[day[::-1]] = column.values[rows[::-1]]
    if len(again := np.flatnonzero(values[day] != column.values[rows])):
        first, second = rows[day == day[again[0]]][0], rows[again[0]]
        raise InputError(
            "{sheet}, rows {rows} and {second_row}: {column:quoted} has two values for one day. Keep one row for each"
            " date, store and item.",
            sheet=sheet.name,
            rows=sheet.rows[first],
            second_row=sheet.rows[second],
            column=column.name,
        )
    return values


def stated_drivers(sheet: DriversSheet, daily: DailySales) -> tuple[list[Driver], list[Message]]:
    """A sheet's drivers by day of the sales, and any warnings."""
    warnings = list(sheet.warnings)
    scopes = _scopes(sheet, daily, warnings)
    days = int(np.clip(sheet.days.max() - daily.origin + 1, daily.days, daily.days + DAYS_AHEAD))
    has_past = ((sheet.days >= daily.origin) & (sheet.days < daily.origin + daily.days)).any()
    if not has_past and (daily.price is None or any(column.name != PRICE for column in sheet.columns)):
        warnings.append(
            say("{sheet} has no date that the sales have, so nothing can be learned. Add past days.", sheet=sheet.name)
        )
    row = np.zeros(len(daily.names), np.int64)
    for scope in scopes:  # series that the same scopes cover share a row
        row = pd.factorize(2 * row + scope.series)[0]
    drivers = []
    for column in sheet.columns:
        stated = np.full((row.max() + 1, days), np.nan, np.float32)
        for scope in scopes:
            values = _by_day(sheet, column, scope.rows, daily.origin, days)
            known = np.flatnonzero(~np.isnan(values))
            stated[np.ix_(np.unique(row[scope.series]), known)] = values[known]
        drivers.append(Driver(column.name, column.form, row, stated))
    return drivers, warnings


def _widened(values: np.ndarray, before: int, days: int) -> np.ndarray:
    """A driver's values from the day `-before` on, for so many days."""
    return np.pad(values, ((0, 0), (before, max(days - before - values.shape[1], 0))), constant_values=np.nan)[:, :days]


def _price(stated: list[Driver], daily: DailySales, calendar: list[CalendarEntry]) -> list[Driver]:
    """The sheet's prices with the till's, if there are any. A promotion in the calendar has its own effect instead."""
    each, recorded = np.arange(len(daily.names)), daily.usual_prices
    planned = [driver.stated[driver.row] for driver in stated if driver.name == PRICE]
    if recorded is None and not planned:
        return []
    known = planned[0] if planned else np.full((len(each), 0), np.nan)
    seen = np.full((len(each), 0), np.nan) if recorded is None else np.log(recorded)
    for entry in calendar:
        if entry.kind == "promotion" or entry.factor is not None:
            for prices in (known, seen):
                prices[entry.series, max(entry.first, 0) : max(entry.last + 1, 0)] = np.nan
    return [Driver(PRICE, "price", each, known, seen)]


def drivers_by_cycle(
    stated: list[Driver], daily: DailySales, calendar: list[CalendarEntry], starts: np.ndarray
) -> list[Driver]:
    """A cycle of several days has the mean of its days' values. `starts` has one more than there are cycles."""

    def by_cycle(values: np.ndarray, *, blank_is_no: bool) -> np.ndarray:
        values = _widened(values, -starts[0], starts[-1] - starts[0]).astype(np.float32)
        if len(starts) - 1 == values.shape[1]:
            return values
        total, known = (
            np.add.reduceat(each, starts[:-1] - starts[0], axis=1)
            for each in (np.nan_to_num(values), ~np.isnan(values))
        )
        return np.where(known > 0, total / (np.diff(starts) if blank_is_no else np.maximum(known, 1)), np.nan)

    return [
        replace(
            driver,
            stated=by_cycle(driver.stated, blank_is_no=driver.form == "flag"),
            recorded=None if driver.recorded is None else by_cycle(driver.recorded, blank_is_no=False),
        )
        for driver in (*(each for each in stated if each.name != PRICE), *_price(stated, daily, calendar))
    ]

"""The trading calendar: when each store is open, from its sales and the user's closures. Days are the sales'."""

from functools import cached_property

import numpy as np

from fitting.baseline.weekdays import usual_weekdays
from flows.history.calendar.entries import CalendarEntry
from flows.history.daily import DailySales
from flows.terms.trading import EVERY_WEEKDAY, TradingDays

EVERY_WEEKDAY_SEEN = 6  # selling days for each weekday, after which one without a sale is no chance
THIN_UNITS = 5  # a day; were sales Poisson, a lower mean would leave about one open day in 150 empty, or more
LUMPY_GAPS = 0.25  # gaps for each selling day; a shop closes less often than that
HOURS_WEEKS = 8  # of recent sales, which show a store's hours
USUAL_CLOSING = 0.9  # the share of days whose last sale has been made by then
UNTIMED_CLOSING = 18 * 60  # for sales with no times of day


def selling_days(daily: DailySales, store: int, before: int) -> np.ndarray:
    return np.flatnonzero(daily.store_units[store, :before])


def are_totals(sold: np.ndarray) -> bool:
    """Whether the dates are evenly spaced and a week or more apart."""
    gaps = np.diff(sold)
    return bool(len(gaps) and gaps.min() >= 6 and (np.abs(gaps - np.median(gaps)) <= 3).mean() > 0.8)


def _weekdays_with_any_sale(daily: DailySales, sold: np.ndarray) -> frozenset[int]:
    """The weekdays on which a store has sold anything. All seven, until chance would have given each several sales."""
    seen = frozenset(np.unique(daily.weekday(sold)).tolist())
    return seen if seen and len(sold) >= EVERY_WEEKDAY_SEEN * len(seen) else EVERY_WEEKDAY


def _is_thin(daily: DailySales, store: int, before: int) -> bool:
    sold = selling_days(daily, store, before)
    if not len(sold):
        return False
    units = daily.store_units[store, sold]
    if (units % 1 == 0).all() and units.mean() < THIN_UNITS:
        return True
    if (daily.first_sale[daily.store == store] < before).sum() > 1 or len(sold) < 4 or are_totals(sold):
        return False
    # One item sold in lumps: many scattered empty days on weekdays when it does sell. A closure is one long gap.
    span = np.arange(sold[0], sold[-1] + 1)
    span = span[np.isin(daily.weekday(span), list(_weekdays_with_any_sale(daily, sold)))]
    gaps = (np.diff(span.searchsorted(sold)) > 1).sum()
    return bool(gaps > LUMPY_GAPS * len(sold))


class TradingCalendar:
    """Every store's trading days, as the sales before the day `before` show them."""

    def __init__(self, daily: DailySales, entries: list[CalendarEntry], empty_days: str, before: int) -> None:
        self._daily, self._entries, self._empty_days, self._before = daily, entries, empty_days, max(before, 1)
        self._stores: dict[int, TradingDays] = {}

    def is_thin(self, store: int) -> bool:
        """Whether a day with no sales means that nothing was wanted, and not that the store was shut."""
        if self._empty_days == "auto":
            return _is_thin(self._daily, store, self._before)
        return self._empty_days == "zero"

    def of(self, store: int) -> TradingDays:
        if store not in self._stores:
            self._stores[store] = self._learned(store)
        return self._stores[store]

    def _learned(self, store: int) -> TradingDays:
        daily, sold = self._daily, selling_days(self._daily, store, self._before)
        closures = tuple(
            (daily.date_of(entry.first), daily.date_of(entry.last))
            for entry in self._entries
            if entry.kind == "closed" and entry.whole_store and entry.series[daily.store == store].any()
        )
        if self.is_thin(store):
            weekdays = _weekdays_with_any_sale(daily, sold) if self._empty_days == "auto" else EVERY_WEEKDAY
            return TradingDays(weekdays, closures=closures)
        weekdays = frozenset(daily.weekday(np.flatnonzero(usual_weekdays(sold))).tolist())
        shut_last_time, holidays = dict[str, bool](), set()
        every = (entry for entry in self._entries if entry.kind == "holiday" and len(sold))
        for entry in sorted(every, key=lambda entry: entry.first):
            if sold[0] <= entry.first <= sold[-1] and daily.date_of(entry.first).weekday() in weekdays:
                shut_last_time[entry.name] = not daily.store_units[store, entry.first]
            elif shut_last_time.get(entry.name):
                holidays.add(daily.date_of(entry.first))
        return TradingDays(weekdays, frozenset(holidays), closures)

    def open_on(self, store: int, first: int, days: int) -> np.ndarray:
        """[day]: for so many days from the first."""
        is_open, date_of = self.of(store).is_open, self._daily.date_of
        return np.array([is_open(date_of(day)) for day in range(first, first + days)], bool)

    def order_day(self, store: int, arrival: int, lead_days: int) -> int:
        return self._daily.day_of(self.of(store).order_day(self._daily.date_of(arrival), lead_days))

    def days_missed(self, store: int, until: int) -> int:
        """The open days between the store's last sale and the day `until`."""
        after = int(selling_days(self._daily, store, self._before).max(initial=-1)) + 1
        return int(self.open_on(store, after, until - after).sum())

    @cached_property
    def closing(self) -> np.ndarray:
        """[store]: the minute of the trading day by which its last sale has usually been made."""
        last = min(self._daily.last_day + 1, self._before)
        by_store = self._daily.hours(range(max(0, last - 7 * HOURS_WEEKS), last))[1]
        return np.array(
            [np.nanquantile(each, USUAL_CLOSING) if np.isfinite(each).any() else UNTIMED_CLOSING for each in by_store]
        )

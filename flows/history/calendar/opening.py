"""The days to come on which a store should open."""

import numpy as np

from flows.history.calendar.entries import CalendarEntry, closures
from flows.history.daily import DailySales

LONGEST_CLOSURE = 400  # days
USUAL_WEEKS = 4  # the trading weeks that show which weekdays a store keeps


def should_open(
    entries: list[CalendarEntry],
    daily: DailySales,
    store: int,
    days: np.ndarray,
    *,
    never_open: tuple[int, ...] | None,
    before: int,
) -> np.ndarray:
    """[day], by the sales before the day `before`.

    A thin store is open but for `never_open`. Any other opens on the weekdays it has kept in at least half of its
    last four trading weeks, and not on a holiday that it closed for last time.
    """
    shut, sold = closures(entries, daily, days)[store], np.flatnonzero(daily.store_units[store, :before])
    if never_open is not None or not len(sold):
        return ~(shut | np.isin(daily.weekday(days), never_open or ()))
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
    return ~shut

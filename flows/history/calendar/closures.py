"""The days on which a store was shut though it usually opens, and those on which it can be expected to be."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from flows.history.calendar import dates
from flows.history.calendar.entries import CalendarEntry
from flows.history.daily import DailySales

USUAL_WEEKS, USUALLY = 8, 3  # a store usually opens on a weekday that it traded on so often in so many weeks


@dataclass(frozen=True, eq=False)
class Closures:
    """Arrays are [store, day], from the sales' first day. Each entry rests on earlier days, but for `shut`."""

    usual: np.ndarray  # it keeps that weekday
    shut: np.ndarray  # in a run of days with no sales that holds a usual one, and has ended
    stated: np.ndarray  # by the user's calendar
    customary: np.ndarray  # how many of the last years running it was shut on this occasion, if that is a custom


def _usual(traded: np.ndarray) -> np.ndarray:
    count = np.zeros(traded.shape, int)
    for weeks in range(1, USUAL_WEEKS + 1):
        count[:, 7 * weeks :] += traded[:, : -7 * weeks]
    return count >= USUALLY


def _shut(traded: np.ndarray, usual: np.ndarray) -> np.ndarray:
    shut = np.zeros(traded.shape, bool)
    for store, (sold, keeps) in enumerate(zip(traded, usual, strict=True)):
        run = sold.cumsum()
        shut[store] = ~sold & (np.bincount(run, keeps & ~sold) > 0)[run] & (run < run[-1])
    return shut


def find_closures(daily: DailySales, calendar: list[CalendarEntry], traded: np.ndarray, stated: np.ndarray) -> Closures:
    """Arrays are [store, day], and may run past the sales. One closure on a holiday makes a custom; else two do."""
    usual = _usual(traded)
    shut, customary = _shut(traded, usual), np.zeros(traded.shape, int)
    holidays = {entry.first: entry.name for entry in calendar if entry.kind == "holiday"}
    running: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(traded), int))
    for day in range(traded.shape[1]) if shut.any() else ():
        when = daily.date_of(day)
        name = holidays.get(day) or dates.named_day(when)
        for place in (*dates.places_in_year(when), *([name] if name else [])):
            years = running[place]
            customary[:, day] = np.maximum(customary[:, day], years * (years >= (1 if place == name else 2)))
            running[place] = np.where(traded[:, day], 0, years + (shut[:, day] & (usual[:, day] | (place != name))))
    return Closures(usual, shut, stated, customary)

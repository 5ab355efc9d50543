"""Which cycles and deliveries an order can reach, and so which go in the schedule. Days are those of the sales."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flows.history.calendar.entries import closures
from flows.history.calendar.opening import LONGEST_CLOSURE, should_open
from flows.history.judgements import Judgements, cycle_starts
from flows.history.records import ShopRecords
from flows.terms.cycles import Cycle
from flows.text.phrases import long_date

FARTHEST = 366  # days past the last sale


def known_before(records: ShopRecords, cycle: Cycle, asked: int | None, lead_days: int) -> int:
    """The day from which sales may not be used: that on which the cycle asked for is ordered, if one is."""
    if asked is None:
        return records.daily.days
    return max(int(cycle_starts(records.daily, cycle, asked)[-2]) - lead_days, 0)


def opening_days(records: ShopRecords, judged: Judgements, store: int, days: np.ndarray, before: int) -> np.ndarray:
    never_open = judged.never_open[store] if judged.thin[store] else None
    return should_open(records.calendar, records.daily, store, days, never_open=never_open, before=before)


@dataclass(frozen=True, eq=False)
class Reach:
    """For the items of one store, cycle and lead time. An order is placed on the day `earliest` or later."""

    records: ShopRecords
    judged: Judgements
    store: int
    lead_days: int
    earliest: int
    asked: int | None  # a day of the cycle to plan, whether the store should open or not

    @cached_property
    def before(self) -> int:
        return known_before(self.records, self.judged.cycle, self.asked, self.lead_days)

    @cached_property
    def unseen_from(self) -> int:
        daily = self.records.daily
        last = daily.last_recorded if self.judged.thin[self.store] and self.judged.cycle.days == 1 else daily.last_day
        return min(last + 1, self.before)

    @cached_property
    def today(self) -> int:
        """When the order is placed."""
        return max(self.unseen_from, self.earliest) if self.asked is None else self.asked - self.lead_days

    def open_from(self, start: int, days: int = LONGEST_CLOSURE) -> np.ndarray:
        return opening_days(self.records, self.judged, self.store, np.arange(start, start + days), self.before)

    @cached_property
    def first_open(self) -> int:
        """The first day on which a delivery of any cycle could be sold."""
        arrives = self.today + self.lead_days
        return arrives if self.asked is not None else arrives + int(self.open_from(arrives).argmax())

    @cached_property
    def first(self) -> int:
        """A day of the first open cycle."""
        daily, cycle = self.records.daily, self.judged.cycle
        if self.asked is not None or cycle.days == 1:
            return self.first_open
        start = max(int(cycle_starts(daily, cycle, self.unseen_from - 1)[-1]), self.earliest)
        if self.lead_days:
            start = max(start, int(cycle_starts(daily, cycle, self.today + self.lead_days - 1)[-1]))
        days = np.arange(start, start + LONGEST_CLOSURE)
        return int(days[closures(self.records.calendar, daily, days)[self.store].argmin()])

    def later(self, end: int) -> list[int]:
        """The first day of each open cycle after that one, before the day `end`."""
        if self.judged.cycle.days == 1:
            return (self.first + 1 + np.flatnonzero(self.open_from(self.first + 1, end - self.first - 1))).tolist()
        starts = cycle_starts(self.records.daily, self.judged.cycle, end)
        return starts[(starts > self.first) & (starts < end)].tolist()


def holidays_left_out(reaches: Sequence[Reach], end: int) -> list[str]:
    """A remark on each holiday, up to the day `end`, that a store is taken to close for though nothing says so."""
    said = {}
    for reach in reaches:
        records, first = reach.records, reach.today + reach.lead_days
        days = np.arange(first, max(end, reach.first))
        but_for_holidays = replace(records, calendar=[entry for entry in records.calendar if entry.kind != "holiday"])
        usual = opening_days(but_for_holidays, reach.judged, reach.store, days, reach.before)
        for day in days[usual & ~reach.open_from(first, len(days))].tolist() if reach.asked is None else ():
            when = records.daily.date_of(day)
            said[day] = (
                f"Nothing is planned for {long_date(when)} where the shop closed on that holiday last time. If it will"
                f" open, pass --for with the date {when}."
            )
    return [said[day] for day in sorted(said)]

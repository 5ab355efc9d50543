"""Which cycles and deliveries an order can reach, and so which go in the schedule. Days are those of the sales."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flows.history.calendar.entries import closures
from flows.history.calendar.trading import TradingCalendar
from flows.history.judgements import Judgements, cycle_starts
from flows.history.records import ShopRecords
from flows.terms.cycles import Cycle
from flows.terms.suppliers import Timetable
from flows.terms.trading import LONGEST_CLOSURE
from flows.text.messages import Message, Weight, say

FARTHEST = 366  # days past the last sale


def start_of_cycle(records: ShopRecords, cycle: Cycle, day: int) -> int:
    return int(cycle_starts(records.daily, cycle, day)[-2])


@dataclass(frozen=True, eq=False)
class Reach:
    """The cycles that an order can reach, for the items of one store, cycle and timetable.

    An order is placed on the day `earliest` or later.
    """

    records: ShopRecords
    judged: Judgements
    store: int
    timetable: Timetable
    earliest: int
    asked: int | None  # a day of the cycle to plan, whether the store should open or not
    before: int  # the day from which sales may not be used

    @property
    def lead_days(self) -> int:
        return self.timetable.lead_days

    def _notice(self, arrival: int) -> int:
        return self.timetable.notice(self.records.daily.date_of(arrival))

    def _is_delivery_day(self, day: int) -> bool:
        return self.timetable.delivers_on(self.records.daily.date_of(day))

    @property
    def calendar(self) -> TradingCalendar:
        return self.records.trading(self.before)

    @cached_property
    def unseen_from(self) -> int:
        daily = self.records.daily
        last = daily.last_recorded if self.judged.thin[self.store] and self.judged.cycle.days == 1 else daily.last_day
        return min(last + 1, self.before)

    @cached_property
    def today(self) -> int:
        """The morning from which the plan looks ahead."""
        if self.asked is None:
            return max(self.unseen_from, self.earliest)
        return self.calendar.order_day(self.store, self.asked, self._notice(self.asked))

    def open_from(self, start: int, days: int) -> np.ndarray:
        return self.calendar.open_on(self.store, start, days)

    def _can_be_ordered(self, arrival: int) -> bool:
        """Whether an arrival can still be ordered.

        With no clock to say otherwise, an order can still go out on the evening of the last open day.
        """
        notice = self._notice(arrival)
        return (
            self.calendar.order_day(self.store, arrival, notice) if self.earliest else arrival - notice
        ) >= self.today

    @cached_property
    def first_open(self) -> int:
        """The first day on which a delivery of any cycle could be sold."""
        if self.asked is not None:
            return self.asked
        soonest = self.today + self.lead_days
        days = range(soonest, soonest + LONGEST_CLOSURE)
        return next((day for day in days if self.open_from(day, 1)[0] and self._can_be_ordered(day)), soonest)

    @cached_property
    def first(self) -> int:
        """A day of the first open cycle."""
        daily, cycle = self.records.daily, self.judged.cycle
        if cycle.days == 1 and not self._is_delivery_day(self.first_open):
            later = range(self.first_open + 1, self.first_open + LONGEST_CLOSURE)
            return next(
                (day for day in later if self._is_delivery_day(day) and self.open_from(day, 1)[0]), self.first_open
            )
        if self.asked is not None or cycle.days == 1:
            return self.first_open
        start = max(int(cycle_starts(daily, cycle, self.unseen_from - 1)[-1]), self.earliest)
        if self.lead_days:
            start = max(start, int(cycle_starts(daily, cycle, self.today + self.lead_days - 1)[-1]))
        while self.timetable.order_days and start - self._notice(start) < self.today:
            start = int(cycle_starts(daily, cycle, start)[-1])
        days = np.arange(start, start + LONGEST_CLOSURE)
        return int(days[closures(self.records.calendar, daily, days)[self.store].argmin()])

    def later(self, end: int) -> list[int]:
        """The first day of each open cycle after that one, before the day `end`."""
        if self.judged.cycle.days == 1:
            days = self.first + 1 + np.flatnonzero(self.open_from(self.first + 1, max(end - self.first - 1, 0)))
            return list(filter(self._is_delivery_day, days.tolist()))
        starts = cycle_starts(self.records.daily, self.judged.cycle, end)
        return starts[(starts > self.first) & (starts < end)].tolist()


def holidays_left_out(reaches: Sequence[Reach], end: int) -> list[Message]:
    """A remark on each holiday, up to the day `end`, that a store is taken to close for though nothing says so."""
    said = {}
    for reach in reaches:
        records, first = reach.records, reach.today + reach.lead_days
        days = range(first, max(end, reach.first))
        trading = reach.calendar.of(reach.store)
        usual, dates = replace(trading, holidays=frozenset()), map(records.daily.date_of, days)
        for when in (day for day in dates if day in trading.holidays and usual.is_open(day) and reach.asked is None):
            said[when] = say(
                "Nothing is planned for {when:long} where the shop closed on that holiday last time. If it will open,"
                " {pass --for} with the date {when}.",
                when=when,
            ).weighing(Weight.ACT)
    return [said[day] for day in sorted(said)]

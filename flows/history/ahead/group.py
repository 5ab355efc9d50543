"""Series that share a history and a baseline, each with the cycles or deliveries that its order can reach."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from flows.history.ahead.forecasts import Forecasts
from flows.history.ahead.reach import FARTHEST, Reach
from flows.history.inputs import ItemInputs
from flows.history.keeping.deliveries import DeliveryDays, kept_inputs, with_stock
from flows.history.records import ShopRecords
from flows.text.errors import InputError
from flows.text.messages import Message, say

NO_DELIVERY = say("none of its delivery days is one on which the store opens. Correct delivery_days.")


class Group:
    """Items that share a shelf life and a history. `reach` is by series. `end` is the day after the schedule's last."""

    def __init__(self, records: ShopRecords, reach: dict[int, Reach], end: int) -> None:
        self.records, self.reach, self.end = records, reach, end
        self.later = {each: each.later(end) for each in set(reach.values())}
        kept = {reach[series] for series in reach if series in records.keeping}
        store_open = {each: each.open_from(each.today, 2 * FARTHEST) for each in kept}
        self.deliveries = {
            series: DeliveryDays(records, series, its.today, store_open[its], its.first_open)
            for series, its in reach.items()
            if series in records.keeping
        }

    def _scheduled(self, series: int) -> int:
        return self.end - self.reach[series].today

    @cached_property
    def last_day(self) -> int:
        """The last day that any item needs a forecast for."""
        cycles = (max(each.first, *later, 0) for each, later in self.later.items())
        kept = (each.today + each.days(self._scheduled(series)) for series, each in self.deliveries.items())
        return max(*cycles, *kept, 0)

    def inputs(self, forecasts: Forecasts, series: int) -> ItemInputs:
        if deliveries := self.deliveries.get(series):
            if deliveries.first is None or deliveries.first > FARTHEST:
                raise InputError(NO_DELIVERY)
            return kept_inputs(forecasts, deliveries, self._scheduled(series))
        reach, cycle_of = self.reach[series], forecasts.history.cycle_of
        cycles = [cycle_of(day) for day in (reach.first, *self.later[reach])]
        # An item that is closed at first is planned from when it is back.
        back = next((cycle for cycle in cycles if forecasts.history.open_share(series, cycle).any()), cycles[0])
        return forecasts.with_later(series, forecasts.inputs(series, back), [each for each in cycles if each > back])

    def add_stock(self, forecasts: Forecasts, planned: dict[int, ItemInputs]) -> list[Message]:
        """Between the last sale and the order, each item is taken to have sold what was expected."""
        by_day, notes = defaultdict(list), []
        for series in sorted(planned.keys() & self.deliveries.keys()):
            by_day[self.reach[series].unseen_from, self.reach[series].today].append(series)
        for (start, today), members in by_day.items():
            unseen = np.zeros((len(members), max(today - start, 0)))
            for row, series in enumerate(members) if today > start else ():
                for day in np.flatnonzero(self.reach[series].open_from(start, today - start)).tolist():
                    unseen[row, day] = forecasts.expected(series, start + day).sum()
            closed = [int(self.deliveries[series].open.argmax()) for series in members]
            stocks = self.records.shelves(members, today).on_hand(today, self.last_day - today, unseen, closed)
            for series, stock in zip(members, stocks, strict=True):
                planned[series], said = with_stock(planned[series], stock, self.records)
                notes += [text.about(planned[series].name) for text in said]
        return notes

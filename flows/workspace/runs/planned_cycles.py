"""Saved plans beside the sales that came, in the cycles and periods that they were made for."""

from datetime import date

from flows.history.cycle_history import CycleHistory
from flows.history.histories import CycleHistories
from flows.history.records import ShopRecords
from flows.reports.saved_plan import SavedItem
from flows.terms.cycles import Cycle, ShelfLife, day_number, parse_clock, parse_cycle, trading_minute
from flows.terms.options import HistoryOptions


class PlannedCycles:
    def __init__(self, records: ShopRecords, day_starts: int, empty_days: str) -> None:
        self.records, self._day_starts = records, day_starts
        self._options = HistoryOptions(adaptive=False, empty_days=empty_days, sell_outs="off")
        self._histories: dict[ShelfLife, CycleHistory | None] = {}

    def shelf_life(self, item: SavedItem) -> ShelfLife:
        """An item's cycle and periods, as it was planned, whatever the settings would make it now."""
        cuts = []
        for start in item.period_starts[1:]:
            if (minute := parse_clock(start)) is not None:
                cuts.append(trading_minute(minute, self._day_starts))
            else:
                cuts.append((date.fromisoformat(start) - item.cycle_start).days)
        days = parse_cycle(item.cycle).days
        # Any anchor that gives the same cycles will do, and one for all lets their plans share a history.
        anchor = day_number(item.cycle_start) % days if days else item.cycle_start.day - 1
        return ShelfLife(Cycle(days, anchor), tuple(cuts))

    def _history(self, shelf_life: ShelfLife) -> CycleHistory | None:
        if shelf_life not in self._histories:
            histories, records = CycleHistories(shelf_life, self._options), self.records
            try:
                self._histories[shelf_life] = histories.as_of(records, records.daily.days)
            except ValueError:  # the sales no longer have the times that these periods need
                self._histories[shelf_life] = None
        return self._histories[shelf_life]

    def sales(self, item: SavedItem) -> list[float] | None:
        """A planned cycle's sales, by period.

        None unless the sales cover the cycle whole, which they do not on a day that the shop was shut.
        """
        daily = self.records.daily
        series, day = daily.series_of(item.store, item.item), daily.day_of(item.cycle_start)
        if series is None or not 0 <= day < daily.days or (history := self._history(self.shelf_life(item))) is None:
            return None
        cycle = history.cycle_of(day)
        return history.sold[series, cycle].tolist() if history.open[series, cycle] else None

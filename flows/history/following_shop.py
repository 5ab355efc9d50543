"""The records of a shop that follows its plans: it can sell no more than they put on its shelves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flows.history.keeping.carrying import DUST
from flows.history.past_cycles import PastCycle, moments
from flows.history.records import ShopRecords
from flows.history.sell_outs.slots import LATEST
from flows.history.sell_outs.stock import StockRecord


class FollowingShop:
    """Starts from the recorded sales, which are the demand. With `keeps_stock`, it also writes a stock record."""

    def __init__(self, records: ShopRecords, *, keeps_stock: bool) -> None:
        daily = records.daily
        self._records, self._quantity = records, daily.quantity.copy()
        self._marked = None if daily.sold_out is None else np.ones(len(daily.day), bool)
        if daily.marked is not None:
            self._marked = daily.marked.copy()
        self._stock = None
        if keeps_stock:
            self._stock = StockRecord.blank(daily)
            self._stock.sold_out[:] = 0  # until it follows a plan, its sales are all of the demand
        when = moments(daily.day, daily.minute)
        self._in_order = np.lexsort((when, daily.series))
        self._keys = self._key(daily.series.astype(np.int64), when)[self._in_order]

    def _key(self, series: np.ndarray | int, when: np.ndarray) -> np.ndarray:
        return series * (self._records.daily.days * LATEST) + when.clip(0, self._records.daily.days * LATEST)

    @property
    def records(self) -> ShopRecords:
        """The shop's records as they now stand."""
        daily = self._records.daily
        sold_out = None if daily.sold_out is None else daily.sold_out & self._marked
        daily = replace(daily, quantity=self._quantity.copy(), sold_out=sold_out, marked=self._marked)
        return replace(self._records, daily=daily, stock=self._stock)

    def serve(self, past: PastCycle, shelves: Sequence[float]) -> None:
        """Sell each period's lines in their order, until what was on its shelf is gone."""
        bounds = self._keys.searchsorted(self._key(past.series, np.array(past.period_edges)))
        for period, (shelf, demand) in enumerate(zip(shelves, past.demands, strict=True)):
            lines = self._in_order[bounds[period] : bounds[period + 1]]
            if self._marked is not None:
                self._marked[lines] = False  # the sales' own marks are of the shelf as it really was
            if demand > shelf:
                sold = np.minimum(np.nan_to_num(self._quantity[lines]).cumsum(), shelf)
                self._quantity[lines] = np.diff(sold, prepend=0).round(6)
            if self._stock is not None and demand > shelf - DUST:
                self._note_sell_out(self._stock, past, period, lines[self._quantity[lines] > 0])
        if self._stock is not None and (last := past.period_edges[-1] // LATEST - 1) < self._records.daily.days:
            self._stock.left_over[past.series, last] = max(shelves[-1] - past.demands[-1], 0)

    def _note_sell_out(self, stock: StockRecord, past: PastCycle, period: int, sales: np.ndarray) -> None:
        """The record has the first time in a day at which the shelf was empty."""
        daily = self._records.daily
        day, minute = divmod(past.period_edges[period], LATEST)
        if len(sales):
            day, minute = daily.day[sales[-1]], daily.minute[sales[-1]]
        if day < daily.days and not stock.sold_out[past.series, day]:
            stock.sold_out[past.series, day] = 1
            if period < len(past.demands) - 1 and minute >= 0:
                stock.empty_at[past.series, day] = minute

"""Sales lines to demand by series, cycle and period."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fitting.baseline.baseline import fit_baseline
from fitting.baseline.cycles import DAYS_A_YEAR, CycleSales
from flows.history.calendar import dates
from flows.history.calendar.closures import Closures, find_closures
from flows.history.calendar.entries import CalendarEntry, closures
from flows.history.calendar.occasions import NEIGHBOUR, occasions_by_cycle
from flows.history.daily import DailySales
from flows.history.drivers import drivers_by_cycle
from flows.history.judgements import Judgements, cycle_starts, partial_last
from flows.history.records import ShopRecords
from flows.history.sell_outs.marks import AT_CLOSING, NO_MARKS, Marks
from flows.terms.cycles import Cycle


def net_refunds(sales: np.ndarray) -> None:
    """Take a period's excess refunds from the cycle's earlier periods, then its later ones, and never go below zero."""
    cycles = np.nonzero((sales < 0).any(-1))
    values, owed = sales[cycles], 0.0
    for period in (*range(sales.shape[-1] - 1, -1, -1), *range(sales.shape[-1])):
        net = values[:, period] + owed
        values[:, period], owed = np.maximum(net, 0), np.minimum(net, 0)
    sales[cycles] = values


class _Days:
    """Every day of every cycle, and whether each store traded on it."""

    def __init__(self, daily: DailySales, judged: Judgements, calendar: list[CalendarEntry], until: int) -> None:
        self.starts = cycle_starts(daily, judged.cycle, until)
        self.all = np.arange(self.starts[0], self.starts[-1])
        self.cycle = self.starts.searchsorted(self.all, side="right") - 1
        self.period = np.zeros(len(self.all), np.intp)
        if judged.cycle.days != 1:
            self.period = np.searchsorted(judged.cuts, self.all - self.starts[self.cycle], side="right")
        self.weekday = daily.weekday(self.all)
        self.units = self.spread(daily.store_units)
        self.closed = closures(calendar, daily, self.all)
        self.open = self.units > 0
        for store in np.flatnonzero(judged.thin):
            trading = np.maximum.accumulate(self.open[store]) & (self.all <= daily.last_recorded)
            self.open[store] |= trading & ~self.closed[store] & np.isin(self.weekday, list(judged.weekdays[store]))

    def spread(self, by_day: np.ndarray) -> np.ndarray:
        """Move figures from the sales' days to these."""
        return np.pad(by_day, ((0, 0), (-self.all[0], self.all[-1] + 1 - by_day.shape[1])))

    def any_in_cycle(self, marked: np.ndarray) -> np.ndarray:
        return np.logical_or.reduceat(marked, self.starts[:-1] - self.starts[0], axis=1)

    def by_period(self, values: np.ndarray, periods: int) -> np.ndarray:
        """[store, day] to [store, cycle, period]."""
        cell, size = self.cycle * periods + self.period, (len(self.starts) - 1) * periods
        return np.array([np.bincount(cell, row, size) for row in values]).reshape(len(values), -1, periods)


def _trading_time(days: _Days, judged: Judgements) -> tuple[np.ndarray, np.ndarray]:
    """For a cycle of several days: each period's trading time, as foreseen and as it was. Busy weekdays count more."""
    shape = len(days.units), len(days.starts) - 1, judged.periods
    if judged.cycle.days == 1 or not judged.dated_daily:
        return np.broadcast_to(1.0, shape), np.broadcast_to(1.0, shape)
    weight, started = np.ones(days.units.shape), np.maximum.accumulate(days.open, axis=1)
    cycle_start = days.starts[days.cycle] - days.starts[0]
    before = np.zeros((7, *weight.shape))
    for weekday in range(7):
        counted = started & (days.weekday == weekday)
        units, count = (
            np.pad(values.cumsum(1), ((0, 0), (1, 0)))[:, cycle_start] for values in (days.units * counted, counted)
        )
        before[weekday] = np.where(count >= 2, units / np.maximum(count, 1), np.nan)
    known = (before.mean(0) > 0) & ~np.array(judged.thin)[:, None]
    own = np.take_along_axis(before, days.weekday[None, None], 0)[0]
    weight[known] = own[known] / before.mean(0)[known]

    if judged.cycle.days == 7:
        usual = days.by_period(weight, judged.periods)
    else:
        usual = np.broadcast_to(np.diff([0, *judged.cuts, judged.cycle.length]), shape)
    planned, traded = (days.by_period(weight * mask, judged.periods) for mask in (~days.closed, days.open))
    return (planned + 1e-9) / (usual + 1e-9), (traded + 1e-9) / (usual + 1e-9)


def _censored(daily: DailySales, days: _Days, judged: Judgements, sales: np.ndarray, marks: Marks) -> np.ndarray:
    """Which periods' demand is censored.

    After a sell-out the shelf stays empty, and demand unseen, until something is sold again.
    """
    marks = marks.where(days.open[daily.store[marks.series], marks.day - days.all[0]])
    at = marks.day - days.all[0]
    cycle, period = days.cycle[at], days.period[at]
    if judged.cycle.days == 1:
        last_sale = np.where(sales[marks.series, cycle] > 0, np.arange(judged.periods), 0).max(1)
        timed = np.searchsorted(judged.cuts, marks.minute, side="right")
        period = np.where(marks.minute == AT_CLOSING, last_sale, timed)
    censored = np.zeros(sales.shape, bool)
    censored[marks.series, cycle, period] = True
    for later in range(1, judged.periods):
        censored[..., later] |= censored[..., later - 1] & (sales[..., later] == 0)
    return censored


def unmet_by_day(records: ShopRecords, judged: Judgements, marks: Marks) -> np.ndarray:
    """[series, day]: the demand likely missed on sold-out days, by a baseline of single days.

    One short day says little about a period of several, so treating the whole period as cut short would overshoot.
    """
    by_day = replace(judged, cycle=Cycle(1), cuts=(), partial_first=(False,) * len(judged.thin), stocked_daily=False)
    cycle_sales, days = sum_by_cycle(records, by_day, 0, marks).sales, records.daily.days
    # With no drivers, which are estimated from all the days, so that a backtest learns nothing of later ones here.
    demand = fit_baseline(replace(cycle_sales, drivers=()), days).record.demand[:, :days]
    sales = cycle_sales.sales[:, :days, 0]
    unmet = np.where(cycle_sales.censored[:, :days, 0], demand - sales, 0)
    return np.where(sales % 1 == 0, unmet.round(), unmet.round(3))


class ByCycle(NamedTuple):
    sales: CycleSales
    starts: np.ndarray  # the first day of each cycle, and of one more
    closures: Closures | None  # where a cycle is a day


def sum_by_cycle(records: ShopRecords, judged: Judgements, until: int, marks: Marks) -> ByCycle:
    """Every series up to the cycle holding the day `until`, or the last sale if later, and a few days on."""
    daily, calendar = records.daily, records.calendar
    ahead = NEIGHBOUR if judged.cycle.days == 1 else 0  # so that a closure just after the planned day is seen
    days = _Days(daily, judged, calendar, max(until, daily.days - 1) + ahead)
    shape = len(daily.names), len(days.starts) - 1, judged.periods
    one_day = judged.cycle.days == 1

    cell = daily.series.astype(np.int64) * (shape[1] * shape[2])
    cell += (days.cycle * judged.periods + days.period).astype(np.int32)[daily.day - np.int32(days.all[0])]
    for cut in judged.cuts if one_day else ():
        cell += daily.minute >= cut
    sales = np.bincount(cell, np.nan_to_num(daily.quantity), np.prod(shape)).reshape(shape)
    net_refunds(sales.round(6, out=sales))
    if judged.stocked_daily:
        sales += days.by_period(days.spread(unmet_by_day(records, judged, marks)), judged.periods)
        marks = NO_MARKS
    censored = _censored(daily, days, judged, sales, marks)

    whole = days.any_in_cycle(days.open)
    first_cycle = np.zeros(len(whole), int) if one_day else whole.argmax(1)
    whole[np.arange(len(whole)), first_cycle] &= ~np.array(judged.partial_first)
    last_cycle = days.cycle[daily.last_day - days.all[0]]
    whole[:, last_cycle] &= ~partial_last(daily, judged)
    whole[:, last_cycle + 1 :] &= days.starts[last_cycle + 2 :] <= daily.last_recorded + 1
    # An item's first cycle counts only if it was on sale from the cycle's first trading day.
    first_open = np.minimum.reduceat(
        np.where(days.open, days.all, days.all[-1]), days.starts[:-1] - days.starts[0], axis=1
    )
    observed = whole[daily.store] & (first_open[daily.store] >= daily.first_sale[:, None])
    observed &= (daily.first_sale < daily.days)[:, None]
    unclear = daily.unknown | daily.untimed if one_day and judged.cuts else daily.unknown
    observed &= ~days.any_in_cycle(days.spread(unclear) & days.open[daily.store])

    for entry in calendar:
        if entry.kind == "closed" and not entry.whole_store:
            observed[np.ix_(entry.series, (days.starts[1:] > entry.first) & (days.starts[:-1] <= entry.last))] = False

    closures = find_closures(daily, calendar, days.open, days.closed) if one_day else None
    item, category = records.groups()
    planned, traded = _trading_time(days, judged)
    cycle_sales = CycleSales(
        sales=sales,
        censored=censored,
        observed=observed,
        store=daily.store,
        item=item,
        category=category,
        weekday=days.weekday if one_day else None,
        per_year=DAYS_A_YEAR / judged.cycle.days if judged.cycle.days else 12,
        planned=planned,
        traded=traded,
        occasions=occasions_by_cycle(daily, calendar, days.starts, judged.cuts, closures),
        positions=[dates.positions(daily.date_of(day)) if one_day else () for day in days.starts[:-1].tolist()],
        drivers=drivers_by_cycle(records.drivers, daily, calendar, days.starts),
    )
    return ByCycle(cycle_sales, days.starts, closures)

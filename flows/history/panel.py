"""Sales lines to demand by series, cycle and period."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from fitting.baseline import Panel, fit_baseline
from fitting.events import Event
from flows.cycles import Cycle
from flows.history.calendar import Entry, closures
from flows.history.frame import Frame, cycle_starts, partial_last
from flows.history.ledger import Ledger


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

    def __init__(self, ledger: Ledger, frame: Frame, calendar: list[Entry], until: int) -> None:
        self.starts = cycle_starts(ledger, frame.cycle, until)
        self.all = np.arange(self.starts[0], self.starts[-1])
        self.cycle = self.starts.searchsorted(self.all, side="right") - 1
        self.period = np.searchsorted(frame.cuts, self.all - self.starts[self.cycle], side="right") * (
            frame.cycle.days != 1
        )
        self.weekday = ledger.weekday(self.all)
        self.units = self.spread(ledger.store_units)
        self.closed = closures(calendar, ledger, self.all)
        self.open = self.units > 0
        for store in np.flatnonzero(frame.thin):
            trading = np.maximum.accumulate(self.open[store]) & (self.all <= ledger.last_recorded)
            self.open[store] |= trading & ~self.closed[store] & ~np.isin(self.weekday, frame.never_open[store])

    def spread(self, by_day: np.ndarray) -> np.ndarray:
        """From the ledger's days to these."""
        return np.pad(by_day, ((0, 0), (-self.all[0], self.all[-1] + 1 - by_day.shape[1])))

    def any_in_cycle(self, marked: np.ndarray) -> np.ndarray:
        return np.logical_or.reduceat(marked, self.starts[:-1] - self.starts[0], axis=1)

    def by_period(self, values: np.ndarray, periods: int) -> np.ndarray:
        """[store, day] to [store, cycle, period]."""
        cell, size = self.cycle * periods + self.period, (len(self.starts) - 1) * periods
        return np.array([np.bincount(cell, row, size) for row in values]).reshape(len(values), -1, periods)


def _trading_time(days: _Days, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """For a cycle of several days: each period's trading time, as foreseen and as it was. Busy weekdays count more."""
    shape = len(days.units), len(days.starts) - 1, frame.periods
    if frame.cycle.days == 1 or not frame.daily:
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
    known = (before.mean(0) > 0) & ~np.array(frame.thin)[:, None]
    own = np.take_along_axis(before, days.weekday[None, None], 0)[0]
    weight[known] = own[known] / before.mean(0)[known]

    if frame.cycle.days == 7:
        usual = days.by_period(weight, frame.periods)
    else:
        usual = np.broadcast_to(np.diff([0, *frame.cuts, frame.cycle.length]), shape)
    planned, traded = (days.by_period(weight * mask, frame.periods) for mask in (~days.closed, days.open))
    return (planned + 1e-9) / (usual + 1e-9), (traded + 1e-9) / (usual + 1e-9)


def _events(days: _Days, frame: Frame, calendar: list[Entry]) -> dict[int, list[Event]]:
    lengths = days.by_period(np.ones((1, len(days.all))), frame.periods)[0]
    covers: dict[tuple[int, str, str, float | None], list[np.ndarray]] = defaultdict(list)
    for entry in calendar:
        if entry.kind == "closed" and entry.whole_store:
            continue
        within = (days.all >= entry.first) & (days.all <= entry.last)
        for cycle in np.unique(days.cycle[within]).tolist():
            cover = np.ones(frame.periods, np.float32)
            if frame.cycle.days != 1:
                cover[:] = np.bincount(days.period[within & (days.cycle == cycle)], minlength=frame.periods)
                cover /= np.maximum(lengths[cycle], 1)
            factor = 0.0 if entry.kind == "closed" else entry.factor
            covers[cycle, entry.kind, entry.name, factor].append(entry.series[:, None] * cover)
    events = defaultdict(list)
    for (cycle, kind, name, factor), parts in covers.items():
        events[cycle].append(Event(name, kind, np.minimum(np.sum(parts, axis=0), 1), factor))
    return dict(events)


def _censored(sold_out: np.ndarray, sales: np.ndarray, whole_day: bool) -> np.ndarray:
    """After a sell-out the shelf stays empty, and demand unseen, until something is sold again."""
    censored = sold_out.copy()
    if whole_day:
        sold_later = np.flip(np.flip(sales, -1).cumsum(-1), -1) > sales
        censored = sold_out.any(-1, keepdims=True) & ~sold_later
    for period in range(1, sales.shape[-1]):
        censored[..., period] |= censored[..., period - 1] & (sales[..., period] == 0)
    return censored


def _unmet_by_day(ledger: Ledger, frame: Frame, calendar: list[Entry]) -> np.ndarray:
    """[series, day]: the demand likely missed on sold-out days, by a baseline of single days.

    One short day says little about a period of several, so treating the whole period as cut short would overshoot.
    """
    by_day = replace(frame, cycle=Cycle(1), cuts=(), partial_first=(False,) * len(frame.thin), stocked_daily=False)
    panel, _ = build_panel(ledger, by_day, calendar, 0)
    sales = panel.sales[..., 0]
    unmet = (fit_baseline(panel).demand - sales) * panel.censored[..., 0]
    return np.where(sales % 1 == 0, unmet.round(), unmet.round(3))


def build_panel(ledger: Ledger, frame: Frame, calendar: list[Entry], until: int) -> tuple[Panel, np.ndarray]:
    """Every series up to the cycle holding the day `until`, or the last sale if later; and the cycles' first days."""
    days = _Days(ledger, frame, calendar, max(until, ledger.days - 1))
    shape = len(ledger.names), len(days.starts) - 1, frame.periods
    one_day = frame.cycle.days == 1

    at = ledger.day - np.int32(days.all[0])
    cell = ledger.series.astype(np.int64) * (shape[1] * shape[2])
    cell += (days.cycle * frame.periods + days.period).astype(np.int32)[at]
    for cut in frame.cuts if one_day else ():
        cell += ledger.minute >= cut
    sales = np.bincount(cell, np.nan_to_num(ledger.quantity), np.prod(shape)).reshape(shape)
    net_refunds(sales.round(6, out=sales))
    censored = np.zeros(shape, bool)
    if frame.stocked_daily:
        sales += days.by_period(days.spread(_unmet_by_day(ledger, frame, calendar)), frame.periods)
    elif ledger.sold_out is not None:
        censored.ravel()[cell[ledger.sold_out & days.open[ledger.store[ledger.series], at]]] = True
        censored = _censored(censored, sales, frame.whole_day_flags)

    whole = days.any_in_cycle(days.open)
    first_cycle = np.zeros(len(whole), int) if one_day else whole.argmax(1)
    whole[np.arange(len(whole)), first_cycle] &= ~np.array(frame.partial_first)
    last_cycle = days.cycle[ledger.last_day - days.all[0]]
    whole[:, last_cycle] &= ~partial_last(ledger, frame)
    whole[:, last_cycle + 1 :] &= days.starts[last_cycle + 2 :] <= ledger.last_recorded + 1
    # An item's first cycle counts only if it was on sale from the cycle's first trading day.
    first_open = np.minimum.reduceat(
        np.where(days.open, days.all, days.all[-1]), days.starts[:-1] - days.starts[0], axis=1
    )
    observed = whole[ledger.store] & (first_open[ledger.store] >= ledger.first_sale[:, None])
    observed &= (ledger.first_sale < ledger.days)[:, None]
    unclear = ledger.unknown | ledger.untimed if one_day and frame.cuts else ledger.unknown
    observed &= ~days.any_in_cycle(days.spread(unclear) & days.open[ledger.store])

    for entry in calendar:
        if entry.kind == "closed" and not entry.whole_store:
            observed[np.ix_(entry.series, (days.starts[1:] > entry.first) & (days.starts[:-1] <= entry.last))] = False

    per_year = round(364 / frame.cycle.days) if frame.cycle.days else 12
    weekday = days.weekday if one_day else None
    events = _events(days, frame, calendar)
    return Panel(
        sales, censored, observed, ledger.store, weekday, per_year, *_trading_time(days, frame), events
    ), days.starts

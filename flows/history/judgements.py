"""The judgements that shape a history: where periods start, what an empty day means, which cycles are whole.

Each is made from the days before a given one, so a backtest makes it just as a plan for that day would.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flows.history.calendar.hours import DEFAULT_PERIODS, is_timed, time_cuts
from flows.history.calendar.trading import TradingCalendar, are_totals, selling_days
from flows.history.daily import LIKE_DAYS, DailySales
from flows.history.sell_outs.marks import NO_MARKS, Marks
from flows.terms.cycles import Cycle, ShelfLife
from flows.text.messages import say

FILLED_PERIODS = 0.7  # the share that must have sales, for a long cycle to be split by default
SHORT_MINUTES, SHORT_SALES = 60, 0.9  # a day this much earlier than all like days, and below this share, was cut
BELOW_USUAL, BELOW_LEAST = 0.6, 0.75  # with no times, a day under both shares of like days' sales was cut
JUDGED_UNITS = 20  # a day; with fewer, an early last sale is chance


@dataclass(frozen=True)
class Judgements:
    """Tuples are by store. Equal judgements give the same history, which lets a backtest share work between dates."""

    cycle: Cycle
    cuts: tuple[int, ...]  # where periods 2, 3... start: minutes into a day, or days into a longer cycle
    thin: tuple[bool, ...]  # an empty day is zero demand, not a closure
    weekdays: tuple[frozenset[int], ...]  # on which it opens; only for a thin store, or a cycle of several days
    dated_daily: bool  # rows are days or finer, not weekly or monthly totals
    partial_first: tuple[bool, ...]
    whole_day_flags: bool  # sold_out is repeated on all of a day's lines, so only the last of them met an empty shelf
    stocked_daily: bool  # in a longer cycle, sales go on the day after a sell-out, so each day sells out by itself

    @property
    def periods(self) -> int:
        return len(self.cuts) + 1


def _cuts(daily: DailySales, shelf_life: ShelfLife, before: int) -> tuple[int, ...]:
    cycle, asked, stores = shelf_life.cycle, shelf_life.periods, list(shelf_life.stores)
    if asked in (1, ()):
        return ()
    if cycle.days == 1:
        units = (daily.stores_by_time(before)[stores] if stores else daily.by_time[:before]).sum(0)
        timed = is_timed(units)
        if asked is None:
            return time_cuts(units, DEFAULT_PERIODS) if timed else ()
        cuts = asked if isinstance(asked, tuple) else time_cuts(units, asked)
        if not timed or not cuts:
            raise ValueError(
                say(
                    "the sales do not have the times of day needed to split a day into these periods;"
                    " {pass --periods 1}, or {pass --column time=HEADER}"
                )
            )
        return cuts
    if asked is not None:
        return asked if isinstance(asked, tuple) else cycle.even_cuts(asked)
    if cycle.length < DEFAULT_PERIODS:
        return ()
    cuts = cycle.even_cuts(DEFAULT_PERIODS)
    sold = np.flatnonzero(daily.store_units[:, :before].any(0))
    cycles, offsets = place_in_cycle(daily, cycle, sold)
    filled = len(np.unique(cycles * DEFAULT_PERIODS + np.searchsorted(cuts, offsets, side="right")))
    return cuts if filled > FILLED_PERIODS * DEFAULT_PERIODS * len(np.unique(cycles)) else ()


def cycle_starts(daily: DailySales, cycle: Cycle, until: int) -> np.ndarray:
    """The first day of every cycle, from that of the sales' first day to the one after that holding `until`."""
    first, last = cycle.index(daily.origin), cycle.index(daily.origin + until)
    return np.array([cycle.start(index) for index in range(first, last + 2)]) - daily.origin


def place_in_cycle(daily: DailySales, cycle: Cycle, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each day's cycle, counting from the sales' first, and how many days into it the day lies."""
    starts = cycle_starts(daily, cycle, int(days.max(initial=0)))
    index = starts.searchsorted(days, side="right") - 1
    return index, days - starts[index]


def _lacks_trade(
    daily: DailySales, cycle: Cycle, weekdays: frozenset[int] | None, sold: np.ndarray, missing: np.ndarray
) -> bool:
    """Whether the store usually has sales on any of the missing days. Sales that are totals have no `weekdays`."""
    if not len(missing) or not len(sold):
        return False
    if weekdays is not None:
        return len(sold) < 7 or not weekdays.isdisjoint(daily.weekday(missing).tolist())
    cycles, offsets = place_in_cycle(daily, cycle, sold)
    counts = np.bincount(offsets, minlength=367)
    return bool((counts[place_in_cycle(daily, cycle, missing)[1]] >= 0.5 * len(np.unique(cycles))).any())


def _cut_short(minutes: np.ndarray, units: np.ndarray) -> np.ndarray:
    """By store, whether day 0 of [store, day] ends over an hour before all like days, with fewer sales to match."""
    like = slice(7, None, 7) if minutes.shape[1] > 21 else slice(1, None)
    if minutes.shape[1] < 4:
        return np.zeros(len(minutes), bool)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a store with no like days gives NaN
        usual = np.nanmedian(np.where(units[:, like] > 0, units[:, like], np.nan), axis=1)
        early = minutes[:, 0] < np.nanmin(minutes[:, like], axis=1) - SHORT_MINUTES
    return early & (units[:, 0] < SHORT_SALES * usual) & (usual >= JUDGED_UNITS)


def _far_too_few(units: np.ndarray) -> np.ndarray:
    """By store, whether day 0 of [store, day] alone sold far less than every like day. It is all that totals show."""
    found = np.zeros(len(units), bool)
    for store, sold in enumerate(units):
        ratios = []
        for day in np.flatnonzero(sold)[:2] if sold[0] else ():
            like = sold[day + 7 :: 7] if len(sold) > 21 else sold[day + 1 :]
            if len(like := like[like > 0]) >= 3 and np.median(like) >= JUDGED_UNITS:
                ratios.append(sold[day] / min(BELOW_USUAL * np.median(like), BELOW_LEAST * like.min()))
        found[store] = len(ratios) == 2 and ratios[0] < 1 <= ratios[1]
    return found


def partial_last(daily: DailySales, judged: Judgements) -> np.ndarray:
    """By store, whether the sales stop part-way through their last cycle."""
    if judged.cycle.days == 1:
        days = range(max(0, daily.last_day - LIKE_DAYS), daily.last_day + 1)
        closes, units = daily.hours(days)[1][:, ::-1], daily.store_units[:, days][:, ::-1]
        return _cut_short(closes, units) | (np.isnan(closes[:, 0]) & _far_too_few(units))
    missing = np.arange(daily.last_recorded + 1, cycle_starts(daily, judged.cycle, daily.last_day)[-1])
    sold = [selling_days(daily, store, daily.days) for store in range(len(daily.stores))]
    weekdays = judged.weekdays if judged.dated_daily else [None] * len(sold)
    return np.array([_lacks_trade(daily, judged.cycle, *each, missing) for each in zip(weekdays, sold, strict=True)])


def _partial_first(
    daily: DailySales, cycle: Cycle, weekdays: Sequence[frozenset[int] | None], sold: list[np.ndarray], before: int
) -> list[bool]:
    if cycle.days == 1:
        opens = daily.opening_hours[0][:, :before]
        return list(_cut_short(-opens, daily.store_units[:, : opens.shape[1]]).tolist())
    partial = []
    for usual, days in zip(weekdays, sold, strict=True):
        into = int(place_in_cycle(daily, cycle, days[:1])[1].sum())
        partial.append(_lacks_trade(daily, cycle, usual, days, days[:1].sum() - 1 - np.arange(into)))
    return partial


def _stocked_daily(daily: DailySales, marks: Marks, cycle: Cycle, cuts: tuple[int, ...], before: int) -> bool:
    marks = marks.where(marks.day + 1 < min(before, daily.days))
    if cycle.days == 1 or not len(marks.day):
        return False
    next_day = marks.day + 1
    mid_period = ~np.isin(place_in_cycle(daily, cycle, next_day)[1], (0, *cuts))
    resumed = daily.gross[marks.series, next_day][mid_period] > 0
    return bool(resumed.sum() > 0.5 * len(resumed))


def whole_day_flags(daily: DailySales, cycle: Cycle, before: int) -> bool:
    if daily.sold_out is None or cycle.days != 1:
        return False
    throughout, in_part = daily.flag_days
    return bool(throughout[:before].any() and not in_part[:before].any())


def judge_before(
    daily: DailySales, shelf_life: ShelfLife, empty_days: str, before: int, marks: Marks = NO_MARKS
) -> Judgements:
    """Judge the sales before a day. Raises ValueError where the sales are too coarse for the cycle or its periods."""
    cycle, before = shelf_life.cycle, max(before, 1)
    stores = range(len(daily.stores))
    sold = [selling_days(daily, store, before) for store in stores]
    calendar = TradingCalendar(daily, [], empty_days, before)
    thin = [calendar.is_thin(store) for store in stores]
    # Where they do not matter, they must not make two days' judgements differ.
    weekdays = [calendar.of(store).weekdays if thin[store] or cycle.days != 1 else frozenset() for store in stores]
    any_store = np.flatnonzero(daily.store_units[:, :before].any(0))
    dated_daily = not are_totals(any_store)
    if not dated_daily and len(any_store) > 2:
        gap = float(np.median(np.diff(any_store)))
        if gap > 8 and gap > 1.2 * cycle.length and not daily.by_time[:before, 1:].any() and empty_days == "auto":
            raise ValueError(
                say(
                    "the sales are dated about {gap:.0f} days apart, so they look like totals, too coarse for a cycle"
                    " of {cycle}; make the cycle longer, or {pass --empty-days closed} if the shop opens that rarely",
                    gap=gap,
                    cycle=cycle.name,
                )
            )
    cuts = _cuts(daily, shelf_life, before)
    return Judgements(
        cycle=cycle,
        cuts=cuts,
        thin=tuple(thin),
        weekdays=tuple(weekdays),
        dated_daily=dated_daily,
        partial_first=tuple(
            _partial_first(daily, cycle, weekdays if dated_daily else [None] * len(sold), sold, before)
        ),
        whole_day_flags=whole_day_flags(daily, cycle, before),
        stocked_daily=dated_daily and _stocked_daily(daily, marks, cycle, cuts, before),
    )

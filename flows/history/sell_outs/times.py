"""The demand that each day's silences suggest was missed, a store and some weeks at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fitting.sell_outs.times import Silences, TimedSales, find_silences
from flows.history.daily import DailySales
from flows.history.sell_outs.marks import AT_CLOSING
from flows.history.sell_outs.slots import Slots, cut_into_slots, monday_based
from flows.history.sell_outs.stock import Stated

WINDOW = 91  # days; long enough to learn a time of day, and short enough for it to hold
FEWEST_DAYS = 5
UNSEEN_REST = 0.4  # where a till totals each slot: the share of it that a shelf which ran out there missed
WORTH_TELLING = 0.12  # of a day's sales; a silence is a sell-out only if it missed as much, and at least one customer
NEGLIGIBLE = 0.03  # customers
CLOSING_SEEN = 0.15  # the share of days, or of the store's sales, that must last until closing to show the evening


class Missed(NamedTuple):
    """An entry for each series, day and period in which the shelf may have been empty."""

    series: np.ndarray
    day: np.ndarray
    period: np.ndarray
    chance: np.ndarray
    units: np.ndarray  # expected, if it was
    variation: np.ndarray  # their squared coefficient of variation

    def where(self, kept: np.ndarray) -> "Missed":
        return Missed(*(values[kept] for values in self))


NOTHING_MISSED = Missed(*np.zeros((3, 0), int), *np.zeros((3, 0)))


class Window(NamedTuple):
    """Arrays are [series, day], over the `series` and `days` listed."""

    series: np.ndarray
    days: np.ndarray
    chance: np.ndarray  # of a sell-out worth telling of
    units: np.ndarray  # missed, given one
    timed: np.ndarray  # the times are fine enough to say how much was missed
    missed: Missed


def _known(slots: Slots, stated: Stated) -> np.ndarray:
    known, window = np.full(slots.sales.shape, np.nan, np.float32), np.ix_(slots.series, slots.days)
    known[:, stated.never_out[window]] = 0
    known[-1, stated.stocked_at_closing[window]] = 0
    marks = stated.marks.where(np.isin(stated.marks.series, slots.series) & np.isin(stated.marks.day, slots.days))
    slot = np.where(marks.minute == AT_CLOSING, -1, (slots.starts.searchsorted(marks.minute, side="right") - 1).clip(0))
    known[slot, slots.series.searchsorted(marks.series), slots.days.searchsorted(marks.day)] = 1
    return np.where(slots.listed, known, np.nan)


def _chance_worth_telling(chance: np.ndarray, if_empty: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The highest chance such that the slots at least as likely to be empty together miss the `least`."""
    order = np.argsort(-chance, axis=0)
    enough = np.take_along_axis(if_empty, order, 0).cumsum(0) >= least
    return np.where(enough, np.take_along_axis(chance, order, 0), 0).max(0)


def _window(slots: Slots, found: Silences, cuts: tuple[int, ...]) -> Window:
    chance = found.runs_out + found.empty
    lost = found.expected * (found.empty + found.runs_out * (slots.rest if slots.itemised else UNSEEN_REST))
    least = np.maximum(WORTH_TELLING * slots.sales.sum(0), found.lump)
    told = _chance_worth_telling(chance, lost / np.maximum(chance, 1e-6), least)
    units = lost.sum(0) / np.maximum(chance.max(0), 1e-6) * slots.units[:, None]

    stocked_late, volume = 1 - chance[-1].mean(1), slots.sales.sum((0, 2))
    evening_seen = np.maximum(stocked_late, stocked_late @ volume / volume.sum()) >= CLOSING_SEEN
    timed = slots.listed & evening_seen[:, None] & slots.itemised

    period = np.searchsorted(cuts, slots.starts, side="right")
    periods, firsts = np.unique(period, return_index=True)
    lost, chance = np.add.reduceat(lost, firsts), np.maximum.reduceat(chance, firsts)
    at = part, series, day = np.nonzero(lost > NEGLIGIBLE)
    customers = lost[at] / chance[at]
    variation = found.variation[series, day] + found.lump[series, 0] / customers
    missed = Missed(
        slots.series[series], slots.days[day], periods[part], chance[at], customers * slots.units[series], variation
    )
    return Window(slots.series, slots.days, told, units, timed, missed)


def _weigh(daily: DailySales, lines: np.ndarray, stated: Stated, cuts: tuple[int, ...]) -> Window | None:
    slots = cut_into_slots(daily, lines, cuts)
    if slots is None or len(slots.days) < FEWEST_DAYS:
        return None
    known = _known(slots, stated)
    if (known == 0).all():
        return None
    days = monday_based(daily, slots.days)
    found = find_silences(TimedSales(slots.sales, slots.itemised, slots.rest, slots.listed, days, known))
    return None if found is None else _window(slots, found, cuts)


class SilenceFinder:
    """Keeps its findings on whole past windows, so give it only sales that differ from the last in later days."""

    def __init__(self) -> None:
        self._past: dict[tuple[int, int, tuple[int, ...]], Window | None] = {}

    def windows(
        self, daily: DailySales, stated: Stated, cuts: tuple[int, ...], before: int
    ) -> Iterator[tuple[Window, range]]:
        """Each window that shows sell-outs, with the days that it speaks for. The last ends at `before`."""
        timed = np.flatnonzero((daily.minute >= 0) & (daily.quantity > 0) & (daily.day < before))
        store = daily.store.astype(np.int32)[daily.series[timed]]
        by_store = np.split(timed[store.argsort(kind="stable")], np.bincount(store, minlength=1).cumsum()[:-1])
        latest = max(before - WINDOW, 0)
        for number, lines in enumerate(by_store):
            day = daily.day[lines]
            for start in (*range(0, latest, WINDOW), latest):
                key = number, start, cuts
                if start == latest or key not in self._past:
                    within = lines[(day >= start) & (day < start + WINDOW)]
                    window = _weigh(daily, within, stated, cuts) if len(within) else None
                    if start != latest:
                        self._past[key] = window
                else:
                    window = self._past[key]
                if window is not None:
                    yield window, range(start, before if start == latest else min(start + WINDOW, latest))

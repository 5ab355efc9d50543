"""Each store's hours of trade, and so where its periods start. Sales are by time slot, as in `DailySales.by_time`."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from flows.history.daily import SLOT, DailySales
from flows.terms.cycles import ShelfLife, clock
from flows.text.messages import Message, Weight, say

DEFAULT_PERIODS = 3
CUT_TOLERANCE = 0.4  # how far a cut point on the hour may miss its share, as a share of one period
OUT_OF_HOURS = 0.002  # the share of sales that may come before the opening, or after the closing
STARVED = 0.3  # of an even share; a store whose period holds less keeps other hours
FEWEST_UNITS = 200  # with fewer, a store's shares of the day are chance
SMALL_HOURS, LATE_EVENING = 5 * 60, 22 * 60  # between these, across midnight, only a bar or a night shop trades
AFTER_MIDNIGHT = 0.02  # of a store's sales; a few late receipts move no order
QUIET_MINUTES = 120  # without a sale, which part one night's trade from the next day's


def is_timed(units: np.ndarray) -> bool:
    return bool(units[0] <= 0.5 * units.sum())


def _share_before(units: np.ndarray) -> np.ndarray:
    """[slot]: the share of the timed sales that is made before it starts."""
    return np.append(0, units[1:].cumsum()) / max(units[1:].sum(), 1e-9)


def opening_minute(units: np.ndarray) -> int:
    return (int(_share_before(units).searchsorted(OUT_OF_HOURS, side="right")) - 1) * SLOT


def time_cuts(units: np.ndarray, count: int) -> tuple[int, ...]:
    """Cut points that share the sales about equally: on the hour if that comes close, else finer."""
    earlier, wanted, best = _share_before(units), np.arange(1, count) / count, np.zeros(0, int)
    for every in (60 // SLOT, 30 // SLOT, 1):
        slots = np.arange(0, len(units) - 1, every)
        # Of cut points with no sales between them keep the last, at which sales resume.
        slots = slots[(np.diff(earlier[slots], append=1) > 0) & (earlier[slots] > 0)]
        if len(slots) < count - 1:
            continue
        chosen: list[int] = []
        for left, share in zip(range(count - 2, -1, -1), wanted, strict=True):
            start = chosen[-1] + 1 if chosen else 0
            chosen.append(start + int(np.abs(earlier[slots[start : len(slots) - left]] - share).argmin()))
        best = slots[chosen]
        if np.abs(earlier[best] - wanted).max() < CUT_TOLERANCE / count:
            break
    return tuple((best * SLOT).tolist())


def _suits(units: np.ndarray, cuts: tuple[int, ...]) -> bool:
    """Whether a store trades in each of the periods."""
    shares = np.diff([0, *_share_before(units)[np.array(cuts, int) // SLOT], 1])
    return bool(units.sum() < FEWEST_UNITS or (is_timed(units) and shares.min() >= STARVED / len(shares)))


def _alike_in_hours(by_store: np.ndarray, count: int) -> list[tuple[int, ...]]:
    """The stores in groups that can share cut points; nothing if all can. Each costs a fit, so they are few."""
    cuts = time_cuts(by_store.sum(0), count)
    if not cuts or all(_suits(units, cuts) for units in by_store):
        return []
    groups, rest = [], np.argsort(-by_store[:, 1:].sum(1), kind="stable").tolist()
    while rest:
        cuts, timed = time_cuts(by_store[rest[0]], count), is_timed(by_store[rest[0]])
        own = [store for store in rest if store == rest[0] or not timed or _suits(by_store[store], cuts)]
        groups.append(tuple(sorted(own)))
        rest = [store for store in rest if store not in own]
    return groups


def _within_hours(units: np.ndarray, cuts: tuple[int, ...]) -> tuple[int, ...]:
    earlier = _share_before(units)
    if not is_timed(units) or units.sum() < FEWEST_UNITS:
        return cuts
    return tuple(cut for cut in cuts if earlier[-(-cut // SLOT)] > OUT_OF_HOURS and earlier[cut // SLOT] < 1 - 1e-9)


def by_store_hours(
    daily: DailySales, shelf_life: ShelfLife, members: list[int], before: int
) -> dict[ShelfLife, list[int]]:
    """The series, by the periods that suit their store. A stated time at which a store is shut is no cut for it."""
    asked = shelf_life.periods
    if shelf_life.cycle.days != 1 or asked in (1, ()) or (len(daily.stores) == 1 and not daily.chain):
        return {shelf_life: members}
    by_store = daily.stores_by_time(before)
    if isinstance(asked, tuple):
        own = {store: replace(shelf_life, periods=_within_hours(units, asked)) for store, units in enumerate(by_store)}
    else:
        groups = _alike_in_hours(by_store, asked or DEFAULT_PERIODS)
        own = {store: replace(shelf_life, stores=group) for group in groups for store in group}
    found = defaultdict(list)
    for series in members:
        found[own.get(int(daily.store[series]), shelf_life)].append(series)
    return found


def _end_of_night(units: np.ndarray) -> int | None:
    """The hour at which a store that trades through midnight has finished, if it then has a break."""
    timed, small_hours = units[1:], SMALL_HOURS // SLOT
    evening, first_hour = timed[LATE_EVENING // SLOT :].sum(), timed[: 60 // SLOT].sum()
    if not evening or not first_hour or timed[:small_hours].sum() < AFTER_MIDNIGHT * timed.sum():
        return None
    for minute in (SMALL_HOURS, *range(60, 12 * 60, 60)):
        if timed[minute // SLOT : (minute + QUIET_MINUTES) // SLOT].sum() <= OUT_OF_HOURS * timed.sum():
            return minute
    return None


def midnight_warnings(daily: DailySales) -> list[Message]:
    """A warning, if a night's trade is being split between two days."""
    if not ((daily.minute >= 0) & (daily.minute < 60)).any():
        return []
    by_store = zip(daily.stores, daily.stores_by_time(daily.days), strict=True)
    if not (ends := {store: end for store, units in by_store if (end := _end_of_night(units))}):
        return []
    where = say(" in {ends:listed 5}", ends=ends) if len(daily.stores) > 1 else ""
    return [
        say(
            "Trade goes on past midnight{where}, and those sales count to the next day, so each day's order is for the"
            " wrong hours. To keep each night together, {pass --day-starts $clock}.",
            where=where,
            clock=clock(max(ends.values())),
        ).weighing(Weight.ACT)
    ]

"""One store's timed sales over some weeks, cut into the slots in which silences are weighed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flows.history.daily import DailySales
from flows.terms.cycles import DAY_MINUTES, MONDAY

SLOT_MINUTES = 60
LATEST = 2 * DAY_MINUTES  # past any minute of a trading day
FEW_STAMPS, LINES_A_STAMP = 96, 5  # a till that writes so few times of day, so often, is totalling each quarter or hour
BULK = 10  # times an item's median line; no line counts for more
BULK_TOTAL = 3  # ...or, where lines are totals, times the one four fifths of the way up


@dataclass(frozen=True, eq=False)
class Slots:
    """Arrays are [slot, series, day], over the `series` and trading `days` listed."""

    series: np.ndarray
    days: np.ndarray
    starts: np.ndarray  # the minute at which each slot begins
    sales: np.ndarray  # lines if `itemised`, else units
    rest: np.ndarray  # the share of the slot that came after the item's last sale in it
    listed: np.ndarray  # [series, day]
    units: np.ndarray  # [series]: in one of `sales`
    itemised: bool  # each line is one customer's


def monday_based(daily: DailySales, days: np.ndarray) -> np.ndarray:
    return days + daily.origin - MONDAY


def _share_after(group: np.ndarray, minute: np.ndarray, asked: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For each line `asked` about: of its group's other lines in its slot, the share that came later."""
    ordered, base = np.sort(group * LATEST + minute), group[asked] * LATEST
    slot = edges.searchsorted(minute[asked], side="right") - 1
    start, end = (ordered.searchsorted(base + edge) for edge in (edges[slot], edges[slot + 1]))
    later = end - ordered.searchsorted(base + minute[asked], side="right")
    return later / np.maximum(end - start - 1, 1)


def _numbered(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number some codes, as np.unique with its inverse, but with no sort, for whole numbers of a small range."""
    least = int(codes.min())
    present = np.bincount(codes - least) > 0
    return np.flatnonzero(present) + least, (present.cumsum() - 1).take(codes - least)


def _typical(series: np.ndarray, quantity: np.ndarray, share: float) -> np.ndarray:
    """By series, the quantity at that share of the way up its lines."""
    counts = np.bincount(series)
    size, sizes = pd.factorize(quantity, sort=True)
    ordered = np.sort(series * len(sizes) + size)  # far quicker than a sort by two keys
    return sizes[ordered[counts.cumsum() - counts + (share * (counts - 1)).astype(int)] % len(sizes)]


def cut_into_slots(daily: DailySales, lines: np.ndarray, cuts: tuple[int, ...]) -> Slots | None:
    """Cut a store's days into slots.

    `lines` are timed sales of one store. None if they cannot show a silence. No slot straddles one of the `cuts`.
    """
    minute, quantity = daily.minute[lines].astype(np.int64), daily.quantity[lines]
    stamps = np.flatnonzero(np.bincount(minute))
    edges = np.union1d(np.arange(0, LATEST + 1, SLOT_MINUTES), np.array(cuts, int))
    used = np.unique(edges.searchsorted(stamps, side="right") - 1)
    if len(used) < 2:
        return None
    slot = (edges[used].searchsorted(np.arange(stamps[-1] + 1), side="right") - 1).take(minute)
    (names, series), (days, day) = _numbered(daily.series[lines]), _numbered(daily.day[lines])
    shape = len(used), len(names), len(days)
    cell = (slot * len(names) + series) * len(days) + day

    itemised = len(stamps) > FEW_STAMPS or len(lines) < LINES_A_STAMP * len(stamps)
    rest = np.zeros(np.prod(shape), np.float32)
    if itemised:
        usual = np.minimum(quantity, BULK * _typical(series, quantity, 0.5)[series])
        units, sales = np.bincount(series, usual) / np.bincount(series), np.bincount(cell, minlength=len(rest))
        by_time = np.lexsort((minute, cell))
        last = by_time[np.diff(cell[by_time], append=-1) != 0]
        # The till's own lines show an early closing within the slot; the item's show a menu that ends within it.
        rest[cell[last]] = np.minimum(*(_share_after(group, minute, last, edges) for group in (day, series)))
    else:
        weighed = np.bincount(series, quantity - np.floor(quantity)) > 0
        units = np.where(weighed, _typical(series, quantity, 0.1) if weighed.any() else 1, 1)
        usual = np.minimum(quantity, BULK_TOTAL * _typical(series, quantity, 0.8)[series])
        sales = np.bincount(cell, usual / units[series], len(rest))
    window = np.ix_(names, days)
    listed = (daily.first_sale[names, None] <= days) & ~daily.untimed[window] & ~daily.unknown[window]
    counted = np.where(listed, sales.reshape(shape), 0).astype(np.float32)
    return Slots(names, days, edges[used], counted, rest.reshape(shape), listed, units, itemised)

"""Spots the cycles that the baseline should not learn from as usual."""

import numpy as np

from fitting.baseline.cycles import CycleSales
from fitting.baseline.pools import Pool
from fitting.baseline.tuning import TINY, Tuning

# These define what the report calls a bulk order, a rush and an absence. Each errs towards calling nothing so.
SMALL = 5  # units that are never remarkable
FEWEST_TO_JUDGE, EARLY_TIMES = 5, 4  # an item's first cycles, and how far one must top the rest
BULK_TIMES, PEAK_TIMES, PEAK_MEMORY = 2, 1.5, 0.99  # later, times its forecast and its fading peak
BUSIEST = 5  # times the forecast that a busy store can excuse
RUSH_ITEMS, BEATEN, MOST = 3, 1.2, 0.6  # in a rush, so many items; by so much; for this share of the forecast
RUSH_TIMES, RUSH_KNOWN, MISS_MEMORY = 1.4, 10, 0.98  # the store's least excess, and how its usual miss is learned
OFF_SALE_CYCLES, OFF_SALE_ODDS = 7, 8000


def early_one_offs(cycle_sales: CycleSales, before: int, tuning: Tuning) -> tuple[tuple[int, int], ...]:
    """(series, cycle) of each bulk order among an item's first cycles, judged against the rest of those."""
    observed = cycle_sales.observed[:, :before]
    series, cycles = np.nonzero(observed & (observed.cumsum(1) <= tuning.young))
    if not len(series):
        return ()
    totals = cycle_sales.sales[series, cycles].sum(1)
    order = np.lexsort((totals, series))
    counts = np.bincount(series)
    last = (counts.cumsum() - 1)[counts >= FEWEST_TO_JUDGE]
    top, second = order[last], order[last - 1]
    stands_out = (totals[second] > 0) & (totals[top] > EARLY_TIMES * totals[second] + 2 * SMALL)
    return tuple(zip(series[top[stands_out]].tolist(), cycles[top[stands_out]].tolist(), strict=True))


class Watch:
    """Each method takes one cycle's totals by series, with what was forecast for them."""

    def __init__(self, stores: Pool, tuning: Tuning) -> None:
        self.stores, self.tuning = stores, tuning
        self.peak, self.quiet, self.surprise = np.zeros((3, len(stores.group)))
        self.just_flagged, self.off_sale = np.zeros((2, len(stores.group)), bool)
        self.missed, self.cycles = np.zeros((2, stores.size))

    def one_offs(
        self, total: np.ndarray, expected: np.ndarray, dispersion: np.ndarray, seen: np.ndarray, mature: np.ndarray
    ) -> np.ndarray:
        """Far above the forecast, the item's recent peak and the rest of the store. Twice running is a new level."""
        others, others_expected = (self.stores.others(each * seen) for each in (total, expected))
        fair = expected * np.clip((others + 1) / (others_expected + 1), 1, BUSIEST)
        limit = fair + self.tuning.bulk_deviations * np.sqrt(dispersion * fair) + SMALL
        limit = np.maximum(np.maximum(limit, BULK_TIMES * fair), PEAK_TIMES * self.peak)
        flagged = seen & mature & (total > limit) & ~self.just_flagged & ~self.off_sale
        self.just_flagged = np.where(seen, flagged, self.just_flagged)
        self.peak = np.where(seen, np.maximum(PEAK_MEMORY * self.peak, np.where(flagged, limit, total)), self.peak)
        return flagged

    def rushes(self, total: np.ndarray, expected: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """By store: whether most items beat their forecast, and together by three times the store's usual miss."""
        sold, forecast, items = (self.stores.total(each * seen) for each in (total, expected, np.ones(1)))
        broad = (items >= RUSH_ITEMS) & (
            self.stores.total(seen * (total > BEATEN * expected) * expected) > MOST * forecast
        )
        excess = np.log((sold + SMALL) / (forecast + SMALL))
        usual_miss = self.missed / (self.cycles + TINY)
        rush = (
            broad
            & (excess > np.maximum(self.tuning.rush_misses * usual_miss, np.log(RUSH_TIMES)))
            & (self.cycles > RUSH_KNOWN)
        )
        self.missed = np.where(items > 0, MISS_MEMORY * self.missed + np.minimum(np.abs(excess), 1), self.missed)
        self.cycles = np.where(items > 0, MISS_MEMORY * self.cycles + 1, self.cycles)
        return rush

    def silence(self, total: np.ndarray, expected: np.ndarray, dispersion: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Whether an item is off sale: a run of empty cycles that chance would hardly give."""
        empty = seen & (total == 0)
        unbroken, dispersion = empty | ~seen, np.maximum(dispersion, 1.001)
        self.quiet = (self.quiet + empty) * unbroken
        # Minus the log of a negative binomial's chance of zero.
        self.surprise = (self.surprise + empty * expected * np.log(dispersion) / (dispersion - 1)) * unbroken
        self.off_sale = (self.quiet >= OFF_SALE_CYCLES) & (self.surprise > np.log(OFF_SALE_ODDS))
        return self.off_sale

"""Spots the cycles that the baseline should not learn from as usual."""

import numpy as np

from fitting.smoothing import TINY


class Watch:
    """Each method takes one cycle's totals by series, with what was forecast for them."""

    def __init__(self, store: np.ndarray) -> None:
        self.store, self.starts = store, np.flatnonzero(np.diff(store, prepend=-1))
        self.peak, self.quiet, self.surprise = np.zeros((3, len(store)))
        self.just_flagged, self.off_sale = np.zeros((2, len(store)), bool)
        self.missed, self.cycles = np.zeros((2, len(self.starts)))

    def by_store(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts)

    def one_offs(
        self, total: np.ndarray, expected: np.ndarray, dispersion: np.ndarray, seen: np.ndarray, mature: np.ndarray
    ) -> np.ndarray:
        """Far above the forecast, the item's recent peak and the rest of the store. Twice running is a new level."""
        others, others_expected = (self.by_store(each * seen)[self.store] - each * seen for each in (total, expected))
        fair = expected * np.clip((others + 1) / (others_expected + 1), 1, 5)
        limit = np.maximum(np.maximum(fair + 6 * np.sqrt(dispersion * fair) + 5, 2 * fair), 1.5 * self.peak)
        flagged = seen & mature & (total > limit) & ~self.just_flagged & ~self.off_sale
        self.just_flagged = np.where(seen, flagged, self.just_flagged)
        self.peak = np.where(seen, np.maximum(0.99 * self.peak, np.where(flagged, limit, total)), self.peak)
        return flagged

    def rushes(self, total: np.ndarray, expected: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """By store: whether most items beat their forecast, and together by three times the store's usual miss."""
        sold, forecast, items = (self.by_store(each * seen) for each in (total, expected, np.ones(1)))
        broad = (items >= 3) & (self.by_store(seen * (total > 1.2 * expected) * expected) > 0.6 * forecast)
        excess = np.log((sold + 5) / (forecast + 5))
        rush = broad & (excess > np.maximum(3 * self.missed / (self.cycles + TINY), np.log(1.4))) & (self.cycles > 10)
        self.missed = np.where(items > 0, 0.98 * self.missed + np.minimum(np.abs(excess), 1), self.missed)
        self.cycles = np.where(items > 0, 0.98 * self.cycles + 1, self.cycles)
        return rush

    def silence(self, total: np.ndarray, expected: np.ndarray, dispersion: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Whether an item is off sale: seven or more empty cycles, which chance would give once in 8,000 times."""
        empty = seen & (total == 0)
        unbroken, dispersion = empty | ~seen, np.maximum(dispersion, 1.001)
        self.quiet = (self.quiet + empty) * unbroken
        # Minus the log of a negative binomial's chance of zero.
        self.surprise = (self.surprise + empty * expected * np.log(dispersion) / (dispersion - 1)) * unbroken
        self.off_sale = (self.quiet >= 7) & (self.surprise > 9)
        return self.off_sale

"""How a cycle's sales divide among its periods. Arrays are [period, store or series]."""

import numpy as np

from fitting.baseline.pools import Pools
from fitting.baseline.tuning import TINY, Tuning


def _as_shares(values: np.ndarray) -> np.ndarray:
    return values / values.sum(0)


class _Lean:
    """Sales over what was expected of them, with older cycles counting for less."""

    def __init__(self, rows: int, periods: int, memory: float) -> None:
        self.memory = memory
        self.sales, self.expected = np.zeros((2, periods, rows))

    def update(self, sales: np.ndarray, shares: np.ndarray, seen: np.ndarray) -> None:
        keep, sales = np.where(seen, self.memory, 1), sales * seen
        self.sales = keep * self.sales + sales
        self.expected = keep * self.expected + shares * sales.sum(0)


class Shares:
    """The store's profile for the weekday, its lean from that in the last few days, and each item's own lean.

    Only a `daily` cycle has opening hours to change, so a longer one's profile moves slowly.
    """

    def __init__(self, pools: Pools, periods: int, tuning: Tuning, *, daily: bool = True) -> None:
        self.pools, self.tuning, self.daily, stores = pools, tuning, daily, pools.store.size
        self.by_day, self.overall = np.zeros((7, periods, stores)), np.zeros((periods, stores))
        self.lately = _Lean(stores, periods, tuning.hours_memory)
        self.items = _Lean(pools.series.size, periods, tuning.lean_memory)

    def _weekday_profile(self, day: int) -> np.ndarray:
        return _as_shares(self.by_day[day] + self.tuning.profile_prior * _as_shares(self.overall + TINY))

    def _profile(self, by_weekday: np.ndarray) -> np.ndarray:
        """The periods' profile, by series, from the stores' profile for a weekday."""
        strength = self.tuning.hours_prior
        lean = (self.lately.sales + strength) / (self.lately.expected + strength)
        return _as_shares(by_weekday * lean).take(self.pools.store.group, 1)

    def forecast(self, day: int) -> np.ndarray:
        """An item's lean starts from that of the items like it."""
        sales, expected, strength = self.items.sales, self.items.expected, self.tuning.lean_prior
        lean = np.ones(1)
        for pool in self.pools.kin:
            lean = (pool.others(sales) + strength * lean) / (pool.others(expected) + strength)
        profile = self._profile(self._weekday_profile(day))
        return _as_shares(profile * (sales + strength * lean) / (expected + strength))

    def update(self, day: int, sales: np.ndarray, seen: np.ndarray, store_sales: np.ndarray) -> None:
        trading, by_weekday = store_sales.sum(0) > 0, self._weekday_profile(day)
        self.items.update(sales, self._profile(by_weekday), seen)
        self.lately.update(store_sales, by_weekday, trading & self.daily)
        keep = np.where(trading, self.tuning.profile_memory if self.daily else self.tuning.lean_memory, 1)
        self.by_day[day], self.overall = keep * self.by_day[day] + store_sales, keep * self.overall + store_sales

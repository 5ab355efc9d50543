"""The demand of an ordinary cycle: level, weekday, season and each period's share.

A store's total is forecast first. An item then blends forecasts from its own level with forecasts from its share of
the store, which is how slow and new items borrow the store's weekdays, seasons and time of day.
"""

import math
from typing import NamedTuple

import numpy as np

from fitting.baseline.cycles import DAYS_A_YEAR, CycleSales
from fitting.baseline.pools import Pool, Pools
from fitting.baseline.tuning import TINY, Tuning
from fitting.baseline.usual.levels import Levels, SoldOut
from fitting.baseline.usual.season import Season
from fitting.baseline.usual.shares import Shares
from fitting.baseline.usual.weekdays import Contrast, Weekdays

ROUNDING = 1e-6  # of a sum; two orders of adding the same weights differ by less
LAUNCH_SHARE, LAUNCH_UNITS = 0.1, 5  # new items that sell more than this of their store, and this too, are a big launch
LEAST_WEEKDAY = 0.02  # so that every weekday's factor has a logarithm
# Squared coefficients of variation, for an item too new to have its own: with no store to go by, and at the extremes.
FIRST_SPREAD, SPREAD_RANGE = 0.15, (0.02, 1)
TELLING_LEVEL = 20  # units; below it, an item's spread is mostly Poisson and says less of its store's


class Usual(NamedTuple):
    """One cycle's ordinary demand, and how it was reached."""

    by_period: np.ndarray  # [series, period]
    level: np.ndarray  # [series]: without the weekday
    day: int
    store_exposure: np.ndarray
    store_forecasts: np.ndarray
    item_season: np.ndarray
    forecasts: np.ndarray  # [level, series]

    @property
    def long_run_level(self) -> np.ndarray:
        return self.forecasts[0]


class UsualDemand:
    def __init__(self, cycle_sales: CycleSales, pools: Pools, tuning: Tuning) -> None:
        self.pools, self.tuning, self.daily = pools, tuning, cycle_sales.weekday is not None
        series, stores, cycle_days = pools.series.size, pools.store.size, round(DAYS_A_YEAR / cycle_sales.per_year)
        chain, each_store = Pool.of(np.zeros(stores)), Pool.of(np.arange(stores))
        own_rates = [tuning.flat_rate, *tuning.own_rates]
        self.store_levels = Levels(stores, [*own_rates, *tuning.season_rates * 2], tuning)
        self.levels = Levels(series, [*own_rates, *tuning.item_season_rates, *tuning.share_rates], tuning)
        others = [chain] if stores > 1 and tuning.borrow else []
        self.store_weekdays = Weekdays(stores, others, tuning.store_weekday_memory, tuning)
        self.weekdays = Weekdays(series, pools.kin, tuning.item_weekday_memory, tuning)
        # A store's season is too fine to average out the weekdays, so its year is of whole weeks.
        year = 52 * 7 / cycle_days if cycle_days <= 7 else cycle_sales.per_year
        reach = math.ceil(tuning.store_season_days / cycle_days) if cycle_days <= 7 else 0
        self.store_season = Season([*others, each_store], year, reach)
        groups = [pools.store, *pools.kin]
        if pools.item not in pools.kin:
            groups.append(pools.series)
        reach = round(tuning.item_season_days / cycle_days)
        self.item_season = Season(groups, cycle_sales.per_year, reach)
        self.periods = cycle_sales.sales.shape[2]
        self.shares = Shares(pools, self.periods, tuning, daily=self.daily)
        self.contrast, self.store_week = Contrast(stores, tuning), np.ones((7, stores))
        self.week = np.ones((7, series))
        self.age, self.link = np.zeros(series), np.ones(stores)

    def forecast(self, cycle: int, day: int) -> Usual:
        tuning, pattern, season = self.tuning, self.store_week[day], self.store_season.index(cycle)
        # Half of last year's rise, or all of it: one year is a noisy guide.
        seasonal = [pattern * season**power for power in (0.5, 1) for _ in tuning.season_rates]
        store_exposure = np.array([np.ones_like(season), *[pattern] * len(tuning.own_rates), *seasonal])
        lean = self.weekdays.factors[day]
        store_forecasts, item_season = self.store_levels.each(store_exposure), self.item_season.index(cycle)
        forecasts = self.levels.each(
            self._item_exposure(day, lean, self.store_levels.blend(store_forecasts), item_season)
        )
        total = self.levels.blend(forecasts)
        by_period = (total * self.shares.forecast(day)).T if self.periods > 1 else total[:, None]
        level = total / self.week[day]
        return Usual(by_period, level, day, store_exposure, store_forecasts, item_season, forecasts)

    def _item_exposure(self, day: int, lean: np.ndarray, store_total: np.ndarray, season: np.ndarray) -> np.ndarray:
        store, tuning = self.pools.store.group, self.tuning
        own, share = self.store_week[day].take(store) * lean, store_total[store] * lean
        return np.array(
            [
                np.ones_like(own),
                *[own] * len(tuning.own_rates),
                *[own * season] * len(tuning.item_season_rates),
                *[share] * len(tuning.share_rates),
            ]
        )

    def learn(self, usual: Usual, sales: np.ndarray, seen: np.ndarray, sold_out: SoldOut | None) -> None:
        """Learn from one cycle.

        Where an item's sales are unknown or set aside, its forecast stands in for them in the store's sum.
        """
        stores, day, total = self.pools.store, usual.day, sales.sum(1)
        trading = stores.total(seen) > 0
        counted = np.where(seen[:, None], sales, usual.by_period * trading[stores.group, None])
        store_sales = stores.total(counted.T).T
        self._link_across_launches(stores.total(total * (seen & (self.levels.expected == 0))), store_sales.sum(1))
        store_sales *= self.link[:, None]
        store_total, store_sold_out = store_sales.sum(1), None
        if sold_out is not None:
            filled_in, variance = (stores.total(each * seen) for each in (total - sold_out.recorded, sold_out.variance))
            store_sold_out = SoldOut(store_total - filled_in * self.link, variance * self.link**2)

        exposure = self._item_exposure(day, self._lean_shown(usual, total), store_total, usual.item_season)
        self.levels.update(total, exposure, seen, usual.forecasts, sold_out)
        self.store_levels.update(store_total, usual.store_exposure, trading, usual.store_forecasts, store_sold_out)
        self.store_season.update(store_total * trading, self.store_week[day] * trading, self.store_levels.dispersion)
        self.item_season.update(total * seen, self.week[day] * seen, self.levels.dispersion)
        if self.daily:
            self.weekdays.update(day, total, store_total[stores.group], seen, self.levels.dispersion)
            self.store_weekdays.update(day, store_total, np.ones(1), trading, self.store_levels.dispersion)
            self.contrast.update(self.store_weekdays, self.store_levels.dispersion)
            factors, open_days = self.store_weekdays.factors, self.store_weekdays.expected + TINY
            week = factors**self.contrast.power
            self.store_week = week * ((factors * open_days).sum(0) / (week * open_days).sum(0))
        if self.periods > 1:
            self.shares.update(day, sales.T, seen, store_sales.T)
        self.age += seen
        flat = self.levels.weights[0]
        week = flat + (1 - flat) * self.store_week.take(stores.group, 1) * self.weekdays.factors
        self.week = np.maximum(week, LEAST_WEEKDAY)

    def _lean_shown(self, usual: Usual, sales: np.ndarray) -> np.ndarray:
        """The weekday's lean that a cycle's sales show.

        If a Sunday cake sells on a Thursday, that is Thursday's doing. As a level, it would make Sunday's absurd.
        """
        lean, best = self.weekdays.factors[usual.day], self.weekdays.factors.max(0)
        if not (off_day := lean < self.tuning.off_day * best).any():
            return lean
        shown = np.clip(sales / (np.maximum(usual.level, usual.long_run_level) + TINY), lean, best)
        return np.where(off_day, shown, lean)

    def restart(self, series: np.ndarray) -> None:
        """Forget what these have sold, so that they come back as new items."""
        self.levels.restart(series)
        self.weekdays.restart(series)

    def _link_across_launches(self, launched: np.ndarray, whole: np.ndarray) -> None:
        """A big launch is no busy day for the other items, so the store's total is chained across it, like an index."""
        big = (launched > LAUNCH_SHARE * whole + LAUNCH_UNITS) & (whole - launched > ROUNDING * whole)
        self.link *= np.where(big, 1 - launched / (whole + TINY), 1)

    def noise(self) -> np.ndarray:
        """[series]: the forecast's own error variance, as a share of demand's. Six weekdays are estimated too."""
        rate = self.levels.blend(self.levels.rates)
        return rate + (1 + 6 * self.weekdays.trust) / (self.age + 1)

    def store_spread(self, level: np.ndarray) -> np.ndarray:
        """[store]: the squared coefficient of variation beyond Poisson that its established items show."""
        weight = (self.age >= self.tuning.young) * np.minimum(level, TELLING_LEVEL)
        own = np.clip((self.levels.dispersion - 1) / (level + TINY), *SPREAD_RANGE)
        return (self.pools.store.total(weight * own) + FIRST_SPREAD) / (self.pools.store.total(weight) + 1)

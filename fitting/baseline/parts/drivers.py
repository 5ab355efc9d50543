"""Price, weather and the like: their effects on each series, and the value that each is taken to have."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitting.baseline.cycles import LEAST_TRADED, CycleSales, Driver, Layer
from fitting.baseline.parts.effects import Coming, Effect, Observation
from fitting.baseline.parts.regression import regress
from fitting.baseline.tuning import TINY, Tuning

WINDOW = 730  # cycles to estimate from
RECENT = 28  # cycles whose mean stands in for a missing number; twice as many give the regular price
PRICE_STEP = 0.05  # a smaller change is rounding, or the mix of sizes sold
FEWEST_CHANGED = 2  # cycles at another price
MOST_CHANGES = 0.3  # for each cycle; a price that moves more often follows the day's sales, and cannot be foreseen
BEYOND_RANGE = 0.25  # how far past the values seen an effect is carried, as a share of their range


class Assumed(NamedTuple):
    """A driver in a cycle to come. All are [series]."""

    value: np.ndarray
    missing: np.ndarray  # the value stands in for one that was not stated
    effect_variance: np.ndarray  # its variance


def known_values(driver: Driver, before: int) -> np.ndarray:
    """[row, cycle]: every value that was known as that cycle started."""
    if driver.recorded is None:
        return driver.stated
    past = np.arange(driver.stated.shape[1]) < before
    return np.where(past & ~np.isnan(driver.recorded), driver.recorded, driver.stated)


def _filled(driver: Driver, values: np.ndarray) -> np.ndarray:
    """A gap is no for a flag, the last value for a price, and the mean of the last few for a number."""
    known = ~np.isnan(values)
    if driver.form == "flag":
        return np.nan_to_num(values)
    count, last = known.cumsum(1), 1 if driver.form == "price" else RECENT
    in_order = np.take_along_axis(np.nan_to_num(values), (~known).argsort(axis=1, kind="stable"), 1)
    totals, count = np.pad(in_order.cumsum(1, dtype=float), ((0, 0), (1, 0))), np.maximum(count, 1)
    start = np.maximum(count - last, 0)
    means = (np.take_along_axis(totals, count, 1) - np.take_along_axis(totals, start, 1)) / (count - start)
    return np.where(known, values, means)


def _price_is_set(prices: np.ndarray) -> bool:
    """Whether it has changed, and holds for days at a time."""
    changed = np.count_nonzero(np.abs(prices - np.median(prices)) > PRICE_STEP)
    return bool(changed >= FEWEST_CHANGED and (np.abs(np.diff(prices)) > PRICE_STEP).mean() <= MOST_CHANGES)


def _next_price(prices: np.ndarray, ahead: int) -> float:
    """The last price, unless it is a cut and the item's earlier cuts were mostly over by this age."""
    regular = float(np.quantile(prices[-2 * RECENT :], 0.75, method="nearest"))
    if prices[-1] >= regular - PRICE_STEP:
        return float(prices[-1])
    edges = np.flatnonzero(np.diff(prices[-WINDOW:] < regular - PRICE_STEP, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    rivals = lengths[:-1][lengths[:-1] >= lengths[-1]]
    return regular if len(rivals) and np.median(rivals) <= lengths[-1] + ahead else float(prices[-1])


@dataclass(frozen=True, eq=False)
class DriverFits:
    """The drivers' fitted slopes, by [driver, series].

    Slopes are of log demand, and an effect is 1 where its driver is at `reference`.
    """

    before: int  # estimated from the cycles before this one
    tried: np.ndarray
    slope: np.ndarray
    low: np.ndarray
    high: np.ndarray
    used: np.ndarray
    reference: np.ndarray
    least: np.ndarray
    most: np.ndarray


def _ordinary(cycle_sales: CycleSales, before: int) -> np.ndarray:
    """[series, cycle]: observed, and with no holiday or given factor for a driver to take the credit for."""
    ordinary = cycle_sales.observed[:, :before].copy()
    for cycle, occasions in cycle_sales.occasions.items():
        for each in occasions if cycle < before else ():
            special = each.layer in (Layer.KIND_OF_DAY, Layer.NAMED_DAY) and cycle_sales.weekday is not None
            if special or each.factor is not None:
                ordinary[:, cycle] &= False if each.cover is None else ~each.cover.any(1)
    return ordinary


def fit_drivers(cycle_sales: CycleSales, before: int, tuning: Tuning) -> DriverFits:
    drivers, weekday = cycle_sales.drivers, cycle_sales.weekday
    shape = len(drivers), len(cycle_sales.store)
    slope, low, high = np.full((3, *shape), np.nan)
    tried, used = np.zeros((2, *shape), bool)
    reference, least, most = np.zeros((3, *shape))
    found = DriverFits(before, tried, slope, low, high, used, reference, least, most)
    if not drivers:
        return found
    values = [_filled(driver, known_values(driver, before)[:, :before]) for driver in drivers]
    stated = [(~np.isnan(driver.stated)).any(1) for driver in drivers]
    ordinary = _ordinary(cycle_sales, before)
    span = tuning.driver_block if weekday is not None else tuning.driver_block // 2
    for series, store in enumerate(cycle_sales.store):
        cycles = np.flatnonzero(ordinary[series])[-WINDOW:]
        own = np.array([each[driver.row[series], cycles] for driver, each in zip(drivers, values, strict=True)])
        for index, driver in enumerate(drivers if len(cycles) else ()):
            is_price = driver.form == "price"
            tried[index, series] = stated[index][driver.row[series]] or (is_price and _price_is_set(own[index]))
            if tried[index, series] and driver.form != "flag":
                reference[index, series] = np.median(own[index, -2 * RECENT :])
        if (some := tried[:, series]).any():
            traded = cycle_sales.traded[store, cycles].mean(1)
            demand = cycle_sales.sales[series, cycles].sum(1) / np.maximum(traded, LEAST_TRADED)
            block, days = (cycles[-1] - cycles) // span, None if weekday is None else weekday[cycles]
            at = some, series
            slope[at], low[at], high[at], used[at] = regress(demand, own[some], block, days, tuning)
            margin = BEYOND_RANGE * np.ptp(own[some], axis=1)
            least[at], most[at] = own[some].min(1) - margin, own[some].max(1) + margin
    return found


class DriverEffects:
    """The drivers that `fits` found to help. All that it learns is each cycle's price, once that is known."""

    def __init__(self, cycle_sales: CycleSales, fits: DriverFits) -> None:
        self.fits, self.revealed = fits, 0
        self.drivers = {index: each for index, each in enumerate(cycle_sales.drivers) if fits.used[index].any()}
        cycles = cycle_sales.observed.shape[1]
        self.filled = {index: _filled(each, known_values(each, cycles)) for index, each in self.drivers.items()}

    def assumed(self, index: int, cycle: int) -> Assumed:
        driver, filled = self.drivers[index], self.filled[index]
        value, effect_variance = filled[driver.row, cycle], np.zeros(len(driver.row))
        missing = np.isnan(driver.stated[driver.row, cycle])
        if driver.form == "price" and cycle >= self.revealed:
            value = np.where(missing, self.fits.reference[index], driver.stated[driver.row, cycle])
            for series in np.flatnonzero(missing & self.fits.used[index]) if self.revealed else ():
                value[series] = _next_price(filled[driver.row[series], : self.revealed], cycle - self.revealed)
        elif driver.form != "price" and missing.any():
            stated = driver.stated[:, :cycle]
            recent = ~np.isnan(stated) & (np.cumsum(~np.isnan(stated[:, ::-1]), axis=1)[:, ::-1] <= RECENT)
            squares = np.where(recent, stated - filled[:, cycle, None], 0) ** 2
            effect_variance = missing * (squares.sum(1) / (recent.sum(1) + TINY))[driver.row]
        return Assumed(value, missing, effect_variance)

    def effects(self, coming: Coming) -> list[Effect]:
        fits, effects = self.fits, []
        for index, driver in self.drivers.items():
            value, _, effect_variance = self.assumed(index, coming.cycle)
            slope = np.where(fits.used[index], fits.slope[index], 0)
            change = value.clip(fits.least[index], fits.most[index]) - fits.reference[index]
            effects.append(Effect(driver.name, np.exp(slope * change)[:, None], slope**2 * effect_variance))
        return effects

    def learn(self, coming: Coming, observation: Observation) -> None:
        self.revealed = coming.cycle + 1

"""The running estimates that the baseline is made of. Each holds many series and moves one cycle at a time."""

from typing import NamedTuple

import numpy as np
from scipy import special

TINY = 1e-9
JUMP = 5  # standard deviations; at fewer, a holiday weekend passes for a new level


class SoldOut(NamedTuple):
    """By series: what was recorded, and the variance of the demand filled in (0 where none was)."""

    recorded: np.ndarray
    variance: np.ndarray


class Levels:
    """Several exponentially weighted levels per series, blended by how well each has lately forecast.

    A level is discounted sales over discounted exposure, so a closed day simply adds to neither, and a new item
    starts from its plain mean.
    """

    MEMORY = 0.99

    def __init__(self, series: int, rates: list[float]) -> None:
        self.rates = np.array(rates)[:, None]
        self.sales, self.exposure, self.loss = np.zeros((3, len(rates), series))
        self.squares, self.expected, self.count, self.miss = np.zeros((4, series))

    @property
    def dispersion(self) -> np.ndarray:
        """Forecast variance per unit forecast; 1 for Poisson sales."""
        return (self.squares + TINY) / (self.expected + TINY)

    def forecast(self, exposure: np.ndarray) -> np.ndarray:
        """The blend, given each level's [level, series] exposure in the coming cycle."""
        self.each = self.sales / (self.exposure + TINY) * exposure
        # The longer an item goes without evidence of change, the more the steadier levels are preferred.
        loss = self.loss + np.minimum(self.count / 250, 0.7) * np.log(self.rates)
        weights = np.exp(loss.min(0) - loss)
        self.weights = weights / sum(weights)  # the built-in sum adds in one order, however many series there are
        self.blend: np.ndarray = sum(self.weights * self.each, np.zeros(1))
        return self.blend

    def update(
        self, sales: np.ndarray, exposure: np.ndarray, seen: np.ndarray, sold_out: SoldOut | None = None
    ) -> None:
        known, variance = seen & (self.expected > 0), self.dispersion * self.blend + TINY
        # Student's t loss, so that one wild day does not decide the blend.
        loss, squares = 2 * np.log1p((sales - self.each) ** 2 / (5 * variance)), (sales - self.blend) ** 2
        # A jump must not so swell the variance that the levels which miss it look as good as those which follow.
        squares = np.where(self.count >= 7, np.minimum(squares, 12 * variance + 4), squares)
        if sold_out is not None:
            # Filled-in sales lean on the blend, and would vouch for it. Score each level on reaching what was sold.
            short = -special.log_ndtr(np.maximum((self.each - sold_out.recorded) / np.sqrt(variance), -4))
            loss, squares = np.where(sold_out.variance > 0.1 * variance, 0.8 * short, loss), squares + sold_out.variance
        self.loss = np.where(known, self.MEMORY * self.loss + loss, self.loss)
        # Two wide misses running, on one side, are a new level: the quickest estimates take the lead at once.
        miss = np.where(known & (self.count >= 14), (sales - self.blend) / np.sqrt(variance + 1), 0)
        self.loss = np.where(
            np.minimum(miss * np.sign(self.miss), np.abs(self.miss)) > JUMP, -3 * np.log(self.rates), self.loss
        )
        self.miss = np.where(seen, miss, self.miss)
        # The first errors come before anything is learned, so they are forgotten fastest.
        self.count += known
        memory = np.minimum(0.97, self.count / (self.count + 2))
        self.squares = np.where(known, memory * self.squares + squares, self.squares)
        self.expected = np.where(known, memory * self.expected + self.blend, self.expected)
        if (first := seen & ~known).any():
            self.squares[first] = (np.minimum(sales, sales**2) + 0.1 * sales**2)[first]
            self.expected[first] = sales[first]
        keep = 1 - self.rates * seen
        self.sales = keep * self.sales + sales * seen
        self.exposure = keep * self.exposure + exposure * seen

    def restart(self, series: np.ndarray) -> None:
        for sums in (self.sales, self.exposure, self.squares, self.expected, self.count):
            sums[..., series] = 0


class Weekdays:
    """Each weekday's factor on top of given values (for an item, its store's sales), shrunk as far as it is noise."""

    def __init__(self, series: int, memory: float, least_variance: float) -> None:
        self.memory, self.least_variance = memory, least_variance
        self.week, self.given, self.sales, self.expected = np.zeros((4, 7, series))
        self.factors = np.ones((7, series))
        self.trust, self.days, self.squares, self.paired = np.zeros((4, series))

    def update(self, day: int, sales: np.ndarray, given: np.ndarray, seen: np.ndarray, dispersion: np.ndarray) -> None:
        # Until the pattern is learned it swells the forecast's errors, but not the changes from week to week.
        pair = seen & (self.given[day] > 0)
        self.squares = np.where(pair, 0.97 * self.squares + (sales - self.week[day]) ** 2, self.squares)
        self.paired = np.where(pair, 0.97 * self.paired + sales + self.week[day], self.paired)
        dispersion = np.minimum(dispersion, (self.squares + 2 * dispersion) / (self.paired + 2))

        # Comparing days with their own week keeps trends and seasons out. Each day is in seven such weeks.
        self.week[day], self.given[day] = sales * seen, given * seen
        level = sum(self.week) / (sum(self.given * self.factors) + TINY)
        self.days += seen | (self.days > 0)
        # Part of a week says nothing of its level, so the first whole one counts for those that it stands in for.
        weight = ((self.days >= 7) + 3 * (self.days == 7)) / 7
        keep = np.where(level > 0, self.memory, 1)
        self.sales = keep * self.sales + self.week * weight
        self.expected = keep * self.expected + self.given * (level * weight)
        total = sum(self.expected) + TINY
        self.expected *= (sum(self.sales) + TINY) / total

        spread = sum((self.sales - self.expected) ** 2 / (self.expected + TINY)) / total
        noise = (sum(self.expected > 0) - 1) * dispersion / total
        prior = dispersion / (np.maximum(spread - noise, 0) + self.least_variance) + TINY
        self.factors = (self.sales + prior) / (self.expected + prior)
        self.trust = total / (total + 7 * prior)


class Shares:
    """How a cycle's sales divide among its periods: the store's profile by weekday, and each item's lean from it."""

    def __init__(self, store: np.ndarray, periods: int) -> None:
        stores = store[-1] + 1
        self.store = store
        self.by_day, self.overall, self.days = (
            np.zeros((7, stores, periods)),
            np.zeros((stores, periods)),
            np.zeros(stores),
        )
        self.sales, self.expected = np.zeros((2, len(store), periods))

    def forecast(self, day: int) -> np.ndarray:
        usual = (self.overall + TINY) / (self.overall + TINY).sum(1, keepdims=True)
        weight = 2 * self.overall.sum(1, keepdims=True) / (self.days[:, None] + TINY) + 30
        profile = self.by_day[day] + weight * usual
        self.profile = (profile / profile.sum(1, keepdims=True))[self.store]
        shares = self.profile * (self.sales + 4) / (self.expected + 4)
        return shares / shares.sum(1, keepdims=True)

    def update(self, day: int, sales: np.ndarray, seen: np.ndarray, store_sales: np.ndarray) -> None:
        keep = np.where(seen, 0.985, 1)[:, None]
        self.sales = keep * self.sales + sales * seen[:, None]
        self.expected = keep * self.expected + self.profile * (sales.sum(1) * seen)[:, None]
        trading = store_sales.any(1)
        self.by_day[day] = np.where(trading, 0.9, 1)[:, None] * self.by_day[day] + store_sales
        self.overall = np.where(trading, 0.97, 1)[:, None] * self.overall + store_sales
        self.days = np.where(trading, 0.97 * self.days + 1, self.days)


class LastYear:
    """An index that rises and falls as each store's sales did a year before."""

    def __init__(self, stores: int, cycles: int, per_year: int) -> None:
        self.per_year, self.reach = per_year, min(2, per_year // 50)
        self.sales, self.exposure = np.zeros((2, stores, cycles))
        self.index, self.last = np.ones(stores), np.zeros(stores)

    def advance(self, cycle: int) -> np.ndarray:
        if cycle >= self.per_year + self.reach:
            around = slice(cycle - self.per_year - self.reach, cycle - self.per_year + self.reach + 1)
            level = self.sales[:, around].sum(1) / (self.exposure[:, around].sum(1) + TINY)
            change = np.where((level > 0) & (self.last > 0), level / (self.last + TINY), 1)
            self.index, self.last = self.index * change, np.where(level > 0, level, self.last)
        return self.index

    def update(self, cycle: int, sales: np.ndarray, exposure: np.ndarray) -> None:
        self.sales[:, cycle], self.exposure[:, cycle] = sales, exposure

"""How sales differ by weekday."""

from collections.abc import Sequence

import numpy as np

from fitting.baseline.pools import Pool
from fitting.baseline.tuning import TINY, Tuning

FIRST_WEEK = 4  # the first whole week counts for so many, standing in for the part weeks before it
WEEKLY_PRIOR = 2  # units; until weeks can be compared, the forecast's own dispersion serves
PATTERN_KNOWN = 21  # days, before which there is no pattern to be a power of
POWERS = (0.3, 1.5)  # a week never turns flat or upside down


def _week(by_day: np.ndarray) -> np.ndarray:
    """The total over the weekdays."""
    return np.add.reduce(by_day, 0)


class Weekdays:
    """Each weekday's factor on top of given values (for an item, its store's sales), as [weekday, series].

    As far as a series' own pattern may be noise, it is shrunk towards that of the others in its `pools`.
    """

    def __init__(self, series: int, pools: Sequence[Pool], memory: float, tuning: Tuning) -> None:
        self.pools, self.memory, self.least_variance, self.tuning = pools, memory, tuning.weekday_spread**2, tuning
        self.week, self.given, self.sales, self.expected = np.zeros((4, 7, series))
        self.factors = np.ones((7, series))
        self.trust, self.days, self.squares, self.paired = np.zeros((4, series))

    def update(self, day: int, sales: np.ndarray, given: np.ndarray, seen: np.ndarray, dispersion: np.ndarray) -> None:
        dispersion = np.minimum(dispersion, self._weekly_dispersion(day, sales, seen, dispersion))
        self._count(day, sales, given, seen)
        borrowed, weight = np.ones_like(self.factors), 1 / (dispersion + TINY) * (self.days >= 7)
        for pool in self.pools:
            sold, expected = (np.maximum(pool.others(each * weight), 0) for each in (self.sales, self.expected))
            borrowed, _ = self._shrunk(sold, expected, borrowed, np.ones(1))
        self.factors, self.trust = self._shrunk(self.sales, self.expected, borrowed, dispersion)

    def restart(self, series: np.ndarray) -> None:
        for sums in (self.week, self.given, self.sales, self.expected, self.days, self.squares, self.paired):
            sums[..., series] = 0

    def _weekly_dispersion(self, day: int, sales: np.ndarray, seen: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """The dispersion, judged from week to week.

        Until the pattern is learned it swells the forecast's errors, but not the changes from week to week.
        """
        pair, memory = seen & (self.given[day] > 0), self.tuning.dispersion_memory
        self.squares = np.where(pair, memory * self.squares + (sales - self.week[day]) ** 2, self.squares)
        self.paired = np.where(pair, memory * self.paired + sales + self.week[day], self.paired)
        return (self.squares + WEEKLY_PRIOR * dispersion) / (self.paired + WEEKLY_PRIOR)

    def _count(self, day: int, sales: np.ndarray, given: np.ndarray, seen: np.ndarray) -> None:
        """Comparing days with their own week keeps trends and seasons out. Each day is in seven such weeks."""
        self.week[day], self.given[day] = sales * seen, given * seen
        level = _week(self.week) / (_week(self.given * self.factors) + TINY)
        self.days += seen | (self.days > 0)
        weight = np.where(self.days == 7, FIRST_WEEK, self.days > 7) / 7
        keep = np.where(level > 0, self.memory, 1)
        self.sales = keep * self.sales + self.week * weight
        self.expected = keep * self.expected + self.given * (level * weight)
        self.expected *= (_week(self.sales) + TINY) / (_week(self.expected) + TINY)

    def _shrunk(
        self, sales: np.ndarray, expected: np.ndarray, prior: np.ndarray, dispersion: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Empirical Bayes factors, and the share of each that rests on `sales` and not on `prior`."""
        total = _week(expected) + TINY
        spread = _week((sales - expected * prior) ** 2 / (expected + TINY)) / total
        noise = (_week(expected > 0) - 1) * dispersion / total
        strength = dispersion / (np.maximum(spread - noise, 0) + self.least_variance) + TINY
        return (sales + strength * prior) / (expected + strength), total / (total + 7 * strength)


class Contrast:
    """How strongly a store's weekdays differ just now, as a power of its long-run pattern.

    Holidaymakers come every day, so a resort's summer week is flatter than its winter one.
    """

    def __init__(self, stores: int, tuning: Tuning) -> None:
        self.tuning = tuning
        self.products, self.squares = np.zeros((2, stores))
        self.power = np.ones(stores)

    def update(self, weekdays: Weekdays, dispersion: np.ndarray) -> None:
        seen, x = weekdays.given > 0, np.log(weekdays.factors + TINY)
        expected = weekdays.factors * seen * (_week(weekdays.week) / (_week(weekdays.factors * seen) + TINY))
        x = x - _week(x * expected) / (_week(expected) + TINY)
        weight, memory = (weekdays.days > PATTERN_KNOWN) / (7 * dispersion + TINY), self.tuning.contrast_memory
        self.products = memory * self.products + weight * _week(x * (weekdays.week - expected))
        self.squares = memory * self.squares + weight * _week(x**2 * expected)
        self.power = (1 + self.products / (self.squares + 1 / self.tuning.contrast_spread**2)).clip(*POWERS)

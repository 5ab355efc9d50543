"""How much a series sells now, whatever the weekday or occasion."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from fitting.baseline.tuning import TINY, Tuning

SETTLED = 7  # misses, before which the dispersion is still the first guess
FIRST_SPREAD = 0.1  # that guess, as a squared coefficient of variation
CHANCE_UNITS = 2  # a miss of so few is never a wild one
LOSS_SCALE = 0.4  # a little under the likelihood's half, since one day's miss is like the last
WILDEST = 1e30  # of squared misses; single precision, which is the quicker, holds little more
JUMP_PREFERENCE = 3  # after a jump, levels are weighed by this power of their rates
# Scoring a sell-out: the share of the variance that must be filled in for it to count as one, the weight that puts its
# loss on the scale of the t's, and the most deviations that a level is held to have been short.
CENSORED_VARIANCE, CENSORED_LOSS, FURTHEST_SHORT = 0.1, 0.8, 4


class SoldOut(NamedTuple):
    """By series: what was recorded, and the variance of the demand filled in (0 where none was)."""

    recorded: np.ndarray
    variance: np.ndarray


def _total(by_level: np.ndarray) -> np.ndarray:
    """Added in one order, however many series there are. For a single one, numpy's sum would take another."""
    return np.add.reduce(by_level, 0) if by_level.shape[1] > 1 else by_level.cumsum(0)[-1]


class Levels:
    """Several exponentially weighted levels per series, blended by how well each has lately forecast.

    A level is discounted sales over discounted exposure, so a closed day simply adds to neither, and a new item
    starts from its plain mean. Exposures are [level, series].
    """

    def __init__(self, series: int, rates: Sequence[float], tuning: Tuning) -> None:
        self.tuning, self.rates = tuning, np.array(rates)[:, None]
        self.sales, self.exposure, self.loss = np.zeros((3, len(rates), series))
        self.squares, self.expected, self.count, self.miss = np.zeros((4, series))
        self._weigh()

    def each(self, exposure: np.ndarray) -> np.ndarray:
        """Every level's own forecast."""
        return self.sales / (self.exposure + TINY) * exposure

    def blend(self, each: np.ndarray) -> np.ndarray:
        return _total(self.weights * each)

    def update(
        self,
        sales: np.ndarray,
        exposure: np.ndarray,
        seen: np.ndarray,
        forecasts: np.ndarray,
        sold_out: SoldOut | None = None,
    ) -> None:
        """Move each level towards one cycle's sales. `forecasts` are what `each` gave beforehand."""
        known, forecast = seen & (self.expected > 0), self.blend(forecasts)
        variance = self.dispersion * forecast + TINY
        self._score(sales, forecasts, variance, known, sold_out)
        self._notice_jumps((sales - forecast) / np.sqrt(variance + 1), seen, known)
        self._learn_dispersion(sales, forecast, seen, known, sold_out)
        keep = 1 - self.rates * seen
        self.sales = keep * self.sales + sales * seen
        self.exposure = keep * self.exposure + exposure * seen
        self._weigh()

    def restart(self, series: np.ndarray) -> None:
        for sums in (self.sales, self.exposure, self.squares, self.expected, self.count):
            sums[..., series] = 0
        self._weigh()

    def _weigh(self) -> None:
        """Weigh the levels by their record.

        Also finds the `dispersion`: the forecast's variance per unit forecast, which is 1 for Poisson sales.
        """
        self.dispersion = (self.squares + TINY) / (self.expected + TINY)
        steadiness = self.tuning.steady_preference * np.minimum(self.count / self.tuning.steady_after, 1)
        loss = self.loss + steadiness * np.log(self.rates)
        weights = np.exp(loss.min(0) - loss, dtype=np.float32).astype(float)  # in single precision, for speed
        self.weights = weights * (1 / _total(weights))

    def _score(
        self, sales: np.ndarray, each: np.ndarray, variance: np.ndarray, known: np.ndarray, sold_out: SoldOut | None
    ) -> None:
        """Score each level by Student's t, so that one wild day does not decide the blend."""
        freedom = self.tuning.loss_freedom
        squares = np.minimum((sales - each) ** 2 * (1 / (freedom * variance)), WILDEST)
        loss = LOSS_SCALE * freedom * np.log(1 + squares, dtype=np.float32)
        if sold_out is not None:
            # Filled-in sales lean on the blend, and would vouch for it. Score each level on reaching what was sold.
            short = -special.log_ndtr(np.maximum((each - sold_out.recorded) / np.sqrt(variance), -FURTHEST_SHORT))
            loss = np.where(sold_out.variance > CENSORED_VARIANCE * variance, CENSORED_LOSS * short, loss)
        self.loss = np.where(known, self.tuning.blend_memory * self.loss + loss, self.loss)

    def _notice_jumps(self, miss: np.ndarray, seen: np.ndarray, known: np.ndarray) -> None:
        """Two wide misses running, on one side, are a new level: the quickest estimates take the lead at once."""
        miss = np.where(known & (self.count >= self.tuning.young), miss, 0)
        jumped = np.minimum(miss * np.sign(self.miss), np.abs(self.miss)) > self.tuning.jump
        self.loss[:, jumped] = -JUMP_PREFERENCE * np.log(self.rates)
        self.miss = np.where(seen, miss, self.miss)

    def _learn_dispersion(
        self, sales: np.ndarray, forecast: np.ndarray, seen: np.ndarray, known: np.ndarray, sold_out: SoldOut | None
    ) -> None:
        squares, widest = (
            (sales - forecast) ** 2,
            self.tuning.widest_miss * self.dispersion * forecast + CHANCE_UNITS**2,
        )
        squares = np.where(self.count >= SETTLED, np.minimum(squares, widest), squares)
        if sold_out is not None:
            squares = squares + sold_out.variance
        # The first errors come before anything is learned, so they are forgotten fastest.
        self.count += known
        memory = np.minimum(self.tuning.dispersion_memory, self.count / (self.count + 2))
        self.squares = np.where(known, memory * self.squares + squares, self.squares)
        self.expected = np.where(known, memory * self.expected + forecast, self.expected)
        if (first := seen & ~known).any():
            self.squares[first] = (np.minimum(sales, sales**2) + FIRST_SPREAD * sales**2)[first]
            self.expected[first] = sales[first]

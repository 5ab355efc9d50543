"""What the baseline forecast for each past cycle, and what came. The spread of demand is taken from this."""

import math
from dataclasses import dataclass

import numpy as np

from fitting.baseline.cycles import CycleSales
from fitting.baseline.tuning import TINY

WINDOW = 140  # past cycles that describe the spread
MOST_SCALING = 6


@dataclass(frozen=True, eq=False)
class TrackRecord:
    expected: np.ndarray  # [series, cycle, period], for a usual amount of trading time
    total: np.ndarray  # [series, cycle]: the same, over all periods
    demand: np.ndarray  # [series, cycle]: sales on the same footing, with sell-outs filled in
    level: np.ndarray  # [series, cycle]: the forecast without the weekday or any occasion
    effect_variance: np.ndarray  # [series, cycle]: the variance of the logarithm of the occasions' effects
    usable: np.ndarray  # [series, cycle]: whether the gap to sales says anything about the usual spread
    one_off: np.ndarray  # [series, cycle]: bulk orders and mistyped quantities
    rush: np.ndarray  # [store, cycle]: events that the calendar does not have
    noise: np.ndarray  # [series, cycle]: the forecast's own error variance, as a share of demand's

    @classmethod
    def blank(cls, cycle_sales: CycleSales) -> "TrackRecord":
        shape = cycle_sales.observed.shape
        return cls(
            expected=np.zeros(cycle_sales.sales.shape, np.float32),
            total=np.zeros(shape, np.float32),
            demand=np.zeros(shape, np.float32),
            level=np.zeros(shape, np.float32),
            effect_variance=np.zeros(shape, np.float32),
            usable=np.zeros(shape, bool),
            one_off=np.zeros(shape, bool),
            rush=np.zeros((cycle_sales.store[-1] + 1, shape[1]), bool),
            noise=np.zeros(shape, np.float32),
        )

    def comparable(self, series: int, before: int, forecast: float, *, warm_up: int) -> np.ndarray:
        """The past cycles whose gaps to the baseline best describe a coming one's: recent, and with a like forecast."""
        past = self.usable[series, :before].nonzero()[0]
        # The first forecasts come before the level and weekdays are known, and would overstate the spread.
        past = past[min(warm_up, len(past) // 3) :][-3 * WINDOW :]
        unlike = np.log((forecast + TINY) / (self.total[series].take(past).astype(float) + TINY))
        # Scaling up a gap from a forecast near zero would turn one ordinary sale into a huge one.
        fit_to_scale = unlike <= math.log(MOST_SCALING)
        if np.count_nonzero(fit_to_scale) <= WINDOW:
            return past[fit_to_scale]
        distance = (np.abs(unlike) + np.arange(len(past))[::-1] / WINDOW)[fit_to_scale]
        return past[fit_to_scale][np.sort(distance.argpartition(WINDOW)[:WINDOW])]

    def centred(self, series: int, past: np.ndarray) -> np.ndarray:
        """Past forecasts as [cycle, period], scaled to add up to the demand that came.

        The level has already learned from their overall miss; left in, the fit would correct for it a second time.
        """
        forecasts = self.expected[series].take(past, 0).astype(float)
        return forecasts * ((self.demand[series].take(past).sum(dtype=float) + 1) / (forecasts.sum() + 1))


def baseline_error(noise: float, share: np.ndarray, cycles: int) -> tuple[np.ndarray, float]:
    """The variance that the baseline's error adds to each period, and the correlation that it puts between them.

    An error in the total moves all periods one way, and an error in their shares moves them against each other.
    """
    in_shares = 0.01 + 1 / (cycles + 1)
    return share * noise + (1 - share) * in_shares, (noise - in_shares) / len(share)

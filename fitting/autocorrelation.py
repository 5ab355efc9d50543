"""Whether one cycle's gap from the baseline says anything of the next. The K-S test assumes that it does not."""

from typing import NamedTuple

import numpy as np
from scipy import special

LAGS = 7  # a week of days
CYCLES_PER_LAG = 5  # with fewer, the statistic is far from its chi-square


class LjungBox(NamedTuple):
    """The figures are None where there was too little to test."""

    n: int
    lags: int | None = None
    statistic: float | None = None
    p_value: float | None = None


def ljung_box(gaps: np.ndarray) -> LjungBox:
    n, lags = len(gaps), min(LAGS, len(gaps) // CYCLES_PER_LAG)
    if lags < 2 or np.ptp(gaps) < 1e-6:
        return LjungBox(n)
    centred = gaps - gaps.mean(dtype=float)
    sums = np.correlate(np.append(centred, np.zeros(lags)), centred, "valid")
    statistic = float(n * (n + 2) * ((sums[1:] / sums[0]) ** 2 / (n - np.arange(1, lags + 1))).sum())
    return LjungBox(n, lags, statistic, float(special.chdtrc(lags, statistic)))

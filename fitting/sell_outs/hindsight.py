"""Demand on past sold-out days, judged from the days on both sides of each.

A forecast must guess widely until it has seen enough, which is right for ordering and overstates what was lost. This is
EM for a censored normal, around a smooth level with weekdays.
"""

import numpy as np

from fitting.baseline.tuning import TINY
from fitting.sell_outs.fill import fill_sell_outs
from fitting.sell_outs.traffic import nearness

ROUNDS = 40
LEVEL_DAYS = 21  # half-life
WEEKDAY_PRIOR = 2  # days; an item's weekdays count as alike until it has had about so many of each


def demand_in_hindsight(sold: np.ndarray, sold_out: np.ndarray, on_sale: np.ndarray, at_most: np.ndarray) -> np.ndarray:
    """Estimate the demand of past days, given their sell-outs.

    All are [series, day]. EM starts from `at_most`, which also bounds it where too few days were seen whole.
    """
    day = np.arange(sold.shape[1])
    around, same_weekday = nearness(day, LEVEL_DAYS), (day[:, None] % 7 == day % 7).astype(float)
    demand, variance, lean = at_most * on_sale, np.zeros(len(sold)), np.ones(sold.shape)
    for _ in range(ROUNDS):
        level = demand @ around / ((lean * on_sale) @ around + TINY)
        prior = WEEKDAY_PRIOR * level / 7 + TINY
        lean = (demand @ same_weekday + prior) / ((level * on_sale) @ same_weekday + prior)
        mean = level * lean * on_sale
        dispersion = (((demand - mean) ** 2).sum(1) + variance) / (mean.sum(1) + TINY)
        filled, variance = fill_sell_outs(sold, sold_out & on_sale, mean, dispersion)
        demand = np.minimum(filled, at_most) * on_sale
    return np.maximum(demand, sold)

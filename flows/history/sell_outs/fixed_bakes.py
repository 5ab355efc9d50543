"""The days before the evidence began, on which an item stopped at a fixed bake.

Left as exact demand, they would say that it hardly varies, and no run of sell-outs could then raise the order.
"""

import numpy as np

from fitting.sell_outs.ceiling import piled_up
from flows.history.daily import DailySales
from flows.history.sell_outs.marks import AT_CLOSING, NO_MARKS, Marks, Source

FEWEST_MARKS = 3  # sell-outs, before an item's earlier sales are doubted
LOOK_BACK = 182  # days


def fixed_bakes(daily: DailySales, marks: Marks, unexplained: np.ndarray) -> Marks:
    """Mark the days on which sales stopped at a fixed bake.

    `unexplained` is [series, day]: on sale, with no evidence either way.
    """
    marks = marks.where(marks.chance > 0.5)
    doubted = np.flatnonzero(np.bincount(marks.series) >= FEWEST_MARKS)
    if not len(doubted):
        return NO_MARKS
    sold, first = daily.by_day(np.nan_to_num(daily.quantity)), np.full(len(daily.names), daily.days)
    np.minimum.at(first, marks.series, marks.day)
    at_top = np.zeros(sold.shape, bool)
    for series in doubted:
        days = np.flatnonzero(unexplained[series, : first[series]])[-LOOK_BACK:]
        sales = sold[series, days]
        at_top[series, days] = piled_up(sales, np.zeros_like(days)) | piled_up(sales, days % 7)
    return Marks.of(Source.NONE, np.nonzero(at_top), AT_CLOSING)

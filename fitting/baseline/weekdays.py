"""The weekdays on which a store usually trades."""

import numpy as np

USUAL_WEEKS = 4  # enough to outvote one holiday, and few enough to follow new opening days within a month


def usual_weekdays(traded: np.ndarray) -> np.ndarray:
    """By day number modulo 7: whether the store traded then in at least half of its last weeks of trade.

    `traded` holds the numbers of the days with sales, in order. Under a week of them rules no day out.
    """
    if not len(traded) or traded[-1] - traded[0] < 7:
        return np.ones(7, bool)
    weeks_ago = (traded[-1] - traded) // 7
    recent = traded[weeks_ago <= np.unique(weeks_ago)[:USUAL_WEEKS].max()]
    counts = np.bincount(recent % 7, minlength=7)
    return counts >= counts.max() / 2

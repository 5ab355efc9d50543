"""Whether an item has stopped selling."""

import numpy as np


def silence(totals: np.ndarray, cycle_days: int) -> int | None:
    """If the item has stopped selling, for how many open cycles it has sold nothing.

    A gap counts when it is long and would be a one-in-a-thousand run at the rate at which the item used to sell,
    or when it is so long that the rate no longer matters.
    """
    if len(totals) and totals[-1]:
        return None
    sold = np.flatnonzero(totals)
    if not len(sold):
        return len(totals)
    gap = len(totals) - 1 - int(sold[-1])
    if gap < max(2, 7 // cycle_days):
        return None
    earlier = totals[max(0, sold[-1] - 120) : sold[-1] + 1]
    selling, quiet = np.count_nonzero(earlier), len(earlier) - np.count_nonzero(earlier)
    # The rate is itself an estimate, so each further empty cycle lowers it (a beta-binomial run).
    chance = np.prod((quiet + 0.5 + np.arange(gap)) / (selling + quiet + 1 + np.arange(gap)))
    return gap if chance < 0.001 or (gap * cycle_days >= 60 and gap >= 8) else None

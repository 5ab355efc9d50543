"""What an item's own sales say about it: that it has stopped selling, or that it often sells out."""

import numpy as np


def silence(totals: np.ndarray, cycle_days: int) -> int | None:
    """If the item has stopped selling, for how many open cycles it has sold nothing.

    A gap counts when it is long and would be a one-in-a-thousand run at the rate at which the item used to sell,
    or when it is so long that the rate no longer matters.
    """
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


def sell_out_sign(sales: np.ndarray, store_sales: np.ndarray) -> str | None:
    """Why the last cycles' sales, as [cycle, period], look capped by the stock; None if they do not."""
    totals = sales.sum(1)
    if len(totals) < 14 or totals.min() == totals.max():
        return None
    top = totals.max()
    at_top, just_below = (totals == top).sum(), ((totals < top) & (totals >= min(top - 1, 0.95 * top))).sum()
    if top >= 5 and at_top >= max(5, 0.15 * len(totals), 1.5 * just_below) and len(np.unique(totals)) > 2:
        return f"sales stopped at exactly {top:g} in {at_top} of the last {len(totals)} cycles"
    still_open = (store_sales[:, -1] > 0) | (store_sales == sales).all()
    last = sales[still_open & (totals > 0), -1]
    stopped = last == 0
    if (
        sales.shape[1] > 1
        and stopped.sum() >= max(5, 0.25 * len(last))
        and last.any()
        and np.median(last[last > 0]) >= 4
    ):
        return f"sales ended before the last period in {stopped.sum()} of the last {len(totals)} cycles"
    return None

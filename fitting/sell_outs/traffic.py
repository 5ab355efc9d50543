"""How many of an item would sell in each time slot, were it on the shelf.

In one store, the mean is the item's rate that day, times its time of day, times the till's traffic in that slot. Each
is learned only from when items were on sale. Arrays are [slot, series, day], or broadcast to that.
"""

import numpy as np

from fitting.baseline.tuning import TINY

# Each prior is a number of sales: the evidence that it takes to move an estimate half way from it.
PROFILE_PRIOR = 8  # an item sells at the same times as its store
WEEKEND_PRIOR = 15  # ...and at the same times at the weekend as in the week
WEEKDAY_PRIOR = 10  # ...and on the same weekdays
TRAFFIC_PRIOR = 15  # a slot is as busy as the rest of its day
LUMP_PRIOR = 20  # sales come one at a time
SURELY_SHUT = 3  # where so many sales were due and the till had none, the shop was shut
LEVEL_DAYS = 7  # half-life of the days around one that say what it should have sold
STEADIEST = 0.01  # the least squared coefficient of variation of a day's rate
POOLING = 300  # squared sales, below which an item takes that variation from its store
LEAST_SHARE = 1e-6  # that single precision can add to 1
WILD = 5  # standard deviations; a bulk order counts as no more


def nearness(day: np.ndarray, half_life: float) -> np.ndarray:
    """[day, day]: weights that halve with distance."""
    return (0.5 ** (np.abs(day[:, None] - day) / half_life)).astype(np.float32)


class Traffic:
    """A store's trade through its days. `day` is counted so that Mondays are multiples of 7."""

    def __init__(self, sales: np.ndarray, day: np.ndarray) -> None:
        self._sales, self._daily, self._till = sales, sales.sum(0), sales.sum(1, keepdims=True)
        self._kinds = np.array([day % 7 < 5, day % 7 >= 5], np.float32)  # [in the week or at the weekend, day]
        self._sold_by_kind, self._others = sales @ self._kinds.T, self._till - sales
        others = 1 - np.eye(len(day), dtype=np.float32)
        self._around, self._same_weekday = nearness(day, LEVEL_DAYS) * others, (day[:, None] % 7 == day % 7) * others
        self._rate = np.broadcast_to(self._daily.mean(1, keepdims=True) + TINY, self._daily.shape)
        self._traffic = (self._till > 0).astype(np.float32)
        self._sold_later = sales.cumsum(0) < self._daily  # elsewhere, sell-outs not yet found would pass for lumps
        self.lump = np.ones((sales.shape[1], 1), np.float32)

    def learn(self, on_sale: np.ndarray) -> None:
        """One round, given the share of each slot for which each item was on sale."""
        profile = self._profile(on_sale)
        offered = profile * on_sale
        due = offered * self._rate
        all_due = due.sum(1, keepdims=True)
        self._busyness = self._till.sum(0) / (all_due.sum(0) + TINY)
        self._traffic = self._traffic_of(self._till, all_due)
        usual = self._learn_rates((offered * self._traffic).sum(0))
        self._last_round = profile, np.maximum(all_due - due, 0), usual
        self.expected = profile * self._rate * self._traffic
        self.lump = self._lump(on_sale)

    def conclude(self) -> None:
        """Work out what the last round says of a silence. Another round does not need it."""
        profile, others_due, usual = self._last_round
        self.usual_total = usual * (profile * self._traffic).sum(0) / (self._busyness + TINY) + TINY  # [series, day]
        # Only the other items can show that the till was busy while one was silent.
        pace = profile * self._rate
        self.witnessed = pace * self._traffic_of(self._others, others_due) * (self._others > 0)
        # Minus the log of the chance of no sale: less than was due, as the others show the traffic only roughly.
        rise = 1 + np.maximum(pace / (others_due + TRAFFIC_PRIOR), LEAST_SHARE)
        self.surprise = self.witnessed * np.log(rise) / (rise - 1)

    def _traffic_of(self, sold: np.ndarray, due: np.ndarray) -> np.ndarray:
        is_open = (sold != 0) | (due * self._busyness <= SURELY_SHUT)
        return (sold + TRAFFIC_PRIOR * self._busyness) / (due + TRAFFIC_PRIOR) * is_open

    def gain_over(self, other: "Traffic") -> np.ndarray:
        """[series, day]: the log of how much likelier this makes the sales than the other, were no shelf empty."""
        seen = (self.witnessed > 0) & (other.witnessed > 0)
        ratio = np.divide(self.witnessed, other.witnessed, out=np.ones_like(self.witnessed), where=seen)
        gain = (self._sales * np.log(ratio) - (self.witnessed - other.witnessed)).sum(0, where=seen)
        return (gain - (self._strain - other._strain)) / self.lump

    def _profile(self, on_sale: np.ndarray) -> np.ndarray:
        sold, offered = self._sold_by_kind, (on_sale * self._traffic * self._rate) @ self._kinds.T
        overall = sold.sum() / (offered.sum() + TINY) + TINY
        store = (sold.sum((1, 2), keepdims=True) + 1) / (offered.sum((1, 2), keepdims=True) + 1 / overall)
        own = (sold.sum(2, keepdims=True) + PROFILE_PRIOR) / (offered.sum(2, keepdims=True) + PROFILE_PRIOR / store)
        return (own * (sold + WEEKEND_PRIOR) / (offered * own + WEEKEND_PRIOR)) @ self._kinds

    def _learn_rates(self, exposure: np.ndarray) -> np.ndarray:
        """Each day's rate is gamma around the usual one, which is given back. All are [series, day]."""
        sold = self._daily
        overall = (sold.sum(1, keepdims=True) + TINY) / (exposure.sum(1, keepdims=True) + TINY)
        level = (sold @ self._around + 1) / (exposure @ self._around + 1 / overall)
        lean = (sold @ self._same_weekday + WEEKDAY_PRIOR) / ((level * exposure) @ self._same_weekday + WEEKDAY_PRIOR)
        usual = level * lean
        due = usual * exposure
        excess = np.minimum((sold - due) ** 2 - self.lump * due, 4 * due**2 + 10)
        pooled = np.clip(excess.sum() / ((due**2).sum() + TINY), STEADIEST, 1)
        variation = (excess.sum(1, keepdims=True) + POOLING * pooled) / ((due**2).sum(1, keepdims=True) + POOLING)
        shape = self.lump / np.clip(variation, STEADIEST, 2)
        self._rate = (shape + sold) / (shape / usual + exposure)
        self.rate_variation = self.lump / (shape + sold)
        off = self._rate / usual
        self._strain = shape * (off - 1 - np.log(off))  # how much less likely the rate is than the usual one
        return usual

    def _lump(self, on_sale: np.ndarray) -> np.ndarray:
        """[series, 1]: the variance of a slot's sales over their mean. So many count as one piece of evidence."""
        mean, stocked = self.expected * on_sale, (on_sale > 0.8) & self._sold_later
        squares = np.minimum((self._sales - mean) ** 2, WILD**2 * self.lump * (mean + 0.2))
        lump = ((squares * stocked).sum(0).sum(1) + LUMP_PRIOR) / ((mean * stocked).sum(0).sum(1) + LUMP_PRIOR)
        return np.maximum(lump, 1)[:, None]

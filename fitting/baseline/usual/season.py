"""How sales rose and fell at this time in earlier years."""

from collections.abc import Sequence

import numpy as np

from fitting.baseline.pools import Pool
from fitting.baseline.shared_dict import SharedDict
from fitting.baseline.tuning import TINY

PRIOR_UNITS = 10  # over the dispersion; a group that sells so few follows the wider one, and none has no logarithm


class Season:
    """An index by series, of which only the changes mean anything.

    Each cycle's change is that of a moving mean, over the series of a group that were on sale on both sides of it. So a
    store that opens is no season, and a series with no past of its own follows its groups, the widest first.
    """

    def __init__(self, pools: Sequence[Pool], per_year: float, reach: int) -> None:
        """The moving mean runs `reach` cycles to each side."""
        self.pools, self.per_year, self.reach = pools, per_year, reach
        series = len(pools[0].group)
        self.weights = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
        self.weights /= reach + 1
        self.sales, self.exposure = np.zeros((2, 2 * reach + 1, series))
        self.last_mean, self.dispersion = np.full(series, np.nan), np.zeros(series)
        self.changes: SharedDict[int, np.ndarray] = SharedDict()  # of the logarithm, by cycle
        self.known: SharedDict[int, np.ndarray] = SharedDict()
        self.log_index, self.next = np.zeros(series), 0

    def _expected_change(self, cycle: int) -> np.ndarray | float:
        years = range(1, int(cycle / self.per_year) + 1)
        past = [then for year in years if (then := round(cycle - year * self.per_year)) < len(self.changes)]
        if not past:
            return 0.0
        return sum(self.changes[then] for then in past) / np.maximum(sum(1 * self.known[then] for then in past), 1)

    def index(self, cycle: int) -> np.ndarray:
        """The seasonal index for the next cycle or a later one."""
        return np.exp(self.log_index + sum(self._expected_change(each) for each in range(self.next, cycle + 1)))

    def update(self, sales: np.ndarray, exposure: np.ndarray, dispersion: np.ndarray) -> None:
        """The next cycle's sales, and its weekday's factor. Both are 0 where the sales are not known."""
        self.log_index = self.log_index + self._expected_change(self.next)
        slot = self.next % len(self.sales)
        self.sales[slot], self.exposure[slot] = sales, exposure
        self.next += 1
        if self.next > self.reach:
            self._note_change(self.weights[np.arange(len(self.weights)) - slot - 1], dispersion)

    def _note_change(self, weights: np.ndarray, dispersion: np.ndarray) -> None:
        exposure = weights @ self.exposure
        mean = np.where(exposure > weights.sum() / 4, weights @ self.sales / (exposure + TINY), np.nan)
        both = ~np.isnan(mean + self.last_mean)
        self.dispersion += (dispersion - self.dispersion) * max(1 / self.next, 1 / self.per_year)
        worth = weights.sum() / (self.dispersion + TINY)
        now, before = (np.where(both, each, 0) * worth for each in (mean, self.last_mean))
        change, known = np.zeros(len(mean)), np.zeros(len(mean), bool)
        for pool in self.pools:
            total_now, total_before = pool.total(now) + PRIOR_UNITS, pool.total(before) + PRIOR_UNITS
            borrowed = (2 * PRIOR_UNITS / (total_now + total_before))[pool.group] * change
            change = np.log(total_now / total_before)[pool.group] + borrowed
            known |= (pool.total(both) > 0)[pool.group]
        cycle = len(self.changes)
        self.changes[cycle], self.known[cycle] = change.astype(np.float32), known
        self.last_mean = np.where(np.isnan(mean), self.last_mean, mean)

"""What the last days' misses say of the next: a busy day across the chain is often followed by another."""

import numpy as np

from fitting.baseline.parts.effects import WILD, Coming, Effect, Observation
from fitting.baseline.pools import Pools
from fitting.baseline.tuning import TINY, Tuning

NAME = "the last few days"
PRIOR_UNITS = 10  # so that a slow item's one sale is not a huge miss


class CarryOver:
    """A ridge regression, shared by all series, of each miss on earlier misses of its groups.

    Those are the last cycle's, a running mean, and a running mean for the weekday.
    """

    def __init__(self, pools: Pools, tuning: Tuning) -> None:
        self.pools, self.tuning = pools.widest_first, tuning
        self.latest, self.lately = np.zeros((2, len(self.pools), pools.series.size))
        self.weekly = np.zeros((7, len(self.pools), pools.series.size))
        size = 3 * len(self.pools)
        self.products, self.targets, self.weights = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        self.next = 0

    def _signs(self, cycle: int) -> np.ndarray:
        ahead = cycle - self.next
        fade = (1 - self.tuning.carry_rate) ** ahead
        return np.concatenate([self.latest * (ahead == 0), self.lately * fade, self.weekly[cycle % 7]])

    def effects(self, coming: Coming) -> list[Effect]:
        factor = np.exp(self.weights @ self._signs(coming.cycle))
        return [Effect(NAME, factor[:, None], np.zeros(len(factor)))]

    def learn(self, coming: Coming, observation: Observation) -> None:
        signs, tuning = self._signs(coming.cycle), self.tuning
        information = observation.before * observation.precision
        limit = WILD * np.sqrt(information)
        excess = ((observation.demand - observation.before) * observation.precision).clip(-limit, limit)
        share = max(int(np.count_nonzero(information)), 1) ** -0.5
        # One cycle's series move together, so many of them count for only the root of their number.
        self.products = tuning.carry_memory * self.products + share * (signs * information) @ signs.T
        self.targets = tuning.carry_memory * self.targets + share * signs @ excess
        self.weights = np.linalg.solve(self.products + tuning.carry_prior * np.eye(len(signs)), self.targets)
        self.next = coming.cycle + 1
        misses = np.array(
            [(pool.total(excess) / (pool.total(information) + PRIOR_UNITS))[pool.group] for pool in self.pools]
        )
        seen = information > TINY
        self.latest = np.where(seen, misses, self.latest / 2)
        self.lately = self.lately + tuning.carry_rate * (misses - self.lately)
        week = self.weekly[coming.cycle % 7]
        week += seen * tuning.carry_rate * (misses - week)

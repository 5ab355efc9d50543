"""A quick rule for the orders after today's: project the shelf to the delivery, and order what it lacks.

The projection takes each day's demand as its mean, so it allows for expected waste (Broekmeulen and van Donselaar,
2009) and for sales that will be lost before the delivery comes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.keeping.futures import Futures
from planner.keeping.shelf import Shelf, trade

BARE = 0.5  # steps; less is nothing


class Cover(NamedTuple):
    """The rule's settings, each [case, option, 1]."""

    safety: np.ndarray  # standard deviations of demand to stock beyond its mean
    credit: np.ndarray  # what an older unit counts for, against a fresh one
    deliveries: np.ndarray  # that one order stands for
    trigger: np.ndarray  # an order is placed if the shelf would hold less than the mean and so many standard deviations
    blindness: np.ndarray  # how far units that will be gone by the delivery count too; at 1 this is base stock


class Need(NamedTuple):
    wanted: np.ndarray  # the order, if one is placed
    urgent: np.ndarray  # whether one is
    position: np.ndarray  # on hand and on its way


class CoverRule:
    def __init__(self, futures: Futures, cover: Cover) -> None:
        self.futures, self.cover = futures, cover
        self._blind = bool(cover.blindness.any())
        self._counts = np.unique(cover.deliveries).astype(int).tolist()
        self._mean, self._variance = (
            np.concatenate([0 * each[:1], each.cumsum(0)]) for each in (futures.mean, futures.variance)
        )

    def demand(self, arrival: int, deliveries: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The mean over the days to cover, and a standard deviation that allows for the lead time too."""
        until = self.futures.covered_until(arrival, deliveries)
        variance = (self._variance[until] - self._variance[arrival]) * (1 + self.futures.lead / (until - arrival))
        return self._mean[until] - self._mean[arrival], np.sqrt(variance)

    def need(self, day: int, shelf: Shelf, due: Sequence[np.ndarray]) -> Need:
        futures, cover, arrival = self.futures, self.cover, day + self.futures.lead
        position = shelf.on_hand
        if self._blind or np.isfinite(futures.rates.capacity).any():
            position = sum(due[day : arrival + 1], position)
        # Batches that outlast the days to cover make no difference but as a whole, so their ends are not followed.
        shelf = shelf._replace(ends=shelf.ends[: futures.covered_until(arrival, self._counts[-1]) - day - 1])
        for each in range(day, arrival):
            shelf = trade(shelf, due[each], futures.mean[each], futures.mean_newest[each]).shelf
        usable, (mean, spread) = self._usable(shelf, arrival, 1), self.demand(arrival)
        urgent = usable + due[arrival] < np.maximum(mean + cover.trigger * spread, BARE)
        wanted = mean + cover.safety * spread - cover.credit * usable
        if self._blind:
            in_lead_time = self._mean[arrival] - self._mean[day]
            wanted = wanted - cover.blindness * (position - due[arrival] - in_lead_time - usable)
        for count in self._counts:
            if count > 1:
                mean, spread = self.demand(arrival, count)
                for_longer = mean + cover.safety * spread - cover.credit * self._usable(shelf, arrival, count)
                wanted = np.where(cover.deliveries == count, for_longer, wanted)
        wanted = wanted - due[arrival]
        return Need(wanted, urgent & (wanted > BARE), position)

    def _usable(self, shelf: Shelf, arrival: int, deliveries: int) -> np.ndarray:
        """Units that expire before the last covered day help only as far as customers take the oldest."""
        front, oldest_first = shelf.front, 1 - self.futures.rates.newest_first
        for days, end in enumerate(shelf.ends[: self.futures.covered_until(arrival, deliveries) - arrival - 1], 1):
            front = np.maximum(front, end - (self._mean[arrival + days] - self._mean[arrival]) * oldest_first)
        return shelf.back - front

    def __call__(self, day: int, shelf: Shelf, due: Sequence[np.ndarray]) -> np.ndarray:
        wanted, urgent, position = self.need(day, shelf, due)
        return self.futures.rates.allowed(wanted, position) * urgent

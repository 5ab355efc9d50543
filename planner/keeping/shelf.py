"""One day on a shelf of overlapping batches. Every policy, simulation and replay uses this one account of it."""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np


class Shelf(NamedTuple):
    """Units stand in one line, the oldest at the front. Customers take from either end, and expiry from the front.

    The fields are places along that line, so a day with no one taking the newest costs the same for any shelf life.
    They are arrays of any one shape, to hold many shelves at once.
    """

    front: np.ndarray
    ends: tuple[np.ndarray, ...]  # of each batch, from that on its last day; one that is behind the front is gone
    back: np.ndarray

    @classmethod
    def of(cls, batches: Iterable[np.ndarray]) -> "Shelf":
        """A morning's shelf, before the delivery: one batch fewer than the shelf life has days, the oldest first."""
        places = tuple(accumulate(batches, initial=np.zeros((), np.float32)))
        return cls(places[0], places[1:], places[-1])

    @property
    def on_hand(self) -> np.ndarray:
        return self.back - self.front

    @property
    def batches(self) -> list[np.ndarray]:
        places = [self.front, *(np.maximum(end, self.front) for end in self.ends)]
        return [end - start for start, end in pairwise(places)]


class Day(NamedTuple):
    sold: np.ndarray
    wasted: np.ndarray
    shelf: Shelf  # as the next morning finds it


def trade(shelf: Shelf, arriving: np.ndarray, demand: np.ndarray, newest: np.ndarray | None) -> Day:
    """Play one day: the delivery, the sales, and the night's expiry.

    `newest` is the part of `demand` that takes the freshest. Who comes first does not change what is left.
    """
    back = shelf.back + arriving
    ends = (*shelf.ends, back)
    sold = np.minimum(back - shelf.front, demand)
    if newest is None:
        front = shelf.front + sold
    else:
        fresh = np.minimum(newest, sold)
        front, back = shelf.front + (sold - fresh), back - fresh
        ends = tuple(np.minimum(end, back) for end in ends)
    kept_from = np.maximum(front, ends[0])
    return Day(sold, kept_from - front, Shelf(kept_from, ends[1:], back))

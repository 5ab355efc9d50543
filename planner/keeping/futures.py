"""Many cases, each played through many possible futures. Arrays are [day,] case, option, path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.keeping.goods import DaysAhead, Rates, draw_newest
from planner.keeping.shelf import Shelf, trade


class Stock(NamedTuple):
    """The shelf and the deliveries due, as today's order is placed."""

    batches: np.ndarray  # [batch, case, 1, 1]: on the shelf, the oldest first
    due: np.ndarray  # [day, case, 1, 1]: deliveries on their way

    def of_cases(self, cases: list[int]) -> "Stock":
        return Stock(self.batches[:, cases], self.due[:, cases])


@dataclass(frozen=True, eq=False)
class Futures:
    """The cases share a shelf life, a lead time and a calendar. Where they share everything, that axis has length 1."""

    life: int
    lead: int
    arrives: tuple[bool, ...]
    rates: Rates
    demand: np.ndarray
    newest: np.ndarray | None
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def drawn(cls, cases: Sequence[DaysAhead], paths: int, seed: int, *, even: bool) -> "Futures":
        drawn, keeping = [case.draw(paths, seed, even=even) for case in cases], [case.goods.keeping for case in cases]
        demand, newest = np.stack(drawn, axis=1)[:, :, None], None
        if any(each.newest_first for each in keeping):
            fresh = [draw_newest(its, each.newest_first, seed) for its, each in zip(drawn, keeping, strict=True)]
            newest = np.stack(fresh, axis=1)[:, :, None]
        rates = Rates(*np.array([case.goods.rates for case in cases], np.float32).T[:, :, None, None])
        moments = demand.mean(-1, keepdims=True), demand.var(-1, keepdims=True)
        return cls(keeping[0].shelf_life, keeping[0].lead_days, cases[0].arrives, rates, demand, newest, *moments)

    @property
    def days(self) -> int:
        return len(self.arrives)

    @cached_property
    def deliveries(self) -> list[int]:
        """The days on which an order placed today or later can arrive."""
        return [day for day in range(self.lead, self.days) if self.arrives[day]]

    @cached_property
    def mean_newest(self) -> Sequence[np.ndarray | None]:
        return [None] * self.days if self.newest is None else list(self.mean * self.rates.newest_first)

    def covered_until(self, arrival: int, deliveries: int = 1) -> int:
        """The day after the last that a delivery must cover, if it stands for so many."""
        later = self.deliveries[self.deliveries.index(arrival) + deliveries :]
        return min(later[0] if later else self.days, arrival + self.life)

    def first_paths(self, paths: int) -> "Futures":
        newest = None if self.newest is None else self.newest[..., :paths].copy()
        return replace(self, demand=self.demand[..., :paths].copy(), newest=newest)

    def as_expected(self) -> "Futures":
        """The one future in which every day's demand is its mean."""
        newest = None if self.newest is None else self.mean * self.rates.newest_first
        return replace(self, demand=self.mean, newest=newest)


class PlayedDay(NamedTuple):
    """One day. `order` is None where none could be placed, and `profit` is before its fee."""

    order: np.ndarray | None
    demand: np.ndarray
    sold: np.ndarray
    wasted: np.ndarray
    profit: np.ndarray


Ordering = Callable[[int, Shelf, Sequence[np.ndarray]], np.ndarray]  # from the day, its shelf and each day's arrivals


def play(futures: Futures, stock: Stock, ordering: Ordering) -> Iterator[PlayedDay]:
    shelf, due, rates = Shelf.of(stock.batches), list(stock.due), futures.rates
    for day, demand in enumerate(futures.demand):
        order, arrival = None, day + futures.lead
        if arrival < futures.days and futures.arrives[arrival]:
            order = ordering(day, shelf, due)
            due[arrival] = due[arrival] + order
        sold, wasted, shelf = trade(shelf, due[day], demand, None if futures.newest is None else futures.newest[day])
        yield PlayedDay(order, demand, sold, wasted, rates.profit(demand, sold, wasted, shelf.on_hand))


def worth(futures: Futures, stock: Stock, ordering: Ordering, weights: np.ndarray) -> np.ndarray:
    """[case, option]: the mean over the paths of the days' profits, so weighted. A fee counts as its order arrives."""
    total, fee = np.zeros((), np.float32), futures.rates.fee
    for day, played in enumerate(play(futures, stock, ordering)):
        total = total + weights[day] * played.profit
        if played.order is not None and fee.any():
            total = total - weights[day + futures.lead] * fee * (played.order > 0)
    return total.mean(-1, dtype=float)
